from dataclasses import replace

import numpy as np
import pytest

from benchmarks.transfers import jpl_legs, random_pair
from rdvopt.case import load_case
from rdvopt.errors import NoPlanError
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.problem import HoldPoint, Limits
from rdvopt.planning.search.optimize import optimize
from tests.planning.problems import (
    ALL_FORCES,
    DAY_S,
    MU,
    POINT_MASS,
    at_km,
    confirm,
    craft,
    gtoc9,
    period_s,
    problem,
)
from tests.surface import ROOT


def test_a_hohmann_transfer_with_time_to_wait():
    low_m, high_m = 6.9e6, 7.2e6
    plan = optimize(problem(craft(low_m), craft(high_m, anomaly=100.0), 2 * DAY_S, POINT_MASS))
    ratio = 2 / (low_m + high_m)
    hohmann_mps = np.sqrt(MU / low_m) * (np.sqrt(ratio * high_m) - 1) + np.sqrt(MU / high_m) * (
        1 - np.sqrt(ratio * low_m)
    )
    assert plan.converged and plan.total_dv_mps == pytest.approx(hohmann_mps, rel=1e-3)
    assert plan.evidence.lower_bound_mps == pytest.approx(hohmann_mps, rel=1e-3)


def test_a_small_pure_plane_change_with_the_primer_of_a_cosine():
    plan = optimize(problem(craft(7e6, anomaly=30), craft(7e6, inc=51.9, anomaly=30), DAY_S, POINT_MASS))
    assert plan.converged
    assert plan.total_dv_mps == pytest.approx(2 * np.sqrt(MU / 7e6) * np.sin(np.radians(0.15)), rel=1e-3)
    latitude = np.radians(30.0) + 2 * np.pi * plan.evidence.t_s / period_s(7e6)
    # Multipliers that add nothing are free to lift it off the cosine between the nodes, never above 1. The bound's
    # rounds end with the peaks within 2e-4 of 1, which leaves their places, and so the slopes, free by √(2 × 2e-4).
    assert (plan.evidence.primer > abs(np.cos(latitude)) - 0.02).all() and plan.evidence.primer.max() < 1.001


@pytest.mark.slow
def test_the_papers_case_under_j2_is_below_jpls():
    case = gtoc9()
    plan = optimize(case)
    confirm(case, plan)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps < 161.8
    assert plan.evidence.primer_max == pytest.approx(1.0, abs=1e-3)
    at_burns = np.interp([burn.t_s for burn in plan.burns], plan.evidence.t_s, plan.evidence.primer)
    assert at_burns == pytest.approx(1.0, abs=0.01)  # Lawden's condition


@pytest.mark.slow
def test_atv_under_all_forces_is_below_iterate():
    case = load_case(ROOT / "cases" / "atv.yaml").problem
    plan = optimize(case)
    assert plan.converged and plan.total_dv_mps < iterate(case).total_dv_mps
    assert plan.predictions == len(plan.iterations) and plan.iterations[-1].miss_m == plan.miss_m


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 9))
def test_random_pairs_are_no_dearer_than_iterate_and_near_their_bound(seed):
    case = random_pair(seed)
    plan = optimize(case)
    confirm(case, plan)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps <= iterate(case).total_dv_mps
    assert plan.total_dv_mps < 1.01 * plan.evidence.lower_bound_mps


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 6, 14, 39])
def test_a_sample_of_jpls_legs(data_dir, index):
    """Leg 6 sits on the competition's floor. JPL's epochs are rounded, which can add 2 % to a leg."""
    leg, jpl_mps = jpl_legs(data_dir)[index]
    plan = optimize(leg)
    confirm(leg, plan)
    assert len(plan.burns) <= 5 and plan.total_dv_mps < 1.02 * jpl_mps
    assert plan.total_dv_mps < 1.01 * plan.evidence.lower_bound_mps


def limited(limits):
    return problem(
        at_km(500, ecc=0.004), at_km(560, inc=51.9, raan=-0.5, anomaly=70), 3 * DAY_S, limits=limits
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "limits",
    [
        Limits(max_burns=2),
        Limits(max_burn_mps=6.0),
        Limits(min_spacing_s=DAY_S),
        Limits(no_burn_s=((0.0, DAY_S), (2.5 * DAY_S, 4 * DAY_S))),
        Limits(no_burn_s=tuple((k * DAY_S / 6, (k + 1) * DAY_S / 6 - 1800.0) for k in range(18))),
        Limits(460e3, 5, 25.0, 4 * 3600.0, ((0.0, 0.3 * DAY_S), (0.2 * DAY_S, 0.5 * DAY_S))),
    ],
)
def test_every_limit_holds_on_the_flown_plan(limits):
    case = limited(limits)
    plan = optimize(case)
    confirm(case, plan)
    times_s, sizes_mps = np.array([(burn.t_s, burn.dv_mps) for burn in plan.burns]).T
    assert len(times_s) <= (limits.max_burns or np.inf)
    assert sizes_mps.max() <= (limits.max_burn_mps or np.inf)
    assert np.diff(times_s).min() >= limits.min_spacing_s
    assert not any(((start_s < times_s) & (times_s < end_s)).any() for start_s, end_s in limits.no_burn_s)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps


