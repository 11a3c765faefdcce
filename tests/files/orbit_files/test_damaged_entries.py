"""A damaged entry costs its own object, and no other."""

import json

import numpy as np
import pytest

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.orbit_files.formats import MAX_DAMAGED
from rdvopt.files.plain.epochs import parse_epoch
from tests.files import samples
from tests.files.samples import case_with_file, element_file, refused, tle, write

FIRST, SECOND = tle("00002")
DAMAGE = {
    "checksum": [FIRST.replace("061.25", "061.26"), SECOND],
    "number in line 1": [FIRST.replace("00002", "00007"), SECOND],
    "number in line 2": [FIRST, SECOND.replace("00002", "00007")],
    "no line 1": [SECOND],
    "no line 2": [FIRST],
    "line 2 cut": [FIRST, SECOND[:40]],
    "line 2 cut to a stub": [FIRST, SECOND[:10]],
    "lines swapped": [SECOND, FIRST],
    "lines joined": [FIRST + SECOND],
}


def three(middle):
    return "\n".join(["ONE", *tle("00001"), "TWO", *middle, "THREE", *tle("00003", motion="14.00000000")])


@pytest.mark.parametrize("kind", DAMAGE)
def test_the_neighbours_of_a_damaged_tle_keep_their_names_and_lines(tmp_path, kind):
    catalogue = read_catalogue(write(tmp_path, three(DAMAGE[kind])))
    assert catalogue.find("one").lines == tuple(tle("00001"))
    assert catalogue.find("three").lines == tuple(tle("00003", motion="14.00000000"))
    for wanted in ("two", 2):
        with refused("input.txt, line", "damaged", "The layout"):
            catalogue.find(wanted)
    entries, _, rejected = catalogue.states_at(parse_epoch("2020-03-01"))
    assert [entry.name for entry in entries] == ["ONE", "THREE"]
    assert {entry.number for entry, _ in rejected} == {"2"}


def test_a_case_says_what_was_passed_over(tmp_path):
    case = case_with_file(tmp_path, three(DAMAGE["checksum"]), object=3)
    sound = case_with_file(tmp_path, three([FIRST, SECOND]), object=3)
    assert np.array_equal(case.problem.target.state, sound.problem.target.state)
    assert "Passed over 1 " in case.notes[-1] and "input.txt, line 5" in case.notes[-1]


@pytest.mark.parametrize("wanted", [None, 2, "two"])
def test_an_older_set_does_not_stand_in_for_a_damaged_one(tmp_path, wanted):
    text = "\n".join(["TWO", *tle("00002", day="031.00000000"), *DAMAGE["checksum"]])
    catalogue = read_catalogue(write(tmp_path, text))
    with refused("line 4", "checksum"):
        catalogue.find(wanted)
    assert not catalogue.states_at(parse_epoch("2020-03-01")).entries


def test_damage_does_not_make_an_ambiguous_name_clear(tmp_path):
    with refused("line 5", "checksum"):
        case_with_file(tmp_path, three(DAMAGE["checksum"]).replace("ONE", "TWO"), object="two")


def test_an_object_that_is_not_found_may_be_the_damaged_one(tmp_path):
    with refused("'9' is not in", "could not be read", "line 5"):
        case_with_file(tmp_path, three(DAMAGE["checksum"]), object=9)


@pytest.mark.parametrize("change", [{"BSTAR": ""}, {"EPHEMERIS_TYPE": "4"}, {"EPOCH": "soon"}])
@pytest.mark.parametrize("form", samples.FORMS[1:])
def test_an_omm_that_cannot_be_used_leaves_the_others(tmp_path, form, change):
    change = change | {"OBJECT_NAME": "BAD", "NORAD_CAT_ID": "2"}
    bad, good = element_file(form, **change), element_file(form)
    text = {
        "csv": bad + good,
        "kvn": bad + good,
        "json": json.dumps([samples.OMM | change, samples.OMM]),
        "xml": "<ndm>" + bad.partition("\n")[2] + good.partition("\n")[2] + "</ndm>",
    }[form]
    assert case_with_file(tmp_path, text, object=4321).target.name == "KESTREL (DEMO)"
    with refused(f"{next(iter(change))} of BAD"):
        case_with_file(tmp_path, text, object=2)


def test_much_damage_refuses_the_file_at_its_first(tmp_path):
    with refused("line 5", "checksum"):
        read_catalogue(write(tmp_path, three(DAMAGE["checksum"] * (MAX_DAMAGED + 1))))
