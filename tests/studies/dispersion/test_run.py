import json

import numpy as np
import pytest

import rdvopt
from tests.in_flight import DRAG, ENGINE, HOUR_S, plan
from tests.surface import HOSTILE_NAME, cli, read_csv

DENSITY = {"errors.density": "{bias: 15 %, daily: 10 %}"}


def columns(samples, *names):
    return np.array([[getattr(sample, name) for sample in samples] for name in names])


def test_flown_blind_the_drift_is_that_of_clohessy_and_wiltshire():
    """A burn's error dv along the track puts the craft (3 t − 4 sin(n t) / n) dv behind after a time t."""
    result = plan()
    dispersion = rdvopt.disperse(
        result, {"errors": {"burn": {"size": "1 %"}, "corrections": []}}, samples=4000
    )
    left_s, rate_rad_s = 10.0 * HOUR_S - result.t_s, np.sqrt(3.986e14 / 6798e3**3)
    drifts_m = (
        0.01 * result.dv_rtn_mps[:, 1] * (3.0 * left_s - 4.0 * np.sin(rate_rad_s * left_s) / rate_rad_s)
    )
    # The sampling error is 1 %, and the orbits differ by as much.
    assert columns(dispersion.quick, "miss_along_track_m").std() == pytest.approx(
        np.linalg.norm(drifts_m), rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "errors"),
    [
        ({}, {}),
        (ENGINE, {}),
        (DRAG, DENSITY),
        (DRAG, {"errors": "{density: {bias: 15 %, daily: 10 %}, corrections: []}"}),
    ],
)
def test_each_quick_sample_ends_as_its_flown_twin_does(overrides, errors):
    dispersion = rdvopt.disperse(plan(overrides), errors, samples=3, flown=3)
    assert dispersion.apart == {}
    assert not any(sample.failure for sample in dispersion.quick + dispersion.flown)


def test_the_chosen_corrections_bring_the_miss_down_to_that_of_navigation():
    """An error of 1 cm/s moves the craft by about 50 m in the 35 minutes after the last correction."""
    figures = rdvopt.disperse(plan(), samples=200).to_dict()
    assert 30.0 < figures["miss_m"]["p50"] < 100.0
    assert figures["extra_dv_mps"]["p50"] < 0.05 * figures["planned_dv_mps"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "corrections"),
    [({}, "[2 h, 5.5 h, 7.2 h, 8.65 h, 9.4 h]"), ({"limits.min_spacing": "30 min"}, "[2 h, 7.2 h, 8.95 h]")],
)
def test_no_sample_fails_or_spends_far_more_than_its_errors(overrides, corrections):
    """Three sigma of 1 % and 0.5 deg on 35 m/s is about 1 m/s, and mending an error costs up to three times itself.

    Slots that lie half a revolution apart would mend the plane for many times that.
    """
    figures = rdvopt.disperse(plan(overrides), {"errors.corrections": corrections}, samples=200)
    assert not any(sample.failure for sample in figures.quick)
    assert columns(figures.quick, "total_dv_mps").max() < plan(overrides).total_dv_mps + 3.0


@pytest.mark.slow
def test_the_same_seed_gives_the_same_figures_on_any_number_of_workers():
    options = {"overrides": {"errors.corrections": "[8 h]"}, "samples": 20, "flown": 2}
    alone, shared, other = (
        rdvopt.disperse(plan(), **options, **more) for more in ({}, {"jobs": 2}, {"seed": 1})
    )
    np.testing.assert_equal((alone.quick, alone.flown), (shared.quick, shared.flown))
    assert alone.quick[0].miss_m != other.quick[0].miss_m


@pytest.mark.slow
def test_a_correction_that_cannot_be_made_is_counted_and_flies_on():
    result = plan({"limits.min_spacing": "20 min"})
    dispersion = rdvopt.disperse(result, {"errors.corrections": "[9.8 h]"}, samples=5, flown=1, advice=False)
    figures = dispersion.to_dict()
    assert (figures["samples"], figures["failed"], figures["flown"]["failed"]) == (5, 5, 1)
    assert dispersion.quick[0].miss_m == pytest.approx(dispersion.flown[0].miss_m, rel=0.05)
    assert "the correction at 9.8 h failed" in dispersion.flown[0].failure


def test_the_commands_write_beside_the_plan_and_leave_it_as_it_is(tmp_path):
    plan().save(tmp_path / "climb")
    before = {path: path.read_bytes() for path in (tmp_path / "climb").iterdir()}
    settings = f"--set=name={json.dumps(HOSTILE_NAME)}", "--set=errors.corrections=[2 h, 7.2 h, 9.4 h]"
    ran = cli("disperse", tmp_path / "climb", "--samples", 30, "--json", *settings)
    folder = tmp_path / "climb-dispersion"
    figures, rows = json.loads(ran.out), read_csv(folder / "samples.csv")
    assert ran.status == 0 and figures == json.loads((folder / "dispersion.json").read_text("utf-8"))
    assert len(rows) == figures["samples"] == 30
    assert np.mean([float(row["total_dv_mps"]) for row in rows]) == pytest.approx(
        figures["total_dv_mps"]["mean"]
    )
    load_kg = 900.0 * -np.expm1(-figures["total_dv_mps"]["p99"] / (290.0 * 9.80665))
    assert figures["propellant_kg"]["p99"] == pytest.approx(load_kg)
    assert "<script>" not in (folder / "dispersion.html").read_text("utf-8")
    assert cli("replan", tmp_path / "climb", "--at", "3 h").status == 0
    assert rdvopt.load_result(tmp_path / "climb-from-20260427T230000").converged
    assert cli("replan", tmp_path / "climb", "--at", "3 h", "--out", tmp_path / "climb").status == 2
    assert before == {path: path.read_bytes() for path in (tmp_path / "climb").iterdir()}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"errors.burn.size": "0.01"}, "errors.burn.size: '0.01' has no unit"),
        ({"errors.navigation.position": "10"}, "has no unit"),
        (
            {"errors.corrections": "[3 h, 11 h]"},
            r"errors.corrections.1: 11 h from the epoch is outside the flight",
        ),
        ({"errors": None}, "no `errors` section"),
        ({"hold_point.along_track": "-4 km"}, "the plan no longer holds"),
    ],
)
def test_bad_input_is_refused(overrides, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.disperse(plan(), overrides)
