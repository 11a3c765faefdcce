"""What is said when there is no plan, and the plans that are found on the way."""

from dataclasses import replace

import pytest

from benchmarks.transfers import random_pair
from rdvopt.errors import NoPlanError
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints.timing import open_windows_s
from rdvopt.planning.effort import effort
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import HoldPoint, Limits, Settings
from rdvopt.planning.search import clearing
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.search.planner import CheapestPlanner
from rdvopt.planning.search.reasons import NotFoundError, least_cost_mps
from tests.planning.powered import climb
from tests.planning.problems import DAY_S, confirm, craft, problem


def hop(*closed_s, **more):
    ends = craft(6.9e6, inc=51.0), craft(6.95e6, inc=51.0, anomaly=1.0)
    return problem(*ends, 2400.0, limits=Limits(no_burn_s=closed_s), **more)


def test_windows_that_touch_leave_an_instant_and_those_that_overlap_leave_none():
    closed_s = (0.0, 2.0), (2.0, 4.0), (3.0, 5.0), (7.0, 9.0), (9.0, 12.0)
    assert open_windows_s(closed_s, 9.0).tolist() == [[5.0, 7.0]]
    assert open_windows_s(closed_s, 9.0, instants=True).tolist() == [[0, 0], [2, 2], [5, 7], [9, 9]]


def test_burns_may_stand_on_the_two_edges_of_a_window_over_the_whole_flight():
    """Two burns at given times are Lambert's arc, which shooting under J2 puts at 34.796 m/s."""
    plan = optimize(case := hop((0.0, 2400.0)))
    confirm(case, plan)
    assert [burn.t_s for burn in plan.burns] == [0.0, 2400.0]
    assert plan.total_dv_mps == pytest.approx(34.796, abs=1e-3) and "edge of a closed window" in plan.notes[0]


def test_a_burn_may_stand_between_two_windows_that_touch():
    plan = optimize(case := hop((-1.0, 300.0), (300.0, 2400.0)))
    confirm(case, plan)
    assert [burn.t_s for burn in plan.burns] == [300.0, 2400.0]


def test_an_instant_is_left_alone_where_there_is_a_plan_without_it():
    assert optimize(hop((0.0, 600.0))).burns[0].t_s >= 600.0


def test_an_engine_cannot_fire_in_an_instant():
    with pytest.raises(NoPlanError, match=r"no plan exists: limits\.no_burn leaves no time"):
        optimize(hop((0.0, 2400.0), engine=climb(1.0).engine))


def test_a_plan_that_is_found_without_the_limits_and_keeps_them_is_the_answer(monkeypatch):
    def start(planner, model, constraints, original=CheapestPlanner.start):
        if constraints.allowance.count:
            raise NotFoundError
        return original(planner, model, constraints)

    monkeypatch.setattr(CheapestPlanner, "start", start)
    plan = optimize(case := climb(days=0.3, max_burns=9))
    confirm(case, plan)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps


def test_so_is_one_that_is_clear_of_the_sphere(monkeypatch):
    def start(planner, model, constraints, original=clearing.ClearingPlanner.start):
        if constraints.allowance.count:
            raise NotFoundError
        return original(planner, model, constraints)

    monkeypatch.setattr(clearing.ClearingPlanner, "start", start)
    ends, limits = (craft(7e6, anomaly=-0.03), craft(7e6)), Limits(max_burns=9, keep_out_m=900.0)
    plan = optimize(problem(*ends, 0.25 * DAY_S, limits=limits, hold_point=HoldPoint(along_track_m=1000.0)))
    assert plan.converged and plan.closest_approach_m >= 900.0 and "Keeping clear" in " ".join(plan.notes)


def test_limits_that_are_not_in_the_way_are_not_named():
    with pytest.raises(NoPlanError, match=r"^no plan was found that keeps limits\.max_burns; without that"):
        optimize(climb(days=0.3, max_burns=1, reserve_s=3600.0, min_spacing_s=60.0, min_burn_mps=1e-3))


def test_a_stall_is_called_a_stall_and_ends_early():
    """Mean elements are not good to a nanometre."""
    plan = optimize(hop((0.0, 2400.0), settings=Settings(tolerance_m=1e-9, max_iterations=100)))
    assert not plan.converged and "stalled" in plan.reason and "max_iterations" not in plan.reason
    assert plan.predictions <= 15


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (climb(0.002, max_burn_time_s=0.1), r"1\d\d,000 burns.*25,000.*limits\.max_burn_time"),
        (climb(max_burn_mps=1e-3), r"3\d,\d00 burns.*25,000.*limits\.max_burn "),
        (climb(1e-7, days=1000.0), r"30,\d00 burns.*25,000.*chaser\.thrust"),
    ],
    ids=["short", "small", "revolutions"],
)
def test_too_many_burns_are_refused_before_any_search(case, cause):
    """The climb takes 33 m/s, and 1,000 days are 15,000 revolutions. The target is given at arrival, and not flown."""
    case = replace(case, target=replace(case.target, t_s=case.duration_s))
    with effort() as search, pytest.raises(NoPlanError, match=cause):
        optimize(case)
    assert search.spent == 0.0


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_behind_that_count_is_under_the_plans(seed):
    case = replace(random_pair(seed), duration_s=0.4 * DAY_S)
    assert 0.0 < least_cost_mps(model_of(Scene(case))) < optimize(case).total_dv_mps
