"""``iterate`` and ``optimize`` on seeded random pairs under J2, each plan confirmed by DOP853."""

import argparse
import sys

import numpy as np

from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M, independent_flight, random_pair
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.tuning import SAME_COST


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    problems = [random_pair(seed) for seed in range(args.count)]
    columns, costs_mps, failed = [], [], False
    for method in (iterate, optimize):
        plans = [method(problem) for problem in problems]
        misses_m = np.array([independent_flight(*pair)[0] for pair in zip(problems, plans, strict=True)])
        closed = np.count_nonzero([plan.converged for plan in plans] & (misses_m < CONFIRMED_M))
        predictions = [plan.predictions for plan in plans]
        costs_mps.append(np.array([plan.total_dv_mps for plan in plans]))
        columns.append(
            [
                f"{closed} of {args.count}",
                metres(misses_m.max()),
                f"{np.mean(predictions):.1f}, {max(predictions)}",
            ]
        )
        failed |= closed < args.count
    saved = 1.0 - costs_mps[1] / costs_mps[0]
    gaps = costs_mps[1] / [plan.evidence.lower_bound_mps for plan in plans] - 1.0
    labels = ["Closed, and confirmed by DOP853", "Largest miss by DOP853", "Predictions: mean, most"]
    rows = [
        *zip(labels, *columns, strict=True),
        [
            "Saving on `iterate`: least, median, mean",
            "",
            f"{saved.min():.2%}, {np.median(saved):.2%}, {saved.mean():.2%}",
        ],
        ["Above its lower bound: median, most", "", f"{np.median(gaps):.2%}, {gaps.max():.2%}"],
    ]
    publish(
        table(["", "`iterate`", "`optimize`"], rows),
        "random-pairs",
        "make random-pairs",
        args.write,
    )
    if failed or saved.min() < -SAME_COST or gaps.max() > 0.01:
        sys.exit("A plan did not close, or optimize was 0.1 % dearer than iterate or 1 % above its bound.")


if __name__ == "__main__":
    main()
