"""Boxes, corridors and speeds: against a cone program on Clohessy and Wiltshire's equations, and flown by DOP853."""

import re
from dataclasses import replace

import numpy as np
import pytest

import rdvopt
from benchmarks.close_range import (
    beside,
    climb,
    cone_program_mps,
    hover,
    independent_track,
    independent_use,
    random_close_range,
)
from benchmarks.confined import drag_mps, on_station
from rdvopt.errors import NoPlanError
from rdvopt.planning.flown.replay import fly_both, replay
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.in_flight.replan import OldBurn, replan
from rdvopt.planning.problem import Corridor, Craft, HoldPoint, Limits
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine
from tests.planning.problems import at_km, problem

ENGINE = Engine(5.0, 220.0, 1000.0)


def confined_plan(case, plan=None):
    plan = plan or optimize(case)
    assert plan.converged, plan.reason
    used, miss_m = independent_use(case, plan)
    assert used < 1.0 and miss_m < case.settings.tolerance_m
    return plan


def unconfined(case):
    return replace(case, limits=Limits())


@pytest.mark.parametrize(("case", "dearest"), [(hover(), 1.03), (climb(), 1.075)], ids=["box", "corridor"])
def test_a_short_list_costs_little_more_than_a_burn_every_ten_seconds(case, dearest):
    """J2, which those equations lack, may save a part in a thousand or two."""
    plan = confined_plan(case)
    assert 0.995 < plan.total_dv_mps / cone_program_mps(case) < dearest and len(plan.burns) <= 25


def test_that_program_hovers_for_what_holding_still_costs_at_the_top_of_the_box():
    """It takes 3n²z a second, and the Coriolis force can take a little of that."""
    still_mps = 3.0 * 3.986e14 / 6790e3**3 * 335.0 * 2400.0
    assert cone_program_mps(hover()) == pytest.approx(still_mps, rel=0.01)


@pytest.mark.parametrize(
    "case",
    [
        hover(engine=ENGINE, no_burn_s=((900.0, 1100.0),)),
        hover(engine=replace(ENGINE, steering="GCRF"), max_burn_time_s=40.0),
        hover(max_burn_mps=0.2, min_spacing_s=60.0),
        climb(max_burns=12, min_burn_mps=0.04),
        random_close_range(3),
        random_close_range(13),
        pytest.param(random_close_range(33), marks=pytest.mark.slow, id="long burns that abut"),
        pytest.param(random_close_range(28), marks=pytest.mark.slow, id="hundreds of capped burns"),
    ],
)
def test_they_hold_beside_the_limits_on_burns(case):
    plan = confined_plan(case)
    assert replay(case, [burn.impulse() for burn in plan.burns]).converged


def test_a_corridor_may_end_at_its_apex():
    confined_plan(
        beside((0.0, 200.0, 10.0), (0.0, 0.0, 0.0), 1200.0, corridor=Corridor("+T", np.radians(10.0)))
    )


def test_a_start_may_be_on_the_edge_of_the_box():
    confined_plan(beside((-335.01, 0.0, 0.0), (-350.0, 0.0, 0.0), 900.0, box_m=(15.0,) * 3))


def test_a_corridor_holds_beside_the_sphere_and_its_free_drift():
    free = beside((0.0, 400.0, 0.0), (0.0, 100.0, 0.0), 5400.0, corridor=Corridor("+T", np.radians(25.0)))
    case = replace(free, limits=replace(free.limits, keep_out_m=80.0, free_drift_s=6000.0))
    plan = confined_plan(case)
    assert min(plan.if_missed_m) > 80.0 > min(replay(case, burns_of(free)).if_missed_m)


def burns_of(case):
    return [burn.impulse() for burn in optimize(case).burns]


def test_a_speed_within_a_range_slows_only_the_end_of_a_transfer():
    limits, hold = Limits(max_speed_mps=0.5, speed_within_m=1000.0), HoldPoint(along_track_m=-200.0)
    case = problem(at_km(350, anomaly=-8.0), at_km(420), 30_000.0, limits=limits, hold_point=hold)
    plan, free = confined_plan(case), optimize(unconfined(case))
    assert independent_use(case, free)[0] > 5.0 and plan.total_dv_mps < free.total_dv_mps + 1.0


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (hover(), r"m from the hold point .*, and limits.box allows 15 m"),
        (climb(max_speed_mps=None), "° off -R, and limits.corridor allows 8°"),
        (climb(corridor=None), "m/s, and limits.max_speed allows 0.25 m/s"),
    ],
)
def test_the_verdict_finds_a_breach_as_large_as_dop853_does(case, words):
    free = optimize(unconfined(case))
    judged = replay(case, [burn.impulse() for burn in free.burns])
    assert not judged.converged and re.search(words, judged.reason)
    assert max(judged.limits_used.values()) == pytest.approx(independent_use(case, free)[0], rel=1e-4)


