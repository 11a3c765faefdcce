"""Case files that must be read as their authors meant."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rdvopt.case import load_case
from rdvopt.orbits.body import J2_EARTH, POINT_MASS_EARTH
from rdvopt.planning.problem import HoldPoint, Limits, Settings
from tests.files.samples import CASE, MU_M3_S2, assert_state, astropy_gcrf, write

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    return lambda text=CASE, overrides=None: load_case(write(tmp_path, text, "plan.yaml"), overrides)


def textbook_state(a_m, ecc, inc_deg, raan_deg, argp_deg, true_deg, mu_m3_s2=MU_M3_S2):
    """The perifocal state, turned by the three Euler angles."""
    from scipy.spatial.transform import Rotation

    p_m, cos, sin = a_m * (1 - ecc**2), np.cos(np.radians(true_deg)), np.sin(np.radians(true_deg))
    vectors = [
        np.array([cos, sin, 0]) * p_m / (1 + ecc * cos),
        np.array([-sin, ecc + cos, 0]) * np.sqrt(mu_m3_s2 / p_m),
    ]
    return Rotation.from_euler("ZXZ", [raan_deg, inc_deg, argp_deg], degrees=True).apply(vectors).ravel()


def test_a_plain_case_and_its_defaults(load):
    case = load()
    problem = case.problem
    assert (case.name, case.notes, problem.duration_s) == ("sample", (), 259_200.0)
    assert problem.epoch.iso(0) == "2020-03-01T00:00:00"
    assert problem.target.state.tolist() == [7100e3, 0.0, 0.0, 0.0, 4600.0, 5900.0]
    assert (problem.chaser.surface.drag_m2_kg, problem.chaser.surface.srp_m2_kg) == (2.2 * 0.01, 1.3 * 0.01)
    assert (problem.forces.gravity, problem.forces.sun, problem.forces.srp) == (J2_EARTH, False, False)
    assert (problem.forces.weather.f107_mean.tolist(), problem.forces.weather.ap.tolist()) == ([150], [15])
    assert (problem.settings, problem.limits) == (Settings(max_iterations=7), Limits())
    assert problem.hold_point == HoldPoint()


def test_the_name_defaults_to_the_files_and_a_force_left_out_is_off(load):
    case = load(overrides={"name": None, "forces": "{}"})
    assert (case.name, case.problem.forces.gravity, case.problem.forces.weather) == (
        "plan",
        POINT_MASS_EARTH,
        None,
    )


def test_a_point_mass_that_was_not_asked_for_is_noted(load):
    assert "point mass" in load(overrides={"forces.gravity": None}).notes[0]


def test_plan_limits_and_hold_point(load):
    problem = load(
        CASE
        + "  pair_gap_revs: 017\n  tolerance: 5 cm\n  corrections: Single\n  eccentricity_gain: 5e-1\n"
        + "  accuracy: 1 mm\nhold_point: {along_track: -5 km, normal: 20 m}\n"
        + "limits:\n  min_altitude: 200 km\n  max_burns: 4\n  max_burn: 40 m/s\n  min_spacing: 30 min\n"
        + "  no_burn: [[0 d, 1 d], [2020-03-03, 2020-03-03T12:00:00Z]]\n"
    ).problem
    assert problem.settings == Settings(17, 0.05, 7, "single", 0.5, 0.001)
    assert problem.limits == Limits(200e3, 4, 40.0, 1800.0, ((0.0, 86_400.0), (172_800.0, 216_000.0)))
    assert problem.hold_point == HoldPoint(0.0, -5000.0, 20.0)


@pytest.mark.parametrize(
    ("gravity", "mu_m3_s2"),
    [("j2", MU_M3_S2), ("point_mass", MU_M3_S2), ("{degree: 4, order: 0}", 3.986004415e14)],
)
def test_elements_become_a_state_with_the_gravitys_own_mu(load, gravity, mu_m3_s2):
    case = load(CASE.replace("mean_anomaly", "true_anomaly"), {"forces.gravity": gravity})
    # Rounding alone; the two values of μ differ by 3e-6 m/s.
    assert_state(
        case.problem.chaser.state, textbook_state(7e6, 0.001, 51.6, 30, 40, 50, mu_m3_s2), 1e-6, 1e-9
    )


def test_a_mean_anomaly_goes_through_keplers_equation(load):
    """With E = 90°, M is π/2 − e and cos f is −e."""
    case = load(overrides={"chaser.orbit.e": 0.05, "chaser.orbit.mean_anomaly": f"{np.pi / 2 - 0.05!r} rad"})
    expected = textbook_state(7e6, 0.05, 51.6, 30, 40, np.degrees(np.arccos(-0.05)))
    assert_state(case.problem.chaser.state, expected, 1e-6, 1e-9)


def test_mean_elements_are_the_average_of_a_j2_flight(load):
    state = load(overrides={"chaser.orbit.type": "mean"}).problem.chaser.state

    def rates(_, y):
        r = np.linalg.norm(y[:3])
        oblate = (
            1.5 * J2_EARTH.j2 * (J2_EARTH.radius_m / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        )
        return np.concatenate([y[3:], -MU_M3_S2 * y[:3] / r**3 * (1 + oblate)])

    period_s = 2 * np.pi * np.sqrt(7e6**3 / MU_M3_S2)
    times_s = np.linspace(0, period_s, 200, endpoint=False)
    y = solve_ivp(rates, (0, period_s), state, "DOP853", times_s, rtol=1e-11, atol=1e-6).y
    a_m = 1 / (2 / np.linalg.norm(y[:3], axis=0) - (y[3:] ** 2).sum(axis=0) / MU_M3_S2)
    momentum = np.cross(y[:3].T, y[3:].T).T
    inc_deg = np.degrees(np.arccos(momentum[2] / np.linalg.norm(momentum, axis=0)))
    # The wobble is 6 km and 0.02°. A first-order theory leaves a few times J2 of that.
    assert abs(a_m.mean() - 7e6) < 30.0
    assert abs(inc_deg.mean() - 51.6) < 1e-4


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "1e-3"),
        ("3 d", "3 days"),
        ("duration: 3 d", "arrival: 2020-03-04"),
        ("51.6 deg", "51.6°"),
        ("raan: 30 deg", "raan: -330 deg"),
        ("51.6 deg\n    raan: 30 deg\n    argp: 40 deg", "-51.6 deg\n    raan: 210 deg\n    argp: 220 deg"),
        ("T00:00:00", " 01:00:00+01:00"),
        ("03-01T00:00:00", "061T00:00:00Z"),
        ("max_iterations: 7", "max_iterations: 007"),
        ("area_to_mass: 0.01 m2/kg", "mass: 500 kg\n  area: 5 m²"),
        ("plan:", "limits:\nplan:"),
        ("name:", "---\nname:"),
    ],
)
def test_other_spellings_give_the_same_problem(load, old, new):
    plain, other = load().problem, load(CASE.replace(old, new)).problem
    assert_state(other.chaser.state, plain.chaser.state, 1e-7, 1e-10)  # rounding of the angles
    assert (other.epoch, other.duration_s, other.settings) == (plain.epoch, plain.duration_s, plain.settings)
    assert other.chaser.surface == plain.chaser.surface


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_on_windows(load, encoding):
    assert load(CASE.replace("\n", "\r\n").encode(encoding)).document == load().document


def test_names_that_look_like_other_things_stay_text(load):
    assert [load(CASE.replace("sample", name)).name for name in ("007", "1.10", "no")] == [
        "007",
        "1.10",
        "no",
    ]


def test_anchors_and_merges_share_an_orbit(load):
    head = CASE[: CASE.index("target:")].replace("  orbit:", "  orbit: &orbit")
    problem = load(head + "target:\n  orbit: {<<: *orbit, a: 7700 km}\nforces: {}\n").problem
    np.testing.assert_allclose(problem.target.state[:3], 1.1 * problem.chaser.state[:3], rtol=1e-14)


def test_a_leap_second_counts_in_the_flight_and_can_start_it(load):
    assert load(overrides={"epoch": "2016-12-31", "arrival": "2017-01-01"}).problem.duration_s == 86_401.0
    leap = load(CASE.replace("2020-03-01T00:00:00", "2016-12-31T23:59:60"))
    assert leap.problem.epoch.iso(0) == "2016-12-31T23:59:60"


@pytest.mark.parametrize(("epoch", "t_s"), [("arrival", 259_200.0), ("2020-02-29T23:00", -3600.0)])
def test_an_orbit_has_its_own_epoch(load, epoch, t_s):
    assert load(overrides={"target.orbit.epoch": epoch}).problem.target.t_s == t_s


def test_a_frame_is_that_of_the_orbits_own_epoch(load):
    target = load(overrides={"target.orbit.frame": "ITRF", "target.orbit.epoch": "arrival"}).problem.target
    expected = astropy_gcrf(load().problem.target.state, "ITRS", "2020-03-04")
    assert_state(target.state, expected, 0.05, 1e-4)  # as in test_frames
    assert target.t_s == 259_200.0


def test_what_is_known_of_a_craft(load):
    keys = {"name": "Tug", "mass": "400 kg", "isp": "300 s", "drag_area": "2 m2", "srp_area": "8 m2", "cd": 2}
    case = load(
        overrides={"chaser.area_to_mass": None} | {f"chaser.{key}": value for key, value in keys.items()}
    )
    assert (case.chaser.name, case.chaser.mass_kg, case.chaser.isp_s) == ("Tug", 400.0, 300.0)
    surface = case.problem.chaser.surface
    assert (surface.drag_m2_kg, surface.srp_m2_kg) == pytest.approx((0.01, 0.026), rel=1e-15)
    assert (case.target.name, case.target.mass_kg, case.target.drag_area_m2) == (None, None, None)


def test_an_epoch_beyond_the_tables_gets_one_note(load):
    frames = {
        "target.orbit.frame": "TEME",
        "chaser.orbit.type": "mean",
        "forces.gravity": "{degree: 2, order: 2}",
    }
    (note,) = load(overrides={"epoch": "2064-07-05T04:19:12"} | frames).notes
    assert "no new leap second" in note
    assert load(overrides={"epoch": "1972-06-01", "forces.drag": "off"}).notes == ()


def test_a_window_that_closes_nothing_is_noted(load):
    assert "outside the flight" in load(overrides={"limits.no_burn": "[[2021-03-01, 2021-03-02]]"}).notes[0]


def test_a_plain_case_imports_neither_astropy_nor_the_orbit_readers(tmp_path):
    code = (
        "import sys; from rdvopt.case import load_case; load_case(sys.argv[1]); "
        "print(*{'astropy', 'sgp4', 'xml.etree', 'scipy.interpolate'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, write(tmp_path, CASE)]
    root = Path(__file__).parents[2]
    assert subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.strip() == ""
