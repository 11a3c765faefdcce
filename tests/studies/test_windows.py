"""Launch windows, against spherical geometry, J2's rates, flown plans and real lift-offs."""

import json
import math

import pytest

import rdvopt
from benchmarks.launches import case_of, fitted_plane_time_s, late_s, real_launches
from rdvopt.files.plain.epochs import parse_epoch
from tests.case.test_launch import CASE, LIFTOFF, MU_M3_S2, launch_case
from tests.surface import HOSTILE_NAME, cli, read_csv, read_json

SIDEREAL_DAY_S = 86_164.1
COLUMNS = ["best", "open", "close", "heading", "phase_deg", "dv_mps", "converged", "reason", "folder"]
VANDENBERG = {
    "chaser.orbit.site": "{latitude: 34.632 deg, longitude: -120.611 deg}",
    "chaser.orbit.heading": "south",
}


def cost_at(case, liftoff, heading="north"):
    """The target stays where the case has it, as it does for ``windows``."""
    pinned = {"target.orbit.epoch": LIFTOFF} if case.target else {}
    return rdvopt.optimize(
        case.with_overrides({"epoch": liftoff, "chaser.orbit.heading": heading} | pinned)
    ).total_dv_mps


def seconds(first, second):
    return parse_epoch(second) - parse_epoch(first)


def node_offset_rad(latitude_deg, inc_deg):
    """From the node to the site, along the equator: Napier's rule, with the latitude made geocentric."""
    return math.asin(
        (1 - 1 / 298.257) ** 2 * math.tan(math.radians(latitude_deg)) / math.tan(math.radians(inc_deg))
    )


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pad.yaml").write_text(json.dumps(CASE | {"name": HOSTILE_NAME}))
    return "pad.yaml"


def test_a_fixed_plane_is_met_each_sidereal_day_northward_and_southward():
    case = launch_case(
        {
            "forces.gravity": "point_mass",
            "chaser.orbit.heading": "any",
            "target.orbit.raan": "280 deg",
            "duration": "3 d",
        }
    )
    north, south, again = rdvopt.windows(case, 1.1)
    assert [one.heading for one in (north, south, again)] == ["north", "south", "north"]
    assert seconds(north.best, again.best) == pytest.approx(SIDEREAL_DAY_S, abs=3.0)
    between_s = (math.pi - 2 * node_offset_rad(45.996, 51.6)) / math.tau * SIDEREAL_DAY_S
    # A point mass has GCRF's equator, to which the site's latitude differs by up to 0.14°.
    assert seconds(north.best, south.best) == pytest.approx(between_s, rel=0.015)


def test_the_best_is_later_than_the_plane_by_the_nodes_drift_and_its_edges_hold_when_flown():
    case = launch_case({"target.orbit.raan": "280 deg", "duration": "36 h"})
    (window,) = rdvopt.windows(case, 0.5, allowance="3 m/s")
    stored = rdvopt.optimize(case.with_overrides({"epoch": window.best, "target.orbit.epoch": LIFTOFF}))
    assert stored.total_dv_mps == window.dv_mps
    for edge in (window.open, window.close):
        assert 0.8 * 3.0 < cost_at(case, edge) - window.dv_mps < 3.0
    # The node moves by 7/3 of its rate for each part of the mean motion: 0.002° for each degree that is gained.
    a_m = 6378.137e3 + 320e3
    part = 3.5 * 1.08262668e-3 * (6378.137e3 / a_m) ** 2 * math.cos(math.radians(51.6))
    chaser, target = (stored.states(0.0, craft) for craft in ("chaser", "target"))
    ahead_deg = math.degrees(_node_rad(chaser) - _node_rad(target))
    assert ahead_deg == pytest.approx(
        part * window.phase_deg, abs=0.06
    )  # the short-period terms of two nodes
    assert part * window.phase_deg > 0.3


def _node_rad(state):
    x, y, z, vx, vy, vz = state
    return math.atan2(y * vz - z * vy, x * vz - z * vx)


@pytest.mark.slow
def test_a_local_time_is_launched_at_its_hour_and_a_range_of_them_widens_the_window():
    goal = "{altitude: 600 km, e: 0, i: sun_synchronous, ltdn: %s}"
    case = launch_case(VANDENBERG | {"target": None, "goal": goal % '"10:30"', "duration": "3 h"})
    (window,) = rdvopt.windows(case, 1)
    # The site lies east of the descending node. 97.79° is sun-synchronous at 600 km.
    node_east_deg = -120.611 + math.degrees(node_offset_rad(34.632, 97.79))
    plane_s = 3600 * (10.5 - node_east_deg / 15)
    # `j2` has GCRF's equator, which moves the node by up to 0.1°, or 24 s.
    assert seconds("2024-11-21", window.best) == pytest.approx(plane_s - 185, abs=30.0)
    assert window.converged and window.phase_deg is None
    (wide,) = rdvopt.windows(case, 1, overrides={"goal": goal % '["10:25", "10:35"]'})
    assert wide.width_s == pytest.approx(window.width_s + 600, abs=15.0)


