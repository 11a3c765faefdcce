"""``optimize`` with finite burns and with small impulses by the dozen."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rdvopt
from benchmarks import finite_burns
from benchmarks.transfers import random_pair
from rdvopt.planning.search.optimize import optimize
from tests.planning.powered import climb, confirm_finite
from tests.planning.problems import DAY_S, MU

pytestmark = pytest.mark.slow

NIGHTS = tuple((DAY_S * (day + 1 / 3), DAY_S * (day + 5 / 6)) for day in range(2))


@cache
def impulsive_mps():
    return optimize(climb()).total_dv_mps


@pytest.mark.parametrize(
    ("thrust_mps2", "steering", "most_loss"), [(0.4, "RTN", 0.005), (0.1, "GCRF", 0.015), (0.02, "RTN", 0.03)]
)
def test_a_chemical_engine_loses_little_to_impulses(thrust_mps2, steering, most_loss):
    case = climb(thrust_mps2, steering)
    plan = optimize(case)
    confirm_finite(case, plan)
    # Either plan may give up 0.1 % for a shorter list.
    assert -1e-3 < plan.total_dv_mps / impulsive_mps() - 1.0 < most_loss
    assert plan.impulsive_dv_mps == pytest.approx(impulsive_mps(), rel=1e-3)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps


def test_electric_phasing_is_thrust_coast_thrust():
    case, closed_form_mps = finite_burns.phasing(60.0, 6 * DAY_S, 2e-4)
    plan = optimize(case)
    confirm_finite(case, plan)
    # The closed form is of first order in the change of the orbit's size, here 0.2 %.
    assert plan.total_dv_mps == pytest.approx(closed_form_mps, rel=0.005)
    assert len(plan.burns) <= 6
    # Impulses would do with a third less, so a bound this near knows of the thrust.
    assert plan.evidence.lower_bound_mps > 0.99 * closed_form_mps


def test_an_electric_climb_costs_the_change_of_circular_speed():
    case = finite_burns.climb(40e3, 10 * DAY_S)
    plan = optimize(case)
    confirm_finite(case, plan)
    first_mps, last_mps = (np.sqrt(MU / np.linalg.norm(end.state[:3])) for end in (case.chaser, case.target))
    assert plan.total_dv_mps == pytest.approx(first_mps - last_mps, rel=0.01)  # Edelbaum's, and the phasing


@pytest.mark.parametrize(
    ("thrust_mps2", "limits"),
    [
        (0.02, {"max_burn_time_s": 40.0}),
        (0.02, {"max_burn_time_s": 200.0, "min_spacing_s": 2400.0, "min_burn_mps": 1.0}),
        (0.005, {"no_burn_daily_s": NIGHTS, "max_burns": 8}),
        (0.1, {"max_burn_mps": 5.0, "reserve_s": 4 * 3600.0, "min_altitude_m": 485e3}),
        (None, {"max_burn_mps": 2.0, "min_burn_mps": 1.0, "min_spacing_s": 900.0, "no_burn_daily_s": NIGHTS}),
    ],
)
def test_limits_hold_on_the_flown_plan(thrust_mps2, limits):
    case = climb(thrust_mps2, **limits)
    plan = optimize(case)
    confirm_finite(case, plan)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps


def test_a_cap_on_impulses_that_may_follow_at_once_costs_nothing():
    plan = optimize(climb(max_burn_mps=1.5))
    assert plan.total_dv_mps == pytest.approx(impulsive_mps(), rel=1e-3)


def test_a_weaker_engine_never_costs_less_than_a_stronger_ones_bound():
    strong, weak = (optimize(climb(thrust_mps2)) for thrust_mps2 in (0.02, 0.002))
    assert strong.evidence.lower_bound_mps <= weak.total_dv_mps
    assert strong.total_dv_mps < 1.001 * weak.total_dv_mps


@pytest.mark.parametrize(
    ("days", "cap", "chaser", "target", "known_mps"),
    [
        (10, "1 m/s", ("6878.137 km", "40.5 deg", "0 deg"), ("6928.137 km", "40 deg", "100 deg"), 55.88),
        (14, "0.5 m/s", ("6928.137 km", "40 deg", "0 deg"), ("6928.137 km", "40 deg", "180 deg"), 40.91),
    ],
)
def test_a_small_thruster_is_no_dearer_than_a_known_plan(days, cap, chaser, target, known_mps):
    """Each cost is that of a plan which is known to fly: a ceiling, and no optimum."""

    def craft(a, raan, anomaly):
        angles = {"i": "53 deg", "raan": raan, "argp": "0 deg", "mean_anomaly": anomaly}
        return {"orbit": {"type": "mean", "a": a, "e": 0.0, **angles}}

    limits = {"max_burn": cap, "min_spacing": "96 min", "no_burn_daily": [["20:00", "08:00"]]}
    when = {"epoch": "2026-04-27T12:00:00", "duration": f"{days} d", "forces": {"gravity": "j2"}}
    case = rdvopt.case_from_mapping(
        {**when, "chaser": craft(*chaser), "target": craft(*target), "limits": limits}
    )
    plan = optimize(case.problem)
    confirm_finite(case.problem, plan)
    assert plan.total_dv_mps <= known_mps


def test_craft_that_already_meet_need_no_burn():
    case = climb(0.02)
    plan = optimize(replace(case, target=case.chaser))
    assert (plan.converged, plan.burns) == (True, ())


@pytest.mark.parametrize(("seed", "duration_s"), [(1008, 494_046.0), (1017, 3.5 * DAY_S), (24, 8 * DAY_S)])
def test_directions_held_in_space_close_as_finely_as_any(seed, duration_s):
    """Over these days, a direction that is out by 1e-8 rad moves the arrival by a metre."""
    case = replace(random_pair(seed), duration_s=duration_s, engine=finite_burns.engine(0.1, "GCRF"))
    plan = optimize(replace(case, settings=replace(case.settings, tolerance_m=0.1)))
    assert plan.converged and plan.predictions <= 5
