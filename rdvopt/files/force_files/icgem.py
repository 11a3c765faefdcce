"""Gravity fields in ICGEM's .gfc format, versions 1.0 and 2.0."""

import math
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import mjd_of, utc_day
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.text import MEGABYTE, error_at, one_line, shown, stream_lines
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.body import J2_EARTH

MAX_BYTES = 2000 * MEGABYTE
MU_RANGE_M3_S2 = (3.9e14, 4.1e14)
RADIUS_RANGE_M = (6.3e6, 6.4e6)
_YEAR_DAYS = 365.25
_KEYS = ("gfc", "gfct", "trnd", "dot", "acos", "asin")
# Degree 0 is 1 by definition. Degree 1 and (2, 1) vanish on axes through the centre of mass and the pole.
_MAY_BE_MISSING = {(0, 0), (1, 0), (1, 1), (2, 1)}

_Lines = Iterator[tuple[int, str]]


class _Header(NamedTuple):
    name: str
    mu_m3_s2: float
    radius_m: float
    max_degree: int
    normalised: bool
    piecewise: bool


def read_icgem(path: str | Path, degree: int, order: int, epoch: Epoch) -> tuple[GravityField, list[str]]:
    """The file's field, cut to a degree and an order, and notes. Terms that vary are taken at the epoch."""
    lines = enumerate(stream_lines(path, MAX_BYTES), 1)
    header = _header(lines, path)
    if degree > header.max_degree:
        problem = f"{degree} is beyond {path}, which stops at degree {header.max_degree}"
        raise InputError(problem, "degree")
    terms = _Terms(header, degree, order, sum(utc_day(epoch)))
    for number, line in lines:
        try:
            terms.add(line.split())
        except InputError as error:
            raise error_at(path, number, error) from None
        # The largest models have millions of lines, which need not be read.
        if terms.past_low_degrees and not terms.missing and not terms.varies:
            break
    if terms.missing:
        n, m = min(terms.missing)
        when = f" valid on {epoch.iso(0)[:10]}" if header.piecewise else ""
        raise error_at(path, None, f"there is no term of degree {n}, order {m}{when}; is the file cut short?")
    cosine, sine = _checked(terms.values, header, path)
    notes = [f"The terms of {header.name} that vary in time are held at their values on {epoch.iso(0)[:10]}."]
    central = cosine[0, 0]
    field = GravityField(
        header.name, header.mu_m3_s2 * central, header.radius_m, cosine / central, sine / central
    )
    return field, notes if terms.varies else []


def _number(text: str) -> float:
    """A number that may have Fortran's D for its exponent."""
    return parse_number(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text))


def _header(lines: _Lines, path: str | Path) -> _Header:
    found: dict[str, tuple[int, str]] = {}
    for number, line in lines:
        key, value, *_ = [*line.split(), "", ""]
        key = key.lower()
        if key.startswith("end_of_head"):
            break
        if key.startswith("begin_of_head"):
            found.clear()
        # Free text comes first, so the last line that begins with a keyword is the true one.
        found["earth_gravity_constant" if key.endswith("gravity_constant") else key] = number, value
        if number > 10_000:
            raise error_at(path, None, "this is no ICGEM .gfc file: no end_of_head in its first 10000 lines")
    else:
        raise error_at(path, None, "this is no ICGEM .gfc file: it has no end_of_head line")

    def number_in(key: str, least: float, most: float, wanted: str) -> float:
        if key not in found:
            raise error_at(path, None, f"the header lacks {key}")
        line, text = found[key]
        try:
            value = _number(text)
        except InputError as error:
            raise error_at(path, line, f"{key}: {error}") from None
        if not least <= value <= most:
            raise error_at(path, line, f"{key}: {shown(text)} is not {wanted}")
        return value

    def word(key: str, *allowed: str) -> str:
        line, text = found.get(key, (0, allowed[0]))
        if text.lower() not in allowed:
            raise error_at(path, line, f"{key}: {shown(text)} is not {' or '.join(allowed)}")
        return text.lower()

    word("product_type", "gravity_field")
    return _Header(
        one_line(found.get("modelname", (0, ""))[1]) or one_line(Path(path).name),
        number_in("earth_gravity_constant", *MU_RANGE_M3_S2, "the Earth's, near 3.986e14 m3/s2"),
        number_in("radius", *RADIUS_RANGE_M, "the Earth's, near 6378137 m"),
        int(number_in("max_degree", 0, 1e6, "a degree")),
        word("norm", "fully_normalized", "unnormalized") == "fully_normalized",
        found.get("format", (0, ""))[1].lower() == "icgem2.0",
    )


def _mjd(text: str) -> float:
    """A date written ``yyyymmdd`` or ``yyyymmdd.hhmm``."""
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.(\d*))?", text)
    if match is None or int(match[1]) == 0 or not 1 <= int(match[2]) <= 12:
        raise InputError(f"{shown(text)} is not a date written yyyymmdd or yyyymmdd.hhmm")
    clock = (match[4] or "").ljust(4, "0")
    days = int(match[3]) - 1 + int(clock[:2]) / 24.0 + int(clock[2:4]) / 1440.0
    return mjd_of(date(int(match[1]), int(match[2]), 1)) + days


