"""``limits.confidence``, checked by ``disperse`` on other samples and by flown ones."""

import shlex

import pytest
from scipy.stats import binomtest

import rdvopt
from benchmarks.confidence import approach_with_errors
from tests.in_flight import CASE, plan
from tests.surface import cli, read_json, write_case

# The last burn of the climb is of 17 m/s, and its error is more than the ellipse has room for.
ELLIPSE = {
    "duration": "14 h",
    "hold_point": "{relative: {dlambda: -1 km, dey: 800 m, diy: 800 m}}",
    "limits": "{keep_out: 450 m, free_drift: 6 h, reserve: 90 min}",
}
ASKED = {"limits.confidence": "95 %"}


def unsafe(result, **options):
    return rdvopt.disperse(result, advice=False, seed=5, **options)


@pytest.mark.slow
def test_the_plan_is_as_safe_as_asked_and_the_cheapest_is_not(tmp_path):
    cheapest, safe = plan(ELLIPSE), plan(ELLIPSE | ASKED)
    assert safe.converged and safe.total_dv_mps < 1.02 * cheapest.total_dv_mps + 1.0
    assert unsafe(cheapest, samples=100).troubled > 0.1
    safe.save(tmp_path)
    stated, fresh = read_json(tmp_path)["confidence"], unsafe(tmp_path, samples=300, flown=2)
    interval = binomtest(stated["unsafe"], stated["samples"]).proportion_ci()
    assert stated["interval_95"] == pytest.approx(interval) and interval.high <= 0.05
    assert fresh.troubled <= 0.05 and list(fresh.corrections_s) == stated["corrections_s"]
    assert not any(each.any() for each in fresh.verdicts(fresh.flown).values())
    assert rdvopt.load_result(tmp_path).plan.confidence == safe.plan.confidence
    assert any("not checked" in note for note in rdvopt.replan(safe, "1 h").notes)


@pytest.mark.slow
def test_a_point_on_the_track_gets_a_hold_point_that_works(tmp_path):
    near = {
        "duration": "8 h",
        "chaser.orbit.a": "6794 km",
        "chaser.orbit.mean_anomaly": "14 deg",
        "hold_point.along_track": "-600 m",
        "limits": "{keep_out: 300 m, free_drift: 6 h, reserve: 2 h, confidence: 90 %}",
    }
    case = write_case(tmp_path / "a.yaml", rdvopt.case_from_mapping(CASE, overrides=near))
    assert cli("optimize", case, "--out", tmp_path / "a").status == 3
    reason = read_json(tmp_path / "a")["reason"]
    assert (
        cli("optimize", case, "--out", tmp_path / "b", *shlex.split(reason[reason.index("--set") :])).status
        == 0
    )
    assert unsafe(tmp_path / "b", samples=100).troubled <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [121, 125], ids=["the last correction is unsafe", "small burns keep it clear"]
)
def test_corrections_are_made_safe_where_a_wider_zone_does_not_help(seed):
    """With the usual times, or with small burns planned afresh, 1 to 10 % are unsafe however cautious the plan is."""
    case = rdvopt.case_from_mapping(approach_with_errors(seed), overrides={"limits.confidence": "99 %"})
    assert rdvopt.optimize(case).converged


def test_a_plan_that_rides_the_floor_is_raised():
    """From ahead of the target it would dive, and half of the flights then come under the floor."""
    dive = {
        "chaser.orbit.a": "6798 km",
        "chaser.orbit.mean_anomaly": "5 deg",
        "limits": "{min_altitude: 385 km, reserve: 2 h}",
        "errors": "{burn: {size: 2 %}, corrections: []}",
    }
    riding, raised = plan(dive), plan(dive | {"limits.confidence": "90 %"})
    assert riding.plan.min_altitude_m < 386.5e3
    # A burn's error moves the far side of the orbit by 4 / n times itself, and 90 % is 1.28 sigma.
    swing_m = 4.0 * 0.02 * abs(raised.dv_rtn_mps[0, 1]) / 1.13e-3
    assert raised.converged and raised.plan.min_altitude_m > 385e3 + 1.28 * swing_m


@pytest.mark.parametrize(
    ("overrides", "message"),
    [(ASKED | {"errors": None}, "needs them"), ({"limits.confidence": "100 %"}, "99.99")],
)
def test_what_cannot_be_is_refused(overrides, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.case_from_mapping(CASE, overrides=overrides)


@pytest.mark.slow
def test_replan_keeps_the_margin_that_a_hold_in_a_box_counts_on():
    """Corrections that use the whole box, as they do without ``steer_within``, leave it in most flights."""
    keys = {"duration": "30 min", "chaser.orbit": {"type": "relative", "radial": "-350 m"}}
    keys |= {"hold_point": {"radial": "-350 m"}, "limits": {"box": "15 m", "confidence": "95 %"}}
    keys |= {"errors.navigation": {"position": "0.3 m", "velocity": "2 mm/s"}, "errors.burn.fixed": "0 m/s"}
    result = rdvopt.optimize(rdvopt.case_from_mapping(CASE, overrides=keys))
    part, found = result.case.problem.limits.steer_within, unsafe(result, samples=2, flown=2)
    assert result.converged and result.plan.limits_used["box"] < part < 0.9
    # An error of 2 mm/s moves the chaser by 0.5 m between corrections, which is 3 % of the box.
    assert all(sample.box_used < part + 0.1 for sample in found.flown)


def test_a_hold_in_a_box_counts_on_a_correction_after_each_burn():
    below = {"type": "relative", "radial": "-500 m"}
    keys = {"duration": "20 min", "chaser.orbit": below, "hold_point": {"radial": "-500 m"}}
    keys |= {
        "limits": {"box": "60 m", "confidence": "90 %"},
        "errors.navigation": {"position": "2 m", "velocity": "3 mm/s"},
    }
    result = rdvopt.optimize(rdvopt.case_from_mapping(CASE, overrides=keys))
    assert result.converged and len(result.plan.confidence.corrections_s) >= len(result.t_s) - 1
    assert unsafe(result, samples=100).troubled <= 0.1
