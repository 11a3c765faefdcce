"""The four planning commands, which differ only in their planner."""

from pathlib import Path

import rdvopt
from rdvopt.cli.options import CaseFile, Json, Out, Set, default_folder, parse_overrides
from rdvopt.cli.solving import show, solve_into
from rdvopt.cli.terminal import progress_display


def _plan(command: str, case: Path, out: Path | None, as_json: bool, settings: list[str] | None) -> None:
    folder = out or default_folder(case)
    planner = getattr(rdvopt, command.replace("-", "_"))
    with progress_display("Reading the case"):
        loaded = rdvopt.load_case(case, parse_overrides(settings))
    show(solve_into(folder, command, planner, loaded), folder, as_json)


def estimate(case: CaseFile, out: Out = None, as_json: Json = False, settings: Set = None) -> None:
    """Estimate the cost: four burns on the secular J2 model.

    The burns are not flown. Use `iterate` or `optimize` for a plan that arrives.
    """
    _plan("estimate", case, out, as_json, settings)


def iterate(case: CaseFile, out: Out = None, as_json: Json = False, settings: Set = None) -> None:
    """Plan four burns that arrive under the case's forces.

    Estimates, then predicts and corrects until the miss is inside plan.tolerance.
    """
    _plan("iterate", case, out, as_json, settings)


def refine_lambert(case: CaseFile, out: Out = None, as_json: Json = False, settings: Set = None) -> None:
    """Iterate, then re-solve burns 3 and 4 as a Lambert arc.

    Starts from wherever the iteration stopped, and is judged by its own miss.
    """
    _plan("refine-lambert", case, out, as_json, settings)


def optimize(case: CaseFile, out: Out = None, as_json: Json = False, settings: Set = None) -> None:
    """Find the cheapest plan inside the case's limits.

    Any number of burns at any times, with a lower bound on the cost of the linearised problem.
    """
    _plan("optimize", case, out, as_json, settings)
