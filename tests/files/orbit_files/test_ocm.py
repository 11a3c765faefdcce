"""Orbit comprehensive messages, written here by the standard's rules."""

import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_ephemeris
from tests.files import samples
from tests.files.samples import assert_state, case_with_file, circle, iso, refused, write

SECONDS = np.arange(-90.0, 400.0, 60.0)
META = {"OBJECT_NAME": "HERON", "INTERNATIONAL_DESIGNATOR": "2020-001A", "EPOCH_TZERO": iso(0)}
PHYSICAL = {"DRAG_CONST_AREA": "4 [m**2]", "DRAG_COEFF_NOM": "2.1", "WET_MASS": "500 [kg]"}
BURN = {"MAN_COMPOSITION": "TIME_RELATIVE, MAN_DURA, DELTA_MASS, DV_X, DV_Y, DV_Z"}


def block(name, fields, lines=()):
    body = [f"{key} = {value}" for key, value in fields.items()]
    return "\n".join([f"{name}_START", *body, *lines, f"{name}_STOP", ""])


def rows(times_s=SECONDS, tag=str, size=6, radius_m=7000e3):
    states = np.vstack([circle(times_s, radius_m), np.zeros((3, len(times_s)))])[:size] / 1e3
    return [" ".join([tag(t_s), *map(str, state)]) for t_s, state in zip(times_s, states.T, strict=True)]


def ocm(*blocks, **meta):
    return "CCSDS_OCM_VERS = 3.0\nORIGINATOR = TEST\n" + block("META", META | meta) + "".join(blocks)


FORMS = {
    "relative times, and every default": ocm(block("TRAJ", {}, rows())),
    "epochs": ocm(block("TRAJ", {"TRAJ_REF_FRAME": "GCRF"}, rows(tag=iso))),
    "accelerations": ocm(block("TRAJ", {"TRAJ_TYPE": "CARTPVA"}, rows(size=9))),
    "positions": ocm(block("TRAJ", {"TRAJ_TYPE": "CARTP", "TRAJ_UNITS": "[km, km, km]"}, rows(size=3))),
    "GPS time": ocm(block("TRAJ", {}, rows()), TIME_SYSTEM="GPS", EPOCH_TZERO=iso(18)),
    "the uppermost holds": ocm(block("TRAJ", {}, rows()), block("TRAJ", {}, rows(radius_m=7001e3))),
    "elements first": ocm(
        block("TRAJ", {"TRAJ_TYPE": "KEPLERIAN"}, ["0 7000 0 53 0 0 0"]), block("TRAJ", {}, rows())
    ),
    "one state": ocm(block("TRAJ", {}, rows([0.0]))),
    "xml": samples.xml(
        "ocm",
        META,
        "<traj><TRAJ_TYPE>CARTPV</TRAJ_TYPE>"
        + "".join(f"<trajLine>{row}</trajLine>" for row in rows())
        + "</traj>",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_state_is_that_of_the_circle(tmp_path, form):
    case = case_with_file(tmp_path, FORMS[form])
    assert_state(case.problem.target.state, circle(0.0), 0.01, 1e-4)  # interpolation at steps of a minute
    assert (case.target.name, case.target.object_id) == ("HERON", "2020-001A")


def test_the_craft_is_as_light_as_the_listed_burns_have_left_it(tmp_path):
    burns = block("MAN", BURN, ["10 20 -1.5 0 0 0", "200 20 -2 0 0 0"])
    text = ocm(block("TRAJ", {}, rows()), block("PHYS", PHYSICAL), burns)
    craft = case_with_file(tmp_path, text, epoch=iso(100)).target
    assert (craft.mass_kg, craft.drag_area_m2, craft.cd) == (498.5, 4.0, 2.1)


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        (ocm(block("PHYS", PHYSICAL)), ["no trajectory"]),
        (ocm(block("TRAJ", {}, rows()))[:-40], ["TRAJ_STOP", "cut off"]),
        (ocm(block("TRAJ", {"TRAJ_TYPE": "GEODETIC"}, rows())), ["line 9", "GEODETIC", "CARTPV"]),
        (ocm(block("TRAJ", {"TRAJ_UNITS": "[m,m,m,m/s,m/s,m/s]"}, rows())), ["TRAJ_UNITS", "km/s"]),
        (ocm(block("TRAJ", {"CENTER_NAME": "MOON"}, rows())), ["MOON"]),
        (ocm(block("TRAJ", {}, rows(size=3))), ["line 9", "6 numbers"]),
        (ocm(block("TRAJ", {}, rows()), TIME_SYSTEM="UT1"), ["UT1"]),
        (ocm(block("TRAJ", {}, rows([0.0])), block("MAN", BURN, ["600 0 -1 0.002 0 0"])), ["2.000 m/s"]),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(tmp_path, text, fragments):
    with refused(*fragments):
        case_with_file(tmp_path, text)


def test_orekits_example_has_the_states_of_its_text(data_dir):
    _, times_s, states = read_ephemeris(data_dir / "other_formats/OCMExample5ITRF.txt")
    assert np.allclose(times_s, 1800.0 * np.arange(49), rtol=0, atol=1e-6)
    assert states[[0, 5], -1] == pytest.approx([-1212031.2303804997, -1287.0157271], abs=1e-6)


def test_all_states_at_once(tmp_path):
    _, times_s, states = read_ephemeris(write(tmp_path, FORMS["epochs"]))
    assert_state(states, circle(times_s + SECONDS[0]), 1e-6, 1e-9)
