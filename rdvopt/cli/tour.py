"""``rdvopt tour``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import Json, OutOfFile, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Scheduler
from rdvopt.cli.terminal import NO_PLAN, say, say_notes

_MOST_SKIPPED = 10


def tour(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A tour file; `rdvopt example tour` prints one.", show_default=False
        ),
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another search.")] = 0,
    time_limit: Annotated[
        str | None, typer.Option(metavar="TIME", help='End the search by then: seconds, or as in "20 min".')
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: OutOfFile = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Choose objects, their order and dates, and plan every leg.

    Writes tour.json, legs.csv, tour.html and a result for each leg. The same command resumes an unfinished run.
    """
    from rdvopt.results.document import json_text
    from rdvopt.studies.tour.folder import LEGS_FILE, PAGE_FILE, TOUR_FILE

    folder, overrides = out or default_folder(file), parse_overrides(settings)
    with studies.resumable(folder) as progress:
        found = rdvopt.tour(
            file,
            folder,
            overrides=overrides,
            seed=seed,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        sys.stdout.write(json_text(found.to_dict()))
    elif found.chasers:
        _print(found)
    sys.stdout.flush()
    say_notes(f"Left out {name}: {reason}." for name, reason in list(found.skipped.items())[:_MOST_SKIPPED])
    if len(found.skipped) > _MOST_SKIPPED:
        say(f"Note: Left out {len(found.skipped) - _MOST_SKIPPED:,} more, which {TOUR_FILE} lists.")
    say_notes(found.notes)
    if found.resumed:
        say(f"Kept {found.resumed:,} finished parts of the search and legs from an earlier run.")
    say(f"Wrote {', '.join(str(folder / name) for name in (TOUR_FILE, LEGS_FILE, PAGE_FILE))}")
    if not found.converged:
        say(found.verdict)
        raise typer.Exit(NO_PLAN)


def _print(found: "rdvopt.Tour") -> None:
    from rdvopt.reports.printing import print_summary
    from rdvopt.studies.tour import tables

    shown = [tables.visits_table(found, *numbered) for numbered in enumerate(found.chasers, 1)]
    every = [*shown, tables.chasers_table(found)]
    print_summary(f"{found.name}: tour", every, tables.outcome(found), (), found.verdict, found.converged)
