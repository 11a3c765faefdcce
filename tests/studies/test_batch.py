import json

import pytest

import rdvopt
from rdvopt.studies.folder import distinct_names
from tests.studies.samples import LINEAR, circles, cloud, hohmann_mps, marks, tle
from tests.surface import HOSTILE_NAME, cli, quick_case, read_csv, read_json, write_case


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimates(*arguments):
    return cli("batch", *arguments, "--method", "estimate", "--out", "out")


def costs_mps(folder):
    return [float(row["total_dv_mps"] or "nan") for row in read_csv(folder / "summary.csv")]


def test_broken_and_failed_cases_are_rows_and_the_rest_go_on(tmp_path):
    (tmp_path / "broken.yaml").write_text("epoch: [")
    circles(tmp_path / "too-low.yaml", 6450)
    circles(tmp_path / "sound.yaml")
    ran = cli("batch", "broken.yaml", "too-low.yaml", "absent.yaml", "sound.yaml")
    broken, low, absent, sound = rows = read_csv(tmp_path / "results/summary.csv")
    assert ran.status == 3 and "NO PLAN for 3 of 4" in ran.err
    assert list(sound)[:5] == ["case", "converged", "total_dv_mps", "miss_m", "error"]
    assert [row["converged"] for row in rows] == ["false", "false", "false", "true"]
    assert "YAML" in broken["error"] and "no such file" in absent["error"] and "target" in low["error"]
    assert float(sound["total_dv_mps"]) == pytest.approx(hohmann_mps(6900, 6950), rel=LINEAR)
    assert float(sound["miss_m"]) == read_json(tmp_path / "results/sound")["miss_m"] < 1.0
    assert read_json(tmp_path / "results/too-low")["converged"] is False


def test_cases_with_one_stem_get_a_folder_each(tmp_path):
    ran = estimates(circles(tmp_path / "a/leg.yaml", 6940), circles(tmp_path / "b/leg.yaml", 6980))
    assert ran.status == 0 and "b/leg.yaml is the case leg-2" in ran.err
    for name, km in (("leg", 6940), ("leg-2", 6980)):
        cost_mps = read_json(tmp_path / "out" / name)["total_dv_mps"]
        assert cost_mps == pytest.approx(hohmann_mps(6900, km), rel=LINEAR)


def test_folder_names_are_distinct_on_any_disk_and_stay_inside():
    wanted = ["a", "A", "a-2", "a", "..", "../x", "summary.csv"]
    assert distinct_names(wanted, ["summary.csv"]) == [
        "a",
        "A-3",
        "a-2",
        "a-4",
        "case",
        "_x",
        "summary.csv-2",
    ]


def test_no_folder_has_the_name_of_a_windows_device():
    """Microsoft's "Naming Files, Paths, and Namespaces": in any letter case, and with any extension."""
    wanted = ["aux", "CON", "nul.v2", "Com1", "lpt9 .x", "prn.", "aux_", "com10", "console"]
    fit = ["aux_", "CON_", "nul_.v2", "Com1_", "lpt9_ .x", "prn_", "aux_-2", "com10", "console"]
    assert distinct_names(wanted) == fit


def test_only_what_changed_is_run_again(tmp_path):
    objects = cloud(tmp_path / "objects.tle", 2)
    outside = json.loads(write_case(tmp_path / "outside.yaml", quick_case()).read_text())
    for role, number in (("chaser", 101), ("target", 102)):
        outside[role]["orbit"] = {"type": "file", "path": objects.name, "object": number}
    (tmp_path / "outside.yaml").write_text(json.dumps(outside))
    paths = [circles(tmp_path / f"{name}.yaml") for name in ("same", "edited", "damaged")] + ["outside.yaml"]

    def resumed(method="estimate", **overrides):
        return [row.resumed for row in rdvopt.batch(paths, "out", method=method, overrides=overrides)]

    assert resumed() == [False] * 4
    before, summary = marks(tmp_path / "out"), (tmp_path / "out/summary.csv").read_text()
    assert resumed() == [True] * 4
    assert before == marks(tmp_path / "out") and summary == (tmp_path / "out/summary.csv").read_text()

    circles(paths[1], 6980)
    (tmp_path / "out/damaged/result.json").write_text('{"format": 1')
    (tmp_path / "out/damaged/.0123456789ab.partial").write_text("t_s,")
    objects.write_text(tle(101) + tle(102, a_km=7130))
    assert resumed() == [True, False, False, False]
    assert costs_mps(tmp_path / "out")[1] == pytest.approx(hohmann_mps(6900, 6980), rel=LINEAR)
    assert not list(tmp_path.rglob("*.partial"))
    assert resumed(duration="1 d") == resumed("iterate", duration="1 d") == [False] * 4


