"""The case for the rest of a flight."""

import copy
from typing import Any, NamedTuple

from rdvopt.case.build import lasting
from rdvopt.case.load import Case
from rdvopt.case.values import OFFSET_OR_INSTANT, Instant
from rdvopt.earth.epoch import Epoch
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.files.plain.quantities import parse_quantity
from rdvopt.orbits.arrays import Array


class Underway(NamedTuple):
    """A flight at ``t_s``: both GCRF states, the chaser's mass if it has one, and its last cut-off if it has burnt."""

    t_s: float
    chaser: Array
    target: Array | None
    mass_kg: float | None
    cut_off_s: float | None
    spent_mps: float = 0.0


def time_s(typed: Any, epoch: Epoch) -> float:
    """An offset or an epoch, as a case gives one, in seconds from ``epoch``."""
    moment = OFFSET_OR_INSTANT.read(typed)
    return moment.epoch - epoch if isinstance(moment, Instant) else moment.si


def cartesian_keys(state: Array, description: str) -> dict[str, Any]:
    """An ``orbit`` that is this GCRF state at the case's epoch."""
    return {
        "type": "cartesian",
        "position": [f"{float(part)!r} m" for part in state[:3]],
        "velocity": [f"{float(part)!r} m/s" for part in state[3:]],
        "source": {"description": description},
    }


def rest_of_case(case: Case, now: Underway) -> dict[str, Any]:
    """The keys of a case that starts now and arrives when this one does. Every time in it keeps its date."""
    problem, document = case.problem, copy.deepcopy(case.document)
    document["epoch"] = epoch_text(problem.epoch + now.t_s)
    if "duration" in document:
        document["duration"] = f"{problem.epoch + problem.duration_s - parse_epoch(document['epoch'])!r} s"
    planned = f"where the plan of {epoch_text(problem.epoch, 3)} had it"
    document["chaser"]["orbit"] = cartesian_keys(now.chaser, planned)
    # A target that was given nearer to the arrival is better known there, and a followed one stays followed.
    if (
        problem.target
        and now.target is not None
        and problem.target.t_s <= now.t_s
        and not problem.target.follows
    ):
        notes = document["target"]["orbit"].get("source", {}).get("notes", [])
        document["target"]["orbit"] = cartesian_keys(now.target, planned)
        # It is on the same coast, so what was wrong with that still is.
        document["target"]["orbit"]["source"]["notes"] = lasting(notes)
    elif problem.target and document["target"]["orbit"].get("epoch") == "arrival":  # which may now be moved
        document["target"]["orbit"]["epoch"] = epoch_text(problem.epoch + problem.duration_s)
    if now.mass_kg is not None and case.chaser.mass_kg is not None:
        _lighten(document["chaser"], now.mass_kg / case.chaser.mass_kg, problem.engine is not None)
    windows_s = [window_s for window_s in problem.limits.no_burn_s if window_s[1] > now.t_s]
    if now.cut_off_s is not None and now.cut_off_s + problem.limits.min_spacing_s > now.t_s:
        windows_s.append((now.cut_off_s - 1.0, now.cut_off_s + problem.limits.min_spacing_s))
    document["limits"]["no_burn"] = [_dates(problem.epoch, window_s) for window_s in windows_s] or None
    if fixed := document.pop("fixed_burns", None):
        to_come = ((time_s(burn["at"], problem.epoch) - now.t_s, burn) for burn in fixed)
        document["fixed_burns"] = [
            burn | {"at": f"{max(t_s, 0.0)!r} s"} for t_s, burn in to_come if t_s >= -1e-6
        ]
    if most := document["limits"].get("max_total_dv"):
        document["limits"]["max_total_dv"] = f"{max(parse_quantity(most, 'm/s') - now.spent_mps, 0.0)!r} m/s"
    if now.t_s > 0.0:  # it was the error of a state that is now past
        document.get("errors", {}).pop("initial", None)
    if corrections := document.get("errors", {}).get("corrections"):
        times_s = (time_s(typed, problem.epoch) for typed in corrections)
        document["errors"]["corrections"] = _dates(
            problem.epoch, [t_s for t_s in times_s if t_s > now.t_s + 1e-6]
        )
    return document


def _dates(epoch: Epoch, times_s: Any) -> list[str]:
    return [epoch_text(epoch + t_s) for t_s in times_s]


def _lighten(chaser: dict[str, Any], part: float, has_engine: bool) -> None:
    """Drag and solar pressure stay as the old plan flew them.

    With an engine that is on the same areas, and so on more of them for each kilogram. Without one the mass plays no
    part in the flight, so the ratio stays.
    """
    scaled = {"mass": ("kg", part)}
    if has_engine:
        scaled["area_to_mass"] = ("m2/kg", 1.0 / part)
    else:
        scaled |= dict.fromkeys(("area", "drag_area", "srp_area"), ("m2", part))
    for key, (unit, factor) in scaled.items():
        if key in chaser and part != 1.0:
            chaser[key] = f"{parse_quantity(chaser[key], unit) * factor!r} {unit}"
