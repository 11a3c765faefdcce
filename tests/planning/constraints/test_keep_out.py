"""Plans that stay out of the sphere, flown by an integrator with its own J2, and the reasons where there is none."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.approaches import independent_approach
from benchmarks.safe_approaches import with_limits
from benchmarks.transfers import CONFIRMED_M
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.flown.replay import replay
from rdvopt.planning.four_burn.estimate import estimate
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.problem import HoldPoint, Limits, RelativeElements, Settings
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine, Impulse
from tests.planning.problems import ALL_FORCES, J2, at_km, problem

pytestmark = pytest.mark.slow

HOUR_S = 3600.0
# Each craft is flown to half a metre.
FLOWN_M = 1.0


def flyby(forces=J2, anomaly=25.0):
    """The cheapest plan flies through the target at some 20 m/s, on its way to a point 200 m behind."""
    chaser = at_km(215, ecc=0.0038, raan=40.0534, area_m2_kg=0.003)
    target = at_km(420, raan=40.0, anomaly=anomaly, area_m2_kg=0.004)
    limits, hold = Limits(keep_out_m=150.0, free_drift_s=6 * HOUR_S), HoldPoint(along_track_m=-200.0)
    return problem(chaser, target, 6 * HOUR_S, forces, limits=limits, hold_point=hold)


def nearby(behind_m=20e3, lower_km=0.0):
    """On the target's own orbit, to a point beyond it."""
    chaser = at_km(500 - lower_km, anomaly=-np.degrees(behind_m / (EARTH_RADIUS_M + 500e3)))
    limits, hold = Limits(keep_out_m=800.0, free_drift_s=6 * HOUR_S), HoldPoint(along_track_m=1200.0)
    return problem(chaser, at_km(500), 8 * HOUR_S, limits=limits, hold_point=hold)


def without_sphere(case):
    return optimize(with_limits(case, keep_out_m=None, free_drift_s=0.0))


def safe_plan(case):
    """It arrives and is safe by DOP853, which also finds the reported passes."""
    plan = optimize(case)
    assert plan.converged, plan.reason
    ranges_m, miss_m = independent_approach(case, plan)
    assert min(ranges_m) >= case.limits.keep_out_m and miss_m < CONFIRMED_M
    assert [plan.closest_approach_m, *plan.if_missed_m] == pytest.approx(ranges_m, abs=FLOWN_M)
    return plan


@pytest.mark.parametrize("case", [flyby(), nearby()], ids=["flyby", "nearby"])
def test_a_pass_is_forbidden_at_a_small_price_and_with_few_burns(case):
    free, plan = without_sphere(case), safe_plan(case)
    assert not replay(case, [burn.impulse() for burn in free.burns]).converged
    assert plan.total_dv_mps < 1.01 * free.total_dv_mps + 3.0
    assert len(plan.burns) <= len(free.burns) + 2


def test_a_flight_with_no_time_to_spare_pays_only_for_a_short_hop():
    """A last half revolution on a coelliptic orbit would add a third to the cost."""
    case = replace(with_limits(flyby(anomaly=90.0), keep_out_m=500.0), hold_point=HoldPoint(0.0, -700.0))
    assert safe_plan(case).total_dv_mps < 1.01 * without_sphere(case).total_dv_mps + 3.0


@pytest.mark.parametrize("steering", ["RTN", "GCRF"])
def test_the_sphere_holds_inside_a_long_braking_burn(steering):
    plan = safe_plan(replace(flyby(), engine=Engine(400.0, 300.0, 7000.0, steering)))
    assert max(burn.duration_s for burn in plan.burns) > 120.0


def test_a_weak_engine_keeps_clear_in_sunlight():
    chaser, target = at_km(597, anomaly=-4.0), at_km(600)
    case = replace(nearby(), chaser=chaser, target=target, duration_s=48 * HOUR_S)
    case = replace(with_limits(case, sunlit_burns=True), engine=Engine(0.08, 1500.0, 400.0, "RTN"))
    assert len(safe_plan(case).burns) > 4


def test_the_other_limits_hold_too():
    closed_s = (2 * HOUR_S, 3 * HOUR_S)
    limits = {"max_burns": 4, "min_burn_mps": 0.15, "max_burn_mps": 0.6, "min_spacing_s": 1800.0}
    plan = safe_plan(with_limits(nearby(), no_burn_s=(closed_s,), reserve_s=HOUR_S, **limits))
    t_s = np.array([burn.t_s for burn in plan.burns])
    assert len(t_s) <= 4 and np.diff(t_s).min() >= 1800.0 and t_s[-1] <= 7 * HOUR_S
    assert not ((closed_s[0] < t_s) & (t_s < closed_s[1])).any()
    assert all(0.15 <= burn.dv_mps <= 0.6 for burn in plan.burns)


