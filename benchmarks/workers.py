"""Time `rdvopt batch` as a whole process, with one worker and with two. It needs two idle cores."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.publish import ROOT, publish, table
from benchmarks.whole_process import run_afresh
from benchmarks.yardstick import Yardstick

ROUNDS = 3
HEADER = ("Batch", "One worker", "Yardsticks a case", "Two workers", "Speed-up", "CPU time, one and two")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options = parser.parse_args()
    yardstick = Yardstick(time.perf_counter)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "durations.csv")
        path.write_text("duration\n" + "".join(f"{days} d\n" for days in np.linspace(15, 25, options.cases)))
        command = "batch", ROOT / "cases" / "gtoc9.yaml", "--table", path
        runs = [run_afresh(*command, "--jobs", jobs) for jobs in (1, 2) * ROUNDS]
    one, two, unit_s = min(runs[::2]), min(runs[1::2]), yardstick.seconds()
    figures = [
        [(row["total_dv_mps"], row["miss_m"]) for row in json.loads(run.output)["rows"]] for run in (one, two)
    ]
    if figures[0] != figures[1]:
        sys.exit("one worker and two gave different figures")
    row = [
        f"`iterate`, {options.cases} GTOC9 cases of 15 to 25 d",
        f"{one.wall_s:.1f} s",
        f"{one.wall_s / unit_s / options.cases:.2f}",
        f"{two.wall_s:.1f} s",
        f"{one.wall_s / two.wall_s:.2f}",
        f"{one.cpu_s:.1f} s, {two.cpu_s:.1f} s",
    ]
    publish(table(HEADER, [row]), "workers", "make bench-workers", options.write)


if __name__ == "__main__":
    main()
