"""``windows``: find each opportunity, search it on the workers, and plan its best lift-off as an ordinary case."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from rdvopt.case import Case
from rdvopt.case.launch import TYPED, aimed
from rdvopt.case.launch_model import LaunchOrbit
from rdvopt.case.load import as_given
from rdvopt.case.mission_file import first_phase
from rdvopt.case.objects import plain_data
from rdvopt.case.values import quantity
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.earth.launch import ANY, NORTH, SOUTH, Launch
from rdvopt.errors import InputError
from rdvopt.files.plain.atomic import Changes
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.orbits.words import NODE_WORDS
from rdvopt.planning.plan import Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.studies import cases
from rdvopt.studies.cases import CaseLike, Job, StudyFiles
from rdvopt.studies.folder import distinct_names, holding
from rdvopt.studies.row import Row
from rdvopt.studies.tally import Tally
from rdvopt.studies.windows.edges import Liftoffs, find_liftoffs
from rdvopt.studies.windows.folder import FOLDER, LAUNCHES_FOLDER, window_files
from rdvopt.studies.windows.opportunities import Opportunity, opportunities
from rdvopt.studies.windows.window import LaunchWindow
from rdvopt.studies.workers.choice import Workers, open_workers
from rdvopt.studies.workers.task import Failure, Task

MOST_DAYS = 366
ALLOWANCE = "5 m/s"


class _Pad(NamedTuple):
    """A case's launches: the span of its lift-offs, and what makes the case of one at a heading."""

    launches: list[Launch]
    first: Epoch
    span_s: float
    case_at: Callable[[str, Epoch], Case]

    def problem_at(self, heading: str, liftoff: Epoch) -> Problem:
        return self.case_at(heading, liftoff).problem


def windows(
    case: CaseLike,
    days: float,
    out: str | PathLike[str] | None = None,
    *,
    allowance: Any = ALLOWANCE,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> list[LaunchWindow]:
    """Every opportunity to launch in so many days from the case's epoch, in order, each with its plan.

    Inside a window the Δv is within the ``allowance`` of the best. With ``out``, the tables, the figure and each
    result are written there, and results that it already holds are not worked out again.
    """
    if isinstance(days, bool) or not isinstance(days, Real) or not 0 < float(days) <= MOST_DAYS:
        raise InputError(f"days is {days!r}; give a number above 0, and at most {MOST_DAYS}")
    try:
        allowance_mps = quantity("m/s", positive=True).read(plain_data(allowance)).si
    except InputError as error:
        raise InputError(f"allowance: {error}") from None
    base = first_phase(case, overrides) or cases.variant(case, overrides or {})
    pad, folder = _pad(base, float(days) * DAY_S), None if out is None else Path(out)
    if folder is not None:
        FOLDER.check(folder, base.inputs)
    with open_workers(jobs, scheduler, progress) as workers, holding(folder):
        found = _searched(pad, allowance_mps, workers, progress)
        names = distinct_names(f"{one.best[:19].replace(':', '')}-{one.heading}" for one in found)
        work = [
            Job(Row(name, {}), partial(_case_of, pad, one)) for name, one in zip(names, found, strict=True)
        ]

        def planned(rows: list[Row]) -> list[LaunchWindow]:
            return [one.planned(row) for one, row in zip(found, rows, strict=True)]

        def finish(rows: list[Row], along: Changes) -> None:
            if folder is not None:
                progress("Drawing", 1.0)
                contents = window_files(base.name, float(days), allowance_mps, planned(rows))
                FOLDER.write(folder, contents, base.inputs, along=along)

        launches = folder and folder / LAUNCHES_FOLDER
        table = StudyFiles(finish=finish)
        return planned(cases.run_cases(work, "optimize", workers, launches, table, progress, base.inputs))


def _pad(case: Case, span_s: float) -> _Pad:
    given, problem = as_given(case), case.problem
    if not isinstance(given.chaser.orbit, LaunchOrbit):
        raise case.locate(InputError("`windows` needs an orbit of type launch", "chaser.orbit.type"))
    if problem.goal and not problem.goal.keys() & NODE_WORDS:
        remedy = "give it raan, ltan or ltdn, or run `optimize`"
        raise case.locate(InputError(f"its node is free, so every lift-off is alike; {remedy}", "goal"))
    launch, first, pinned = given.chaser.orbit.launch, given.epoch.epoch, {}
    if given.target and problem.target and isinstance(given.target.orbit, TYPED):
        pinned["target.orbit.epoch"] = epoch_text(problem.epoch + problem.target.t_s)
    if given.arrival:
        span_s = min(span_s, given.durations_s[0] - launch.time_s - 1.0)
    headings = [NORTH, SOUTH] if launch.heading == ANY else [launch.heading]
    least_rad = launch.least_inc_rad(first, problem.forces.equator(problem.epoch))
    if not least_rad < (aimed(launch, problem).inc_rad or 0.0) < math.pi - least_rad:
        del headings[1:]  # due east or west, the two are one

    def case_at(heading: str, liftoff: Epoch) -> Case:
        try:
            return case.with_overrides(
                {"epoch": epoch_text(liftoff), "chaser.orbit.heading": heading, **pinned}
            )
        except InputError as error:
            raise InputError(f"for a lift-off at {liftoff.iso(0)}: {error}", error.key) from None

    return _Pad([replace(launch, heading=heading) for heading in headings], first, span_s, case_at)


def _searched(pad: _Pad, allowance_mps: float, workers: Workers, progress: Progress) -> list[LaunchWindow]:
    each = []
    for launch in pad.launches:
        for one in opportunities(partial(pad.problem_at, launch.heading), launch, pad.first, pad.span_s):
            progress("Finding the opportunities", (one[0].liftoff - pad.first) / pad.span_s)
            each.append(one)
    tally, found = Tally(progress, "opportunities", len(each), 0), []
    tasks = (Task(key, find_liftoffs, (*one, allowance_mps)) for key, one in enumerate(each))
    for key, outcome in workers.run(tasks):
        found.append(_window(pad, each[key][0], outcome))
        tally.add(1)
    return sorted(filter(None, found), key=lambda one: (one.best, one.heading))


def _window(pad: _Pad, opportunity: Opportunity, found: Liftoffs | Failure) -> LaunchWindow | None:
    """None if it lies outside the span. One that is open at the start begins there."""
    own_s, heading = opportunity.liftoff - pad.first, opportunity.launch.heading
    if isinstance(found, Failure):
        return LaunchWindow(opportunity.liftoff.iso(1), None, None, heading, reason=found.reason)
    best_s, (open_s, close_s) = found.best_s, found.edges_s or (found.best_s, found.best_s)
    if own_s + close_s < 0.0 or own_s + best_s >= pad.span_s:
        return None
    best, *edges = ((pad.first + max(own_s + t_s, 0.0)).iso(1) for t_s in (best_s, open_s, close_s))
    phase_deg = opportunity.phase_deg(parse_epoch(best) - opportunity.liftoff)
    window = LaunchWindow(best, None, None, heading, phase_deg)
    return replace(window, open=edges[0], close=edges[1]) if found.edges_s else window


def _case_of(pad: _Pad, window: LaunchWindow) -> Case:
    """A lift-off whose search failed is not planned, since it would pass for the best."""
    if window.reason:
        raise InputError(window.reason)
    return pad.case_at(window.heading, parse_epoch(window.best))
