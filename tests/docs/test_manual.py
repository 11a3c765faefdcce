"""The manual's examples, run as a reader would run them."""

import contextlib
import doctest
import math
import re
import shlex
import shutil
from pathlib import Path

import pytest
from astropy.utils import iers

import rdvopt
from tests.surface import ROOT, cli, read_json

pytestmark = pytest.mark.slow

DOWNLOADS = {
    "stations.tle": "tle/stations.tle",
    "iridium-33-debris.tle": "tle/iridium-33-debris.tle",
    "SW-Last5Years.csv": "spaceweather/SW-Last5Years.csv",
    "ISS.OEM_J2K_EPH.txt": "ephemeris/ISS.OEM_J2K_EPH_20230420.txt",
}
# The tutorial's case, turned to two fragments of Iridium 33 in nearly the same plane.
FRAGMENTS = {
    "stations.tle": "iridium-33-debris.tle",
    "PROGRESS-MS 34": "33775",
    "25544": "34077",
    "duration: 2 d": "duration: 10 d",
}


def totals_mps(text):
    return [float(total) for total in re.findall(r"^(?:Total|Δv at 99 %) +([\d.]+) m/s", text, re.MULTILINE)]


def last_label(text):
    """The words that open the last line: a verdict, or a dispersion's last fact if it has no warning."""
    return re.match(r"[A-Za-z ]*", text.strip().splitlines()[-1])[0].strip()


def run_example(command, shown):
    words = shlex.split(command)
    saved = words[-1] if words[-2:-1] == [">"] else None
    ran = cli(*words[1 : -2 if saved else None])
    assert ran.status == 0, f"{command}\n{ran.err}"
    if saved:
        Path(saved).write_text(ran.out, encoding="utf-8")
    if shown:
        assert last_label(shown) == last_label(ran.out), command
        # The page shows a plan that is known to fly. The cost is flat near its least, so small changes to the
        # planner move it by less than this.
        assert totals_mps(ran.out) == pytest.approx(totals_mps(shown), rel=0.005, abs=0.15), command


def follow(page):
    """Save the page's named case files and run its commands, in the working folder. Returns their number."""
    count = 0
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S):
        if kind == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", block)):
            Path(named[1]).write_text(block, encoding="utf-8")
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:] if kind == "console" else ():
            command, _, shown = example.partition("\n")
            if command.startswith("rdvopt "):
                run_example(command, shown.strip())
                count += 1
    return count


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/engines.md", "docs/missions.md"])
def test_the_commands_run(page, tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    assert follow(page) >= 3


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with iers.conf.set_temp("auto_download", False):
        failed, attempted = doctest.testfile(
            str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8"
        )
    assert attempted and not failed


@pytest.fixture(scope="module")
def tutorial(data_dir, tmp_path_factory):
    """The folder in which the tutorial has been followed."""
    folder = tmp_path_factory.mktemp("tutorial")
    for name, source in DOWNLOADS.items():
        shutil.copy(data_dir / source, folder / name)
    with contextlib.chdir(folder):
        follow("docs/tutorial.md")
    debris = (folder / "progress.yaml").read_text("utf-8")
    for ship, fragment in FRAGMENTS.items():
        debris = debris.replace(ship, fragment)
    (folder / "fragments.yaml").write_text(debris, encoding="utf-8")
    return folder


def test_the_tutorial_ends_with_the_files_that_it_promises(tutorial):
    assert "5 km behind the target" in (tutorial / "results/progress/report.html").read_text("utf-8")
    for name in ("progress.oem", "progress.opm"):
        assert "OBJECT_NAME = PROGRESS-MS 34\n" in (tutorial / name).read_text()


def test_the_tutorials_correction_keeps_the_gates_and_the_sphere(tutorial):
    old, new = (rdvopt.load_mission(tutorial / "results" / name) for name in ("resupply", "later"))
    assert new.converged and new.epoch_at(new.duration_s, 3) == old.epoch_at(old.duration_s, 3)
    assert min(phase.closest_approach_m for phase in new.phases[:5]) > 200.0


@pytest.mark.parametrize(
    ("name", "revs_per_day"), [("progress", (15.81015, 15.48988)), ("fragments", (14.41895, 14.67363))]
)
def test_a_catalogue_transfer_closes_near_the_hohmann_cost(tutorial, tmp_path, name, revs_per_day):
    """The mean motions are the TLEs'. Between coplanar circles the least cost is the change of speed."""
    assert cli("iterate", tutorial / f"{name}.yaml", "--out", tmp_path).status == 0
    result = read_json(tmp_path)
    first_mps, second_mps = ((3.986004418e14 * math.tau * revs / 86400) ** (1 / 3) for revs in revs_per_day)
    assert result["converged"] and result["miss_m"] <= 1.0
    # The planes differ by hundredths of a degree, and the orbits decay by a few hundred metres.
    assert result["total_dv_mps"] == pytest.approx(abs(first_mps - second_mps), rel=0.03)


def test_the_chaser_arrives_on_nasas_ephemeris(tutorial):
    result = read_json(tutorial / "results/iss")
    lines = (tutorial / "ISS.OEM_J2K_EPH.txt").read_text().splitlines()
    (nasa,) = (line.split()[1:] for line in lines if line.startswith("2023-04-21T12:00:00"))
    state = [1e3 * float(value) for value in nasa]
    assert result["converged"]
    # The tolerance of 1 m and 1 mm/s, and 23 milliarcseconds between EME2000 and GCRF.
    assert math.dist(result["chaser_final"][:3], state[:3]) < 1.8
    assert math.dist(result["chaser_final"][3:], state[3:]) < 1.9e-3
