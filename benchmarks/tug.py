"""The times of an electric flight of 150 days, each in a new process on one core. The status is 1 if one is missed."""

import argparse
import json
import sys
import tempfile

from benchmarks.publish import metres, publish, table
from benchmarks.timing import keep_to_one_core
from benchmarks.whole_process import run_command
from benchmarks.yardstick import yardstick_s

_CASE = "benchmarks/tug.yaml"
_ALL_FORCES = (
    "{gravity: {degree: 20, order: 20}, third_bodies: [sun, moon], drag: {f107: 150, ap: 15}, srp: true}"
)


def _runs(folder: str) -> dict[str, tuple[float, int, list[str]]]:
    """Each with its most yardsticks, its exit status and its command. The first plan is the one that others use."""
    plan, other = f"{folder}/plan", ["--out", f"{folder}/other"]
    return {
        "Under J2": (3, 0, ["optimize", _CASE, "--out", plan]),
        "Under all forces": (7, 0, ["optimize", _CASE, "--set", f"forces={_ALL_FORCES}", *other]),
        "Refusing 30 days": (1.5, 3, ["optimize", _CASE, "--set", "duration=30 d", *other]),
        "`replan` with 1 % less thrust": (2.5, 0, ["replan", plan, "--at", "0 s", "--bias", "-1 %", *other]),
        "`disperse`, 300 samples": (
            5,
            0,
            ["disperse", plan, "--samples", "300", "--out", f"{folder}/errors"],
        ),
    }


def _outcome(found: dict) -> str:
    if found["command"] == "disperse":
        return f"{found['failed']} fail; {metres(found['miss_m']['p50'])} out at the median"
    if not found["converged"]:
        return found["reason"].rpartition("; ")[2]
    return f"{found['total_dv_mps']:.2f} m/s in {len(found['impulses'])} burns"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, rows, is_met = parser.parse_args(), [], True
    keep_to_one_core()
    with tempfile.TemporaryDirectory() as folder:
        for what, (most, status, command) in _runs(folder).items():
            turns = [
                (yardstick_s(1), run_command(*command, "--json", on_cpu_clock=True, status=status))
                for _ in range(args.repeats)
            ]
            unit_s, best = (
                min(each for each, _ in turns),
                min((run for _, run in turns), key=lambda run: run.cpu_s),
            )
            solving = (found := json.loads(best.output))["solve_time_s"] / unit_s
            limit, is_met = f"{most:g}{': **missed**' * (solving > most)}", is_met and solving <= most
            whole = f"{best.cpu_s / unit_s:.1f}"
            rows.append([what, f"{solving:.1f}", limit, whole, f"{best.peak_mb:.0f}", _outcome(found)])
    header = ["The tug", "Solving, yardsticks", "At most", "The whole process", "Peak MB", "Outcome"]
    publish(table(header, rows), "tug", "make bench-tug", args.write)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
