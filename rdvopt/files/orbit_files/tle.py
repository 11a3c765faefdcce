"""Two-line element sets, with or without a name line, checked column by column."""

import re
from collections.abc import Iterator
from datetime import date

from rdvopt.errors import InputError
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.element_set import ElementSet, catalogue_number
from rdvopt.files.plain.epochs import mjd_of
from rdvopt.files.plain.quantities import TYPOGRAPHY
from rdvopt.files.plain.text import error_at, one_line

_LAYOUTS = (
    "1 NNNNNC NNNNNAAA NNNNN.NNNNNNNN +.NNNNNNNN +NNNNN-N +NNNNN-N N NNNNN",
    "2 NNNNN NNN.NNNN NNN.NNNN NNNNNNN NNN.NNNN NNN.NNNN NN.NNNNNNNNNNNNNN",
)
_NUMBER = r"([A-HJ-NP-Z]\d{4}|\d{5}| \d{4}| {2}\d{3}| {3}\d\d| {4}\d)"
# A mantissa after an implied point, and a power of ten. A two-digit power takes the sign's column.
_POWER = r"[-+ 0]\d{5}[-+ 0]\d|\d{5}-\d\d| {8}"
_THREE_DIGITS = r"(?:\d{3}| \d\d| {2}\d)"
_ANGLE = rf"({_THREE_DIGITS}\.\d{{4}})"
_PATTERNS = (
    re.compile(
        rf"1 {_NUMBER}[A-Z ] ([ -~]{{8}}) (\d\d)({_THREE_DIGITS})(\.\d{{8}}) [-+ 0]\.\d{{8}} "
        rf"(?:{_POWER}) ({_POWER}) ([\d ]) [\d ]{{4}}\d",
        re.ASCII,
    ),
    re.compile(
        rf"2 {_NUMBER} {_ANGLE} {_ANGLE} ([\d ]{{7}}) {_ANGLE} {_ANGLE} ([\d ]\d\.\d{{8}})[\d ]{{5}}\d",
        re.ASCII,
    ),
)
# In the checksum a digit counts as itself, a minus sign as one, and all else as nothing.
_WORTH = bytes(code - 48 if 48 <= code <= 57 else code == ord("-") for code in range(256))
# Enough of either line to know it by, even when it is damaged.
ELEMENT_LINE = re.compile(r"^\W{0,20}(?:1\s.{0,30}\d{5}\.\d{6}|2\s+\w{1,9}\s+\d{1,3}[.,]\d{4}\s)", re.M)
_OTHER_THEORIES = {"2": "have Brouwer's mean motion", "4": "are of SGP4-XP", "6": "are osculating"}


def theory_problem(ephemeris_type: str) -> str | None:
    """Why elements of an ephemeris type cannot be used. Type 0 is that of the public catalogues.

    Type 2 is not converted, since some programs write it over the mean motion of type 0.
    """
    if not ephemeris_type.strip(" 0."):
        return None
    code = one_line(ephemeris_type, 20).removesuffix(".0")
    what = _OTHER_THEORIES.get(code, "are of another theory")
    return f"elements of ephemeris type {code} {what}, and SGP4 would misread them; get a set of type 0"


def parse_tles(text: str, label: str) -> Iterator[ElementSet | Damaged]:
    """Every set of a catalogue. The line before a set is its name; other lines of words are passed over."""
    name: str | None = None
    held: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        of_elements = _is_element_line(line)
        if held and (not of_elements or line.startswith("1 ")):  # the next object starts here
            yield _entry(held, name, label)
            name, held = None, []
        if not of_elements:
            name = line
            continue
        held.append((number, line))
        if len(held) == 2 or line.startswith("2 "):
            yield _entry(held, name, label)
            name, held = None, []
    if held:
        yield _entry(held, name, label)


def _entry(held: list[tuple[int, str]], name: str | None, label: str) -> ElementSet | Damaged:
    """``held`` is one line or two, each with its place in the file."""
    first = held[0][1]
    try:
        if len(held) == 2:
            return element_set(first, held[1][1], name)
        _fields(0, first)
        raise _damaged(0, first, "its second line is missing or cut short")
    except InputError as error:
        problem = str(error_at(label, held[int(error.key or 0)][0], error))
        # The line that is not at fault is the better witness of whose set this is.
        witness = held[0 if error.key == "1" else -1][1]
    return Damaged(catalogue_number(witness[2:7]), _name(name), _designator(first[9:17]), problem)


def _is_element_line(line: str) -> bool:
    """Names have at most 24 characters and titles few digits, so anything else is a line to check."""
    return len(line) > 24 and (line[:2] in ("1 ", "2 ") or sum(map(str.isdigit, line[:200])) > 30)


def _damaged(index: int, line: str, cause: str) -> InputError:
    shown_line = "".join(char if char.isprintable() else "?" for char in line[:100])
    return InputError(
        f"line {index + 1} of the TLE is damaged: {cause}. The layout, and the line:\n"
        f"    {_LAYOUTS[index]}\n    {shown_line}",
        str(index),
    )


def _fields(index: int, line: str) -> tuple[str, ...]:
    match = _PATTERNS[index].fullmatch(line)
    if match is None:
        if not line.startswith(str(index + 1)):
            raise _damaged(index, line, f"it does not begin with {index + 1}; is a line missing?")
        cause = (
            "a field is out of its columns" if len(line) == 69 else f"it has {len(line)} characters, not 69"
        )
        raise _damaged(index, line, cause)
    checksum = sum(line[:68].encode().translate(_WORTH)) % 10
    if checksum != int(line[68]):
        raise _damaged(index, line, f"its checksum is {line[68]}, but its digits give {checksum}")
    return match.groups()


def _year(two_digits: str) -> int:
    """1957 to 2056, as the format has it."""
    return int(two_digits) + (1900 if two_digits >= "57" else 2000)


def _name(line: str | None) -> str | None:
    return one_line((line or "").removeprefix("0 ")) or None


def _designator(field: str) -> str | None:
    launch = field.strip()
    if not (launch.isascii() and launch[:5].isdigit()):
        return None
    return f"{_year(launch[:2])}-{launch[2:].replace(' ', '')}"


def _power_number(text: str) -> float:
    if text.isspace():
        return 0.0
    if text[5] == "-":
        return float(f".{text[:5]}e{text[5:]}")
    return float(f"{text[0]}.{text[1:6]}e{text[6:].strip()}")


def element_set(first: str, second: str, name: str | None = None) -> ElementSet:
    """An error's key is the index of the line at fault."""
    if not (first + second).isascii():
        first, second = first.translate(TYPOGRAPHY), second.translate(TYPOGRAPHY)
    number, designator, year, day, fraction, bstar, theory = _fields(0, first)
    number_again, inc, raan, ecc, argp, anomaly, motion = _fields(1, second)
    if number != number_again and catalogue_number(number) != catalogue_number(number_again):
        raise _damaged(1, second, f"it is of object {number_again.strip()}, and line 1 of {number.strip()}")
    if problem := theory_problem(theory):
        raise InputError(problem, "0")
    if not 0 <= int(day) <= 366:
        raise _damaged(0, first, f"a year has no day {day}")
    elements = ElementSet(
        catalogue_number(number),
        _name(name),
        _designator(designator),
        mjd_of(date(_year(year), 1, 1)) + int(day) - 1,
        float(fraction),
        float(motion),
        float("." + ecc.replace(" ", "0")),
        float(inc),
        float(raan),
        float(argp),
        float(anomaly),
        _power_number(bstar),
        (first, second),
    )
    if fault := elements.fault():
        raise _damaged(1, second, " ".join(fault))
    return elements
