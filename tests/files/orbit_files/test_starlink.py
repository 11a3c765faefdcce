import erfa
import numpy as np

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import assert_state, case_with_file, circle, iso, refused, starlink, write

NAME = "MEME_57632_STARLINK-30309_0610000_Operational_1267056018_UNCLASSIFIED.txt"


def test_states_are_in_eme2000_and_the_object_is_in_the_files_name(tmp_path):
    ephemeris = read_catalogue(write(tmp_path, starlink(range(10)), NAME)).find(57632)
    assert (ephemeris.name, ephemeris.cut_off) == ("STARLINK-30309", None)
    expected = (circle(270.0).reshape(2, 3) @ erfa.bp06(erfa.DJ00, 0.0)[0]).ravel()
    assert_state(ephemeris.sample(parse_epoch(iso(270))).state, expected, 0.01, 1e-5)  # the bias is 0.7 m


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
    assert catalogue.notes == ()
