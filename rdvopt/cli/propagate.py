"""``rdvopt propagate``."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import rdvopt
from rdvopt.cli.options import CaseFile, Json, Out, Set, default_folder, parse_overrides
from rdvopt.cli.solving import show, solve_into


class Integrator(StrEnum):
    picard = "picard"
    DOP853 = "DOP853"


def propagate(
    case: CaseFile,
    impulses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Burns for the chaser: a CSV table, an OPM, or a result."),
    ] = None,
    integrator: Annotated[
        Integrator,
        typer.Option(
            case_sensitive=False, metavar="NAME", help="picard, or DOP853 as a far slower cross-check."
        ),
    ] = Integrator.picard,
    out: Out = None,
    as_json: Json = False,
    settings: Set = None,
) -> None:
    """Coast both craft, or fly a list of burns.

    Exits with status 0 whatever the miss. When the burns come from the default folder, it writes to
    `propagate` inside that, so that the plan being checked is kept.
    """
    from rdvopt.results.folder import result_file

    folder = out or default_folder(case)
    if not out and impulses and folder.resolve() in (impulses.resolve(), impulses.resolve().parent):
        folder /= "propagate"
    planner = partial(rdvopt.propagate, impulses=impulses, integrator=integrator.value)
    loaded = rdvopt.load_case(case, parse_overrides(settings))
    inputs = [result_file(impulses)] if impulses else []
    show(solve_into(folder, "propagate", planner, loaded, inputs), folder, as_json)
