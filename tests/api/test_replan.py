import math

import numpy as np
import pytest

import rdvopt
from benchmarks.approaches import independent_passes
from benchmarks.finite_flight import independent_finite_flight
from rdvopt.api.in_flight import news, rest_of
from rdvopt.case.rest import cartesian_keys
from tests.files.samples import tle
from tests.in_flight import DRAG, ENGINE, HOUR_S, SPHERE, kicked, plan
from tests.surface import unconverged_plan

AT_S = 2.5 * HOUR_S
RESERVE_FROM_S = 7.0 * HOUR_S


def assert_arrives(result):
    """By SciPy's DOP853. The tolerance is 1 m and 1 mm/s, and the integrator is allowed 0.5 m."""
    miss_m, miss_mps, _ = independent_finite_flight(result.case.problem, result.plan)
    assert result.converged and miss_m < 1.5 and miss_mps < 1.5e-3


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [{}, DRAG, ENGINE | DRAG, ENGINE | {"chaser.steering": "inertial"}])
def test_with_nothing_new_it_gives_the_old_plans_rest(overrides):
    old = plan(overrides)
    new, left = rdvopt.replan(old, "2.5 h"), old.t_s > AT_S
    assert new.converged and new.predictions == 1 and 0 < left.sum() < len(left)
    assert new.t_s + AT_S == pytest.approx(old.t_s[left], abs=1e-6)
    assert new.dv_rtn_mps == pytest.approx(old.dv_rtn_mps[left], abs=1e-5)
    assert new.to_dict()["epoch"] == "2026-04-27T22:30:00.000000"
    assert new.to_dict()["arrival"] == old.to_dict()["arrival"]
    spent_mps = np.linalg.norm(old.dv_rtn_mps[~left], axis=1).sum()
    assert new.case.chaser.mass_kg == pytest.approx(900.0 * math.exp(-spent_mps / (290.0 * 9.80665)))


def test_a_burn_at_the_very_time_is_still_to_come():
    old = plan()
    assert len(rdvopt.replan(old, old.epoch_at(old.t_s[1])).t_s) == len(old.t_s) - 1


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [{}, ENGINE])
def test_a_small_error_leaves_the_burns_near_their_places_at_about_the_least_cost(overrides):
    old = plan(overrides)
    new = rdvopt.replan(old, AT_S, kicked(old, AT_S, [0.02, 0.05, -0.03], [50.0, -400.0, 20.0]))
    assert_arrives(new)
    large, left = np.linalg.norm(new.dv_rtn_mps, axis=1) > 1.0, old.t_s > AT_S
    assert new.t_s[large] + AT_S == pytest.approx(old.t_s[left], abs=60.0)
    assert new.dv_rtn_mps[large] == pytest.approx(old.dv_rtn_mps[left], abs=1.0)
    assert new.t_s[large].max() + AT_S <= RESERVE_FROM_S
    # No dearer than a new search by more than the error itself.
    assert new.total_dv_mps < rdvopt.optimize(new.case).total_dv_mps + 0.06


def test_inside_the_reserve_a_kick_along_the_track_is_undone_for_its_own_size():
    """The semi-major axis cannot be brought back for less, and undoing it at once costs no more."""
    old, at_s = plan(), 8.0 * HOUR_S
    new = rdvopt.replan(old, at_s, kicked(old, at_s, [0.0, 0.3, 0.0]))
    assert_arrives(new)
    assert new.total_dv_mps == pytest.approx(0.3, rel=0.01)


def test_after_a_missed_burn_the_large_burns_still_keep_out_of_the_reserve():
    old = plan()
    coasted = rdvopt.propagate(old.case).states(AT_S)
    new = rdvopt.replan(old, AT_S, {"chaser.orbit": cartesian_keys(coasted, "never burnt")})
    assert_arrives(new)
    assert np.linalg.norm(new.dv_rtn_mps[new.t_s + AT_S > RESERVE_FROM_S], axis=1).max(initial=0.0) < 2.0


def test_a_replan_is_stored_whole_and_can_be_replanned(tmp_path):
    old = plan({"limits.no_burn": "[[0.2 h, 0.3 h], [8 h, 8.5 h]]", "errors.corrections": "[2 h, 9 h]"})
    rdvopt.replan(old, AT_S, kicked(old, AT_S, [0.0, 0.1, 0.0])).save(tmp_path)
    first = rdvopt.load_result(tmp_path)
    second = rdvopt.replan(tmp_path, "2026-04-28T03:30:00", kicked(first, 5.0 * HOUR_S, [0.1, 0.1, 0.1]))
    assert_arrives(second)
    assert second.case.document["limits"]["no_burn"] == [["2026-04-28T04:00:00", "2026-04-28T04:30:00"]]
    assert second.case.document["errors"]["corrections"] == ["2026-04-28T05:00:00"]
    assert not ((second.t_s > 0.5 * HOUR_S) & (second.t_s < HOUR_S)).any()
    with pytest.raises(rdvopt.InputError, match="an input"):
        second.save(tmp_path)


