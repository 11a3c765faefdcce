"""A range of durations against a fine sweep of ordinary plans: the cost, the arrival and the CPU time."""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.finite_burns import engine
from benchmarks.publish import publish, table
from benchmarks.safe_approaches import with_limits
from benchmarks.transfers import random_pair
from rdvopt.errors import NoPlanError
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.plan import silent
from rdvopt.planning.problem import HoldPoint, Problem
from rdvopt.planning.search.free_time import best_duration
from rdvopt.planning.search.optimize import optimize


def _to_an_orbit(pair: Problem) -> Problem:
    """The target's size, shape and plane as they are two thirds of the way along. Waiting there is not free."""
    aim = elements_from_orbit(Scene(replace(pair, duration_s=pair.duration_s * 2 / 3)).aim)
    words = {"a": aim.a_m, "e": aim.ecc, "i": aim.inc_rad, "raan": aim.raan_rad}
    return replace(pair, target=None, goal={name: float(value) for name, value in words.items()})


#: Each with its number of pairs.
KINDS: dict[str, tuple[int, Callable[[Problem], Problem]]] = {
    "Impulses": (30, lambda pair: pair),
    "0.1 m/s²": (2, lambda pair: replace(pair, engine=engine(0.1, "RTN"))),
    "`max_burns` 3, `reserve` 1 h": (2, lambda pair: with_limits(pair, max_burns=3, reserve_s=3600.0)),
    "Held 2 km below": (3, lambda pair: replace(pair, hold_point=HoldPoint(radial_m=-2e3))),
    "A goal with a node": (2, _to_an_orbit),
}
_SWEPT, _BEFORE_REVS = 13, (1.05, 1.5, 2.0, 3.0)


def _cost_mps(problem: Problem, duration_s: float) -> float:
    try:
        plan = optimize(replace(problem, duration_s=float(duration_s)))
    except NoPlanError:
        return np.inf
    return plan.total_dv_mps if plan.converged else np.inf


def _chosen(problem: Problem) -> tuple[float, float, float]:
    """The duration, its cost, and the CPU time."""
    start_s = time.process_time()
    duration_s, plan = best_duration(problem, lambda t_s: replace(problem, duration_s=t_s), silent)
    assert plan.converged, plan.reason
    return duration_s, plan.total_dv_mps, time.process_time() - start_s


def measure(problem: Problem) -> tuple[float, float, float, float]:
    """How much dearer the cheapest is, how many revolutions later the soonest, and their times over a plan's."""
    problem = replace(problem, shortest_s=0.25 * problem.duration_s)
    period_s, start_s = 2.0 * np.pi / model_of(Scene(problem)).rate_rad_s, time.process_time()
    swept = {
        t_s: _cost_mps(problem, t_s) for t_s in np.linspace(problem.shortest_s, problem.duration_s, _SWEPT)
    }
    plan_s = (time.process_time() - start_s) / _SWEPT
    most_mps = 1.002 * min(list(swept.values())[: _SWEPT // 3 + 1])
    urgent = replace(
        with_limits(problem, max_total_mps=most_mps), settings=replace(problem.settings, minimize="time")
    )
    (cheapest_s, cost_mps, cheap_s), (soonest_s, _, soon_s) = _chosen(problem), _chosen(urgent)
    before_s = period_s * np.array(_BEFORE_REVS)
    for t_s in (*(soonest_s - before_s), *(cheapest_s - 0.3 * before_s[[0, 2]])):
        swept[t_s] = _cost_mps(problem, t_s) if t_s > problem.shortest_s else np.inf
    first_s = min(t_s for t_s, swept_mps in swept.items() if swept_mps <= most_mps)
    return (
        cost_mps / min(swept.values()) - 1.0,
        (soonest_s - first_s) / period_s,
        cheap_s / plan_s,
        soon_s / plan_s,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, rows = parser.parse_args(), []
    for kind, (count, changed) in KINDS.items():
        runs = []
        for seed in range(count):
            runs.append(measure(changed(random_pair(5000 + seed))))
            print(kind, seed, np.round(runs[-1], 4), flush=True)
        dearer, later, *ratios = np.transpose(runs)
        times = (f"{np.median(ratio):.1f}, {ratio.max():.1f}" for ratio in ratios)
        late = np.count_nonzero(later > 1.0), f"{max(later.max(), 0.0):.1f}"
        rows.append([kind, len(runs), f"{100.0 * dearer.max():+.2f} %", *late, *times])
    header = [
        "With",
        "Pairs",
        "Cheapest: most above the sweep",
        "Soonest: over a revolution later",
        "Most revolutions",
    ]
    header += ["Cheapest: plans' time, median and most", "Soonest: the same"]
    publish(table(header, rows), "free-time", "make free-time", args.write)


if __name__ == "__main__":
    main()
