"""``optimize`` with real engines: seeded random pairs confirmed by DOP853, the loss to impulses, and closed forms."""

import argparse
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from benchmarks.finite_flight import independent_finite_flight
from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M, EPOCH, random_pair
from benchmarks.yardstick import Yardstick
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Craft, Limits, Problem
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine

MASS_KG = 1000.0
# The thrust over the mass, the steering, and the most that the median may lose.
LOSSES = ((0.4, "RTN", 0.005), (0.1, "RTN", 0.015), (0.1, "GCRF", 0.015), (0.02, "RTN", 0.03))
_PHASING, _SPIRAL, _GROWTH_DAYS = (170.0, 12 * DAY_S, 2e-4), (120e3, 30 * DAY_S), (8, 16, 32)


def engine(thrust_mps2: float, steering: str = "RTN") -> Engine:
    """Electric under 5e-3 m/s², and chemical above."""
    return Engine(thrust_mps2 * MASS_KG, 1600.0 if thrust_mps2 < 5e-3 else 300.0, MASS_KG, steering)


def powered_pair(seed: int) -> Problem:
    """Thrust of 1e-4 to 1 m/s², evenly in its logarithm. Every fourth engine is steered in GCRF."""
    thrust_mps2 = 10.0 ** np.random.default_rng([seed, 1]).uniform(-4.0, 0.0)
    return replace(random_pair(seed), engine=engine(thrust_mps2, "RTN" if seed % 4 else "GCRF"))


def circle(altitude_m: float, latitude_deg: float = 0.0, raan_deg: float = 40.0) -> Craft:
    angles_rad = np.radians([53.0, raan_deg, 0.0, latitude_deg])
    return Craft(
        state_from_elements(Elements(EARTH_RADIUS_M + altitude_m, 0.0, *angles_rad), J2_EARTH.mu_m3_s2)
    )


def phasing(lead_deg: float, duration_s: float, thrust_mps2: float) -> tuple[Problem, float]:
    """Two-body phasing, and the Δv of thrust, coast, thrust: the lead gained is 3 f t (T − t)."""
    problem = Problem(EPOCH, duration_s, circle(550e3), circle(550e3, lead_deg), Forces(POINT_MASS_EARTH))
    lead_m = np.radians(lead_deg) * (EARTH_RADIUS_M + 550e3)
    thrust_s = 0.5 * (duration_s - np.sqrt(duration_s**2 - 4.0 * lead_m / (3.0 * thrust_mps2)))
    return replace(problem, engine=engine(thrust_mps2)), 2.0 * thrust_mps2 * thrust_s


def climb(height_m: float, duration_s: float, **more: object) -> Problem:
    ends = circle(500e3), circle(500e3 + height_m, 100.0)
    return Problem(EPOCH, duration_s, *ends, Forces(POINT_MASS_EARTH), engine=engine(2e-4), **more)


def week_long_pairs(count: int) -> list[Problem]:
    days = np.random.default_rng(0).uniform(3.0, 8.0, count)
    return [replace(random_pair(1000 + seed), duration_s=DAY_S * days[seed]) for seed in range(count)]


def daily_climb(days: int) -> Problem:
    """The same climb each day, in burns of at most five minutes."""
    return climb(4e3 * days, days * DAY_S, limits=Limits(max_burn_time_s=300.0, min_spacing_s=600.0))


def electric_problems() -> list[Problem]:
    return [phasing(*_PHASING)[0], climb(*_SPIRAL), *map(daily_climb, _GROWTH_DAYS)]


def _timed(problem: Problem) -> tuple[Plan | NoPlanError, float]:
    start_s = time.process_time()
    try:
        return optimize(problem), time.process_time() - start_s
    except NoPlanError as error:
        return error, time.process_time() - start_s


def _impulsive(problem: Problem) -> Plan:
    return optimize(replace(problem, engine=None))


