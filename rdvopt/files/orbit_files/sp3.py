"""Precise orbits in SP3, versions a to d (S. Hilla, "The Extended Standard Product 3 Orbit Format", 2016).

Positions are in km and velocities in dm/s. Zeros, or nines, mark a value that is bad or absent.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.frames import frame_named
from rdvopt.files.orbit_files.table import Rows, cut_off_note
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.text import blaming, error_at, one_line, shown

FIRST_LINE = re.compile(r"^[ \t]*(#[a-d ][PV ]\d{4}\s.*)\s+##", re.M)

# Each time system as a scale, and the seconds by which it lags that. Versions a and b name none, and are in GPS time.
_TIME_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN"), ("GPS", 0.0)),
    "BDT": ("GPS", 14.0),
    "UTC": ("UTC", 0.0),
    "TAI": ("TAI", 0.0),
}
# The realisations of the terrestrial frame, which differ by centimetres.
_EARTH_FIXED = re.compile(
    r"ITR|IER|IGS|IG[A-Z]\d\d|SLR|DPO|DTR|JTR|JGS|ECF|ECEF|WGS|GTRF|CGCS|BDCS|PZ-?90", re.I
)
_EME2000 = ("EME00", "EME2K")
_FRAME_COLUMNS, _ID_COLUMNS, _MANOEUVRE_COLUMN = slice(46, 51), slice(1, 4), slice(78, 79)
_TIME_COLUMNS = slice(9, 12)
_VECTOR_END = 46
_ABSENT = 999_999.0
_STAMP = re.compile(r"\*\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)(\.\d*)?")


@dataclass
class _Record:
    """``manoeuvred`` says that the satellite burned since the epoch before."""

    line: int
    epoch: Epoch
    state: list[float]
    manoeuvred: bool


def read_sp3(text: str, label: str) -> Iterator[Ephemeris]:
    """An ephemeris for each satellite, named by its identifier, such as ``L50`` or ``G01``."""
    found = FIRST_LINE.search(text)
    assert found is not None
    skipped = text.count("\n", 0, found.start(1))
    lines = list(enumerate(map(str.strip, text[found.start(1) :].split("\n")), skipped + 1))
    with blaming(label, skipped + 1):
        frame = _frame(found[1])
    system = _time_system(lines, label)
    assumed = [] if frame else ["it names no frame, so its states are taken to be Earth-fixed"]
    if not system and found[1][1] in "cd":
        assumed.append("it names no time system, so its epochs are taken to be in GPS time")
    is_correlated = any(line.startswith(("EP", "EV")) for _, line in lines)
    correlated = "rdvopt does not read an SP3 file's" if is_correlated else ()
    closed = any(line.startswith("EOF") for _, line in lines)
    line_lost = not closed and 0 < len(lines[-1][1]) < _VECTOR_END
    for name, records in _records(lines[: len(lines) - line_lost], system or "GPS", label).items():
        # A few absent velocities cost their states. If most are absent, all come from the positions.
        size = 6 if 2 * sum(len(record.state) == 6 for record in records) > len(records) - 1 else 3
        starts = [place for place, record in enumerate(records) if record.manoeuvred and place]
        parts = [
            _rows(records[first:end], size, label) for first, end in pairwise([0, *starts, len(records)])
        ]
        tables = tuple(table for rows in parts if rows.epochs for table in rows.tables(frame or "ITRF"))
        if tables:
            cut_off = None if closed else cut_off_note(tables[-1].stop, "with no EOF line", line_lost)
            yield Ephemeris(None, name, None, tables, "an SP3 orbit", cut_off, {}, tuple(assumed), correlated)


def _frame(line: str) -> str | None:
    """By column, unless the line has lost its columns; then the frame is its ninth word."""
    in_columns = line[22:23] == "." and not (line[45:46] + line[51:52]).strip()
    name = (line[_FRAME_COLUMNS] if in_columns else "".join(line.split()[8:9])).strip()
    if name.upper() in ("", "UNDEF"):
        return None
    if _EARTH_FIXED.match(name):
        return "ITRF"
    return "EME2000" if name.upper() in _EME2000 else frame_named(name)


def _time_system(lines: list[tuple[int, str]], label: str) -> str | None:
    """Where its columns hold no name, any other on the line serves: the fields around it are only ever ``c``."""
    number, line = next(((number, line.upper()) for number, line in lines if line.startswith("%c")), (0, ""))
    names = [word for word in re.findall(r"\w{3,}", line[2:]) if word.strip("C")]
    name = line[_TIME_COLUMNS] if line[_TIME_COLUMNS] in _TIME_SYSTEMS else next(reversed(names), None)
    if name and name not in _TIME_SYSTEMS:
        known = ", ".join(_TIME_SYSTEMS)
        raise error_at(label, number, f"the time system {shown(name)} cannot be used; rdvopt reads {known}")
    return name


def _records(lines: list[tuple[int, str]], system: str, label: str) -> dict[str, list[_Record]]:
    scale, lag_s = _TIME_SYSTEMS[system]
    satellites: dict[str, list[_Record]] = defaultdict(list)
    epoch = None
    for number, line in lines:
        with blaming(label, number):
            if line.startswith("*"):
                epoch = _epoch(line, scale) + lag_s
            elif line.startswith(("P", "V")) and epoch is not None:
                _add(satellites[one_line(line[_ID_COLUMNS])], number, line, epoch)
            elif line and epoch is not None and not line.startswith(("E", "/*", "#", "+", "%")):
                raise InputError(f"{shown(line)} is no record of an SP3 file")
    return satellites


def _epoch(line: str, scale: str) -> Epoch:
    if not (stamp := _STAMP.fullmatch(line)):
        raise InputError(f"{shown(line)} is not a year, month, day, hour, minute and second")
    *minute, seconds, fraction = stamp.groups("")
    # Some programs round up to second 60 of a minute.
    if (into_s := float(seconds + fraction)) >= 61.0:
        raise InputError(f"{shown(line)} has more seconds than a minute")
    return parse_epoch("{}-{}-{}T{}:{:0>2}:00".format(*minute), scale) + into_s


def _add(records: list[_Record], number: int, line: str, epoch: Epoch) -> None:
    vector = _vector(line)
    given = any(vector) and min(map(abs, vector)) < _ABSENT
    known = records[-1] if records and records[-1].epoch == epoch else None
    if line[0] == "P":
        if known and known.epoch is epoch:
            raise InputError("the satellite has two positions at one epoch; is the line of an epoch missing?")
        position_m = [1e3 * part for part in vector] if given else []
        records.append(_Record(number, epoch, position_m, line[_MANOEUVRE_COLUMN] == "M"))
    elif known and len(known.state) == 3 and given:
        known.state += [0.1 * part for part in vector]


def _vector(line: str) -> list[float]:
    """Three fields of 14 columns, which may touch. Some programs only keep them apart."""
    words = [line[start : start + 14] for start in range(4, _VECTOR_END, 14)]
    apart = line[4:].split()[:3]
    in_columns = all(word[7:8] == "." or not word.strip() for word in words)
    if not in_columns and len(apart) == 3 and all(word.count(".") < 2 for word in apart):
        words = apart
    return list(map(parse_number, words))


def _rows(records: list[_Record], size: int, label: str) -> Rows:
    rows = Rows()
    for record in records:
        if len(record.state) >= size:
            with blaming(label, record.line):
                rows.add("this epoch", record.epoch, record.state[:size])
    return rows
