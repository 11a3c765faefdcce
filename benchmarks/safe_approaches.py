"""``optimize`` with a sphere and a free drift on seeded approaches, each plan confirmed by DOP853."""

import argparse
import sys
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.approaches import independent_approach, random_approach
from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M
from rdvopt.errors import NoPlanError
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine

HOUR_S = 3600.0
#: An engine and further limits, by name.
MIXES = {
    "88 N on 900 kg, `min_burn` 10 cm/s": (Engine(88.0, 290.0, 900.0, "RTN"), {"min_burn_mps": 0.1}),
    "20 N held in space, `reserve` 3 h": (Engine(20.0, 220.0, 900.0, "GCRF"), {"reserve_s": 3 * HOUR_S}),
    "1 N on 500 kg, `sunlit_burns`": (Engine(1.0, 220.0, 500.0, "RTN"), {"sunlit_burns": True}),
    "`max_burns` 4, `min_spacing` 1 h": (None, {"max_burns": 4, "min_spacing_s": HOUR_S}),
    "`max_burn` 5 m/s, closed 2 h in every 4": (
        None,
        {"max_burn_mps": 5.0, "no_burn_s": tuple((h * HOUR_S, (h + 2) * HOUR_S) for h in range(1, 120, 4))},
    ),
}
_EACH_MIX = 4


class Outcome(NamedTuple):
    """``radii`` is the nearest pass by DOP853, of the plan or any drift. It and ``miss_m`` are NaN without a plan."""

    free: Plan
    safe: Plan
    radii: float
    miss_m: float
    cpu_s: float

    @property
    def is_confirmed(self) -> bool:
        return self.radii >= 1.0 and self.miss_m < CONFIRMED_M

    @property
    def price_mps(self) -> float:
        return self.safe.total_dv_mps - self.free.total_dv_mps

    @property
    def is_fair(self) -> bool:
        return self.price_mps < 0.01 * self.free.total_dv_mps + 3.0


def with_limits(problem: Problem, **limits) -> Problem:
    return replace(problem, limits=replace(problem.limits, **limits))


def measure(seed: int, problem: Problem) -> Outcome:
    free = optimize(with_limits(problem, keep_out_m=None, free_drift_s=0.0))
    began_s = time.process_time()
    safe = optimize(problem)
    cpu_s = time.process_time() - began_s
    ranges_m, miss_m = independent_approach(problem, safe) if safe.converged else ([np.nan], np.nan)
    outcome = Outcome(free, safe, min(ranges_m) / problem.limits.keep_out_m, miss_m, cpu_s)
    print(
        f"{seed}: {free.total_dv_mps:.2f} {outcome.price_mps:+.2f} m/s, {len(free.burns)} to {len(safe.burns)} "
        f"burns, {outcome.radii:.3f} radii, miss {miss_m:.2f} m, {cpu_s:.1f} s. {safe.reason or ''}",
        flush=True,
    )
    return outcome


def worth_of_a_burn_mps(problem: Problem, plan: Plan) -> float:
    """What it costs to plan again with one burn fewer. It is infinite if that finds no safe plan."""
    try:
        fewer = optimize(with_limits(problem, max_burns=len(plan.burns) - 1))
    except NoPlanError:
        return np.inf
    worth_mps = fewer.total_dv_mps - plan.total_dv_mps if fewer.converged else np.inf
    print(f"    with one burn fewer: {worth_mps:+.3f} m/s", flush=True)
    return worth_mps


def _median_and_most(values: list[float], form: str) -> str:
    return f"{np.median(values):{form}}, {max(values):{form}}"


def _column(outcomes: list[Outcome], worths_mps: list[float]) -> dict[str, str]:
    count = len(outcomes)
    return {
        "Safe and arriving, by DOP853": f"{sum(one.is_confirmed for one in outcomes)} of {count}",
        "Nearest pass, in radii": f"{np.nanmin([one.radii for one in outcomes]):.3f}",
        "Largest miss": metres(np.nanmax([one.miss_m for one in outcomes])),
        "Δv without the sphere, m/s: median, most": _median_and_most(
            [one.free.total_dv_mps for one in outcomes], ".1f"
        ),
        "Price, m/s: median, most": _median_and_most([max(one.price_mps, 0.0) for one in outcomes], ".2f"),
        "Burns without the sphere: median, most": _median_and_most(
            [len(one.free.burns) for one in outcomes], "g"
        ),
        "Burns with it": _median_and_most([len(one.safe.burns) for one in outcomes], "g"),
        "Plans that gained a burn": str(len(worths_mps)),
        "Of those, dearer or unsafe with one fewer": str(sum(worth_mps > 0.0 for worth_mps in worths_mps)),
        "CPU seconds: median, most": _median_and_most([one.cpu_s for one in outcomes], ".1f"),
    }


def seeded(count: int) -> tuple[str, list[Outcome]]:
    columns, everything = [], []
    for first in (0, 1):
        outcomes, worths_mps = [], []
        for seed in range(first, count, 2):
            problem = random_approach(seed)
            outcomes.append(outcome := measure(seed, problem))
            if len(outcome.safe.burns) > len(outcome.free.burns):
                worths_mps.append(worth_of_a_burn_mps(problem, outcome.safe))
        columns.append(_column(outcomes, worths_mps))
        everything += outcomes
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return table(["", "From far", "From 15 to 60 km"], rows), everything


def mixes(first_seed: int) -> dict[str, list[tuple[int, Problem]]]:
    return {
        name: [
            (seed, with_limits(replace(random_approach(seed), engine=engine), **limits))
            for seed in first_seed + _EACH_MIX * number + np.arange(_EACH_MIX)
        ]
        for number, (name, (engine, limits)) in enumerate(MIXES.items())
    }


def mixed(first_seed: int) -> tuple[str, list[Outcome]]:
    rows, everything = [], []
    for name, cases in mixes(first_seed).items():
        outcomes = [measure(*case) for case in cases]
        rows.append(
            [
                name,
                f"{sum(one.is_confirmed for one in outcomes)} of {len(outcomes)}",
                f"{max(0.0, *(one.price_mps for one in outcomes)):.2f}",
                f"{max(one.cpu_s for one in outcomes):.0f}",
            ]
        )
        everything += outcomes
    return table(["With", "Safe and arriving", "Highest price, m/s", "Most CPU seconds"], rows), everything


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=["seeded", "mixed"])
    parser.add_argument(
        "--count", type=int, default=50, help="of the seeded ones; the mixed take the next seeds"
    )
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    text, outcomes = (seeded if args.which == "seeded" else mixed)(args.count)
    publish(text, args.which, "make approaches", args.write)
    if not all(one.is_confirmed and one.is_fair for one in outcomes):
        sys.exit("A plan was not found, or not confirmed, or its safety cost over 1 % and 3 m/s.")


if __name__ == "__main__":
    main()
