import erfa
import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import (
    assert_state,
    astropy_gcrf,
    case_with_file,
    circle,
    iso,
    refused,
    starlink,
    write,
)

NAME = "MEME_57632_STARLINK-30309_0610000_Operational_1267056018_UNCLASSIFIED.txt"


def test_states_are_in_eme2000_and_the_object_is_in_the_files_name(tmp_path):
    ephemeris = read_catalogue(write(tmp_path, starlink(range(10)), NAME)).find(57632)
    assert (ephemeris.name, ephemeris.cut_off) == ("STARLINK-30309", None)
    expected = (circle(270.0).reshape(2, 3) @ erfa.bp06(erfa.DJ00, 0.0)[0]).ravel()
    assert_state(ephemeris.sample(parse_epoch(iso(270))).state, expected, 0.01, 1e-5)  # the bias is 0.7 m


@pytest.mark.parametrize(
    ("name", "number", "craft"),
    [
        ("TEME_25544_ISS_ZARYA_1170000_oper__unclassified.txt", "25544", "ISS_ZARYA"),
        ("teme_5_vanguard_1170000_oper.txt", "5", "vanguard"),
        ("Copy of TEME_A0001_X_1170000.txt", "100001", "X"),
        ("Teme-export.txt", None, "Teme-export"),
    ],
)
def test_the_leading_word_gives_the_frame(tmp_path, name, number, craft):
    catalogue = read_catalogue(write(tmp_path, starlink(range(3)), name))
    ephemeris = catalogue.find()
    assert (ephemeris.number, ephemeris.name) == (number, craft)
    # astropy leaves out the celestial pole's offsets, which are 1 cm.
    assert_state(ephemeris.gcrf_table()[1][:, 0], astropy_gcrf(circle(0.0), "TEME", iso(0)), 0.05, 1e-3)
    assert not any("taken to be" in note for note in catalogue.notes)


def test_a_frame_that_is_assumed_gets_a_note(tmp_path):
    assert "taken to be in EME2000" in read_catalogue(write(tmp_path, starlink(range(3)))).notes[0]


def test_another_frame_in_the_files_name_is_not_passed_over(tmp_path):
    with refused("'MOD'"):
        read_catalogue(write(tmp_path, starlink(range(3)), NAME.replace("MEME", "MOD")))


def test_a_file_that_was_cut_off_says_so(tmp_path):
    text = "".join(starlink(range(10)).splitlines(True)[:25])[:-4]
    assert (
        "end at 2020-03-01T00:04:00 UTC, before its ephemeris_stop"
        in case_with_file(tmp_path, text).notes[-1]
    )


def test_a_real_file_gives_what_brahe_reads_from_it(data_dir):
    """brahe 1.8's ITC reader and its EME2000 to GCRF, rounded to 0.1 mm."""
    catalogue = read_catalogue(data_dir / "other_formats/starlink-meme.txt")
    brahe = [3168439.2123, -5864294.0471, -1630372.4564, 5621.4587267, 1688.4037146, 4865.7320935]
    assert_state(
        catalogue.find().sample(parse_epoch("2025-10-10T19:32:42")).state, np.array(brahe), 1e-4, 1e-7
    )
