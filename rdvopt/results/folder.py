"""The folder of one run: ``result.json``, the tables beside it, and its report."""

import csv
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Changes, Content, replace_files
from rdvopt.files.plain.csv_writer import Cell, cell_text, csv_text
from rdvopt.files.plain.output import FileSet
from rdvopt.planning.plan import Deviation
from rdvopt.results.burn_table import GCRF_COLUMNS, RTN_COLUMNS, impulses_csv
from rdvopt.results.document import Document, json_text, shown_key

RESULT_FILE = "result.json"
IMPULSES_FILE = "impulses.csv"
DEVIATIONS_FILE = "deviations.csv"
HISTORY_FILE = "impulse_history.csv"
PAGE_FILE = "report.html"
ELEMENTS_FILE = "elements.csv"
#: What every run writes. The rest of the folder is the report.
RUN_FILES = (RESULT_FILE, IMPULSES_FILE, DEVIATIONS_FILE, HISTORY_FILE)
#: Checked before a report is planned. A figure that is left out of here is checked before it is written.
LATER_FIGURES = ("altitude.png", "approach.png", "range.png", "trade.png")

_FIRST_FIGURES = ("burns.png", "convergence.png", "elements.png", "eccentricity.png", "primer.png")
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, RecursionError)
_has_burn_header = marks.table_headed(r"burn,t_s,epoch,dv_mps,[a-z_,]*,status")
_is_deviations = marks.table_headed(r"iteration,da_m,dex,dey,di_deg,draan_deg,du_deg,miss_m,miss_mps")


def _deviations_csv(document: Document) -> str:
    keys = [*map(shown_key, Deviation._fields), "miss_m", "miss_mps"]
    rows = ([number, *map(flight.get, keys)] for number, flight in enumerate(document["iterations"]))
    return csv_text(["iteration", *keys], rows)


def _history_csv(document: Document) -> str:
    most = max((len(flight["impulses"]) for flight in document["iterations"]), default=0)

    def rows() -> Iterator[list[Cell]]:
        for number, flight in enumerate(document["iterations"]):
            cells = [burn[key] for burn in flight["impulses"] for key in ("t_s", "dv_mps")]
            yield [number, *cells, *[None] * (2 * most - len(cells)), flight["total_dv_mps"]]

    columns = [name for burn in range(1, most + 1) for name in (f"t{burn}_s", f"dv{burn}_mps")]
    return csv_text(["iteration", *columns, "total_dv_mps"], rows())


def _lists(rows: list[dict[str, str]], burns: list[Document]) -> bool:
    """Whether the rows of a table are these burns, to the last digit."""

    def agrees(row: dict[str, str], number: int, burn: Document) -> bool:
        parts = zip((*RTN_COLUMNS, *GCRF_COLUMNS), (*burn["dv_rtn_mps"], *burn["dv_gcrf_mps"]), strict=True)
        cells = {"burn": number, **burn, **dict(parts)}
        return all(row[column] == cell_text(cells[column]) for column in row.keys() & cells.keys())

    return len(rows) == len(burns) and all(map(agrees, rows, count(1), burns))


def is_unedited_burn_table(path: Path, main: str = RESULT_FILE) -> bool:
    """Users are invited to edit this one, so it is ours only while the result beside it has its burns."""
    if not _has_burn_header(path):
        return False
    rows = list(csv.DictReader(path.read_text(encoding="utf-8", errors="replace").splitlines()))
    try:
        document = json.loads(path.with_name(main).read_bytes())
        return any(_lists(rows, flight["impulses"]) for flight in (document, *document.get("iterations", ())))
    except _UNREADABLE:  # the result is gone or damaged; but a table that stands alone was put there by hand
        return main != RESULT_FILE or _is_deviations(path.with_name(DEVIATIONS_FILE))


RESULT_FOLDER = FileSet(
    {
        RESULT_FILE: marks.is_document,
        IMPULSES_FILE: is_unedited_burn_table,
        DEVIATIONS_FILE: _is_deviations,
        HISTORY_FILE: marks.table_headed(r"iteration,(t\d+_s,dv\d+_mps,)*total_dv_mps"),
        PAGE_FILE: marks.is_page,
        ELEMENTS_FILE: marks.table_headed(r"t_s,chaser_a_m,chaser_ex,[a-z_,]*,target_u_deg"),
        **dict.fromkeys(_FIRST_FIGURES, marks.is_figure),
    }
)


def result_file(path: Path) -> Path:
    """A result may be named by its folder."""
    return path / RESULT_FILE if path.is_dir() else path


def run_files(document: Document) -> dict[str, Content]:
    texts = json_text(document), impulses_csv(document), _deviations_csv(document), _history_csv(document)
    return dict(zip(RUN_FILES, texts, strict=True))


def run_mark(document: Document) -> str:
    """What tells one run from another. A page ends with it, to say which result it shows."""
    burns = [[burn["t_s"], *burn["dv_rtn_mps"], *burn["dv_gcrf_mps"]] for burn in document["impulses"]]
    numbers = [float(number) for row in ([document["solve_time_s"]], *burns) for number in row]
    return f"<!-- Run {hashlib.sha256(repr(numbers).encode()).hexdigest()[:16]} -->\n"


def holds_run(folder: Path, document: Document) -> bool:
    try:
        return run_mark(json.loads((folder / RESULT_FILE).read_bytes())) == run_mark(document)
    except _UNREADABLE:
        return False


def holds_whole(folder: Path, document: Document) -> bool:
    """Whether it has every file of this very run, with the same case and verdict."""
    try:
        stored = json.loads((folder / RESULT_FILE).read_bytes())
        is_same = all(stored[key] == document[key] for key in ("case", "status", "reason", "notes"))
        return (
            is_same
            and run_mark(stored) == run_mark(document)
            and all((folder / n).is_file() for n in RUN_FILES)
        )
    except _UNREADABLE:
        return False


def _report_of(document: Document, folder: Path) -> list[str]:
    """The files of the folder's report, if that is of this very run."""
    with suppress(OSError):
        if (folder / PAGE_FILE).read_bytes().endswith(run_mark(document).encode()):
            return [PAGE_FILE, ELEMENTS_FILE, *RESULT_FOLDER.figures(folder)]
    return []


def result_changes(document: Document, folder: Path, inputs: Iterable[Path] = ()) -> Changes:
    """The result and its tables, in place of an earlier run and its report."""
    return RESULT_FOLDER.changes(folder, run_files(document), inputs, keep=_report_of(document, folder))


def write_result(document: Document, folder: Path, inputs: Iterable[Path] = ()) -> None:
    replace_files(result_changes(document, folder, inputs))
