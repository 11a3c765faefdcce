import json
import math
import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest

import rdvopt
from tests.studies.samples import EPOCH, LINEAR, MU_M3_S2, cloud, hohmann_mps, marks, tle
from tests.surface import cli, read_csv, read_json

HARMONICS = {"gravity": {"degree": 20, "order": 20}}
# The end of a search moves with the last bits of its arithmetic, but by far less than this.
SAME_SEARCH = 1e-5


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def four(tmp_path):
    return cloud(tmp_path / "four.tle", 4)


def matrix(path, *options, duration="10 d"):
    return cli("matrix", path, "--epoch", EPOCH, "--duration", duration, "--out", "out", *options)


def estimate_mps(path, origin, target, duration, overrides=None):
    ends = {"chaser": origin, "target": target}
    craft = {role: {"orbit": {"type": "file", "path": path, "object": end}} for role, end in ends.items()}
    document = {"epoch": EPOCH, "duration": duration, "forces": HARMONICS, **craft}
    return rdvopt.estimate(rdvopt.case_from_mapping(document, overrides=overrides)).total_dv_mps


def opm(name, a_km, inc_deg, anomaly_deg=0.0):
    speed_km_s, inc, angle = math.sqrt(1e-9 * MU_M3_S2 / a_km), *map(math.radians, (inc_deg, anomaly_deg))
    node, top = np.array([1.0, 0.0, 0.0]), np.array([0.0, math.cos(inc), math.sin(inc)])
    position = a_km * (math.cos(angle) * node + math.sin(angle) * top)
    velocity = speed_km_s * (math.cos(angle) * top - math.sin(angle) * node)
    keys = {"CCSDS_OPM_VERS": "2.0", "OBJECT_NAME": name, "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF"}
    keys |= {"TIME_SYSTEM": "UTC", "EPOCH": EPOCH}
    keys |= zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], [*position, *velocity], strict=True)
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def test_costs_are_the_textbooks_and_names_stay_text(tmp_path):
    path = tmp_path / "states.opm"
    path.write_text(opm("low", 6900, 50) + opm("=high, up", 6950, 50, 90) + opm("tilted", 6900, 51))
    assert matrix(path, "--set", "forces={gravity: point_mass}").status == 0
    costs = {(row["from"], row["to"]): float(row["dv_mps"]) for row in read_csv(tmp_path / "out/matrix.csv")}
    assert costs["low", "'=high, up"] == pytest.approx(hohmann_mps(6900, 6950), rel=LINEAR)
    turn_mps = (
        2.0 * math.sqrt(MU_M3_S2 / 6900e3) * math.sin(math.radians(0.5))
    )  # closed form: 2 v sin(Δi / 2)
    assert costs["tilted", "low"] == pytest.approx(turn_mps, rel=LINEAR)


@pytest.mark.parametrize("overrides", [{}, {"plan.pair_gap_revs": "17", "limits.min_altitude": "700 km"}])
def test_every_ordered_pair_is_what_estimate_gives(four, tmp_path, overrides):
    assert matrix(four, *(f"--set={key}={value}" for key, value in overrides.items())).status == 0
    rows = read_csv(tmp_path / "out/matrix.csv")
    assert list(rows[0]) == ["from", "to", "dv_mps"]
    assert [(row["from"], row["to"]) for row in rows] == list(permutations(["101", "102", "103", "104"], 2))
    for row in rows:
        expected_mps = estimate_mps(four, row["from"], row["to"], "10 d", overrides)
        assert float(row["dv_mps"]) == pytest.approx(expected_mps, rel=SAME_SEARCH)


