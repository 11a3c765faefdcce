"""A designer's words for a mean orbit: what each is worth on given elements, and the elements that they give.

Cases, goals and reports all use these. Values are SI. A local time is an angle, of a turn a day from midnight.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Values, wrap
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, SPIN_RAD_S, Body
from rdvopt.orbits.elements import Elements
from rdvopt.orbits.secular import secular_rates

#: The two values that depend on the rest of the orbit: an ``altitude`` and an ``i``.
GEOSTATIONARY, SUN_SYNCHRONOUS = "geostationary", "sun_synchronous"
#: Nearer to the equator than this, a small burn swings the node far round, and so every angle that counts from it.
NEAR_EQUATOR_RAD = np.radians(2.0)
# The mean Sun falls a turn a day behind the Earth.
_SUN_RAD_S = SPIN_RAD_S - TURN_RAD / 86_400.0
_ROUNDING_M, _FARTHEST_M = 0.01, 1e10

#: What a goal asks of each word: a value, or the low and the high end of a range.
Asked: TypeAlias = Mapping[str, float | str | tuple[float, float]]


class Bearings(NamedTuple):
    """The Earth at one time or many, and the right ascensions of Greenwich and the mean Sun on the orbit's axes."""

    body: Body
    greenwich_rad: Values
    sun_rad: Values

    def later(self, by_s: float) -> "Bearings":
        return Bearings(self.body, self.greenwich_rad + SPIN_RAD_S * by_s, self.sun_rad + _SUN_RAD_S * by_s)


class Word(NamedTuple):
    """``lever_m`` is the distance that a unit of the value stands for. Files give it in ``unit``, of this ``size``."""

    value: Callable[[Elements, Bearings], Values]
    lever_m: Callable[[Elements], Values]
    unit: str
    size: float
    #: Whether it repeats after a turn.
    wraps: bool = False


def _length(value: Callable[[Elements], Values]) -> Word:
    return Word(lambda orbit, _: value(orbit), lambda _: 1.0, "m", 1.0)


def _angle(value: Callable[[Elements, Bearings], Values], part: Callable[[Elements], Values]) -> Word:
    return Word(value, lambda orbit: orbit.a_m * part(orbit), "deg", TURN_RAD / 360.0, wraps=True)


def _sin_inc(orbit: Elements) -> Values:
    return np.sin(orbit.inc_rad)


def _local_time(from_node_rad: float) -> Word:
    word = _angle(lambda orbit, at: orbit.raan_rad + from_node_rad - at.sun_rad + np.pi, _sin_inc)
    return word._replace(unit="h", size=TURN_RAD / 24.0)


WORDS = {
    "a": _length(lambda orbit: orbit.a_m),
    "altitude": _length(lambda orbit: orbit.a_m - EARTH_RADIUS_M),
    "e": Word(lambda orbit, _: orbit.ecc, lambda orbit: orbit.a_m, "", 1.0),
    "perigee_altitude": _length(lambda orbit: orbit.a_m * (1.0 - orbit.ecc) - EARTH_RADIUS_M),
    "apogee_altitude": _length(lambda orbit: orbit.a_m * (1.0 + orbit.ecc) - EARTH_RADIUS_M),
    "i": _angle(lambda orbit, _: orbit.inc_rad, lambda _: 1.0)._replace(wraps=False),
    "raan": _angle(lambda orbit, _: orbit.raan_rad, _sin_inc),
    "ltan": _local_time(0.0),
    "ltdn": _local_time(np.pi),
    "argp": _angle(lambda orbit, _: orbit.argp_rad, lambda orbit: orbit.ecc),
    "arg_latitude": _angle(lambda orbit, _: orbit.u_rad, lambda _: 1.0),
    "longitude": _angle(lambda orbit, at: orbit.raan_rad + orbit.u_rad - at.greenwich_rad, lambda _: 1.0),
}
#: Any two of the first fix the size and the shape, but for the two that are one thing. The others are alternatives.
SHAPE_WORDS = ("a", "altitude", "perigee_altitude", "apogee_altitude", "e")
NODE_WORDS, PHASE_WORDS = ("raan", "ltan", "ltdn"), ("arg_latitude", "longitude")
#: No orbit lies beyond these, so a range that ends there has no edge.
NO_EDGES = (("e", 0.0), ("i", 0.0), ("i", np.pi))


