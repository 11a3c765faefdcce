"""What must hold between the plans of related cases, whatever those plans are."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.transfers import random_pair
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.optimize import optimize
from tests.planning.problems import DAY_S, POINT_MASS

pytestmark = pytest.mark.slow

SEEDS = range(1000, 1008)
# A plan may cost 0.1 % more for a shorter list, and each of two searches may stop that far from its least.
SAME = 0.002


def short_pair(seed):
    case = random_pair(seed)
    return replace(case, duration_s=min(case.duration_s, 3 * DAY_S))


@cache
def free_plan(seed):
    return optimize(short_pair(seed))


def tighter_limits(seed):
    """Each a little inside what the free plan does."""
    case, free = short_pair(seed), free_plan(seed)
    largest = max(free.burns, key=lambda burn: burn.dv_mps)
    return [
        Limits(max_burns=max(len(free.burns) - 1, 3)),
        Limits(max_burn_mps=0.7 * largest.dv_mps),
        Limits(min_spacing_s=0.15 * case.duration_s),
        Limits(no_burn_s=((largest.t_s - 3600.0, largest.t_s + 3600.0),)),
        Limits(min_altitude_m=min(free.min_altitude_m + 10e3, 270e3)),
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_limit_never_saves_and_no_plan_is_under_a_bound(seed):
    case, free = short_pair(seed), free_plan(seed)
    plans = [optimize(replace(case, limits=limits)) for limits in tighter_limits(seed)]
    assert free.converged and all(plan.converged for plan in plans)
    assert free.total_dv_mps < (1.0 + SAME) * min(plan.total_dv_mps for plan in plans)
    assert free.evidence.lower_bound_mps <= min(plan.total_dv_mps for plan in [free, iterate(case), *plans])
    assert all(plan.evidence.lower_bound_mps <= plan.total_dv_mps for plan in plans if plan.evidence)


@pytest.mark.parametrize("seed", SEEDS)
def test_turning_a_two_body_case_in_space_changes_nothing(seed):
    case = replace(short_pair(seed), forces=POINT_MASS)
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
    chaser, target = (
        replace(craft, state=turn.apply(craft.state.reshape(2, 3)).ravel())
        for craft in (case.chaser, case.target)
    )
    plain, turned = optimize(case), optimize(replace(case, chaser=chaser, target=target))
    assert plain.converged and turned.converged
    assert turned.total_dv_mps == pytest.approx(plain.total_dv_mps, rel=SAME)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_burn_is_of_about_zero(seed):
    plan = free_plan(seed)
    assert min(burn.dv_mps for burn in plan.burns) > 1e-4 * plan.total_dv_mps
