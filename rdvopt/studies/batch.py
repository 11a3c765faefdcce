"""``batch``: many cases, or one case and a table of overrides."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case import Case
from rdvopt.errors import InputError
from rdvopt.files.plain.csv_writer import csv_text
from rdvopt.files.plain.marks import table_headed
from rdvopt.files.plain.output import FileSet
from rdvopt.planning.plan import Progress, silent
from rdvopt.studies.cases import (
    MOST_CASES,
    CaseLike,
    Job,
    Method,
    StudyFiles,
    check_any_loads,
    files_of,
    method_for,
    run_cases,
    variant,
    variants_of,
)
from rdvopt.studies.folder import distinct_names, holding, only_adds_to
from rdvopt.studies.overrides import read_overrides
from rdvopt.studies.row import OUTCOME_COLUMNS, PLAN_COLUMNS, Row, cells_of
from rdvopt.studies.workers.choice import open_workers

SUMMARY_FILE = "summary.csv"
_HEADER = ("case", *OUTCOME_COLUMNS, *PLAN_COLUMNS)
_FOLDER = FileSet(
    {SUMMARY_FILE: table_headed(f"case,{','.join(OUTCOME_COLUMNS)}(,{','.join(PLAN_COLUMNS)})?")}
)


def batch(
    cases: CaseLike | Iterable[CaseLike],
    out: str | PathLike[str] | None = None,
    *,
    table: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    method: Method | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> list[Row]:
    """Solve cases or case files or, given the CSV file ``table``, one case with the overrides of each row.

    A case that is broken or fails gives a row with its error. With ``out``, the summary and each result are
    written there, and results that it already holds are not worked out again.
    """
    given = [cases] if isinstance(cases, Case | str | PathLike) else list(cases)
    if not given:
        raise InputError("a batch needs at least one case")
    method = method_for(method, given[0], overrides)
    folder = None if out is None else Path(out)
    inputs = files_of(*given, table)
    if folder is not None:
        _FOLDER.check(folder, inputs)
    notes: list[str] = []
    if table is None:
        names = distinct_names(map(_stem, given), [SUMMARY_FILE])
        loads = (partial(variant, case, overrides or {}) for case in given)
        work = [Job(Row(name, {}), load) for name, load in zip(names, loads, strict=True)]
    elif len(given) > 1:
        raise InputError(f"a table of overrides changes one base case, and {len(given)} were given")
    else:
        work = _from_table(given[0], Path(table), overrides or {}, notes)
    with open_workers(jobs, scheduler, progress) as workers, holding(folder):
        rows = run_cases(
            work, method, workers, folder, _summary(folder) if folder else StudyFiles(), progress, inputs
        )
    return [replace(row, notes=(*notes, *row.notes)) for row in rows]


def _stem(case: CaseLike) -> str:
    return case.name if isinstance(case, Case) else Path(case).stem


def _from_table(base: CaseLike, path: Path, overrides: Mapping[str, Any], notes: list[str]) -> list[Job]:
    transfers, load = read_overrides(path, notes), variants_of(base, overrides)
    if len(transfers) > MOST_CASES:
        raise InputError(f"{path}: the table has {len(transfers):,} rows, and the limit is {MOST_CASES:,}")
    wanted = (transfer.name or f"row-{number}" for number, transfer in enumerate(transfers, 1))
    work = [
        Job(Row(name, {}), partial(load, transfer.overrides))
        for name, transfer in zip(distinct_names(wanted, [SUMMARY_FILE]), transfers, strict=True)
    ]
    check_any_loads(work)
    return work


def _summary(folder: Path) -> StudyFiles:
    def text(rows: list[Row]) -> str:
        return csv_text(_HEADER, (cells_of(row, _HEADER) for row in rows))

    def grow(rows: list[Row]) -> None:
        if only_adds_to(folder / SUMMARY_FILE, summary := text(rows)):
            _FOLDER.write(folder, {SUMMARY_FILE: summary})

    return StudyFiles(
        grow, lambda rows, along: _FOLDER.write(folder, {SUMMARY_FILE: text(rows)}, along=along)
    )
