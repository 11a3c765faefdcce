"""The files that a report adds to a result's folder."""

from pathlib import Path

import numpy as np

from rdvopt.files.plain.atomic import remove, write_bytes, write_text
from rdvopt.files.plain.csv_writer import write_csv
from rdvopt.reports.figures import draw_figures
from rdvopt.reports.page import render_page
from rdvopt.results.folder import ELEMENTS_FILE, PAGE_FILE, REPORT_FILES
from rdvopt.results.reflight import History, Reflight


def _write_elements(history: History, path: Path) -> None:
    columns = {"t_s": history.t_s}
    for craft, elements in (("chaser", history.chaser), ("target", history.target)):
        columns |= {
            f"{craft}_a_m": elements.a_m,
            f"{craft}_ex": elements.ex,
            f"{craft}_ey": elements.ey,
            f"{craft}_i_deg": np.degrees(elements.inc_rad),
            f"{craft}_raan_deg": np.degrees(elements.raan_rad),
            f"{craft}_u_deg": np.degrees(elements.u_rad),
        }
    write_csv(path, list(columns), np.column_stack(list(columns.values())).tolist())


def write_report(reflight: Reflight, folder: Path) -> Path:
    """Write the page, the figures and ``elements.csv`` over an earlier report; return the page's path."""
    pictures = draw_figures(reflight)
    page = render_page(reflight, pictures)
    if (folder / PAGE_FILE).is_file():
        for name in REPORT_FILES:
            remove(folder / name)
    for picture in pictures:
        write_bytes(folder / f"{picture.name}.png", picture.png)
    if reflight.history:
        _write_elements(reflight.history, folder / ELEMENTS_FILE)
    write_text(folder / PAGE_FILE, page)
    return folder / PAGE_FILE
