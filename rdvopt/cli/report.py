"""``rdvopt report``."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rdvopt
from rdvopt.cli.mission import report_mission
from rdvopt.cli.options import Json, Set, default_folder, parse_overrides
from rdvopt.cli.solving import finish, print_json, say_result_notes, solve
from rdvopt.cli.terminal import NO_PLAN, progress_display, say, say_notes

if TYPE_CHECKING:
    from rdvopt.files.plain.atomic import Content


def report(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT",
            help="A result's or a mission's folder, its JSON file, or a case file.",
            show_default=False,
        ),
    ],
    oem: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the flight as a CCSDS OEM.")] = None,
    opm: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the initial state and the burns as a CCSDS OPM."),
    ] = None,
    ocm: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the flight, the craft and the burns as a CCSDS OCM."),
    ] = None,
    oem_step: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The most time between the states of an OEM or OCM.  [default: 15 to 60, as the gravity field needs]",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: the result's folder]")
    ] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Make tables, figures and a page from a result.

    Given a case file, it runs `iterate` first; or `optimize`, for a goal, or if four burns cannot keep to the
    case's engine or limits.
    """
    from rdvopt.files.plain.output import check_messages
    from rdvopt.reports.console import print_report
    from rdvopt.reports.folder import write_report
    from rdvopt.results.folder import (
        LATER_FIGURES,
        RESULT_FILE,
        RESULT_FOLDER,
        RUN_FILES,
        holds_run,
        result_file,
    )
    from rdvopt.results.opm import opm_notes, opm_text
    from rdvopt.results.reader import is_result
    from rdvopt.results.reflight import fly_again
    from rdvopt.results.segments import checked_step_s
    from rdvopt.studies.mission.reader import is_mission

    if is_mission(source):
        report_mission(source, out, oem, oem_step, as_json, {"--set": settings, "--opm": opm, "--ocm": ocm})
        return
    file = result_file(source)
    folder = out or (file.parent if file.name == RESULT_FILE else default_folder(file))
    stored = _stored(source, settings) if is_result(source) else None
    case = stored.case if stored else rdvopt.load_case(source, parse_overrides(settings))
    step_s = checked_step_s(case.problem, oem_step)
    inputs, asked = (file, *case.inputs), [path for path in (oem, opm, ocm) if path]
    check_messages(asked, inputs, [folder, *(folder / name for name in RESULT_FOLDER.files)])
    keep = RUN_FILES if stored and holds_run(folder, stored.to_dict()) else ()
    RESULT_FOLDER.check(folder, inputs, keep, also=LATER_FIGURES)
    if stored:
        say_result_notes(stored)
    result = stored or _planned(case)
    with progress_display() as progress:
        reflight = fly_again(result, progress)
        result, messages = reflight.result, dict[Path, "Content"]()
        for kind, path in (("OEM", oem), ("OCM", ocm)):
            if path and reflight.history:
                messages[path] = result.message(kind, step_s)
        if opm and reflight.history:
            messages[opm] = opm_text(result.heading, case, result.flights[0].initial, result.to_dict())
        progress("Drawing and writing", 0.0)
        page = write_report(reflight, folder, with_run=True, messages=messages)
    say_notes(reflight.warnings)
    say_notes(opm_notes(case, bool(result.plan.burns)) if opm in messages else ())
    if as_json:
        print_json(result)
    elif result.status != "no plan":
        print_report(reflight)
    missing = [str(path) for path in asked if path not in messages]
    if missing:
        say(f"Did not write {' or '.join(missing)}: there is no flight. A file of that name is an older one.")
    finish(result, ", ".join(map(str, (page, *messages))))
    if missing:
        raise typer.Exit(NO_PLAN)


def _stored(source: Path, settings: list[str] | None) -> "rdvopt.Result":
    if settings:
        raise rdvopt.InputError(
            f"--set changes a case, and {source} is a result; plan the case again with it"
        )
    return rdvopt.load_result(source)


def _planned(case: "rdvopt.Case") -> "rdvopt.Result":
    """Four burns where they serve. They heed the floor, but are not chosen for an engine or any other limit."""
    from rdvopt.planning.problem import Limits

    if case.problem.goal or case.problem.shortest_s is not None:
        return solve("optimize", rdvopt.optimize, case)
    limits = replace(case.problem.limits, min_altitude_m=Limits.min_altitude_m)
    if case.problem.engine is None and limits == Limits():
        return solve("iterate", rdvopt.iterate, case)
    say_notes(case.notes)
    # `optimize` raises an input error again, unless only four burns are at fault.
    with suppress(rdvopt.InputError, rdvopt.NoPlanError):
        with progress_display() as progress:
            result = rdvopt.iterate(case, progress=progress)
        if result.converged:
            say_result_notes(result, case.notes)
            return result
    say_notes(["`iterate` has no plan for this engine and these limits, so `optimize` plans the case."])
    return solve("optimize", rdvopt.optimize, case, said=case.notes)
