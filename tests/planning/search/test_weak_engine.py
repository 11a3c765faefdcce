"""What is said when an engine cannot make the transfer."""

import math
import re
from dataclasses import replace

import pytest

import rdvopt
from benchmarks.finite_burns import powered_pair
from rdvopt.errors import NoPlanError
from rdvopt.planning.search.optimize import optimize
from tests.planning.powered import climb, confirm_finite
from tests.planning.problems import DAY_S

pytestmark = pytest.mark.slow


def test_the_thrust_and_the_time_that_are_suggested_do():
    weak = climb(2e-4)  # 26 m/s in the day and a half
    with pytest.raises(NoPlanError, match="too weak for the time") as raised:
        optimize(weak)
    thrust_n, days = map(
        float, re.search(r"about (\S+) N would do.* about (\S+) d", str(raised.value)).groups()
    )
    stronger = replace(weak, engine=replace(weak.engine, thrust_n=thrust_n))
    for case in (stronger, replace(weak, duration_s=days * DAY_S)):
        confirm_finite(case, optimize(case))


def test_too_few_short_burns_are_not_blamed_on_the_engine():
    with pytest.raises(NoPlanError, match=r"limits\.max_burn(s|_time)"):
        optimize(climb(0.02, max_burn_time_s=100.0, max_burns=10))  # 20 m/s in all


def test_a_plan_that_needs_more_than_the_propellant_is_no_plan():
    with pytest.raises(NoPlanError, match=r"chaser\.dry_mass leaves propellant for 30\.000 m/s"):
        optimize(climb(0.4, max_total_mps=30.0))


@pytest.mark.slow
def test_a_spiral_that_no_thrust_was_found_for_is_still_told_its_time():
    with pytest.raises(NoPlanError, match=r"too weak for the time: [^;]*; a duration of about"):
        optimize(powered_pair(33))


def phasing(days, **more):
    """A lead of 10° with 46 µm/s², from the target's own circular orbit."""
    orbit = {"type": "mean", "a": "6930 km", "e": 0, "i": "97.45 deg", "raan": "0 deg", "argp": "0 deg"}
    chaser = {
        "orbit": orbit | {"mean_anomaly": "0 deg"},
        "mass": "24 kg",
        "isp": "1000 s",
        "thrust": "1.1 mN",
    }
    keys = {"epoch": "2026-03-01", "duration": f"{days} d", "forces": {"gravity": "point_mass"}}
    target = {"orbit": orbit | {"mean_anomaly": "10 deg"}}
    return rdvopt.case_from_mapping(keys | {"chaser": chaser, "target": target, **more})


# Thrusting for t at each end of a time T gains a lead of 3 f t (T − t), which is greatest at t = T / 2.
THRUST_MPS2, LEAD_M = 1.1e-3 / 24, 6930e3 * math.radians(10)
LEAST_D = math.sqrt(LEAD_M / (0.75 * THRUST_MPS2)) / DAY_S


def test_a_phasing_that_is_too_short_is_told_its_least_time_to_three_percent():
    with pytest.raises(NoPlanError, match="too weak for the time") as raised:
        rdvopt.optimize(phasing(1))
    days = float(re.search(r"about (\S+) d would do", str(raised.value))[1])
    assert days == pytest.approx(LEAST_D, rel=0.03) and rdvopt.optimize(phasing(days)).converged


def test_the_gaps_between_burns_count_in_the_least_time():
    """With half of the time to fire in, it takes √2 times as long. Whole slots waste a little more."""
    limits = {"max_burn_time": "10 min", "min_spacing": "10 min"}
    plan = rdvopt.estimate(phasing(1, limits=limits)).plan
    assert not plan.converged and plan.least_time_s / DAY_S == pytest.approx(2**0.5 * LEAST_D, rel=0.04)


def test_the_estimate_of_a_phasing_has_the_cost_of_thrust_coast_thrust():
    plan = rdvopt.estimate(phasing(4)).plan
    firing_s = 4 * DAY_S * (1 - math.sqrt(1 - (LEAST_D / 4) ** 2))
    assert plan.converged and plan.total_dv_mps == pytest.approx(THRUST_MPS2 * firing_s, rel=0.01)
    assert plan.least_time_s / DAY_S == pytest.approx(LEAST_D, rel=0.03)


def test_the_least_time_of_a_climb_to_a_target_counts_its_phase():
    """Edelbaum's time is 8.8 d, and a chaser may have to wait for up to a synodic period of 1.9 d besides."""
    keys = {"chaser.mass": "100 kg", "chaser.thrust": "12 mN", "target.orbit.a": "7100 km"}
    keys |= {"target.orbit.mean_anomaly": "0 deg"}
    with pytest.raises(NoPlanError, match="too weak for the time") as raised:
        rdvopt.optimize(phasing(5).with_overrides(keys))
    days = float(re.search(r"about (\S+) d would do", str(raised.value))[1])
    low_rad_s, high_rad_s = (math.sqrt(3.986004418e14 / a_m**3) for a_m in (6930e3, 7100e3))
    climb_s, slip_rad_s = (6930e3 * low_rad_s - 7100e3 * high_rad_s) / 1.2e-4, low_rad_s - high_rad_s
    wait_s = -0.5 * slip_rad_s * climb_s % math.tau / slip_rad_s
    assert days * DAY_S == pytest.approx(climb_s + wait_s, rel=0.03)
