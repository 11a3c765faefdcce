"""Telling formats apart, choosing an object, and the states of a whole catalogue."""

import json

import numpy as np
import pytest

from rdvopt.files.orbit_files import formats
from rdvopt.files.orbit_files.catalogue import identity, read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files import samples
from tests.files.samples import case_with_file, element_file, refused, tle, write

OBJECTS = {
    "00005": "VANGUARD 1",
    "25544": "ISS (ZARYA)",
    "49044": "ISS (NAUKA)",
    "A0001": "DEB",
    "Z9999": "DEB",
}
TEXT = "".join("\n".join([name.ljust(24), *tle(number), ""]) for number, name in OBJECTS.items())


@pytest.fixture
def catalogue(tmp_path):
    return read_catalogue(write(tmp_path, TEXT, "objects.json"))  # the name says nothing of the format


@pytest.mark.parametrize(
    ("wanted", "number"),
    [
        (5, "5"),
        ("00005", "5"),
        ("vanguard  1", "5"),
        ("iss (zarya)", "25544"),
        ("Nauka", "49044"),
        ("a0001", "100001"),
        (339_999, "339999"),
    ],
)
def test_an_object_by_number_or_name(catalogue, wanted, number):
    assert catalogue.find(wanted).number == number


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ("ISS", "by number: ISS (ZARYA) (25544), ISS (NAUKA) (49044)"),
        ("deb", "DEB (100001), DEB (339999)"),
        ("vanguard", "the nearest are VANGUARD 1 (5)"),
        ("vangaurd 1", "the nearest are VANGUARD 1 (5)"),
        (6, "is not in"),
        (None, "holds 5 objects"),
    ],
)
def test_an_unclear_choice_lists_the_candidates(catalogue, wanted, cause):
    with refused("objects.json", cause):
        catalogue.find(wanted)


def test_leading_zeros_in_a_case_file_are_not_octal(tmp_path):
    case = case_with_file(
        tmp_path, TEXT + "\n".join(["R/B", *tle("00017")]), {"target.orbit.object": "00017"}
    )
    assert case.target.name == "R/B"


def test_a_nine_digit_number(tmp_path):
    large = case_with_file(tmp_path, element_file("json", NORAD_CAT_ID="799501621"), object=799_501_621)
    small = case_with_file(tmp_path, element_file("json"))
    assert np.array_equal(large.problem.target.state, small.problem.target.state)


def test_of_an_objects_history_the_nearest_set_is_used(tmp_path):
    text = "\n".join(line for day in (50, 60, 70) for line in tle(day=f"0{day}.00000000"))
    assert "age is 1.00 d" in case_with_file(tmp_path, text).notes[0]
    history = read_catalogue(write(tmp_path, text))
    assert history.find().epoch.iso(0) == "2020-03-10T00:00:00"
    assert history.states_at(parse_epoch("2020-02-20")).entries == history.entries[:1]


def test_two_objects_with_one_number_are_not_mixed_up(tmp_path):
    twins = read_catalogue(write(tmp_path, "\n".join(["ONE", *tle("99999"), "TWO", *tle("99999")])))
    with refused("choose one by name: ONE (99999), TWO (99999)"):
        twins.find(99_999)
    assert twins.find("one").name == "ONE"
    assert len(twins.states_at(parse_epoch("2020-03-01")).rejected) == 1


def test_a_rejected_object_is_named_and_the_rest_keep_their_columns(tmp_path):
    sets = [tle("00001"), tle("00002", " 50000-1", "16.20000000"), tle("00003", motion="14.00000000")]
    catalogue = read_catalogue(write(tmp_path, "\n".join(line for lines in sets for line in lines)))
    entries, states, ((lost, reason),) = catalogue.states_at(parse_epoch("2020-03-20"))
    assert ([entry.number for entry in entries], lost.number) == (["1", "3"], "2")
    assert "decayed" in reason
    radii_m = [np.linalg.norm(samples.sgp4_teme(lines, 2_458_928.5, 0.0)[1][:3]) for lines in sets[::2]]
    assert np.linalg.norm(states[:3], axis=0) == pytest.approx(radii_m, abs=1e-3)  # a rotation keeps them


def test_state_messages_make_a_catalogue_too(tmp_path):
    ephemeris = samples.oem(samples.oem_segment(np.arange(0.0, 600.0, 60.0), OBJECT_ID="2019-044A"))
    catalogue = read_catalogue(write(tmp_path, samples.opm() + ephemeris))
    entries, states, _ = catalogue.states_at(parse_epoch("2020-03-01T00:00:01"))
    assert list(map(identity, entries)) == ["2019-043A", "2019-044A"]
    # In one second gravity bends the path by 4 m.
    assert np.linalg.norm(states[:3, 0] - samples.OPM_STATE[:3] - samples.OPM_STATE[3:]) < 5.0
    assert "outside the ephemeris" in catalogue.states_at(parse_epoch("2020-03-02")).rejected[0][1]


