"""What came of one case of a study."""

from dataclasses import dataclass
from pathlib import Path

from rdvopt.files.plain.csv_writer import Cell
from rdvopt.results.result import Result

OUTCOME_COLUMNS = ("converged", "total_dv_mps", "miss_m", "error")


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


def row_of(blank: Row, result: Result, folder: Path | None, resumed: bool) -> Row:
    outcome = result.converged, result.total_dv_mps, result.miss_m, result.reason
    return Row(blank.case, blank.values, *outcome, result.notes, folder, resumed)


def outcome_cells(row: Row) -> list[Cell]:
    return [getattr(row, column) for column in OUTCOME_COLUMNS]


def folder_cell(row: Row) -> Cell:
    """The result's folder as seen from the table of a sweep or a matrix, which lies two levels above it."""
    return None if row.folder is None else "/".join(row.folder.parts[-2:])
