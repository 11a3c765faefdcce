"""``rdvopt report``."""

from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli.options import Json, Set, default_folder
from rdvopt.cli.solving import finish, print_json, solve
from rdvopt.cli.terminal import NO_PLAN, progress_display, say, say_notes


def report(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT", help="A result folder, a result.json, or a case file.", show_default=False
        ),
    ],
    oem: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the flight as a CCSDS OEM.")] = None,
    opm: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the initial state and the burns as a CCSDS OPM."),
    ] = None,
    oem_step: Annotated[
        float, typer.Option(metavar="SECONDS", help="The most time between the states of the OEM.")
    ] = 60.0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: the result's folder]")
    ] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Make tables, figures and a page from a result.

    Given a case file, it runs `iterate` first.
    """
    from rdvopt.reports.console import print_report
    from rdvopt.reports.folder import write_report
    from rdvopt.results.folder import RESULT_FILE
    from rdvopt.results.oem import check_step
    from rdvopt.results.opm import opm_notes
    from rdvopt.results.reader import is_result
    from rdvopt.results.reflight import fly_again

    check_step(oem_step)
    stored = is_result(source)
    file = source / RESULT_FILE if source.is_dir() else source
    folder = out or (file.parent if file.name == RESULT_FILE else default_folder(file))
    _check_messages(file, folder, oem, opm)
    if stored:
        result = _stored(source, file, folder, settings)
    else:
        result = solve("iterate", rdvopt.iterate, source, settings, folder)
    with progress_display() as progress:
        reflight = fly_again(result, progress)
        progress("Drawing", 0.0)
        written = [write_report(reflight, folder)]
        if oem and reflight.history:
            progress("Writing the OEM", 0.0)
            result.write_oem(oem, oem_step)
            written.append(oem)
        if opm and reflight.history:
            result.write_opm(opm)
            written.append(opm)
    say_notes(reflight.warnings)
    say_notes(opm_notes(result.case, bool(result.plan.burns)) if opm in written else ())
    if as_json:
        print_json(reflight.result)
    elif result.status != "no plan":
        print_report(reflight)
    missing = [str(path) for path in (oem, opm) if path and path not in written]
    if missing:
        say(f"Did not write {' or '.join(missing)}: there is no flight. A file of that name is an older one.")
    finish(reflight.result, ", ".join(map(str, written)))
    if missing:
        raise typer.Exit(NO_PLAN)


def _check_messages(source: Path, folder: Path, oem: Path | None, opm: Path | None) -> None:
    """Refuse, before any work, a CCSDS file that cannot be written or would take another file's place."""
    from rdvopt.files.plain.atomic import check_file
    from rdvopt.results.folder import OWN_FILES

    taken = {source.resolve(), folder.resolve(), *((folder / name).resolve() for name in OWN_FILES)}
    for path in filter(None, (oem, opm)):
        check_file(path)
        if path.resolve() in taken:
            raise rdvopt.InputError(f"cannot write to {path}: this command already reads or writes that file")
        taken.add(path.resolve())


def _stored(source: Path, file: Path, folder: Path, settings: list[str] | None) -> "rdvopt.Result":
    """A stored result. The folder for its report is made to hold that result and its tables."""
    from rdvopt.files.plain.atomic import check_folder
    from rdvopt.results.folder import RESULT_FILE, restore_tables

    if settings:
        raise rdvopt.InputError(
            f"--set changes a case, and {source} is a result; plan the case again with it"
        )
    result = rdvopt.load_result(source)
    check_folder(folder)
    if (folder / RESULT_FILE).resolve() == file.resolve():
        restore_tables(result.to_dict(), folder)
    else:
        result.save(folder)
    say_notes(result.notes)
    return result
