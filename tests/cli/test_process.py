"""What shows only in a process of its own: start-up, signals, pipes, encodings and the wheel."""

import os
import re
import signal
import subprocess
import sys
import zipfile

import pytest

from tests.surface import ROOT, STARTER, process, quick_case, read_json, write_case

pytestmark = pytest.mark.slow


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rdvopt", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}
    assert "refine-lambert" in ran.stdout and "typer" in imported
    assert not imported & {"numpy", "scipy", "astropy", "matplotlib", "pydantic", "rich", "yaml"}


def test_ctrl_c_gives_one_word_and_no_files(tmp_path):
    # The note on the epoch is the last, and comes just before the flight, which takes DOP853 minutes.
    arguments = ("propagate", ROOT / "cases/gtoc9.yaml", "--integrator=DOP853", f"--out={tmp_path}")
    with process(*arguments) as child:
        for note in child.stderr:
            assert note.startswith("Note:")
            if "leap seconds" in note:
                break
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=60)
    assert (child.returncode, out, err.strip()) == (130, "", "Interrupted.")
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_is_quiet_and_the_files_are_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    case = write_case(tmp_path / "quick.yaml", quick_case())
    for arguments in (["example", "starter"], ["iterate", case, "--out", tmp_path / "out"]):
        with process(*arguments, stdout=writer) as child:
            assert not re.search("Error|Exception|Traceback", child.communicate()[1])
    os.close(writer)
    assert read_json(tmp_path / "out")["converged"]


def test_an_ascii_terminal_gets_the_tables(tmp_path):
    case = write_case(tmp_path / "quick.yaml", quick_case(name="天宫"))
    with process("iterate", case, "--out", tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}) as child:
        out, _ = child.communicate()
    assert child.returncode == 0
    assert out.startswith("??: iterate") and "CONVERGED" in out


def test_the_wheel_alone_reports_on_its_example(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    assert {path.suffix for path in (tmp_path / "site/rdvopt/cases").rglob("*.*")} == {".yaml"}
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import rdvopt; print(rdvopt.__file__)"], **outside
    )
    assert where.decode().startswith(str(tmp_path / "site"))
    with process("example", "starter", **outside) as child:
        (tmp_path / "c.yaml").write_text(child.communicate()[0])
    assert (tmp_path / "c.yaml").read_text() == STARTER.read_text()
    with process("report", "c.yaml", **outside) as child:
        assert child.communicate()[1].endswith("Wrote results/c/report.html\n")
    assert read_json(tmp_path / "results/c")["converged"]
