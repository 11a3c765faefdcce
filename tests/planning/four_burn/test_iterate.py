from dataclasses import replace

import numpy as np
import pytest

from benchmarks.transfers import random_pair
from rdvopt.errors import ReentryError
from rdvopt.planning.flown.replay import replay
from rdvopt.planning.four_burn.estimate import estimate
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.four_burn.lambert import refine_lambert
from rdvopt.planning.problem import Craft, HoldPoint, Limits, Settings
from rdvopt.planning.search.optimize import optimize
from tests.planning.problems import (
    ALL_FORCES,
    DAY_S,
    J2,
    MU,
    POINT_MASS,
    at_km,
    confirm,
    craft,
    gtoc9,
    period_s,
    problem,
)

FIVE_REVOLUTIONS_S = 5 * period_s(7e6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 9))
def test_random_pairs_close(seed):
    case = random_pair(seed)
    confirm(case, iterate(case))


def awkward_targets(inc):
    leaning = inc + (0.5 if inc < 170 else -0.5)
    return {
        "phase": craft(7e6, 0.0, inc, 359.5, 0.0, 20.0),
        "coplanar": craft(7.05e6, 0.005, inc, 359.5, 40.0, -30.0),
        "nodes either side of zero": craft(7.02e6, 0.0, leaning, 0.5, 0.0, 10.0),
        "burn due at the start": craft(7e6, 0.0, leaning, 359.5),
    }


@pytest.mark.slow
@pytest.mark.parametrize("kind", awkward_targets(0.0))
@pytest.mark.parametrize("inc", [0.0, 63.43, 90.0, 180.0])
def test_awkward_geometry_closes_in_five_revolutions(inc, kind):
    case = problem(craft(7e6, 0.0, inc, 359.5), awkward_targets(inc)[kind], FIVE_REVOLUTIONS_S)
    confirm(case, iterate(case))
    assert iterate(replace(case, forces=POINT_MASS)).converged


@pytest.mark.parametrize("hair", [-1e-4, -1e-9, 0.0, 1e-9, 1e-4])
def test_a_line_of_nodes_at_the_very_start_and_end(hair):
    """Both craft start on their common node, to within a hair, and the flight is a whole number of revolutions."""
    ends = craft(7e6, anomaly=hair), craft(7e6, inc=52.1, anomaly=hair)
    plan = iterate(problem(*ends, FIVE_REVOLUTIONS_S, POINT_MASS))
    assert plan.converged and plan.burns[0].t_s >= 0.0 and plan.burns[-1].t_s <= FIVE_REVOLUTIONS_S
    assert plan.total_dv_mps == pytest.approx(np.sqrt(MU / 7e6) * np.radians(0.5), rel=1e-3)


@pytest.mark.parametrize("forces", [POINT_MASS, J2, ALL_FORCES])
@pytest.mark.parametrize("method", [iterate, refine_lambert, optimize])
def test_identical_orbits_need_no_burn(method, forces):
    plan = method(problem(at_km(400, area_m2_kg=0.01), at_km(400, area_m2_kg=0.01), DAY_S, forces))
    assert (plan.converged, plan.burns, plan.miss_m) == (True, (), 0.0)


def test_the_papers_single_correction_closes_more_slowly_and_its_gain_slower_still():
    options = (
        Settings(),
        Settings(corrections="single"),
        Settings(0, 1.0, 25, "single", eccentricity_gain=0.5),
    )
    plans = [iterate(gtoc9(settings=settings)) for settings in options]
    assert all(plan.converged for plan in plans)
    assert plans[0].predictions < plans[1].predictions < plans[2].predictions


def test_a_plan_that_is_stopped_early_says_so_and_reports_its_true_miss():
    case = problem(
        at_km(500, area_m2_kg=0.01), at_km(520, anomaly=50, area_m2_kg=0.01), 2 * DAY_S, ALL_FORCES
    )
    plan = iterate(replace(case, settings=Settings(max_iterations=0)))
    assert not plan.converged and "plan.max_iterations" in plan.reason
    assert replay(case, [burn.impulse() for burn in plan.burns]).miss_m == plan.miss_m > 1.0


def test_the_reported_miss_is_that_of_flying_the_reported_burns_afresh():
    """The last correction reuses the long coast of the flight before it."""
    case = problem(
        at_km(400, area_m2_kg=0.005),
        at_km(420, inc=52.0, raan=1.0, anomaly=100, area_m2_kg=0.005),
        2 * DAY_S,
        ALL_FORCES,
    )
    plan = iterate(case)
    assert plan.converged and plan.iterations[-1].burns[0].t_s == plan.iterations[-2].burns[0].t_s
    assert replay(case, [burn.impulse() for burn in plan.burns]).miss_m == plan.miss_m


def test_a_drift_orbit_that_loses_tens_of_kilometres_closes():
    """The secular model must reproduce its own calibration flight, or the miss stalls at hundreds of metres."""
    ends = at_km(300, ecc=0.001, area_m2_kg=0.01), at_km(320, raan=-8.0, anomaly=100, area_m2_kg=0.003)
    plan = iterate(problem(*ends, 15 * DAY_S, ALL_FORCES))
    assert plan.converged and plan.min_altitude_m >= 150e3


@pytest.mark.slow
def test_the_floor_sends_the_chaser_the_long_way_round():
    ends = at_km(400), at_km(400, anomaly=100.0), 2 * DAY_S
    held = problem(*ends, limits=Limits(385e3))
    assert confirm(problem(*ends), iterate(problem(*ends))) < 385e3 <= confirm(held, iterate(held))


