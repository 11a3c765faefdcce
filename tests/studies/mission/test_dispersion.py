import json
import math

import numpy as np
import pytest

import rdvopt
from tests.studies.mission.samples import G0_MPS2, NEAR, keys, removal
from tests.surface import cli, read_csv

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrendered")]

ERRORS = {
    "errors.burn": "{size: 1 %, pointing: 0.5 deg}",
    "errors.navigation": "{position: 1 m, velocity: 1 mm/s}",
}
# At 600 km.
MOTION_RAD_S = math.sqrt(3.986004418e14 / 6978.137e3**3)


def test_an_error_grows_through_the_phases_as_clohessy_and_wiltshire_have_it():
    """Flown blind for two whole revolutions, an error along the velocity ends 3 Δv t along the track."""
    period = f"{math.tau / MOTION_RAD_S} s"
    errors = {"initial": {"velocity": ["0 m/s", "1 cm/s", "0 m/s"]}, "corrections": []}
    hold = {"duration": period, "hold_point": {"along_track": "-2 km"}}
    mission = rdvopt.mission(keys([{"coast": period}, hold], NEAR, errors=errors))
    found = rdvopt.disperse(mission, samples=1000, flown=2)
    quick, flown = (
        [sample.miss_along_track_m for sample in each]
        for each in (found.phases[1].quick, found.phases[1].flown)
    )
    # Three standard errors of a deviation from 1,000 samples.
    assert np.std(quick) == pytest.approx(3 * 0.01 * 2 * math.tau / MOTION_RAD_S, rel=0.07)
    # The short-period terms of J2 are a thousandth, and the plan may miss by 1 m.
    assert flown == pytest.approx(quick[:2], rel=0.003, abs=1.0)


def test_quick_and_flown_samples_agree_through_every_phase():
    found = rdvopt.disperse(removal(), ERRORS, samples=20, flown=2)
    assert not found.alarms
    quick, flown = (found.columns(kind)["extra_dv_mps"] for kind in ("quick", "flown"))
    # What twins of one phase may differ by.
    assert flown == pytest.approx(quick[:2], rel=0.1, abs=0.1)


def test_the_budget_at_99_per_cent_is_that_of_the_samples(tmp_path):
    removal().save(tmp_path / "m")
    ran = cli(
        "disperse", tmp_path / "m", "--samples", 200, *(f"--set={key}={text}" for key, text in ERRORS.items())
    )
    document = json.loads((tmp_path / "m-dispersion/dispersion.json").read_text("utf-8"))
    rows = read_csv(tmp_path / "m-dispersion/samples.csv")
    first_mps, last_mps = (
        np.array([sum(float(row[f"phase_{n}_dv_mps"]) for n in numbers) for row in rows])
        for numbers in ((1, 2, 3), (5,))
    )
    left_kg = (500.0 * np.exp(-first_mps / (220 * G0_MPS2)) + 1000.0) * np.exp(-last_mps / (300 * G0_MPS2))
    assert ran.status == 0 and "Δv at 99 %" in ran.out
    assert document["budget"]["dv_mps"] == pytest.approx(np.sort(first_mps + last_mps)[197])
    assert document["budget"]["propellant_kg"] == pytest.approx(1.02 * np.sort(1500.0 - left_kg)[197])
    assert document["total_dv_mps"]["p99"] > removal().total_dv_mps and document["budget"]["fits"]


def test_only_errors_can_be_set_and_there_must_be_some():
    with pytest.raises(rdvopt.InputError, match="no `errors` section"):
        rdvopt.disperse(removal())
    with pytest.raises(rdvopt.InputError, match="only the errors"):
        rdvopt.disperse(removal(), {"limits.max_burns": 3})
