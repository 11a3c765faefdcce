"""No command replaces or deletes an input or a user's file, and a write that fails leaves the earlier result."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest
from typer.main import get_command

import rdvopt
from rdvopt.cli.main import app
from rdvopt.reports.drawing import Picture
from tests import in_flight
from tests.studies.mission import samples as missions
from tests.studies.samples import EPOCH, cloud
from tests.studies.tour.samples import small_tour
from tests.surface import PNG, ROOT, cli, quick_case, quick_plan, read_json, unconverged_plan, write_case

KEPT = ROOT / "tests/promises/kept"
RUN = {"result.json", "impulses.csv", "deviations.csv", "impulse_history.csv"}
SWEEP = ["sweep", "case.yaml", "--vary", "duration=2 d,3 d", "--method", "estimate"]
BATCH = ["batch", "case.yaml", "--method", "estimate"]
MATRIX = ["matrix", "two.tle", "--epoch", EPOCH, "--duration", "2 d"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "case.yaml", quick_case())
    cloud(tmp_path / "two.tle", 2)
    return tmp_path


@pytest.fixture
def figures(monkeypatch):
    """The names of the figures that a report will have. None is really drawn."""
    names = ["burns"]
    monkeypatch.setattr("rdvopt.reports.folder.draw_figures", lambda _: [Picture(n, n, PNG) for n in names])
    return names


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture
def refused(here, monkeypatch):
    def check(name, *arguments):
        before = snapshot(here)
        with monkeypatch.context() as patch:
            patch.setattr("rdvopt.api.planners._run", lambda *_: pytest.fail("it solved"))
            ran = cli(*arguments)
        assert (ran.status, ran.out) == (2, "") and name in ran.err and ran.err.count("\n") == 1
        assert snapshot(here) == before

    return check


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(
            (["iterate", "case.yaml"], name)
            for name in (*sorted(RUN), "report.html", "primer.png", "elements.csv")
        ),
        (["report", "case.yaml"], "altitude.png"),
        (["propagate", "case.yaml"], "impulses.csv"),
        (SWEEP, "sweep.csv"),
        (SWEEP, "sweep.png"),
        (SWEEP, "points/3d/result.json"),
        (BATCH, "summary.csv"),
        (BATCH, "case/report.html"),
        (MATRIX, "matrix.csv"),
        (MATRIX, "cheapest.csv"),
    ],
)
@pytest.mark.parametrize("beside_ours", [False, True])
def test_a_users_file_is_named_before_solving_and_kept(here, refused, command, name, beside_ours):
    path = here / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if beside_ours:
        quick_plan().save(path.parent)
    path.write_text('{"mine": 1}')
    refused(path.name, *command, "--out", ".")


def test_an_input_is_kept_even_if_we_wrote_it(here, refused):
    quick_plan().save(here)
    (here / "link.csv").hardlink_to(here / "impulses.csv")
    for burns, name in (("impulses.csv",) * 2, ("link.csv", "impulses.csv"), (".", "result.json")):
        refused(name, "propagate", "case.yaml", "--impulses", burns, "--out", here)
    with pytest.raises(rdvopt.InputError, match="place of an input"):
        rdvopt.propagate(quick_case(), "impulses.csv").save(".")


def test_an_input_with_the_name_of_an_output_is_kept(here, refused):
    shutil.copy("two.tle", "matrix.csv")
    refused("matrix.csv", "matrix", "matrix.csv", *MATRIX[2:], "--out", ".")
    (here / "summary.csv").write_text("duration\n3 d\n")
    refused("summary.csv", *BATCH, "--table", "summary.csv", "--out", ".")


def test_an_export_replaces_only_an_earlier_export_that_the_case_does_not_name(here, refused):
    (here / "mine.opm").touch()
    for _ in range(2):
        quick_plan().write_opm("mine.opm")
    for name in ("case.yaml", "two.tle"):
        refused(name, "report", "case.yaml", "--opm", name)
        with pytest.raises(rdvopt.InputError, match=name):
            quick_plan().write_oem(name)
    quick_plan().write_oem("flown.oem", 600)
    orbit = "--set=target.orbit={type: file, path: flown.oem}"
    refused("flown.oem", "report", "case.yaml", orbit, "--oem", "flown.oem")


def test_burns_edited_by_hand_or_copied_out_of_their_folder_are_the_users(here, refused):
    quick_plan().save("out")
    shutil.copy("out/impulses.csv", here)
    refused("impulses.csv", "iterate", "case.yaml", "--out", ".")
    table = here / "out/impulses.csv"
    table.write_text(table.read_text().replace(repr(float(quick_plan().t_s[1])), "9000"))
    refused("impulses.csv", "iterate", "case.yaml", "--out", "out")


@pytest.mark.parametrize("name", ["converged", "unconverged", "estimate", "reported"])
def test_a_folder_of_the_first_release_is_ours(here, name):
    shutil.copytree(KEPT / name, "out")
    assert cli("estimate", "case.yaml", "--out", "out").status == 0
    assert names(here / "out") == RUN and read_json(here / "out")["version"] == rdvopt.__version__


@pytest.mark.slow
@pytest.mark.parametrize("command", [SWEEP, BATCH, MATRIX])
def test_a_study_runs_again_into_its_folder_beside_a_result(here, command):
    quick_plan().save("out")
    assert [cli(*command, "--out", "out").status for _ in range(2)] == [0, 0]
    before = names(here / "out")
    unconverged_plan().save("out")
    assert names(here / "out") == before


def test_any_figure_of_ours_goes_with_its_result_and_a_renamed_copy_stays(here, figures):
    figures.append("unheard-of")
    quick_plan().write_report("out")
    quick_plan().save("out")
    assert {"report.html", "unheard-of.png"} < names(here / "out")
    shutil.copy("out/burns.png", "out/burns-monday.png")
    unconverged_plan().save("out")
    assert names(here / "out") == RUN | {"burns-monday.png"}
    (here / "out/unheard-of.png").write_bytes(PNG)
    with pytest.raises(rdvopt.InputError, match="unheard-of"):
        quick_plan().write_report("out")


def test_a_report_is_never_put_beside_another_result(here, figures):
    unconverged_plan().save("out")
    quick_plan().write_report("out")
    assert read_json(here / "out") == quick_plan().to_dict()


@contextmanager
def no_file_larger_than(size_bytes):
    """As ``ulimit -f`` does."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, usual[1]))
    try:
        with mock.patch("sys.dont_write_bytecode", True):  # or an import would leave a file cut short
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@contextmanager
def held_open(path):
    """The first move onto this file fails. The main file comes last, so all the others have then moved."""
    errors, move = [PermissionError(13, "it is open in a spreadsheet")], os.replace

    def refusing(source, target):
        if errors and Path(target) == path:
            raise errors.pop()
        move(source, target)

    with mock.patch("os.replace", refusing):
        yield


