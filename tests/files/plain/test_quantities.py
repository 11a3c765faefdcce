import math

import pytest
from astropy import units

from rdvopt.files.plain.quantities import parse_number, parse_quantity, split_quantity
from tests.files.samples import refused

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("3 days", "s", 259_200.0),
        ("24.88d", "s", 24.88 * 86_400.0),
        ("2 Hours", "s", 7200.0),
        ("51.6°", "rad", math.radians(51.6)),
        ("−10 degrees", "rad", math.radians(-10.0)),
        ("7e3 KM", "m", 7e6),
        ("017 m", "m", 17.0),
        (".5 km / s", "m/s", 500.0),
        ("0.01 m²/kg", "m2/kg", 0.01),
        ("0.01 m^2/kg", "m2/kg", 0.01),
    ],
)
def test_quantities_as_people_type_them(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("typed", "unit"),
    [
        *[(typed, "m") for typed in ("m", "km", "mm", "Mm", "cm", "R_earth")],
        *[(typed, "s") for typed in ("s", "min", "h", "hr", "d", "week", "ms", "yr")],
        *[(typed, "rad") for typed in ("rad", "deg", "arcmin")],
        *[(typed, "m/s") for typed in ("m/s", "km/s", "km s-1", "mm/s", "km/h")],
        *[("kg", "kg"), ("t", "kg"), ("m2", "m2"), ("m2/kg", "m2/kg"), ("cm2/g", "m2/kg")],
    ],
)
def test_units_mean_what_they_mean_to_astropy(typed, unit):
    assert parse_quantity(f"2.5 {typed}", unit) == pytest.approx(
        (2.5 * units.Unit(typed)).to_value(unit), rel=1e-15
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (7000, "has no unit"),
        ("7000", "has no unit"),
        ("7000 kg", "is not a length"),
        ("7000 kilomters", "is not a length"),
        ("7 163 km", "no separator between thousands"),
        ("7163,5 km", "decimal point"),
        ("1 km 200 m", "one number"),
        ("2 dex(m)", "is not a length"),
        ("nan km", "finite"),
        ("1e999 km", "finite"),
        ("1e308 km", "is not a length"),
        (True, "is not a length"),
        (["7000 km"], "is not a length"),
    ],
)
def test_a_bad_length_is_refused_with_an_example(value, cause):
    with refused(cause, "'7000 km'"):
        parse_quantity(value, "m")


def test_metres_are_not_taken_for_minutes():
    with refused("is not a time"):
        parse_quantity("30 m", "s")


def test_plain_numbers():
    assert [parse_number(text) for text in ("017", "1e-5", "+.5", "5.", 3)] == [17.0, 1e-5, 0.5, 5.0, 3.0]
    assert split_quantity(" -1.5 deg") == (-1.5, "deg")
    for value in (".nan", "inf", math.nan, "0x10", "1_0", "1,5", True, None):
        with refused("not a finite number"):
            parse_number(value)


@pytest.mark.parametrize(("text", "unit"), [("100 nm", "m"), ("100 NM", "m"), ("4 nm/h", "m/s")])
def test_nautical_miles_are_not_taken_for_nanometres(text, unit):
    with refused("nmi"):
        parse_quantity(text, unit)
    assert parse_quantity("100 nmi", "m") == pytest.approx(185_200.0, rel=1e-15)  # 1852 m by definition
