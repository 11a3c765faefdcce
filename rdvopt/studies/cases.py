"""Solving many cases. A case's result folder is all the record there is that it was solved.

A result that would replace an earlier one waits inside that one's folder, where a stopped run finds it again. When
all are solved, those that wait and the study's table take their places in one step.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias, cast, get_args

from rdvopt._version import __version__
from rdvopt.api import planners
from rdvopt.case import Case, load_case
from rdvopt.case.load import with_duration
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.plain.atomic import Changes, Content, check_folder, remove_if_empty
from rdvopt.planning.plan import Progress
from rdvopt.propagation.shared import SharedFlights
from rdvopt.results.folder import RESULT_FILE, RESULT_FOLDER, RUN_FILES
from rdvopt.results.reader import load_result
from rdvopt.results.result import Result
from rdvopt.studies.folder import clear_partials
from rdvopt.studies.row import Row, row_of
from rdvopt.studies.tally import Tally
from rdvopt.studies.workers.choice import Workers
from rdvopt.studies.workers.task import Failure, Task, failure_of

Method: TypeAlias = Literal["estimate", "iterate", "optimize"]
CaseLike: TypeAlias = Case | str | PathLike[str]

MOST_CASES = 100_000
_PENDING_FOLDER = ".pending"
# A long table is rewritten only so often that this takes a small part of the time.
_WRITING_SHARE = 0.05
# Holds the flights that a worker keeps from one case to the next. A Dask worker may have several threads.
_this_worker = threading.local()


class Job(NamedTuple):
    """A row with no outcome yet, whose ``case`` names its folder; and how to get the case when it is due."""

    blank: Row
    load: Callable[[], Case]


class StudyFiles(NamedTuple):
    """How a study writes its own files, from the finished rows in order.

    ``grow`` is called as more of them come, and must lose nothing of an earlier study. ``finish`` is called once
    with all, and with the changes to the cases' folders that it must make in the same step.
    """

    grow: Callable[[list[Row]], None] = lambda rows: None
    finish: Callable[[list[Row], Changes], None] = lambda rows, along: None


def method_for(method: str | None, first: CaseLike, overrides: Mapping[str, Any] | None) -> Method:
    """The one that is given. Else ``iterate``, unless only ``optimize`` takes the study's first case."""
    if method not in (None, *get_args(Method)):
        raise InputError(f"the method is {method!r}; it must be one of {', '.join(get_args(Method))}")
    if method:
        return cast(Method, method)
    with suppress(InputError):
        if (problem := variant(first, overrides or {}).problem).goal or problem.shortest_s is not None:
            return "optimize"
    return "iterate"


def files_of(*given: CaseLike | None) -> list[Path]:
    """The files that these cases were read from, and these paths."""
    return [
        path for each in given if each for path in (each.inputs if isinstance(each, Case) else [Path(each)])
    ]


def variant(case: CaseLike, overrides: Mapping[str, Any]) -> Case:
    if not isinstance(case, Case):
        return load_case(Path(case), overrides)
    return case.with_overrides(overrides) if overrides else case


def variants_of(base: CaseLike, shared: Mapping[str, Any]) -> Callable[[Mapping[str, Any]], Case]:
    """What makes a case of the base and further overrides.

    A sound base file is read once, so that an edit in mid-run does not reach half of the rows. Any other may
    lack only what the overrides give.
    """
    try:
        return variant(base, shared).with_overrides
    except InputError:
        return lambda overrides: variant(base, {**shared, **overrides})


def check_any_loads(jobs: Sequence[Job]) -> None:
    """When no variant is a case, the base or the key is at fault: raise the first error."""
    first = None
    for job in jobs:
        try:
            job.load()
            return
        except InputError as error:
            first = first or error
    if first:
        raise first


def solve_case(method: str, case: Case) -> Result:
    """What a worker does. That there is no plan is a result too, and is kept."""
    start_s = time.perf_counter()
    shared = vars(_this_worker).setdefault("shared", SharedFlights())
    try:
        result = getattr(planners, method)(replace(case, problem=replace(case.problem, shared=shared)))
    except NoPlanError as error:
        return planners.no_plan(method, case, str(error), time.perf_counter() - start_s)
    return replace(result, case=replace(result.case, problem=replace(result.case.problem, shared=None)))