@pytest.mark.parametrize("method", [iterate, optimize])
def test_a_target_whose_perigee_is_under_the_floor_is_met_without_passing_it(method):
    case = problem(at_km(400), at_km(300, ecc=0.02, anomaly=180), DAY_S, limits=Limits(250e3))
    assert confirm(case, method(case)) >= 250e3


def test_a_target_that_reenters_is_named_with_the_time():
    ends = at_km(400, area_m2_kg=0.01), at_km(200, area_m2_kg=0.02)
    with pytest.raises(ReentryError, match=r"the target re-enters at 2025-01-0[12]T"):
        iterate(problem(*ends, 20 * DAY_S, ALL_FORCES))


@pytest.mark.parametrize("method", [estimate, iterate, refine_lambert])
@pytest.mark.parametrize(
    ("limits", "name"),
    [
        (Limits(max_burns=3), "max_burns"),
        (Limits(max_burn_mps=5.0), "max_burn "),
        (Limits(min_spacing_s=7200.0), "min_spacing"),
        (Limits(no_burn_s=((0.0, 9000.0),)), "no_burn"),
    ],
)
def test_four_burns_never_ignore_a_limit(method, limits, name):
    plan = method(problem(craft(7e6), craft(7.05e6, inc=51.8, anomaly=10), DAY_S, limits=limits))
    assert not plan.converged and f"limits.{name}" in plan.reason and "rdvopt optimize" in plan.reason


def test_states_at_other_times_coast_to_the_flight():
    case = problem(craft(7e6), craft(7.03e6, inc=51.7, anomaly=30), DAY_S)
    plan = iterate(case)
    later = replace(case, target=Craft(plan.target_final, DAY_S))
    again = iterate(later)
    confirm(later, again)
    assert again.target_initial == pytest.approx(case.target.state, abs=1.0)  # two flights' accuracy
    assert again.total_dv_mps == pytest.approx(plan.total_dv_mps, rel=1e-4)


@pytest.mark.parametrize("method", [iterate, refine_lambert, optimize])
def test_a_hold_point_behind_is_on_the_targets_own_circle(method):
    """5 km of arc on a circular orbit: the target's place and velocity, turned back by 5 km over the radius."""
    ends = craft(6.95e6, inc=0.0), craft(7e6, inc=0.0, anomaly=40.0)
    plan = method(problem(*ends, DAY_S, POINT_MASS, hold_point=HoldPoint(along_track_m=-5e3)))
    angle = np.radians(40.0) + 2 * np.pi * DAY_S / period_s(7e6) - 5e3 / 7e6
    speed_mps = np.sqrt(MU / 7e6)
    assert plan.converged
    assert plan.chaser_final[:3] == pytest.approx([7e6 * np.cos(angle), 7e6 * np.sin(angle), 0.0], abs=1.0)
    assert plan.chaser_final[3:] == pytest.approx(
        [-speed_mps * np.sin(angle), speed_mps * np.cos(angle), 0.0], abs=1e-3
    )


def test_the_estimate_honours_a_hold_point():
    """Falling 50 km back in a day takes a drift orbit that costs 2·s/(3·T); the burns use up a revolution."""
    case = problem(craft(7e6), craft(7e6), DAY_S, POINT_MASS, hold_point=HoldPoint(along_track_m=-50e3))
    assert estimate(case).total_dv_mps == pytest.approx(2 * 50e3 / (3 * (DAY_S - period_s(7e6))), rel=0.01)


@pytest.mark.slow
def test_lambert_closes_from_an_unconverged_start_and_keeps_the_first_pair():
    case = gtoc9(settings=Settings(max_iterations=0))
    before, after = iterate(case), refine_lambert(case)
    assert before.miss_m > 1e3
    confirm(case, after)
    for old, new in zip(before.burns[:2], after.burns[:2], strict=True):
        assert old.t_s == new.t_s and (old.dv_gcrf_mps == new.dv_gcrf_mps).all()
    assert after.burns[2].dv_rtn_mps[2] == before.burns[2].dv_rtn_mps[2]


@pytest.mark.parametrize("iterations", [0, 10])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_lambert_never_makes_the_miss_worse(seed, iterations):
    case = replace(random_pair(seed), settings=Settings(max_iterations=iterations))
    assert refine_lambert(case).miss_m <= iterate(case).miss_m


def test_a_plan_that_closes_beyond_the_methods_range_says_so():
    case = problem(craft(7e6), craft(7e6, inc=66.0, anomaly=20.0), DAY_S)
    plan = iterate(case)
    confirm(case, plan)
    assert plan.total_dv_mps > 1500.0 and "beyond the method's range" in plan.notes[0]
    assert not any("range" in note for note in iterate(random_pair(1)).notes)


def test_a_drift_orbit_that_decays_far_faster_than_either_end():
    """Half a turn of phase in five revolutions takes the chaser from 587 km down to the floor."""
    chaser = at_km(587.5, ecc=0.001, raan=359.9, area_m2_kg=0.005)
    target = at_km(732.0, ecc=0.001, inc=50.85, raan=0.2, anomaly=180.0, area_m2_kg=0.005)
    plan = iterate(problem(chaser, target, 28_930.0, ALL_FORCES))
    assert plan.converged and plan.predictions <= 5 and 150e3 < plan.min_altitude_m < 160e3
