"""Burns that stop part of the way, against SciPy's DOP853."""

import numpy as np
import pytest

import rdvopt
from benchmarks.approaches import independent_cut_short_m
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
PARTS = np.linspace(0.0, 1.0, 21)


@pytest.mark.parametrize("engine", [{}, THRUSTER], ids=["impulses", "finite"])
def test_the_worst_cut_off_is_found_and_told(engine):
    result = plan(NEAR | engine)
    last = result.to_dict()["impulses"][-1]
    assert result.converged and last["if_cut_short_m"] < 400.0 < last["if_missed_m"]
    least_m = independent_cut_short_m(result.case.problem, result.plan, len(result.t_s) - 1, PARTS, refined=2)
    assert last["if_cut_short_m"] == pytest.approx(least_m, abs=1.0)  # plan.tolerance
    assert sum("`limits.any_cutoff` forbids" in note for note in cautions(result)) == 1


def test_any_cutoff_holds_for_every_part_of_every_burn(tmp_path):
    result = plan(NEAR | {"limits.any_cutoff": "true"})
    assert result.converged and not cautions(result)
    for number, reported_m in enumerate(result.plan.if_cut_short_m):
        least_m = independent_cut_short_m(result.case.problem, result.plan, number, PARTS[::2])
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
