"""``rdvopt batch``."""

from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import Json, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Method, Scheduler
from rdvopt.cli.terminal import say_notes


def batch(
    cases: Annotated[
        list[Path],
        # A file that cannot be read is a row with its error, like any other broken case.
        typer.Argument(metavar="CASE...", help="Case files.", show_default=False, readable=False),
    ],
    table: Annotated[
        Path | None,
        typer.Option(
            "--table",
            "--overrides",
            metavar="CSV",
            help="Changes to one base case: a column a dotted key, a row a transfer.",
        ),
    ] = None,
    method: Method = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where to write.  [default: results; with --table, results/<case file's stem>]",
        ),
    ] = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Solve many cases, or one with a table of changes.

    Writes summary.csv and a result folder for each. A case that is broken or fails becomes a row with its
    error, and the rest go on. The same command resumes an unfinished run.
    """
    from rdvopt.studies.batch import SUMMARY_FILE
    from rdvopt.studies.cases import method_for

    single = default_folder(cases[0])
    folder = out or (single if table else single.parent)
    planner = method_for(method and method.value, cases[0], parse_overrides(settings))
    with studies.resumable(folder) as progress:
        rows = rdvopt.batch(
            cases,
            folder,
            table=table,
            overrides=parse_overrides(settings),
            method=planner,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        studies.print_json("batch", method=planner, rows=studies.row_documents(rows))
    else:
        studies.print_rows(f"Batch by {planner}", {"Case": [row.case for row in rows]}, rows, labels=1)
    if not table:
        named = zip(cases, rows, strict=True)
        say_notes(f"{path} is the case {row.case}." for path, row in named if row.case != path.stem)
    studies.finish(rows, [folder / SUMMARY_FILE])
