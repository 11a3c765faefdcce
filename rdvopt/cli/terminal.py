"""What goes to standard error (messages, notes and progress), and the exit statuses."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from rdvopt.reports.text import printable

FAULT = 1
BROKEN_PIPE = 1  # what Typer exits with when it is the first to find the pipe closed
BAD_INPUT = 2
NO_PLAN = 3
INTERRUPTED = 130

# Another thread writes the lines, and may have to wait a second for a library to let go of the interpreter.
_LOG_INTERVAL_S = 4.0


def say(message: str) -> None:
    """Write a message to standard error. Nobody may be listening, and that must not stop the run."""
    with suppress(OSError):
        print(
            printable(message, keep="\n") + "\n", end="", file=sys.stderr, flush=True
        )  # whole, from any thread


def say_notes(notes: Iterable[str], already_said: Iterable[str] = ()) -> None:
    said = set(already_said)
    for note in notes:
        if note not in said:
            say(f"Note: {note}")


@contextmanager
def progress_display(first: str = "Starting") -> Iterator[Callable[[str, float], None]]:
    """A ``Progress``: a bar on a terminal, and elsewhere a line every few seconds, whether or not it is told more."""
    if not sys.stderr.isatty():
        with _progress_log(first) as log:
            yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task(first, total=1.0)
        # At 1 the task would count as finished, and its clock would stop for the activities that follow.
        yield lambda activity, fraction: bar.update(
            task, description=activity, completed=min(fraction, 0.999)
        )


@contextmanager
def _progress_log(first: str) -> Iterator[Callable[[str, float], None]]:
    latest, start_s, is_over = (first, 0.0), time.monotonic(), threading.Event()

    def note(activity: str, fraction: float) -> None:
        nonlocal latest
        latest = activity, fraction

    def beat() -> None:
        while not is_over.wait(_LOG_INTERVAL_S):
            say("{}: {:.0%} ({:.0f} s)".format(*latest, time.monotonic() - start_s))

    (heart := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield note
    finally:
        is_over.set()
        heart.join()
