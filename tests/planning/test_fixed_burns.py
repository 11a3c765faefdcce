"""Burns that the planner must leave alone."""

from dataclasses import replace

import numpy as np
import pytest

from rdvopt.planning.problem import Limits
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Impulse
from tests.planning.powered import climb, confirm_finite
from tests.planning.problems import DAY_S, MU, POINT_MASS, confirm, craft, problem

LOW_M, HIGH_M = 6.9e6, 6.95e6
LOW_MPS, HIGH_MPS = np.sqrt(MU / LOW_M), np.sqrt(MU / HIGH_M)
HOHMANN_MPS = LOW_MPS * (np.sqrt(2 * HIGH_M / (LOW_M + HIGH_M)) - 1) + HIGH_MPS * (
    1 - np.sqrt(2 * LOW_M / (LOW_M + HIGH_M))
)


def test_a_fixed_burn_is_flown_as_given_and_the_rest_make_up_for_it():
    """It is across the plane, so the only remedy is its opposite: half a revolution on, or merged with a climb."""
    fixed = Impulse(7200.0, np.array([0.0, 0.0, 5.0]), "RTN")
    ends = craft(LOW_M), craft(HIGH_M, anomaly=20.0)
    case = problem(*ends, DAY_S, POINT_MASS, fixed_burns=(fixed,), limits=Limits(min_spacing_s=600.0))
    plan = optimize(case)
    confirm(case, plan)
    (flown,) = (burn for burn in plan.burns if abs(burn.t_s - fixed.t_s) < 600.0)
    assert flown.t_s == pytest.approx(fixed.t_s, abs=1e-6) and flown.dv_rtn_mps == pytest.approx(
        fixed.vector_mps
    )
    # Hohmann's two burns, on the fixed one's line of nodes, each take half of it back.
    known_mps = 5.0 + np.hypot(HOHMANN_MPS, 5.0)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps == pytest.approx(known_mps, rel=2e-3)


def test_a_fixed_burn_of_an_engine_counts_toward_the_limit():
    fixed = Impulse(20_000.0, np.array([0.0, 4.0, 0.0]), "RTN")
    case = replace(climb(0.05, max_burns=4), fixed_burns=(fixed,))
    plan = optimize(case)
    confirm_finite(case, plan)
    (flown,) = (burn for burn in plan.burns if abs(burn.start_s - fixed.t_s) < 1e-6)
    assert flown.dv_rtn_mps == pytest.approx(fixed.vector_mps, abs=1e-6)