def test_pairs_out_of_range_have_no_figure_and_a_decayed_object_is_named(tmp_path):
    path = tmp_path / "mixed.tle"
    odd = tle(3, inc_deg=51.6), tle(4, a_km=9000, ecc=0.2), tle(5, a_km=6600, bstar=0.01, age_days=30)
    path.write_text("".join([tle(1), tle(2, a_km=7120, age_days=8), *odd]))
    ran = matrix(path)
    rows = read_csv(tmp_path / "out/matrix.csv")
    assert ran.status == 0 and len(rows) == 12 and "2 estimated, 10 out of" in ran.out
    assert [(row["from"], row["to"]) for row in rows if row["dv_mps"]] == [("1", "2"), ("2", "1")]
    assert "Skipped DEB 5 (5): SGP4" in ran.err and "min_altitude: DEB 4 (4)" in ran.err
    assert "DEB 2 (2), at 8 d" in ran.err
    refused = matrix(path, "--from", 5)
    assert refused.status == 2 and "decayed" in refused.err


def test_docked_craft_cost_nothing(tmp_path):
    (tmp_path / "docked.tle").write_text(tle(1) + tle(2))
    # The search rounds its corners, and may leave a trace: a millimetre a second is the tolerance of a plan.
    assert 0.0 <= rdvopt.matrix("docked.tle", EPOCH, "5 d").dv_mps[0, 0, 1] < 1e-3


def test_one_row_or_one_column_is_that_of_the_whole(four):
    whole = rdvopt.matrix(four, EPOCH, "10 d")
    row = rdvopt.matrix(four, EPOCH, "10 d", origins=102)
    column = rdvopt.matrix(four, EPOCH, "10 d", targets=["DEB 103"])
    assert (row.origins, row.pairs, column.targets, column.pairs) == (("102",), 3, ("103",), 3)
    np.testing.assert_allclose(row.dv_mps, whole.dv_mps[:, 1:2], rtol=SAME_SEARCH)
    np.testing.assert_allclose(column.dv_mps, whole.dv_mps[:, :, 2:3], rtol=SAME_SEARCH)
    assert np.isnan(whole.dv_mps[0].diagonal()).all()


def test_several_durations(four, tmp_path):
    assert (
        matrix(four, "--duration", "48 h", "--duration", "9 d", "--to", 104, duration="2 d:4 d:2 d").status
        == 0
    )
    rows = read_csv(tmp_path / "out/matrix.csv")
    assert [float(row["duration_s"]) / 86_400 for row in rows] == [2] * 3 + [4] * 3 + [9] * 3
    for row in rows[::2]:
        expected_mps = estimate_mps(four, row["from"], 104, f"{row['duration_s']} s")
        assert float(row["dv_mps"]) == pytest.approx(expected_mps, rel=SAME_SEARCH)


def test_the_cheapest_are_those_of_all_blocks_and_a_damaged_block_is_made_again(tmp_path):
    path, out = cloud(tmp_path / "many.tle", 70, spread_deg=5.0), tmp_path / "out"
    listed = json.loads(matrix(path, "--top", 40, "--json", duration="2 d").out)["cheapest"]
    table = (out / "matrix.csv").read_text()
    known = [
        (float(row["dv_mps"]), row["from"], row["to"])
        for row in read_csv(out / "matrix.csv")
        if row["dv_mps"]
    ]
    assert [(leg["dv_mps"], leg["from"], leg["to"]) for leg in listed] == sorted(known)[:40]
    assert [row["from"] for row in read_csv(out / "cheapest.csv")] == [leg["from"] for leg in listed]

    damaged, *others = marks(out)
    damaged.write_bytes(damaged.read_bytes()[:-30])
    again = rdvopt.matrix(path, EPOCH, "2 d", out)
    assert others and 0 < again.resumed < again.pairs and (out / "matrix.csv").read_text() == table


def test_a_changed_catalogue_or_setting_is_worked_out_again(four):
    def resumed(duration="10 d", **options):
        return rdvopt.matrix(four, EPOCH, duration, "out", **options).resumed

    assert (resumed(), resumed(), resumed(["10 d", "11 d"])) == (0, 12, 12)
    assert resumed(overrides={"limits.min_altitude": "700 km"}) == 0
    assert (resumed(origins=101), resumed()) == (0, 12)
    cloud(four, 4, spread_deg=1.1)
    assert resumed() == 0


