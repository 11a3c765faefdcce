"""A case that starts on the pad, as the ordinary one that starts at the insertion."""

import math
from pathlib import Path
from typing import Any

from rdvopt.case.build import build_problem
from rdvopt.case.launch_model import LaunchOrbit
from rdvopt.case.model import CaseModel, validate
from rdvopt.case.orbit_model import CartesianOrbit, ElementsOrbit
from rdvopt.case.resolve import resolve_files
from rdvopt.case.words_model import NominalOrbit
from rdvopt.earth.epoch import Epoch
from rdvopt.earth.launch import Launch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.forces.settings import Forces
from rdvopt.orbits.arrays import Array, rotate_state
from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.words import nearest
from rdvopt.planning.problem import Problem

#: The types of orbit that hold at the case's epoch as they are typed. The others are read at whatever time is wanted.
TYPED = CartesianOrbit | ElementsOrbit | NominalOrbit


def aimed(launch: Launch, problem: Problem) -> Launch:
    """With its own inclination, or else the target's or the goal's. The problem's epoch is the insertion."""
    forces, liftoff, target = problem.forces, problem.epoch + -launch.time_s, problem.target
    equator = forces.equator(problem.epoch)
    if launch.inc_rad is not None or not (target or "i" in (problem.goal or {})):
        return launch
    if target:
        mean = mean_from_state(rotate_state(equator, target.state), forces.body)
        inc_rad = elements_from_orbit(mean).inc_rad
    else:
        east = launch.elements(liftoff, equator)
        inc_rad = (nearest(problem.goal or {}, east, forces.bearings(problem.epoch)) or east).inc_rad
    return launch.with_mean_inclination(float(inc_rad), liftoff, equator, forces.body)


def insertion_state(launch: Launch, liftoff: Epoch, forces: Forces) -> Array:
    """In GCRF."""
    equator = forces.equator(liftoff + launch.time_s)
    return rotate_state(equator.T, launch.state(liftoff, equator, forces.body))


def launched(given: CaseModel, folder: Path) -> CaseModel:
    """``resolve_files``, where a launch becomes its state. The first state is a stand-in, until the aim is known."""
    if given.target and isinstance(given.target.orbit, LaunchOrbit):
        raise InputError("only the chaser can be launched", "target.orbit.type")
    if not isinstance(orbit := given.chaser.orbit, LaunchOrbit):
        return resolve_files(given, folder)
    liftoff, document = given.epoch.epoch, given.model_dump(exclude_none=True)
    document["epoch"] = epoch_text(liftoff + orbit.launch.time_s)
    if given.arrival and given.durations_s[0] <= orbit.launch.time_s:
        raise InputError(f"it must come after the insertion, at {document['epoch']}", "arrival")
    if given.target and isinstance(given.target.orbit, TYPED):
        document["target"]["orbit"].setdefault("epoch", given.epoch.text)
    document["chaser"]["orbit"] = _orbit_keys(orbit, orbit.launch, liftoff, Forces(J2_EARTH), [])
    model = resolve_files(validate(document), folder)
    problem, document = build_problem(model), model.model_dump(exclude_none=True)
    launch = aimed(orbit.launch, problem)
    notes = _check_reach(orbit, launch, liftoff, problem.forces)
    document["chaser"]["orbit"] = _orbit_keys(orbit, launch, liftoff, problem.forces, notes)
    return validate(document)


def _check_reach(orbit: LaunchOrbit, launch: Launch, liftoff: Epoch, forces: Forces) -> list[str]:
    """An inclination that was typed must be reached. One that was not is paid for, with a note."""
    least_deg = math.degrees(launch.least_inc_rad(liftoff, forces.equator(liftoff + launch.time_s)))
    if launch.inc_rad is None or least_deg <= math.degrees(launch.inc_rad) <= 180.0 - least_deg:
        return []
    reach = f"a plane through the site is inclined by {least_deg:.3f}° to {180.0 - least_deg:.3f}°"
    if orbit.i:
        remedy = "leave i out, and the plan pays for the change of plane"
        raise InputError(f"{orbit.i.text!r} is out of reach, as {reach}; {remedy}", "chaser.orbit.i")
    way = "east" if launch.inc_rad < 0.5 * math.pi else "west"
    return [
        f"The inclination of the aim is out of reach, so it is launched due {way}. The plan pays for the rest."
    ]


def _orbit_keys(
    orbit: LaunchOrbit, launch: Launch, liftoff: Epoch, forces: Forces, notes: list[str]
) -> dict[str, Any]:
    state = insertion_state(launch, liftoff, forces).tolist()
    inc_rad = launch.elements(liftoff, forces.equator(liftoff + launch.time_s)).inc_rad
    shape = f"{launch.perigee_altitude_m / 1e3:g} by {launch.apogee_altitude_m / 1e3:g} km"
    ascent = ", ".join(f"{key} {value.text}" for key, value in orbit.ascent)
    description = (
        f"launched from {orbit.site.latitude.text} north, {orbit.site.longitude.text} east, "
        f"to {shape} at {math.degrees(inc_rad):.3f}°; ascent {ascent}"
    )
    launch_keys = {"liftoff": epoch_text(liftoff), "heading": launch.heading}
    return {
        "type": "cartesian",
        "position": [f"{part!r} m" for part in state[:3]],
        "velocity": [f"{part!r} m/s" for part in state[3:]],
        "source": {"description": description, "notes": notes, **launch_keys},
    }
