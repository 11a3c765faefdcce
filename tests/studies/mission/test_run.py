import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rdvopt
from benchmarks.yardstick import j2_derivative
from tests.studies.mission.samples import G0_MPS2, NEAR, PHASES, STAGE, keys, removal, stored, written
from tests.surface import cli, read_csv

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unrendered")]

DRAG = {"gravity": "j2", "drag": {"f107": 150, "ap": 15}}
# It passes 100 m under the target in two and a half hours.
DRIFTING = {"orbit": {"type": "relative", "relative": {"da": "-100 m", "dlambda": "-1.5 km"}}}


def coast(state, span_s):
    if span_s[1] <= span_s[0]:
        return np.array(state)
    return solve_ivp(j2_derivative, span_s, state, method="DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


def planned_again(tmp_path, given, monkeypatch):
    """The names of the phases that a run into ``tmp_path`` has to plan."""
    names = []

    def optimize(case, progress):
        names.append(case.name)
        return rdvopt.optimize(case)

    monkeypatch.setattr("rdvopt.studies.mission.chain.optimize", optimize)
    assert rdvopt.mission(given, tmp_path).converged
    return names


def test_state_mass_area_and_time_pass_exactly(tmp_path):
    removal().save(tmp_path)
    mission, results = stored(tmp_path)
    assert mission["converged"] and results[3] is None
    assert [phase["end_s"] for phase in mission["phases"]] == [86400, 90000, 97200, 97200, 108000]
    for before, after in pairwise(filter(None, results)):
        assert (after["chaser_initial"], after["epoch"]) == (before["chaser_final"], before["arrival"])
    chasers = [result["case"]["chaser"] for result in results if result]
    assert [chaser["area"] for chaser in chasers] == ["4 m2", "4 m2", "4 m2", "14.0 m2"]
    mass_kg = 500.0
    for phase, result, isp_s in zip(mission["phases"], results, (220, 220, 220, 220, 300), strict=True):
        if result:
            assert float(result["case"]["chaser"]["mass"].split()[0]) == pytest.approx(mass_kg, rel=1e-14)
        mass_kg = mass_kg * math.exp(-phase["dv_mps"] / (isp_s * G0_MPS2)) + 1000.0 * (result is None)
        assert phase["mass_after_kg"] == pytest.approx(mass_kg, rel=1e-14)


def test_dop853_flies_the_one_list_of_burns_through_every_gate(tmp_path):
    removal().save(tmp_path)
    mission, results = stored(tmp_path)
    burns = [
        (float(row["t_s"]), [float(row[f"dv_{axis}_mps"]) for axis in "xyz"], row["phase"])
        for row in read_csv(tmp_path / "impulses.csv")
    ]
    state, t_s, ends = results[0]["chaser_initial"], 0.0, {}
    for phase in mission["phases"]:
        for burn_s, dv_mps, _ in (burn for burn in burns if burn[2] == phase["name"]):
            state, t_s = coast(state, (t_s, burn_s)) + np.array([0, 0, 0, *dv_mps]), burn_s
        ends[phase["name"]] = state = coast(state, (t_s, phase["end_s"]))
        t_s = phase["end_s"]
    # Each phase may miss by 1 m, and each craft's flight be out by 0.5 m.
    for name, end_s, behind_m in (("phasing", 86400, 5000.0), ("approach", 97200, 20.0)):
        target = coast(results[0]["target_initial"], (0.0, end_s))
        assert math.dist(ends[name][:3], target[:3]) == pytest.approx(behind_m, abs=2.0)
    assert math.dist(state[:3], results[-1]["chaser_final"][:3]) < 2.0


def test_the_budget_is_the_rocket_equation_with_the_margins():
    mission = removal()
    first_mps, last_mps = sum(phase.dv_mps for phase in mission.phases[:3]), mission.phases[4].dv_mps
    before_kg = 500.0 * math.exp(-1.05 * first_mps / (220 * G0_MPS2))
    used_kg = 1500.0 - (before_kg + 1000.0) * math.exp(-1.05 * last_mps / (300 * G0_MPS2))
    assert mission.budget.dv_mps == pytest.approx(1.05 * (first_mps + last_mps))
    assert mission.budget.propellant_kg == pytest.approx(1.02 * used_kg)
    assert (mission.budget.tank_kg, mission.budget.fits) == (100.0, True)


@pytest.mark.parametrize(("forces", "most_over"), [({"gravity": "j2"}, 1e-9), (DRAG, 0.005)])
def test_the_wet_mass_just_holds_the_budget(forces, most_over):
    """Where the mass changes the burns, the tank may be 0.5 % too large."""
    given = keys(
        PHASES[2:], NEAR | {"mass": None, "dry_mass": "400 kg"}, forces=forces, margins={"dv": "10 %"}
    )
    mission = rdvopt.mission(given)
    approach, _, disposal = mission.phases
    left_kg = mission.start_mass_kg * math.exp(-1.1 * approach.dv_mps / (220 * G0_MPS2)) + 1000.0
    left_kg *= math.exp(-1.1 * disposal.dv_mps / (300 * G0_MPS2))
    assert mission.converged and mission.budget.fits
    assert -1e-9 < (left_kg - 1400.0) / mission.budget.propellant_kg < most_over
    assert approach.result.case.chaser.mass_kg == mission.start_mass_kg


def test_a_tank_that_lacks_only_the_margin_is_a_caution_and_one_that_runs_dry_is_no_plan(tmp_path):
    file = written(tmp_path / "m.yaml", keys(PHASES[2:], NEAR, margins={"dv": "50 %"}))
    # Lowering the perigee of 1,500 kg by 200 km takes 55 m/s, which is 28 kg.
    ran = cli("mission", file, "--out", tmp_path / "out", "--set", "chaser.dry_mass=465 kg")
    assert ran.status == 0 and "CAUTION: The tank does not hold" in ran.out
    ran = cli("mission", file, "--out", tmp_path / "out", "--set", "chaser.dry_mass=480 kg")
    mission, results = stored(tmp_path / "out")
    assert ran.status == 3 and "'disposal'" in mission["reason"] and "chaser.dry_mass" in mission["reason"]
    assert [result["converged"] for result in results if result] == [True, False]
    assert mission["budget"]["fits"] is False and mission["budget"]["wet_mass_kg"] > 520.0


def test_a_phase_with_no_plan_ends_the_run_and_keeps_those_before(tmp_path):
    phases = [PHASES[2], {**PHASES[4], "limits": {"max_total_dv": "1 m/s"}}, PHASES[1]]
    ran = cli("mission", written(tmp_path / "m.yaml", keys(phases, NEAR)), "--out", tmp_path / "out")
    mission, results = stored(tmp_path / "out")
    assert ran.status == 3 and "'disposal', has no plan" in ran.err and "limits.max_total_dv" in ran.err
    assert [result["status"] for result in results] == ["converged", "no plan"]
    assert (mission["total_dv_mps"], mission["unplanned"]) == (None, ["wait"])
    assert cli("report", tmp_path / "out").status == 3
    assert cli("replan", tmp_path / "out", "--at", "1 h").status == 2


def test_an_edit_plans_again_only_what_it_must(tmp_path, monkeypatch):
    given = keys([{**PHASES[0], "duration": "3 h"}, *PHASES[1:]], NEAR)
    assert planned_again(tmp_path, given, monkeypatch) == ["phasing", "approach", "disposal"]
    first = tmp_path / "phases/01-phasing/result.json"
    written_ns = first.stat().st_mtime_ns
    given["phases"][4]["goal"]["perigee_altitude"] = "450 km"
    assert planned_again(tmp_path, given, monkeypatch) == ["disposal"]
    assert first.stat().st_mtime_ns == written_ns
    given["phases"][2]["name"], given["margins"] = "closing", {"dv": "5 %"}
    assert planned_again(tmp_path, given, monkeypatch) == []
    assert not (tmp_path / "phases/03-approach").exists()
    given["phases"][1]["coast"] = "2 h"
    assert planned_again(tmp_path, given, monkeypatch) == ["closing", "disposal"]


def test_a_run_that_was_stopped_goes_on_from_its_last_phase(tmp_path, monkeypatch):
    def stop(activity, _):
        if activity.startswith("Phase 3 "):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rdvopt.mission(keys(PHASES[2:], NEAR), tmp_path, progress=stop)
    assert planned_again(tmp_path, keys(PHASES[2:], NEAR), monkeypatch) == ["disposal"]


def test_windows_and_spacing_hold_across_phases():
    hops = [{"duration": "90 min", "hold_point": {"along_track": f"-{km} km"}} for km in (1, 0.5)]
    limits = {"no_burn": [["0 min", "10 min"]], "min_spacing": "20 min"}
    mission = rdvopt.mission(keys(hops, NEAR, limits=limits))
    times_s = [burn["t_s"] for burn in mission.to_dict()["impulses"]]
    assert mission.converged and times_s[0] >= 600.0 and np.diff(times_s).min() >= 1200.0 - 1e-6


def test_free_drift_looks_past_the_end_of_its_phase():
    phase, brief = {"duration": "20 min", "hold_point": {"along_track": "-1 km"}}, {"keep_out": "200 m"}
    assert rdvopt.mission(keys([phase], DRIFTING, limits=brief | {"free_drift": "20 min"})).converged
    mission = rdvopt.mission(keys([phase], DRIFTING, limits=brief | {"free_drift": "6 h"}))
    assert not mission.converged and "keep_out" in mission.reason


def test_a_coast_is_checked_against_the_sphere():
    mission = rdvopt.mission(keys([{"coast": "6 h"}], DRIFTING, limits={"keep_out": "200 m"}))
    assert not mission.converged and "limits.keep_out" in mission.reason
    # Coelliptic orbits stay their difference of size apart, but for the short-period terms.
    assert mission.phases[0].closest_approach_m == pytest.approx(100.0, abs=2.0)


def test_a_released_target_is_where_the_chaser_took_it():
    load = {"mass": "1000 kg", "area": "10 m2"}
    moved = {"duration": "3 h", "goal": {"altitude": "620 km"}}
    phases = [
        *PHASES[2:4],
        moved,
        {"release": load},
        {"duration": "2 h", "hold_point": {"along_track": "-1 km"}},
    ]
    mission = rdvopt.mission(keys(phases, NEAR))
    plan, case = mission.phases[-1].result.plan, mission.phases[-1].result.case
    assert mission.converged and case.chaser.drag_area_m2 == 4.0
    assert math.dist(plan.chaser_initial[:3], plan.target_initial[:3]) == pytest.approx(20.0, abs=1.0)


def test_a_new_target_holds_at_the_missions_epoch():
    other = {"orbit": STAGE | {"arg_latitude": "39.9 deg"}}
    mission = rdvopt.mission(keys([PHASES[2], {"duration": "3 h", "target": other}], NEAR))
    alone = {key: value for key, value in keys(target=other, duration="5 h").items() if key != "phases"}
    target = coast(rdvopt.case_from_mapping(alone).problem.target.state, (0.0, 18000.0))
    # It keeps the last hold point, 20 m behind.
    assert math.dist(mission.phases[1].result.plan.chaser_final[:3], target[:3]) == pytest.approx(
        20.0, abs=2.0
    )
