"""Cases built backward: random burns are flown, their end is the target, and the limits are ones that they keep.

So a plan exists, and the known cost is a ceiling. DOP853 flies the known burns and the planned ones, and the limits are
judged here, by code that is not the planner's.
"""

import argparse
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.finite_flight import as_listed, by_dop853
from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M, EPOCH
from benchmarks.yardstick import Yardstick
from rdvopt.earth.bodies import SUN
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.forces.settings import Forces
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.problem import Craft, Limits, Problem
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine, Impulse

#: The range of the longest burn in seconds, and the steering. Seeds take them in turn.
ENGINES = {
    "Impulses": None,
    "Strong, RTN": ((5.0, 60.0), "RTN"),
    "Strong, inertial": ((5.0, 60.0), "GCRF"),
    "Weak, RTN": ((120.0, 600.0), "RTN"),
    "Weak, inertial": ((120.0, 600.0), "GCRF"),
}
#: Against the known plan, and between two plans of which one has a limit more.
DEARER, SAME = 1.01, 1.005
_MASS_KG, _ISP_S, _SUN_RADIUS_M = 500.0, 300.0, 6.957e8
# A known burn that must be sunlit is so for this long on either side, and a quarter of its length more.
_LIT_FOR_S = 60.0


class Known(NamedTuple):
    problem: Problem
    dv_mps: float


class Flown(NamedTuple):
    """Burns by DOP853: ignitions and cut-offs as rows, and each one's Δv by the rocket equation."""

    edges_s: Array
    sizes_mps: Array
    is_sunlit: bool
    least_altitude_m: float
    final: Array


def _is_lit(problem: Problem, state: Array, t_s: float) -> bool:
    """Whether the Earth's disc is clear of the Sun's."""
    to_sun_m = SUN(problem.epoch, np.array([t_s]))[:, 0] - state[:3]
    r_m, distance_m = np.linalg.norm(state[:3]), np.linalg.norm(to_sun_m)
    apart_rad = np.arccos(-state[:3] @ to_sun_m / (r_m * distance_m))
    return bool(apart_rad > np.arcsin(EARTH_RADIUS_M / r_m) + np.arcsin(_SUN_RADIUS_M / distance_m))