def in_file_units(name: str, orbit: Elements, at: Bearings) -> Values:
    """Angles are in [0°, 360°), but a longitude, which is east of Greenwich, is in [−180°, 180°)."""
    word, least_rad = WORDS[name], -np.pi * (name == "longitude")
    value = word.value(orbit, at)
    return ((value - least_rad) % TURN_RAD + least_rad if word.wraps else value) / word.size


def sun_synchronous_cosine(a_m: Values, ecc: Values) -> Values:
    """Of the inclination at which the Earth's J2, to first order, turns the node with the Sun. None is under −1."""
    return _SUN_RAD_S / secular_rates(a_m, ecc**2, 1.0, J2_EARTH).node_rad_s


def longitude_rate_rad_s(orbit: Elements, body: Body) -> Values:
    """The eastward drift."""
    rates = secular_rates(orbit.a_m, orbit.ecc**2, np.cos(orbit.inc_rad), body)
    return rates.node_rad_s + rates.phase_rad_s - SPIN_RAD_S


def resolved(value: float | str, orbit: Elements, body: Body) -> Values:
    """A word's value as a number. Of the orbit, only what the value depends on is read."""
    if value == SUN_SYNCHRONOUS:
        return np.arccos(np.maximum(sun_synchronous_cosine(orbit.a_m, orbit.ecc), -1.0))
    if value != GEOSTATIONARY:
        return value
    a_m = np.cbrt(body.mu_m3_s2 / SPIN_RAD_S**2)
    for _ in range(3):  # each round gains a factor of 1e4
        a_m = a_m * (1.0 + longitude_rate_rad_s(orbit._replace(a_m=a_m), body) / (1.5 * SPIN_RAD_S))
    return a_m - EARTH_RADIUS_M


def size_and_shape(words: Mapping[str, float]) -> tuple[float, float]:
    """a and e, from two ``SHAPE_WORDS``. Each is linear in a and a·e."""
    of_ecc = {"perigee_altitude": -1.0, "apogee_altitude": 1.0}
    rows, radii_m = [], []
    for name, value in words.items():
        rows.append([value, -1.0] if name == "e" else [1.0, of_ecc.get(name, 0.0)])
        radii_m.append(0.0 if name == "e" else value + EARTH_RADIUS_M * (name != "a"))
    a_m, swing_m = np.linalg.solve(rows, radii_m)
    return float(a_m), float(swing_m / a_m)


def with_words(orbit: Elements, words: Mapping[str, float | str], at: Bearings) -> Elements:
    """The orbit, changed to have these values. They hold two ``SHAPE_WORDS``, or none."""

    def number(name: str) -> float:
        return resolved(words[name], orbit, at.body)

    # Twice, as a geostationary altitude depends a little on the e and the i that follow it.
    for _ in range(2):
        if shape := {name: number(name) for name in SHAPE_WORDS if name in words}:
            orbit = Elements(*size_and_shape(shape), *orbit[2:])
        orbit = orbit._replace(inc_rad=number("i")) if "i" in words else orbit
    for name in (name for name in (*NODE_WORDS, "argp", *PHASE_WORDS) if name in words):
        by_rad = number(name) - WORDS[name].value(orbit, at)
        orbit = orbit._replace(
            raan_rad=orbit.raan_rad + by_rad * (name in NODE_WORDS),
            argp_rad=orbit.argp_rad + by_rad * (name == "argp"),
            mean_anomaly_rad=orbit.mean_anomaly_rad + by_rad * ((name in PHASE_WORDS) - (name == "argp")),
        )
    return orbit


def _ends(asked: float | str | tuple[float, float], orbit: Elements, body: Body) -> tuple[Values, Values]:
    """Of a range, or a value twice."""
    return asked if isinstance(asked, tuple) else (resolved(asked, orbit, body),) * 2


def pinned(asked: Asked, names: Iterable[str]) -> list[str]:
    """Those that are asked for one value."""
    return [name for name in names if not isinstance(asked.get(name, ()), tuple)]


def from_middle(name: str, asked: Asked, orbit: Elements, at: Bearings) -> Values:
    """A word's value less the middle of what is asked. An angle goes the shorter way."""
    off = WORDS[name].value(orbit, at) - 0.5 * sum(_ends(asked[name], orbit, at.body))
    return wrap(off) if WORDS[name].wraps else off


