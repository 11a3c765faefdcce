"""Epochs as people and CCSDS messages write them."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache

from rdvopt.earth.epoch import DAY_S, TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown

FIRST_YEAR, LAST_YEAR = 1957, 2199
_MJD_ZERO = date(1858, 11, 17)
_EPOCH = re.compile(
    r"(\d{4})(?:[-/](\d\d?)[-/](\d\d?)|-(\d{3}))"
    r"(?:(?:T|\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
    r"\s*(?:Z|([-+])([01]?\d)(?::?([0-5]\d))?)?)?"
    rf"\s*({'|'.join(TIME_SCALES)})?",
    re.ASCII | re.IGNORECASE,
)


def parse_epoch(text: object, scale: str = "UTC") -> Epoch:
    """An ISO 8601 date or day of year, with an optional time, zone offset and time scale.

    ``scale`` is that of text which names none.
    """
    match = _EPOCH.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 100 else None
    if match is None:
        raise InputError(
            f"{shown(text)} is not an epoch; write it year first, as 2026-04-27T12:00:00 or 2026-117T12:00"
        )
    try:
        return _epoch_from_fields(match.groups(), scale)
    except ValueError as error:
        raise InputError(f"{shown(text)} is not an epoch: {error}") from None


def _epoch_from_fields(fields: tuple[str, ...], scale: str) -> Epoch:
    hours, minutes, seconds, sign, zone_hours, zone_minutes, named_scale = fields[4:]
    scale = named_scale.upper() if named_scale else scale
    day = _date(*fields[:4])
    hour, minute, second = int(hours or 0), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if sign:
        ahead = int(sign + "1") * timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
        moved = datetime(day.year, day.month, day.day, hour, minute) - ahead
        day, hour, minute = moved.date(), moved.hour, moved.minute
    if hour < 24 and minute < 60 and second < 60.0:
        return _midnight(day, scale) + (3600.0 * hour + 60.0 * minute + second)
    return Epoch.from_calendar(day.year, day.month, day.day, hour, minute, second, scale)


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
    """The UTC day's modified Julian date, and the time since its midnight in days of 86400 s."""
    mjd = epoch.tai_mjd - (epoch < _utc_midnight(epoch.tai_mjd))
    return mjd, (epoch - _utc_midnight(mjd)) / DAY_S


def epoch_from_utc_day(mjd: int, fraction: float) -> Epoch:
    """Inverse of ``utc_day``."""
    return _utc_midnight(mjd) + fraction * DAY_S


def epoch_text(epoch: Epoch, digits: int = 9) -> str:
    """UTC in ISO 8601, without trailing zeros in the fraction of a second."""
    return epoch.iso(digits).rstrip("0").removesuffix(".")