def test_xml_with_a_namespace(tmp_path):
    text = element_file("xml").replace("<omm>", '<omm xmlns="urn:ccsds:schema:ndmxml">')
    assert read_catalogue(write(tmp_path, text)).find().ecc == 0.0012345


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            element_file("xml").replace("<omm>", '<!DOCTYPE omm [<!ENTITY a "b">]>\n<omm>'),
            "line 2: a DOCTYPE",
        ),
        (element_file("xml").replace("KESTREL", "&a;"), "undefined entity"),
        (element_file("xml")[:-30], "the XML is damaged"),
        (element_file("json")[:-30], "the JSON is damaged"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "holds no orbit"),
        ("No GP data found", "begins with 'No GP data found'"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("CCSDS_CDM_VERS = 1.0\n", "'CDM'"),
        (element_file("kvn") + "BSTAR = 0\n", "'BSTAR' is repeated"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_catalogue_is_refused(tmp_path, text, cause):
    with refused("input.txt", cause):
        read_catalogue(write(tmp_path, text))


def test_too_many_objects_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_OBJECTS", 3)
    with refused("limit of 3 objects"):
        read_catalogue(write(tmp_path, json.dumps([samples.OMM] * 4)))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("tle/fengyun-1c-debris.tle", 1867),
        ("tle/cosmos-2251-debris.tle", 585),
        ("tle/visual.tle", 148),
        ("omm/iridium-33-debris-2026.json", 108),
        ("ccsds/OMMExample2.txt", 1),
        ("ccsds/OMMExample2.xml", 1),
    ],
)
def test_real_catalogues_are_read_whole(data_dir, name, count):
    assert len(read_catalogue(data_dir / name).entries) == count


@pytest.mark.parametrize("wanted", ["2019-042C", "19042c"])
def test_an_object_by_its_designator_in_either_form(tmp_path, wanted):
    text = element_file("kvn") + element_file("kvn", OBJECT_ID="2019-042D", NORAD_CAT_ID="4322")
    assert read_catalogue(write(tmp_path, text)).find(wanted).number == "4321"


@pytest.mark.parametrize("stated", ["1998-067-A", "1998-067A", "98067A", "1998 067 A"])
@pytest.mark.parametrize("wanted", ["1998-067A", "1998-067-a", "98067A", "1998-67A", "1998067A"])
def test_designators_match_however_they_are_hyphenated(tmp_path, stated, wanted):
    segments = (samples.oem_segment([0.0, 60.0], OBJECT_ID=each) for each in (stated, "1998-067AB"))
    assert read_catalogue(write(tmp_path, samples.oem(*segments))).find(wanted).object_id == stated


@pytest.mark.parametrize("wanted", [None, 99001, "EXAMPLESAT", "tba - to be assigned"])
def test_one_number_is_one_object_whatever_its_names(tmp_path, wanted):
    lines = ["0 TBA - TO BE ASSIGNED", *tle("99001", day="050.00000000"), "0 EXAMPLESAT", *tle("99001")]
    catalogue = read_catalogue(write(tmp_path, "\n".join(lines)))
    for day, entry in zip(("2020-02-20", "2020-03-02"), catalogue.entries, strict=True):
        assert catalogue.find(wanted, parse_epoch(day)) == entry
        assert catalogue.states_at(parse_epoch(day))[::2] == ((entry,), ())


def test_two_orbits_of_one_number_and_epoch_are_told_apart_by_name(tmp_path):
    lines = ["HIGH", *tle("99001", motion="14.00000000"), "LOW", *tle("99001")]
    catalogue = read_catalogue(write(tmp_path, "\n".join(lines)))
    assert catalogue.find("high").motion_rev_day == 14.0
    with refused("choose one by name: HIGH (99001), LOW (99001)"):
        catalogue.find(99001)


@pytest.mark.parametrize("wanted", [None, 25544, "ISS", "ISS [Segment 01]"])
def test_of_celestraks_supplemental_sets_the_nearest_is_used(data_dir, wanted):
    catalogue = read_catalogue(data_dir / "omm/iss-supplemental.csv")
    assert catalogue.find(wanted, parse_epoch("2026-07-15T07:00")).name == "ISS [Segment 08]"


@pytest.mark.parametrize(
    ("text", "name", "advice"),
    [
        ('<?xml version="1.0"?>\n<Earth_Explorer_File>\n</Earth_Explorer_File>', "(EOF)", "frame: ITRF"),
        ("H1 CPF 2 XYZ 2020 3 1 0 61 1 heron\nH9\n", "(CPF)", "SP3"),
    ],
    ids=["eof", "cpf"],
)
def test_a_format_that_is_not_read_is_named_with_what_to_do(tmp_path, text, name, advice):
    with refused(name, advice):
        read_catalogue(write(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "kind"),
    [("sentinel1a-resorb.EOF", "(EOF)"), ("jason3.cpf", "(CPF)")],
)
def test_real_files_of_those_formats_are_named(data_dir, name, kind):
    with refused(kind):
        read_catalogue(data_dir / "other_formats" / name)
