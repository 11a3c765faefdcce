"""An orbit of type launch, against astropy's site and the plain geometry of the state."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from astropy.utils import iers

import rdvopt
from tests.surface import cli, read_json, write_case

MU_M3_S2, RADIUS_M = 398_600.4418e9, 6_378_137.0
LIFTOFF = "2024-11-21T12:22:24"
SOYUZ = {
    "type": "launch",
    "site": {"latitude": "45.996 deg", "longitude": "63.564 deg"},
    "perigee_altitude": "200 km",
    "apogee_altitude": "240 km",
    "ascent": {"time": "529 s", "range": "15 deg", "plane_time": "185 s"},
}
STATION = {
    "type": "nominal",
    "altitude": "420 km",
    "i": "51.6 deg",
    "raan": "256 deg",
    "arg_latitude": "200 deg",
}
CASE = {
    "epoch": LIFTOFF,
    "duration": "1 d",
    "chaser": {"orbit": SOYUZ},
    "target": {"orbit": STATION},
    "forces": {"gravity": "j2"},
}


def launch_case(overrides=None):
    return rdvopt.case_from_mapping(CASE, overrides=overrides)


def unit(vector):
    return vector / np.linalg.norm(vector)


def inclination_deg(case):
    state = case.problem.chaser.state
    return np.degrees(np.arccos(unit(np.cross(state[:3], state[3:]))[2]))


@pytest.mark.parametrize("heading", ["north", "south"])
@pytest.mark.parametrize(("latitude_deg", "inc_deg"), [(45.996, 51.65), (-39.26, 97.5), (0.0, 6.0)])
def test_the_insertion_is_at_perigee_beyond_the_site_in_a_plane_through_it(heading, latitude_deg, inc_deg):
    keys = {"heading": heading, "i": f"{inc_deg} deg", "site.latitude": f"{latitude_deg} deg"}
    case = launch_case({f"chaser.orbit.{key}": value for key, value in keys.items()})
    position_m, velocity_mps = np.split(case.problem.chaser.state, 2)
    with iers.conf.set_temp("auto_download", False):
        pad = EarthLocation.from_geodetic(63.564 * u.deg, latitude_deg * u.deg)
        site = unit(pad.get_gcrs_posvel(Time(LIFTOFF) + 185 * u.s)[0].xyz.value)
    pole = unit(np.cross(position_m, velocity_mps))
    # The two Earths agree to centimetres; this is 0.6 m.
    assert np.cross(site, unit(position_m)) == pytest.approx(np.sin(np.radians(15)) * pole, abs=1e-7)
    assert (np.cross(pole, site)[2] > 0) == (heading == "north")
    assert inclination_deg(case) == pytest.approx(inc_deg)
    assert np.linalg.norm(position_m) == pytest.approx(RADIUS_M + 200e3)
    assert velocity_mps @ velocity_mps == pytest.approx(
        MU_M3_S2 * (2 / (RADIUS_M + 200e3) - 1 / (RADIUS_M + 220e3))
    )


def test_a_result_starts_at_the_insertion_and_its_case_stands_alone(tmp_path):
    result = rdvopt.optimize(launch_case())
    stored = result.to_dict()
    assert stored["converged"] and stored["liftoff"][:19] == LIFTOFF
    assert (stored["epoch"][:19], stored["arrival"][:19]) == ("2024-11-21T12:31:13", "2024-11-22T12:31:13")
    again = rdvopt.case_from_mapping(stored["case"])
    assert again.liftoff == LIFTOFF and rdvopt.propagate(again, result).converged
    ran = cli("estimate", write_case(tmp_path / "again.yaml", again), "--out", tmp_path / "out")
    assert f"{LIFTOFF} UTC" in ran.out and read_json(tmp_path / "out")["liftoff"] == stored["liftoff"]


def test_a_typed_target_holds_at_the_liftoff():
    plain = launch_case({"chaser.orbit": STATION})
    target = launch_case().problem.target
    assert target.t_s == -529.0 and np.array_equal(target.state, plain.problem.target.state)


@pytest.mark.parametrize(
    ("overrides", "inc_deg"),
    [
        ({}, 51.6),
        # Vallado, Fundamentals of Astrodynamics, gives 98.6° for a sun-synchronous circle at 800 km.
        ({"target": None, "goal": "{altitude: 800 km, e: 0, i: sun_synchronous}"}, 98.6),
    ],
)
def test_the_inclination_is_by_default_that_of_the_aim(overrides, inc_deg):
    assert inclination_deg(launch_case(overrides)) == pytest.approx(inc_deg, abs=0.025)  # J2's short period


def test_a_plane_under_the_site_is_refused_if_typed_and_else_paid_for():
    with pytest.raises(rdvopt.InputError, match=r"chaser.orbit.i: '45 deg' is out of reach.* 45\.[6-9]"):
        launch_case({"chaser.orbit.i": "45 deg"})
    case = launch_case({"target": None, "goal": "{i: 44 deg}", "forces.gravity": "point_mass"})
    assert any("due east" in note for note in case.notes)
    turn_rad = np.radians(inclination_deg(case) - 44.0)
    # The node lies 75° from the perigee, where the speed is within 0.1 % of the circular one.
    plane_change_mps = 2 * np.sqrt(MU_M3_S2 / (RADIUS_M + 220e3)) * np.sin(turn_rad / 2)
    assert rdvopt.optimize(case).total_dv_mps == pytest.approx(plane_change_mps, rel=3e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"target.orbit": SOYUZ}, "only the chaser can be launched"),
        ({"chaser.orbit.apogee_altitude": "190 km"}, "perigee_altitude: it is above"),
        ({"chaser.orbit.site": None}, "chaser.orbit.site: missing"),
        ({"arrival": "2024-11-21T12:25:00"}, "must come after the insertion"),
        ({"chaser.orbit.heading": "any"}, "heading: only `windows` takes any"),
    ],
)
def test_a_launch_that_cannot_be_is_refused(overrides, message):
    with pytest.raises(rdvopt.InputError, match=message):
        rdvopt.optimize(launch_case(overrides))
