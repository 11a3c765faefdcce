"""``tour``: read the file, plan, and write the folder."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case.objects import plain_data
from rdvopt.case.tour_file import load_tour
from rdvopt.errors import InputError
from rdvopt.files.plain.quantities import parse_number, parse_quantity
from rdvopt.files.plain.text import shown
from rdvopt.planning.plan import Progress, silent
from rdvopt.studies.flight_folder import WORK_FOLDER
from rdvopt.studies.folder import clear_partials, holding
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.tour.checks import impossible
from rdvopt.studies.tour.flights import LegFlights
from rdvopt.studies.tour.folder import TOUR_FOLDER, write_tour
from rdvopt.studies.tour.orders import effort_of
from rdvopt.studies.tour.outcome import Tour
from rdvopt.studies.tour.plan import plan_tour
from rdvopt.studies.tour.search.chains import Effort
from rdvopt.studies.tour.setting import Setting, setting_of
from rdvopt.studies.tour.work import Work
from rdvopt.studies.workers.choice import open_workers

_CUT_SHORT = (
    "The time limit cut the search short, so another run may give another tour, and more time a cheaper one."
)


def tour(
    file: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: Any = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Tour:
    """Choose objects, their order and their dates, and plan every leg with ``optimize``.

    ``file`` is a tour file, or a mapping with its keys. ``time_limit`` is the search's, in seconds or as ``"20 min"``.
    With ``out``, the tour is written there, and a later call resumes.
    """
    start_s, limit_s = time.monotonic(), _limit_s(time_limit)
    if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number, 0 or more")
    progress("Reading the objects", 0.0)
    setting = setting_of(load_tour(file, overrides))
    folder = None if out is None else Path(out)
    if folder is not None:
        TOUR_FOLDER.check(folder, setting.inputs)
    name, epoch, document = setting.file.name, setting.file.epoch, setting.file.document
    found = Tour(
        name, epoch, setting.rules, (), impossible(setting), setting.skipped, setting.notes, document
    )
    with open_workers(jobs, scheduler, progress) as workers, holding(folder):
        if found.reason is None:
            kept = None if folder is None else folder / WORK_FOLDER
            if kept is not None:
                clear_partials(kept)
            work = Work(setting.digest(), Store(kept), workers, progress)
            effort = effort_of(setting, int(seed))._replace(limit_s=limit_s, end_s=start_s + limit_s)
            found = _planned(found, setting, effort, work, LegFlights(setting, work, kept))
        if folder is not None:
            write_tour(found, setting, folder, progress)
    return found


def _limit_s(time_limit: Any) -> float:
    if time_limit is None:
        return math.inf
    given = time_limit if isinstance(time_limit, Real) else plain_data(time_limit)
    for read in (parse_number, lambda text: parse_quantity(text, "s")):
        try:
            if (limit_s := read(given)) > 0.0:
                return float(limit_s)
        except InputError:
            continue
    raise InputError(
        f'the time limit is {shown(given)}; give more than zero seconds, or a time such as "20 min"'
    )


def _planned(blank: Tour, setting: Setting, effort: Effort, work: Work, flights: LegFlights) -> Tour:
    chasers, broken, whole = plan_tour(setting, effort, work, flights)
    legs = [leg for chaser in chasers for leg in chaser.legs]
    of_legs = [f"{leg.folder}: {note}" for leg in legs for note in leg.result.notes if "Warning" in note]
    return replace(
        blank,
        chasers=chasers,
        reason=broken[0] if broken else None,
        notes=tuple(dict.fromkeys([*blank.notes, *([] if whole else [_CUT_SHORT]), *of_legs])),
        search={
            "seed": effort.seed,
            "rounds": effort.rounds,
            "chains": effort.chains,
            "cut_short": not whole,
        },
        resumed=work.resumed + flights.kept.resumed,
    )