def test_the_cheapest_are_flown_to_within_two_percent(four, tmp_path):
    ran = matrix(four, "--top", 2, "--fly", duration="4 d")
    rows = read_csv(tmp_path / "out/cheapest.csv")
    assert ran.status == 0 and len(rows) == 2
    for row in rows:
        result = read_json(tmp_path / "out" / row["folder"])
        assert result["command"] == "iterate" and result["miss_m"] == float(row["miss_m"]) < 1.0
        assert result["case"]["target"]["name"] == row["to_name"] == f"DEB {row['to']}"
        assert float(row["dv_mps"]) == pytest.approx(result["total_dv_mps"], rel=0.02)
    assert matrix(four, "--top", 1, "--fly", "--set", "plan.max_iterations=0", duration="4 d").status == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--duration", "5"], "no unit"),
        (["--duration", "1 h"], "too short"),
        (["--epoch", "tomorrow"], "not an epoch"),
        (["--from", "999"], "not in"),
        (["--from", "101", "--to", "101"], "two different objects"),
        (["--set", "duration=3 d"], "own options"),
        (["--set", "chaser.orbit.e=0"], "from the catalogue"),
        (["--set", "forces.drag={f107: 150, ap: 15}"], "area"),
        (["--top", "-1"], "top"),
    ],
)
def test_bad_arguments_write_nothing(four, tmp_path, options, words):
    ran = matrix(four, *options)
    assert ran.status == 2 and words in ran.err and ran.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_matrix_imports_nothing_that_only_flying_or_drawing_needs(four):
    script = (
        "import sys; from rdvopt.cli.main import run\n"
        f"assert run(['matrix', {four.name!r}, '--epoch', {EPOCH!r}, '--duration', '3 d', '--out', 'out']) == 0\n"
        "print(sorted({'scipy', 'matplotlib', 'pymsis', 'astropy', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("\n[]\n")


def test_celestraks_five_forms_give_one_matrix(data_dir):
    first, *others = (
        rdvopt.matrix(data_dir / f"omm/stations-2020.{form}", "2020-12-15T12:00", "5 d", origins=25544)
        for form in ("tle", "csv", "json", "kvn", "xml")
    )
    assert first.in_range > 10
    for other in others:
        assert other.targets == first.targets
        # A TLE's last digit of eccentricity is worth 0.4 mm/s, and its rounded epoch a little more.
        np.testing.assert_allclose(other.dv_mps, first.dv_mps, atol=0.01)


def test_a_damaged_entry_is_named_and_skipped(four, tmp_path):
    lines = four.read_text().splitlines()
    lost = str(int(lines[-1][2:7]))
    four.write_text("\n".join([*lines[:-1], lines[-1][:40]]))
    ran = matrix(four)
    rows = read_csv(tmp_path / "out/matrix.csv")
    assert (ran.status, len(rows)) == (0, 6)
    assert lost not in {row["from"] for row in rows}
    assert "Skipped" in ran.err and f"line {len(lines)}: line 2 of the TLE is damaged" in ran.err
    assert matrix(four, "--from", lost).status == 2


def test_an_empty_choice_is_explained(four):
    with pytest.raises(rdvopt.InputError, match="empty"):
        rdvopt.matrix(four, EPOCH, "10 d", origins=[])


def test_the_costs_are_said_to_be_impulsive_and_thrust_does_not_change_them(four):
    engine = {"chaser.mass": "500 kg", "chaser.isp": "220 s", "chaser.thrust": "1 N"}
    plain, thrusting = (rdvopt.matrix(four, EPOCH, "10 d", overrides=given) for given in ({}, engine))
    assert plain.cheapest == thrusting.cheapest
    assert "impulsive" in thrusting.notes[-1] and "impulsive" in matrix(four).out
