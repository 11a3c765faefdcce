"""Quick cases, and a way to run the command line, for the tests of what users see."""

import contextlib
import csv
import io
import json
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import rdvopt
from rdvopt.cli.main import run

ROOT = Path(__file__).parents[1]
STARTER = ROOT / "cases" / "starter.yaml"
# The starter case in two days under J2 alone, which plans in a moment.
QUICK = {"duration": "2 d", "forces": "{gravity: j2}"}
HOSTILE_NAME = "=1+1 <script>document.title='run'</script> [red]x[/red] $a_{$ :smile:"
# The signature and header of a PNG file, which is all that writing looks at.
PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(17)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def process(*arguments, **options):
    """Start the command line as a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    # A shell's background jobs ignore Ctrl-C, and their children would inherit that.
    options["preexec_fn"] = options.get("preexec_fn") or (
        lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    return subprocess.Popen([sys.executable, "-m", "rdvopt", *map(str, arguments)], **options)


def quick_case(**overrides):
    """Double underscores in a keyword stand for the dots of a case key."""
    return rdvopt.load_example("starter", QUICK | {key.replace("__", "."): v for key, v in overrides.items()})


def write_case(path, case):
    path.write_text(json.dumps(case.document, indent=1), encoding="utf-8")
    return path


@cache
def quick_plan():
    return rdvopt.iterate(quick_case())


@cache
def unconverged_plan():
    return rdvopt.iterate(quick_case(plan__max_iterations=0))


def flown(folder, case, *rows):
    """The result of flying burns given as (t_s, R, T, N)."""
    path = folder / "given.csv"
    lines = ["t_s,dv_r_mps,dv_t_mps,dv_n_mps", *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines))
    return rdvopt.propagate(case, path)


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_json(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def goal_case(chaser, goal, duration="1 d", gravity="j2", **more):
    """From a nominal orbit to a goal, each as the words in its braces."""
    keys = {"epoch": "2026-09-01", "duration": duration, "forces": {"gravity": gravity}, **more}
    return rdvopt.case_from_mapping(
        keys, overrides={"chaser.orbit": f"{{type: nominal, {chaser}}}", "goal": f"{{{goal}}}"}
    )
