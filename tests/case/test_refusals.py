"""Bad cases get one message with the file, the line, the key and what is allowed."""

import pytest

from rdvopt.case import load_case
from rdvopt.errors import InputError
from tests.files.samples import CASE, refused, write

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("e: 0.001", "e: 0.001: 2", "line 8", "YAML syntax error"),
        ("    e: 0.001", "\te: 0.001", "line 8", "not tabs"),
        ("ap: 15}", "ap: 15", "line 23", "begins on line 22"),
        ("e: 0.001", "e: 0.001\n    e: 0.002", "line 9: chaser.orbit.e", "also on line 8"),
        ("raan:", "rann:", "line 10: chaser.orbit.rann", "did you mean 'raan'?"),
        ("duration:", "Duration:", "line 3: Duration", "did you mean 'duration'?"),
        ("ap: 15", "ap:15", "line 22", "space after the colon"),
        ("    type: osculating\n", "", "line 5: chaser.orbit.type", "osculating, mean, cartesian, tle, file"),
        ("osculating", "oscilating", "line 6: chaser.orbit.type", "did you mean 'osculating'?"),
        ("    argp: 40 deg\n", "", "line 5: chaser.orbit.argp", "missing"),
        ("    mean_anomaly: 50 deg\n", "", "line 5", "mean_anomaly or true_anomaly"),
        ("50 deg", "50 deg\n    true_anomaly: 5 deg", "line 13", "not both"),
        ("7000 km", "7000", "line 7: chaser.orbit.a", "has no unit"),
        ("7000 km", "7000 s", "line 7: chaser.orbit.a", "such as '7000 km'"),
        ("7000 km", "400 km", "line 7: chaser.orbit.a", "Was an altitude given for a?"),
        ("0.001", "0.2", "line 7: chaser.orbit.a", "-778.1 km, below ground"),
        ("0.001", ".nan", "line 8: chaser.orbit.e", "not a finite number"),
        ("0.001", "1", "line 8: chaser.orbit.e", "[0, 1)"),
        ("0.001", "-0.1", "line 8: chaser.orbit.e", "[0, 1)"),
        ("51.6 deg", "51.6 rad", "line 9: chaser.orbit.i", "at most 180 deg"),
        ("3 d", "0 d", "line 3: duration", "more than zero"),
        ("3 d", "-3 d", "line 3: duration", "more than zero"),
        ("3 d", "1001 d", "line 3: duration", "at most 1000 d"),
        ("duration: 3 d", "arrival: 2020-02-01", "line 3: arrival", "after the epoch"),
        ("3 d", "3 d\narrival: 2020-03-04", "line 4: arrival", "not both"),
        ("03-01T", "02-30T", "line 2: epoch", "not an epoch"),
        ("7100 km, 0 km, ", "7100 km, ", "line 17: target.orbit.position", "list of 3"),
        ("7100 km, 0 km", "7100 km, 0", "line 17: target.orbit.position.1", "has no unit"),
        ("7100 km", "7100 m", "line 17: target.orbit.position", "below ground"),
        ("4.6 km/s", "14.6 km/s", "line 18: target.orbit.velocity", "escapes"),
        ("4.6 km/s, 5.9 km/s", "4.6 m/s, 5.9 m/s", "line 18: target.orbit.velocity", "below ground"),
        ("cartesian", "cartesian\n    frame: LVLH", "line 17: target.orbit.frame", "GCRF, EME2000"),
        ("cartesian", "cartesian\n    epoch: 2000-01-01", "line 17: target.orbit.epoch", "at most 1000 d"),
        ("  area_to_mass: 0.02 m2/kg\n", "", "line 14: target.area_to_mass", "drag is on"),
        ("area_to_mass: 0.02 m2/kg", "area: 2 m2", "line 14: target.area_to_mass", "mass and area"),
        ("0.02 m2/kg", "0.02 m2/kg\n  area: 2 m2", "line 20: target.area", "not both"),
        ("0.02 m2/kg", "0.02 m2/kg\n  isp: 300 s", "line 14: target.mass", "isp needs"),
        ("gravity: j2", "gravity: egm96", "line 21: forces.gravity", "j2, point_mass"),
        ("j2", "{degree: 71, order: 0}", "line 21: forces.gravity.degree", "from 0 to 70"),
        ("j2", "{degree: 4, order: 5}", "line 21: forces.gravity.order", "at most the degree"),
        ("j2", "j2\n  third_bodies: [sun, mars]", "line 22: forces.third_bodies.1", "sun, moon"),
        ("j2", "j2\n  srp: maybe", "line 22: forces.srp", "true or false"),
        ("{f107: 150, ap: 15}", "true", "line 22: forces.drag", "{f107: 150, ap: 15}"),
        (", ap: 15", "", "line 22: forces.drag.ap", "missing"),
        ("iterations: 7", "iterations: 2.5", "line 24: plan.max_iterations", "whole number"),
        ("max_iterations: 7", "accuracy: 0.1 mm", "line 24: plan.accuracy", "at least"),
        (
            "plan:",
            "limits: {no_burn: [[2 d, 1 d]]}\nplan:",
            "line 23: limits.no_burn.0",
            "end after it starts",
        ),
        ("plan:", "limits: {no_burn: [1 d, 2 d]}\nplan:", "line 23: limits.no_burn.0", "list of 2"),
        ("plan:", "hold_point: {radial: 2000 km}\nplan:", "line 23: hold_point.radial", "at most 1000 km"),
        ("plan:", "---\nplan:", "line 23", "second YAML document"),
        ("sample", "!!python/name:os.getcwd", "line 1", "tag"),
        ("sample", "&a [*a]", "line 1", "alias"),
    ],
)
def test_a_fault_is_named_where_it_is(tmp_path, old, new, place, cause):
    assert old in CASE
    with refused(f"plan.yaml, {place}", cause):
        load_case(write(tmp_path, CASE.replace(old, new, 1), "plan.yaml"))


def _laughs():
    return "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("# nothing yet\n", "empty"),
        ("- a\n- b\n", "is not a case"),
        (CASE[: CASE.index("forces")], "forces: missing"),
        ("a: " + "[" * 100_000, "limit of 12 levels"),
        (_laughs(), "limit of 30000 values"),
        (CASE + "#" * 1_000_000, "limit of 1 MB"),
    ],
    ids=["empty", "comments", "list", "no-forces", "deep", "aliases", "large"],
)
def test_a_file_that_is_no_case_or_passes_a_limit(tmp_path, text, cause):
    with refused("plan.yaml", cause):
        load_case(write(tmp_path, text, "plan.yaml"))


def test_a_fault_that_planning_finds_is_located_afterwards(tmp_path):
    too_short = InputError("too short for the burns", "duration")
    case = load_case(path := write(tmp_path, CASE, "plan.yaml"))
    assert str(case.locate(too_short)) == f"{path}, line 3: duration: too short for the burns"
    assert str(case.with_overrides({"duration": "1 h"}).locate(too_short)).startswith(
        "override duration: too"
    )
    by_arrival = load_case(
        write(tmp_path, CASE.replace("duration: 3 d", "\narrival: 2020-03-02"), "plan.yaml")
    )
    assert "line 4: arrival: too short" in str(by_arrival.locate(too_short))
    assert (
        str(case.locate(InputError("too high", "limits.min_altitude")))
        == f"{path}: limits.min_altitude: too high"
    )
    assert str(case.locate(InputError("no key"))) == "no key"
