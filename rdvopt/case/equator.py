"""The note on typed elements that are likely to be meant on another equator than the one that they are taken on."""

import math

import numpy as np

from rdvopt.case.orbit_model import ElementsOrbit
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.earth.rotation import equator_of_date
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import J2_EARTH, Body

_SUN_RAD_S = math.tau / (365.2422 * DAY_S)
# Whoever types an inclination this near to a sun-synchronous one, or to the equator, is likely to mean it closely.
_NEAR_SYNCHRONOUS_RAD, _NEAR_EQUATOR_RAD = math.radians(1.0), math.radians(2.0)
_FIELD = "a gravity field, such as {degree: 2, order: 0}"


def _kind(orbit: ElementsOrbit) -> str | None:
    inc_rad, body = abs(orbit.i.si), J2_EARTH
    if min(inc_rad, math.pi - inc_rad) <= _NEAR_EQUATOR_RAD:
        return "equatorial"
    motion_rad_s, p_m = math.sqrt(body.mu_m3_s2 / orbit.a.si**3), orbit.a.si * (1.0 - orbit.e**2)
    cosine = -_SUN_RAD_S / (1.5 * body.j2 * motion_rad_s * (body.radius_m / p_m) ** 2)
    if cosine >= -1.0 and abs(inc_rad - math.acos(cosine)) <= _NEAR_SYNCHRONOUS_RAD:
        return "sun-synchronous"
    return None


def equator_note(orbit: ElementsOrbit, epoch: Epoch, forces: Forces) -> str | None:
    """A gravity field has the equator of date, and ``point_mass`` and ``j2`` have GCRF's."""
    kind, has_field = _kind(orbit), not isinstance(forces.gravity, Body)
    is_of_date = orbit.frame in ("TOD", "TEME")
    if kind is None or (is_of_date and has_field):
        return None
    frame, inc_rad, raan_rad = orbit.frame or "GCRF", orbit.i.si, orbit.raan.si
    typed_pole = np.sin(inc_rad) * np.sin(raan_rad), -np.sin(inc_rad) * np.cos(raan_rad), np.cos(inc_rad)
    pole = to_gcrf(np.array([*typed_pole, 0.0, 0.0, 0.0]), frame, epoch, axes_epoch=epoch)[:3]
    x, y, z = pole if is_of_date else equator_of_date(epoch) @ pole
    fact = (
        f"This nearly {kind} orbit is typed on {frame} axes, so its inclination of "
        f"{math.degrees(abs(inc_rad)):g}° is {math.degrees(math.atan2(math.hypot(x, y), z)):.3f}°"
    )
    if is_of_date:
        return f"{fact} to GCRF's equator, which `point_mass` and `j2` have. That of date needs {_FIELD}."
    also = "" if has_field else f", and the case {_FIELD}"
    return f"{fact} to the equator of date. If you meant it of date, give its orbit 'frame: TOD'{also}."
