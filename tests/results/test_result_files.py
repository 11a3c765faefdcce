import json
from pathlib import Path

import numpy as np
import pytest

import rdvopt
from tests.surface import quick_case, quick_plan, read_csv, read_json

# Written by version 0.1.0. Never write it again: it stands for the files that users have kept.
FORMAT_1 = Path(__file__).with_name("result_format_1.json")


def test_a_stored_result_of_format_1_is_read_and_still_arrives():
    stored, result = json.loads(FORMAT_1.read_text()), rdvopt.load_result(FORMAT_1)
    assert (result.command, result.converged, result.miss_m) == ("optimize", True, stored["miss_m"])
    assert result.lower_bound_mps == stored["lower_bound_mps"]
    assert result.dv_gcrf_mps.tolist() == [burn["dv_gcrf_mps"] for burn in stored["impulses"]]
    assert rdvopt.propagate(result.case, result).converged


def test_no_key_of_format_1_has_gone():
    stored, written = json.loads(FORMAT_1.read_text()), quick_plan().to_dict()
    assert stored.keys() <= written.keys()
    for key in ("impulses", "iterations"):
        assert stored[key][0].keys() <= written[key][0].keys()


@pytest.mark.parametrize("planner", ["estimate", "iterate", "optimize", "propagate"])
def test_a_result_comes_back_as_it_was_saved(tmp_path, planner):
    getattr(rdvopt, planner)(quick_case()).save(tmp_path)
    saved, again = read_json(tmp_path), rdvopt.load_result(tmp_path).to_dict()
    for first, second in zip(saved.pop("iterations"), again.pop("iterations"), strict=True):
        assert first.pop("impulses") == second.pop("impulses")
        assert first.pop("search") == second.pop("search")
        assert first == pytest.approx(second, rel=1e-15)  # degrees to radians and back
    assert (saved.pop("parameters") or {}) == pytest.approx(again.pop("parameters") or {}, rel=1e-15)
    assert saved == again


def test_the_tables_agree_with_the_json(tmp_path):
    quick_plan().save(tmp_path)
    result = read_json(tmp_path)
    for row, burn in zip(read_csv(tmp_path / "impulses.csv"), result["impulses"], strict=True):
        assert [float(row[f"dv_{axis}_mps"]) for axis in "rtn"] == burn["dv_rtn_mps"]
        assert (row["epoch"], float(row["propellant_kg"])) == (burn["epoch"], burn["propellant_kg"])
    tables = (read_csv(tmp_path / name) for name in ("deviations.csv", "impulse_history.csv"))
    for deviation, burns, iteration in zip(*tables, result["iterations"], strict=True):
        assert all(float(deviation[key]) == iteration[key] for key in ("da_m", "du_deg", "miss_m"))
        sizes_mps = [float(burns[f"dv{number}_mps"]) for number in range(1, len(iteration["impulses"]) + 1)]
        assert sum(sizes_mps) == pytest.approx(float(burns["total_dv_mps"]))


def test_the_miss_and_the_total_are_those_of_the_listed_states_and_burns():
    result = quick_plan().to_dict()
    apart = np.subtract(result["chaser_final"], result["target_final"])
    assert [result["miss_m"], result["miss_mps"]] == pytest.approx(
        np.linalg.norm(apart.reshape(2, 3), axis=1)
    )
    assert result["total_dv_mps"] == pytest.approx(sum(burn["dv_mps"] for burn in result["impulses"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2"),
        ({"converged": "false"}, "damaged: converged"),
        ({"miss_m": float("nan")}, "damaged: miss_m"),
        ({"chaser_final": [1, 2]}, "damaged: chaser_final"),
        ({"impulses": [{"t_s": 5}]}, r"damaged: impulses\.0\.dv_rtn_mps"),
        ({"impulses": [{"t_s": -5, "dv_rtn_mps": [0, 0, 1], "dv_gcrf_mps": [1, 0, 0]}]}, "time order"),
        ({"duration_s": 1e6}, "not the duration of its case"),
        ({"case": {}}, "holds a case that cannot be used"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, change, message):
    (tmp_path / "result.json").write_text(json.dumps(quick_plan().to_dict() | change))
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.load_result(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 1,', "line 1: this is not whole JSON"), ("[1]", "no `format`"), ("[" * 100_000, "nested")],
    ids=["cut short", "a list", "deep"],
)
def test_another_file_is_refused(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.load_result(tmp_path)