def _is_comment(words: list[str]) -> bool:
    """The format takes any line with an unknown key for a comment. One that is laid out as a term is a damaged term."""
    if (
        not words
        or words[0].startswith(("#", "%", "!", "*", "//"))
        or words[0].lower().rstrip(":") in ("comment", "cmmnt")
    ):
        return True
    return words[0].lower() not in _KEYS and not re.search(r"(^| )\d+ \d+ [-+]?\d*\.\d", " ".join(words[:4]))


class _Terms:
    """The sum of a file's lines at one date: ``values[0]`` holds the cosines, ``values[1]`` the sines."""

    def __init__(self, header: _Header, degree: int, order: int, mjd: float) -> None:
        self.values = np.zeros((2, degree + 1, order + 1))
        self.values[0, 0, 0] = 1.0
        self.missing = {(n, m) for n in range(degree + 1) for m in range(min(n, order) + 1)} - _MAY_BE_MISSING
        self.varies = self.past_low_degrees = False
        self._piecewise, self._mjd = header.piecewise, mjd
        self._origins: dict[tuple[int, int], float | None] = {}

    def add(self, words: list[str]) -> None:
        if _is_comment(words):
            return
        key = words[0].lower()
        if key not in _KEYS or len(words) < 5 or not re.fullmatch(r"\d{1,6} \d{1,6}", " ".join(words[1:3])):
            layout = f"a key ({', '.join(_KEYS)}), the degree, the order, C and S"
            raise InputError(f"{shown(' '.join(words))} is not {layout}")
        n, m = int(words[1]), int(words[2])
        if m > n:
            raise InputError(f"the order, {m}, is above the degree, {n}")
        # Files are sorted by degree or by order. Either way, the terms that may be missing end with (2, 1).
        self.past_low_degrees |= n >= 2 and m >= 1
        if n >= self.values.shape[1] or m >= self.values.shape[2]:
            return
        pair = np.array([_number(words[3]), _number(words[4])])
        if key == "gfc":
            self._set(n, m, pair, None)
        else:
            self.varies = True
            self._add_varying(key, n, m, pair, words[5:])

    def _set(self, n: int, m: int, pair: Array, origin_mjd: float | None) -> None:
        if (n, m) in self._origins:
            raise InputError(f"degree {n}, order {m} is given twice")
        self.values[:, n, m] = pair
        self._origins[n, m] = origin_mjd
        self.missing.discard((n, m))

    def _add_varying(self, key: str, n: int, m: int, pair: Array, tail: list[str]) -> None:
        """The tail ends with t0 (version 1.0, gfct only) or t0 and t1 (2.0), then any period in years."""
        wave = key in ("acos", "asin")
        if len(tail) < wave + (2 if self._piecewise else key == "gfct"):
            raise InputError(f"the {key} line lacks its date or its period")
        period_years = _number(tail.pop()) if wave else 1.0
        if period_years < 1e-6:
            raise InputError("the period must be more than zero")
        origin_mjd = self._origins.get((n, m))
        if self._piecewise:
            origin_mjd = _mjd(tail[-2])
            if not origin_mjd <= self._mjd < _mjd(tail[-1]):
                return
        if key == "gfct":
            earlier = 0.0 if n == 0 else self.values[:, n, m]
            self._set(n, m, pair + earlier, origin_mjd if self._piecewise else _mjd(tail[-1]))
            return
        if origin_mjd is None:
            raise InputError(f"{key} has no gfct line of degree {n}, order {m} before it to give its date")
        years = (self._mjd - origin_mjd) / _YEAR_DAYS
        angle_rad = TURN_RAD * years / period_years
        self.values[:, n, m] += pair * {"acos": math.cos(angle_rad), "asin": math.sin(angle_rad)}.get(
            key, years
        )


def _checked(values: Array, header: _Header, path: str | Path) -> Array:
    """Fully normalised terms that can be the Earth's."""
    if not header.normalised:
        for n, m in np.ndindex(values.shape[1:]):
            if m <= n:
                ratio = math.factorial(n + m) // math.factorial(n - m)
                values[:, n, m] *= math.sqrt(ratio / ((2 if m else 1) * (2 * n + 1)))
    if abs(values[0, 0, 0] - 1.0) > 1e-3:
        raise error_at(path, None, f"the term of degree 0 is {values[0, 0, 0]:g}, where a whole field has 1")
    if values.shape[1] > 2 and abs(values[0, 2, 0] / J2_EARTH.j2 + 1.0) < 1e-3:
        raise error_at(
            path, None, "C20 is the unnormalised one; the header needs the line 'norm unnormalized'"
        )
    values[1, :, 0] = 0.0
    sizes = abs(values[:, 1:]).max(axis=0)
    if (sizes > 1e-2).any():
        n, m = np.argwhere(sizes > 1e-2)[0]
        problem = f"the term of degree {n + 1}, order {m} is {sizes[n, m]:g}, far too large for the Earth"
        raise error_at(path, None, problem)
    return values
