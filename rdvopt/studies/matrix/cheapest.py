"""The cheapest pairs of a matrix, their table, and flying them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from rdvopt.files.orbit_files.catalogue import identity
from rdvopt.files.plain.atomic import Changes
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.orbits.arrays import Array
from rdvopt.planning.plan import Progress
from rdvopt.studies.cases import Job, StudyFiles, run_cases
from rdvopt.studies.folder import distinct_names
from rdvopt.studies.matrix.blocks import Block, Sheet
from rdvopt.studies.matrix.pairs import Pairs
from rdvopt.studies.row import OUTCOME_COLUMNS, PLAN_COLUMNS, Row, cells_of, folder_cell
from rdvopt.studies.workers.choice import Workers

CHEAPEST_FILE, FLOWN_FOLDER = "cheapest.csv", "flown"
#: Writes the table, with the changes to the flown pairs' folders. With None for those it is not yet whole, and
#: must not replace an earlier matrix's.
Publish: TypeAlias = Callable[[str, Changes | None], None]


@dataclass(frozen=True)
class Leg:
    """A pair of a matrix and its estimate. ``flown`` is what ``iterate`` made of it, if it was asked to."""

    origin: str
    target: str
    dv_mps: float
    duration_s: float
    origin_name: str | None
    target_name: str | None
    flown: Row | None = None


class FoundPair(NamedTuple):
    """The two ends are places in the snapshot."""

    dv_mps: float
    origin: int
    target: int
    sheet: Sheet


def find_cheapest(
    pairs: Pairs, blocks: Iterable[tuple[Block, Array]], count: int
) -> tuple[list[FoundPair], int]:
    """The cheapest pairs, equal ones in the matrix's order; and how many pairs have a cost at all."""
    best: list[FoundPair] = []
    in_range = 0
    for block, costs_mps in blocks:
        rows, columns = np.nonzero(np.isfinite(costs_mps))
        known_mps = costs_mps[rows, columns]
        in_range += len(known_mps)
        origins, targets = pairs.origins[block.rows][rows], pairs.targets[columns]
        for at in np.argsort(known_mps, kind="stable")[:count]:
            best.append(FoundPair(float(known_mps[at]), int(origins[at]), int(targets[at]), block.sheet))
        best = sorted(best, key=lambda found: found.dv_mps)[:count]
    return best, in_range


def cheapest_legs(
    pairs: Pairs,
    best: Sequence[FoundPair],
    workers: Workers | None,
    folder: Path | None,
    publish: Publish,
    progress: Progress,
) -> list[Leg]:
    """The pairs as legs. Given workers, each is flown with ``iterate``. ``publish`` gets the table as it grows."""
    legs = [_leg(pairs, found) for found in best]
    if workers is None:
        publish(_table(legs, with_flights=False), {})
        return legs
    names = distinct_names(
        f"{leg.origin}_{leg.target}_{found.sheet.duration.replace(' ', '')}"
        for leg, found in zip(legs, best, strict=True)
    )
    jobs = [
        Job(Row(name, {}), partial(pairs.case, found.origin, found.target, found.sheet.duration))
        for name, found in zip(names, best, strict=True)
    ]

    def with_rows(rows: list[Row]) -> list[Leg]:
        by_name = {row.case: row for row in rows}
        return [replace(leg, flown=by_name.get(name)) for leg, name in zip(legs, names, strict=True)]

    def write_table(rows: list[Row], along: Changes | None = None) -> None:
        publish(_table(with_rows(rows), with_flights=True), along)

    flown_folder = None if folder is None else folder / FLOWN_FOLDER
    return with_rows(
        run_cases(jobs, "iterate", workers, flown_folder, StudyFiles(write_table, write_table), progress)
    )


def _leg(pairs: Pairs, found: FoundPair) -> Leg:
    origin, target = pairs.entries((found.origin, found.target))
    duration_s = found.sheet.terms.duration_s
    return Leg(identity(origin), identity(target), found.dv_mps, duration_s, origin.name, target.name)


def leg_cells(leg: Leg, with_flight: bool) -> dict[str, Cell]:
    """A leg by the columns of ``cheapest.csv``."""
    cells: dict[str, Cell] = {
        "from": leg.origin,
        "to": leg.target,
        "dv_mps": leg.dv_mps,
        "duration_s": leg.duration_s,
        "from_name": leg.origin_name,
        "to_name": leg.target_name,
    }
    if with_flight:
        cells |= dict.fromkeys((*OUTCOME_COLUMNS, "folder", *PLAN_COLUMNS)) | cells
    if with_flight and (row := leg.flown):
        columns = [name for name in (*OUTCOME_COLUMNS, *PLAN_COLUMNS) if cells[name] is None]
        cells.update(zip(columns, cells_of(row, columns), strict=True))
        cells["folder"] = folder_cell(row)
    return cells


def _table(legs: list[Leg], with_flights: bool) -> str:
    header = list(leg_cells(Leg("", "", 0.0, 0.0, None, None), with_flights))
    return csv_text(header, (leg_cells(leg, with_flights).values() for leg in legs))
