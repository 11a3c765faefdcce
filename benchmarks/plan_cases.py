"""Every planning case of the benchmarks, by name."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import rdvopt
from benchmarks import finite_burns, goals, hard_cases, high_orbits, safe_approaches
from benchmarks.approaches import random_approach
from benchmarks.hard_transfers import climb, short_arcs
from benchmarks.publish import ROOT
from benchmarks.small_thrusters import small_thruster
from benchmarks.transfers import EPOCH, jpl_legs, random_pair
from rdvopt.case import load_case
from rdvopt.case.rest import cartesian_keys
from rdvopt.earth.epoch import DAY_S
from rdvopt.forces.field import egm2008
from rdvopt.forces.settings import Forces, SpaceWeather, Surface
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Craft, Limits, Problem
from rdvopt.planning.search.optimize import optimize

HOUR_S = 3600.0
_BUNDLED = ("gtoc9", "atv", "cargo", "servicer", "starter")
#: Limits on impulses that no other benchmark sets.
_LIMITED = (
    {"max_burns": 2},
    {"max_burns": 3},
    {"min_burn_mps": 15.0},
    {"max_burn_mps": 40.0},
    {"min_spacing_s": 2 * HOUR_S},
    {"no_burn_s": ((-1.0, 2 * HOUR_S), (4 * HOUR_S, 5 * HOUR_S)), "reserve_s": HOUR_S},
    {"sunlit_burns": True},
    {"max_burns": 6, "max_burn_mps": 120.0, "min_spacing_s": 1200.0},
)


def _limited() -> Iterator[Problem]:
    for seed in range(5 * len(_LIMITED)):
        yield safe_approaches.with_limits(random_pair(2000 + seed), **_LIMITED[seed % len(_LIMITED)])


def _windows() -> Iterator[Problem]:
    """Open for a tenth to a half of the time, in two to twelve spans."""
    for seed in range(24):
        problem, draw = random_pair(3000 + seed), np.random.default_rng(seed)
        count, closed = draw.integers(2, 13), draw.uniform(0.5, 0.9)
        closes = np.arange(-1, count) + draw.uniform()
        spans_s = np.column_stack([closes, closes + closed]) * problem.duration_s / count
        yield safe_approaches.with_limits(problem, no_burn_s=tuple(map(tuple, spans_s.tolist())))


def _craft(km: float, ecc: float, *angles_deg: float, m2_kg: float = 0.0) -> Craft:
    """From its altitude, eccentricity, inclination, RAAN, perigee and mean anomaly."""
    elements = Elements(EARTH_RADIUS_M + 1e3 * km, ecc, *np.radians(angles_deg))
    return Craft(state_from_elements(elements, J2_EARTH.mu_m3_s2), 0.0, Surface(2.2 * m2_kg, 1.3 * m2_kg))


def _special() -> Iterator[Problem]:
    """Each calls for one seed or fallback."""
    j2, air, high_floor = Forces(J2_EARTH), SpaceWeather.constant(150, 15), Limits(200e3)
    sinking = _craft(160, 0, 51.6, 40, 0, 0, m2_kg=0.05), _craft(400, 0.001, 51.6, 40, 0, 0, m2_kg=0.01)
    yield Problem(EPOCH, 14 * DAY_S, *sinking, Forces(J2_EARTH, weather=air))
    tilted = (_craft(622, 0, inc, 0, 0, 30) for inc in (51.6, 51.9))
    yield Problem(EPOCH, DAY_S, *tilted, Forces(POINT_MASS_EARTH))
    dipping = _craft(300, 0.02, 51.6, 0, 120, 270), _craft(500, 0, 51.6, -0.3, 0, 200)
    yield Problem(EPOCH, DAY_S, *dipping, j2, limits=high_floor)
    opposite = (_craft(666, 0.001, 180, 0, 0, anomaly, m2_kg=0.005) for anomaly in (0, 180))
    yield Problem(EPOCH, 707_834.0, *opposite, Forces(egm2008().truncated(8, 8), True, True, air, True))
    yield safe_approaches.with_limits(climb(3, 45), max_burns=5)


def dipping_target() -> Problem:
    """Its perigee is a few kilometres under the floor."""
    ends = _craft(500, 0, 51.6, 0, 0, 100), _craft(300, 0.015, 51.6, 0, 120, 90)
    return Problem(EPOCH, DAY_S, *ends, Forces(J2_EARTH), limits=Limits(200e3))


def _to_an_altitude() -> Problem:
    keys, words = goals.seeded(1)
    return rdvopt.case_from_mapping({**keys, "goal": goals.typed({"altitude": words["altitude"]})}).problem


def _legs() -> list[Problem]:
    return (
        [leg for leg, _ in jpl_legs(Path(os.environ["RDVOPT_DATA"]))] if "RDVOPT_DATA" in os.environ else []
    )


def _bundled() -> Iterator[Problem]:
    yield from (load_case(ROOT / "cases" / f"{name}.yaml").problem for name in _BUNDLED)
    yield load_case(ROOT / "benchmarks" / "long_transfer.yaml").problem


def _losses() -> Iterator[Problem]:
    for thrust_mps2, steering, _ in finite_burns.LOSSES:
        for problem in finite_burns.week_long_pairs(20):
            yield replace(problem, engine=finite_burns.engine(thrust_mps2, steering))


_PROBLEMS: dict[str, Callable[[], object]] = {
    "bundled": _bundled,
    "pairs": lambda: map(random_pair, range(200)),
    "limited": _limited,
    "windows": _windows,
    "special": _special,
    "legs": _legs,
    "arcs": lambda: (problem for problem, _ in islice(short_arcs(), 200)),
    "climbs": lambda: (problem for sweep in hard_cases.sweeps().values() for problem in sweep),
    "powered": lambda: map(finite_burns.powered_pair, range(100)),
    "losses": _losses,
    "electric": finite_burns.electric_problems,
    "thrusters": lambda: map(small_thruster, range(50)),
    "approaches": lambda: map(random_approach, range(50)),
    "ends": lambda: (dipping_target(), _to_an_altitude()),
    "far": lambda: (high_orbits.closed_form(14)[0], high_orbits.real_pair(112, True, True).problem),
    "mixed": lambda: (problem for mix in safe_approaches.mixes(50).values() for _, problem in mix),
}


def _replans() -> Iterator[Callable[[], Plan]]:
    """From states that are out by 300 m and 0.1 m/s on each axis."""
    for number, name in enumerate(("atv", "cargo", "servicer")):
        result, random = (
            rdvopt.optimize(load_case(ROOT / "cases" / f"{name}.yaml")),
            np.random.default_rng(number),
        )
        for part in (0.2, 0.5, 0.8):
            t_s = part * result.case.problem.duration_s
            t_s = max([t_s, *(burn.end_s + 1.0 for burn in result.plan.burns if burn.start_s < t_s)])
            state = result.states(t_s) + random.standard_normal(6) * np.repeat([300.0, 0.1], 3)
            measured = {"chaser.orbit": cartesian_keys(state, "measured")}
            yield lambda result=result, t_s=t_s, measured=measured: rdvopt.replan(result, t_s, measured).plan


FAMILIES = (*_PROBLEMS, "iterate", "replans")


def planners(family: str) -> list[Callable[[], Plan]]:
    """One call for each case of a family, in the order of their numbers."""
    if family == "iterate":
        return [partial(iterate, random_pair(seed)) for seed in range(200)]
    if family == "replans":
        return list(_replans())
    return [partial(optimize, problem) for problem in _PROBLEMS[family]()]
