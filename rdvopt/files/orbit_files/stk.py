"""STK ephemeris files (.e), as STK, GMAT and FreeFlyer write them.

The format is described at https://help.agi.com/stk/Content/stk/importfiles-02.htm.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TypeVar

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.table import Rows, cut_off_note, ends_in_mid_line
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.text import blaming, error_at, one_line, shown, suggestion

VERSION_LINE = re.compile(r"^[ \t]*stk\.v\.\d", re.M | re.I)

# In each of these tables the first entry is the format's default.
_FRAMES = {
    "Fixed": "ITRF",
    "ICRF": "GCRF",
    "Inertial": "GCRF",
    "J2000": "EME2000",
    "TrueOfDate": "TOD",
    "TrueOfEpoch": "TOD",
    "TEMEOfDate": "TEME",
    "TEMEOfEpoch": "TEME",
}
_UNITS_M = {"Meters": 1.0, "Kilometers": 1e3, "Feet": 0.3048, "m": 1.0, "km": 1e3, "ft": 0.3048}
_ELAPSED_S = {"EpSec": 1.0, "EpMin": 60.0, "EpHr": 3600.0, "EpDay": 86400.0}
# The words that a time takes up, and the epoch that they make. The first ones count from the scenario's epoch.
_TIME_FORMATS = {
    **dict.fromkeys(_ELAPSED_S, (1, "")),
    **{name: (4, "{} " + name) for name in ("UTCG", "TAIG", "TDTG", "GPSG")},
    "ISO-YMD": (1, "{}"),
    "JDate": (1, "JD {}"),
    "ModJDate": (1, "MJD {}"),
}
_NUMBERS_A_ROW = {"EphemerisTimePos": 3, "EphemerisTimePosVel": 6, "EphemerisTimePosVelAcc": 9}
# Older files say in the table's keyword whether it is inertial or Earth-fixed.
_OLD_TABLE = re.compile(r"(?<=^ephemeris)ec[if](?=time)")
_KEYWORDS = (
    "ScenarioEpoch",
    "CentralBody",
    "CoordinateSystem",
    "CoordinateSystemEpoch",
    "DistanceUnit",
    "TimeFormat",
    "TimeScale",
    "NumberOfEphemerisPoints",
)
# These change no state. Any other keyword is refused: a mistyped one would leave its default in force.
_PASSED_OVER = re.compile(
    r"interpolation|covariance|numberof|stateerror|trending|messagelevel|blockingfactor|computevelocity|smoothdata"
)

_Line = tuple[int, list[str]]
_Meaning = TypeVar("_Meaning")


@dataclass
class _Parts:
    """A file's lines, sorted: keywords by their lower-case names, and the times and rows as words."""

    label: str
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)
    boundaries: list[_Line] = field(default_factory=list)
    rows: list[_Line] = field(default_factory=list)
    closed: bool = False
    old_frame: str = ""

    def value(self, keyword: str) -> str:
        return self.keywords.get(keyword.lower(), (0, ""))[1]

    def error(self, keyword: str, problem: object) -> InputError:
        return error_at(self.label, self.keywords.get(keyword.lower(), (0, ""))[0], f"{keyword}: {problem}")

    def choice(self, keyword: str, meanings: dict[str, _Meaning]) -> _Meaning:
        value = self.value(keyword) or next(iter(meanings))
        for name, meaning in meanings.items():
            if name.lower() == value.lower():
                return meaning
        raise self.error(keyword, f"{shown(value)} cannot be used; rdvopt reads {', '.join(meanings)}")

    def epoch(self, keyword: str) -> Epoch:
        if not self.value(keyword):
            raise self.error(keyword, "missing; without it the states have no date")
        try:
            return parse_epoch(self.value(keyword))
        except InputError as error:
            raise self.error(keyword, error) from None


def read_stk(text: str, label: str) -> Ephemeris:
    """The file names no object, so the object takes the file's name."""
    parts = _parts(text, label)
    parts.choice("CentralBody", {"Earth": None})
    parts.choice("TimeScale", {"TAI": None})
    frame, assumed = _frame(parts)
    held = parts.value("CoordinateSystem").lower().endswith("ofepoch")
    axes_epoch = parts.epoch("CoordinateSystemEpoch") if held else None
    count = parts.value("NumberOfEphemerisPoints")
    stops_early = count.isdecimal() and len(count) < 10 and len(parts.rows) < int(count)
    lines = [words for _, words in parts.rows]
    line_lost = len(lines) > 1 and not parts.closed and ends_in_mid_line(lines, text[-1] != "\n", True)
    rows, edges = _rows(parts, parts.rows[: len(lines) - line_lost])
    cut_off = None
    if stops_early or line_lost:
        stated_end = f"after {len(rows.epochs)} of its {count} points" if count else "with no END Ephemeris"
        cut_off = cut_off_note(rows.epochs[-1], stated_end, line_lost)
    tables = tuple(rows.tables(frame, axes_epoch, edges))
    has_covariance = re.search(r"^[ \t]*CovarianceTime", text, re.M | re.I)
    covariance = "rdvopt does not read an STK file's" if has_covariance else ()
    name = one_line(Path(label).stem)
    return Ephemeris(None, name, None, tables, "an STK ephemeris", cut_off, {}, assumed, covariance)


