"""What is said when an engine cannot make the transfer."""

import re
from dataclasses import replace

import pytest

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
