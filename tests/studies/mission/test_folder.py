import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from oem import OrbitEphemerisMessage

import rdvopt
from tests.pages import Page, in_chromium
from tests.studies.mission.samples import removal, stored
from tests.surface import HOSTILE_NAME, cli, read_csv

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path, unrendered):
    removal().save(tmp_path / "removal")
    return tmp_path / "removal"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder, mission = tmp_path_factory.mktemp("hostile"), removal()
    phases = (replace(mission.phases[0], name=HOSTILE_NAME), *mission.phases[1:])
    replace(mission, name=HOSTILE_NAME, phases=phases).save(folder)
    return folder


def test_the_page_has_the_budget_and_both_figures_and_needs_no_other_file(hostile):
    page = Page((hostile / "mission.html").read_text("utf-8"))
    assert "script" not in page.tags and len(page.addresses) == 2
    assert all(address.startswith("data:image/png") for address in page.addresses)
    assert all(f"{figure:.3f}" in page.text for figure in removal().budget[:3])
    assert "Ends 5 km behind the target" in page.text and "J2 alone" in page.text


def test_chromium_shows_the_page_and_the_names_stay_text(hostile, tmp_path):
    page, green_pixels = in_chromium(hostile / "mission.html", tmp_path)
    assert "script" not in page.tags and page.text.count(HOSTILE_NAME) >= 5
    assert green_pixels > 10_000


def test_names_stay_text_in_the_tables_the_console_and_the_oem(hostile, tmp_path, unrendered):
    assert read_csv(hostile / "budget.csv")[0]["name"] == f"'{HOSTILE_NAME}"
    assert read_csv(hostile / "impulses.csv")[0]["phase"] == f"'{HOSTILE_NAME}"
    ran = cli("report", hostile, "--out", tmp_path / "copy", "--oem", tmp_path / "all.oem")
    assert ran.status == 0 and f"{HOSTILE_NAME}: mission" in ran.out
    lines = (tmp_path / "all.oem").read_text().splitlines()
    assert {line.split()[0] for line in lines if "script" in line} == {"COMMENT"}


def test_the_budget_table_adds_up(folder):
    *rows, total = read_csv(folder / "budget.csv")
    for column in ("dv_mps", "propellant_kg", "budget_dv_mps", "budget_propellant_kg"):
        assert sum(float(row[column] or 0.0) for row in rows) == pytest.approx(float(total[column]))
    assert (rows[2]["start"], rows[2]["end"]) == ("2026-09-02T01:00:00.000000", "2026-09-02T03:00:00.000000")


def test_one_oem_holds_the_whole_flight_with_no_gap(folder, tmp_path):
    assert cli("report", folder, "--oem", tmp_path / "all.oem", "--oem-step", 600).status == 0
    segments = [list(segment.states) for segment in OrbitEphemerisMessage.open(tmp_path / "all.oem")]
    for before, after in pairwise(segments):
        assert abs((after[0].epoch - before[-1].epoch).sec) < 1e-3
        # A flight may be out by the integrator's 0.5 m.
        assert np.linalg.norm(after[0].position - before[-1].position) < 0.5e-3
    assert (segments[-1][-1].epoch - segments[0][0].epoch).sec == pytest.approx(108_000.0, abs=1e-2)


def test_a_stored_mission_opens_whole(folder):
    document = stored(folder)[0]
    assert (
        rdvopt.load_mission(folder).to_dict() == document == json.loads(cli("report", folder, "--json").out)
    )


def test_a_phase_that_was_planned_again_by_itself_is_no_longer_of_the_mission(folder):
    case = rdvopt.load_result(folder / "phases/03-approach").case
    rdvopt.optimize(case.with_overrides({"hold_point.along_track": "-90 m"})).save(
        folder / "phases/03-approach"
    )
    ran = cli("report", folder)
    assert ran.status == 3 and "phases/03-approach is no longer" in ran.err


@pytest.mark.parametrize(
    "name", ["budget.csv", "impulses.csv", "mission.html", "phases/01-phasing/impulses.csv"]
)
def test_a_users_file_is_never_replaced(folder, name):
    (folder / name).write_text("mine")
    ran = cli("report", folder)
    assert ran.status == 2 and "is in the way" in ran.err and (folder / name).read_text() == "mine"


def test_a_damaged_mission_is_one_message(folder):
    (folder / "mission.json").write_text((folder / "mission.json").read_text().replace('"handed"', '"x"'))
    ran = cli("report", folder)
    assert ran.status == 2 and "is damaged" in ran.err


def test_replan_with_no_news_keeps_the_burns_and_the_dates(folder):
    assert cli("replan", folder, "--at", "12 h").status == 0
    (old, _), (new, _) = stored(folder), stored(folder.with_name("removal-from-20260901T120000"))
    assert [phase["end"] for phase in new["phases"]] == [phase["end"] for phase in old["phases"]]
    left_mps = sum(burn["dv_mps"] for burn in old["impulses"] if burn["t_s"] >= 43_200.0)
    # The flight may be out by 1 m and 1 mm/s at a gate.
    assert new["total_dv_mps"] == pytest.approx(left_mps, abs=0.005)
    assert new["phases"][-1]["mass_after_kg"] == pytest.approx(old["phases"][-1]["mass_after_kg"], abs=0.005)


@pytest.mark.parametrize(
    ("at_s", "first"), [(43_200.0, "phasing"), (88_000.0, "wait"), (90_000.0, "approach")]
)
def test_replan_from_a_new_state_plans_the_rest_and_all_that_follow(at_s, first):
    old = removal()
    phase = next(phase for phase in old.phases if phase.name == first)
    state = phase.result.states(at_s - phase.start_s) * np.repeat([1.0, 1.00001], 3)
    orbit = {"position": [f"{x} m" for x in state[:3]], "velocity": [f"{v} m/s" for v in state[3:]]}
    new = rdvopt.replan(old, at_s, {"chaser.orbit": {"type": "cartesian", **orbit}, "chaser.mass": "480 kg"})
    results = [phase.result for phase in new.phases if phase.result]
    assert new.converged and new.phases[0].name == first and new.start_mass_kg == 480.0
    assert results[0].plan.chaser_initial == pytest.approx(state)
    assert all((b.plan.chaser_initial == a.plan.chaser_final).all() for a, b in pairwise(results))
    assert np.linalg.norm(results[-2].plan.chaser_final[:3] - old.phases[2].result.plan.aim_final[:3]) < 2.0
    assert results[-1].case.chaser.drag_area_m2 == 14.0


def test_replan_can_change_a_later_phase_and_go_on_from_itself():
    new = rdvopt.replan(removal(), "26 h", {"phases.disposal.goal.perigee_altitude": "450 km"})
    last = rdvopt.replan(new, new.phases[-1].start_s)
    assert last.converged and last.dry_mass_kg == 1400.0
    assert last.phases[0].result.reached["perigee_altitude_m"] == pytest.approx(450e3, abs=1.0)
    with pytest.raises(rdvopt.InputError, match="outside the mission"):
        rdvopt.replan(new, "9 d")


def test_replan_takes_a_missed_burn_by_its_number_in_the_mission():
    old = removal()
    before, approach = len(old.phases[0].result.t_s), old.phases[2]
    at_s = approach.start_s + approach.result.t_s[0] + 60.0
    new = rdvopt.replan(old, at_s, missed=[before + 1])
    assert new.converged and new.start_mass_kg == old.phases[1].mass_after_kg
    with pytest.raises(rdvopt.InputError, match="an earlier phase"):
        rdvopt.replan(old, at_s, missed=[before])
