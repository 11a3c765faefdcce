"""``replan`` after missed burns and a biased thruster, with a lead time, and beyond the arrival."""

import numpy as np
import pytest

import rdvopt
from rdvopt.orbits.rtn import rtn_axes
from tests.in_flight import ENGINE, HOUR_S, coasted, kicked, plan
from tests.surface import cli, read_json

EXHAUST_MPS = 290.0 * 9.80665


def test_a_missed_burn_leaves_the_chaser_coasting_with_its_propellant(tmp_path):
    old = plan()
    old.save(tmp_path / "old")
    t_s = round(old.t_s[0] + 600.0)
    assert (
        cli("replan", tmp_path / "old", "--at", f"{t_s} s", "--missed", "1", "--out", tmp_path / "new").status
        == 0
    )
    new = read_json(tmp_path / "new")
    assert new["chaser_initial"] == pytest.approx(coasted(old.case.problem.chaser.state, t_s), abs=0.02)
    assert new["converged"] and new["case"]["chaser"]["mass"] == "900 kg"


@pytest.mark.parametrize("engine", [{}, ENGINE], ids=["impulses", "finite"])
def test_a_bias_holds_for_the_burns_made_and_for_those_to_come(engine):
    old, t_s = plan(engine), 2.0 * HOUR_S
    assert old.t_s[0] < t_s < old.t_s[1]
    new = rdvopt.replan(old, t_s, bias="-3 %")
    assert new.converged
    if engine:
        assert new.case.problem.engine.thrust_n == pytest.approx(0.97 * 88.0)
        assert new.case.chaser.mass_kg == pytest.approx(
            900.0 - 0.97 * 88.0 / EXHAUST_MPS * old.burn_duration_s[0]
        )
    else:
        state = coasted(old.case.problem.chaser.state, old.t_s[0])
        state[3:] += 0.97 * old.dv_rtn_mps[0] @ rtn_axes(state)
        assert new.plan.chaser_initial == pytest.approx(coasted(state, t_s - old.t_s[0]), abs=0.02)
        assert any("command 1.03093 times" in note for note in new.notes)


@pytest.mark.parametrize("engine", [{}, ENGINE], ids=["impulses", "finite"])
def test_within_the_lead_time_no_burn_changes_and_none_is_added(engine):
    old = plan(engine)
    t_s = old.start_s[1] - 600.0
    new = rdvopt.replan(old, t_s, kicked(old, t_s, [0.0, 0.1, 0.05]) | {"limits.lead_time": "20 min"})
    assert new.converged and np.count_nonzero(new.start_s < 1200.0) == 1
    assert new.t_s[0] == pytest.approx(old.t_s[1] - t_s, abs=1e-6)
    assert new.dv_rtn_mps[0] == pytest.approx(old.dv_rtn_mps[1], abs=1e-9)
    assert rdvopt.propagate(new.case, new, integrator="DOP853").miss_m < 1.0


def test_a_lead_time_that_reaches_the_arrival_leaves_no_correction():
    new = rdvopt.replan(
        plan(), "9 h", kicked(plan(), "9 h", [0.0, 0.1, 0.0]) | {"limits.lead_time": "90 min"}
    )
    assert not new.converged and "limits.lead_time" in new.reason and not new.plan.burns


def test_quick_samples_keep_the_lead_time_as_flown_ones_do():
    """The first correction falls just before the second burn, and the next before that one has taken effect."""
    old = plan()
    times = [f"{t_s:.0f} s" for t_s in (old.t_s[1] - 900.0, old.t_s[1] + 600.0, 8.0 * HOUR_S)]
    keys = {"errors.corrections": times, "errors.burn.bias": "1 %"}
    prompt, slow = (
        rdvopt.disperse(old, keys | {"limits.lead_time": lead}, samples=40, flown=flown, advice=False)
        for lead, flown in (("0 s", 0), ("40 min", 3))
    )
    assert slow.apart == {} and not any(sample.failure for sample in slow.flown)
    assert slow.to_dict()["extra_dv_mps"]["mean"] > prompt.to_dict()["extra_dv_mps"]["mean"]


@pytest.mark.parametrize(("at", "waited_s"), [("arrival", 0.0), ("11 h", HOUR_S)])
def test_it_goes_on_from_the_arrival_to_a_later_one(at, waited_s):
    old = plan()
    new = rdvopt.replan(old, at, {"arrival": old.epoch_at(16.0 * HOUR_S), "hold_point.along_track": "-1 km"})
    assert new.converged and new.case.problem.duration_s == pytest.approx(6.0 * HOUR_S - waited_s)
    assert new.plan.target_final == pytest.approx(coasted(old.plan.target_final, 6.0 * HOUR_S), abs=0.2)
    start = coasted(old.plan.chaser_final, waited_s) if waited_s else old.plan.chaser_final
    assert new.plan.chaser_initial == pytest.approx(start, abs=0.02)


def test_a_target_that_is_given_at_the_arrival_stays_at_that_date():
    old = plan({"target.orbit.epoch": "arrival", "target.orbit.mean_anomaly": "180 deg"})
    new = rdvopt.replan(old, "1 h", {"arrival": old.epoch_at(11.0 * HOUR_S)})
    assert new.plan.target_final == pytest.approx(coasted(old.plan.target_final, HOUR_S), abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missed": [3]}, "burn 3 cannot have been missed: only burn 1"),
        ({"missed": [0]}, "burn 0 cannot"),
        ({"bias": "3"}, "give a percentage"),
        ({"bias": -1.0}, "give a percentage"),
    ],
)
def test_what_cannot_be_is_refused(options, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.replan(plan(), "2 h", **options)
