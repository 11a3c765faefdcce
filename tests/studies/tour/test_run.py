import doctest
import signal
from itertools import pairwise

import numpy as np
import pytest

import rdvopt
from tests.studies.samples import EPOCH, LINEAR, PATIENCE_S, hohmann_mps, marks, tle, wait_for
from tests.studies.tour.samples import case_from_the_file, end_mass_kg, read_tour, small_tour
from tests.surface import HOSTILE_NAME, ROOT, cli, process, read_csv

pytestmark = pytest.mark.slow
DAY_S = 86_400.0
PAIR = {"targets.objects": [101, 102], "tour.visits": 2, "duration": "2.5 d"}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The file, its folder, and what the command said."""
    file = small_tour(tmp_path_factory.mktemp("tour"))
    return file, file.parent / "out", cli("tour", file, "--out", file.parent / "out")


def test_the_command_writes_a_tour_that_keeps_its_rules(planned):
    _, out, ran = planned
    document = read_tour(out)
    [chaser] = document["chasers"]
    visits, legs = chaser["visits"], chaser["legs"]
    assert ran.status == 0 and document["converged"] and f"{document['total_dv_mps']:.3f} m/s" in ran.out
    assert len({visit["object"] for visit in visits}) == 3
    assert visits[0]["arrive_s"] >= 0.0 and visits[-1]["depart_s"] <= 5 * DAY_S
    assert {visit["depart_s"] - visit["arrive_s"] for visit in visits} == {0.5 * DAY_S}
    assert all(0.0 < to["arrive_s"] - at["depart_s"] <= 1.5 * DAY_S for at, to in pairwise(visits))
    legs_mps = [rdvopt.load_result(out / leg["folder"]).total_dv_mps for leg in legs]
    assert (
        legs_mps
        == [leg["dv_mps"] for leg in legs]
        == [float(row["dv_mps"]) for row in read_csv(out / "legs.csv")]
    )
    assert end_mass_kg(chaser["start_mass_kg"] - 20.0, legs_mps, 20.0) == pytest.approx(400.0, abs=1e-9)
    assert chaser["propellant_kg"] == pytest.approx(chaser["start_mass_kg"] - 460.0)
    assert (out / "tour.html").read_text(encoding="utf-8").count("<img") == 2


def test_a_leg_is_a_result_whose_burns_join_the_files_own_states(planned, tmp_path, unrendered):
    file, out, _ = planned
    found = rdvopt.tour(file, out)
    for leg in found.legs:
        flown = rdvopt.propagate(case_from_the_file(file.parent / "cloud.tle", found, leg), leg.result)
        assert flown.miss_m < 1.0
    assert cli("report", out / found.legs[0].folder, "--out", tmp_path).status == 0


@pytest.mark.parametrize(("how", "after"), [(signal.SIGINT, "*.npz"), (signal.SIGKILL, "*/result.json")])
def test_a_stopped_run_goes_on_to_the_same_tour(planned, tmp_path, how, after, unrendered):
    file, first, _ = planned
    with process("tour", file, "--out", tmp_path) as run:
        wait_for(lambda: list((tmp_path / "work").glob(after)))
        run.send_signal(how)
        said = run.communicate(timeout=PATIENCE_S)[1]
    assert run.returncode == {signal.SIGINT: 130, signal.SIGKILL: -signal.SIGKILL}[how]
    assert ("the same command resumes" in said) == (how == signal.SIGINT)
    before = marks(tmp_path, f"work/{after}")
    again = cli("tour", file, "--out", tmp_path)
    assert again.status == 0 and "from an earlier run" in again.err
    assert before.items() <= marks(tmp_path, f"work/{after}").items()
    assert read_tour(tmp_path) == read_tour(first)


def test_circles_in_one_plane_are_visited_by_height_at_hohmanns_cost(tmp_path):
    """Any other order climbs some of the way twice."""
    path, heights_km = tmp_path / "circles.csv", [7000, 7060, 7030]
    rows = [f"{place},9556,{km}e3,0,0,0,0,{2 * place}" for place, km in enumerate(heights_km)]
    path.write_text("\n".join(["id,epoch_mjd2000,a_m,e,i_rad,raan_rad,argp_rad,M_rad", *rows]))
    parking = {"a": "6970 km", "e": 0, **dict.fromkeys(("i", "raan", "argp", "mean_anomaly"), "0 deg")}
    keys = {"epoch": EPOCH, "duration": "40 d", "targets": {"path": path}, "search": {"rounds": 20}}
    chaser = {"orbit": {"type": "osculating", **parking}}
    found = rdvopt.tour({**keys, "chaser": chaser, "forces": {"gravity": "point_mass"}})
    assert [(leg.origin, leg.target) for leg in found.legs] == [(None, "0"), ("0", "2"), ("2", "1")]
    assert found.total_dv_mps == pytest.approx(hohmann_mps(6970, 7060), rel=LINEAR)


def test_finite_burns_are_flown_with_the_mass_that_the_chaser_has_and_inside_the_limits(tmp_path):
    limits = {"max_burn_time": "4 min", "no_burn_daily": [["00:00", "06:00"]], "reserve": "2 h"}
    found = rdvopt.tour(small_tour(tmp_path), overrides=PAIR | {"chaser.thrust": "40 N", "limits": limits})
    mass_kg = found.chasers[0].start_mass_kg - 20.0
    assert found.converged
    for leg in found.legs:
        starts_s, lengths_s = leg.depart_s + leg.result.start_s, leg.result.burn_duration_s
        assert leg.result.case.chaser.mass_kg == pytest.approx(mass_kg, abs=1e-6)
        assert np.all((lengths_s > 0.0) & (lengths_s <= 240.001) & (starts_s % DAY_S >= 6 * 3600.0 - 0.001))
        assert starts_s[-1] + lengths_s[-1] <= leg.arrive_s - 7199.999
        mass_kg -= lengths_s.sum() * 40.0 / (220.0 * 9.80665) + 20.0
    assert 400.0 <= mass_kg < 400.1


@pytest.mark.parametrize(
    ("overrides", "rule"),
    [
        ({"tour.stay": "2 d"}, "is 5 d, but 3 visits with a tour.stay of 2 d"),
        (PAIR | {"tour.max_propellant": "0.1 kg"}, "tour.max_propellant is 0.1 kg"),
        (PAIR | {"limits.max_burns": 2, "limits.max_burn": "0.1 m/s"}, "max_burn"),
        ({"limits.min_altitude": "720 km"}, "a perigee under limits.min_altitude"),
    ],
)
def test_a_rule_that_cannot_be_met_is_named(tmp_path, overrides, rule, unrendered):
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    ran = cli("tour", small_tour(tmp_path), *settings, "--out", tmp_path / "out")
    document = read_tour(tmp_path / "out")
    assert ran.status == 3 and rule in ran.err and "CONVERGED: every" not in ran.out
    assert not document["converged"] and rule in document["reason"]


def test_objects_that_decay_or_cannot_be_read_are_left_out_with_a_note(tmp_path):
    file, damaged = small_tour(tmp_path), tle(104).replace(" 98.0000", " 9x.0000")
    lines = tle(101).replace("DEB 101", HOSTILE_NAME), tle(102, 7110.0), tle(103, 6560.0, bstar=0.01), damaged
    (tmp_path / "cloud.tle").write_text("".join(lines))
    ran = cli("tour", file, "--set", "tour.visits=null", "--out", tmp_path / "out")
    document = read_tour(tmp_path / "out")
    assert ran.status == 0 and ran.err.count("Left out") == len(document["skipped"]) == 2
    assert {visit["object"] for visit in document["chasers"][0]["visits"]} == {"101", "102"}
    assert "<script>" not in (tmp_path / "out" / "tour.html").read_text(encoding="utf-8")


def test_a_search_that_is_cut_short_says_so_and_still_gives_a_flown_tour(tmp_path):
    found = rdvopt.tour(small_tour(tmp_path), overrides=PAIR | {"search.rounds": 10**6}, time_limit="0.2 s")
    assert found.converged and found.search["cut_short"] and "time limit" in found.notes[-1]


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tour.yaml").write_text(cli("example", "tour").out)
    failed, attempted = doctest.testfile(
        str(ROOT / "docs" / "tours.md"), module_relative=False, encoding="utf-8"
    )
    assert attempted and not failed
