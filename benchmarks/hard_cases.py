"""``optimize`` on short arcs beside Lambert's answer, and on climbs where the floor binds."""

import argparse
import sys
import time
from itertools import islice

import numpy as np

from benchmarks.hard_transfers import climb, short_arcs, under_all_forces
from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M, independent_flight
from benchmarks.yardstick import Yardstick
from rdvopt.errors import NoPlanError
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.search.optimize import optimize

_HOURS = (3, 4, 5, 6, 7)
# The floor binds where the chaser must gain about this much on the target in each hour.
_NEAR_REACH_DEG_H = np.linspace(12.0, 15.5, 8)
# A plan that comes this near to the floor counts as held by it.
_ON_FLOOR_M = 5e3


def _timed(problem: Problem) -> tuple[Plan | None, float]:
    """The plan, if it converged, and the CPU time. Under gravity alone DOP853 must confirm it and the floor."""
    start_s = time.process_time()
    try:
        plan = optimize(problem)
    except NoPlanError:
        return None, time.process_time() - start_s
    cpu_s = time.process_time() - start_s
    if problem.forces.weather:
        return plan if plan.converged else None, cpu_s
    miss_m, _, lowest_m = independent_flight(problem, plan)
    is_confirmed = plan.converged and miss_m < CONFIRMED_M and lowest_m >= problem.limits.min_altitude_m
    return plan if is_confirmed else None, cpu_s


def _arcs(count: int) -> tuple[str, bool]:
    costs, bounds, misses_m = [], [], []
    for problem, lambert_mps in islice(short_arcs(), count):
        if plan := _timed(problem)[0]:
            costs.append(plan.total_dv_mps / lambert_mps - 1.0)
            bounds += [plan.evidence.lower_bound_mps / lambert_mps - 1.0] if plan.evidence else []
            misses_m.append(independent_flight(problem, plan)[0])
    rows = [
        ["Closed, and confirmed by DOP853", len(costs)],
        ["Largest miss by DOP853", metres(max(misses_m))],
        [
            "Cost against Lambert's: least, median, most",
            ", ".join(map("{:+.2%}".format, np.percentile(costs, [0, 50, 100]))),
        ],
        ["With a lower bound", len(bounds)],
        ["Highest bound against Lambert's cost", f"{max(bounds):+.2%}"],
    ]
    return table(["", f"{count} arcs"], rows), len(costs) == count and max(costs) < 0.002 and max(bounds) <= 0


def sweeps() -> dict[tuple[str, int], list[Problem]]:
    sweeps = {}
    for hours in _HOURS:
        near_deg = hours * _NEAR_REACH_DEG_H
        sweeps["`j2`", hours] = [climb(hours, deg) for deg in (*range(0, 360, 30), *near_deg)]
        sweeps["all", hours] = [under_all_forces(climb(hours, deg)) for deg in near_deg]
    return dict(sorted(sweeps.items()))


def _climbs() -> tuple[str, bool]:
    yardstick = Yardstick()
    timed = {key: [_timed(problem) for problem in problems] for key, problems in sweeps().items()}
    unit_s, rows, is_met = yardstick.seconds(), [], True
    for key, sweep in timed.items():
        plans = [plan for plan, _ in sweep if plan]
        held = sum(plan.min_altitude_m < Limits().min_altitude_m + _ON_FLOOR_M for plan in plans)
        burns = max(len(plan.burns) for plan in plans)
        times = np.array([cpu_s for _, cpu_s in sweep]) / unit_s
        spent = f"{np.median(times):.2f}, {times.max():.1f}"
        rows.append([*key, f"{len(plans)} of {len(sweep)}", held, burns, spent])
        is_met &= len(plans) == len(sweep) and burns <= 8 and times.max() < 4.0
    header = ["Forces", "Hours", "Closed", "On the floor", "Most burns", "Yardsticks: median, most"]
    return table(header, rows), is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["short-arcs", "climbs"])
    parser.add_argument("--count", type=int, default=200, help="of short arcs")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, missed = parser.parse_args(), []
    for marker, measure in {"short-arcs": lambda: _arcs(args.count), "climbs": _climbs}.items():
        if args.only in (None, marker):
            text, is_met = measure()
            publish(text, marker, "make hard-cases", args.write)
            missed += [] if is_met else [marker]
    if missed:
        sys.exit(f"A target was missed: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
