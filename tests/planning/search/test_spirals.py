"""Electric transfers of many revolutions, against published optima and DOP853."""

import re

import numpy as np
import pytest

import rdvopt
from benchmarks.approaches import independent_passes
from benchmarks.finite_flight import by_dop853
from benchmarks.spiral_cases import orbit, published, transfer
from rdvopt.planning.flown.scene import Scene
from rdvopt.propagation.flight import fly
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


def climb(days, **more):
    """From a transfer orbit to GEO at 2e-3 m/s², under J2."""
    case = transfer(orbit(24505.9, 0.725, 17, 40, 160), 4, 2000, 2000, duration=f"{days} d", **more)
    return case | {"target": {"orbit": orbit(42165, 0.001, 0.05)}, "forces": {"gravity": "j2"}}


def test_limits_on_burns_hold_together():
    limits = {"no_burn_daily": [["08:00", "11:00"]], "sunlit_burns": True, "min_altitude": "300 km"}
    limits |= {"min_spacing": "5 min", "max_burn_time": "2 h", "min_burn": "0.5 m/s"}
    confirm_finite(*planned(climb(28, limits=limits)))


def test_steering_is_not_cut_into_burns_under_the_least_size():
    case = rdvopt.load_example("geo-servicer").with_overrides(
        {"forces": {"gravity": "j2"}, "limits.sunlit_burns": False}
    )
    free, result = rdvopt.optimize(case), rdvopt.optimize(case.with_overrides({"limits.min_burn": "2.5 m/s"}))
    assert result.converged and min(burn.dv_mps for burn in result.plan.burns) >= 2.5
    assert result.total_dv_mps < 1.02 * free.total_dv_mps  # what a spiral may cost over its optimum


def test_nor_into_burns_that_are_shorter_than_the_spacing():
    """DOP853 reached this target by three burns of 117.7 m/s in all, which keep the limits."""
    start = {"type": "nominal", "perigee_altitude": "1200 km", "apogee_altitude": "5000 km", "i": "80 deg"}
    chaser = {
        "orbit": start | {"arg_latitude": "36 deg"},
        "mass": "1000 kg",
        "isp": "1600 s",
        "thrust": "0.8295 N",
    }
    end = {"type": "cartesian", "epoch": "arrival", "position": ["7584712 m", "-268186 m", "-176765 m"]}
    end["velocity"] = ["289.25 m/s", "1351.326 m/s", "7818.798 m/s"]
    case = {"epoch": "2026-05-01", "duration": "327826 s", "chaser": chaser, "target": {"orbit": end}}
    case |= {"forces": {"gravity": "j2"}, "limits": {"min_spacing": "30 min", "min_burn": "1.96 m/s"}}
    problem, plan = planned(case)
    confirm_finite(problem, plan)
    assert plan.total_dv_mps < 117.7


def test_a_spiral_that_would_enter_the_sphere_goes_through_a_gate():
    case = climb(20, hold_point={"along_track": "-30 km"})
    assert planned(case)[1].closest_approach_m < 28e3
    problem, plan = planned(case | {"limits": {"keep_out": "28 km"}})
    confirm_finite(problem, plan)
    assert min(independent_passes(problem, plan)) > 28e3


def test_a_long_descent_can_be_corrected():
    """It spends over half of its first speed, and so more than its whole size at its first rate."""
    goal = {"a": "7400 km", "e": [0, 0.01]}
    case = transfer(orbit(22000, 0.007, 15), 3, 2000, 1000, duration="16 d", goal=goal)
    errors = {"errors": {"burn": {"size": "0.0001 %"}, "corrections": []}}
    result = rdvopt.optimize(rdvopt.case_from_mapping(case))
    # A millionth of 15,000 km is 15 m.
    assert rdvopt.disperse(result, errors, samples=3, advice=False).to_dict()["miss_m"]["p99"] < 50.0


def most_on_s(burns, span_s):
    """In spans that start every ten seconds."""
    edges_s = np.ravel([(burn.start_s, burn.end_s) for burn in burns])
    is_on = np.searchsorted(edges_s, np.arange(0.0, edges_s[-1] + span_s, 10.0)) % 2
    so_far_s = 10.0 * np.cumsum(is_on)
    return (so_far_s[round(span_s / 10) :] - so_far_s[: -round(span_s / 10)]).max()