def test_the_spacing_runs_from_the_last_burn_that_was_made():
    old = plan({"limits.min_spacing": "20 min"})
    at_s = old.t_s[-1] + 60.0
    new = rdvopt.replan(old, at_s, kicked(old, at_s, [0.0, 0.3, 0.0]))
    assert_arrives(new)
    assert np.diff([-60.0, *new.t_s]).min() >= 1200.0


def test_a_correction_smaller_than_the_least_burn_is_made_of_larger_ones():
    old, at_s = plan({"limits.min_burn": "5 cm/s"}), 9.4 * HOUR_S
    new = rdvopt.replan(old, at_s, kicked(old, at_s, [0.005, 0.01, 0.0], [10.0, 0.0, 5.0]))
    assert_arrives(new)
    assert np.linalg.norm(new.dv_rtn_mps, axis=1).min() >= 0.05
    assert (
        new.total_dv_mps < 0.3
    )  # a plan that is known to fly has 0.16 m/s; this allows two least burns more


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_plan_that_rides_the_sphere_stays_outside_it_with_its_burns_in_place(sign):
    old = plan(SPHERE | {"limits.free_drift": "3 h"})
    assert min(old.closest_approach_m, *old.plan.if_missed_m) < 6300.0
    new = rdvopt.replan(old, AT_S, kicked(old, AT_S, sign * np.array([0.02, 0.03, 0.02])))
    assert_arrives(new)
    assert min(independent_passes(new.case.problem, new.plan)) > 6000.0
    for t_s in old.t_s[(old.t_s > AT_S) & (np.linalg.norm(old.dv_rtn_mps, axis=1) > 1.0)]:
        assert abs(new.t_s + AT_S - t_s).min() < 120.0
    assert new.total_dv_mps < np.linalg.norm(old.dv_rtn_mps[old.t_s > AT_S], axis=1).sum() + 0.5


def test_a_chaser_that_already_drifts_into_the_sphere_has_no_plan():
    """Braking by 0.1 m/s gains 0.3 m/s along the track, and passes 360 m under the target at most."""
    old, at_s = plan({"limits.keep_out": "1 km", "limits.free_drift": "12 h"}), 9.0 * HOUR_S
    new = rdvopt.replan(old, at_s, kicked(old, at_s, [0.0, -0.1, 0.0]))
    assert not new.converged and "limits.keep_out" in new.reason and new.miss_m < 1.0


@pytest.mark.slow
def test_a_small_thrusters_many_burns_stay_in_their_places():
    old = plan({"chaser.thrust": "10 N", "limits.max_burn_time": "6 min", "limits.min_spacing": "2 min"})
    at_s = old.plan.burns[1].end_s + 10.0
    new = rdvopt.replan(old, at_s, kicked(old, at_s, [0.01, -0.02, 0.01]))
    assert_arrives(new)
    assert len(old.t_s) > 8 and new.burn_duration_s.max() <= 360.0
    assert abs(new.t_s + at_s - old.t_s[2:, None]).min(axis=1).max() < 60.0


def test_an_element_set_from_before_the_last_burn_is_warned_of(tmp_path):
    old = plan()
    burn_day = 117.0 + (20.0 * HOUR_S + old.t_s[old.t_s < AT_S].max()) / 86400.0
    for day, is_warned in ((burn_day - 0.001, True), (burn_day + 0.001, False)):
        (tmp_path / "chaser.tle").write_text("\n".join(tle(day=f"{day:.8f}", year="26")))
        rest = rest_of(old, AT_S, {"chaser.orbit": {"type": "file", "path": str(tmp_path / "chaser.tle")}})
        assert (
            any("from before the old plan's last burn" in note for note in news(rest, old.plan)) == is_warned
        )


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ("-1 h", "outside the flight"),
        ("10 h", "outside the flight"),
        ("3", "has no unit"),
        (math.nan, "time"),
    ],
)
def test_a_bad_time_is_refused(at, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.replan(plan(), at)


def test_a_time_inside_a_burn_and_a_plan_that_does_not_arrive_are_refused():
    with pytest.raises(rdvopt.InputError, match="inside burn 2, which lasts from 2026"):
        rdvopt.replan(plan(ENGINE), plan(ENGINE).t_s[1])
    with pytest.raises(rdvopt.InputError, match=r"needs a plan that arrives.*NOT CONVERGED"):
        rdvopt.replan(unconverged_plan(), "1 h")
