"""Every planning case of the benchmarks, by name."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import rdvopt
from benchmarks import finite_burns, hard_cases, safe_approaches
from benchmarks.approaches import random_approach
from benchmarks.hard_transfers import short_arcs
from benchmarks.publish import ROOT
from benchmarks.small_thrusters import small_thruster
from benchmarks.transfers import jpl_legs, random_pair
from rdvopt.case import load_case
from rdvopt.case.rest import cartesian_keys
from rdvopt.planning.cheapest.optimize import optimize
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Problem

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
    "legs": _legs,
    "arcs": lambda: (problem for problem, _ in islice(short_arcs(), 200)),
    "climbs": lambda: (problem for sweep in hard_cases.sweeps().values() for problem in sweep),
    "powered": lambda: map(finite_burns.powered_pair, range(100)),
    "losses": _losses,
    "electric": finite_burns.electric_problems,
    "thrusters": lambda: map(small_thruster, range(50)),
    "approaches": lambda: map(random_approach, range(50)),
    "mixed": lambda: (problem for mix in safe_approaches.mixes(50).values() for _, problem in mix),
}


def _replans() -> Iterator[Callable[[], Plan]]:
    """From states that are out by 300 m and 0.1 m/s on each axis."""
    for number, name in enumerate(("atv", "cargo", "servicer")):
        result, random = rdvopt.optimize(ROOT / "cases" / f"{name}.yaml"), np.random.default_rng(number)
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
