"""Epochs as people, CCSDS messages, STK and GMAT write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from rdvopt.earth.epoch import DAY_S, TIME_SCALES, Epoch, utc_second_s
from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown

FIRST_YEAR, LAST_YEAR = 1957, 2199
# Each scale under its own name and under STK's.
SCALE_NAMES = {scale: scale for scale in TIME_SCALES} | {
    "GMT": "UTC",
    "UTCG": "UTC",
    "TAIG": "TAI",
    "TDT": "TT",
    "TDTG": "TT",
    "GPSG": "GPS",
    "GPST": "GPS",
}
_MJD_ZERO = date(1858, 11, 17)
_MJD_ZERO_JD = Decimal("2400000.5")
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}

_FLAGS = re.ASCII | re.IGNORECASE
_SCALE = rf"\s*({'|'.join(SCALE_NAMES)})?"
_EPOCH = re.compile(
    r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|-(\d{3}))"
    r"(?:(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
    rf"\s*(?:Z|([-+])([01]?\d)(?::?([0-5]\d))?)?)?{_SCALE}",
    _FLAGS,
)
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
_NAMED_MONTHS = tuple(
    re.compile(r",?[-/\s]+".join(order) + r"(?![\d:])", _FLAGS)
    for order in (
        (r"(?P<day>\d\d?)\.?", _MONTH, r"(?P<year>\d{4})"),
        (_MONTH, r"(?P<day>\d\d?)", r"(?P<year>\d{4})"),
        (r"(?P<year>\d{4})", _MONTH, r"(?P<day>\d\d?)"),
    )
)
# As spreadsheets write a date. Their usual form drops the seconds, so a time without them is taken only at midnight.
_YEAR_LAST = re.compile(r"(\d\d?)([-./])(\d\d?)\2(\d{4})( +0?0:00| +\d\d?:\d\d:\d\d[\d.,]*|)", _FLAGS)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", _FLAGS)
_DAYS = r"(?P<days>\d{1,9}(?:\.\d*)?)"
_DAY_COUNTS = tuple(
    re.compile(pattern + _SCALE, _FLAGS)
    for pattern in (rf"(?P<count>M?JD)\s*{_DAYS}", rf"{_DAYS}\s*(?P<count>M?JD)")
)
# How an epoch begins and no quantity does. The syntax is also that of JSON Schema.
EPOCH_START = (
    r"\s*([0-9]{4}[-/][0-9A-Za-z]|[0-9]{1,4}[-./][0-9]{1,2}[-./]|[0-9]{8}[Tt]|[0-9.]*\s*[Mm]?[Jj][Dd]"
    r"|[0-9]{1,4}\.?[-/\s]+[A-Za-z]{3,9}[-/.,\s]+[0-9]|[A-Za-z]{3,9}[-/.\s]+[0-9])"
)


def looks_like_epoch(text: str) -> bool:
    """Whether text that may be an epoch or a span is meant as an epoch, though perhaps a faulty one."""
    return re.match(EPOCH_START, text[:100]) is not None


def parse_epoch(text: object, scale: str = "UTC") -> Epoch:
    """A date with an optional time, zone offset and time scale, or a Julian date after ``JD`` or ``MJD``.

    ``scale`` is that of text which names none.
    """
    typed = text.strip() if isinstance(text, str) and len(text) < 100 else ""
    try:
        if match := _EPOCH.fullmatch(typed) or _EPOCH.fullmatch(_year_first(typed)):
            return _epoch_from_fields(match.groups(), scale)
        for pattern in _DAY_COUNTS:
            if match := pattern.fullmatch(typed):
                return _epoch_from_count(match, scale)
    except ValueError as error:
        raise InputError(f"{shown(text)} is not an epoch: {error}") from None
    cause = ""
    if re.match(r"\d\d?[-./]\d\d?[-./]\d\d", typed):
        lost = re.search(r" \d\d?:\d\d( [AP]M)?$", typed)
        cause = (
            ": a spreadsheet may have dropped its seconds" if lost else ": its day and month are ambiguous"
        )
    raise InputError(
        f"{shown(text)} is not an epoch{cause}; write it year first, as 2026-04-27T06:00:00, or as "
        f"27 Apr 2026 06:00:00 or MJD 61157.25, in {', '.join(TIME_SCALES[:-1])} or {TIME_SCALES[-1]}"
    )


def _year_first(text: str) -> str:
    """A date with its year last, its month in words, or no marks between its parts, in ISO 8601's usual form."""
    if dates := year_first_dates([text]):
        return dates[0]
    for pattern in _NAMED_MONTHS:
        if match := pattern.match(text):
            return f"{match['year']}-{_MONTHS[match['month'].lower()]}-{match['day']}{text[match.end() :]}"
    return _COMPACT.sub(r"\1-\2-\3T\4:\5:\6", text)


