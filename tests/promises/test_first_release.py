"""The two promises: programs written against commit 2cdbf77 keep working, and its files open whole."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rdvopt
from tests.surface import ROOT, read_csv

HERE = Path(__file__).parent
# Written by that commit. Never write them again: they stand for the files that users have kept.
# To save room, `reported` lacks the images inside its page, two figures and most rows of `elements.csv`.
KEPT = HERE / "kept"
STATUSES = {"converged": "converged", "unconverged": "not converged", "estimate": "estimate"}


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


@pytest.mark.parametrize("name", STATUSES)
def test_a_kept_result_opens_whole(name, tmp_path):
    result = rdvopt.load_result(KEPT / name)
    assert result.status == STATUSES[name]
    assert_holds(result.to_dict(), json.loads((KEPT / name / "result.json").read_text()))
    result.save(tmp_path)
    assert_holds(read_csv(tmp_path / "impulses.csv"), read_csv(KEPT / name / "impulses.csv"))


def test_a_kept_result_opens_with_a_flux_that_is_no_longer_planned(tmp_path):
    document = json.loads((KEPT / "unconverged" / "result.json").read_text())
    document["case"]["forces"]["drag"] = {"f107": 600.0, "ap": 15.0}
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert rdvopt.load_result(tmp_path).to_dict()["case"]["forces"]["drag"]["f107"] == 600.0


@pytest.mark.parametrize("burns", ["result.json", "impulses.csv"])
def test_a_kept_plan_still_arrives_in_its_kept_case(burns):
    assert rdvopt.propagate(rdvopt.load_case(KEPT / "case.yaml"), KEPT / "converged" / burns).converged


@pytest.mark.slow
def test_a_program_that_uses_every_public_name_runs(tmp_path):
    command = [sys.executable, HERE / "first_release_program.py"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (0, "done\n"), ran.stderr
