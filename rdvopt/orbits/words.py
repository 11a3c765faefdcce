"""A designer's words for a mean orbit: what each is worth on given elements, and the elements that they give.

Cases, goals and reports all use these. Values are SI. A local time is an angle, of a turn a day from midnight.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Values
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, SPIN_RAD_S, Body
from rdvopt.orbits.elements import Elements
from rdvopt.orbits.secular import secular_rates

#: The two values that depend on the rest of the orbit: an ``altitude`` and an ``i``.
GEOSTATIONARY, SUN_SYNCHRONOUS = "geostationary", "sun_synchronous"
#: Nearer to the equator than this, a small burn swings the node far round, and so every angle that counts from it.
NEAR_EQUATOR_RAD = np.radians(2.0)
# The mean Sun falls a turn a day behind the Earth.
_SUN_RAD_S = SPIN_RAD_S - TURN_RAD / 86_400.0


class Bearings(NamedTuple):
    """The Earth at one time or many, and the right ascensions of Greenwich and the mean Sun on the orbit's axes."""

    body: Body
    greenwich_rad: Values
    sun_rad: Values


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
