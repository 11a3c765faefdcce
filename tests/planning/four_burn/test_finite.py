"""The paper's three commands with an engine."""

import pytest

from rdvopt.errors import NoPlanError
from rdvopt.planning.four_burn.estimate import estimate
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.four_burn.lambert import refine_lambert
from tests.planning.powered import climb, confirm_finite


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planner", "steering"), [(iterate, "RTN"), (iterate, "GCRF"), (refine_lambert, "RTN")]
)
def test_four_short_burns_close_as_finite_ones(planner, steering):
    case = climb(0.2, steering)
    plan = planner(case)
    confirm_finite(case, plan)
    assert len(plan.burns) <= 4


def test_an_estimates_burns_have_their_lengths():
    first = estimate(climb(0.2)).burns[0]
    assert first.duration_s == pytest.approx(first.dv_mps / 0.2, rel=0.01)  # the mass falls by under 1 %


@pytest.mark.parametrize("planner", [estimate, iterate, refine_lambert])
def test_a_weak_engine_needs_optimize(planner):
    with pytest.raises(NoPlanError, match="needs `rdvopt optimize`"):
        planner(climb(5e-4))
