"""Real processes, stopped at a known point of their run."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.studies.samples import (
    EPOCH,
    HEIGHTS_KM,
    LINEAR,
    PATIENCE_S,
    batch_held_in_mid_run,
    cloud,
    has_ended,
    hohmann_mps,
    marks,
    wait_for,
    workers_of,
)
from tests.surface import cli, read_csv

pytestmark = pytest.mark.slow


def check_whole_batch(folder):
    rows = read_csv(folder / "summary.csv")
    assert [row["case"] for row in rows] == [f"c{km}" for km in HEIGHTS_KM]
    expected_mps = [hohmann_mps(6900, km) for km in HEIGHTS_KM]
    assert [float(row["total_dv_mps"]) for row in rows] == pytest.approx(expected_mps, rel=LINEAR)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_caller_leaves_whole_results_and_no_worker_and_then_resumes(tmp_path, how):
    out = tmp_path / "out"
    with batch_held_in_mid_run(tmp_path, "--jobs", 2) as (run, command, _):
        workers = workers_of(run)
        if how == signal.SIGINT:
            os.killpg(run.pid, how)  # as a terminal does, to the workers too
        else:
            run.kill()
        said = run.communicate(timeout=PATIENCE_S)[1]
    assert len(workers) == 2 and "Traceback" not in said
    assert run.returncode == {signal.SIGINT: 130, signal.SIGKILL: -signal.SIGKILL}[how]
    assert ("the same command resumes" in said) == (how == signal.SIGINT)
    wait_for(lambda: all(map(has_ended, workers)))
    finished = {path.parent.name: json.loads(path.read_text()) for path in out.glob("*/result.json")}
    assert 3 <= len(finished) < len(HEIGHTS_KM) and not list(out.rglob(".*"))
    assert {row["case"] for row in read_csv(out / "summary.csv")} <= finished.keys()

    before = marks(out)
    again = cli(*command)
    assert again.status == 0 and f"Kept {len(finished)} of 12" in again.err
    assert before.items() <= marks(out).items()
    check_whole_batch(out)


def test_a_batch_outlives_a_killed_worker_and_keeps_a_second_run_out(tmp_path):
    with batch_held_in_mid_run(tmp_path, "--jobs", 2) as (run, command, release):
        before = marks(tmp_path / "out")
        second = cli(*command)
        assert second.status == 2 and "another run" in second.err
        workers_of(run)[0].kill()
        release()
        said = run.communicate(timeout=PATIENCE_S)[1]
    assert run.returncode == 0 and "Traceback" not in said
    assert before and before.items() <= marks(tmp_path / "out").items()
    check_whole_batch(tmp_path / "out")


@pytest.mark.parametrize("moment", ["left", "Writing"])
def test_a_killed_matrix_resumes_from_its_blocks(tmp_path, moment):
    path, out = cloud(tmp_path / "cloud.tle", 70, spread_deg=5.0), tmp_path / "out"
    script = (
        "import os, sys, rdvopt\n"
        "def progress(activity, fraction):\n"
        f"    if {moment!r} in activity and fraction > 0.0: os.kill(os.getpid(), 9)\n"
        f"rdvopt.matrix(sys.argv[1], {EPOCH!r}, '2 d', sys.argv[2], progress=progress)"
    )
    ran = subprocess.run([sys.executable, "-c", script, path, out], timeout=PATIENCE_S)
    before = marks(out)
    assert ran.returncode == -signal.SIGKILL and before and not (out / "matrix.csv").exists()

    command = "matrix", path, "--epoch", EPOCH, "--duration", "2 d", "--out"
    assert "from an earlier run" in cli(*command, out).err
    assert before.items() <= marks(out).items() and not list(out.rglob(".*"))
    assert cli(*command, tmp_path / "fresh", "--jobs", 2).status == 0
    for name in ("matrix.csv", "cheapest.csv"):
        assert (out / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()
