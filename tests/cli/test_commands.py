import json
import math

import pytest

import rdvopt
from tests.surface import ROOT, STARTER, cli, quick_case, read_csv, read_json, write_case

TABLES = {"result.json", "impulses.csv", "deviations.csv", "impulse_history.csv"}
FALLING = ["--set=target.orbit.a=6560 km", "--set=target.area_to_mass=0.1 m2/kg"]


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_case(tmp_path / "quick.yaml", quick_case())


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("command", ["estimate", "iterate", "refine-lambert", "optimize", "propagate"])
def test_json_is_all_of_standard_output_and_is_the_file(case, tmp_path, command):
    ran = cli(command, case, "--json")
    folder = tmp_path / "results" / "quick"
    assert ran.status == 0
    assert json.loads(ran.out) == read_json(folder)
    assert read_json(folder)["command"] == command
    assert names(folder) == TABLES


def test_the_verdict_ends_the_tables(case):
    ran = cli("iterate", case, "--out", "there")
    assert ran.out.splitlines()[-1].startswith("CONVERGED")
    assert ran.err.endswith("Wrote there\n") and "at speed" in ran.out


def test_an_estimate_has_no_miss_and_does_not_pass_for_a_plan(case, tmp_path):
    ran = cli("estimate", case, "--out", "out")
    result = read_json(tmp_path / "out")
    assert (result["miss_m"], result["miss_mps"], len(result["parameters"])) == (None, None, 10)
    assert "ESTIMATE ONLY" in ran.out and "CONVERGED" not in ran.out


def test_optimize_names_its_bound_for_what_it_is(case, tmp_path):
    ran = cli("optimize", case, "--out", "out", "--set", "hold_point.along_track=-5 km")
    result = read_json(tmp_path / "out")
    assert f"{result['lower_bound_mps']:.3f} m/s, for the problem linearised" in ran.out
    assert f"{result['primer_max']:.4f}" in ran.out
    assert "5 km behind the target" in ran.out


def test_an_unconverged_run_writes_its_files_and_exits_3(case, tmp_path):
    ran = cli("iterate", case, "--set", "plan.max_iterations=0", "--out", "out", "--json")
    assert ran.status == 3
    assert json.loads(ran.out)["converged"] is False
    assert "NOT CONVERGED" in ran.err
    assert {row["status"] for row in read_csv(tmp_path / "out" / "impulses.csv")} == {"not converged"}