def _frame(parts: _Parts) -> tuple[str, tuple[str, ...]]:
    """The frame, and a word on it if the file leaves it to a default."""
    frame, named = parts.choice("CoordinateSystem", _FRAMES), parts.value("CoordinateSystem")
    if named and parts.old_frame and (frame == "ITRF") != (parts.old_frame == "ecf"):
        raise parts.error(
            "CoordinateSystem", f"{shown(named)}, but the table's keyword says {parts.old_frame.upper()}"
        )
    if named or parts.old_frame == "ecf":
        return frame, ()
    frame, default = ("EME2000", "in J2000") if parts.old_frame else (frame, "Earth-fixed, as STK takes them")
    return frame, (f"it names no CoordinateSystem, so its states are taken to be {default}",)


def _parts(text: str, label: str) -> _Parts:
    parts, block, begun = _Parts(label), None, False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace('"', " ").split()
        if not words:
            continue
        key, value = words[0].lower(), " ".join(words[1:])
        if old := _OLD_TABLE.search(key):
            key, parts.old_frame = _OLD_TABLE.sub("", key), old[0]
        if not begun:
            begun = (key, value.lower()) == ("begin", "ephemeris")
        elif block is not None and not key[0].isalpha():
            block.append((number, words))
        elif parts.rows and (key == "end" or _PASSED_OVER.match(key)):
            parts.closed = True
            break
        elif key == "begin":
            block = parts.boundaries if value.lower() == "segmentboundarytimes" else []
        elif key == "end" or (_PASSED_OVER.match(key) and key != "numberofephemerispoints"):
            block = [] if key.startswith(("covariancetime", "stateerror")) else None
        elif key in map(str.lower, _NUMBERS_A_ROW):
            parts.keywords["table"], block = (number, key), parts.rows
        elif key in map(str.lower, _KEYWORDS) and not parts.rows:
            parts.keywords[key] = number, value
        elif key.startswith("ephemeris"):
            raise error_at(
                label, number, f"{shown(words[0])} cannot be used; rdvopt reads {', '.join(_NUMBERS_A_ROW)}"
            )
        else:
            raise error_at(label, number, f"{shown(words[0])} is no keyword here{suggestion(key, _KEYWORDS)}")
    if not parts.rows:
        problem = "has no states; is it cut off?" if begun else "is no ephemeris: it lacks BEGIN Ephemeris"
        raise error_at(label, None, f"this STK file {problem}")
    return parts


def _in_full(number: str) -> str:
    """Without its exponent, and with the digits that a float would lose: 40 µs of a Julian date."""
    try:
        return f"{Decimal(number):.16f}"
    except InvalidOperation:
        return number


def _rows(parts: _Parts, lines: list[_Line]) -> tuple[Rows, list[Epoch]]:
    """The states, and the times at which segments meet."""
    unit_m, count = parts.choice("DistanceUnit", _UNITS_M), parts.choice("table", _NUMBERS_A_ROW)
    width, form = parts.choice("TimeFormat", _TIME_FORMATS)
    origin = None if form else parts.epoch("ScenarioEpoch")
    elapsed_s = 1.0 if form else parts.choice("TimeFormat", _ELAPSED_S)

    def epoch_of(stamp: str) -> Epoch:
        if origin is None:
            if "JD" in form and "e" in stamp.lower() and abs(parse_number(stamp)) < 1e9:
                stamp = _in_full(stamp)
            return parse_epoch(form.format(stamp))
        if abs(t_s := elapsed_s * parse_number(stamp)) > 1e9:
            raise InputError(f"{stamp} is too far from the ScenarioEpoch")
        return origin + t_s

    rows, edges = Rows(), []
    for line, words in parts.boundaries:
        with blaming(parts.label, line):
            edges.append(epoch_of(" ".join(words)))
    for line, words in lines:
        with blaming(parts.label, line):
            if len(words) != width + count:
                raise InputError(f"{shown(' '.join(words))} is not a time and {count} numbers")
            stamp = " ".join(words[:width])
            rows.add(
                stamp, epoch_of(stamp), [unit_m * parse_number(word) for word in words[width : width + 6]]
            )
    return rows, edges
