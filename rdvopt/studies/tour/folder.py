"""A tour's folder: ``tour.json``, the table of legs, the page, and a result for each leg."""

from collections.abc import Iterator
from pathlib import Path

from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.files.plain.output import FileSet
from rdvopt.planning.plan import Progress
from rdvopt.results.document import json_text
from rdvopt.studies.flight_folder import FlightFolder
from rdvopt.studies.tour.outcome import LEGS_FOLDER, Tour
from rdvopt.studies.tour.setting import Setting

TOUR_FILE, LEGS_FILE, PAGE_FILE = "tour.json", "legs.csv", "tour.html"
_COLUMNS = (
    "chaser,leg,from,to,from_name,to_name,depart,arrive,depart_s,arrive_s,duration_s,dv_mps,burns,mass_kg,"
    "propellant_kg,miss_m,converged,error,folder"
)
TOUR_FOLDER = FlightFolder(
    FileSet(
        {
            TOUR_FILE: marks.is_document,
            LEGS_FILE: marks.table_headed(_COLUMNS),
            PAGE_FILE: marks.is_page,
            "timeline.png": marks.is_figure,
            "nodes.png": marks.is_figure,
        }
    ),
    LEGS_FOLDER,
    r"\d+-\d\d+",
)


def _rows(tour: Tour) -> Iterator[list[Cell]]:
    for number, chaser in enumerate(tour.chasers, 1):
        names = {visit.object: visit.name for visit in chaser.visits}
        for place, leg in enumerate(chaser.legs, 1):
            result, times_s = leg.result, (leg.depart_s, leg.arrive_s)
            yield [
                *(number, place, leg.origin, leg.target, names.get(leg.origin or ""), names[leg.target]),
                *map(tour.epoch_at, times_s),
                *(*times_s, leg.arrive_s - leg.depart_s),
                *(leg.dv_mps, len(result.plan.burns), result.case.chaser.mass_kg, result.propellant_kg),
                *(result.miss_m, result.converged, result.reason, leg.folder),
            ]


def write_tour(tour: Tour, setting: Setting, folder: Path, progress: Progress) -> None:
    """The tour and all its legs, in one step, in place of an earlier tour and all of its legs."""
    from rdvopt.studies.tour.page import page_and_figures

    progress("Drawing the tour", 0.0)
    contents: dict[str, Content] = {
        TOUR_FILE: json_text(tour.to_dict()),
        LEGS_FILE: csv_text(_COLUMNS.split(","), _rows(tour)),
        **page_and_figures(tour, setting),
    }
    TOUR_FOLDER.write(folder, contents, {leg.folder: leg.result for leg in tour.legs}, setting.inputs)