def year_first_dates(cells: Iterable[str]) -> list[str]:
    """A column of dates such as 4/27/2026 in ISO 8601; no cells if it is another column, or its order is unclear.

    A day after the 12th shows the order. So do points, as in 01.03.2026, which always have the day first.
    """
    dates = []
    for cell in cells:
        dates.append(_YEAR_LAST.fullmatch(cell))
        if cell and not dates[-1]:
            return []
    day_first, month_first = (any(found and int(found[part]) > 12 for found in dates) for part in (1, 3))
    day_first |= any(found and found[2] == "." for found in dates)
    if day_first == month_first:
        return []
    return [found.expand(r"\4-\3-\1\5" if day_first else r"\4-\1-\3\5") if found else "" for found in dates]


def _epoch_from_fields(fields: tuple[str, ...], scale: str) -> Epoch:
    hours, minutes, seconds, sign, zone_hours, zone_minutes, named_scale = fields[4:]
    scale = SCALE_NAMES[named_scale.upper()] if named_scale else scale
    day = _date(*fields[:4])
    hour, minute, second = int(hours or 0), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if sign:
        ahead = int(sign + "1") * timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
        moved = datetime(day.year, day.month, day.day, hour, minute) - ahead
        day, hour, minute = moved.date(), moved.hour, moved.minute
    if hour < 24 and minute < 60 and second < 60.0 and day.year >= 1972:
        return _midnight(day, scale) + (3600.0 * hour + 60.0 * minute + second)
    return Epoch.from_calendar(day.year, day.month, day.day, hour, minute, second, scale)


def _epoch_from_count(match: re.Match[str], scale: str) -> Epoch:
    """The fraction is of that day's own length, leap second and all, as in SOFA."""
    named_scale, modified = match.groups()[-1], match["count"].upper() == "MJD"
    scale = SCALE_NAMES[named_scale.upper()] if named_scale else scale
    days = Decimal(match["days"]) - (0 if modified else _MJD_ZERO_JD)
    if not mjd_of(date(FIRST_YEAR, 1, 1)) <= days < mjd_of(date(LAST_YEAR + 1, 1, 1)):
        advice = ". An MJD counts from JD 2400000.5; add 29999.5 to GMAT's ModJulian" if modified else ""
        raise InputError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}{advice}")
    start, end = (_midnight(date_of(int(days) + later), scale) for later in (0, 1))
    return start + float(days % 1 * Decimal(f"{end - start:.9f}"))


# Catalogues and ephemerides hold thousands of epochs on a few days.
@lru_cache(maxsize=4096)
def _date(year: str, month: str | None, day: str, day_of_year: str) -> date:
    if not FIRST_YEAR <= int(year) <= LAST_YEAR:
        raise InputError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    if month is not None:
        return date(int(year), int(month), int(day))
    counted = date(int(year), 1, 1) + timedelta(days=int(day_of_year) - 1)
    if counted.year != int(year):
        raise InputError(f"{year} has no day {day_of_year}")
    return counted


@lru_cache(maxsize=4096)
def _midnight(day: date, scale: str) -> Epoch:
    return Epoch.from_calendar(day.year, day.month, day.day, scale=scale)


@lru_cache(maxsize=4096)
def _utc_midnight(mjd: int) -> Epoch:
    return Epoch.utc_midnight(mjd)


def mjd_of(day: date) -> int:
    return (day - _MJD_ZERO).days


def date_of(mjd: int) -> date:
    return _MJD_ZERO + timedelta(days=mjd)


def utc_day(epoch: Epoch) -> tuple[int, float]:
    """The UTC day's modified Julian date, and the time since its midnight in days of 86400 of its seconds."""
    mjd = epoch.tai_mjd - (epoch < _utc_midnight(epoch.tai_mjd))
    return mjd, (epoch - _utc_midnight(mjd)) / (DAY_S * utc_second_s(mjd))


def epoch_from_utc_day(mjd: int, fraction: float) -> Epoch:
    """Inverse of ``utc_day``."""
    return _utc_midnight(mjd) + fraction * DAY_S * utc_second_s(mjd)


def epoch_text(epoch: Epoch, digits: int = 9) -> str:
    """UTC in ISO 8601, without trailing zeros in the fraction of a second."""
    return epoch.iso(digits).rstrip("0").removesuffix(".") if digits else epoch.iso(0)