def test_a_spiral_keeps_its_hours_a_day():
    problem, plan = planned(climb(45, limits={"duty": {"per_day": "7 h"}}))
    confirm_finite(problem, plan)
    assert (
        6.5 * 3600 < most_on_s(plan.burns, 86_400) < 7 * 3600 + 30
    )  # the limit binds; three steps of rounding


@pytest.mark.parametrize("steering", ["rtn", "inertial"])
def test_a_spiral_goes_round_fixed_burns_and_counts_them_in_its_duty(steering):
    given = {0.0: [0.0, 0.0, 3.0], 20 * 86_400.0: [2.0, -20.0, 0.0]}
    fixed = [{"at": f"{t_s} s", "dv_rtn": [f"{part} m/s" for part in dv]} for t_s, dv in given.items()]
    case = climb(52, limits={"duty": {"per_day": "7 h"}}, fixed_burns=fixed)
    problem, plan = planned(case | {"chaser": case["chaser"] | {"steering": steering}})
    confirm_finite(problem, plan)
    assert most_on_s(plan.burns, 86_400) < 7 * 3600 + 30  # three steps of rounding
    flown = {round(burn.start_s, 6): burn.dv_rtn_mps for burn in plan.burns}
    for t_s, dv_mps in given.items():
        # A direction held in space is that of RTN at the burn's middle, as the flight before the last had it.
        assert flown[t_s] == pytest.approx(dv_mps, abs=1e-9 if steering == "rtn" else 2e-3)


def test_a_small_climb_keeps_its_share_of_each_revolution():
    target = {"orbit": orbit(7003, 0, 50, 0, 0, 359.7)}
    case = transfer(orbit(7000, 0, 50), 0.2, 2000, 1000, duration="1 d", target=target)
    problem, plan = planned(case | {"limits": {"duty": {"per_revolution": "25 %"}}})
    confirm_finite(problem, plan)
    period_s = 2 * np.pi * np.sqrt(7000e3**3 / problem.forces.body.mu_m3_s2)
    assert most_on_s(plan.burns, period_s) < 0.25 * period_s < most_on_s(planned(case)[1].burns, period_s)


@pytest.mark.parametrize(
    ("duty", "message"),
    [
        ({}, "give per_revolution"),
        ({"per_revolution": 0.25}, "no unit"),
        ({"per_revolution": "0 %"}, "no burn"),
    ],
)
def test_a_duty_that_says_nothing_is_refused(duty, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.case_from_mapping(climb(45, limits={"duty": duty}))


def test_the_estimate_of_petropouloss_a_has_edelbaums_cost_and_time():
    plan = rdvopt.estimate(rdvopt.case_from_mapping(published("Petropoulos A", "goal", 15))).plan
    assert plan.converged and plan.total_dv_mps == pytest.approx(4465.4, rel=0.01)  # of the circular speeds
    assert 14.42 < plan.least_time_s / 86_400 < 1.02 * 14.42


def test_time_to_spare_makes_a_long_climb_cheaper_than_edelbaums_and_no_cheaper_than_hohmanns():
    case = transfer(orbit(7000, 0, 0), 1, 3100, 300, duration="30 d", goal={"a": "42000 km", "e": 0})
    assert 3768 < rdvopt.estimate(rdvopt.case_from_mapping(case)).total_dv_mps < 0.96 * 4465


def test_an_error_does_not_grow_exponentially_where_the_cheapest_burns_would_defocus():
    """The perigee is turned back as the apogee is raised, so the cheapest burns lie just after it."""
    goal = {"perigee_altitude": "2000 km", "apogee_altitude": "30000 km", "argp": "70 deg", "i": "30 deg"}
    problem, plan = planned(
        transfer(orbit(17378, 0.55, 30, 0, 20), 1.2, 2000, 1000, duration="40 d", goal=goal)
    )
    burns, span_s = [burn.impulse() for burn in plan.burns], (0.0, problem.duration_s)
    higher = plan.chaser_initial * np.repeat([1.0, 1.0 + 1e-11], 3)
    moved, coasted = (
        [
            fly(
                Scene(problem).forces_on(problem.chaser),
                state,
                *span_s,
                each,
                engine=problem.engine,
                accuracy_m=1e-3,
            ).final
            for state in (plan.chaser_initial, higher)
        ]
        for each in (burns, [])
    )
    assert np.linalg.norm(np.subtract(*moved)) < 30 * np.linalg.norm(
        np.subtract(*coasted)
    )  # sinh(4.5) / 4.5 is 10