def published(folder):
    """All but what a study keeps only to resume from."""
    found = snapshot(folder).items()
    return {
        p: text for p, text in found if not {"work", "blocks", ".pending"} & set(p.relative_to(folder).parts)
    }


LONGER, TIGHTER = "--set=duration=2.1 d", "--set=plan.tolerance=0.5 m"
#: Each command that writes: its arguments, its main file, and what makes the second run another.
WRITERS = {
    **{
        command: ([command, "case.yaml"], "result.json", LONGER)
        for command in ("estimate", "iterate", "refine-lambert", "propagate")
    },
    "optimize": (["optimize", "climb.yaml"], "result.json", TIGHTER),
    "report": (["report", "case.yaml", "--oem=out/a.oem", "--opm=out/a.opm"], "result.json", LONGER),
    "replan": (["replan", "climb", "--at=1 h"], "result.json", TIGHTER),
    "disperse": (
        ["disperse", "climb", "--samples=5", "--set=errors.corrections=[2 h, 9 h]"],
        "dispersion.json",
        "--seed=1",
    ),
    "sweep": (SWEEP, "sweep.csv", TIGHTER),
    "batch": (BATCH, "summary.csv", LONGER),
    "matrix": ([*MATRIX, "--fly", "--top=1", "--set=forces={gravity: j2}"], "matrix.csv", TIGHTER),
    "tour": (["tour", "small.yaml", "--set=tour.visits=2"], "tour.json", "--set=tour.stay=11 h"),
    "mission": (["mission", "phases.yaml"], "mission.json", "--set=phases.phasing.duration=1.1 d"),
    "windows": (
        ["windows", str(ROOT / "cases/launch.yaml"), "--days=0.2", "--set=forces={gravity: j2}"],
        "windows.json",
        TIGHTER,
    ),
}


def test_every_command_that_writes_is_made_to_fail():
    assert set(get_command(app).commands) == {*WRITERS, "example", "schema"}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_a_command_replaces_its_files_all_together_or_not_at_all(here, monkeypatch, unrendered, name):
    write_case(here / "climb.yaml", in_flight.plan().case)
    in_flight.plan().save("climb")
    small_tour(here, 2)
    missions.written(here / "phases.yaml", missions.keys(missions.PHASES[:2]))
    (arguments, main, change), out = WRITERS[name], here / "out"
    assert cli(*arguments, "--out", out).status == 0
    before = published(out)
    for fault in (no_file_larger_than(max(map(len, before.values())) * 3 // 4), held_open(out / main)):
        with fault:
            ran = cli(*arguments, change, "--out", out)
        assert ran.status == 2 and "cannot write to" in ran.err
        assert published(out) == before
    if name in ("sweep", "batch", "matrix", "tour"):  # what was solved for the failed run is not solved again
        monkeypatch.setattr("rdvopt.api.planners._run", lambda *_: pytest.fail("it solved"))
        assert cli(*arguments, change, "--out", out).status == 0
        assert published(out).keys() == before.keys() and not list(out.rglob(".*"))
        assert all(published(out)[path] != before[path] for path in before if path.name == "result.json")
