"""The files that a report adds to a result's folder."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import csv_text
from rdvopt.reports.figures import draw_figures
from rdvopt.reports.page import render_page
from rdvopt.reports.templates import picture_files
from rdvopt.results.folder import (
    ELEMENTS_FILE,
    PAGE_FILE,
    RESULT_FOLDER,
    RUN_FILES,
    holds_run,
    run_files,
    run_mark,
)
from rdvopt.results.history import History
from rdvopt.results.reflight import Reflight


def _elements_csv(history: History) -> str:
    columns = {"t_s": history.t_s}
    for craft, elements in zip(("chaser", "target"), history.crafts, strict=False):
        columns |= {
            f"{craft}_a_m": elements.a_m,
            f"{craft}_ex": elements.ex,
            f"{craft}_ey": elements.ey,
            f"{craft}_i_deg": np.degrees(elements.inc_rad),
            f"{craft}_raan_deg": np.degrees(elements.raan_rad),
            f"{craft}_u_deg": np.degrees(elements.u_rad),
        }
    return csv_text(list(columns), np.column_stack(list(columns.values())).tolist())


def write_report(
    reflight: Reflight, folder: Path, with_run: bool = False, messages: Mapping[Path, Content] | None = None
) -> Path:
    """Write the page, the figures and ``elements.csv`` over an earlier report; return the page's path.

    The result and its tables are written too in place of another run's, and ``with_run`` also where they are
    missing. Those of this run are kept, since they may have been edited.
    """
    result, document = reflight.result, reflight.result.to_dict()
    pictures = draw_figures(reflight)
    contents = picture_files(pictures)
    contents[PAGE_FILE] = render_page(reflight, pictures) + run_mark(document)
    if reflight.history:
        contents[ELEMENTS_FILE] = _elements_csv(reflight.history)
    keep: tuple[str, ...] = RUN_FILES
    if holds_run(folder, document):
        keep = tuple(name for name in RUN_FILES if (folder / name).exists() or not with_run)
    elif with_run or RESULT_FOLDER.is_in(folder):
        keep = ()
    contents |= {name: text for name, text in run_files(document).items() if name not in keep}
    RESULT_FOLDER.write(folder, contents, result.inputs, keep, messages)
    return folder / PAGE_FILE