@pytest.mark.slow
def test_re_entry_leaves_no_earlier_result_to_be_mistaken_for_it(case, tmp_path, unrendered):
    assert cli("report", case, "--out", "out").status == 0
    (tmp_path / "out" / "mine.txt").touch()
    ran = cli("iterate", STARTER, *FALLING, "--set", "limits.min_altitude=120 km", "--out", "out")
    result = read_json(tmp_path / "out")
    assert (ran.status, ran.out) == (3, "")
    assert "NO PLAN" in ran.err and "target" in ran.err
    assert (result["converged"], result["total_dv_mps"], result["impulses"]) == (False, None, [])
    assert names(tmp_path / "out") == TABLES | {"mine.txt"}
    ran = cli("report", "out", "--oem", "plan.oem")
    assert ran.status == 3 and "Did not write plan.oem" in ran.err
    assert "NO PLAN" in (tmp_path / "out" / "report.html").read_text()
    assert not (tmp_path / "plan.oem").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["iterate", "nothing.yaml"], "nothing.yaml: there is no such file"),
        (["iterate", "quick.yaml", "--set", "duration"], "write KEY=VALUE"),
        (["iterate", "quick.yaml", "--set", "plan.tolerence=1 m"], "tolerance"),
        (["iterate", "quick.yaml", "--set", "duration=10 min"], "override duration"),
        (["propagate", "quick.yaml", "--impulses", "nothing.csv"], "nothing.csv: there is no such file"),
        (["propagate", "quick.yaml", "--integrator", "rk4"], "'rk4' is not one of"),
        (["report", "results"], "has no result.json"),
        (["report", "results/quick", "--set", "duration=1 d"], "is a result"),
        (["report", "quick.yaml", "--oem", "quick.yaml"], "place of an input"),
        (["report", "results/quick", "--oem", "x", "--opm", "x"], "already reads or writes"),
        (["report", "results/quick", "--oem", "results/quick/impulses.csv"], "already reads or writes"),
        (["report", "quick.yaml", "--opm", "results/quick/result.json"], "already reads or writes"),
        (["report", "results/quick", "--out", "x", "--oem", "x/report.html"], "already reads or writes"),
        (["iterate", "results/quick/result.json"], "is a result, not a case file"),
        (["report", "results/quick", "--opm", "results"], "it is a folder"),
        (["example", "gtoc"], "there are atv, cargo, "),
    ],
)
def test_bad_input_exits_2_and_loses_nothing(case, tmp_path, arguments, message):
    cli("estimate", case)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    ran = cli(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_folder_that_cannot_be_written_is_found_before_solving(case, monkeypatch):
    monkeypatch.setattr("rdvopt.planning.four_burn.iterate.iterate", lambda *_: pytest.fail("it solved"))
    ran = cli("iterate", case, "--out", case / "inside")
    assert ran.status == 2
    assert "cannot write to" in ran.err


def test_a_fault_of_ours_is_one_message_and_status_1(case, monkeypatch):
    monkeypatch.delenv("RDVOPT_DEBUG", raising=False)
    monkeypatch.setattr("rdvopt.planning.four_burn.iterate.iterate", lambda *_: 1 / 0)
    ran = cli("iterate", case)
    assert ran.status == 1
    assert "ZeroDivisionError" in ran.err and "Traceback" not in ran.err


def test_a_long_run_logs_progress_on_standard_error(case, monkeypatch):
    monkeypatch.setattr("rdvopt.cli.terminal._LOG_INTERVAL_S", 0.0)
    ran = cli("iterate", case, "--json")
    assert "%" in ran.err
    assert json.loads(ran.out)["converged"]


def test_dop853_confirms_a_plan_and_the_plan_is_kept(case, tmp_path):
    cli("iterate", case)
    ran = cli("propagate", case, "--impulses", "results/quick/impulses.csv", "--integrator", "DOP853")
    plan, check = read_json(tmp_path / "results/quick"), read_json(tmp_path / "results/quick/propagate")
    assert (ran.status, plan["command"], check["command"]) == (0, "iterate", "propagate")
    assert check["chaser_final"] != plan["chaser_final"]
    assert math.dist(check["chaser_final"][:3], plan["chaser_final"][:3]) < plan["accuracy_m"]


@pytest.mark.slow
def test_report_keeps_the_result_and_an_edited_table(case, tmp_path):
    cli("iterate", case, "--out", "out")
    stored = (tmp_path / "out/result.json").read_bytes()
    (tmp_path / "out/impulses.csv").write_text("edited")
    (tmp_path / "out/deviations.csv").unlink()
    ran = cli("report", "out/result.json", "--oem", "a/plan.oem", "--opm", "a/plan.opm", "--json")
    assert (ran.status, json.loads(ran.out)["command"]) == (0, "iterate")
    assert (tmp_path / "out/result.json").read_bytes() == stored
    assert (tmp_path / "out/impulses.csv").read_text() == "edited"
    figures = {"burns", "convergence", "elements", "eccentricity", "altitude", "approach", "range"}
    figures = {f"{name}.png" for name in figures}
    assert names(tmp_path / "out") == TABLES | figures | {"report.html", "elements.csv"}
    assert names(tmp_path / "a") == {"plan.oem", "plan.opm"}


def test_report_elsewhere_takes_the_result_along(case, tmp_path, unrendered):
    cli("estimate", case, "--out", "out")
    ran = cli("report", "out", "--out", "sent")
    assert ran.status == 0
    assert "Flown as they stand" in ran.err
    assert names(tmp_path / "sent") > TABLES
    assert names(tmp_path / "out") == TABLES


def test_example_lists_and_prints_the_cases():
    stems = sorted(path.stem for path in (ROOT / "cases").glob("*.yaml"))
    assert [line.split()[0] for line in cli("example").out.splitlines()] == stems
    assert cli("example", "starter").out == STARTER.read_text()


def test_schema_and_version():
    assert {"epoch", "chaser", "forces"} <= set(json.loads(cli("schema").out)["required"])
    assert cli("--version") == (0, f"rdvopt {rdvopt.__version__}\n", "")


@pytest.mark.parametrize("burns", ["results/quick", "results/quick/result.json"])
def test_propagate_takes_its_burns_from_a_result_and_keeps_it(case, tmp_path, burns):
    cli("iterate", case)
    ran = cli("propagate", case, "--impulses", burns, "--json")
    assert (ran.status, json.loads(ran.out)["status"]) == (0, "arrives")
    assert read_json(tmp_path / "results/quick")["command"] == "iterate"


def test_overrides_apply_in_the_order_typed(case):
    settings = ["duration=3 d", "arrival=2026-03-05", "duration=1 d"]
    ran = cli("estimate", case, "--json", *(f"--set={setting}" for setting in settings))
    assert json.loads(ran.out)["duration_s"] == 86_400.0


def test_an_estimate_says_that_it_leaves_drag_out(case):
    assert "re-entry" in cli("estimate", STARTER, *FALLING, "--set=limits.min_altitude=120 km").out
    assert "drag" not in cli("estimate", case).out


@pytest.mark.parametrize(("limit", "command"), [("max_burns=4", "iterate"), ("max_burns=3", "optimize")])
def test_report_turns_to_optimize_where_four_burns_break_a_limit(case, monkeypatch, limit, command):
    monkeypatch.setattr("rdvopt.reports.folder.draw_figures", lambda _: [])
    ran = cli("report", case, "--set", f"limits.{limit}", "--json")
    assert (ran.status, json.loads(ran.out)["command"]) == (0, command)
