"""Opening a mission's folder."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeGuard

import numpy as np

from rdvopt.case import case_from_mapping
from rdvopt.case.handover import Handover, Load
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.results.document import FORMAT, Document
from rdvopt.results.folder import RESULT_FILE
from rdvopt.results.reader import load_result, read_document
from rdvopt.studies.mission.folder import MISSION_FILE, Mission
from rdvopt.studies.mission.phase import Phase

MissionLike: TypeAlias = Mission | str | PathLike[str]

# A phase begins at an epoch that was written to a nanosecond, and the mission's is written to a microsecond.
_ROUNDING_S = 1e-5


def is_mission(given: object) -> TypeGuard[MissionLike]:
    """Whether this is a mission, its folder or its ``mission.json``."""
    if not isinstance(given, str | PathLike):
        return isinstance(given, Mission)
    path = Path(given)
    return path.name == MISSION_FILE or (
        (path / MISSION_FILE).is_file() and not (path / RESULT_FILE).exists()
    )


def load_mission(path: str | PathLike[str]) -> Mission:
    """Read a ``mission.json``, or the folder that holds one, with the results of its phases."""
    path = Path(path)
    if path.is_dir() and not (path := path / MISSION_FILE).exists():
        raise InputError(f"{path.parent} has no {MISSION_FILE}; give the folder that `rdvopt mission` wrote")
    document = read_document(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT or "phases" not in document:
        raise InputError(f"{path} is not a mission that this rdvopt can read")
    try:
        phases = [_phase(keys, path.parent) for keys in document["phases"]]
        found = Mission(
            str(document["name"]),
            next(
                (each.result.case.problem.epoch for each in phases if each.result),
                parse_epoch(document["epoch"]),
            ),
            tuple(phases),
            tuple(document["unplanned"]),
            (float(document["margins"]["dv"]), float(document["margins"]["residuals"])),
            document["dry_mass_kg"],
            document["mass_found"],
            tuple(document["notes"]),
            document["file"],
            document["command"],
        )
        found = replace(found, phases=_joined(found, document["phases"]))
        found.to_dict()
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}); run the mission again"
        ) from None
    return found


def sound_mission(given: MissionLike, command: str) -> Mission:
    """One whose phases were all flown and arrived, and still do."""
    mission, label = (given, "the mission") if isinstance(given, Mission) else (load_mission(given), given)
    if not (mission := mission.as_flown()).converged:
        raise InputError(f"{command} needs a mission that converged, and {label} says: {mission.verdict}")
    return mission


def _phase(keys: Document, folder: Path) -> Phase:
    return Phase(
        **{key: keys[key] for key in ("name", "kind", "start_s", "end_s", "reason", "folder")},
        **{key: keys[key] for key in ("closest_approach_m", "mass_after_kg")},
        start=Handover(**keys["handed"]),
        margin=keys["budget"]["margin"],
        load=keys["load"] and Load(**keys["load"]),
        result=keys["folder"] and load_result(folder / keys["folder"]),
        watch=keys["watch"] and case_from_mapping(keys["watch"]),
    )


def _joined(found: Mission, stored: list[Document]) -> tuple[Phase, ...]:
    """A phase whose folder was edited, or planned again by itself, may no longer be one of this flight."""
    phases, last = [], None
    for phase, keys in zip(found.phases, stored, strict=True):
        if phase.converged and (result := phase.result):
            problem, reason = result.case.problem, result.reason
            times_s = (
                problem.epoch - found.epoch - phase.start_s,
                phase.end_s - phase.start_s - problem.duration_s,
            )
            is_joined = last is None or np.array_equal(last, problem.chaser.state)
            if not is_joined or max(map(abs, times_s)) > _ROUNDING_S or result.total_dv_mps != keys["dv_mps"]:
                reason = (
                    reason or f"{phase.folder} is no longer the result that the mission wrote: run it again"
                )
            phase = replace(phase.failed(reason), mass_after_kg=None) if reason else phase
        last = phase.result.plan.chaser_final if phase.result else last
        phases.append(phase)
    return tuple(phases)
