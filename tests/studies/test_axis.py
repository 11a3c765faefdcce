import numpy as np
import pytest
from astropy import units

from rdvopt import InputError
from rdvopt.studies.axis import read_axis


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("0.1 deg:0.3 deg:0.1 deg", ["0.1 deg", "0.2 deg", "0.3 deg"]),
        ("−0.5°:0.5°:0.5°", ["-0.5 °", "0 °", "0.5 °"]),
        ("1d:48h:720min", ["1 d", "1.5 d", "2 d"]),
        ("7 d : 3 d : -2 d", ["7 d", "5 d", "3 d"]),
        ("0:10:4", ["0", "4", "8", "10"]),
        ("3 d:3 d:1 d", ["3 d"]),
        ("1e-5:3e-5:1e-5", ["1e-05", "2e-05", "3e-05"]),
        ("2026 km:2027 km:1000 m", ["2026 km", "2027 km"]),
        ("2026-03-01:2026-03-02:1 d", ["2026-03-01T00:00:00", "2026-03-02T00:00:00"]),
        ("2026-03-01T23:30:10:2026-03-02T00:30:10:1 h", ["2026-03-01T23:30:10", "2026-03-02T00:30:10"]),
        ("2026-03-01T12:00, 2026-03-05T12:00", ["2026-03-01T12:00", "2026-03-05T12:00"]),
        ("j2, {degree: 4, order: 4}", ["j2", "{degree: 4, order: 4}"]),
    ],
)
def test_values(text, settings):
    assert list(read_axis("key", text).settings) == settings


@pytest.mark.parametrize(("text", "count"), [("170.1 deg:172.6 deg:0.1 deg", 26), ("0 d:1 d:20 min", 73)])
def test_rounding_neither_drops_nor_repeats_the_last_value(text, count):
    cells = read_axis("key", text).cells
    assert len(cells) == count and cells[-1] == float(text.split(":")[1].split()[0])


def test_a_list_is_shown_in_its_first_unit():
    axis = read_axis("duration", ["1 d", 36 * units.h])
    assert (axis.cells, axis.unit) == ((1, 1.5), "d")
    assert read_axis("chaser.cd", np.array([2.0, 2.5])).cells == (2, 2.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 d:2 d", "not a range"),
        ("3 d", "not a range"),
        ("", "not a range"),
        ("1 d:2 d:0 d", "zero"),
        ("2 d:1 d:1 d", "leads away"),
        ("1:5:1 d", "each its unit"),
        ("1 d:2 km:1 d", "cannot be given"),
        ("1,5 d:3 d:0,5 d", "decimal point"),
        ("1 d:nan d:1 d", "finite"),
        ("1 d:900 d:1e-300 s", "limit"),
        ("2026-03-01:2026-03-02:1", "each its unit"),
        ("2026-03-01:2026-02-30:1 d", "not an epoch"),
    ],
)
def test_bad_ranges(text, words):
    with pytest.raises(InputError, match=f"^key: .*{words}"):
        read_axis("key", text)


@pytest.mark.parametrize(
    "text", ["27 Apr 2026 06:00:28 Apr 2026 06:00:00.000:12 h", "MJD 61157.25:JD 2461158.75:12 h"]
)
def test_a_range_of_epochs_as_other_programs_print_them(text):
    expected = ("2026-04-27T06:00:00", "2026-04-27T18:00:00", "2026-04-28T06:00:00")
    assert read_axis("epoch", text).settings == expected
