"""TLEs and OMMs, against the sgp4 package's own reader and astropy's frames."""

import numpy as np
import pytest
from sgp4.io import fix_checksum

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files import samples
from tests.files.samples import (
    FORMS,
    assert_state,
    case_with_file,
    case_with_target,
    element_file,
    refused,
    tle,
)

pytestmark = pytest.mark.filterwarnings("error")

CASE_JD = 2_458_909.5
# The same SGP4 and the same rotation differ only by rounding, and by how astropy takes a frame's rate.
SAME = 0.01, 1e-4


@pytest.fixture(scope="module")
def expected():
    return samples.astropy_gcrf(samples.sgp4_teme(tle(), CASE_JD, 0.0)[1], "TEME", "2020-03-01")


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_five_forms_agree_with_sgp4_and_astropy(tmp_path, form, expected):
    case = case_with_file(tmp_path, element_file(form))
    assert_state(case.problem.target.state, expected, *SAME)
    assert (case.target.name, case.target.object_id) == ("KESTREL (DEMO)", "2019-042C")
    assert "(4321)" in case.notes[0]
    assert "age is -0.25 d" in case.notes[0]


@pytest.mark.parametrize("lines", [tle(), ["0 KESTREL", *tle()], "\n".join(tle()) + "\n"])
def test_a_tle_written_in_the_case(lines, expected):
    case = case_with_target({"type": "tle", "lines": lines})
    assert_state(case.problem.target.state, expected, *SAME)
    assert case.document["target"]["orbit"]["source"]["lines"] == tle()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: "\n\n" + text.replace("\n", "  \n\n"),
        lambda text: "Our objects, March 2020\n" + text,
    ],
    ids=["windows", "utf-16", "blanks", "title"],
)
def test_files_as_people_save_them(tmp_path, form, save, expected):
    assert_state(case_with_file(tmp_path, save(element_file(form))).problem.target.state, expected, *SAME)


def test_a_csv_from_a_spreadsheet(tmp_path, expected):
    text = element_file("csv").replace(",", ";").replace(".", ",").replace("T06", " 06")
    assert_state(case_with_file(tmp_path, text).problem.target.state, expected, *SAME)


@pytest.mark.parametrize("epoch", ["2020-03-01 06:00:00", "01.03.2020 06:00", "00:00.0", "43891.25"])
def test_an_epoch_that_a_spreadsheet_cut_is_refused(tmp_path, epoch):
    with refused("line 2: EPOCH", "spreadsheet"):
        case_with_file(tmp_path, element_file("csv", EPOCH=epoch))


@pytest.mark.parametrize(
    ("field", "bstar"),
    [("-11606-4", -1.1606e-5), (" 00000+0", 0.0), (" 12345+1", 1.2345), ("87000-10", 8.7e-11)],
)
def test_the_drag_terms_implied_point(tmp_path, field, bstar):
    assert read_catalogue(samples.write(tmp_path, "\n".join(tle(bstar=field)))).find().bstar == bstar


def test_old_elements_are_called_stale():
    orbit = {"type": "tle", "lines": tle()}
    assert len(case_with_target(orbit, overrides={"epoch": "2020-03-08"}).notes) == 1
    for epoch in ("2020-03-09", "2020-02-20"):
        assert "stale" in case_with_target(orbit, overrides={"epoch": epoch}).notes[1]


def test_an_object_is_refused_at_all_times_after_its_decay_even_where_sgp4_sees_no_error(tmp_path):
    lines = tle(bstar=" 20000-2", motion="15.90000000")
    catalogue = read_catalogue(samples.write(tmp_path, "\n".join(lines)))
    days = np.arange(0.0, 400.0, 0.5)
    flights = [samples.sgp4_teme(lines, CASE_JD, day) for day in days]
    codes = np.array([code for code, _ in flights])
    decay = np.argmax(codes > 0)
    # SGP4 raises the object again, and for a while to a height that looks right.
    assert any(code == 0 and 6500e3 < np.linalg.norm(state[:3]) < 7000e3 for code, state in flights[decay:])
    rejected = np.array(
        [len(catalogue.states_at(parse_epoch("2020-03-01") + 86_400 * day).rejected) for day in days]
    )
    assert rejected[decay:].all()
    assert not rejected[: decay // 2].any()
    with refused("target.orbit.lines", "decayed"):
        case_with_target({"type": "tle", "lines": lines}, overrides={"epoch": "2021-03-01"})


@pytest.mark.parametrize(
    ("index", "old", "new", "cause"),
    [
        (0, "061.25", "061.26", "checksum"),
        (1, "  97.4321", " 97.4321", "68 characters, not 69"),
        (1, " 97.4321", "97.4321 ", "out of its columns"),
        (1, "2 04321", "2 04312", "of object 04312"),
        (1, " 97.4321", "197.4320", "INCLINATION"),
    ],
)
def test_a_damaged_line_is_shown_under_the_layout(tmp_path, index, old, new, cause):
    lines = tle()
    lines[index] = lines[index].replace(old, new)
    shown = f"NNNNN\n    {lines[index]}"
    with refused(f"input.txt, line {index + 2}", cause, shown):
        case_with_file(tmp_path, "\n".join(["NAME", *lines]))
    with refused(f"target.orbit.lines.{index}", cause, shown):
        case_with_target({"type": "tle", "lines": lines})


@pytest.mark.parametrize("kept", [[0], [1], [1, 0], [0, 0, 1], [0, 1, 1]])
def test_a_missing_line_is_refused(tmp_path, kept):
    with refused("damaged"):
        case_with_file(tmp_path, "\n".join(tle()[index] for index in kept))


@pytest.mark.parametrize("form", FORMS[1:])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("MEAN_ELEMENT_THEORY", "DSST"),
        ("CENTER_NAME", "MOON"),
        ("REF_FRAME", "EME2000"),
        ("TIME_SYSTEM", "TAI"),
        ("EPHEMERIS_TYPE", "4"),
        ("ECCENTRICITY", "1.2"),
        ("MEAN_MOTION", "NaN"),
        ("BSTAR", ""),
        ("NORAD_CAT_ID", "1E+08"),
    ],
)
def test_an_omm_that_sgp4_cannot_use_is_refused_by_keyword(tmp_path, form, key, value):
    with refused("input.txt, line", f"{key} of KESTREL"):
        case_with_file(tmp_path, element_file(form, **{key: value}))


