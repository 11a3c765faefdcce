"""Geometric positions of the Sun and the Moon from the Earth's centre, in GCRF metres.

``SUN(epoch, t_s)`` and ``MOON(epoch, t_s)`` have shape ``(3, len(t_s))``. ERFA's series want TDB and TT; the
two differ by under 2 ms, in which the Earth moves 50 m of its 1.5e11 m from the Sun.

ERFA's Moon is some 6 km out, which moves a transfer with a high apogee by hundreds of metres. ``MOON`` adds the terms
of ``moon.txt``, which are fitted to JPL's DE440.

``epv00`` is within 11.2 km from 1900 to 2100, and ``moon98`` within 31.7 km from 1950 to 2100.
"""

from functools import cache
from importlib import resources

import erfa
import numpy as np

from rdvopt.earth.epoch import DAY_S, TT_LESS_TAI_S
from rdvopt.earth.series import SlowSeries
from rdvopt.earth.tables import MJD_ZERO_JD
from rdvopt.orbits.arrays import Array, cross, dot

AU_M = 149_597_870_700.0
#: The years 2000 to 2069. The terms fade out over the days inside each end, slowly enough for a ``SlowSeries``.
FITTED_MJD, _FADING_DAYS = (51_500.0, 77_110.0), 40.0
_ECLIPTIC_POLE = np.array([[0.0], [-0.397777], [0.917482]])


def _sun_m(tai_mjd: Array) -> Array:
    return -AU_M * erfa.ufunc.epv00(MJD_ZERO_JD, tai_mjd + TT_LESS_TAI_S / DAY_S)[0]["p"].T


def meeus_moon_m(tai_mjd: Array) -> Array:
    return AU_M * erfa.ufunc.moon98(MJD_ZERO_JD, tai_mjd + TT_LESS_TAI_S / DAY_S)["p"].T


def moon_axes(moon_m: Array) -> Array:
    """Outward, and east and north on the ecliptic's sphere."""
    out, east = (way / np.sqrt(dot(way, way)) for way in (moon_m, cross(_ECLIPTIC_POLE, moon_m)))
    return np.array([out, east, cross(out, east)])


@cache
def _moon_terms() -> Array:
    with resources.files(__package__).joinpath("moon.txt").open(encoding="utf-8") as file:
        return np.loadtxt(file, unpack=True)


def _fitted_moon_m(tai_mjd: Array) -> Array:
    (axis, rate_rad_d, size_m, phase_rad), days = _moon_terms(), tai_mjd - np.mean(FITTED_MJD)
    sizes_m = size_m * (axis == np.arange(3)[:, None])
    gaps_m = sizes_m @ np.cos(np.outer(rate_rad_d, days) + phase_rad[:, None])
    gaps_m *= np.clip((0.5 * np.ptp(FITTED_MJD) - abs(days)) / _FADING_DAYS, 0.0, 1.0)
    moon_m = meeus_moon_m(tai_mjd)
    return moon_m + np.einsum("ixp,ip->xp", moon_axes(moon_m), gaps_m)


SUN = SlowSeries(_sun_m)
MOON, MEEUS_MOON = SlowSeries(_fitted_moon_m), SlowSeries(meeus_moon_m)
