"""``rdvopt sweep``."""

from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import CaseFile, Json, Out, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Method, PlannerName, Scheduler


def sweep(
    case: CaseFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=FROM:TO:STEP",
            help='As in "duration=3 d:9 d:12 h"; TO is included. Or KEY=A,B,C. Give two for a grid.',
        ),
    ],
    method: Method = PlannerName.iterate,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Vary a case key, or two, and plot the cost.

    Writes sweep.csv, sweep.png and a result for each point. The same command resumes an unfinished run.
    """
    from rdvopt.studies.axis import read_axis
    from rdvopt.studies.sweep import FIGURE_FILE, TABLE_FILE

    folder, ranges = out or default_folder(case), _ranges(vary)
    with studies.resumable(folder) as progress:
        rows = rdvopt.sweep(
            case,
            ranges,
            folder,
            overrides=parse_overrides(settings),
            method=method.value,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    units = {key: read_axis(key, text).unit for key, text in ranges.items()}
    if as_json:
        studies.print_json("sweep", method=method.value, units=units, rows=studies.row_documents(rows))
    else:
        headings = [*(f"{key}\n{unit or ' '}" for key, unit in units.items()), *studies.OUTCOME_HEADINGS]
        lines = [[*map(str, row.values.values()), *studies.outcome_texts(row)] for row in rows]
        studies.print_table(f"{case.stem}: sweep by {method.value}", headings, lines, labels=0)
    studies.finish(rows, [folder / TABLE_FILE, folder / FIGURE_FILE])


def _ranges(options: list[str]) -> dict[str, str]:
    ranges = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise rdvopt.InputError(f'--vary {option}: write KEY=FROM:TO:STEP, as in "duration=3 d:9 d:12 h"')
        if key in ranges:
            raise rdvopt.InputError(f"--vary names {key} twice; a grid needs two different keys")
        ranges[key] = text
    return ranges
