"""``rdvopt windows``."""

import re
import sys
from dataclasses import replace
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import CaseFile, Json, Out, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Scheduler


def windows(
    case: CaseFile,
    days: Annotated[
        float, typer.Option("--days", metavar="N", help="Search the N days from the case's epoch.")
    ],
    allowance: Annotated[
        str, typer.Option(metavar="DV", help="How much more than the best a lift-off in the window may cost.")
    ] = "5 m/s",
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Find the launch windows of a case whose chaser starts on the pad.

    Writes windows.json, windows.csv, windows.png and a result for the best lift-off of each. The same command
    resumes an unfinished run.
    """
    from rdvopt.studies.windows.folder import DOCUMENT_FILE

    folder, overrides = out or default_folder(case), parse_overrides(settings)
    with studies.resumable(folder) as progress:
        found = rdvopt.windows(
            case,
            days,
            folder,
            allowance=allowance,
            overrides=overrides,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        sys.stdout.write((folder / DOCUMENT_FILE).read_text(encoding="utf-8"))
    elif found:
        studies.print_rows(
            f"{case.stem}: launch windows", _columns(found), [one.row for one in found], 2, False
        )
    # A note that differs only in its figures, such as the age of a TLE, is given for the last day.
    notes = {re.sub(r"[-\d.]+", "", note): note for one in found for note in one.row.notes}
    studies.finish([replace(one.row, notes=tuple(notes.values())) for one in found], [folder])
    if not found:
        raise rdvopt.NoPlanError(f"the site does not come round to the plane in those {days:g} d")


def _columns(found: "list[rdvopt.LaunchWindow]") -> dict[str, list[str]]:
    columns = {
        "Best lift-off\nUTC": [one.best[:19] for one in found],
        "Heading": [one.heading for one in found],
        "Open": [(one.open or "")[11:19] for one in found],
        "Close": [(one.close or "")[11:19] for one in found],
        "Phase\ndeg": ["" if one.phase_deg is None else f"{one.phase_deg:.0f}" for one in found],
    }
    return {heading: cells for heading, cells in columns.items() if any(cells)}
