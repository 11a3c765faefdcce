"""Orbits in a designer's words, against astropy, real element sets and flights."""

import re
from datetime import datetime, timedelta

import astropy.units as u
import jsonschema
import numpy as np
import pytest
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers

import rdvopt
from rdvopt.case import case_schema
from rdvopt.case.tree import parse_yaml
from rdvopt.errors import InputError
from rdvopt.studies.axis import read_values

EPOCH, FIELD = "2024-11-03T07:20:00", {"degree": 2, "order": 0}
SSO = "altitude: 525 km, i: sun_synchronous, ltan: 10:30"
GEO = "altitude: geostationary, i: 0 deg, longitude: 19.2 deg"


def nominal(words):
    return parse_yaml(f"{{type: nominal, {words}}}", "words")[0] if isinstance(words, str) else words


def case(chaser, target=None, gravity=FIELD, epoch=EPOCH, duration="1 min", **more):
    crafts = {"chaser": {"orbit": nominal(chaser)}, "target": {"orbit": nominal(target or chaser)}}
    keys = {"epoch": epoch, "duration": duration, "forces": {"gravity": gravity}}
    return rdvopt.case_from_mapping({**keys, **crafts, **more})


def over_the_earth(vector, t_s=0.0):
    """Astropy's east longitude and latitude, and UT1 in hours."""
    with iers.conf.set_temp("auto_download", False):
        time = Time(EPOCH) + t_s * u.s
        place = GCRS(CartesianRepresentation(vector * u.m), obstime=time).transform_to(ITRS(obstime=time))
        return place.spherical.lon.deg, place.spherical.lat.deg, time.ut1.mjd % 1.0 * 24.0


def node_time_h(state, t_s=0.0):
    """The ascending node lies 90° east of the orbit's pole."""
    east_deg, _, ut_h = over_the_earth(np.cross(state[:3], state[3:]), t_s)
    return (ut_h + (east_deg + 90.0) / 15.0) % 24.0


@pytest.mark.parametrize(
    ("words", "hours"), [("ltan: 10:30", 10.5), ('ltdn: "6:00:36"', 18.01), ("ltan: 0.5 h", 0.5)]
)
def test_a_local_time_is_ut_plus_the_nodes_longitude(words, hours):
    state = case(f"altitude: 525 km, i: 60 deg, {words}").problem.chaser.state
    assert abs(over_the_earth(state[:3])[1]) < 1e-3  # it starts at the node, but for polar motion
    assert node_time_h(state) == pytest.approx(hours, abs=0.05 / 3600)  # polar motion again


def test_a_sun_synchronous_orbit_keeps_its_local_time():
    result = rdvopt.propagate(case(SSO, gravity={"degree": 4, "order": 0}, duration="10 d"))
    # J2² and J4 are left out of the word. They come to under a second a day, and the node swings by a second.
    assert node_time_h(result.plan.chaser_final, 864e3) == pytest.approx(10.5, abs=10.0 / 3600)


@pytest.mark.parametrize("gravity", ["point_mass", "j2", FIELD])
@pytest.mark.parametrize("shape", ["i: 0 deg", "i: 5 deg, e: 0.001, argp: 40 deg, raan: 200 deg"])
def test_a_geostationary_craft_stays_at_its_longitude(gravity, shape):
    days = 30 * 86164.0989
    words = f"altitude: geostationary, {shape}, longitude: 19.2 deg"
    result = rdvopt.propagate(case(words, gravity=gravity, duration=f"{days} s"))
    first, last = (over_the_earth(result.states(t_s)[:3], t_s)[0] for t_s in (0.0, days))
    # An inclined, eccentric orbit swings about its mean longitude by i²/4 + 2e. GCRF's equator is off by 0.14°.
    assert first == pytest.approx(19.2, abs=2e-4 if shape == "i: 0 deg" else 0.23)
    # Kepler's radius would drift 0.8° under J2. The perigee and the node turn, which moves that swing a little.
    assert last == pytest.approx(first, abs=2e-4 if shape == "i: 0 deg" else 5e-3)


def test_perigee_and_apogee_are_altitudes():
    words = (
        "perigee_altitude: 250 km, apogee_altitude: 35786 km, i: 6 deg, argp: 178 deg, arg_latitude: 178 deg"
    )
    result = rdvopt.propagate(case(words, gravity="point_mass", duration="11 h"))
    half_s = np.pi * np.sqrt((6378137 + 18018e3) ** 3 / 3.986004418e14)
    heights_m = np.linalg.norm(result.states([0.0, half_s])[:, :3], axis=1) - 6378137
    assert heights_m == pytest.approx([250e3, 35786e3], abs=1.0)  # the integrator's accuracy


def test_the_note_on_raan_leads_to_the_equinox_of_date():
    typed = "a: 7000 km, e: 0.01, i: 51 deg, argp: 0 deg"
    less_deg = float(re.search(r"type (\S+)° less", case(f"{typed}, raan: 9 deg").notes[0])[1])
    of_date = parse_yaml(f"{{type: mean, {typed}, raan: 9 deg, mean_anomaly: 0 deg, frame: TOD}}", "")[0]
    problem = case(f"{typed}, raan: {9 - less_deg} deg", of_date).problem
    assert np.linalg.norm((problem.chaser.state - problem.target.state)[:3]) < 7.0  # the note's last digit


