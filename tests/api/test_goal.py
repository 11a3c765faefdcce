"""A case with a goal, through the keys, the files and each command."""

import csv
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import rdvopt
from rdvopt.case import case_schema
from rdvopt.errors import InputError
from tests.surface import cli, goal_case, read_json

LOW = "altitude: 500 km, i: 51.6 deg"
BAND = "perigee_altitude: [550 km, 600 km], apogee_altitude: [550 km, 600 km]"
ERRORS = {
    "burn": {"size": "1 %", "pointing": "0.5 deg"},
    "navigation": {"position": "5 m", "velocity": "5 mm/s"},
}


@pytest.mark.parametrize(
    ("goal", "more", "key", "said"),
    [
        ("", {}, "goal", "asks for nothing"),
        ("altitude: 600 km, e: 0.001, perigee_altitude: 550 km", {}, "goal.e", "two at most"),
        (
            "perigee_altitude: 700 km, apogee_altitude: [500 km, 600 km]",
            {},
            "goal.apogee_altitude",
            "no orbit",
        ),
        ("altitude: [700 km, 600 km]", {}, "goal.altitude", "low end first"),
        ("raan: 0 deg, ltan: 10:30", {}, "goal.ltan", "raan or ltan"),
        ("e: 0, argp: 90 deg", {}, "goal.argp", "no perigee"),
        ("altitude: 7000 km, e: 0, i: sun_synchronous", {}, "goal.i", "no inclination"),
        ("altitude: 600 km", {"hold_point": {"radial": "1 km"}}, "hold_point", "has none"),
        ("altitude: 600 km", {"limits": {"keep_out": "1 km"}}, "limits.keep_out", "has none"),
    ],
)
def test_a_bad_goal_is_refused_by_name(goal, more, key, said):
    with pytest.raises(InputError, match=said) as refusal:
        goal_case(LOW, goal, **more)
    assert refusal.value.key == key


@pytest.mark.parametrize("planner", [rdvopt.estimate, rdvopt.iterate, rdvopt.refine_lambert])
def test_the_four_burn_commands_point_to_optimize(planner):
    with pytest.raises(InputError, match="rdvopt optimize"):
        planner(goal_case(LOW, BAND))


@pytest.mark.parametrize("name", ["deorbit", "relocation"])
def test_an_example_is_planned_reported_and_flown_again(name, tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    Path("case.yaml").write_text(cli("example", name).out, encoding="utf-8")
    assert cli("report", "case.yaml", "--out", "out", "--oem", "a.oem", "--opm", "a.opm").status == 0
    stored = read_json(Path("out"))
    assert stored["converged"] and stored["target_final"] is None and stored["closest_approach_m"] is None
    assert (
        rdvopt.load_result("out").reached == stored["reached"]
        and "Reached" in Path("out/report.html").read_text()
    )
    jsonschema.validate(stored["case"], case_schema())
    assert "ARRIVES" in cli("propagate", "case.yaml", "--impulses", "out/impulses.csv").out
    assert "misses the goal" in cli("propagate", "case.yaml", "--out", "coast").out


def test_a_word_is_swept_and_batched(tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    Path("case.yaml").write_text(
        f"{{epoch: 2026-09-01, duration: 6 h, chaser: {{orbit: {{type: nominal, {LOW}}}}}, "
        "goal: {altitude: 520 km, e: 0}, forces: {gravity: point_mass}}"
    )
    assert cli("sweep", "case.yaml", "--vary", "goal.altitude=520 km,540 km", "--out", "swept").status == 0
    assert cli("batch", "case.yaml", "--out", "batched").status == 0
    tables = [next(Path(folder).glob("*.csv")).read_text("utf-8-sig") for folder in ("swept", "batched")]
    costs_mps = [float(row["total_dv_mps"]) for text in tables for row in csv.DictReader(text.splitlines())]
    speeds_mps = np.sqrt(3.986004418e14 / (6378137.0 + np.array([500e3, 520e3, 540e3, 520e3])))
    assert costs_mps == pytest.approx(
        speeds_mps[0] - speeds_mps[1:], rel=1e-3
    )  # what a shorter list may cost


def test_replan_mends_only_what_the_goal_asks():
    result = rdvopt.optimize(goal_case(LOW, "altitude: 560 km, e: 0", gravity="point_mass"))
    elsewhere = {"type": "nominal", "altitude": "499 km", "i": "51.7 deg", "raan": "1 deg"}
    new = rdvopt.replan(result, 0.0, {"chaser.orbit": elsewhere})
    assert new.converged and new.reached["i_deg"] == pytest.approx(51.7, abs=1e-3)
    # One more kilometre on the sixty. A correction may pay a tenth of itself to keep the old burns.
    assert new.total_dv_mps - result.total_dv_mps == pytest.approx(result.total_dv_mps / 60.0, rel=0.1)


@pytest.mark.parametrize("goal", [BAND, "altitude: 560 km, e: [0, 0.002], i: 51.7 deg"])
def test_quick_samples_agree_with_flown_ones(goal, tmp_path, unrendered):
    result = rdvopt.optimize(goal_case(LOW, goal, "8 h", errors=ERRORS, limits={"reserve": "2 h"}))
    found = rdvopt.disperse(result, samples=40, flown=4)
    assert not found.apart and not found.warnings
    blind = rdvopt.disperse(result, {"errors.corrections": []}, samples=40)
    assert found.to_dict()["miss_m"]["mean"] < 0.1 * blind.to_dict()["miss_m"]["mean"]
    found.save(tmp_path)
    assert "closest" not in (tmp_path / "samples.csv").read_text()
