"""The folder of one run: ``result.json`` and the tables beside it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rdvopt.files.plain.atomic import remove, write_text
from rdvopt.files.plain.csv_writer import Cell, write_csv
from rdvopt.planning.plan import Deviation
from rdvopt.results.burn_table import write_impulses
from rdvopt.results.document import Document, json_text, shown_key

RESULT_FILE = "result.json"
PAGE_FILE = "report.html"
ELEMENTS_FILE = "elements.csv"
FIGURES = ("burns", "convergence", "elements", "eccentricity", "primer")
REPORT_FILES = (PAGE_FILE, ELEMENTS_FILE, *(f"{name}.png" for name in FIGURES))


def _write_deviations(document: Document, path: Path) -> None:
    keys = [*map(shown_key, Deviation._fields), "miss_m", "miss_mps"]
    rows = ([number, *map(flight.get, keys)] for number, flight in enumerate(document["iterations"]))
    write_csv(path, ["iteration", *keys], rows)


def _write_impulse_history(document: Document, path: Path) -> None:
    most = max((len(flight["impulses"]) for flight in document["iterations"]), default=0)

    def rows() -> Iterator[list[Cell]]:
        for number, flight in enumerate(document["iterations"]):
            cells = [burn[key] for burn in flight["impulses"] for key in ("t_s", "dv_mps")]
            yield [number, *cells, *[None] * (2 * most - len(cells)), flight["total_dv_mps"]]

    columns = [name for burn in range(1, most + 1) for name in (f"t{burn}_s", f"dv{burn}_mps")]
    write_csv(path, ["iteration", *columns, "total_dv_mps"], rows())


_TABLES: dict[str, Callable[[Document, Path], None]] = {
    "impulses.csv": write_impulses,
    "deviations.csv": _write_deviations,
    "impulse_history.csv": _write_impulse_history,
}


OWN_FILES = (RESULT_FILE, *_TABLES, *REPORT_FILES)


def write_result(document: Document, folder: Path) -> None:
    """Write the result and its tables, and delete what an earlier run and its report left.

    ``result.json`` goes first and comes back last, so a folder that has one is whole and of one run.
    """
    text = json_text(document)
    if (folder / RESULT_FILE).is_file():
        for name in (RESULT_FILE, *REPORT_FILES):
            remove(folder / name)
    for name, write in _TABLES.items():
        write(document, folder / name)
    write_text(folder / RESULT_FILE, text)


def restore_tables(document: Document, folder: Path) -> None:
    """Write the tables that a result's folder lacks. One that is there may have been edited, and is kept."""
    for name, write in _TABLES.items():
        if not (folder / name).exists():
            write(document, folder / name)