def against_its_tle(lines, words):
    """The two states at the epoch of the element set."""
    epoch = datetime(2000 + int(lines[0][18:20]), 1, 1) + timedelta(days=float(lines[0][20:32]) - 1.0)
    problem = case(words, {"type": "tle", "lines": lines}, epoch=epoch).problem
    return problem.chaser.state, problem.target.state


def degrees_apart(first, second):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second))


@pytest.mark.parametrize("name", ["3a", "3b"])
def test_the_sentinels_fly_where_esa_says(data_dir, name):
    """385 revolutions in 27 days, which is a = 7177.9 km, and 10:00 at the descending node."""
    lines = (data_dir / f"sentinel3/{name}.tle").read_text().splitlines()[-2:]
    ours, theirs = against_its_tle(lines, "a: 7177.9 km, i: sun_synchronous, ltdn: 10:00")
    # They are kept within 90 s of their time, which is 0.375°.
    assert degrees_apart(*(np.cross(state[:3], state[3:]) for state in (ours, theirs))) < 0.375
    ours, theirs = against_its_tle(lines, f"a: 7177.9 km, i: sun_synchronous, raan: {lines[1][17:25]} deg")
    # What is left is J4's 0.025° of inclination, and the node's origin, which is 0.24° off.
    tilts_deg = [degrees_apart(np.cross(state[:3], state[3:]), np.eye(3)[2]) for state in (ours, theirs)]
    assert tilts_deg[0] == pytest.approx(tilts_deg[1], abs=0.03)


@pytest.mark.parametrize(("number", "east_deg"), [("37775", 19.2), ("38778", 28.2), ("41866", -104.7)])
def test_broadcasters_are_in_their_published_slots(data_dir, number, east_deg):
    """Astra 1N, Astra 2F and GOES 16."""
    text = (data_dir / "tle/geo-active.tle").read_text()
    lines = [line for line in text.splitlines() if line[2:7] == number]
    ours, theirs = against_its_tle(lines, f"altitude: geostationary, i: 0 deg, longitude: {east_deg} deg")
    assert degrees_apart(ours[:3], theirs[:3]) < 0.3  # craft that share a slot are spread this far


@pytest.mark.parametrize("hold", [{"along_track": "-10 km", "radial": "50 m"}, {"relative": {"da": "-2 km"}}])
def test_a_relative_chaser_starts_at_that_hold_point(hold):
    beside = case(
        {"type": "relative", **hold}, f"{SSO}, epoch: 2024-11-03T06:00", hold_point=hold, duration="1 ms"
    )
    plan = rdvopt.propagate(beside).plan
    assert plan.miss_m < 0.01
    apart_m = np.linalg.norm((plan.chaser_initial - plan.target_initial)[:3])
    assert apart_m == pytest.approx(2e3 if "relative" in hold else 10e3, rel=2e-3)  # J2's short-period terms
    jsonschema.validate(beside.document, case_schema())
    assert (rdvopt.case_from_mapping(beside.document).problem.chaser.state == plan.chaser_initial).all()


@pytest.mark.parametrize(
    ("words", "key", "said"),
    [
        (f"{SSO}, a: 7000 km", "altitude", "a or altitude"),
        (f"{SSO}, raan: 0 deg", "ltan", "raan or ltan"),
        (f"{SSO}, ltdn: 22:30", "ltdn", "ltan or ltdn"),
        (f"{GEO}, arg_latitude: 0 deg", "longitude", "arg_latitude or longitude"),
        (f"{SSO}, perigee_altitude: 300 km", "altitude", "cannot go with perigee_altitude"),
        ("perigee_altitude: 300 km, i: 0 deg", "apogee_altitude", "missing"),
        ("perigee_altitude: 900 km, apogee_altitude: 300 km, i: 0 deg", "perigee_altitude", "above"),
        ("e: 0.1, i: 0 deg", "altitude", "missing"),
        ("altitude: 500 km", "i", "missing"),
        ("a: 500 km, i: 0 deg", "a", "Was altitude meant"),
        ("altitude: 500 km, e: 0.1, i: 0 deg", "e", "below ground"),
        ("altitude: 7000 km, i: sun_synchronous", "i", "no inclination is sun-synchronous"),
        ("altitude: 500 km, i: 0 deg, ltan: 10:30", "ltan", "has none"),
        ("altitude: 500 km, i: 98 deg, ltan: 25:00", "ltan", "not a local time"),
        ({**nominal(SSO), "ltan": 630}, "ltan", "in quotes"),
        (f"{SSO}, longitude: 0 deg", "longitude", "retrograde"),
    ],
)
def test_what_is_over_or_under_determined_is_refused_by_name(words, key, said):
    with pytest.raises(InputError, match=said) as refusal:
        case(words)
    assert refusal.value.key == f"chaser.orbit.{key}"


def test_a_target_cannot_be_relative():
    with pytest.raises(InputError, match=r"target\.orbit\.type"):
        case(SSO, {"type": "relative"})


def test_an_override_replaces_its_rival_and_local_times_can_be_swept():
    first, second = read_values("ltdn", "22:30, 6:00")
    assert second == "6:00"
    changed = case(SSO).with_overrides({"chaser.orbit.ltdn": first})
    assert changed.problem.chaser.state == pytest.approx(changed.problem.target.state)
    jsonschema.validate(changed.document, case_schema())
