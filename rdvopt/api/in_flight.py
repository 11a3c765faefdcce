"""A result in, and the result for the rest of its flight out."""

import re
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rdvopt.api.confidence import UNCHECKED
from rdvopt.api.joining import joined, underway
from rdvopt.case import Case, case_from_mapping
from rdvopt.case.load import check_one_duration
from rdvopt.case.model import MAX_DAYS
from rdvopt.case.rest import Underway, rest_of_case
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.quantities import split_quantity
from rdvopt.files.plain.text import shown
from rdvopt.planning.effort import ticking
from rdvopt.planning.flown.replay import replay
from rdvopt.planning.in_flight.as_planned import as_commanded, planned_states, states_after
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
_MOST_BIAS = 0.9


class Rest(NamedTuple):
    """The case for the rest of a flight, the old plan's part in it, and where that plan had the craft."""

    case: Case
    old: tuple[OldBurn, ...]
    planned: Underway
    also_read: tuple[Path, ...]
    #: The thrust over that which the old plan counted on.
    factor: float = 1.0
    notes: tuple[str, ...] = ()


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


def check_time(result: Result, t_s: float, key: str, missed: Collection[int] = ()) -> None:
    """Refuse a time at which the flight cannot be planned again. It may lie in a burn that was ``missed``."""
    duration_s, when = result.case.problem.duration_s, f"{t_s / 3600.0:.6g} h from the epoch"
    if not -_ROUNDING_S <= t_s < duration_s - _ROUNDING_S:
        flight = f"from {result.epoch_at(0.0, 0)} until its arrival at {result.epoch_at(duration_s, 0)}"
        raise InputError(
            f"{when} is outside the flight, which lasts {duration_s / 3600.0:.6g} h, {flight}", key
        )
    for number, burn in enumerate(result.plan.burns, 1):
        if burn.start_s + _ROUNDING_S < t_s < burn.end_s - _ROUNDING_S and number not in missed:
            span = f"from {result.epoch_at(burn.start_s, 3)} to {result.epoch_at(burn.end_s, 3)}"
            raise InputError(
                f"{when} is inside burn {number}, which lasts {span}; give a time before or after", key
            )


def rest_of(
    result: Result,
    at: Any,
    overrides: Mapping[str, Any] | None = None,
    *,
    missed: Iterable[int] = (),
    bias: float | str = 0.0,
) -> Rest:
    """A burn that begins at the very time is still to come, unless that is the arrival."""
    problem, burns, keys = (
        result.case.problem,
        result.plan.burns,
        {str(key).strip() for key in overrides or ()},
    )
    missed, factor = tuple(missed), 1.0 + _bias(bias)
    t_s, due = _time_and_burns_due(result, at, missed, bool(keys & {"arrival", "duration"}))
    engine = problem.engine and replace(problem.engine, thrust_n=factor * problem.engine.thrust_n)
    made = as_commanded((burn for n, burn in enumerate(burns[:due], 1) if n not in missed), engine, factor)
    if (missed or factor != 1.0) and "chaser.orbit" not in keys:
        states = states_after(replace(problem, engine=engine), made, t_s)
    else:
        states = planned_states(problem, result.flights, due, t_s)
    now = underway(result.case, made, t_s, states)
    document = rest_of_case(result.case, now)
    if engine and factor != 1.0:
        document["chaser"]["thrust"] = f"{engine.thrust_n!r} N"
    case = case_from_mapping(document, overrides=overrides)
    check_one_duration(case, "replan")
    if abs(case.problem.epoch - problem.epoch - t_s) > _ROUNDING_S:
        raise InputError("override epoch: the rest of the flight starts at the time to replan at", "epoch")
    places = result.flights[0].states(np.array([burn.t_s for burn in burns[due:]])).T
    old = (
        OldBurn(replace(burn, t_s=burn.t_s - t_s), state)
        for burn, state in zip(burns[due:], places, strict=True)
    )
    notes = _as_fired_notes(missed, factor, engine is not None)
    return Rest(case, tuple(old), now, result.also_read, factor, notes)


def _time_and_burns_due(result: Result, at: Any, missed: tuple[int, ...], goes_on: bool) -> tuple[float, int]:
    burns, duration_s = result.plan.burns, result.case.problem.duration_s
    try:
        t_s = duration_s if str(at).strip().lower() == "arrival" else _one_time_s(result, at)
        if duration_s - _ROUNDING_S <= t_s <= duration_s + MAX_DAYS * DAY_S and goes_on:
            t_s, due = max(t_s, duration_s), len(burns)
        else:
            check_time(result, t_s, "at", missed)
            due = sum(burn.start_s < t_s - _ROUNDING_S for burn in burns)
            coast = result.flights[0].coasts[due]
            t_s = (
                coast.end_s
                if t_s > coast.end_s - _ROUNDING_S
                else t_s
                if due in missed
                else max(t_s, coast.start_s)
            )
    except InputError as error:
        later = ". To go on from the arrival, give a later `arrival` or a new `duration`"
        raise InputError(f"the time to replan at: {error}{later * ('outside the' in str(error))}") from None
    for number in missed:
        if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= due:
            so_far = f"burns 1 to {due} were" if due > 1 else "only burn 1 was" if due else "no burn was"
            raise InputError(
                f"burn {number!r} cannot have been missed: {so_far} due by the time to replan at"
            )
    return t_s, due


