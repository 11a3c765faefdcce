"""The 113 legs of JPL's winning GTOC9 solution, one at a time: ``estimate`` and ``optimize`` against JPL."""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.publish import ROOT, metres, publish, table
from benchmarks.transfers import CONFIRMED_M, independent_flight, jpl_legs
from benchmarks.yardstick import Yardstick
from rdvopt.case import load_case
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.four_burn.estimate import estimate
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.search.optimize import optimize


def _paper_rows(yardstick: Yardstick) -> list[list[str]]:
    rows = []
    for name in ("gtoc9", "atv"):
        full = load_case(ROOT / "cases" / f"{name}.yaml").problem
        # The bare constants are GTOC9's, so the elements are read again with its μ.
        bare = load_case(ROOT / "cases" / f"{name}.yaml", {"forces": "{gravity: j2}"}).problem
        for forces, problem in (("`j2`", bare), ("all", full)):
            four, start_s = iterate(problem), time.process_time()
            best = optimize(problem)
            spent_s = time.process_time() - start_s
            figures = [
                f"{four.total_dv_mps:.2f}",
                four.predictions,
                f"{best.total_dv_mps:.2f}",
                len(best.burns),
            ]
            rows.append(
                [
                    name,
                    forces,
                    *figures,
                    f"{best.evidence.lower_bound_mps:.2f}",
                    best.predictions,
                    f"{spent_s / yardstick.seconds():.2f}",
                ]
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    if "RDVOPT_DATA" not in os.environ:
        sys.exit("RDVOPT_DATA must name the folder that holds gtoc9/debris.csv and gtoc9/jpl_legs.csv.")
    problems, jpl_mps = zip(*jpl_legs(Path(os.environ["RDVOPT_DATA"])), strict=True)
    yardstick = Yardstick()
    header = [
        "Case",
        "Forces",
        "`iterate`, m/s",
        "Predictions",
        "`optimize`, m/s",
        "Burns",
        "Bound, m/s",
        "Predictions",
        "Yardsticks",
    ]
    publish(table(header, _paper_rows(yardstick)), "paper-cases", "make gtoc9-legs", args.write)
    start_s = time.process_time()
    plans = [optimize(problem) for problem in problems]
    spent_s, unit_s = time.process_time() - start_s, yardstick.seconds()
    misses_m, _, altitudes_m = np.array(
        [independent_flight(*pair) for pair in zip(problems, plans, strict=True)]
    ).T
    kept = (misses_m < CONFIRMED_M) & (altitudes_m >= problems[0].limits.min_altitude_m)
    closed = np.count_nonzero(kept & [plan.converged and len(plan.burns) <= 5 for plan in plans])
    estimates_mps = np.array([estimate(problem).total_dv_mps for problem in problems])
    rows = [
        ["JPL's total", f"{sum(jpl_mps):,.0f} m/s"],
        ["`optimize`'s total", f"{sum(plan.total_dv_mps for plan in plans):,.0f} m/s"],
        ["Sum of its lower bounds", f"{sum(plan.evidence.lower_bound_mps for plan in plans):,.0f} m/s"],
        ["Legs closed within the rules, confirmed by DOP853", f"{closed} of {len(plans)}"],
        ["Largest miss by DOP853", metres(misses_m.max())],
        [
            "Least distance from the centre, by DOP853",
            f"{(altitudes_m.min() + EARTH_RADIUS_M) / 1e3:,.1f} km",
        ],
        ["Time for all legs, one core", f"{spent_s / unit_s:.0f} yardsticks"],
        ["`estimate`'s total", f"{estimates_mps.sum():,.0f} m/s"],
        [
            "`estimate` from JPL's figure, mean of the absolute values",
            f"{abs(estimates_mps / jpl_mps - 1.0).mean():.1%}",
        ],
    ]
    publish(table(["", "113 legs"], rows), "jpl-legs", "make gtoc9-legs", args.write)
    if closed < len(plans):
        sys.exit("A leg did not close within the rules.")


if __name__ == "__main__":
    main()