def test_four_burns_are_not_called_converged_outside_a_box():
    plan = iterate(beside((-350.0, 0.0, 0.0), (-350.0, 0.0, 0.0), 20_000.0, box_m=(15.0,) * 3))
    assert not plan.converged and "limits.box" in plan.reason and "rdvopt optimize" in plan.reason


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            replace(hover(), hold_point=HoldPoint(-300.0)),
            "the chaser starts 50 m from the hold point radially",
        ),
        (climb(corridor=Corridor("+T", 0.2)), r"the chaser starts 90° off \+T"),
        (replace(climb(), hold_point=HoldPoint(-30.0, 0.0, 30.0)), "the hold point is 45° off -R"),
        (hover(max_burns=3), "no plan was found that keeps both limits.box and limits.max_burns"),
    ],
)
def test_a_refusal_names_its_cause(case, words):
    with pytest.raises(NoPlanError, match=words):
        optimize(case)


def replanned(case, error):
    burns = optimize(case).burns
    flown = fly_both(case, [burn.impulse() for burn in burns])[0]
    old = [OldBurn(burn, flown.states(np.array([burn.t_s]))[:, 0]) for burn in burns]
    off = replace(case, chaser=Craft(case.chaser.state + error))
    return off, burns, replan(off, old)


@pytest.mark.parametrize("case", [hover(), hover(engine=ENGINE), climb()])
def test_a_replan_keeps_them_with_the_old_burns_at_their_times(case):
    off, old, plan = replanned(case, np.array([2.0, -2.0, 1.0, 0.01, 0.01, -0.01]))
    confined_plan(off, plan)
    assert plan.total_dv_mps < sum(burn.dv_mps for burn in old) + 0.08  # a few times the error
    kept = [burn for burn in old if any(abs(burn.t_s - new.t_s) < 5.0 for new in plan.burns)]
    assert len(old) - 1 <= len(kept) <= len(plan.burns) <= len(old) + 2


def test_a_replan_from_outside_the_box_comes_back_and_says_that_it_was_out():
    _, _, plan = replanned(hover(), -17.0 * np.eye(6)[0])
    assert (
        plan.miss_m < 1.0
        and not plan.converged
        and "the chaser starts 17 m from the hold point" in plan.reason
    )


def test_a_replan_that_cannot_stop_in_time_comes_back_and_says_that_it_was_out():
    """From 13 m across the plane at 0.16 m/s, 5 mm/s² takes v² / 2f = 2.6 m to stop, and the box ends at 15 m."""
    normal = np.cross(*hover().target.state.reshape(2, 3))
    off, _, plan = replanned(hover(engine=ENGINE), np.kron([13.0, 0.16], normal / np.linalg.norm(normal)))
    assert not plan.converged and "across the plane, and limits.box allows 15 m" in plan.reason
    used, miss_m = independent_use(off, plan)
    assert 15.5 / 15.0 < used < 1.2 and miss_m < 1.0  # no further than the leeway that is the first to do


def test_a_hold_without_a_box_tells_how_far_it_strays():
    case = unconfined(hover())
    plan = optimize(case)
    strays_m = np.linalg.norm(independent_track(case, plan)[2], axis=1).max()
    assert strays_m > 200.0 and plan.max_from_hold_m == pytest.approx(
        strays_m, abs=0.5
    )  # each flight's accuracy


@pytest.mark.slow
def test_days_on_station_cost_little_more_than_the_drag():
    case = (
        on_station({"along_track": "-5 km"}, "1 km", days=3).with_overrides({"forces.gravity": "j2"}).problem
    )
    plan = optimize(case)
    assert plan.converged and plan.limits_used["box"] < 1.0
    assert 0.95 < plan.total_dv_mps / drag_mps(case) < 1.2


@pytest.mark.slow
def test_nine_days_in_a_box_with_an_engine_cost_what_impulses_do():
    """Countless plans just pay for the drag, and the cone solver's equations turn singular among them."""
    behind = {"along_track": "-15.5 km"}
    chaser = {"orbit": {"type": "relative", **behind}, "mass": "1000 kg", "area": "12.7 m2", "isp": "300 s"}
    orbit = {"type": "nominal", "altitude": "444 km", "i": "97.8 deg", "e": 0.001, "argp": "90 deg"}
    case = {"epoch": "2026-09-05", "duration": "9.21 d", "chaser": chaser, "hold_point": behind}
    case |= {"target": {"orbit": orbit, "area_to_mass": "0.004 m2/kg"}}
    case |= {"forces": {"gravity": {"degree": 8, "order": 8}, "drag": {"f107": 150, "ap": 15}}}
    case |= {"limits": {"box": {"radial": "580 m", "along_track": "1160 m", "normal": "580 m"}}}
    impulsive, finite = (
        rdvopt.optimize(rdvopt.case_from_mapping(case, overrides=more))
        for more in ({}, {"chaser.thrust": "1 N"})
    )
    # Burns of under a minute lose nothing, and each plan may pay a little for a short list.
    assert finite.converged and finite.total_dv_mps == pytest.approx(impulsive.total_dv_mps, rel=0.02)
