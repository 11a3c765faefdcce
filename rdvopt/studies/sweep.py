"""``sweep``: one case, with one key varied, or two."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case import Case
from rdvopt.errors import InputError
from rdvopt.files.plain.atomic import Changes
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.files.plain.marks import is_figure, table_headed
from rdvopt.files.plain.output import FileSet
from rdvopt.planning.plan import Progress, silent
from rdvopt.studies import cases
from rdvopt.studies.axis import Axis, read_axis
from rdvopt.studies.cases import CaseLike, Job, Method, StudyFiles
from rdvopt.studies.folder import distinct_names, holding, only_adds_to
from rdvopt.studies.row import OUTCOME_COLUMNS, PLAN_COLUMNS, Row, cells_of, cheapest_row, folder_cell
from rdvopt.studies.workers.choice import open_workers

TABLE_FILE, FIGURE_FILE, POINTS_FOLDER = "sweep.csv", "sweep.png", "points"
_LAST_COLUMNS = (*PLAN_COLUMNS, "minimum")
_is_table = table_headed(
    f"value,(value2,)?{','.join(OUTCOME_COLUMNS)},unit,(unit2,)?folder(,{','.join(_LAST_COLUMNS)})?"
)
_FOLDER = FileSet({TABLE_FILE: _is_table, FIGURE_FILE: is_figure})


def sweep(
    case: CaseLike,
    vary: Mapping[str, str | Iterable[Any]],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    method: Method | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> list[Row]:
    """Solve a case at each value of one dotted key, or on the grid of two; the second changes faster.

    ``vary`` gives each key its values, or the text ``FROM:TO:STEP``. With ``out``, the table, the figure and
    each result are written there, and results that it already holds are not worked out again.
    """
    method = cases.method_for(method, case, overrides)
    if not isinstance(vary, Mapping):
        raise InputError('vary maps a key to its values, as in {"duration": "3 d:9 d:12 h"}')
    if not 1 <= len(vary) <= 2:
        raise InputError(f"a sweep varies one key, or two for a grid; {len(vary)} were given")
    axes = [read_axis(key, values) for key, values in vary.items()]
    points = _points(case, axes, overrides or {})
    cases.check_any_loads(points)
    folder = None if out is None else Path(out)
    inputs = cases.files_of(case)
    if folder is not None:
        _FOLDER.check(folder, inputs)
    with open_workers(jobs, scheduler, progress) as workers, holding(folder):
        if folder is None:
            return cases.run_cases(points, method, workers, None, StudyFiles(), progress)
        name = case.name if isinstance(case, Case) else Path(case).stem
        table = _table(folder, name, method, axes, progress)
        return cases.run_cases(points, method, workers, folder / POINTS_FOLDER, table, progress, inputs)


def _points(base: CaseLike, axes: list[Axis], overrides: Mapping[str, Any]) -> list[Job]:
    """Folders are named by value, so a wider or finer sweep finds the points that it shares with this one."""
    if (count := math.prod(len(axis.cells) for axis in axes)) > cases.MOST_CASES:
        raise InputError(f"the sweep has {count:,} points, and the limit is {cases.MOST_CASES:,}")
    keys, load = [axis.key for axis in axes], cases.variants_of(base, overrides)
    cells = list(product(*(axis.cells for axis in axes)))
    names = distinct_names(
        "_".join(f"{cell}{axis.unit}" for cell, axis in zip(point, axes, strict=True)) for point in cells
    )
    return [
        Job(
            Row(name, dict(zip(keys, point, strict=True))),
            partial(load, dict(zip(keys, settings, strict=True))),
        )
        for name, point, settings in zip(
            names, cells, product(*(axis.settings for axis in axes)), strict=True
        )
    ]


def _table(folder: Path, name: str, method: str, axes: list[Axis], progress: Progress) -> StudyFiles:
    header = [*("value", "value2")[: len(axes)], *OUTCOME_COLUMNS, *("unit", "unit2")[: len(axes)], "folder"]
    units = [axis.unit for axis in axes]

    def text(rows: list[Row], cheapest: Row | None = None) -> str:
        def line(row: Row) -> list[Cell]:
            first = [*row.values.values(), *cells_of(row, OUTCOME_COLUMNS), *units, folder_cell(row)]
            return [*first, *cells_of(row, PLAN_COLUMNS), row is cheapest or None]

        return csv_text([*header, *_LAST_COLUMNS], map(line, rows))

    def grow(rows: list[Row]) -> None:
        # A figure and a minimum are of a finished sweep, and the figure goes only with its table.
        if not (folder / FIGURE_FILE).exists() and only_adds_to(folder / TABLE_FILE, table := text(rows)):
            _FOLDER.write(folder, {TABLE_FILE: table})

    def finish(rows: list[Row], along: Changes) -> None:
        progress("Drawing", 1.0)
        from rdvopt.studies.sweep_figure import sweep_png

        figure = sweep_png(name, method, axes, rows)
        _FOLDER.write(folder, {TABLE_FILE: text(rows, cheapest_row(rows)), FIGURE_FILE: figure}, along=along)

    return StudyFiles(grow, finish)
