"""``rdvopt mission``, and what ``report`` and ``replan`` do with its folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import Json, OutOfFile, Set, default_folder, parse_overrides
from rdvopt.cli.terminal import NO_PLAN, progress_display, say, say_notes

if TYPE_CHECKING:
    from rdvopt.studies.mission.replan import RestOfMission


def mission(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A mission file; `rdvopt example resupply` prints one.", show_default=False
        ),
    ],
    out: OutOfFile = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Plan a mission's phases one after another, and draw up its budget.

    Writes mission.json, budget.csv, impulses.csv, mission.html and a result for each phase. Run again, it plans only
    the phases that have changed.
    """
    folder, overrides = out or default_folder(file), parse_overrides(settings)
    with studies.resumable(folder) as progress:
        found = rdvopt.mission(file, folder, overrides=overrides, progress=progress)
    show_mission(found, folder, as_json)


def refuse_for_mission(source: Path, options: dict[str, object]) -> None:
    for option in (option for option, value in options.items() if value):
        remedy = "plan the mission again with it" if option == "--set" else "give it the folder of one phase"
        raise rdvopt.InputError(f"{source} is a mission, which {option} does not take here; {remedy}")


def replan_mission(ahead: "RestOfMission", source: Path, out: Path, as_json: bool) -> None:
    from rdvopt.studies.mission.folder import MISSION_FILE, MISSION_FOLDER

    MISSION_FOLDER.check(out, [source / MISSION_FILE, *ahead.inputs])
    with progress_display() as progress:
        found = ahead.planned(progress)
        progress("Drawing and writing", 0.0)
        found.save(out)
    show_mission(found, out, as_json, with_burns=True)


def report_mission(
    source: Path,
    out: Path | None,
    oem: Path | None,
    step_s: float | None,
    as_json: bool,
    others: dict[str, object],
) -> None:
    """``others`` are the options of ``report`` that a mission cannot take, by name."""
    from rdvopt.files.plain.output import check_messages
    from rdvopt.studies.folder import holding
    from rdvopt.studies.mission.folder import MISSION_FILE, MISSION_FOLDER

    refuse_for_mission(source, others)
    folder = out or (source.parent if source.name == MISSION_FILE else source)
    with progress_display("Flying the phases") as progress:
        found = rdvopt.load_mission(source)
        MISSION_FOLDER.check(folder, ())
        check_messages([oem] if oem else [])
        found = found.as_flown()
        messages = (
            {oem: found.oem_lines(step_s)} if oem and found.phases[0].has_burns and found.flights else {}
        )
        progress("Drawing and writing", 0.0)
        with holding(folder):
            found.save(folder, messages)
    if oem:
        say(f"Wrote {oem}" if messages else f"Did not write {oem}: there is no flight.")
    show_mission(found, folder, as_json, with_burns=True)


def show_mission(found: "rdvopt.Mission", folder: Path, as_json: bool, with_burns: bool = False) -> None:
    """Print it, say what was written, and exit with status 3 if a phase has no plan."""
    from rdvopt.reports.printing import print_summary
    from rdvopt.results.document import json_text
    from rdvopt.studies.mission import tables
    from rdvopt.studies.mission.folder import PAGE_FILE

    say_notes(found.notes)
    if as_json:
        sys.stdout.write(json_text(found.to_dict()))
        for caution in found.cautions:
            say(f"CAUTION: {caution}")
    else:
        shown = [
            *[tables.burns_table(found), tables.gates_table(found)] * with_burns,
            tables.budget_table(found),
        ]
        title, facts = f"{found.name}: {found.command}", tables.outcome(found)
        print_summary(title, shown, facts, found.cautions, found.verdict, found.converged)
    sys.stdout.flush()
    if found.resumed:
        say(f"Kept {found.resumed:,} plan{'s' * (found.resumed > 1)} from an earlier run.")
    say(f"Wrote {folder}; its page is {folder / PAGE_FILE}")
    if not found.converged:
        say(found.verdict)
        raise typer.Exit(NO_PLAN)
