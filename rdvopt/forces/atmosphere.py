"""Density from NRLMSISE-00, through pymsis.

pymsis wants geodetic degrees and kilometres on WGS84, and UTC. Version 0 is NRLMSISE-00 with anomalous oxygen,
and its default switches use the daily Ap. It computes in single precision, takes the day of the year as a whole
number (so density jumps at each UTC midnight) and drops the fraction of a second.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache

import erfa
import numpy as np
import pymsis

from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.earth.tables import tai_less_utc_s
from rdvopt.forces.settings import SOUND_F107, SpaceWeather
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import J2_EARTH

_MJD_OF_1970 = 40_587
_GASES = [pymsis.Variable[name] for name in ("N2", "O2", "O", "HE", "H", "N")]
_MASSES_AMU = np.array([28.0, 32.0, 16.0, 4.0, 1.0, 14.0])
# Of a gas whose molecules weigh one atomic unit.
_GAS_CONSTANT_J_KG_K = 8314.46
_VACUUM_KG_M3 = 1e-20
_muting = threading.Lock()


@contextmanager
def _muted() -> Iterator[None]:
    """Where the model fails, its Fortran complains on standard output, which may be carrying JSON."""
    with _muting, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        usual = os.dup(1)
        try:
            os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            os.dup2(usual, 1)
            os.close(usual)


@lru_cache(maxsize=1024)
def _tai_less_utc_s(first_mjd: int, days: int) -> Array:
    return tai_less_utc_s(first_mjd + np.arange(float(days)))


def midnights(epoch: Epoch, first_s: float, last_s: float) -> tuple[Array, Array]:
    """The UTC days around a span, with one or more to spare at each end, and the times at which they start."""
    first, last = (int((epoch.tai_s + t_s) // DAY_S) for t_s in (first_s, last_s))
    days = np.arange(first - 1, last + 3)
    leaps_s = _tai_less_utc_s(epoch.tai_mjd + first - 1, len(days))
    return days + epoch.tai_mjd, days * DAY_S - epoch.tai_s + leaps_s


def density_kg_m3(epoch: Epoch, t_s: Array, itrf_m: Array, weather: SpaceWeather) -> Array:
    """Density at seconds from the epoch and Earth-fixed positions, for averages over places that are not flown.

    Where the model gives none there is a vacuum, since only a flight through such a place must fail.
    """
    return np.nan_to_num(air(epoch, t_s, itrf_m, weather)[0], nan=_VACUUM_KG_M3, posinf=_VACUUM_KG_M3)


def air(epoch: Epoch, t_s: Array, itrf_m: Array, weather: SpaceWeather) -> tuple[Array, Array]:
    """The density, and one over its scale height: to a tenth above 200 km, where the gases settle apart."""
    days, starts_s = midnights(epoch, t_s.min(), t_s.max())
    day = np.searchsorted(starts_s, t_s, side="right") - 1
    seconds = t_s - starts_s[day]
    whole = np.minimum(seconds.astype(int), 86_399)
    mjd = days[day]
    row = np.minimum(np.maximum(mjd - weather.first_mjd, 0), len(weather.ap) - 1)
    longitude_rad, latitude_rad, height_m, _ = erfa.ufunc.gc2gd(erfa.WGS84, itrf_m.T)
    # The dropped fraction of a second goes into the longitude, which keeps the local solar time exact.
    longitude_deg = np.degrees(longitude_rad) + (seconds - whole) * (360.0 / DAY_S)
    with _muted() if weather.f107_mean.max() > SOUND_F107 else nullcontext():
        output = pymsis.calculate(
            ((mjd - _MJD_OF_1970) * 86_400 + whole).astype("datetime64[s]"),
            longitude_deg,
            np.degrees(latitude_rad),
            np.maximum(height_m, 0.0) / 1000.0,
            weather.f107[row],
            weather.f107_mean[row],
            weather.ap[row, None],
            version=0,
        )
    output = output.astype(float)
    counts = np.fmax(output[:, _GASES], 0.0)
    with np.errstate(invalid="ignore"):  # where there is no density
        mass_amu = counts @ _MASSES_AMU**2 / (counts @ _MASSES_AMU)
    gravity_mps2 = J2_EARTH.mu_m3_s2 / (J2_EARTH.radius_m + height_m) ** 2
    thinning_per_m = mass_amu * gravity_mps2 / (_GAS_CONSTANT_J_KG_K * output[:, pymsis.Variable.TEMPERATURE])
    return output[:, pymsis.Variable.MASS_DENSITY], thinning_per_m