def excess(name: str, asked: Asked, orbit: Elements, at: Bearings) -> Values:
    """How far a word's value is above what is asked, or below it if negative."""
    off, half = from_middle(name, asked, orbit, at), 0.5 * np.ptp(_ends(asked[name], orbit, at.body), axis=0)
    return off - np.clip(off, -half, half)


def distance_m(asked: Asked, orbit: Elements, at: Bearings) -> Values:
    """The root sum square of the distances that the words' excesses stand for."""
    return np.sqrt(sum((WORDS[name].lever_m(orbit) * excess(name, asked, orbit, at)) ** 2 for name in asked))


def _nearest_shape(asked: Asked, orbit: Elements, at: Bearings) -> Elements | None:
    """Each word is a line in the plane of perigee and apogee, so the least move of the two ends where two meet."""
    apsides, shape = (
        ("perigee_altitude", "apogee_altitude"),
        {key: asked[key] for key in asked if key in SHAPE_WORDS},
    )
    lines = [(name, WORDS[name].value(orbit, at)) for name in apsides] + [("e", 0.0)]
    lines += [
        (name, end) for name, one in shape.items() for end in (one if isinstance(one, tuple) else [one])
    ]
    with np.errstate(invalid="ignore"):  # some meet beyond any orbit
        corners = [
            with_words(orbit, pair, at)
            for pair in map(dict, combinations(lines, 2))
            if len(pair) == 2 and pair.keys() != {"a", "altitude"}
        ]
    corners = [
        one._replace(ecc=max(one.ecc, 0.0)) for one in corners if -1e-12 < one.ecc < 1.0 and one.a_m > 0.0
    ]

    def moved(one: Elements) -> float:
        return sum(
            abs(np.log(one.a_m * (1 + way * one.ecc) / orbit.a_m / (1 + way * orbit.ecc))) for way in (-1, 1)
        )

    return min((one for one in corners if distance_m(shape, one, at) < _ROUNDING_M), key=moved, default=None)


def nearest(asked: Asked, orbit: Elements, at: Bearings) -> Elements | None:
    """About the nearest orbit that has what is asked. None if no size and shape have."""
    # The shape comes twice, as a geostationary altitude depends a little on i.
    for name in ("e", "i", "e", *NODE_WORDS, "argp", *PHASE_WORDS):
        if name == "e":
            if (shaped := _nearest_shape(asked, orbit, at)) is None:
                return None
            orbit = shaped
        elif name in asked:
            orbit = with_words(
                orbit, {name: WORDS[name].value(orbit, at) - excess(name, asked, orbit, at)}, at
            )
    return orbit


def with_least(name: str, radius_m: float, asked: Asked, at: Bearings) -> Asked | None:
    """With an apsis at least so far out. None if the words put it lower."""
    own, low_m = asked.get(name, (0.0, _FARTHEST_M)), float(radius_m - EARTH_RADIUS_M)
    least_m, most_m = _ends(own, orbit := Elements(radius_m, *[0.0] * 5), at.body)
    more = {**asked, name: (max(least_m, low_m), most_m) if least_m < most_m else own}
    return more if most_m > low_m and nearest(more, orbit, at) else None


def file_key(name: str) -> str:
    return f"{name}_{WORDS[name].unit}".rstrip("_")


def reached(orbit: Elements, at: Bearings) -> dict[str, float]:
    """Every word, as files give it."""
    return {file_key(name): float(in_file_units(name, orbit, at)) for name in WORDS}


def is_near_equator(orbit: Elements) -> Values:
    return np.sin(orbit.inc_rad) < np.sin(NEAR_EQUATOR_RAD)


def without_node(orbit: Elements) -> tuple[Values, Values, Values]:
    """The complex eccentricity and inclination vectors and the mean longitude, all counted from the x axis.

    The inclination vector points to the node. That of a retrograde orbit is its angle from 180°.
    """
    way = np.where(orbit.inc_rad > 0.5 * np.pi, -1.0, 1.0)
    return (
        orbit.ecc * np.exp(1j * (orbit.raan_rad + way * orbit.argp_rad)),
        np.minimum(orbit.inc_rad, np.pi - orbit.inc_rad) * np.exp(1j * orbit.raan_rad),
        orbit.raan_rad + way * orbit.u_rad,
    )