def _pairs(count: int, yardstick: Yardstick) -> tuple[str, bool]:
    misses_m, gaps, burns, times_s, proved, by_dual, at_edge = [], [], [], [], 0, 0, 0
    for seed in range(count):
        problem = powered_pair(seed)
        plan, cpu_s = _timed(problem)
        times_s.append(cpu_s)
        print(f"Pair {seed}: {cpu_s:.1f} s", getattr(plan, "total_dv_mps", plan), file=sys.stderr)
        if isinstance(plan, Plan) and plan.converged:
            misses_m.append(independent_finite_flight(problem, plan)[0])
            burns.append(len(plan.burns))
            gaps += [plan.total_dv_mps / plan.evidence.lower_bound_mps - 1.0] if plan.evidence else []
        elif "to spare" in str(plan):
            stronger = replace(problem.engine, thrust_n=1.03 * problem.engine.thrust_n)
            at_edge += optimize(replace(problem, engine=stronger)).converged
        elif "cannot arrive" not in str(plan):
            print(f"Pair {seed}: {plan.reason if isinstance(plan, Plan) else plan}")
        elif problem.engine.dv_mps(problem.duration_s) < _impulsive(problem).total_dv_mps:
            proved += 1
        else:
            by_dual += 1
    closed = np.count_nonzero(np.array(misses_m) < CONFIRMED_M)
    times = np.array(times_s) / yardstick.seconds()
    rows = [
        ["Closed, and confirmed by DOP853", closed],
        ["Out of reach: firing all the time gives less Δv than impulses need", proved],
        ["Out of reach: no thrust solves the linearised problem", by_dual],
        ["Not found at the edge of reach; closed with 3 % more thrust", at_edge],
        ["None of these", count - closed - proved - by_dual - at_edge],
        ["Largest miss by DOP853", metres(max(misses_m))],
        ["Burns: median, most", f"{np.median(burns):.0f}, {max(burns)}"],
        ["Above the lower bound: median, most", f"{np.median(gaps):.2%}, {max(gaps):.2%}"],
        ["Yardsticks: median, most", f"{np.median(times):.1f}, {times.max():.1f}"],
    ]
    return table(
        ["", f"{count} pairs"], rows
    ), closed + proved + by_dual + at_edge == count and times.max() < 20.0


def _losses(count: int, yardstick: Yardstick) -> tuple[str, bool]:
    problems = week_long_pairs(count)
    impulsive_mps = np.array([_impulsive(problem).total_dv_mps for problem in problems])
    rows, met = [], True
    for thrust_mps2, steering, most in LOSSES:
        plans, times_s = zip(
            *(_timed(replace(p, engine=engine(thrust_mps2, steering))) for p in problems), strict=True
        )
        losses = (
            np.array([plan.total_dv_mps if plan.converged else np.inf for plan in plans]) / impulsive_mps
            - 1.0
        )
        burns = np.median([len(plan.burns) for plan in plans])
        slowest = max(times_s) / yardstick.seconds()
        rows.append(
            [
                thrust_mps2,
                steering,
                f"{np.median(losses):.2%}",
                f"{losses.max():.2%}",
                f"{burns:.0f}",
                f"{slowest:.1f}",
            ]
        )
        met &= np.isfinite(losses).all() and np.median(losses) < most and slowest < 20.0
    return table(["m/s²", "Held in", "Median loss", "Most", "Median burns", "Most yardsticks"], rows), met


def _electric(yardstick: Yardstick) -> tuple[str, bool]:
    spiral = climb(*_SPIRAL)
    cases = [
        ("Phasing by 170° in 12 d; thrust, coast, thrust", *phasing(*_PHASING), 0.005),
        ("A climb of 120 km in 30 d; impulses", spiral, _impulsive(spiral).total_dv_mps, 0.01),
    ]
    rows, met = [], True
    for name, problem, reference_mps, most in cases:
        plan, cpu_s = _timed(problem)
        over = plan.total_dv_mps / reference_mps - 1.0
        miss = metres(independent_finite_flight(problem, plan)[0])
        costs = f"{reference_mps:.3f}", f"{plan.total_dv_mps:.3f}", f"{over:+.2%}"
        rows.append([name, *costs, len(plan.burns), miss, f"{cpu_s / yardstick.seconds():.1f}"])
        met &= plan.converged and abs(over) < most
    header = [
        "At 2e-4 m/s², two-body; against",
        "m/s",
        "`optimize`",
        "Difference",
        "Burns",
        "DOP853's miss",
        "Yardsticks",
    ]
    return table(header, rows), met


def _growth(yardstick: Yardstick) -> tuple[str, bool]:
    rows = []
    for days in _GROWTH_DAYS:
        problem = daily_climb(days)
        plan, cpu_s = _timed(problem)
        tracemalloc.start()
        optimize(problem)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append([days, len(plan.burns), f"{cpu_s / yardstick.seconds():.1f}", f"{peak_mb:.0f}"])
    return table(["Days", "Burns", "Yardsticks", "Arrays at their peak, MB"], rows), True


def main() -> None:
    parts = {
        "pairs": lambda yardstick: _pairs(args.count, yardstick),
        "losses": lambda yardstick: _losses(args.count // 5, yardstick),
        "electric": _electric,
        "growth": _growth,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, yardstick, missed = parser.parse_args(), Yardstick(), []
    for name in args.only:
        text, met = parts[name](yardstick)
        publish(text, f"finite-{name}", "make finite-burns" * (name == "growth"), args.write)
        missed += [name] * (not met)
    if missed:
        sys.exit(f"A target was missed in: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
