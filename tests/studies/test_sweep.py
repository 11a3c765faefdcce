import json
import math

import pytest
from matplotlib.figure import Figure

import rdvopt
from tests.studies.samples import LINEAR, circles, hohmann_mps, marks
from tests.surface import HOSTILE_NAME, cli, read_csv, read_json


@pytest.fixture
def base(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return circles(tmp_path / "climb.yaml")


@pytest.fixture
def drawn(monkeypatch):
    """The plots of the figures that are saved."""
    plots, save = [], Figure.savefig

    def watched(figure, *arguments, **options):
        plots.append(figure.axes[0])
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", watched)
    return plots


@pytest.mark.parametrize("method", ["estimate", "iterate", "optimize"])
def test_the_cost_of_a_climb_follows_hohmann(base, tmp_path, method, drawn):
    ran = cli("sweep", base, "--vary", "target.orbit.a=6940 km:6980 km:20000 m", "--method", method)
    out = tmp_path / "results/climb"
    rows = read_csv(out / "sweep.csv")
    assert ran.status == 0 and list(rows[0])[:5] == ["value", "converged", "total_dv_mps", "miss_m", "error"]
    assert [(row["value"], row["unit"]) for row in rows] == [("6940", "km"), ("6960", "km"), ("6980", "km")]
    expected_mps = [hohmann_mps(6900, km) for km in (6940, 6960, 6980)]
    assert [float(row["total_dv_mps"]) for row in rows] == pytest.approx(expected_mps, rel=LINEAR)
    assert read_json(out / rows[1]["folder"])["command"] == method
    assert list(drawn[0].lines[0].get_ydata()) == pytest.approx(expected_mps, rel=LINEAR)
    assert (out / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_grid_has_the_first_key_across_and_the_second_changing_faster(base, tmp_path, drawn):
    vary = {"chaser.orbit.a": "6880 km:6900 km:10 km", "target.orbit.a": ["6980 km", "6950 km"]}
    rows = rdvopt.sweep(base, vary, "out", method="estimate")
    points = [(low, high) for low in (6880, 6890, 6900) for high in (6980, 6950)]
    assert [tuple(row.values.values()) for row in rows] == points
    assert [(int(row["value"]), int(row["value2"])) for row in read_csv(tmp_path / "out/sweep.csv")] == points
    assert [row.total_dv_mps for row in rows] == pytest.approx([hohmann_mps(*p) for p in points], rel=LINEAR)
    lines = drawn[0].collections[1]
    on_lines = [
        (level, *xy)
        for level, path in zip(lines.levels, lines.get_paths(), strict=True)
        for xy in path.vertices
    ]
    assert on_lines and all(level == pytest.approx(hohmann_mps(*xy), rel=LINEAR) for level, *xy in on_lines)


def test_a_bad_or_unconverged_point_is_a_row_and_is_not_drawn(base, tmp_path, drawn):
    options = "--set", "forces.gravity=j2", "--set", "duration=1 d", "--json"
    ran = cli("sweep", base, "--vary", "plan.max_iterations=-1,0,10", *options)
    broken, rough, sound = json.loads(ran.out)["rows"]
    assert ran.status == 3 and "plan.max_iterations" in broken["error"] and broken["folder"] is None
    assert not rough["converged"] and rough["error"] and rough["total_dv_mps"] and sound["converged"]
    assert [math.isnan(cost) for cost in drawn[0].lines[0].get_ydata()] == [True, True, False]


def test_a_finer_sweep_keeps_the_points_that_it_shares(base, tmp_path):
    rdvopt.sweep(base, {"duration": "4 d:6 d:2 d"}, "out", method="estimate")
    before = marks(tmp_path / "out/points")
    rows = rdvopt.sweep(base, {"duration": "4 d:6 d:1 d"}, "out", method="estimate")
    assert [row.resumed for row in rows] == [True, False, True]
    assert before.items() < marks(tmp_path / "out/points").items()


def test_values_with_no_order_stay_text(base, tmp_path, drawn):
    vary = {"name": [json.dumps(HOSTILE_NAME), "../x"], "forces.gravity": "point_mass, j2"}
    rows = rdvopt.sweep(base, vary, "out", method="estimate")
    assert all(row.converged and row.folder.resolve().parent == tmp_path / "out/points" for row in rows)
    assert [label.get_text() for label in drawn[0].get_yticklabels()] == ["point_mass", "j2"]


def test_without_a_folder_nothing_is_written_and_progress_gives_the_time_left(base, tmp_path):
    told = []
    rdvopt.sweep(base, {"duration": "4 d,5 d"}, method="estimate", progress=lambda *news: told.append(news))
    assert list(tmp_path.iterdir()) == [base]
    assert [fraction for _, fraction in told] == [0.0, 0.5, 1.0]
    assert told[-1][0] == "2 of 2 cases, 0:00:00 left"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--vary", "duraton=1 d:2 d:1 d"], "duration"),
        (["--vary", "duration=1:2:1"], "no unit"),
        (["--vary", "duration"], "KEY=FROM:TO:STEP"),
        (["--vary", "duration=1 d,2 d"] * 2, "twice"),
        (["--vary", "a=1,2", "--vary", "b=1,2", "--vary", "c=1,2"], "two for a grid"),
        (["--vary", "chaser.cd=0:1:0.001", "--vary", "chaser.cr=0:1:0.001"], "limit"),
        (["--vary", "duration=1 d,2 d", "--jobs", 0], "jobs"),
    ],
)
def test_bad_arguments_write_nothing(base, tmp_path, options, words):
    ran = cli("sweep", base, *options)
    assert ran.status == 2 and words in ran.err and ran.err.count("\n") == 1
    assert list(tmp_path.iterdir()) == [base]


def test_the_notes_on_close_passes_become_one(tmp_path):
    ran = cli("sweep", circles(tmp_path / "a.yaml"), "--vary", "duration=5 d,6 d", "--out", tmp_path / "out")
    assert ran.err.count("Note:") == 1 and "2 plans pass close" in ran.err


def test_a_sweep_lists_each_plan_and_marks_its_minimum(base, tmp_path, drawn):
    craft = "--set", "chaser.mass=500 kg", "--set", "chaser.isp=300 s"
    ran = cli(
        "sweep", base, "--vary", "target.orbit.a=6960 km,6940 km,6980 km", "--method", "optimize", *craft
    )
    rows = read_csv(tmp_path / "results/climb/sweep.csv")
    assert [row["minimum"] for row in rows] == ["", "true", ""]
    least, least_mps = rows[1], float(rows[1]["total_dv_mps"])
    assert f"The minimum is {least_mps:.3f} m/s, at target.orbit.a = 6940 km." in ran.out
    assert drawn[0].lines[-1].get_xydata().tolist() == [[6940, least_mps]]
    rocket_kg = 500 * -math.expm1(-hohmann_mps(6900, 6940) / (300 * 9.80665))
    assert float(least["propellant_kg"]) == pytest.approx(rocket_kg, rel=1e-3)
    assert (least["burns"], float(least["duration_s"])) == ("2", 6 * 86_400)
    assert float(least["min_altitude_m"]) == pytest.approx(6900e3 - 6378137, abs=1.0)
