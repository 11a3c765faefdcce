import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rdvopt.files.orbit_files.catalogue import read_catalogue, read_ephemeris
from rdvopt.files.plain.epochs import parse_epoch
from tests.files import samples
from tests.files.samples import assert_state, case_with_file, circle, iso, oem, oem_segment, refused, write

pytestmark = pytest.mark.filterwarnings("error")

START = parse_epoch("2020-03-01")
MINUTES = np.arange(0.0, 601.0, 60.0)
# Positions in the files are rounded to a micrometre, and a polynomial follows a circle closely.
CLOSE = 0.01, 1e-5


def read(tmp_path, *segments):
    return read_catalogue(write(tmp_path, oem(*segments))).find()


@pytest.mark.parametrize(("step_s", "digits"), [(1.0, 6), (60.0, 9), (240.0, 9), (600.0, 9)])
def test_interpolation_follows_a_circle_to_the_very_ends(tmp_path, step_s, digits):
    """With 1 s steps and positions rounded to a millimetre, a Hermite slope would be 1e-3 m/s out."""
    ephemeris = read(tmp_path, oem_segment(step_s * np.arange(20), digits=digits))
    for t_s in step_s * np.array([0.0, 0.3, 1.5, 9.5, 18.9, 19.0]):
        sample = ephemeris.sample(START + t_s)
        assert sample.epoch == START + t_s
        assert_state(sample.state, circle(t_s), *CLOSE)


def test_a_cluster_of_short_steps_does_not_spoil_the_long_one_beside_it(tmp_path):
    times_s = np.concatenate(
        [np.arange(0.0, 1200.0, 240.0), np.arange(1200.0, 1260.0, 2.0), [1500.0, 1740.0]]
    )
    sample = read(tmp_path, oem_segment(times_s, digits=7)).sample(START + 1100.0)
    assert_state(sample.state, circle(1100.0), *CLOSE)


def test_no_polynomial_reaches_across_a_segments_edge(tmp_path):
    later_s = MINUTES + 600.0
    ephemeris = read(tmp_path, oem_segment(MINUTES), oem_segment(later_s, circle(later_s, 7100e3)))
    for t_s, radius_m in ((599.0, 7000e3), (599.9995, 7000e3), (600.0, 7100e3), (601.0, 7100e3)):
        assert_state(ephemeris.sample(START + t_s).state, circle(t_s, radius_m), *CLOSE)


def test_a_repeated_epoch_is_an_edge_too(tmp_path):
    later_s = MINUTES + 600.0
    states = np.hstack([circle(MINUTES), circle(later_s, 7100e3)])
    ephemeris = read(tmp_path, oem_segment(np.concatenate([MINUTES, later_s]), states))
    assert_state(ephemeris.sample(START + 590.0).state, circle(590.0), *CLOSE)


@pytest.mark.parametrize("t_s", [-1.0, 30.0, 700.0, 1801.0])
def test_an_epoch_outside_the_useable_spans_is_refused_with_them(tmp_path, t_s):
    text = oem(oem_segment(MINUTES, USEABLE_START_TIME=iso(60)), oem_segment(MINUTES + 1200.0))
    spans = "2020-03-01T00:01:00 to 2020-03-01T00:10:00, 2020-03-01T00:20:00 to 2020-03-01T00:30:00"
    with refused("target.orbit.path", "outside the ephemeris", spans):
        case_with_file(tmp_path, text, {"epoch": iso(t_s)})


@pytest.mark.parametrize("times_s", [[-700.0, 1100.0], [-700.0, 2300.0, 5300.0, 8300.0]])
def test_in_a_table_too_coarse_the_craft_coasts_from_the_nearest_state(tmp_path, times_s):
    case = case_with_file(tmp_path, oem(oem_segment(times_s)))
    assert case.problem.target.t_s == -700.0
    assert_state(case.problem.target.state, circle(-700.0), *CLOSE)
    assert "cannot be interpolated" in case.notes[0]


def test_the_state_is_that_of_the_cases_epoch_unless_the_orbit_names_another(tmp_path):
    text = oem(oem_segment(np.arange(-100.0, 4000.0, 120.0)))
    default, met = case_with_file(tmp_path, text), case_with_file(tmp_path, text, epoch="arrival")
    assert (default.problem.target.t_s, met.problem.target.t_s) == (0.0, 3600.0)
    assert_state(default.problem.target.state, circle(0.0), *CLOSE)
    assert_state(met.problem.target.state, circle(3600.0), *CLOSE)
    assert "'epoch: arrival'" in default.notes[0]
    assert met.notes == ()


def test_a_target_whose_ephemeris_ends_early_is_said_to_leave_it_at_the_start(tmp_path):
    case = case_with_file(tmp_path, oem(oem_segment(np.arange(0.0, 1800.0, 60.0))))
    assert "no later burn" in case.notes[0] and "does not cover the arrival" in case.notes[0]


