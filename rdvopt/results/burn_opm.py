"""The manoeuvres of a CCSDS orbit parameter message, as burns to fly."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rdvopt.errors import InputError
from rdvopt.files.orbit_files.choice import described
from rdvopt.files.orbit_files.formats import parse_entries
from rdvopt.files.orbit_files.frames import FRAMES, ON_VELOCITY, RTN_NAMES, frame_named, to_gcrf
from rdvopt.files.orbit_files.opm import Manoeuvre, Opm, manoeuvre_list
from rdvopt.files.plain.text import blaming, error_at, one_line, shown
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Axes
from rdvopt.results.burn_list import SAME_TIME_S, ImpulseList, ListedBurn
from rdvopt.results.burn_row import MAX_BURN_MPS

_REMEDY = "Give the case the thrust, mass and isp that the OPM was made for"


def read_manoeuvres(text: str, path: Path, problem: Problem) -> ImpulseList:
    """Those that lie wholly before or after the flight are left out, unless all do. The OPM's state is not used."""
    opm, *others = parse_entries(text, str(path))
    if others or not isinstance(opm, Opm) or opm.kind != "OPM":
        raise error_at(path, None, "of the CCSDS messages, only an OPM lists burns; give a file with one OPM")
    inside = opm.manoeuvres_within(
        problem.epoch + -SAME_TIME_S, problem.epoch + problem.duration_s + SAME_TIME_S
    )
    listed = []
    for number, manoeuvre in enumerate(opm.manoeuvres, 1):
        if manoeuvre in inside or not inside:
            with blaming(label := f"{path}, manoeuvre {number}", None):
                listed.append(_listed(label, manoeuvre, opm, problem))
    fitted = ImpulseList.fitted(listed, problem)
    notes = [] if listed else [f"The OPM of {described(opm)} in {one_line(path.name)} lists no manoeuvre."]
    if outside := [each for each in opm.manoeuvres if each not in inside]:
        notes.append(f"In {one_line(path.name)}, left out as outside the flight: {manoeuvre_list(outside)}.")
    return replace(fitted, remarks=(*notes, *fitted.remarks))


def _listed(label: str, manoeuvre: Manoeuvre, opm: Opm, problem: Problem) -> ListedBurn:
    length_s = manoeuvre.duration_s
    if length_s < 0.0:
        raise InputError(f"MAN_DURATION is {length_s:g} s; a burn cannot end before it starts")
    if manoeuvre.dv_mps > MAX_BURN_MPS:
        raise InputError(f"the burn is above the limit of {MAX_BURN_MPS:g} m/s; MAN_DV is in km/s")
    if length_s and problem.engine is None:
        raise InputError(
            f"the burn lasts {length_s:.6g} s, but the case has no engine. Give chaser.thrust, with mass and isp: "
            f"this burn takes {manoeuvre.dv_mps / length_s:.4g} N for each kg"
        )
    name = manoeuvre.frame.removesuffix("_ROTATING")
    name = name if length_s else name.removesuffix("_INERTIAL")
    return ListedBurn(
        label,
        manoeuvre.ignition - problem.epoch,
        0.0 if length_s else 0.5,
        _vectors(name, manoeuvre, opm),
        manoeuvre.dv_mps,
        length_s or None,
        on_velocity=name in ON_VELOCITY,
        remedy=_REMEDY,
    )


def _vectors(name: str, manoeuvre: Manoeuvre, opm: Opm) -> dict[Axes, Array]:
    vector_mps = np.array(manoeuvre.vector_mps)
    if name in RTN_NAMES:
        return {"RTN": vector_mps}
    if name in ON_VELOCITY:
        return {"RTN": ON_VELOCITY[name] @ vector_mps}
    try:
        frame = frame_named(name)
    except InputError:
        known = ", ".join(("RTN", *ON_VELOCITY, *FRAMES))
        raise InputError(
            f"MAN_REF_FRAME: {shown(manoeuvre.frame)} cannot be used; rdvopt reads {known}"
        ) from None
    if frame == "ITRF" and manoeuvre.duration_s:
        raise InputError(
            "MAN_REF_FRAME: no engine here holds a direction in ITRF; give the burn in RTN or GCRF"
        )
    held = opm.axes_epoch if frame == opm.frame else None
    return {"GCRF": to_gcrf(np.tile(vector_mps, 2), frame, manoeuvre.ignition, axes_epoch=held)[:3]}
