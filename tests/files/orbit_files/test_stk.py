from decimal import Decimal

import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import assert_state, astropy_gcrf, case_with_file, circle, iso, refused, stk, write

pytestmark = pytest.mark.filterwarnings("error")

MINUTES = np.arange(0.0, 901.0, 60.0)
# A polynomial follows a circle closely.
CLOSE = 0.01, 1e-5


def state_at(tmp_path, text, t_s):
    return case_with_file(tmp_path, text, {"epoch": iso(t_s)}).problem.target.state


@pytest.mark.parametrize(
    "text",
    [
        stk(MINUTES),
        stk(MINUTES).lower(),
        stk(MINUTES, "CoordinateSystem Inertial\nDistanceUnit Kilometers", states=circle(MINUTES) / 1e3),
        stk(MINUTES, table="EphemerisTimePos", states=circle(MINUTES)[:3]),
        stk(MINUTES, table="EphemerisTimePosVelAcc", states=np.vstack([circle(MINUTES), np.ones((3, 16))])),
        stk(MINUTES, "CoordinateSystem ICRF\nTimeFormat ISO-YMD", stamp=iso),
        stk(
            MINUTES,
            "CoordinateSystem ICRF\nTimeFormat TAIG",
            stamp=lambda t: f"1 Mar 2020 {iso(t + 37)[11:]}",
        ),
        stk(MINUTES).replace("END", "CovarianceTimePos\n0 1 0 1 0 0 1\nEND"),
        stk(MINUTES, table="EphemerisEciTimePosVel"),
        stk(MINUTES, "CoordinateSystem ICRF\nTimeFormat EpMin", stamp=lambda t: t / 60.0),
        stk(
            MINUTES,
            "CoordinateSystem ICRF\nTimeFormat JDate",
            stamp=lambda t: f"{Decimal('2458909.5') + Decimal(t) / 86400:.20e}",
        ),
    ],
    ids=[
        "metres",
        "lower-case",
        "km",
        "positions",
        "accelerations",
        "iso",
        "tai",
        "covariance",
        "eci",
        "min",
        "jd",
    ],
)
def test_the_forms_of_the_table(tmp_path, text):
    assert_state(state_at(tmp_path, text, 450.0), circle(450.0), *CLOSE)


@pytest.mark.parametrize(
    ("keywords", "frame"),
    [("", "ITRS"), ("CoordinateSystem TrueOfDate", "TETE"), ("CoordinateSystem TEMEOfDate", "TEME")],
)
def test_frames_agree_with_astropy_and_the_default_is_earth_fixed(tmp_path, keywords, frame):
    # astropy leaves out the celestial pole's offsets, which are 1 cm.
    assert_state(
        state_at(tmp_path, stk(MINUTES, keywords), 0.0), astropy_gcrf(circle(0.0), frame, iso(0)), 0.05, 1e-3
    )


def test_no_polynomial_reaches_across_a_segment_boundary(tmp_path):
    states = circle(MINUTES)
    states[3:, 9:] += 1.0
    states[:3, 9:] += MINUTES[9:] - 480.0
    boundaries = "CoordinateSystem ICRF\nBEGIN SegmentBoundaryTimes\n0\n480\n900\nEND SegmentBoundaryTimes"
    ephemeris = read_catalogue(write(tmp_path, stk(MINUTES, boundaries, states=states))).find()
    assert [len(segment.times_s) for segment in ephemeris.segments] == [9, 8]
    assert_state(ephemeris.sample(parse_epoch(iso(470))).state, circle(470.0), *CLOSE)


def test_a_boundary_between_two_states_ends_a_segment_there(tmp_path):
    states = np.where(MINUTES < 650.0, circle(MINUTES), circle(MINUTES, 7001e3))
    text = stk(
        MINUTES,
        "CoordinateSystem ICRF\nBEGIN SegmentBoundaryTimes\n650\nEND SegmentBoundaryTimes",
        states=states,
    )
    assert_state(state_at(tmp_path, text, 649.0), circle(649.0), *CLOSE)
    assert_state(state_at(tmp_path, text, 651.0), circle(651.0, 7001e3), *CLOSE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (stk(MINUTES, "CentralBody Moon"), "line 5: CentralBody: 'Moon'"),
        (stk(MINUTES, "CoordinateSystem MeanOfDate"), "'MeanOfDate' cannot be used"),
        (stk(MINUTES, "CoordinateSystem TrueOfEpoch"), "CoordinateSystemEpoch: missing"),
        (stk(MINUTES, "CoordinateSytem J2000"), "did you mean 'CoordinateSystem'"),
        (stk(MINUTES, "DistanceUnit Parsecs"), "'Parsecs'"),
        (stk(MINUTES, table="EphemerisEcfTimePosVel"), "the table's keyword says ECF"),
        (stk(MINUTES, "TimeScale TDB"), "'TDB'"),
        (stk(MINUTES, table="EphemerisLLATimePos"), "'EphemerisLLATimePos' cannot be used"),
        (stk(MINUTES, states=circle(MINUTES) / 1e3), "check the units"),
        (stk(MINUTES).replace("ScenarioEpoch", "# "), "ScenarioEpoch: missing"),
        (stk(15 * MINUTES, table="EphemerisTimePos", states=circle(15 * MINUTES)[:3]), "no velocities"),
        ("stk.v.11.0\nBEGIN Attitude\n", "is no ephemeris"),
    ],
    ids=lambda value: value[:20],
)
def test_what_would_be_misread_is_refused_by_name(tmp_path, text, cause):
    with refused(cause):
        case_with_file(tmp_path, text)


def test_a_file_that_was_cut_off_says_so(tmp_path):
    notes = case_with_file(tmp_path, stk(MINUTES).removesuffix("e+03\nEND Ephemeris\n")).notes
    assert "after 15 of its 16 points" in notes[-1]


def test_gmats_file_gives_what_orekit_reads_from_it(data_dir):
    """Orekit 13's STKEphemerisFileParser, in GCRF. It takes the slope of the positions, 1 mm/s from the velocities."""
    sample = (
        read_catalogue(data_dir / "other_formats/gmat-written-stk.e")
        .find()
        .sample(parse_epoch("2026-01-01T13:00:30"))
    )
    orekit = [5512833.8592, 3597944.4974, -2373311.985, -3089.2199022, 6404.4110524, 2536.9847531]
    assert_state(sample.state, np.array(orekit), 0.02, 1e-3)


def test_stks_own_file_is_in_metres(data_dir):
    ephemeris = read_catalogue(data_dir / "other_formats/stk_02674_pv.e").find()
    second_row = [-3864154.365, -4181138.444, -4638490.462, 5720.290181, -4385.591244, -802.871009]
    sample = ephemeris.sample(parse_epoch("2007-01-12T00:01:00.000883"))
    assert_state(sample.state, np.array(second_row), 0.9, 1e-3)  # the frame bias is 23 milliarcseconds