def test_a_case_that_breaks_does_not_keep_its_old_figure(tmp_path):
    path = circles(tmp_path / "a.yaml")
    assert estimates(path).status == 0
    path.write_text("epoch: soon")
    assert estimates(path).status == 3
    assert read_csv(tmp_path / "out/summary.csv")[0]["total_dv_mps"] == ""


@pytest.mark.parametrize(
    "content",
    [
        b"case,target.orbit.a,chaser.orbit.a\nx,6940.5 km,\n,6980 km,6920 km\n",
        "Case;Target.Orbit.A (km);chaser.orbit.a [km]\r\nx;6940,5;\r\n;6980;6920\r\n;;\r\n".encode("utf-16"),
    ],
)
def test_a_table_gives_a_transfer_a_row(tmp_path, content):
    (tmp_path / "legs.csv").write_bytes(content)
    assert estimates(circles(tmp_path / "base.yaml"), "--table", "legs.csv").status == 0
    assert [row["case"] for row in read_csv(tmp_path / "out/summary.csv")] == ["x", "row-2"]
    expected_mps = [hohmann_mps(6900, 6940.5), hohmann_mps(6920, 6980)]
    assert costs_mps(tmp_path / "out") == pytest.approx(expected_mps, rel=LINEAR)


def test_a_table_may_complete_its_base_and_a_bad_row_is_only_a_row(tmp_path):
    base = circles(tmp_path / "base.yaml")
    base.write_text(base.read_text().replace('"duration": "6 d",', ""))
    (tmp_path / "legs.csv").write_text(f"name,duration\nfirst,6\n{HOSTILE_NAME},6 d\n")
    ran = estimates(base, "--table", "legs.csv")
    bad, named = read_csv(tmp_path / "out/summary.csv")
    assert ran.status == 3 and "no unit" in bad["error"] and named["converged"] == "true"
    assert named["case"].startswith("'=1+1") and "[red]x" in ran.out
    assert read_json(tmp_path / "out" / named["case"][1:])["name"] == HOSTILE_NAME


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("duration\n", "no rows"),
        ("3 d\n4 d\n", "not a key"),
        ("duration,Duration (h)\n3 d,4\n", "two columns"),
        ("duraton\n3 d\n4 d\n", "duration"),
    ],
)
def test_a_bad_table_writes_nothing(tmp_path, text, words):
    (tmp_path / "legs.csv").write_text(text)
    ran = estimates(circles(tmp_path / "base.yaml"), "--table", "legs.csv")
    assert ran.status == 2 and words in ran.err and not (tmp_path / "out").exists()


def test_a_spreadsheets_error_is_not_taken_for_a_comment_and_remarks_are_passed_over(tmp_path):
    (tmp_path / "legs.csv").write_text("case,chaser.cd,Remarks\nsound,2.0,ask: why?\nlost,#N/A,\n")
    sound, lost = rdvopt.batch(circles(tmp_path / "base.yaml"), table="legs.csv", method="estimate")
    assert sound.converged and "#N/A" in lost.error


def test_the_summary_never_replaces_the_table(tmp_path):
    (tmp_path / "summary.csv").write_text("duration\n3 d\n")
    with pytest.raises(rdvopt.InputError, match="take the place"):
        rdvopt.batch(circles(tmp_path / "base.yaml"), tmp_path, table="summary.csv")


def test_json_is_all_that_is_printed(tmp_path):
    ran = estimates(circles(tmp_path / "a.yaml"), "--json", "--set", "target.orbit.a=6980 km")
    [row] = json.loads(ran.out)["rows"]
    assert row["total_dv_mps"] == pytest.approx(hohmann_mps(6900, 6980), rel=LINEAR)
    assert rdvopt.load_result(row["folder"]).total_dv_mps == row["total_dv_mps"]


def test_a_row_that_is_commented_out_is_left_out_with_a_note(tmp_path):
    (tmp_path / "legs.csv").write_text("case,duration\na,3 d\n#b,4 d\n")
    ran = estimates(circles(tmp_path / "base.yaml"), "--table", tmp_path / "legs.csv")
    assert [row["case"] for row in read_csv(tmp_path / "out/summary.csv")] == ["a"]
    assert ran.err.count("line 3 is commented out") == 1