def test_xml_in_tai_with_accelerations(tmp_path):
    vectors = [
        {
            "EPOCH": iso(t_s + 37.0),
            **dict(zip(samples.STATE_KEYS, circle(t_s) / 1e3, strict=True)),
            "X_DDOT": 0,
        }
        for t_s in MINUTES - 90.0
    ]
    data = "".join(f"<stateVector>{samples.tags(vector)}</stateVector>" for vector in vectors)
    text = samples.xml("oem", samples.METADATA | {"TIME_SYSTEM": "TAI"}, data)
    assert_state(case_with_file(tmp_path, text).problem.target.state, circle(0.0), *CLOSE)


def test_all_states_at_once_past_a_covariance_and_another_object(tmp_path):
    covariance = f"COVARIANCE_START\nEPOCH = {iso(0)}\n1e-3\n1e-3 1e-3\nCOVARIANCE_STOP\n"
    other = oem_segment(MINUTES, circle(MINUTES, 8000e3), OBJECT_NAME="EGRET", OBJECT_ID="2019-043B")
    path = write(tmp_path, oem(oem_segment(MINUTES), covariance, other, oem_segment(MINUTES + 600.0)))
    epoch, times_s, states = read_ephemeris(path, "heron")
    assert (epoch, times_s.tolist()) == (START, [*MINUTES, *(MINUTES + 600.0)])
    assert_state(states, circle(times_s), *CLOSE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("00:02:00.000000 ", "00:02:00.000000 1 ", "line 15"),
        ("00:02:00.000000", "00:00:30.000000", "line 15: 2020-03-01T00:00:30.000000 comes before"),
        ("7000.000000000", "7000,000000000", "line 13"),
        ("GCRF", "RTN", "line 8: REF_FRAME"),
    ],
)
def test_a_damaged_ephemeris_is_refused_by_line(tmp_path, old, new, cause):
    with refused(cause):
        read(tmp_path, oem_segment(MINUTES).replace(old, new))


@pytest.mark.parametrize("name", ["OEMExample1.txt", "OEMExample3.xml"])
def test_orbits_of_mars_are_refused(data_dir, name):
    with refused("CENTER_NAME", "'MARS BARYCENTER'"):
        read_catalogue(data_dir / "ccsds" / name)


def test_orekits_earth_fixed_ephemeris_turns_into_its_gcrf_twin(data_dir):
    (_, _, inertial), (_, _, turned) = (
        read_ephemeris(data_dir / "ccsds" / name) for name in ("OEMExample5.txt", "OEMExample5ITRF.txt")
    )
    # The twin was made with no Earth orientation data. That day UT1 − UTC was 0.454 s, or 225 m of spin,
    # and the pole was 0.4 arcseconds off, which is 13 m and 0.015 m/s.
    spin = Rotation.from_euler("z", 0.454 * 7.292115e-5).as_matrix()
    assert_state(turned, np.vstack([spin @ inertial[:3], spin @ inertial[3:]]), 15.0, 0.02)


def test_nasas_ephemeris_with_its_craft_parameters(data_dir):
    path = data_dir / "ephemeris/ISS.OEM_J2K_EPH_20230420.txt"
    case = samples.case_with_target({"type": "file", "path": path}, overrides={"epoch": "2023-04-17T12:04"})
    assert (case.target.mass_kg, case.target.drag_area_m2, case.target.cd) == (454_160.0, 1450.15, 2.35)
    second_row = 1e3 * np.array(
        [-3989.7411972, 2158.4616757, -5061.6973021, -1.5951535, -7.2561230, -1.8427418]
    )
    assert_state(case.problem.target.state, second_row, 0.8, 1e-3)  # the frame bias is 23 milliarcseconds


@pytest.mark.parametrize(("lost", "ending"), [(4, ""), (4, "\n"), (30, ""), (110, "")])
def test_a_last_line_that_was_cut_is_never_used(tmp_path, lost, ending):
    text = oem(oem_segment(MINUTES, STOP_TIME=iso(6000)))[:-lost] + ending
    assert "seems cut off: its states end at 2020-03-01T00:09:00" in case_with_file(tmp_path, text).notes[-1]
    with refused("outside the ephemeris", "cut off", "STOP_TIME, 2020-03-01T01:40:00"):
        case_with_file(tmp_path, text, {"epoch": iso(600)})


def test_a_cut_is_seen_in_the_very_last_line_and_between_lines(tmp_path):
    whole = oem(oem_segment(MINUTES))
    for text, end in ((whole[:-5], "00:09:00"), ("".join(whole.splitlines(True)[:-3]), "00:07:00")):
        assert end in read_catalogue(write(tmp_path, text)).notes[0]


@pytest.mark.parametrize("stop_s", [600.0, 630.0])
def test_a_whole_file_needs_no_line_end_nor_a_state_at_its_stop_time(tmp_path, stop_s):
    catalogue = read_catalogue(write(tmp_path, oem(oem_segment(MINUTES, STOP_TIME=iso(stop_s))).rstrip()))
    assert catalogue.notes == () and catalogue.find().covers(START + 600.0)


@pytest.mark.parametrize("kept", [31, 177, 285])
def test_a_cut_at_the_start_of_a_later_segment_says_so(tmp_path, kept):
    with refused("cut off"):
        read(tmp_path, oem_segment(MINUTES), oem_segment(MINUTES + 600.0)[:kept])