def run_cases(
    jobs: Sequence[Job],
    method: str,
    workers: Workers,
    folder: Path | None,
    table: StudyFiles,
    progress: Progress,
    inputs: Sequence[Path] = (),
) -> list[Row]:
    """A row for each job. ``inputs`` are the study's own files, which no result may replace."""
    rows, pending = _earlier_rows(jobs, method, folder, progress) if folder else ({}, set[int]())
    for key, job in enumerate(jobs):
        if folder and (key not in rows or key in pending) and (folder / job.blank.case).is_dir():
            RESULT_FOLDER.check(folder / job.blank.case, inputs)
    tally = Tally(progress, "cases", len(jobs), len(rows))
    next_write_s = -math.inf

    def grow() -> None:
        if in_place := sorted(rows.keys() - pending):
            table.grow([rows[key] for key in in_place])

    def publish() -> None:
        nonlocal next_write_s
        if (start_s := time.monotonic()) >= next_write_s:
            grow()
            next_write_s = start_s + (time.monotonic() - start_s) / _WRITING_SHARE

    def record(key: int, outcome: Result | Failure) -> None:
        blank = jobs[key].blank
        if folder and isinstance(outcome, Result) and (folder / blank.case / RESULT_FILE).is_file():
            pending.add(key)
        rows[key] = _kept(blank, outcome, folder, key in pending)
        publish()
        tally.add(1)

    def tasks() -> Iterator[Task]:
        for key in [key for key in range(len(jobs)) if key not in rows]:
            try:
                case = jobs[key].load()
            except Exception as error:
                record(key, failure_of(error))
            else:
                yield Task(key, solve_case, (method, case))

    resumed = len(rows)
    try:
        for key, outcome in workers.run(tasks()):
            record(key, outcome)
        finished = [rows[key] for key in range(len(jobs))]
        _finish(table, finished, pending, inputs)
    except BaseException:
        if len(rows) > resumed:
            with suppress(InputError):  # the first error is the one to tell
                grow()
        raise
    finally:
        vars(_this_worker).clear()
    return finished


def _finish(table: StudyFiles, rows: list[Row], pending: set[int], inputs: Sequence[Path]) -> None:
    """What waited is copied, and deleted only afterwards, so that a kill in between costs no case."""
    changes: dict[Path, Content | None] = {}
    for key, row in enumerate(rows):
        if row.folder and key in pending:
            contents = {name: _text_of(row.folder / _PENDING_FOLDER / name) for name in RUN_FILES}
            changes |= RESULT_FOLDER.changes(row.folder, contents, inputs)
    table.finish(rows, changes)
    for row in rows:
        if row.folder and (waiting := row.folder / _PENDING_FOLDER).is_dir():
            RESULT_FOLDER.write(waiting, {}, inputs)
            remove_if_empty(waiting)


def _text_of(path: Path) -> Iterator[str]:
    """Read when it is written, since memory may not hold all of a study's."""
    yield path.read_bytes().decode()


def _kept(blank: Row, outcome: Result | Failure, folder: Path | None, is_pending: bool) -> Row:
    """The row of an outcome, once that is on the disk."""
    if isinstance(outcome, Failure):
        return replace(blank, error=outcome.reason)
    if folder is None:
        return row_of(blank, outcome, None, resumed=False)
    own = folder / blank.case
    try:
        check_folder(own)
    except InputError as error:
        return replace(blank, error=str(error))
    clear_partials(own)
    clear_partials(own / _PENDING_FOLDER)
    outcome.save(own / _PENDING_FOLDER if is_pending else own)
    return row_of(blank, outcome, own, resumed=False)


def _earlier_rows(
    jobs: Sequence[Job], method: str, folder: Path, progress: Progress
) -> tuple[dict[int, Row], set[int]]:
    """The results that earlier runs gave for these cases, and which of them still wait for their places."""
    rows, pending = {}, set()
    for key, job in enumerate(jobs):
        own = folder / job.blank.case
        for place in (own, own / _PENDING_FOLDER):
            if key not in rows and (place / RESULT_FILE).is_file():
                progress("Reading earlier results", key / len(jobs))
                if result := _result_of(job, method, place):
                    rows[key] = row_of(job.blank, result, own, resumed=True)
                    if place != own:
                        pending.add(key)
    return rows, pending


def _result_of(job: Job, method: str, folder: Path) -> Result | None:
    """The folder's, if this version and method gave it for this very case, outside files included."""
    try:
        result, case = load_result(folder), job.load()
    except InputError:
        return None
    if trade := result.plan.trade:
        if (trade[0][0], trade[-1][0]) != (case.problem.shortest_s, case.problem.duration_s):
            return None
        case = with_duration(case, result.case.problem.duration_s)
    is_same = (result.version, result.command, result.case.document) == (__version__, method, case.document)
    return result if is_same else None
