"""The entry point: mounts the commands, and turns every failure into one message and an exit status.

Nothing that this module imports may import NumPy or rich at the top, or ``--help`` would wait for them.
"""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from rdvopt._version import __version__
from rdvopt.cli import (
    batch,
    example,
    in_flight,
    matrix,
    mission,
    plan,
    propagate,
    report,
    schema,
    sweep,
    tour,
    windows,
)
from rdvopt.cli.terminal import BAD_INPUT, BROKEN_PIPE, FAULT, INTERRUPTED, NO_PLAN, say
from rdvopt.errors import InputError, NoPlanError

# Importing makes many objects and little garbage. At Python's 700, looking for it takes a tenth of a run. The first
# look waits until the imports are over; later ones come sooner, since a flight's garbage holds large arrays.
_OBJECTS_BEFORE_COLLECTING = 200_000
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    name="rdvopt",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 2 bad input; 3 no plan that arrives.",
)
app.command()(plan.estimate)
app.command()(plan.iterate)
app.command()(plan.refine_lambert)
app.command()(plan.optimize)
app.command()(mission.mission)
app.command()(report.report)
app.command()(propagate.propagate)
app.command()(in_flight.replan)
app.command()(in_flight.disperse)
app.command()(sweep.sweep)
app.command()(batch.batch)
app.command()(matrix.matrix)
app.command()(tour.tour)
app.command()(windows.windows)
app.command()(example.example)
app.command()(schema.schema)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rdvopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan a rendezvous in any Earth orbit, under real forces, with no initial guess.

    \b
    To start:
      rdvopt example starter > case.yaml
      rdvopt optimize case.yaml
      rdvopt report results/case
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        try:
            app(arguments, prog_name="rdvopt")
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            say("Interrupted.")
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except InputError as error:
        say(f"Error: {error}")
        return BAD_INPUT
    except NoPlanError as error:
        say(f"No plan: {error}")
        return NO_PLAN
    except BrokenPipeError:
        return BROKEN_PIPE
    except OSError as error:
        say(f"Error: {error.filename or 'input or output failed'}: {error.strerror or error}")
        return BAD_INPUT
    except Exception as error:
        if os.environ.get("RDVOPT_DEBUG"):
            raise
        say(f"Error: rdvopt failed in a way that it should not ({type(error).__name__}: {error}).")
        say("Please report it, with the case file. Set RDVOPT_DEBUG=1 to see where it happened.")
        return FAULT
    return 0


def main() -> None:
    # The matrices are small: more BLAS threads only cost time to start and to wake.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # started with the stream closed
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    gc.callbacks.append(lambda *_: gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS))
    status = run()
    gc.freeze()  # or Python would search every imported module for garbage on the way out
    # Output that could not be written is still in the buffer, and Python would complain of it on the way out.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
