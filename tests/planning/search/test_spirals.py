"""Electric transfers of many revolutions, against published optima and DOP853."""

import re

import numpy as np
import pytest

import rdvopt
from benchmarks.finite_flight import by_dop853
from benchmarks.spiral_cases import orbit, published, transfer
from tests.planning.powered import confirm_finite

pytestmark = pytest.mark.slow


def planned(case):
    result = rdvopt.optimize(rdvopt.case_from_mapping(case))
    assert result.plan.converged, result.plan.reason
    return result.case.problem, result.plan


def test_haberkorns_transfer_leaves_his_mass_on_the_geostationary_orbit():
    problem, plan = planned(published("Haberkorn", "goal", 1.5 * 84.66 / 24))
    exhaust_mps, mu = problem.engine.exhaust_mps, problem.forces.body.mu_m3_s2
    assert (
        1.0 < plan.total_dv_mps / (exhaust_mps * np.log(1500 / 1378.37)) < 1.01
    )  # held directions cost a little
    burns = [burn.impulse() for burn in plan.burns]
    final = by_dop853(
        problem.forces.body, plan.chaser_initial, (0.0, problem.duration_s), burns, problem.engine
    )[0]
    assert np.linalg.norm(final[:3]) == pytest.approx(42_165e3, abs=2.0)  # a and a·e are each within a metre
    assert np.cross(final[:3], final[3:]) / np.sqrt(mu * 42_165e3) == pytest.approx([0, 0, 1], abs=5e-8)


def test_a_climb_between_circles_costs_the_difference_of_their_speeds_in_few_burns():
    target = {"orbit": orbit(8500, 0, 28.5, 0, 0, 157.855, epoch="arrival")}
    problem, plan = planned(transfer(orbit(7000, 0, 28.5), 1.4, 30000, 1000, duration="7 d", target=target))
    confirm_finite(problem, plan)
    speeds_mps = np.sqrt(problem.forces.body.mu_m3_s2 / np.array([7000e3, 8500e3]))
    assert plan.total_dv_mps == pytest.approx(np.ptp(speeds_mps), rel=1e-3)
    assert len(plan.burns) < 60  # of 90 revolutions


def test_petropouloss_b_is_refused_with_its_least_time():
    with pytest.raises(rdvopt.NoPlanError, match="too weak for the time") as raised:
        planned(published("Petropoulos B", "goal", 100))
    days = float(re.search(r"about (\S+) d would do", str(raised.value))[1])
    assert 137.29 < days < 1.02 * 137.29  # the averaged least time, by indirect shooting
