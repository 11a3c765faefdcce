"""One run of the command line, start-up and output included."""

import json
import subprocess
import sys
import tempfile
from typing import NamedTuple

from benchmarks.publish import ROOT

# A child's peak memory starts at its parent's, so the command is started by a parent that holds next to nothing.
_LAUNCHER = """
import os, sys, time
start_s = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.executable, [sys.executable, *sys.argv[1:]], os.environ), 0)
print(f"\\n[{time.perf_counter() - start_s}, {usage.ru_utime + usage.ru_stime}, {usage.ru_maxrss}]")
sys.exit(os.waitstatus_to_exitcode(status))
"""
_ON_CPU_CLOCK = "import time; time.perf_counter = time.process_time; from rdvopt.cli.main import main; main()"


class Process(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def run_command(*arguments: str, on_cpu_clock: bool = False, status: int = 0) -> Process:
    """One whole process, which must end with this status. ``on_cpu_clock`` makes ``solve_time_s`` CPU time."""
    program = ("-c", _ON_CPU_CLOCK) if on_cpu_clock else ("-m", "rdvopt")
    command = [sys.executable, "-S", "-c", _LAUNCHER, *program, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"rdvopt {' '.join(arguments)} ended with status {done.returncode}:\n{done.stderr}")
    output, _, spent = done.stdout.rstrip().rpartition("\n")
    wall_s, cpu_s, peak = json.loads(spent)
    return Process(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, output)


def run_afresh(*arguments: object) -> Process:
    """With ``--json``, and into a new folder, so that nothing is resumed."""
    with tempfile.TemporaryDirectory() as folder:
        return run_command(*map(str, arguments), "--json", "--out", folder)
