"""``rdvopt sweep``."""

from typing import Annotated

import typer

import rdvopt
from rdvopt.cli import studies
from rdvopt.cli.options import CaseFile, Json, Out, Set, default_folder, parse_overrides
from rdvopt.cli.studies import Jobs, Method, Scheduler


def sweep(
    case: CaseFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=FROM:TO:STEP",
            help='As in "duration=3 d:9 d:12 h"; TO is included. Or KEY=A,B,C. Give two for a grid.',
        ),
    ],
    method: Method = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Vary a case key, or two, and plot the cost.

    Writes sweep.csv, sweep.png and a result for each point. The same command resumes an unfinished run.
    """
    from rdvopt.reports.text import printable
    from rdvopt.studies.axis import read_axis
    from rdvopt.studies.cases import method_for
    from rdvopt.studies.row import cheapest_row
    from rdvopt.studies.sweep import FIGURE_FILE, TABLE_FILE

    folder, ranges = out or default_folder(case), _ranges(vary)
    planner = method_for(method and method.value, case, parse_overrides(settings))
    with studies.resumable(folder) as progress:
        rows = rdvopt.sweep(
            case,
            ranges,
            folder,
            overrides=parse_overrides(settings),
            method=planner,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    units = {key: read_axis(key, text).unit for key, text in ranges.items()}
    least = cheapest_row(rows)
    if as_json:
        listed = {"rows": studies.row_documents(rows), "minimum": least and vars(least)}
        studies.print_json("sweep", method=planner, units=units, **listed)
    else:
        columns = {
            f"{key}\n{unit or ' '}": [str(row.values[key]) for row in rows] for key, unit in units.items()
        }
        studies.print_rows(f"{case.stem}: sweep by {planner}", columns, rows, labels=0)
        if least:
            where = " and ".join(f"{key} = {least.values[key]} {unit}".strip() for key, unit in units.items())
            print(printable(f"The minimum is {least.total_dv_mps:.3f} m/s, at {where}."))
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