@pytest.mark.slow
def test_a_floor_that_binds_is_touched_between_burns():
    case = problem(at_km(400), at_km(420, raan=-3.0, anomaly=100.0), 5 * DAY_S, limits=Limits(330e3))
    # The model takes the least radius that J2 allows at any latitude, which is up to 4 km under the one met.
    assert 330e3 <= confirm(case, optimize(case)) < 334e3


@pytest.mark.slow
@pytest.mark.parametrize("method", [iterate, optimize])
@pytest.mark.parametrize("arriving", [False, True])
def test_an_end_orbit_whose_perigee_is_under_the_floor(method, arriving):
    """The low orbit is 166 by 434 km, and is left, or reached, some minutes from its crossing of the floor."""
    high = at_km(500, raan=-0.3, anomaly=200.0)
    ends = at_km(300, ecc=0.02, argp=120.0, anomaly=270.0), high
    if arriving:
        ends = high, replace(at_km(300, ecc=0.02, raan=-5.3, argp=120.0, anomaly=90.0), t_s=DAY_S)
    case = problem(*ends, DAY_S, limits=Limits(200e3))
    confirm(case, method(case))


@pytest.mark.slow
def test_heavy_decay_ends_near_the_bound_with_few_burns():
    """Drag bends the cost, so that the cone program's steps must be shortened."""
    low = at_km(290, ecc=0.009, argp=40.0, anomaly=200.0, area_m2_kg=0.009)
    case = problem(low, at_km(430, raan=-1.0, area_m2_kg=0.005), 10 * DAY_S, ALL_FORCES, limits=Limits(195e3))
    plan = optimize(case)
    assert plan.converged and len(plan.burns) <= 6
    assert plan.total_dv_mps < 1.005 * plan.evidence.lower_bound_mps


def test_a_cap_on_the_size_leaves_no_crumbs():
    """Under a cap, many revolutions are equally good places, and the cone solver takes a little of each."""
    ends = at_km(330, area_m2_kg=0.003), at_km(420, anomaly=150.0, area_m2_kg=0.004)
    case = problem(
        *ends, 2 * DAY_S, ALL_FORCES, limits=Limits(max_burn_mps=15.0), hold_point=HoldPoint(0.0, -5e3)
    )
    plan = optimize(case)
    assert plan.converged and len(plan.burns) <= plan.total_dv_mps // 15.0 + 4


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (Limits(max_burns=1), "keeps limits.max_burns"),
        (Limits(max_burns=3, max_burn_mps=5.0), "limits.max_burn is 5 m/s and limits.max_burns is 3"),
        (Limits(max_burn_mps=5.0, min_spacing_s=DAY_S), "limits.min_spacing leaves room for 4 burns"),
        (Limits(no_burn_s=((-1.0, 2 * DAY_S), (DAY_S, 4 * DAY_S))), "limits.no_burn"),
        (Limits(min_altitude_m=700e3), "limits.min_altitude"),
    ],
)
def test_the_limit_in_the_way_is_named(limits, words):
    with pytest.raises(NoPlanError, match=words):
        optimize(limited(limits))


def test_a_flight_too_short_for_four_burns():
    case = problem(craft(7e6), craft(7.02e6, anomaly=1.0), 0.9 * period_s(7e6))
    confirm(case, optimize(case))


@pytest.mark.slow
def test_the_same_case_gives_the_same_plan():
    case = replace(random_pair(3), limits=Limits(max_burns=2))
    assert optimize(case).total_dv_mps == optimize(case).total_dv_mps


def test_the_small_forces_decide_which_way_round_to_phase():
    """Half a turn apart, rising and dipping cost the same until the first flight tells them apart."""
    ends = (at_km(666, ecc=0.001, inc=180.0, anomaly=anomaly, area_m2_kg=0.005) for anomaly in (0.0, 180.0))
    case = problem(*ends, 707_834.0, ALL_FORCES)
    assert optimize(case).total_dv_mps <= iterate(case).total_dv_mps


@pytest.mark.slow
def test_the_pair_of_burns_does_not_hang_on_the_last_digits():
    """Its valleys lie a revolution apart, and their floors differ by parts in ten thousand."""
    cases = (replace(gtoc9(), duration_s=gtoc9().duration_s + more_s) for more_s in (0.0, 1e-3, 2e-3, 3e-3))
    costs_mps = [optimize(case).total_dv_mps for case in cases]
    assert max(costs_mps) < 1.0001 * min(costs_mps)
