"""Plans with ``limits.confidence``: their price and time, and whether fresh samples confirm them."""

import argparse
import sys
import time
from typing import Any

import numpy as np

import rdvopt
from benchmarks.approaches import random_approach
from benchmarks.in_flight import ERRORS
from benchmarks.publish import publish, table
from benchmarks.yardstick import yardstick_s
from rdvopt.case.rest import cartesian_keys


def approach_with_errors(seed: int) -> dict[str, Any]:
    """Those of ``random_approach``, from far and from near, at 99 %. They end where errors leave room to be safe.

    Of every three, two end on a passively safe ellipse of 1.5 to 4 radii, with a day of free drift. The third ends
    3 to 6 km behind the sphere, with two hours.
    """
    problem, draw = random_approach(seed), np.random.default_rng([26, seed]).uniform
    radius_m = problem.limits.keep_out_m
    size_m = radius_m * draw(1.5, 4.0)
    hold = {
        "relative": {
            "dlambda": f"{draw(-2.0, 2.0) * size_m:.0f} m",
            "dey": f"{size_m:.0f} m",
            "diy": f"{size_m:.0f} m",
        }
    }
    if is_on_track := seed % 3 == 2:
        hold = {"along_track": f"{-radius_m - draw(3e3, 6e3):.0f} m"}
    return {
        "name": f"approach {seed}",
        "epoch": problem.epoch.iso(6),
        "duration": f"{problem.duration_s:.0f} s",
        "chaser": {"orbit": cartesian_keys(problem.chaser.state, "drawn")},
        "target": {"orbit": cartesian_keys(problem.target.state, "drawn")},
        "forces": {"gravity": "j2"},
        "hold_point": hold,
        "limits": {
            "keep_out": f"{radius_m:.0f} m",
            "free_drift": "2 h" if is_on_track else "24 h",
            "reserve": "90 min",
        },
        "errors": ERRORS,
    }


def _trial(seed: int, samples: int, flown: int) -> dict[str, float]:
    case = rdvopt.case_from_mapping(approach_with_errors(seed))
    cheapest_mps, start_s = rdvopt.optimize(case).plan.total_dv_mps, time.process_time()
    result = rdvopt.optimize(case.with_overrides({"limits.confidence": "99 %"}))
    found = {"cpu_s": time.process_time() - start_s, "converged": result.converged}
    if result.converged:
        price_mps = result.plan.total_dv_mps - cheapest_mps
        found |= {"price_mps": price_mps, "of_allowed": price_mps / (0.02 * cheapest_mps + 1.0)}
        fresh = rdvopt.disperse(result, samples=samples, seed=seed + 1, flown=flown, advice=False)
        found["unsafe"] = fresh.troubled
        if flown:
            found["flown_unsafe"] = np.any(list(fresh.verdicts(fresh.flown).values()), axis=0).sum()
    print(seed, found, result.reason or "", file=sys.stderr, flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, nargs=2, default=(100, 130), help="the first, and one past the last"
    )
    parser.add_argument("--samples", type=int, default=3000)
    parser.add_argument("--flown", type=int, default=100, help="for each of the first three")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    unit_s, seeds = yardstick_s(1), range(*given.seeds)
    trials = [_trial(seed, given.samples, given.flown * (seed in seeds[:3])) for seed in seeds]
    unit_s = min(unit_s, yardstick_s(1))

    def column(name: str) -> np.ndarray:
        return np.array([trial[name] for trial in trials if name in trial])

    def spread(values: np.ndarray, digits: int) -> str:
        return f"{np.median(values):z.{digits}f}, {values.max():.{digits}f}"

    unsafe, flown = column("unsafe"), column("flown_unsafe")
    rows = [
        ["With a plan", column("converged").sum()],
        [
            f"Of those, 1 % or less of {given.samples:,} fresh samples unsafe",
            np.count_nonzero(unsafe <= 0.01),
        ],
        ["Unsafe, %: median, most", spread(100.0 * unsafe, 2)],
        *[[f"Flown samples of {len(flown)} plans, unsafe", f"{flown.sum()} of {given.flown * len(flown)}"]]
        * bool(len(flown)),
        ["Price, m/s: median, most", spread(column("price_mps"), 2)],
        ["Price over 2 % + 1 m/s: median, most", spread(column("of_allowed"), 2)],
        ["Yardsticks: median, most", spread(column("cpu_s") / unit_s, 1)],
    ]
    publish(
        table([f"{len(seeds)} approaches at 99 %", ""], rows), "confidence", "make in-flight", given.write
    )


if __name__ == "__main__":
    main()
