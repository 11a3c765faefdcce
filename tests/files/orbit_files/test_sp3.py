import re

import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_catalogue, read_ephemeris
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import assert_state, astropy_gcrf, case_with_file, circle, iso, refused, sp3, write

pytestmark = pytest.mark.filterwarnings("error")

MINUTES = range(16)
AJISAI = "ephemeris/nsgf.orb.ajisai.211220.v00.sp3"
# Positions are rounded to a millimetre, and so slopes over a minute to about 0.02 mm/s.
CLOSE = 0.01, 5e-5


def state_at(tmp_path, text, t_s, **keys):
    return case_with_file(tmp_path, text, {"epoch": iso(t_s)}, **keys).problem.target.state


@pytest.mark.parametrize("kinds", ["PV", "P"])
@pytest.mark.parametrize(
    ("system", "ahead_s"), [("UTC", 0), ("GPS", 18), ("ccc", 18), ("BDT", 4), ("TAI", 37)]
)
def test_time_systems_with_and_without_velocities(tmp_path, kinds, system, ahead_s):
    assert_state(
        state_at(tmp_path, sp3(MINUTES, system, kinds=kinds), 450.0), circle(450.0 + ahead_s), *CLOSE
    )


@pytest.mark.parametrize("frame", ["IGS20", "IGc20", "WGS84"])
def test_the_usual_frames_are_earth_fixed(tmp_path, frame):
    # astropy leaves out the celestial pole's offsets, which are 1 cm.
    expected = astropy_gcrf(circle(0.0), "ITRS", iso(0))
    assert_state(state_at(tmp_path, sp3(MINUTES, frame=frame), 0.0), expected, 0.05, 1e-3)


@pytest.mark.parametrize(
    ("old", "new"),
    [("%c L  cc", "%c    cc"), ("%c L  cc UTC", "%c L cc utc"), ("ORBIT GCRF ", "      GCRF "), (" +", " ")],
    ids=["no file type", "shifted", "no data used", "no columns"],
)
def test_blank_or_shifted_fields_change_neither_the_time_nor_the_frame(tmp_path, old, new):
    assert_state(state_at(tmp_path, re.sub(old, new, sp3(MINUTES)), 450.0), circle(450.0), *CLOSE)


def test_what_is_assumed_gets_a_note(tmp_path):
    notes = read_catalogue(write(tmp_path, sp3(MINUTES, "ccc", ""))).notes
    assert "Earth-fixed" in notes[0] and "GPS time" in notes[1]


def test_second_60_is_the_next_minute(tmp_path):
    text = sp3(MINUTES).replace(" 7  0.00000000", " 6 60.00000000")
    assert_state(state_at(tmp_path, text, 420.0), circle(420.0), *CLOSE)


def test_a_satellite_is_chosen_by_its_identifier(tmp_path):
    text = sp3(MINUTES, radii_m=(7000e3, 7500e3))
    assert_state(state_at(tmp_path, text, 450.0, object="l02"), circle(450.0, 7500e3), *CLOSE)
    with refused("holds 2 objects", "L01, L02"):
        state_at(tmp_path, text, 450.0)


@pytest.mark.parametrize("mark", ["      0.000000", " 999999.999999"])
def test_zeros_or_nines_mark_a_position_that_is_absent(tmp_path, mark):
    text = re.sub(r"( 7  0.00000000\nPL01).{42}", r"\1" + 3 * mark, sp3(MINUTES))
    assert len(read_ephemeris(write(tmp_path, text))[1]) == 15
    assert_state(state_at(tmp_path, text, 420.0), circle(420.0), *CLOSE)


def test_no_state_is_given_where_a_manoeuvre_is_flagged(tmp_path):
    text = re.sub(r"( 7  0.00000000\nPL01.*)", r"\1" + 18 * " " + "M", sp3(MINUTES))
    with refused("outside the ephemeris", "00:06:00, 2020-03-01T00:07:00"):
        state_at(tmp_path, text, 390.0)


def test_a_file_that_was_cut_off_says_so(tmp_path):
    notes = case_with_file(tmp_path, sp3(MINUTES)[:-22]).notes
    assert "end at 2020-03-01T00:14:00 UTC, with no EOF line" in notes[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sp3(MINUTES, "GLO"), "line 3: the time system 'GLO'"),
        (sp3(MINUTES, frame="MOON"), "line 1: the frame 'MOON'"),
        (sp3(MINUTES).replace("*  2020  3  1  0  7  0.00000000\n", ""), "two positions at one epoch"),
        (sp3(MINUTES).replace("   7000.000000", 14 * " "), "line 6"),
    ],
    ids=["time", "frame", "epoch", "blank"],
)
def test_what_would_be_misread_is_refused(tmp_path, text, cause):
    with refused(cause):
        case_with_file(tmp_path, text)


@pytest.mark.parametrize(("lost", "velocity_mps"), [("$^", 3e-4), ("V.*\n", 1e-3)])
def test_ajisais_orbit_gives_what_orekit_reads_from_it(data_dir, tmp_path, lost, velocity_mps):
    """Orekit 13's SP3Parser, in GCRF. Between states 4 min apart its polynomial misses 0.2 mm/s of ripple."""
    text = re.sub(f"(?m)^{lost}", "", (data_dir / AJISAI).read_text())
    sample = read_catalogue(write(tmp_path, text)).find().sample(parse_epoch("2021-12-17T00:02"))
    orekit = [4320124.8608, 3419438.5344, -5615863.8356, -5641.4137274, 3858.2250053, -1981.321049]
    assert_state(sample.state, np.array(orekit), 0.05, velocity_mps)
