"""The steps of every command that solves a case: read, check the folder, solve, write, show."""

import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import typer

import rdvopt
from rdvopt.cli.terminal import NO_PLAN, progress_display, say, say_notes


def solve(
    command: str, planner: Callable[..., "rdvopt.Result"], case: "rdvopt.Case", said: Iterable[str] = ()
) -> "rdvopt.Result":
    """Plan with a progress display and the notes not yet ``said``. That there is no plan is a result too."""
    from rdvopt.api.planners import no_plan

    say_notes(case.notes, said)
    start_s = time.perf_counter()
    try:
        with progress_display() as progress:
            result = planner(case, progress=progress)
    except rdvopt.NoPlanError as error:
        result = no_plan(command, case, str(error), time.perf_counter() - start_s)
    say_result_notes(result, case.notes)
    return result


def say_result_notes(result: "rdvopt.Result", said: Iterable[str] = ()) -> None:
    """All but the cautions, which come with the verdict."""
    from rdvopt.reports.facts import cautions

    say_notes(result.notes, (*said, *cautions(result)))


def solve_into(
    folder: Path,
    command: str,
    planner: Callable[..., "rdvopt.Result"],
    case: "rdvopt.Case",
    inputs: Iterable[Path] = (),
) -> "rdvopt.Result":
    """Check the folder, solve, and write. ``inputs`` are the files that the command reads besides the case's."""
    from rdvopt.results.folder import RESULT_FOLDER

    RESULT_FOLDER.check(folder, (*case.inputs, *inputs))
    result = solve(command, planner, case)
    with progress_display("Writing"):
        result.save(folder)
    return result


def print_json(result: "rdvopt.Result") -> None:
    from rdvopt.reports.facts import cautions
    from rdvopt.results.document import json_text

    sys.stdout.write(json_text(result.to_dict()))
    sys.stdout.flush()
    for caution in cautions(result):
        say(f"CAUTION: {caution}")


def finish(result: "rdvopt.Result", written: str) -> None:
    """Say what was written, and exit with status 3 if there is no plan. Standard error says so too."""
    sys.stdout.flush()
    say(f"Wrote {written}")
    if result.status in ("not converged", "no plan"):
        say(result.verdict)
        raise typer.Exit(NO_PLAN)


def show(result: "rdvopt.Result", folder: Path, as_json: bool) -> None:
    """Print the result, as tables or as JSON, and finish."""
    if as_json:
        print_json(result)
    elif result.status != "no plan":
        from rdvopt.reports.console import print_result

        print_result(result)
    finish(result, str(folder))
