import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_catalogue
from tests.files import samples
from tests.files.samples import OPM_STATE, assert_state, astropy_gcrf, case_with_file, opm, refused

pytestmark = pytest.mark.filterwarnings("error")

CRAFT = {
    "MASS": "500 [kg]",
    "DRAG_AREA": "5 [m**2]",
    "DRAG_COEFF": 2,
    "SOLAR_RAD_AREA": 10,
    "SOLAR_RAD_COEFF": 1.5,
}


def burn(t_s, duration_s=0):
    parts = {"MAN_DV_1": 0.003, "MAN_DV_2": 0.004, "MAN_DV_3": 0}
    return {
        "MAN_EPOCH_IGNITION": samples.iso(t_s),
        "MAN_DURATION": duration_s,
        "MAN_REF_FRAME": "RTN",
        **parts,
    }


def opm_xml(*blocks):
    vector = samples.tags(samples.OPM_VECTOR).replace("<X>", '<X units="km">')
    data = "".join(f"<{tag}>{samples.tags(fields)}</{tag}>" for tag, fields in blocks)
    return samples.xml("opm", samples.METADATA, f"<stateVector>{vector}</stateVector>{data}")


@pytest.mark.parametrize("text", [opm(**CRAFT), opm_xml(("spacecraftParameters", CRAFT))], ids=["kvn", "xml"])
def test_the_state_and_the_crafts_parameters(tmp_path, text):
    case = case_with_file(tmp_path, text)
    assert case.problem.target.state.tolist() == OPM_STATE.tolist()
    assert (case.target.name, case.target.mass_kg) == ("HERON", 500.0)
    assert (case.problem.target.surface.drag_m2_kg, case.problem.target.surface.srp_m2_kg) == (0.02, 0.03)
    assert "Taken from its file: mass 500.0 kg" in case.notes[0]


@pytest.mark.parametrize(
    ("keys", "drag_m2_kg", "srp_m2_kg"),
    [
        ({"mass": "250 kg"}, 0.04, 0.06),
        ({"cd": 2.2}, 0.022, 0.03),
        ({"area": "50 m2"}, 0.2, 0.15),
        ({"drag_area": "50 m2"}, 0.2, 0.03),
        ({"area_to_mass": "0.1 m2/kg"}, 0.2, 0.15),
    ],
)
def test_the_case_wins_over_the_file(tmp_path, keys, drag_m2_kg, srp_m2_kg):
    overrides = {f"target.{key}": value for key, value in keys.items()}
    surface = case_with_file(tmp_path, opm(**CRAFT), overrides).problem.target.surface
    assert (surface.drag_m2_kg, surface.srp_m2_kg) == pytest.approx((drag_m2_kg, srp_m2_kg), rel=1e-15)


def test_a_files_zero_does_not_switch_off_a_force_that_the_case_gives_an_area_for(tmp_path):
    text = opm(MASS=0, SOLAR_RAD_AREA=0, SOLAR_RAD_COEFF=0)
    assert case_with_file(tmp_path, text, {"target.area_to_mass": "0.1 m2/kg"}).target.cr == 1.3


@pytest.mark.parametrize(("scale", "t_s"), [("UTC", 0.0), ("TAI", -37.0), ("GPS", -18.0), ("TT", -69.184)])
def test_time_scales(tmp_path, scale, t_s):
    assert case_with_file(tmp_path, opm(TIME_SYSTEM=scale)).problem.target.t_s == pytest.approx(t_s, abs=1e-9)


@pytest.mark.parametrize(("frame", "astropy_name"), [("ITRF2014", "ITRS"), ("TOD", "TETE"), ("TEME", "TEME")])
def test_frames(tmp_path, frame, astropy_name):
    state = case_with_file(tmp_path, opm(REF_FRAME=frame)).problem.target.state
    assert_state(state, astropy_gcrf(OPM_STATE, astropy_name, "2020-03-01"), 0.05, 1e-4)  # as in test_frames


def test_a_frame_epoch_holds_the_axes_still(tmp_path):
    case = case_with_file(tmp_path, opm(REF_FRAME="TOD", REF_FRAME_EPOCH="2010-01-01T00:00:00"))
    # astropy's axes go on turning, which is 1.3e-4 m/s here.
    assert_state(case.problem.target.state, astropy_gcrf(OPM_STATE, "TETE", "2010-01-01"), 1e-3, 2e-4)
    assert "REF_FRAME_EPOCH" in case.notes[0]


@pytest.mark.parametrize(
    "text",
    [opm(**burn(1800)), opm(**burn(-10, 60)), opm_xml(("maneuverParameters", burn(1800)))],
    ids=["kvn", "under-way", "xml"],
)
def test_a_manoeuvre_in_the_flight_is_refused_unless_the_case_says_to_ignore_it(tmp_path, text):
    with refused("1 manoeuvre (5.000 m/s", "ignore_manoeuvres"):
        case_with_file(tmp_path, text)
    assert "does not fly" in case_with_file(tmp_path, text, ignore_manoeuvres=True).notes[0]


def test_a_manoeuvre_before_the_flight_counts_if_the_state_is_older_still(tmp_path):
    with refused("1 manoeuvre"):
        case_with_file(tmp_path, opm(**burn(1800)), {"epoch": "2020-03-02"})


def test_manoeuvres_outside_the_flight_are_noted(tmp_path):
    text = opm(**burn(-600)) + "".join(f"{key} = {value}\n" for key, value in burn(7200).items())
    assert "2 manoeuvres" in case_with_file(tmp_path, text).notes[0]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("CENTER_NAME", "MARS", "line 4: CENTER_NAME of HERON: 'MARS'"),
        ("REF_FRAME", "MCI", "line 5: REF_FRAME of HERON: the frame 'MCI'"),
        ("TIME_SYSTEM", "MET", "UTC, TAI, TT, GPS"),
        ("X", "6000000 [m]", "must be km"),
        ("X", "6000000", "check the units"),
        ("Z_DOT", "", "Z_DOT of HERON: missing"),
        ("EPOCH", "2010-01-01T00:00:00", "at most 1000 d"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(tmp_path, key, value, cause):
    with refused("target.orbit.path", cause):
        case_with_file(tmp_path, opm(**{key: value}))


def test_an_opm_cannot_be_moved_to_another_epoch(tmp_path):
    with refused("target.orbit.epoch", "its own epoch"):
        case_with_file(tmp_path, opm(), epoch="arrival")


@pytest.mark.parametrize(
    ("name", "radius_km", "mass", "burns"),
    [
        ("1.txt", 6659.37, 3000, 0),
        ("2.txt", 40765.71, 1913, 2),
        ("3.txt", 6659.37, 3000, 0),
        ("3.xml", 6659.37, 3000, 0),
        ("4.txt", 40765.71, 1913, 0),
        ("5.txt", 40765.71, 1913, 3),
    ],
)
def test_the_standards_examples(data_dir, name, radius_km, mass, burns):
    entry = read_catalogue(data_dir / f"ccsds/OPMExample{name}").find()
    assert np.linalg.norm(entry.state[:3]) / 1e3 == pytest.approx(radius_km, abs=0.01)
    assert (entry.craft["mass"], len(entry.manoeuvres)) == (f"{mass}.0 kg", burns)