@pytest.mark.parametrize("engine", [None, Engine(20.0, 220.0, 1000.0)])
def test_an_ellipsoid_is_kept_for_no_more_than_the_sphere_around_it(engine):
    sphere, weights = with_limits(replace(nearby(), engine=engine), keep_out_m=1000.0), (0.5, 0.4, 1.0)
    case = with_limits(sphere, keep_out_m=400.0, keep_out_axes_m=(800.0, 1000.0, 400.0))
    plan, free = optimize(case), without_sphere(case)
    squeezed_m, _ = independent_approach(case, plan, weights)
    assert plan.converged and min(squeezed_m) >= 400.0 > min(independent_approach(case, free, weights)[0])
    assert plan.keep_out_clearance == pytest.approx(min(squeezed_m) / 400.0, abs=FLOWN_M / 400.0)
    true_m = independent_approach(case, plan)[0]
    assert [plan.closest_approach_m, *plan.if_missed_m] == pytest.approx(true_m, abs=FLOWN_M)
    assert plan.total_dv_mps <= optimize(sphere).total_dv_mps


def test_the_verdict_tells_an_ellipsoids_axes_apart():
    """At rest 500 m behind."""
    case = replace(nearby(500.0), hold_point=HoldPoint(along_track_m=-500.0), duration_s=600.0)
    long, tall = (
        replay(with_limits(case, keep_out_m=100.0, keep_out_axes_m=axes_m, free_drift_s=0.0))
        for axes_m in ((100.0, 1000.0, 100.0), (1000.0, 100.0, 100.0))
    )
    assert [long.keep_out_clearance, tall.keep_out_clearance] == pytest.approx([0.5, 5.0], rel=0.01)
    assert "inside limits.keep_out (100 m in R, 1000 m in T and 100 m in N)" in long.reason


def test_a_fixed_burn_stays_as_given_on_the_way_round_the_sphere():
    fixed = Impulse(2.0 * HOUR_S, np.array([0.0, 0.0, 0.2]), "RTN")
    plan = safe_plan(replace(nearby(), fixed_burns=(fixed,)))
    (flown,) = (burn for burn in plan.burns if abs(burn.t_s - fixed.t_s) < 1e-6)
    assert flown.dv_rtn_mps == pytest.approx(fixed.vector_mps)


def test_a_passively_safe_orbit_is_reached_without_a_warning():
    hold = HoldPoint(relative=RelativeElements(dey_m=1000.0, diy_m=1000.0))
    assert not any("passively" in note for note in safe_plan(replace(nearby(), hold_point=hold)).notes)


def test_a_hold_point_that_swings_through_the_target_is_warned_of():
    """At rest on the normal, the chaser crosses the target's plane a quarter of a revolution later."""
    plan = safe_plan(replace(flyby(), hold_point=HoldPoint(normal_m=200.0)))
    (note,) = [note for note in plan.notes if "not passively safe" in note]
    assert "limits.keep_out" in note


def test_the_sphere_holds_under_all_forces_when_flown_more_finely():
    case = flyby(ALL_FORCES)
    plan = optimize(case)
    finer = replace(case, settings=Settings(accuracy_m=0.01))
    again = replay(finer, [burn.impulse() for burn in plan.burns])
    assert plan.converged and min(again.closest_approach_m, *again.if_missed_m) >= 150.0


@pytest.mark.parametrize("planner", [optimize, iterate])
def test_a_start_inside_the_sphere_is_named_once(planner):
    plan = planner(nearby(behind_m=500.0))
    assert not plan.converged and plan.reason.count("the chaser starts 500.0 m from the target") == 1
    assert "rdvopt optimize" not in plan.reason


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (nearby(behind_m=5e3, lower_km=0.3), "on its own orbit"),
        (
            replace(with_limits(nearby(), reserve_s=HOUR_S), hold_point=HoldPoint(normal_m=1e3)),
            "limits.reserve",
        ),
        (
            with_limits(nearby(), no_burn_s=((1.0, 8 * HOUR_S - 1.0),), keep_out_m=1150.0),
            "limits.no_burn",
        ),
    ],
    ids=["own orbit", "reserve", "window"],
)
def test_no_safe_plan_is_not_converged_and_says_why(case, cause):
    plan = optimize(case)
    assert not plan.converged and cause in plan.reason


def test_an_estimate_says_that_it_has_not_kept_the_sphere():
    assert any("limits.keep_out" in note for note in estimate(flyby()).notes)
