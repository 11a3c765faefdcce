"""What came of one case of a study."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from rdvopt.files.plain.csv_writer import Cell
from rdvopt.results.result import Result

OUTCOME_COLUMNS = ("converged", "total_dv_mps", "miss_m", "error")
#: These stand last in a table, so that the places of the other columns are as they always were.
PLAN_COLUMNS = ("propellant_kg", "burns", "duration_s", "min_altitude_m")


@dataclass(frozen=True)
class Row:
    """One case of a study. Look at ``converged`` before using the cost; ``error`` says why it is false.

    ``values`` are a sweep's, by key. ``folder`` holds the result, for ``load_result``, if one was written.
    ``resumed`` is true when an earlier run had already solved the case.
    """

    case: str
    values: dict[str, float | str]
    converged: bool = False
    total_dv_mps: float | None = None
    miss_m: float | None = None
    error: str | None = None
    notes: tuple[str, ...] = ()
    folder: Path | None = None
    resumed: bool = False
    propellant_kg: float | None = None
    burns: int | None = None
    duration_s: float | None = None
    min_altitude_m: float | None = None


def row_of(blank: Row, result: Result, folder: Path | None, resumed: bool) -> Row:
    outcome = result.converged, result.total_dv_mps, result.miss_m, result.reason
    row = Row(blank.case, blank.values, *outcome, result.notes, folder, resumed)
    if result.status == "no plan":
        return row
    return replace(
        row,
        propellant_kg=result.propellant_kg,
        burns=len(result.plan.burns),
        duration_s=result.case.problem.duration_s,
        min_altitude_m=result.plan.min_altitude_m,
    )


def cheapest_row(rows: Iterable[Row]) -> Row | None:
    """The first, of those that converged."""
    return min((row for row in rows if row.converged), key=lambda row: row.total_dv_mps or 0.0, default=None)


def cells_of(row: Row, columns: Iterable[str]) -> list[Cell]:
    return [getattr(row, column) for column in columns]


def folder_cell(row: Row) -> Cell:
    """The result's folder as seen from the table of a sweep or a matrix, which lies two levels above it."""
    return None if row.folder is None else "/".join(row.folder.parts[-2:])
