"""Typed elements on the equator of date."""

import re

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time

import rdvopt
from rdvopt.errors import InputError
from rdvopt.results.reflight import fly_again
from tests.surface import cli, write_case

EPOCH = "2026-04-28T00:00:00"
ORBIT = {
    "type": "mean",
    "a": "6903.137 km",
    "e": 0.001,
    "i": "97.5 deg",
    "raan": "90 deg",
    "argp": "90 deg",
    "mean_anomaly": "0 deg",
}
FIELD = {"degree": 2, "order": 0}


def case(gravity=FIELD, **changes):
    crafts = {
        "chaser": {"orbit": ORBIT | changes},
        "target": {"orbit": ORBIT | changes | {"raan": "270 deg"}},
    }
    return rdvopt.case_from_mapping(
        {"epoch": EPOCH, "duration": "2 h", "forces": {"gravity": gravity}, **crafts}
    )


@pytest.mark.parametrize("epoch", [EPOCH, "2026-10-01T00:00:00"])
def test_elements_of_date_are_those_of_the_1980_theory(epoch):
    """Its precession and nutation owe nothing to the 2006 ones in use, and lie 0.1 arcsecond from them."""
    state = case(type="osculating", frame="TOD", epoch=epoch).problem.chaser.state
    when = Time(epoch).tt
    position, velocity = state.reshape(2, 3) @ erfa.pnm80(when.jd1, when.jd2).T
    inc_rad, slack_rad = np.radians(97.5), (0.15 * u.arcsec).to_value(u.rad)
    pole = np.cross(position, velocity)
    assert pole / np.linalg.norm(pole) == pytest.approx(
        [np.sin(inc_rad), 0.0, np.cos(inc_rad)], abs=slack_rad
    )
    assert position / (6_903_137.0 * 0.999) == pytest.approx(
        [-np.cos(inc_rad), 0.0, np.sin(inc_rad)], abs=slack_rad
    )


def test_the_note_gives_the_inclination_of_date_and_stays_with_the_result(tmp_path):
    ran = cli("propagate", write_case(tmp_path / "case.yaml", case()), "--out", tmp_path / "out")
    for text in (ran.err, "\n".join(rdvopt.load_result(tmp_path / "out").notes)):
        told = re.findall(r"97.5° is ([\d.]+)° to the equator of date.*'frame: TOD'", text)
        assert sorted(told) == ["97.353", "97.647"]


def test_following_the_note_gives_reports_the_typed_inclination():
    result = rdvopt.propagate(case(frame="TOD"))
    history = fly_again(result).history
    assert not result.notes
    # Mean elements there and back differ by the square of J2.
    assert np.degrees([history.chaser.inc_rad[0], history.target.inc_rad[0]]) == pytest.approx(97.5, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"type": "osculating", "a": "42164 km", "i": "0 deg"},
            "equatorial .* 0° is 0.147° to the equator of date",
        ),
        ({"frame": "EME2000"}, "on EME2000 axes.* 'frame: TOD'"),
        ({"gravity": "j2"}, "'frame: TOD', and the case a gravity field"),
        ({"gravity": "j2", "frame": "TOD"}, "to GCRF's equator, which `point_mass` and `j2` have"),
    ],
)
def test_other_orbits_of_the_kind_are_noted(keys, words):
    assert re.search(words, case(**keys).notes[0])


def test_other_orbits_are_not():
    assert case(i="51.6 deg").notes == case(i="90 deg").notes == ()


def test_elements_take_no_frame_that_turns_with_the_earth():
    with pytest.raises(
        InputError, match=r"chaser\.orbit\.frame: 'ITRF' is not one of GCRF, EME2000, TOD, TEME"
    ):
        case(frame="ITRF")
