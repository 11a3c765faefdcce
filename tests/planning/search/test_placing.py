"""Limits on the number, size and spacing of burns, on cases for which a plan is known."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import rdvopt
from benchmarks import backward
from benchmarks.transfers import CONFIRMED_M

pytestmark = pytest.mark.slow

# Half of the last digit of the costs below, at most, and the 0.1 % that a shorter list may cost.
ROUNDED = 1.002


def confirmed(problem):
    found = backward.planned(problem)
    assert found.flown and not found.broken and found.miss_m < CONFIRMED_M
    return found


@cache
def seeded(seed):
    known = backward.known_case(seed)
    return known, confirmed(known.problem)


def tight(name):
    return rdvopt.load_case(Path(__file__).with_name("tight") / f"{name}.yaml").problem


# Each cost is that of burns which are known to arrive inside the case's limits.
@pytest.mark.parametrize(
    ("name", "known_mps"),
    [
        ("min-burn", 30.82),
        ("min-burn-small", 0.612),
        ("kept-limits", 2.136),
        ("tight-a", 34.43),
        ("tight-b", 2.74),
        ("tight-c", 3.34),
        ("tight-d", 0.842),
    ],
)
def test_tight_limits_cost_no_more_than_a_plan_that_keeps_them(name, known_mps):
    assert confirmed(tight(name)).dv_mps < ROUNDED * known_mps


def test_two_burns_are_found_above_a_least_size():
    problem = tight("min-burn-small")
    found = confirmed(replace(problem, limits=replace(problem.limits, max_burns=2)))
    assert found.dv_mps < ROUNDED * 0.612


@pytest.mark.parametrize("seed", range(24))
def test_a_case_built_backward_costs_no_more_than_its_known_burns(seed):
    known, found = seeded(seed)
    assert found.dv_mps < backward.DEARER * known.dv_mps


# The last has short burns on the edges of the shadow, where the primer is steep.
@pytest.mark.parametrize("seed", [0, 3, 10_041])
def test_neither_a_limit_fewer_nor_one_that_is_kept_costs_more(seed):
    (problem, _), found = seeded(seed)
    for other in (
        backward.with_one_fewer(problem, seed),
        backward.with_kept_limits(problem, found.flown, seed),
    ):
        assert other.limits != problem.limits
        assert confirmed(other).dv_mps < backward.SAME * found.dv_mps


def test_the_benchmark_sees_each_limit_that_is_broken():
    (problem, _), found = seeded(1)
    (start_s, end_s), flown = found.flown.edges_s[0], found.flown._replace(is_sunlit=False)
    across_s = ((end_s - 1.0, end_s + 1.0),)
    limits = type(problem.limits)(
        min_altitude_m=flown.least_altitude_m + 1.0,
        max_burns=len(flown.sizes_mps) - 1,
        max_burn_mps=0.999 * flown.sizes_mps.max(),
        min_burn_mps=1.001 * flown.sizes_mps.min(),
        max_burn_time_s=0.999 * (end_s - start_s),
        min_spacing_s=flown.edges_s[1, 0] - end_s + 1.0,
        no_burn_s=across_s,
        no_burn_daily_s=across_s,
        reserve_s=problem.duration_s - flown.edges_s[-1, 1] + 1.0,
        sunlit_burns=True,
    )
    assert len(backward.broken(replace(problem, limits=limits), flown)) == 10
