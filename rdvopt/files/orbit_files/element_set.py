"""SGP4 mean elements, and the only way in which they become a state: SGP4, then TEME to GCRF."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sgp4.alpha5 import from_alpha5
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from rdvopt.earth.epoch import Epoch
from rdvopt.earth.tables import MJD_ZERO_JD
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.orbit_files.plausible import inverse_axis_and_perigee
from rdvopt.files.plain.epochs import epoch_from_utc_day, utc_day
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M

STALE_DAYS = 7.0
_SGP4_ZERO_MJD = 33_281  # 1949 December 31
_DEG_RAD = math.pi / 180.0
_REV_DAY_RAD_MIN = math.pi / 720.0
# SGP4 scales the semi-major axis by the square of a polynomial in time. After a decay that polynomial passes
# through zero, and the object rises again with no error. It stays below ground for over half of the time that
# it has then flown, so samples at every eighth of the way find it there, or else far above its own orbit.
_SAMPLES = np.linspace(0.0, 1.0, 9)
_MOST_GROWTH = 1.05
_LEAST_PERIGEE_M = EARTH_RADIUS_M + 90e3
_DESIGNATOR = re.compile(r"(?:19|20)?([0-9]{2})(?:([0-9]{3})|[\W_]([0-9]{1,3}))[\W_]?([a-z]{1,3})", re.I)


class ElementSet(NamedTuple):
    """A TLE or an OMM. The epoch is a UTC day and its fraction; ``lines`` are a TLE's own."""

    number: str | None
    name: str | None
    object_id: str | None
    utc_mjd: int
    day_fraction: float
    motion_rev_day: float
    ecc: float
    inc_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float
    bstar: float
    lines: tuple[str, ...] = ()

    @property
    def epoch(self) -> Epoch:
        return epoch_from_utc_day(self.utc_mjd, self.day_fraction)

    def fault(self) -> tuple[str, str] | None:
        """The OMM keyword of an element that is out of range, and its range."""
        if not 0.01 <= self.motion_rev_day <= 20.0:
            return "MEAN_MOTION", f"{self.motion_rev_day:g} must lie in [0.01, 20] revolutions a day"
        if not 0.0 <= self.ecc < 1.0:
            return "ECCENTRICITY", f"{self.ecc:g} must lie in [0, 1)"
        if not 0.0 <= self.inc_deg <= 180.0:
            return "INCLINATION", f"{self.inc_deg:g} must lie in [0, 180] degrees"
        angles_deg = self.raan_deg, self.argp_deg, self.mean_anomaly_deg
        for key, angle_deg in zip(_ANGLE_KEYS, angles_deg, strict=True):
            if abs(angle_deg) > 360.0:
                return key, f"{angle_deg:g} must lie in [-360, 360] degrees"
        return None


_ANGLE_KEYS = "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"


def catalogue_number(text: str) -> str | None:
    """Digits or Alpha-5 as decimal digits with no leading zero; None for any other text."""
    text = text.strip()
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    return str(from_alpha5(text.upper())) if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text, re.I | re.A) else None


def designator_key(text: str | None) -> str | None:
    """An international designator as a TLE writes it, ``98067A``, however it is hyphenated; None for other text."""
    found = _DESIGNATOR.fullmatch(text or "")
    return f"{found[1]}{int(found[2] or found[3]):03d}{found[4].upper()}" if found else None


def _satellite(elements: ElementSet) -> Satrec:
    """SGP4 uses neither the mean motion's derivatives nor the number, which it would limit to 339999."""
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        elements.utc_mjd - _SGP4_ZERO_MJD + elements.day_fraction,
        elements.bstar,
        0.0,
        0.0,
        elements.ecc,
        elements.argp_deg * _DEG_RAD,
        elements.inc_deg * _DEG_RAD,
        elements.mean_anomaly_deg * _DEG_RAD,
        elements.motion_rev_day * _REV_DAY_RAD_MIN,
        elements.raan_deg * _DEG_RAD,
    )
    # With its epoch moved to day zero, every satellite takes times as days of its own age.
    satellite.jdsatepoch, satellite.jdsatepochF = MJD_ZERO_JD, 0.0
    return satellite


def sgp4_states(sets: Sequence[ElementSet], epoch: Epoch) -> tuple[Array, dict[int, str]]:
    """GCRF states of shape ``(6, n)``, and, by column, why some of them must not be used.

    SGP4 counts time in UTC days, so a leap second since the elements' epoch is not flown.
    """
    mjd, fraction = utc_day(epoch)
    ages_days = np.array([(mjd - each.utc_mjd) + (fraction - each.day_fraction) for each in sets])
    whole_days = np.full(len(_SAMPLES), MJD_ZERO_JD)
    codes = np.zeros((len(sets), len(_SAMPLES)), dtype=int)
    teme_km = np.empty((len(sets), 6))
    axes_km = np.empty(len(sets))
    for row, (each, days) in enumerate(zip(sets, np.outer(ages_days, _SAMPLES), strict=True)):
        satellite = _satellite(each)
        codes[row], positions_km, velocities_km_s = satellite.sgp4_array(whole_days, days)
        teme_km[row, :3], teme_km[row, 3:] = positions_km[-1], velocities_km_s[-1]
        axes_km[row] = satellite.a * satellite.radiusearthkm
    teme = 1e3 * teme_km.T
    with np.errstate(all="ignore"):
        inverse_axis, perigee_m = inverse_axis_and_perigee(teme)
        too_low = ~(perigee_m > _LEAST_PERIGEE_M)
        too_high = ~(inverse_axis * 1e3 * axes_km * _MOST_GROWTH > 1.0)
        states = to_gcrf(teme, "TEME", epoch)
    faults = {}
    for row in map(int, np.flatnonzero(codes.any(axis=1) | too_low | too_high)):
        if codes[row].any():
            code = int(codes[row][codes[row] > 0][0])
            cause = "it has decayed" if code == 6 else f"it has decayed, or is unsound: {SGP4_ERRORS[code]}"
        elif too_high[row]:
            cause = "it comes out far above its own orbit, as happens long after it has decayed"
        else:
            cause = f"its perigee is at {(perigee_m[row] - EARTH_RADIUS_M) / 1e3:.0f} km, so it has decayed"
        faults[row] = f"SGP4 gives no plausible state {age_text(ages_days[row])} its elements' epoch: {cause}"
    return states, faults


def age_text(age_days: float) -> str:
    return f"{abs(age_days):.2f} d {'before' if age_days < 0.0 else 'after'}"