def test_a_long_drift_to_another_plane_costs_only_the_height_and_the_inclination():
    orbits = {
        "chaser.orbit.i": "97.4 deg",
        "chaser.orbit.perigee_altitude": "500 km",
        "chaser.orbit.apogee_altitude": None,
    }
    orbits |= {"target.orbit.i": "98.4 deg", "target.orbit.altitude": "750 km", "duration": "60 d"}
    (window,) = rdvopt.windows(launch_case(VANDENBERG | orbits), 1)
    low_mps, high_mps = (math.sqrt(MU_M3_S2 / (6378.137e3 + km * 1e3)) for km in (500, 750))
    combined_mps = math.hypot(low_mps - high_mps, math.sqrt(low_mps * high_mps) * math.radians(1.0))
    # The insertion is osculating: its mean orbit lies up to 9 km lower, which is worth 5 m/s.
    assert window.dv_mps == pytest.approx(combined_mps, abs=5.0)
    assert window.width_s > 600  # a drift of weeks takes up what a flight of a day could not


def test_a_plane_under_the_site_has_one_window_due_east_that_pays_for_the_rest():
    case = launch_case({"target.orbit.i": "45 deg", "chaser.orbit.heading": "any"})
    (window,) = rdvopt.windows(case, 1)
    assert any("due east" in note for note in window.row.notes)
    assert all(4.0 < cost_at(case, edge) - window.dv_mps < 5.0 for edge in (window.open, window.close))


def test_the_command_writes_its_tables_and_results_and_resumes(file, tmp_path, unrendered):
    ran = cli("windows", file, "--days", "1", "--json")
    out, listed = tmp_path / "results/pad", json.loads(ran.out)["windows"]
    assert ran.status == 0 and listed == json.loads((out / "windows.json").read_text("utf-8"))["windows"]
    for window, row in zip(listed, read_csv(out / "windows.csv"), strict=True):
        assert list(row)[:9] == COLUMNS
        assert LIFTOFF <= window["open"] <= window["best"] == row["best"] < window["close"]
        stored = read_json(out / window["folder"])
        assert (seconds(window["best"], stored["liftoff"]), stored["total_dv_mps"]) == (0.0, window["dv_mps"])
    again = cli("windows", file, "--days", "1")
    assert f"Kept {len(listed)} of {len(listed)}" in again.err and listed[0]["best"][:19] in again.out
    assert (out / "windows.png").exists()


def test_an_opportunity_with_no_plan_has_its_reason_and_no_cost(file, unrendered):
    ran = cli(
        "windows",
        file,
        "--days",
        "0.5",
        "--json",
        "--set",
        "limits.max_total_dv=50 m/s",
        "--set",
        "target.orbit.raan=280 deg",
    )
    (window,) = json.loads(ran.out)["windows"]
    assert ran.status == 3 and "limits.max_total_dv" in window["reason"]
    assert (window["converged"], window["dv_mps"], window["open"], window["close"]) == (
        False,
        None,
        None,
        None,
    )


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--days", "0"], 2, "days is 0.0"),
        (["--days", "1", "--allowance", "5"], 2, "allowance"),
        (["--days", "1", "--set", "target=", "--set", "goal={altitude: 500 km}"], 2, "its node is free"),
        (
            ["--days", "1", "--set", "chaser.orbit={type: nominal, altitude: 300 km, i: 51 deg}"],
            2,
            "of type launch",
        ),
        (["--days", "0.1", "--set", "target.orbit.raan=60 deg"], 3, "does not come round"),
    ],
)
def test_what_has_no_windows_is_refused(file, options, status, message):
    ran = cli("windows", file, *options)
    assert ran.status == status and message in ran.err


@pytest.mark.slow
def test_workers_give_the_same_windows():
    case = launch_case({"target.orbit.raan": "280 deg"})
    assert rdvopt.windows(case, 0.5, jobs=2) == rdvopt.windows(case, 0.5)


@pytest.mark.slow
def test_progress_ms_29_lifts_off_at_the_best_time(data_dir):
    flight, forces = real_launches(data_dir)["Progress MS-29"], {"gravity": {"degree": 4, "order": 4}}
    published = {"chaser.orbit.i": "51.65 deg", "chaser.orbit.ascent.range": "15 deg"}
    (window,) = rdvopt.windows(case_of(flight, 185, forces), 0.1, overrides=published)
    assert abs(seconds(flight["liftoff_utc"], window.best)) < 5.0


@pytest.mark.slow
def test_a_site_just_under_the_inclination_can_be_fitted(data_dir):
    flight, forces = real_launches(data_dir)["Shenzhou 23"], {"gravity": {"degree": 4, "order": 4}}
    assert abs(late_s(flight, fitted_plane_time_s(flight, forces), forces)[0]) < 5.0
