"""The files that list launch windows."""

from collections.abc import Sequence

from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.files.plain.output import FileSet
from rdvopt.results.document import json_text, opening_keys
from rdvopt.studies.row import PLAN_COLUMNS, cells_of, folder_cell
from rdvopt.studies.windows.window import LaunchWindow

DOCUMENT_FILE, TABLE_FILE, FIGURE_FILE, LAUNCHES_FOLDER = (
    "windows.json",
    "windows.csv",
    "windows.png",
    "launches",
)
_OWN_COLUMNS = ("best", "open", "close", "heading", "phase_deg", "dv_mps", "converged", "reason")
_COLUMNS = (*_OWN_COLUMNS, "folder", "width_s", *PLAN_COLUMNS)
FOLDER = FileSet(
    {
        DOCUMENT_FILE: marks.is_document,
        TABLE_FILE: marks.table_headed(",".join(_COLUMNS)),
        FIGURE_FILE: marks.is_figure,
    }
)


def _cells(window: LaunchWindow) -> list[Cell]:
    own = (getattr(window, column) for column in _OWN_COLUMNS)
    return [*own, folder_cell(window.row), window.width_s, *cells_of(window.row, PLAN_COLUMNS)]


def window_files(
    name: str, days: float, allowance_mps: float, windows: Sequence[LaunchWindow]
) -> dict[str, Content]:
    from rdvopt.studies.windows.figure import windows_png

    document = opening_keys("windows") | {"name": name, "days": days, "allowance_mps": allowance_mps}
    document["windows"] = [dict(zip(_COLUMNS, _cells(window), strict=True)) for window in windows]
    files: dict[str, Content] = {
        DOCUMENT_FILE: json_text(document),
        TABLE_FILE: csv_text(_COLUMNS, map(_cells, windows)),
    }
    return files | ({FIGURE_FILE: windows_png(name, allowance_mps, windows)} if windows else {})
