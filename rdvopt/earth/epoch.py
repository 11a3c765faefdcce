"""Instants of time, held in TAI so that differences are SI seconds across leap seconds."""

from dataclasses import dataclass

import erfa

from rdvopt.earth.tables import MJD_ZERO_JD, load_leap_seconds, orientation_span_mjd, tai_less_utc_s
from rdvopt.errors import InputError

DAY_S = 86_400.0
TT_LESS_TAI_S = 32.184
_SCALE_LESS_TAI_S = {"TAI": 0.0, "TT": TT_LESS_TAI_S, "GPS": -19.0}
TIME_SCALES = ("UTC", *_SCALE_LESS_TAI_S)
# Until 1972 UTC ran slow of TAI, by up to 2.6 ms a day, and was stepped by fractions of a second.
_FIRST_SI_UTC_MJD = 41_317
_BAD_FIELD = {-1: "year", -2: "month", -3: "day", -4: "hour", -5: "minute", -6: "second"}


def utc_second_s(utc_mjd: int) -> float:
    """The length of UTC's second on a day, in SI seconds."""
    if utc_mjd >= _FIRST_SI_UTC_MJD:
        return 1.0
    return 1.0 + float(tai_less_utc_s(utc_mjd + 0.5) - tai_less_utc_s(float(utc_mjd))) / (0.5 * DAY_S)


@dataclass(frozen=True, order=True)
class Epoch:
    """A TAI day (its modified Julian date) and the seconds into it."""

    tai_mjd: int
    tai_s: float

    @classmethod
    def from_calendar(
        cls,
        year: int,
        month: int,
        day: int,
        hour: int = 0,
        minute: int = 0,
        second: float = 0.0,
        scale: str = "UTC",
    ) -> "Epoch":
        """A date and time in one of ``TIME_SCALES``. Second 60 exists only where UTC has a leap second."""
        load_leap_seconds()
        status = int(erfa.ufunc.dtf2d(scale, year, month, day, hour, minute, second)[2])
        if status < 0:
            raise InputError(f"the {_BAD_FIELD[status]} is out of range")
        if status >= 2:
            raise InputError(
                f"there is no second {second:g} in that minute: {scale} has no leap second there"
            )
        mjd = int(erfa.cal2jd(year, month, day)[1])
        clock_s = 3600.0 * hour + 60.0 * minute + second
        if scale == "UTC":
            return cls(mjd, 0.0) + (clock_s * utc_second_s(mjd) + float(tai_less_utc_s(float(mjd))))
        return cls(mjd, 0.0) + (clock_s - _SCALE_LESS_TAI_S[scale])

    @classmethod
    def utc_midnight(cls, utc_mjd: int) -> "Epoch":
        """The start of a UTC day."""
        return cls(utc_mjd, 0.0) + float(tai_less_utc_s(float(utc_mjd)))

    def __add__(self, span_s: float) -> "Epoch":
        days, seconds = divmod(self.tai_s + span_s, DAY_S)
        return Epoch(self.tai_mjd + int(days), float(seconds))

    def __sub__(self, other: "Epoch") -> float:
        """SI seconds from ``other`` to this."""
        return (self.tai_mjd - other.tai_mjd) * DAY_S + (self.tai_s - other.tai_s)

    @property
    def utc_mjd(self) -> int:
        """The UTC day that holds this instant."""
        return self.tai_mjd if self >= Epoch.utc_midnight(self.tai_mjd) else self.tai_mjd - 1

    def iso(self, digits: int = 6) -> str:
        """UTC in ISO 8601, with ``digits`` decimals of a second (at most 9) and no zone letter."""
        if self.tai_mjd <= _FIRST_SI_UTC_MJD:
            return self._early_iso(digits)
        load_leap_seconds()
        utc = erfa.ufunc.taiutc(MJD_ZERO_JD + self.tai_mjd, self.tai_s / DAY_S)
        year, month, day, time, _ = erfa.ufunc.d2dtf("UTC", digits, utc[0], utc[1])
        fraction = f".{time['f']:0{digits}d}" if digits else ""
        return f"{year:04d}-{month:02d}-{day:02d}T{time['h']:02d}:{time['m']:02d}:{time['s']:02d}{fraction}"

    def _early_iso(self, digits: int) -> str:
        """ERFA's own formatting passes over steps of UTC that are shorter than half a second."""
        mjd = self.utc_mjd
        clock_s, day_s = (
            round((epoch - Epoch.utc_midnight(mjd)) / utc_second_s(mjd), digits)
            for epoch in (self, Epoch.utc_midnight(mjd + 1))
        )
        if clock_s >= day_s:
            mjd, clock_s = mjd + 1, 0.0
        year, month, day, _ = erfa.jd2cal(MJD_ZERO_JD, mjd)
        minutes = min(int(clock_s // 60.0), 1439)
        second = f"{clock_s - 60.0 * minutes:0{digits + 3 if digits else 2}.{digits}f}"
        return f"{year:04d}-{month:02d}-{day:02d}T{minutes // 60:02d}:{minutes % 60:02d}:{second}"


def beyond_tables_note(first: Epoch, last: Epoch) -> str | None:
    """What is assumed for a span that the bundled tables do not cover; None if they cover it."""
    first_mjd, last_mjd = orientation_span_mjd()
    leap_mjd = load_leap_seconds()
    if first.utc_mjd >= first_mjd and last.utc_mjd <= min(last_mjd, leap_mjd):
        return None
    start, end, expiry = (Epoch.utc_midnight(mjd).iso(0)[:10] for mjd in (first_mjd, last_mjd, leap_mjd))
    return (
        f"The bundled tables give leap seconds to {expiry} and Earth orientation from {start} to {end}. "
        "Outside them rdvopt assumes no new leap second, UT1 equal to UTC, and no polar motion."
    )