def _bias(typed: float | str) -> float:
    try:
        number, unit = (100.0 * float(typed), "%") if isinstance(typed, Real) else split_quantity(str(typed))
    except InputError:
        number, unit = 0.0, ""
    if unit != "%" or not abs(number) <= 100.0 * _MOST_BIAS:
        raise InputError(
            f"the bias is {shown(typed)}; give a percentage within ±{_MOST_BIAS:.0%}, such as '-3 %'"
        )
    return number / 100.0


def _as_fired_notes(missed: tuple[int, ...], factor: float, has_engine: bool) -> tuple[str, ...]:
    notes = [f"Taken as not fired, with no propellant used: burn {', '.join(map(str, sorted(set(missed))))}."]
    meaning = (
        "chaser.thrust now has that, and the burns' lengths allow for it"
        if has_engine
        else f"The burns listed are those to achieve: command {1.0 / factor:.5f} times each"
    )
    bias = f"The thrust is taken as {100.0 * factor:.5g} % of the old plan's. {meaning}."
    return (*notes * bool(missed), *[bias] * (factor != 1.0))


def _one_time_s(result: Result, at: Any) -> float:
    t_s = seconds_from(result.case.problem.epoch, at)
    if t_s.ndim:
        raise InputError("give one time")
    return float(t_s)


def plan_rest(rest: Rest, progress: Progress = silent) -> Result:
    start_s = time.perf_counter()
    try:
        with ticking(progress) as told:
            has_lead = rest.case.problem.limits.lead_time_s
            plan = (
                _after_lead_time(rest, told) if has_lead else plan_the_rest(rest.case.problem, rest.old, told)
            )
    except InputError as error:
        raise rest.case.locate(error) from None
    plan = plan.noting(UNCHECKED) if rest.case.problem.limits.confidence else plan
    notes = tuple(dict.fromkeys((*rest.case.notes, *rest.notes, *news(rest, plan), *plan.notes)))
    return Result("replan", rest.case, plan, time.perf_counter() - start_s, notes, also_read=rest.also_read)


def _after_lead_time(rest: Rest, progress: Progress) -> Plan:
    """The burns that start within it are made as they were commanded, and the plan begins after them."""
    problem, lead_s = rest.case.problem, rest.case.problem.limits.lead_time_s
    count = sum(burn.start_s < lead_s for burn, _ in rest.old)
    settled = as_commanded((burn for burn, _ in rest.old[:count]), problem.engine, rest.factor)
    t_s = max([lead_s, *(burn.end_s for burn, _ in rest.old[:count])])
    if t_s > problem.duration_s - _ROUNDING_S:
        plan = replay(problem, settled, progress=progress)
        too_late = plan.reason and f"limits.lead_time leaves no time for a correction: {plan.reason}"
        return replace(plan, reason=too_late)
    old = [OldBurn(replace(burn, t_s=burn.t_s - t_s), state) for burn, state in rest.old[count:]]
    try:
        plan = joined(rest.case, settled, t_s, lambda later: plan_the_rest(later, old, progress), progress)
    except NoPlanError as error:
        raise NoPlanError(f"from the end of limits.lead_time, {t_s / 3600.0:.4g} h on: {error}") from None
    note = (
        f"{count} burn{' starts' if count == 1 else 's start'} within limits.lead_time, as commanded before."
    )
    return replace(plan, notes=(*[note] * bool(count), *plan.notes))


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
    result: ResultLike,
    at: Any,
    overrides: Mapping[str, Any] | None = None,
    *,
    missed: Iterable[int] = (),
    bias: float | str = 0.0,
    progress: Progress = silent,
) -> Result:
    """The rest of a result's flight from the time ``at``, as near to its burns as arrives.

    ``at`` is seconds from the result's epoch, a span with a unit, or an instant. Each craft is where the plan has it,
    unless ``overrides`` gives it a new orbit, as in ``{"chaser.orbit": {...}}``. ``missed`` numbers the burns that did
    not fire, from 1. ``bias`` is how much more the thruster gives than the result counts on: -0.03 or ``"-3 %"``.
    """
    rest = rest_of(sound_result(result, "replan"), at, overrides, missed=missed, bias=bias)
    return plan_rest(rest, progress)
