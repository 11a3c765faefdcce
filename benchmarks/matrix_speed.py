"""Time `rdvopt matrix` as a whole process on one core, and scale that to 30,000 objects."""

import argparse
import json
import time

from benchmarks.debris_clouds import CLOUDS, DURATION, EPOCH, cloud_path
from benchmarks.publish import publish, table
from benchmarks.whole_process import run_afresh
from benchmarks.yardstick import Yardstick
from rdvopt.studies.matrix.blocks import rows_in_a_block

LARGE_OBJECTS = 30_000
LARGE_PAIRS = LARGE_OBJECTS * (LARGE_OBJECTS - 1)
HEADER = (
    "Catalogue",
    "Pairs",
    "In range",
    "Time",
    "Pairs a yardstick",
    "µs a pair",
    "µs a pair in range",
    "Peak memory",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CLOUDS, help="one catalogue alone")
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options = parser.parse_args()
    paths = {name: cloud_path(name) for name in ([options.only] if options.only else CLOUDS)}
    yardstick = Yardstick(time.perf_counter)
    runs = {
        name: run_afresh("matrix", path, "--epoch", EPOCH, "--duration", DURATION)
        for name, path in paths.items()
    }
    unit_s, rows = yardstick.seconds(), []
    for name, spent in runs.items():
        found, time_s = json.loads(spent.output), spent.wall_s
        pairs, in_range = found["pairs"], found["in_range"]
        rates = (pairs * unit_s / time_s, 1e6 * time_s / pairs, 1e6 * time_s / in_range)
        counts = [name, f"{pairs:,}", f"{in_range / pairs:.0%}", f"{time_s:.1f} s"]
        rows.append([*counts, *(f"{rate:,.0f}" for rate in rates), f"{spent.peak_mb:.0f} MB"])
    pair_s, step = time_s / pairs, rows_in_a_block(LARGE_OBJECTS, LARGE_OBJECTS)
    text = (
        f"{table(HEADER, rows)}\n\n"
        f"Times are wall times, and one yardstick is {unit_s:.2f} s. "
        f"At the rate of {name}, **{LARGE_OBJECTS:,} objects** make\n"
        f"{LARGE_OBJECTS // step:,} tasks of {step * LARGE_OBJECTS * pair_s:.1f} s for each duration: "
        f"{LARGE_PAIRS * pair_s / 3600:.1f} core-hours, or {LARGE_PAIRS * pair_s / 60 / 64:.0f} minutes on "
        f"64 cores.\nFrom one object to all of them is {LARGE_OBJECTS * pair_s:.1f} s of estimates."
    )
    publish(text, "matrix-speed", "make bench-matrix", options.write)


if __name__ == "__main__":
    main()
