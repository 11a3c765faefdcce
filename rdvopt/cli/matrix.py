"""``rdvopt matrix``."""

from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import Json, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Scheduler
from rdvopt.cli.terminal import say, say_notes


def matrix(
    catalogue: Annotated[
        Path, typer.Argument(metavar="CATALOGUE", help="A TLE, OMM, OPM or OEM file.", show_default=False)
    ],
    epoch: Annotated[
        str, typer.Option("--epoch", metavar="EPOCH", help="The start of every transfer, in UTC.")
    ],
    duration: Annotated[
        list[str],
        typer.Option("--duration", metavar="TIME", help='As in "20 d", or FROM:TO:STEP. May be repeated.'),
    ],
    origins: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="OBJECT", help="Only from this number or name. May be repeated."),
    ] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option("--to", metavar="OBJECT", help="Only to this number or name. May be repeated."),
    ] = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many of the cheapest pairs to list.")] = 10,
    fly: Annotated[bool, typer.Option("--fly", help="Plan the listed pairs with `iterate`.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write.  [default: results/<catalogue's stem>]"),
    ] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Estimate the impulsive cost between all objects of a catalogue.

    Writes matrix.csv, with no figure where a pair is out of the method's range, and cheapest.csv. The same
    command resumes an unfinished run.
    """
    from rdvopt.studies.matrix.cheapest import CHEAPEST_FILE, leg_cells
    from rdvopt.studies.matrix.run import MATRIX_FILE

    folder = out or default_folder(catalogue)
    with studies.resumable(folder) as progress:
        found = rdvopt.matrix(
            catalogue,
            epoch,
            duration,
            folder,
            origins=origins or None,
            targets=targets or None,
            top=top,
            fly=fly,
            overrides=parse_overrides(settings),
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        keys = ("durations_s", "pairs", "in_range", "resumed", "skipped", "notes")
        cheapest = [leg_cells(leg, fly) for leg in found.cheapest]
        studies.print_json(
            "matrix", **{key: getattr(found, key) for key in keys}, impulsive=True, cheapest=cheapest
        )
    else:
        _print(found, fly)
    say_notes(f"Skipped {name}: {reason}." for name, reason in found.skipped.items())
    say_notes(found.notes)
    if found.resumed:
        say(f"Kept {found.resumed:,} of {found.pairs:,} pairs from an earlier run.")
    flown = [leg.flown for leg in found.cheapest if leg.flown]
    studies.finish(flown, [folder / MATRIX_FILE, folder / CHEAPEST_FILE])


def _print(found: "rdvopt.Matrix", fly: bool) -> None:
    from rdvopt.earth.epoch import DAY_S

    headings = ["From", "Name", "To", "Name", "Duration\nd", "Estimate\nm/s"]
    lines = [
        [
            *(leg.origin, leg.origin_name or "", leg.target, leg.target_name or ""),
            *(f"{leg.duration_s / DAY_S:g}", f"{leg.dv_mps:.3f}"),
            *(studies.outcome_texts(leg.flown) if leg.flown else ()),
        ]
        for leg in found.cheapest
    ]
    if lines:
        studies.print_table("The cheapest", [*headings, *(studies.OUTCOME_HEADINGS if fly else ())], lines, 4)
    beyond = found.pairs - found.in_range
    pairs = "1 pair" if found.pairs == 1 else f"{found.pairs:,} pairs"
    print(f"{pairs}: {found.in_range:,} estimated, {beyond:,} out of the method's range.")
    print("The estimates are for impulsive burns.")
