"""The note on typed elements that are likely to be meant on another equator than the one that they are taken on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rdvopt.case.orbit_model import ElementsOrbit
from rdvopt.earth.epoch import Epoch
from rdvopt.earth.rotation import equator_of_date
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import Body
from rdvopt.orbits.words import NEAR_EQUATOR_RAD, sun_synchronous_cosine
from rdvopt.planning.problem import Problem

# Whoever types an inclination this near to a sun-synchronous one is likely to mean it closely.
_NEAR_SYNCHRONOUS_RAD = math.radians(1.0)
_FIELD = "a gravity field, such as {degree: 2, order: 0}"


def _kind(orbit: ElementsOrbit) -> str | None:
    inc_rad = abs(orbit.i.si)
    if min(inc_rad, math.pi - inc_rad) <= NEAR_EQUATOR_RAD:
        return "equatorial"
    cosine = sun_synchronous_cosine(orbit.a.si, orbit.e)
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


def raan_note(words: Mapping[str, Any], problem: Problem) -> str | None:
    """On the equator of date, a right ascension is often counted from the equinox, and that of reports is not."""
    if "raan" not in words or isinstance(problem.forces.gravity, Body):
        return None
    equinox = to_gcrf(np.eye(6)[0], "TOD", problem.epoch, axes_epoch=problem.epoch)[:3]
    x, y, _ = equator_of_date(problem.epoch) @ equinox
    return (
        "Its raan counts from the celestial intermediate origin, as in reports. If yours is from the equinox of "
        f"date, as a TLE's is, type {-math.degrees(math.atan2(y, x)):.4f}° less."
    )
