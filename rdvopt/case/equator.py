"""The note on typed elements whose equator is not the one that the forces have."""

import math

import numpy as np

from rdvopt.case.orbit_model import ElementsOrbit
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import J2_EARTH, Body

_SUN_RAD_S = math.tau / (365.2422 * DAY_S)
# Whoever types an inclination this near to a sun-synchronous one, or to the equator, is likely to mean it closely.
_NEAR_SYNCHRONOUS_RAD, _NEAR_EQUATOR_RAD = math.radians(1.0), math.radians(2.0)


def _kind(orbit: ElementsOrbit) -> str | None:
    inc_rad, body = abs(orbit.i.si), J2_EARTH
    if min(inc_rad, math.pi - inc_rad) <= _NEAR_EQUATOR_RAD:
        return "equatorial"
    motion_rad_s, p_m = math.sqrt(body.mu_m3_s2 / orbit.a.si**3), orbit.a.si * (1.0 - orbit.e**2)
    cosine = -_SUN_RAD_S / (1.5 * body.j2 * motion_rad_s * (body.radius_m / p_m) ** 2)
    return (
        "sun-synchronous"
        if cosine >= -1.0 and abs(inc_rad - math.acos(cosine)) <= _NEAR_SYNCHRONOUS_RAD
        else None
    )


def equator_note(orbit: ElementsOrbit, epoch: Epoch, forces: Forces) -> str | None:
    """A gravity field has the equator of date. ``point_mass`` and ``j2`` have GCRF's."""
    frame, kind = orbit.frame or "GCRF", _kind(orbit)
    typed_of_date, flown_of_date = frame in ("TOD", "TEME"), not isinstance(forces.gravity, Body)
    if kind is None or typed_of_date == flown_of_date:
        return None
    inc_rad, raan_rad = orbit.i.si, orbit.raan.si
    pole = [
        math.sin(inc_rad) * math.sin(raan_rad),
        -math.sin(inc_rad) * math.cos(raan_rad),
        math.cos(inc_rad),
    ]
    x, y, z = (
        forces.equator(epoch) @ to_gcrf(np.array([*pole, 0.0, 0.0, 0.0]), frame, epoch, axes_epoch=epoch)[:3]
    )
    typed = f"This nearly {kind} orbit is typed on {frame} axes, so its inclination of {math.degrees(abs(inc_rad)):g}°"
    true = f"{math.degrees(math.atan2(math.hypot(x, y), z)):.3f}°"
    if flown_of_date:
        return (
            f"{typed} is {true} to the equator of date. If you meant it of date, give its orbit 'frame: TOD'."
        )
    return (
        f"{typed} is {true} to the equator that `point_mass` and `j2` have, which is GCRF's. "
        "A gravity field, such as {degree: 2, order: 0}, has the equator of date."
    )
