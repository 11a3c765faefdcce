"""Burns that stop part of the way, against SciPy's DOP853."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import rdvopt
from benchmarks.approaches import independent_passes
from rdvopt.reports.facts import cautions
from tests.in_flight import CASE, plan

# Up from 4 km below to a point behind the target. A last burn that stops early leaves the chaser drifting toward it.
NEAR = {
    "duration": "4 h",
    "chaser.orbit.a": "6794 km",
    "chaser.orbit.mean_anomaly": "14.55 deg",
    "hold_point.along_track": "-1.5 km",
    "limits": "{keep_out: 400 m, free_drift: 3 h}",
}
THRUSTER = {"chaser.thrust": "10 N"}
PARTS = np.linspace(0.0, 1.0, 6)


def stopped_at(part, result, number):
    """The least range after a part of one burn: the drift on missing a burn of no size at its cut-off."""
    burn, problem = result.plan.burns[number], result.case.problem
    stop_s = burn.start_s + part * burn.duration_s
    made = replace(
        burn,
        t_s=0.5 * (burn.start_s + stop_s),
        dv_rtn_mps=part * burn.dv_rtn_mps,
        dv_gcrf_mps=part * burn.dv_gcrf_mps,
        duration_s=stop_s - burn.start_s,
    )
    burns = (*result.plan.burns[:number], made, replace(burn, t_s=stop_s, duration_s=0.0))
    limits = replace(problem.limits, free_drift_s=burn.t_s + problem.limits.free_drift_s - stop_s)
    shorter = replace(problem, duration_s=stop_s, limits=limits)
    return independent_passes(shorter, replace(result.plan, burns=burns))[-1]


@pytest.mark.parametrize("engine", [{}, THRUSTER], ids=["impulses", "finite"])
def test_the_worst_cut_off_is_found_and_told(engine):
    result = plan(NEAR | engine)
    last = result.to_dict()["impulses"][-1]
    assert result.converged and last["if_cut_short_m"] < 400.0 < last["if_missed_m"]
    arguments = result, len(result.t_s) - 1
    best = min(np.linspace(0.05, 0.95, 10), key=lambda part: stopped_at(part, *arguments))
    bounds = best - 0.05, best + 0.05
    least_m = minimize_scalar(stopped_at, bounds=bounds, args=arguments, options={"xatol": 5e-5}).fun
    assert last["if_cut_short_m"] == pytest.approx(least_m, abs=1.0)  # plan.tolerance
    assert sum("`limits.any_cutoff` forbids" in note for note in cautions(result)) == 1


def test_any_cutoff_holds_for_every_part_of_every_burn(tmp_path):
    result = plan(NEAR | {"limits.any_cutoff": "true"})
    assert result.converged and not cautions(result)
    for number, reported_m in enumerate(result.plan.if_cut_short_m):
        least_m = min(stopped_at(part, result, number) for part in PARTS)
        assert 400.0 < reported_m < least_m + 1.0
    result.save(tmp_path)
    assert rdvopt.load_result(tmp_path).plan.if_cut_short_m == result.plan.if_cut_short_m


def test_burns_that_break_it_do_not_arrive():
    case = plan(NEAR).case.with_overrides({"limits.any_cutoff": True})
    flown = rdvopt.propagate(case, plan(NEAR))
    assert not flown.converged and " stops at " in flown.reason


def test_it_needs_a_time_to_drift_for():
    with pytest.raises(rdvopt.InputError, match="free_drift"):
        rdvopt.case_from_mapping(CASE, overrides={"limits": "{keep_out: 400 m, any_cutoff: true}"})
