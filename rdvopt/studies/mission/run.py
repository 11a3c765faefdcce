"""``mission``: read the file, plan the phases, and write the folder."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case.mission_file import load_mission_file
from rdvopt.planning.plan import Progress, silent
from rdvopt.studies.flight_folder import WORK_FOLDER
from rdvopt.studies.folder import clear_partials, holding
from rdvopt.studies.kept import KeptPlans
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.mission.budget import with_tank_checked
from rdvopt.studies.mission.chain import plan_phases
from rdvopt.studies.mission.folder import MISSION_FOLDER, Mission
from rdvopt.studies.mission.outcome import with_folders
from rdvopt.studies.mission.phase import ghost_notes
from rdvopt.studies.mission.sharing import TimeShares


def mission(
    file: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Mission:
    """Plan a mission's phases with ``optimize``, each from where the last one ends, and draw up the budget.

    ``file`` is a mission file, or a mapping with its keys. With ``out``, the mission is written there, and a later
    call plans only the phases that have changed.
    """
    progress("Reading the mission", 0.0)
    given, folder = load_mission_file(file, overrides), None if out is None else Path(out)
    if folder is not None:
        MISSION_FOLDER.check(folder, given.inputs)
    with holding(folder):
        work = None if folder is None else folder / WORK_FOLDER
        if work is not None:
            clear_partials(work)
        kept = KeptPlans(work)
        phases = plan_phases(given, TimeShares(given, Store(work)), kept, progress)
        found = Mission(
            given.name,
            given.epoch,
            with_folders(with_tank_checked(phases, given.dry_kg)),
            tuple(stage.name for stage in given.stages[len(phases) :]),
            given.margins,
            given.dry_kg,
            given.is_sized,
            (*given.notes, *ghost_notes(phases)),
            given.document,
            inputs=given.inputs,
            resumed=kept.resumed,
        )
        if folder is not None:
            progress("Drawing and writing", 0.0)
            found.save(folder)
    return found
