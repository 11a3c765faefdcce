"""The two promises: programs written against commits 2cdbf77 and df55391 keep working, and their files open whole."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import rdvopt
from tests.surface import ROOT, process, read_csv

HERE = Path(__file__).parent
# Written by those commits. Never write them again: they stand for the files that users have kept.
# To save room, `reported` lacks the images inside its page, two figures and most rows of `elements.csv`;
# and the second folder lacks all pages and figures, and what a study keeps only to resume from.
KEPT, SECOND = HERE / "kept", HERE / "kept_second"
STATUSES = {
    "converged": "kept/converged kept/high-flux kept_second/iterate kept_second/refine-lambert kept_second/engine "
    "kept_second/safe kept_second/replan kept_second/tour/legs/1-01",
    "not converged": "kept/unconverged",
    "estimate": "kept/estimate kept_second/estimate kept_second/sweep/points/6h kept_second/batch/case",
    "arrives": "kept_second/propagate",
    "no plan": "kept_second/no-plan",
}
# Runs a program with no figure really drawn, which would take half of its time.
RUNNER = """
import runpy, sys, matplotlib.figure
matplotlib.figure.Figure.savefig = lambda _, file, **__: file.write(b"\\x89PNG" + bytes(29))
runpy.run_module(sys.argv[1], run_name="__main__")
"""


def assert_holds(new, old, where="result"):
    """``new`` has all of ``old``, and may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        for number, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{where}.{number}")
    else:  # angles go from degrees to radians and back
        assert new == (pytest.approx(old, rel=1e-14) if isinstance(old, float) else old), where


@pytest.mark.parametrize(
    ("name", "status"), [(name, status) for status, names in STATUSES.items() for name in names.split()]
)
def test_a_kept_result_opens_whole(name, status, tmp_path):
    result = rdvopt.load_result(HERE / name)
    assert result.status == status
    assert_holds(result.to_dict(), json.loads((HERE / name / "result.json").read_text("utf-8")))
    result.save(tmp_path)
    assert_holds(read_csv(tmp_path / "impulses.csv"), read_csv(HERE / name / "impulses.csv"))


def test_a_kept_result_is_flown_with_the_moon_that_it_was_planned_with():
    """On this orbit, which reaches 126,000 km, today's Moon would move the arrival by more than the tolerance."""
    kept = rdvopt.load_result(SECOND / "high")
    today = replace(kept, case=kept.case.with_overrides({"forces.moon_series": "de440"}))
    assert kept.as_flown().converged and not today.as_flown().converged


@pytest.mark.parametrize("burns", ["result.json", "impulses.csv"])
@pytest.mark.parametrize(("case", "name"), [("case.yaml", "converged"), ("high-flux.yaml", "high-flux")])
def test_a_kept_plan_still_arrives_in_its_kept_case(case, name, burns):
    assert rdvopt.propagate(rdvopt.load_case(KEPT / case), KEPT / name / burns).converged


@pytest.mark.parametrize("name", ["engine", "safe", "replan", "tour/legs/1-01"])
def test_a_kept_plan_still_arrives_in_the_case_that_it_holds(name):
    case = rdvopt.load_result(SECOND / name).case
    assert rdvopt.propagate(case, SECOND / name / "impulses.csv").converged


@pytest.mark.parametrize("flux", [550, 900, 1000])
def test_a_high_flux_is_planned_wherever_the_flight_has_a_density(flux):
    """At 900 the model has none far above this flight."""
    plan = rdvopt.iterate(rdvopt.load_case(KEPT / "high-flux.yaml", {"forces.drag.f107": flux}))
    assert plan.converged and any("erratic" in note for note in plan.notes)


@pytest.mark.slow
def test_a_flight_with_no_density_has_no_plan_and_still_prints_only_json(tmp_path):
    flags = "--set=forces.drag.f107=700", "--json", "--out", tmp_path
    with process("optimize", KEPT / "high-flux.yaml", *flags) as run:
        printed = run.communicate()[0]
    assert run.returncode == 3 and "gives no density" in json.loads(printed)["reason"]


def run_program(name, folder):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, HERE)))}
    command = [sys.executable, "-c", RUNNER, name]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (0, "done\n"), ran.stderr


def names_in(path):
    """A table's columns, or a document's keys at every depth."""

    def keys(value, where):
        if isinstance(value, list):
            return {key for item in value for key in keys(item, where)}
        items = value.items() if isinstance(value, dict) else ()
        return {where}.union(*(keys(item, f"{where}.{key}") for key, item in items))

    text = path.read_text("utf-8")
    return keys(json.loads(text), "") if path.suffix == ".json" else set(text.partition("\n")[0].split(","))


@pytest.mark.slow
def test_a_program_that_uses_every_public_name_runs(tmp_path):
    run_program("first_release_program", tmp_path)


@pytest.mark.slow
def test_the_second_program_runs_again_over_its_files_and_they_only_gain_keys(tmp_path):
    shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)
    run_program("second_release_program", tmp_path)
    for kept in [*SECOND.rglob("*.json"), *SECOND.rglob("*.csv")]:
        if kept.name != "impulse_history.csv":  # has columns for each burn
            assert names_in(kept) <= names_in(tmp_path / kept.relative_to(SECOND)), kept
