"""Numbers, and numbers with units, as people type them."""

import math
import re
import warnings

from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown

NUMBER_PATTERN = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(NUMBER_PATTERN)
_QUANTITY = re.compile(rf"({NUMBER_PATTERN})\s*(.*)", re.S)
# What word processors and web pages make of a minus sign and of a degree sign, and East Asian keyboards of ASCII.
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
TYPOGRAPHY = str.maketrans(_FULL_WIDTH | dict.fromkeys("−–—‐‑‒﹣", "-") | dict.fromkeys("º˚", "°"))
_LONGEST = 100

# For each SI unit: what it measures, and an example.
KINDS = {
    "m": ("a length", "7000 km"),
    "s": ("a time", "3 d"),
    "rad": ("an angle", "51.6 deg"),
    "m/s": ("a speed", "40 m/s"),
    "kg": ("a mass", "500 kg"),
    "N": ("a force", "88 N"),
    "m2": ("an area", "4 m2"),
    "m2/kg": ("an area over a mass", "0.01 m2/kg"),
}
# The everyday units, in any letter case. They need no import of astropy, which lacks the words among them.
_EVERYDAY = {
    spelling: (si_unit, factor)
    for spellings, si_unit, factor in (
        ("m meter meters metre metres", "m", 1.0),
        ("km kilometer kilometers kilometre kilometres", "m", 1e3),
        ("cm", "m", 1e-2),
        ("s sec secs second seconds", "s", 1.0),
        ("min mins minute minutes", "s", 60.0),
        ("h hr hrs hour hours", "s", 3600.0),
        ("d day days", "s", 86_400.0),
        ("week weeks", "s", 604_800.0),
        ("rad radian radians", "rad", 1.0),
        ("deg ° degs degree degrees", "rad", math.pi / 180.0),
        ("m/s m/sec", "m/s", 1.0),
        ("km/s km/sec", "m/s", 1e3),
        ("cm/s", "m/s", 1e-2),
        ("n newton newtons", "N", 1.0),
        ("cm/s cm/sec", "m/s", 1e-2),
        ("kg", "kg", 1.0),
        ("m2 m^2 m**2 m²", "m2", 1.0),
        ("m2/kg m^2/kg m**2/kg m²/kg", "m2/kg", 1.0),
    )
    for spelling in spellings.split()
}
# These keep their letter case: Mm is a megametre.
_MILLI = {"mm": ("m", 1e-3), "mm/s": ("m/s", 1e-3)}


def names_unit(word: str) -> bool:
    """Whether a word is one of the everyday units."""
    return word.lower() in _EVERYDAY or word in _MILLI


def parse_number(value: object) -> float:
    """A finite number from text or from a Python number. ``017`` is 17, and ``1e-5`` is a number."""
    text = str(value).translate(TYPOGRAPHY).strip()
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    raise InputError(f"{shown(value)} is not a finite number{_comma_advice(text)}")


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit as typed: ``"3 days"`` gives ``(3.0, "days")``. The unit may be empty."""
    match = _QUANTITY.fullmatch(text.translate(TYPOGRAPHY).strip()) if len(text) <= _LONGEST else None
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f"{shown(text)} does not begin with a finite number")
    return float(match[1]), match[2]


def parse_quantity(value: object, unit: str) -> float:
    """Text such as ``"24.88 d"`` as a number of ``unit``, which is one of the SI units in ``KINDS``."""
    kind, example = KINDS[unit]
    wanted = f"give {kind} as one number and its unit, such as '{example}'"
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{shown(value)} is not {kind}; {wanted}")
    try:
        number, typed = split_quantity(str(value))
    except InputError as error:
        raise InputError(f"{error}; {wanted}") from None
    if not typed:
        raise InputError(f"{shown(value)} has no unit; {wanted}")
    if re.match(r"nm\b", typed, re.IGNORECASE):  # "100 nm" would be a floor of no height at all
        raise InputError(f"{shown(value)} is in nanometres; write nautical miles as nmi, or else use m")
    factor = _factor(typed, unit)
    if factor is None or not math.isfinite(number * factor):
        raise InputError(f"{shown(value)} is not {kind}{_comma_advice(str(value))}; {wanted}")
    return number * factor


def _comma_advice(text: str) -> str:
    grouped = re.search(r"\d[,'’_\s]\d", text)
    return " (write a decimal point, and no separator between thousands)" if grouped else ""


def _factor(typed: str, unit: str) -> float | None:
    """How many of ``unit`` make one of ``typed``; None if it is no unit of that kind."""
    spelling = re.sub(r"\s*/\s*", "/", typed)
    everyday = _MILLI.get(spelling) or _EVERYDAY.get(spelling.lower())
    if everyday is not None:
        return everyday[1] if everyday[0] == unit else None
    # astropy takes a leading number as a scale, and would read "7 163 km" as 7 times 163 km.
    if not typed[0].isalpha():
        return None
    from astropy import units

    with warnings.catch_warnings(), units.imperial.enable():
        warnings.simplefilter("ignore")
        try:
            parsed = units.Unit(typed)
            return float(parsed.to(unit)) if isinstance(parsed, units.UnitBase) else None
        except (ValueError, TypeError, ArithmeticError):
            return None
