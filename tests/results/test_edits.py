"""A result whose burns were edited is not converged, wherever it is shown."""

import json

import pytest

import rdvopt
from tests.surface import cli, quick_case, quick_plan, read_csv, read_json


def reverse(key):
    def edit(burns):
        burns[1][key] = [-part for part in burns[1][key]]

    return edit


def scale_all(burns):
    burn = burns[-1]
    burn["dv_mps"] *= 1.0001
    for key in ("dv_rtn_mps", "dv_gcrf_mps"):
        burn[key] = [1.0001 * part for part in burn[key]]


EDITS = {
    "RTN reversed": reverse("dv_rtn_mps"),
    "GCRF reversed": reverse("dv_gcrf_mps"),
    "RTN nudged": lambda burns: burns[0]["dv_rtn_mps"].__setitem__(1, burns[0]["dv_rtn_mps"][1] + 1e-4),
    "size": lambda burns: burns[0].update(dv_mps=1.0),
    "all sizes": scale_all,
    "time": lambda burns: burns[1].update(t_s=burns[1]["t_s"] + 0.001),
    "epoch": lambda burns: burns[1].update(epoch="2026-03-01T05:00:00.000000"),
    "deleted": lambda burns: burns.pop(),
}


def edited(folder, name):
    quick_plan().save(folder)
    document = read_json(folder)
    EDITS[name](document["impulses"])
    (folder / "result.json").write_text(json.dumps(document))
    return folder


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_found_on_loading_and_the_case_can_be_planned_again(tmp_path, name):
    result = rdvopt.load_result(edited(tmp_path, name))
    assert result.status == "not converged" and "edited" in result.reason
    quick_plan().save(tmp_path)
    assert rdvopt.load_result(tmp_path).converged


@pytest.mark.parametrize("planner", ["iterate", "refine_lambert", "optimize"])
def test_an_unedited_result_is_not_flown_to_be_loaded(tmp_path, monkeypatch, planner):
    getattr(rdvopt, planner)(quick_case()).save(tmp_path)
    monkeypatch.setattr(rdvopt.Result, "as_flown", lambda _: pytest.fail("it was flown"))
    assert rdvopt.load_result(tmp_path).converged


def test_every_output_of_a_report_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("rdvopt.reports.folder.draw_figures", lambda _: [])
    sent, opm = tmp_path / "sent", tmp_path / "a.opm"
    ran = cli("report", edited(tmp_path / "plan", "RTN reversed"), "--out", sent, "--opm", opm, "--json")
    assert ran.status == 3 and not json.loads(ran.out)["converged"] and not read_json(sent)["converged"]
    assert {row["status"] for row in read_csv(sent / "impulses.csv")} == {"not converged"}
    assert all("NOT CONVERGED" in path.read_text("utf-8") for path in (opm, sent / "report.html"))
