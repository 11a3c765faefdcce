"""CelesTrak's space weather files, CSV and fixed-width, as the daily inputs of NRLMSISE-00.

The formats are described at https://celestrak.org/SpaceData/SpaceWx-format.php.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import date_of, parse_epoch, utc_day
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.table import CsvTable, parse_table
from rdvopt.files.plain.text import MEGABYTE, error_at, one_line, read_text, shown
from rdvopt.forces.settings import SpaceWeather

F107_RANGE = (40.0, 1000.0)
AP_RANGE = (0.0, 400.0)
DEFAULT_AP = 15.0
MAX_BYTES = 20 * MEGABYTE
MAX_GAP_DAYS = 3
# The first monthly row can be two months after the last daily one.
_MAX_MONTHLY_GAP_DAYS = 62
# A higher daily flux is a radio burst, which does not heat the thermosphere. pymsis draws the same line.
BURST_F107 = 400.0

_FLUX, _MEAN, _AP, _TYPE = "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE"
_RANGES = {_FLUX: F107_RANGE, _MEAN: F107_RANGE, _AP: AP_RANGE}
_COLUMNS = Columns.named(_RANGES, ("DATE", _TYPE))
# FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1): the adjusted fluxes come before the observed.
_TENTHS = r"[ \d]{4}\.\d| {6}"
_FIXED_ROW = re.compile(
    rf"(\d{{4}}) ([ \d]\d) ([ \d]\d).{{68}}([ \d]{{4}}).{{30}}({_TENTHS})({_TENTHS})(?:{_TENTHS})"
)


class _Day(NamedTuple):
    """A row. Its numbers stay text until a flight needs them."""

    line: int
    date: str
    cells: dict[str, str]
    forecast: bool


def read_space_weather(
    path: str | Path, first_mjd: int, last_mjd: int, missing_ap: float | None = None
) -> tuple[SpaceWeather, list[str]]:
    """The weather on the UTC days from ``first_mjd`` to ``last_mjd``, and notes on the rules applied.

    ``missing_ap`` serves for monthly forecasts, which have no Ap.
    """
    table = _WeatherTable(path)
    if first_mjd <= table.mjds[0] or last_mjd > table.mjds[-1]:
        raise InputError(
            f"{path} covers {date_of(table.mjds[0])} to {date_of(table.mjds[-1])}, but the flight needs "
            f"{date_of(first_mjd - 1)} to {date_of(last_mjd)} (each day takes the flux of the day before); "
            "get a file that covers it, or give f107 and ap"
        )
    ap = DEFAULT_AP if missing_ap is None else missing_ap
    days = range(first_mjd, last_mjd + 1)
    inputs = np.array([(table.flux(mjd - 1), table.value(_MEAN, mjd), table.ap(mjd, ap)) for mjd in days])
    rules = {
        "forecast": "the values are daily forecasts",
        "monthly": f"there are only monthly forecasts: the flux is interpolated, and Ap is taken as {ap:g} "
        "(forces.drag.ap sets it)",
        "gap": "missing values are interpolated",
        "burst": f"a flux above {BURST_F107:g} is a radio burst, and the 81-day mean takes its place",
    }
    name = one_line(Path(path).name)
    notes = [
        *table.notes,
        *(f"In {name}, {_dates(mjds)} {rules[rule]}." for rule, mjds in table.applied.items()),
    ]
    if missing_ap is not None and "monthly" not in table.applied:
        notes.append(f"{name} has Ap for every day flown, so forces.drag.ap is not used.")
    return SpaceWeather(first_mjd, *inputs.T.copy()), notes


def _dates(mjds: set[int]) -> str:
    first, last = date_of(min(mjds)), date_of(max(mjds))
    return f"on {first}" if first == last else f"on {len(mjds)} days from {first} to {last}"


class _WeatherTable:
    """A file's rows by day. ``applied`` gathers the days on which each rule was used."""

    def __init__(self, path: str | Path) -> None:
        self.applied: dict[str, set[int]] = defaultdict(set)
        self._label = str(path)
        self._days: dict[int, _Day] = {}
        text = read_text(path, MAX_BYTES)
        fixed = re.search(r"^[ \t]*(DATATYPE|BEGIN \w+|\d{4} [ \d]\d [ \d]\d )", text[:10_000], re.M)
        table = None if fixed else parse_table(text, self._label, _COLUMNS, ("DATE", *_RANGES, _TYPE))
        self.notes = table.notes if table else ()
        for day in _csv_rows(table) if table else _fixed_rows(text, self._label):
            try:
                mjd = utc_day(parse_epoch(day.date))[0]
            except InputError as error:
                raise error_at(path, day.line, error) from None
            if (earlier := self._days.setdefault(mjd, day)).cells != day.cells:
                raise error_at(path, day.line, f"{date_of(mjd)} has other values on line {earlier.line}")
        if not self._days:
            raise error_at(path, None, "there are no rows of space weather")
        self.mjds = sorted(self._days)

    def flux(self, mjd: int) -> float:
        flux = self.value(_FLUX, mjd)
        if flux <= BURST_F107:
            return flux
        self.applied["burst"].add(mjd)
        return self.value(_MEAN, mjd)

    def ap(self, mjd: int, missing_ap: float) -> float:
        return missing_ap if self._is_monthly(mjd) else self.value(_AP, mjd)

    def value(self, column: str, mjd: int) -> float:
        """The day's own value, or one interpolated over a gap that is short enough."""
        monthly = self._is_monthly(mjd)
        if monthly:
            self.applied["monthly"].add(mjd)
        elif mjd in self._days and self._days[mjd].forecast:
            self.applied["forecast"].add(mjd)
        if (own := self._cell(column, mjd)) is not None:
            return own
        longest = _MAX_MONTHLY_GAP_DAYS if monthly else MAX_GAP_DAYS
        known = {day: self._cell(column, day) for day in range(mjd - longest, mjd + longest + 1)}
        before = max((day for day in known if day < mjd and known[day] is not None), default=None)
        after = min((day for day in known if day > mjd and known[day] is not None), default=None)
        if before is None or after is None or after - before > longest + 1:
            raise InputError(
                f"{self._label} covers {date_of(self.mjds[0])} to {date_of(self.mjds[-1])}, but has no "
                f"{column} for {date_of(mjd)}; only gaps of up to {longest} days are interpolated"
            )
        if not monthly:
            self.applied["gap"].add(mjd)
        return float(np.interp(mjd, (before, after), np.array([known[before], known[after]])))

    def _is_monthly(self, mjd: int) -> bool:
        """Whether the day lies past the daily rows: the next row is a monthly forecast."""
        following = self.mjds[bisect_left(self.mjds, mjd)]
        row = self._days[following]
        return row.forecast and not row.cells[_AP] and date_of(following).day == 1

    def _cell(self, column: str, mjd: int) -> float | None:
        """None for what is missing, which files mark by a blank, a negative number or a flux of zero."""
        day = self._days.get(mjd)
        if day is None or not day.cells[column]:
            return None
        least, most = _RANGES[column]
        try:
            value = parse_number(day.cells[column])
        except InputError as error:
            raise error_at(self._label, day.line, f"{column}: {error}") from None
        if value < 0.0 or (value == 0.0 and column != _AP):
            return None
        if not least <= value <= most:
            raise error_at(self._label, day.line, f"{column}: {value:g} must lie in [{least:g}, {most:g}]")
        return value


def _csv_rows(table: CsvTable) -> Iterator[_Day]:
    for line, cells in table.rows:
        forecast = cells[_TYPE].upper().startswith("PR")
        yield _Day(line, cells["DATE"], {name: cells[name] for name in _RANGES}, forecast)


def _fixed_rows(text: str, label: str) -> Iterator[_Day]:
    forecast = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("BEGIN"):
            forecast = "OBSERVED" not in line
        elif re.match(r"\d{4}\s+\d", line):
            match = _FIXED_ROW.fullmatch(line.ljust(130))
            if match is None:
                problem = f"{shown(line)} does not keep the 130 fixed columns of CelesTrak's format 1.2"
                raise error_at(label, number, problem)
            year, month, day, ap, flux, mean = map(str.strip, match.groups())
            yield _Day(number, f"{year}-{month}-{day}", {_FLUX: flux, _MEAN: mean, _AP: ap}, forecast)
