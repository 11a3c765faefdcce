"""The closest approach of a flown plan, its missed burns, and what is said of them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.approaches import independent_passes
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.flown.replay import fly_both, replay
from rdvopt.planning.flown.safety import is_about_a_close_pass
from rdvopt.planning.flown.tracks import relative_tracks
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.four_burn.lambert import refine_lambert
from rdvopt.planning.problem import Craft, HoldPoint, Limits
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Impulse
from tests.planning.problems import ALL_FORCES, DAY_S, MU, POINT_MASS, at_km, period_s, problem

# Each craft is flown to half a metre.
FLOWN_M = 1.0


def impulses(plan):
    return [burn.impulse() for burn in plan.burns]


def close_pass_notes(plan):
    return [note for note in plan.notes if is_about_a_close_pass(note)]


def climb(**more):
    return problem(at_km(380, ecc=0.002, raan=0.05), at_km(420, anomaly=12.0), 0.4 * DAY_S, **more)


@pytest.mark.parametrize("days", [0.1, 20.0])
def test_a_crossing_at_speed_is_found_between_samples(days):
    """Circles 30 m apart in radius and 2° in plane meet at their node, at 2 v sin 1°, and drift apart after."""
    low_m, meet_s = EARTH_RADIUS_M + 500e3, 0.61 * days * DAY_S
    chaser, target = (Craft(at_km(km, inc=inc).state, meet_s) for km, inc in ((500.0, 50.0), (500.03, 52.0)))
    plan = replay(problem(chaser, target, days * DAY_S, POINT_MASS))
    assert plan.closest_approach_m == pytest.approx(30.0, abs=FLOWN_M)
    assert plan.closest_approach_t_s == pytest.approx(meet_s, abs=0.01)
    assert plan.closest_approach_mps == pytest.approx(
        2 * np.sqrt(MU / low_m) * np.sin(np.radians(1)), abs=0.01
    )
    assert "at speed" in close_pass_notes(plan)[0]


@pytest.mark.parametrize("seed", range(8))
def test_no_dense_sample_is_nearer_whatever_the_orbits(seed):
    """The phase rules out most of a flight. It must never rule out the closest pass."""
    draw = np.random.default_rng(seed).uniform
    ecc, apart, inc = (0.001, 0.02, 0.08, 0.3)[seed % 4], 10 ** draw(-2, 0), draw(0, 180)
    height_km = (6378 + 400) / (1 - 1.2 * ecc) - 6378
    chaser = at_km(height_km + 100 * apart, ecc=ecc * draw(0.8, 1.2), inc=inc + apart, argp=draw(0, 9))
    target = at_km(height_km, ecc=ecc, inc=inc, raan=apart, anomaly=draw(-300, 30) * apart)
    case = problem(chaser, target, 3 * DAY_S)
    t_s = np.linspace(0.0, case.duration_s, 9000)
    ours, theirs = (flight.states(t_s) for flight in fly_both(case, []))
    sampled_m = np.linalg.norm((ours - theirs)[:3], axis=0)
    between_m = 0.5 * t_s[1] * np.linalg.norm((ours - theirs)[3:], axis=0).max()
    assert sampled_m.min() - between_m <= replay(case).closest_approach_m <= sampled_m.min() + FLOWN_M


@pytest.mark.parametrize("planner", [iterate, refine_lambert, optimize])
def test_every_planner_gives_the_pass_that_another_integrator_finds(planner):
    case = climb(hold_point=HoldPoint(along_track_m=-300.0))
    plan = planner(case)
    assert plan.closest_approach_m == pytest.approx(independent_passes(case, plan)[0], abs=FLOWN_M)


def test_a_plan_without_a_hold_point_says_that_it_arrives_at_speed():
    plan = optimize(climb())
    (note,) = close_pass_notes(plan)
    assert plan.converged and f"when burn {len(plan.burns)} fires" in note


def test_only_a_plan_that_passes_inside_its_hold_point_says_so():
    """From below, a climb to a point ahead passes under the target. One to a point far behind never comes near."""
    behind, ahead = (iterate(climb(hold_point=HoldPoint(along_track_m=along_m))) for along_m in (-2e5, 2e5))
    assert not close_pass_notes(behind)
    assert "nearer than its hold point" in close_pass_notes(ahead)[0]


def test_a_missed_burn_is_judged_by_its_drift():
    """Clohessy and Wiltshire: a radial kick of n d / 4 hops d forward in half a revolution, and comes back."""
    a_m = EARTH_RADIUS_M + 500e3
    half_s, kick = 0.5 * period_s(a_m), np.array([-2 * np.pi / period_s(a_m) * 600.0 / 4, 0.0, 0.0])
    hop = [Impulse(100.0, kick, "RTN"), Impulse(100.0 + 0.5 * half_s, -1e-9 * kick, "RTN")]
    limits = Limits(keep_out_m=500.0, free_drift_s=3 * half_s)
    chaser = at_km(500, anomaly=-np.degrees(1000.0 / a_m))
    plan = replay(problem(chaser, at_km(500), 200.0 + 0.5 * half_s, POINT_MASS, limits=limits), hop)
    assert plan.if_missed_m == pytest.approx((1000.0, 400.0), abs=2.0)  # second order: 0.1 m/s² over n² a
    assert plan.closest_approach_m > 500.0
    assert not plan.converged and "if burn 2 is missed" in plan.reason and "limits.keep_out" in plan.reason


def test_four_burns_that_enter_the_sphere_are_no_plan():
    free = climb(hold_point=HoldPoint(along_track_m=2000.0))
    case = replace(free, limits=Limits(keep_out_m=1999.0, free_drift_s=3600.0))
    plan = iterate(case)
    assert min(independent_passes(case, plan)) < 1999.0
    assert not plan.converged and "limits.keep_out" in plan.reason and "rdvopt optimize" in plan.reason


def test_a_drift_that_re_enters_is_followed_until_it_does():
    chaser, target = at_km(150, area_m2_kg=0.02), at_km(400, anomaly=20.0)
    limits = Limits(100e3, keep_out_m=500.0, free_drift_s=DAY_S)
    case = problem(chaser, target, 1800.0, ALL_FORCES, limits=limits, hold_point=HoldPoint(0.0, -1e3))
    (missed_m,) = replay(case, [Impulse(60.0, np.array([0.0, 70.0, 0.0]), "RTN")]).if_missed_m
    assert 250e3 < missed_m < 2400e3  # between the heights' difference and the range at the start


def test_tracks_hold_the_reported_passes():
    limits = Limits(keep_out_m=10.0, free_drift_s=4 * 3600.0)
    case = climb(hold_point=HoldPoint(along_track_m=-3000.0), limits=limits)
    plan = iterate(case)
    tracks = relative_tracks(case, fly_both(case, impulses(plan))[0], [3])
    assert tracks.flown.range_m.min() == pytest.approx(plan.closest_approach_m, abs=0.1)
    assert tracks.drifts[3].range_m.min() == pytest.approx(plan.if_missed_m[3], abs=0.1)
    assert tracks.flown.rtn_m[:, -1] == pytest.approx([0.0, -3000.0, 0.0], abs=3.0)  # J2's climb over 3 km
