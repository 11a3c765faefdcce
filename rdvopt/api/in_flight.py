"""A result in, and the result for the rest of its flight out."""

import re
import time
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rdvopt.case import Case, case_from_mapping
from rdvopt.case.load import check_one_duration
from rdvopt.case.rest import Underway, rest_of_case
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.planning.effort import ticking
from rdvopt.planning.in_flight.as_planned import planned_states
from rdvopt.planning.in_flight.replan import OldBurn
from rdvopt.planning.in_flight.replan import replan as plan_the_rest
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.results.folder import result_file
from rdvopt.results.reader import load_result
from rdvopt.results.result import Result
from rdvopt.results.times import seconds_from
from rdvopt.results.wording import distance_text

ResultLike: TypeAlias = Result | str | PathLike[str]

# Epochs are written to a microsecond, so a time that was copied from a result may be out by this.
_ROUNDING_S = 1e-6


class Rest(NamedTuple):
    """The case for the rest of a flight, the old plan's part in it, and where that plan had the craft."""

    case: Case
    old: tuple[OldBurn, ...]
    planned: Underway
    also_read: tuple[Path, ...]


def sound_result(result: ResultLike, command: str) -> Result:
    """A result whose burns were flown and arrived, and still do."""
    label = "the result" if isinstance(result, Result) else str(result)
    if not isinstance(result, Result | str | PathLike):
        raise TypeError(f"a Result or its folder is needed, not a {type(result).__name__}")
    if not isinstance(result, Result):
        result = replace(load_result(result), also_read=(result_file(Path(result)),))
    result = result.as_flown()
    if not result.is_sound:
        raise InputError(f"{command} needs a plan that arrives, and {label} says: {result.verdict}")
    return result


def check_time(result: Result, t_s: float, key: str) -> None:
    """Refuse a time at which the flight cannot be planned again."""
    duration_s, when = result.case.problem.duration_s, f"{t_s / 3600.0:.6g} h from the epoch"
    if not -_ROUNDING_S <= t_s < duration_s - _ROUNDING_S:
        flight = f"from {result.epoch_at(0.0, 0)} until its arrival at {result.epoch_at(duration_s, 0)}"
        raise InputError(
            f"{when} is outside the flight, which lasts {duration_s / 3600.0:.6g} h, {flight}", key
        )
    for number, burn in enumerate(result.plan.burns, 1):
        if burn.start_s + _ROUNDING_S < t_s < burn.end_s - _ROUNDING_S:
            span = f"from {result.epoch_at(burn.start_s, 3)} to {result.epoch_at(burn.end_s, 3)}"
            raise InputError(
                f"{when} is inside burn {number}, which lasts {span}; give a time before or after", key
            )


def rest_of(result: Result, at: Any, overrides: Mapping[str, Any] | None = None) -> Rest:
    """A burn that begins at the very time is still to come."""
    try:
        t_s = _one_time_s(result, at)
        check_time(result, t_s, "at")
    except InputError as error:
        raise InputError(f"the time to replan at: {error}") from None
    burns, chaser = result.plan.burns, result.flights[0]
    made = sum(burn.start_s < t_s - _ROUNDING_S for burn in burns)
    coast = chaser.coasts[made]
    t_s = coast.end_s if t_s > coast.end_s - _ROUNDING_S else max(t_s, coast.start_s)
    chaser_now, target_now = planned_states(result.case.problem, result.flights, made, t_s)
    now = Underway(
        t_s,
        chaser_now,
        target_now,
        result.masses[made - 1].mass_after_kg if made and result.masses else None,
        burns[made - 1].end_s if made else None,
        float(sum(burn.dv_mps for burn in burns[:made])),
    )
    case = case_from_mapping(rest_of_case(result.case, now), overrides=overrides)
    check_one_duration(case, "replan")
    if abs(case.problem.epoch - result.case.problem.epoch - t_s) > _ROUNDING_S:
        raise InputError("override epoch: the rest of the flight starts at the time to replan at", "epoch")
    states = chaser.states(np.array([burn.t_s for burn in burns[made:]])).T
    old = (
        OldBurn(replace(burn, t_s=burn.t_s - t_s), state)
        for burn, state in zip(burns[made:], states, strict=True)
    )
    return Rest(case, tuple(old), now, result.also_read)


def _one_time_s(result: Result, at: Any) -> float:
    t_s = seconds_from(result.case.problem.epoch, at)
    if t_s.ndim:
        raise InputError("give one time")
    return float(t_s)


def plan_rest(rest: Rest, progress: Progress = silent) -> Result:
    start_s = time.perf_counter()
    try:
        with ticking(progress) as told:
            plan = plan_the_rest(rest.case.problem, rest.old, told)
    except InputError as error:
        raise rest.case.locate(error) from None
    notes = tuple(dict.fromkeys((*rest.case.notes, *news(rest, plan), *plan.notes)))
    return Result("replan", rest.case, plan, time.perf_counter() - start_s, notes, also_read=rest.also_read)


def news(rest: Rest, plan: Plan) -> list[str]:
    """How far the new orbits are from the old, which shows a wrong file at a glance, and what that costs."""
    notes, planned, problem = [], rest.planned, rest.case.problem
    for name, state, old in (
        ("chaser", plan.chaser_initial, planned.chaser),
        ("target", plan.target_initial, planned.target),
    ):
        if (
            state is not None
            and old is not None
            and (apart_m := float(np.linalg.norm((state - old)[:3]))) > problem.settings.tolerance_m
        ):
            notes.append(f"The {name} is {distance_text(apart_m)} from where the old plan had it.")
    if (
        planned.cut_off_s is not None
        and planned.t_s + _known_at_s(rest.case) < planned.cut_off_s - _ROUNDING_S
    ):
        notes.append(
            "Warning: the chaser's orbit is from before the old plan's last burn, and coasts through it."
        )
    old_mps = sum(burn.dv_mps for burn, _ in rest.old)
    return [
        *notes,
        f"The old plan had {old_mps:.3f} m/s left, in {len(rest.old)} burn{'s' * (len(rest.old) != 1)}.",
    ]


def _known_at_s(case: Case) -> float:
    """When the chaser's orbit was found. SGP4 has carried an element set to the epoch, so its source tells."""
    description = case.document["chaser"]["orbit"].get("source", {}).get("description", "")
    elements = re.search(r"(?:a TLE|an OMM) of (\d{4}-\d\d-\d\dT[\d:.]+)$", description)
    return parse_epoch(elements[1]) - case.problem.epoch if elements else case.problem.chaser.t_s


def replan(
    result: ResultLike, at: Any, overrides: Mapping[str, Any] | None = None, *, progress: Progress = silent
) -> Result:
    """The rest of a result's flight from the time ``at``, as near to its burns as arrives.

    ``at`` is seconds from the result's epoch, a span with a unit, or an instant. Each craft is where the plan has it,
    unless ``overrides`` gives it a new orbit, as in ``{"chaser.orbit": {...}}``.
    """
    return plan_rest(rest_of(sound_result(result, "replan"), at, overrides), progress)