@pytest.mark.parametrize("form", FORMS)
def test_celestraks_five_forms_agree_with_sgp4_and_astropy(data_dir, form):
    lines = (data_dir / "omm/stations-2020.tle").read_text().splitlines()
    pairs = {
        str(int(first[2:7])): (first, second) for first, second in zip(lines[1::3], lines[2::3], strict=True)
    }
    catalogue = read_catalogue(data_dir / f"omm/stations-2020.{form}")
    entries, states, rejected = catalogue.states_at(parse_epoch("2020-12-16"))
    flights = {number: samples.sgp4_teme(pair, 2_459_199.5, 0.0) for number, pair in pairs.items()}
    assert {entry.number for entry, _ in rejected} == {number for number in pairs if flights[number][0]}
    teme = np.array([flights[entry.number][1] for entry in entries]).T
    assert len(entries) > 70
    assert_state(states, samples.astropy_gcrf(teme, "TEME", "2020-12-16"), *SAME)


def test_a_deep_space_omm_agrees_with_sgp4s_reader(tmp_path):
    lines = tle(motion=" 2.00563421")
    state = case_with_file(tmp_path, element_file("kvn", MEAN_MOTION="2.00563421")).problem.target.state
    assert_state(
        state, samples.astropy_gcrf(samples.sgp4_teme(lines, CASE_JD, 0.0)[1], "TEME", "2020-03-01"), *SAME
    )


@pytest.mark.parametrize("code", "12356")
def test_an_ephemeris_type_other_than_0_is_refused_in_every_form(tmp_path, code):
    """Type 2 holds Brouwer's mean motion, which taken for type 0 puts Envisat 391 km out after a day."""
    first, second = samples.tle()
    texts = [fix_checksum(first[:62] + code + first[63:]) + "\n" + second]
    for text in texts + [samples.element_file(form, EPHEMERIS_TYPE=code) for form in samples.FORMS[1:]]:
        with samples.refused(f"ephemeris type {code}"):
            samples.case_with_file(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        samples.element_file("kvn", MEAN_MOTION="15.21234567 [rev/d]", MEAN_ELEMENT_THEORY="TLE"),
        samples.element_file("kvn") + "USER_DEFINED_NOTE = a\nUSER_DEFINED_NOTE = b\n",
        samples.element_file("csv", REV_AT_EPOCH='"26,008"', EPHEMERIS_TYPE="0.0"),
        samples.element_file("csv", REV_AT_EPOCH="26.008").replace(",", ";"),
        samples.element_file("csv").replace("MEAN_MOTION", "Mean Motion"),
        samples.element_file("csv") + "#" + samples.element_file("csv", MEAN_MOTION="14").split("\n")[1],
        samples.element_file("tle").replace("-4", "–4"),
    ],
    ids=["rev/d", "user-defined", "thousands", "semicolons", "words", "commented", "dash"],
)
def test_forms_that_change_no_element(tmp_path, text):
    state, usual = (
        samples.case_with_file(tmp_path, each).problem.target.state
        for each in (text, samples.element_file("csv"))
    )
    samples.assert_state(state, usual, 1e-6, 1e-9)  # one epoch, as a fraction of a day and as a time


def test_an_omm_as_orekit_writes_it(data_dir):
    written, source = (
        read_catalogue(data_dir / "ccsds" / name).find()
        for name in ("OMM-written-by-Orekit.kvn", "OMMExample4.txt")
    )
    assert written[3:-1] == pytest.approx(source[3:-1], rel=1e-15)
