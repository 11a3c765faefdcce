"""What ``sweep``, ``batch`` and ``matrix`` share: their options, and how rows are shown."""

import json
import logging
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rdvopt
from rdvopt.cli.terminal import INTERRUPTED, NO_PLAN, progress_display, say, say_notes

if TYPE_CHECKING:
    from rdvopt.planning.plan import Progress

_MOST_ROWS = 200
_MOST_MESSAGES = 10


class PlannerName(StrEnum):
    estimate = "estimate"
    iterate = "iterate"
    optimize = "optimize"


Method = Annotated[
    PlannerName | None,
    typer.Option(
        "--method", help="How to solve each case.  [default: iterate; optimize for a goal or a free time]"
    ),
]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Use N processes of this machine.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster, as in tcp://HOST:8786."),
]

OUTCOME_HEADINGS = ("Total\nm/s", "Miss\nm", "Outcome")
#: Each with a row's attribute, the size of the heading's unit, and a format.
_PLAN_HEADINGS = {
    "Propellant\nkg": ("propellant_kg", 1.0, ".3f"),
    "Burns": ("burns", 1.0, ".0f"),
    "Duration\nd": ("duration_s", 86_400.0, ".5g"),
    "Lowest\nkm": ("min_altitude_m", 1e3, ".1f"),
}


@contextmanager
def resumable(folder: Path) -> Iterator["Progress"]:
    """A progress display, and after Ctrl-C a word on how to go on."""
    if not os.environ.get("RDVOPT_DEBUG"):
        logging.disable(logging.ERROR)  # Dask logs a traceback of each fault that is then reported in a line
    try:
        with progress_display() as progress:
            yield progress
    except KeyboardInterrupt:
        say(f"Finished results are kept in {folder}; the same command resumes.")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        logging.disable(logging.NOTSET)


def outcome_texts(row: "rdvopt.Row") -> list[str]:
    """Under ``OUTCOME_HEADINGS``. A cost that no plan stands behind is not shown."""
    miss = "" if row.miss_m is None else f"{row.miss_m:.3f}"
    if not row.converged:
        return ["", miss, "FAILED" if row.total_dv_mps is None else "NOT CONVERGED"]
    return [f"{row.total_dv_mps:.3f}", miss, "estimate" if row.miss_m is None else "converged"]


def print_table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> None:
    from rdvopt.reports import printing, text

    if len(rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(rows):,})"
    printing.print_table(printing.plain_console(), text.Table(title, headings, rows[:_MOST_ROWS], labels))


def print_rows(
    title: str,
    columns: Mapping[str, Sequence[str]],
    rows: Sequence["rdvopt.Row"],
    labels: int,
    whole: bool = True,
) -> None:
    """The study's own ``columns``, by heading, and then the outcomes. A ``whole`` table has the plans' figures too."""
    of_plans = {
        heading: [
            format(value / unit, form) if row.converged and (value := getattr(row, name)) is not None else ""
            for row in rows
        ]
        for heading, (name, unit, form) in _PLAN_HEADINGS.items()
    }
    total, *rest = zip(OUTCOME_HEADINGS, zip(*map(outcome_texts, rows), strict=True), strict=True)
    of_plans = {heading: cells for heading, cells in of_plans.items() if whole and any(cells)}
    shown = [*columns.items(), total, *of_plans.items(), *rest[0 if whole else -1 :]]
    headings, cells = zip(*shown, strict=True)
    print_table(title, headings, list(zip(*cells, strict=True)), labels)


def print_json(command: str, **keys: Any) -> None:
    document = {"format": 1, "version": rdvopt.__version__, "command": command, **keys}
    print(json.dumps(document, indent=2, allow_nan=False, default=str))


def row_documents(rows: Sequence["rdvopt.Row"]) -> list[dict[str, Any]]:
    return [vars(row) for row in rows]


def _notes(rows: Sequence["rdvopt.Row"]) -> list[str]:
    """Each once. Every plan has its own figures for a close pass, so several of those become one note."""
    notes = list(dict.fromkeys(note for row in rows for note in row.notes))
    if len(notes) < 2:  # also spares a matrix the import
        return notes
    from rdvopt.planning.flown.safety import is_about_a_close_pass

    close = sum(any(map(is_about_a_close_pass, row.notes)) for row in rows)
    if close < 2:
        return notes
    summed = f"{close:,} plans pass close to the target, or reach it at speed: see the notes of each result."
    return [summed, *(note for note in notes if not is_about_a_close_pass(note))]


def finish(rows: Sequence["rdvopt.Row"], written: Sequence[Path]) -> None:
    """Give the notes and the errors, say what was written, and exit with status 3 if any row has no plan."""
    sys.stdout.flush()
    notes = _notes(rows)
    notes.sort(key=lambda note: "Warning" not in note)
    say_notes(notes[:_MOST_MESSAGES])
    if len(notes) > _MOST_MESSAGES:
        say(f"There are {len(notes) - _MOST_MESSAGES:,} more notes, in each case's result.json.")
    if resumed := sum(row.resumed for row in rows):
        say(f"Kept {resumed:,} of {len(rows):,} results from an earlier run.")
    say(f"Wrote {', '.join(map(str, written))}")
    failed = [row for row in rows if not row.converged]
    for row in failed[:_MOST_MESSAGES]:
        say(f"{row.case}: {row.error}")
    if failed:
        say(f"NO PLAN for {len(failed):,} of {len(rows):,}: the table's error column says why.")
        raise typer.Exit(NO_PLAN)