def fly(problem: Problem, burns: Sequence[Impulse]) -> Flown:
    """The Sun is looked at from both ends of a burn, and every minute between."""
    state, t_s, engine, sizes_mps, lowest_m, lit = problem.chaser.state, 0.0, problem.engine, [], [], []
    for burn in burns:
        state, least_m = by_dop853(J2_EARTH, state, (t_s, burn.start_s))
        for at_s in np.linspace(0.0, burn.duration_s, int(burn.duration_s // 60.0) + 2).tolist():
            part = [replace(burn, t_s=0.5 * at_s, duration_s=at_s)] if at_s else []
            there = by_dop853(J2_EARTH, state, (0.0, at_s), part, engine)[0]
            lit.append(_is_lit(problem, there, burn.start_s + at_s))
        state, inside_m = by_dop853(J2_EARTH, state, (burn.start_s, burn.end_s), [burn], engine)
        t_s, lowest_m = burn.end_s, [*lowest_m, least_m, inside_m]
        if engine:
            exhaust_mps = 9.80665 * engine.isp_s
            left_kg = engine.mass_kg - engine.thrust_n / exhaust_mps * burn.duration_s
            sizes_mps.append(exhaust_mps * np.log(engine.mass_kg / left_kg))
            engine = replace(engine, mass_kg=left_kg)
        else:
            sizes_mps.append(np.linalg.norm(burn.vector_mps))
    final, least_m = by_dop853(J2_EARTH, state, (t_s, problem.duration_s))
    edges_s = np.reshape([(burn.start_s, burn.end_s) for burn in burns], (-1, 2))
    return Flown(edges_s, np.array(sizes_mps), all(lit), min([*lowest_m, least_m]), final)


def broken(problem: Problem, flown: Flown) -> list[str]:
    """The limits that a flight breaks."""
    limits, (starts_s, ends_s), sizes_mps = problem.limits, flown.edges_s.T, flown.sizes_mps

    def clear_of(windows_s: Sequence[tuple[float, float]]) -> bool:
        return all(((ends_s <= closes_s) | (opens_s <= starts_s)).all() for closes_s, opens_s in windows_s)

    kept = {
        "max_burns": len(sizes_mps) <= (limits.max_burns or np.inf),
        "max_burn": (sizes_mps <= (limits.max_burn_mps or np.inf)).all(),
        "min_burn": (sizes_mps >= limits.min_burn_mps).all(),
        "max_burn_time": (ends_s - starts_s <= (limits.max_burn_time_s or np.inf)).all(),
        "min_spacing": (starts_s[1:] - ends_s[:-1] >= limits.min_spacing_s).all(),
        "no_burn": clear_of([(-np.inf, 0.0), *limits.no_burn_s]),
        "no_burn_daily": clear_of(limits.no_burn_daily_s),
        "reserve": clear_of([(problem.duration_s - limits.reserve_s, np.inf)]),
        "sunlit_burns": flown.is_sunlit or not limits.sunlit_burns,
        "min_altitude": flown.least_altitude_m >= limits.min_altitude_m,
    }
    return [key for key, is_kept in kept.items() if not is_kept]


def kept_limits(problem: Problem, flown: Flown, random: np.random.Generator) -> dict[str, Any]:
    """Each limit that a flight keeps, with 15 to 30 % to spare. The count has none, or one burn."""
    (starts_s, ends_s), sizes_mps, end_s = flown.edges_s.T, flown.sizes_mps, problem.duration_s
    spare = iter(random.uniform(0.15, 0.3, 8).tolist())

    def widest_gap_s(from_s: Array, until_s: Array) -> Array:
        at = np.argmax(until_s - from_s)
        return np.array([from_s[at], until_s[at]]) + 0.5 * next(spare) * (until_s - from_s)[at] * np.array(
            [1, -1]
        )

    order = np.argsort(starts_s % DAY_S)
    by_day_s = starts_s[order] % DAY_S
    daily_s = widest_gap_s(
        by_day_s + (ends_s - starts_s)[order], np.append(by_day_s[1:], by_day_s[0] + DAY_S)
    )
    mean_altitude_m = (
        np.linalg.norm([problem.chaser.state[:3], flown.final[:3]], axis=1).mean() - EARTH_RADIUS_M
    )
    dip_m = max(mean_altitude_m - flown.least_altitude_m, 10e3)
    limits = {
        "max_burns": len(sizes_mps) + int(random.random() < 0.25),
        "max_burn_mps": (1.0 + next(spare)) * float(sizes_mps.max()),
        "min_burn_mps": (1.0 - next(spare)) * float(sizes_mps.min()),
        "max_burn_time_s": (1.0 + next(spare)) * float((ends_s - starts_s).max()),
        "min_spacing_s": (1.0 - next(spare)) * float((starts_s[1:] - ends_s[:-1]).min(initial=end_s)),
        "no_burn_s": (tuple(widest_gap_s(np.append(0.0, ends_s), np.append(starts_s, end_s)).tolist()),),
        "no_burn_daily_s": tuple(tuple((daily_s + day * DAY_S).tolist()) for day in range(-2, 3)),
        "reserve_s": (1.0 - next(spare)) * float(end_s - ends_s[-1]),
        "sunlit_burns": flown.is_sunlit,
        "min_altitude_m": float(flown.least_altitude_m - next(spare) * dip_m),
    }
    return {name: value for name, value in limits.items() if value}


def _directions(random: np.random.Generator, count: int) -> Array:
    """In RTN: any way, along the track either way, or all one way along it, which leaves the least to be saved."""
    kind, vectors = random.integers(3), random.normal(size=(count, 3))
    if kind:
        vectors *= [0.08, 0.0, 0.3]
        vectors[:, 1] = random.choice([-1.0, 1.0], count if kind == 1 else 1)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _burns(problem: Problem, random: np.random.Generator, sizes: Array, sunlit: bool) -> list[Impulse]:
    """One in each equal part of the flight. ``sizes`` are in seconds with an engine, and in m/s without."""
    engine, burns, state, t_s = problem.engine, [], problem.chaser.state, 0.0
    part_s = problem.duration_s * random.uniform(0.75, 1.0) / len(sizes)
    for number, (size, direction) in enumerate(zip(sizes, _directions(random, len(sizes)), strict=True)):
        length_s = size if engine else 0.0
        for start_s in part_s * number + (part_s - length_s) * random.uniform(0.05, 0.95, 20):
            middle = by_dop853(J2_EARTH, state, (t_s, start_s + 0.5 * length_s))[0]
            looks_s = np.linspace(-1.0, 1.0, 3) * (0.75 * length_s + _LIT_FOR_S)
            states = (by_dop853(J2_EARTH, middle, (0.0, look_s))[0] for look_s in looks_s)
            if not sunlit or all(_is_lit(problem, there, start_s) for there in states):
                frame = engine.steering if engine else "RTN"
                vector = size * (direction if frame == "RTN" else direction @ rtn_axes(middle))
                burns.append(Impulse(start_s + 0.5 * length_s, vector, frame, length_s))
                state = by_dop853(J2_EARTH, state, (t_s, burns[-1].end_s), burns[-1:], engine)[0]
                t_s = burns[-1].end_s
                break
    return burns


def known_case(seed: int) -> Known:
    """2 to 8 burns of up to 0.3 to 20 m/s, in 0.3 to 2 days under J2. A coin decides whether each limit is set."""
    random = np.random.default_rng([seed, 21])
    draw, kind = random.uniform, list(ENGINES.values())[seed % len(ENGINES)]
    angles_rad = np.radians([draw(5.0, 110.0), *draw(0.0, 360.0, 3)])
    elements = Elements(EARTH_RADIUS_M + draw(500e3, 900e3), draw(0.0, 0.005), *angles_rad)
    chaser = Craft(state_from_elements(elements, J2_EARTH.mu_m3_s2))
    largest_mps = float(np.exp(draw(np.log(0.3), np.log(20.0))))
    largest = draw(*kind[0]) if kind else largest_mps
    engine = kind and Engine(_MASS_KG * largest_mps / largest, _ISP_S, _MASS_KG, kind[1])
    problem = Problem(EPOCH, draw(0.3, 2.0) * DAY_S, chaser, chaser, Forces(J2_EARTH), engine=engine)
    sunlit = random.random() < 0.5
    flown = fly(problem, _burns(problem, random, largest * draw(0.6, 1.0, random.integers(2, 9)), sunlit))
    kept = kept_limits(problem, flown, random).items()
    limits = {name: value for name, value in kept if name != "sunlit_burns" and random.random() < 0.5}
    limits = Limits(sunlit_burns=sunlit and flown.is_sunlit, **limits)
    problem = replace(problem, target=Craft(flown.final, problem.duration_s), limits=limits)
    assert not broken(problem, flown)
    return Known(problem, float(flown.sizes_mps.sum()))


class Outcome(NamedTuple):
    """Without a plan the cost is infinite."""

    dv_mps: float
    cpu_s: float
    flown: Flown | None = None
    miss_m: float = 0.0
    broken: Sequence[str] = ()


def planned(problem: Problem) -> Outcome:
    start_s = time.process_time()
    try:
        plan = optimize(problem)
    except NoPlanError:
        plan = None
    cpu_s = time.process_time() - start_s
    if plan is None or not plan.converged:
        return Outcome(np.inf, cpu_s)
    flown = fly(problem, [as_listed(burn, problem.engine) for burn in plan.burns])
    arrival = by_dop853(J2_EARTH, problem.target.state, (problem.target.t_s, problem.duration_s))[0]
    miss_m = float(np.linalg.norm((flown.final - arrival)[:3]))
    return Outcome(float(flown.sizes_mps.sum()), cpu_s, flown, miss_m, broken(problem, flown))


def with_one_fewer(problem: Problem, seed: int) -> Problem:
    loosest = Limits()
    names = [name for name, value in vars(problem.limits).items() if value != getattr(loosest, name)]
    if not names:
        return problem
    name = str(np.random.default_rng(seed).choice(names))
    return replace(problem, limits=replace(problem.limits, **{name: getattr(loosest, name)}))


def with_kept_limits(problem: Problem, flown: Flown, seed: int) -> Problem:
    """Each limit that is not set, and that this plan keeps, is set or not by the toss of a coin."""
    random, loosest = np.random.default_rng([seed, 22]), Limits()
    kept = kept_limits(problem, flown, random).items()
    unset = ((name, value) for name, value in kept if getattr(problem.limits, name) == getattr(loosest, name))
    return replace(
        problem, limits=replace(problem.limits, **dict(one for one in unset if random.random() < 0.5))
    )


class _Run(NamedTuple):
    engine: str
    known_mps: float
    found: Outcome

    @property
    def ratio(self) -> float:
        return self.found.dv_mps / self.known_mps


def _costs(runs: list[_Run], yardstick_s: float) -> tuple[str, bool]:
    """The table, and whether the targets are met."""
    rows = []
    for name in (*ENGINES, "All"):
        some = [run for run in runs if name in (run.engine, "All")]
        plans = [run for run in some if run.found.flown]
        ratios, times = [run.ratio for run in plans], [run.found.cpu_s / yardstick_s for run in some]
        dearer, breaks = sum(ratio > DEARER for ratio in ratios), sum(bool(run.found.broken) for run in plans)
        miss_m = max(run.found.miss_m for run in plans)
        cost, spent = (
            f"{np.median(ratios):.2f}, {max(ratios):.3f}",
            f"{np.median(times):.1f}, {max(times):.1f}",
        )
        rows.append([name, len(some), len(plans), dearer, breaks, cost, metres(miss_m), spent])
    header = ["Engine", "Cases", "Plans", "Over 1 % dearer", "Break a limit"]
    header += ["Cost over the known: median, most", "Largest miss", "Yardsticks: median, most"]
    is_met = len(plans) >= 0.99 * len(runs) and dearer <= 0.01 * len(runs)
    return table(header, rows), is_met and not breaks and miss_m < CONFIRMED_M


def _changes(fewer: list[float], kept: list[float]) -> tuple[str, bool]:
    rows = [
        [name, len(ratios), sum(ratio > SAME for ratio in ratios), f"{max(ratios, default=1.0) - 1.0:+.2%}"]
        for name, ratios in (("One limit is lifted", fewer), ("Limits are added that the plan keeps", kept))
    ]
    return table(["Planned again", "Cases", "Over 0.5 % dearer", "Most"], rows), not any(
        row[2] for row in rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="five or more")
    parser.add_argument(
        "--every", type=int, default=7, help="the step between those that get other limits too"
    )
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, yardstick = parser.parse_args(), Yardstick()
    runs, fewer, kept = [], [], []
    for seed in range(args.first, args.first + args.count):
        problem, known_mps = known_case(seed)
        runs.append(_Run(list(ENGINES)[seed % len(ENGINES)], known_mps, found := planned(problem)))
        line = [seed, f"{runs[-1].ratio:.4f} of {known_mps:.3f} m/s, {found.cpu_s:.1f} s", *found.broken]
        if found.flown and seed % args.every == 0:
            others = with_one_fewer(problem, seed), with_kept_limits(problem, found.flown, seed)
            for other, ratios, name in zip(others, (fewer, kept), ("fewer", "kept"), strict=True):
                if other.limits != problem.limits:
                    ratios.append(planned(other).dv_mps / found.dv_mps)
                    line.append(f"{name} {ratios[-1]:.4f}")
        print(*line, flush=True)
    texts, are_met = zip(_costs(runs, yardstick.seconds()), _changes(fewer, kept), strict=True)
    publish("\n\n".join(texts), "backward", "make backward", args.write)
    if not all(are_met):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
