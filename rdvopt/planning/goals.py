"""What a flight is to reach: conditions on the mean orbit, at a time.

An arrival is given as its ``difference`` from the goal's orbit. Residuals and margins are parts of that orbit's size.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import Array, Values, wrap
from rdvopt.orbits.body import Body
from rdvopt.orbits.elements import Elements, elements_from_orbit, orbit_from_elements
from rdvopt.orbits.orbit import Orbit, shift
from rdvopt.orbits.secular import drift
from rdvopt.orbits.words import (
    NO_EDGES,
    NODE_WORDS,
    PHASE_WORDS,
    SHAPE_WORDS,
    WORDS,
    Asked,
    Bearings,
    from_middle,
    is_near_equator,
    nearest,
    pinned,
)

# Central differences. A vector that is shorter than their step has no direction of its own.
_STEP = 1e-6
_NUDGES = _STEP * np.hstack([np.zeros((6, 1)), np.eye(6), -np.eye(6)])
# The tangents to a disc stand at these angles from the vector's own direction. They let it turn by 0.3 in a step.
_FAN = np.exp(1j * np.array([[0.0], [0.6], [-0.6], [1.5], [-1.5], [2.6], [-2.6]]))


class Conditions(NamedTuple):
    """Rows that must be zero, and rows that may not be negative. ``edges`` are the word and end of each of those."""

    residuals: Array
    margins: Array
    edges: list[tuple[str, float | None]]


@dataclass(frozen=True, eq=False)
class Goal:
    """A craft: all six numbers of the difference from ``orbit`` must be zero at ``t_s``."""

    orbit: Orbit
    t_s: float

    @property
    def has_phase(self) -> bool:
        """Whether the last residual is the phase, with its whole turns."""
        return True

    def later(self, by_s: float, body: Body) -> Self:
        return replace(self, orbit=drift(self.orbit, by_s, body), t_s=self.t_s + by_s)

    def conditions(self, deviations: Array) -> Conditions:
        """Of arrivals that lie close together, as columns."""
        return Conditions(deviations, deviations[:0], [])

    def without_phase(self, deviations: Array) -> tuple[Array, Array]:
        """The residuals and margins that hold wherever in its orbit the chaser arrives."""
        return deviations[:-1], deviations[:0]

    def residuals(self, deviation: Array) -> Array:
        return deviation

    def slopes(self, deviation: Array) -> Array:
        """Of the residuals, as rows."""
        return np.eye(6)

    def miss_m(self, deviation: Array) -> float:
        """About the distance at arrival, or a thousand seconds of the relative speed."""
        return float(self.orbit.a_m * np.sqrt(deviation @ deviation))


@dataclass(frozen=True, eq=False)
class OrbitGoal(Goal):
    """A residual for each value that is ``asked``, and margins for each range. The seeds aim at ``orbit``.

    The lengths e and i have no slope at 0, so each is taken as its vector's part along an axis. Where the vector's
    direction is pinned, or its length is 0, the part across is a residual. Otherwise the axis is the arrival's own, and
    a fan of others bounds the disc in which the vector must lie.
    """

    asked: Asked
    at: Bearings

    @classmethod
    def near(cls, orbit: Orbit, t_s: float, asked: Asked, at: Bearings, inside_m: float) -> Self:
        """Aimed at the orbit nearest to this one, and so far inside each range."""
        start, narrow = elements_from_orbit(orbit), dict(asked)
        aim = nearest(asked, start, at) or start
        for name, one in asked.items():
            if isinstance(one, tuple):
                by = min(float(inside_m / (WORDS[name].lever_m(aim) + 1e-9)), 0.25 * (one[1] - one[0]))
                low_by, high_by = (by * ((name, end) not in NO_EDGES) for end in one)
                narrow[name] = one[0] + low_by, one[1] - high_by
        narrow, aim = (narrow, inner) if (inner := nearest(narrow, start, at)) else (dict(asked), aim)
        if len(shape := pinned(narrow, SHAPE_WORDS)) == 2 and "e" not in shape:  # they may make a circle
            narrow = {name: one for name, one in narrow.items() if name not in SHAPE_WORDS}
            narrow |= {"a": float(aim.a_m), "e": round(float(aim.ecc), 12)}
        return cls(orbit_from_elements(aim), t_s, narrow, at)

    def later(self, by_s: float, body: Body) -> Self:
        at, start = self.at.later(by_s), elements_from_orbit(drift(self.orbit, by_s, body))
        aim = orbit_from_elements(nearest(self.asked, start, at) or start)
        return replace(self, orbit=aim, t_s=self.t_s + by_s, at=at)

    @cached_property
    def _aim(self) -> Elements:
        return elements_from_orbit(self.orbit)

    @property
    def has_phase(self) -> bool:
        return bool(pinned(self.asked, PHASE_WORDS))

    def conditions(self, deviations: Array, leads: Array | int = 0) -> Conditions:
        """Of arrivals, as columns. Each is taken along the axes of the column that ``leads`` it."""
        aim, asked, orbit = self._aim, self.asked, elements_from_orbit(shift(self.orbit, deviations))
        pole_rad, is_flat = np.pi * bool(aim.inc_rad > 0.5 * np.pi), is_near_equator(aim)
        ecc = self.orbit.ecc + deviations[1] + 1j * deviations[2]
        tilt = abs(orbit.inc_rad - pole_rad) * np.exp(1j * (orbit.raan_rad - aim.raan_rad))
        argp, node = pinned(asked, ["argp"]), pinned(asked, NODE_WORDS if is_flat else [])
        residuals, margins, lengths = [], list[tuple[Values, str, float | None]](), []
        for vector, usual, angles, is_zero in (
            (ecc, self.orbit.ecc, argp, asked.get("e") == 0.0),
            (tilt, 1.0, node, asked.get("i") == pole_rad),
        ):
            if angles:
                vector = abs(vector) * np.exp(1j * from_middle(angles[0], asked, orbit, self.at))
                margins.append((vector.real, angles[0], None))
            elif not is_zero:
                axis = vector[leads]
                vector = vector * _FAN / np.exp(1j * np.angle(np.where(abs(axis) > _STEP, axis, usual)))
            residuals += [vector.imag] if angles or is_zero else []
            lengths.append(np.atleast_2d(vector.real))
        way = -1.0 if pole_rad else 1.0
        fanned = dict.fromkeys(("e", "perigee_altitude", "apogee_altitude"), orbit._replace(ecc=lengths[0]))
        fanned["i"] = orbit._replace(inc_rad=pole_rad + way * lengths[1][: None if is_flat else 1])
        for name in (name for name in WORDS if name in asked and name not in argp + node):
            off = np.atleast_2d(from_middle(name, asked, fanned.get(name, orbit), self.at))
            if name in PHASE_WORDS:
                turned = deviations[-1] + from_middle(name, asked, aim, self.at)
                off = turned + wrap(off - turned)
            # The disc is on the side where the length is at most so much.
            of_disc, one = {"perigee_altitude": -1.0, "i": way}.get(name, 1.0), asked[name]
            if not isinstance(one, tuple):
                own, *others = off * WORDS[name].lever_m(aim) / aim.a_m
                residuals.append(own)
                margins += [(-of_disc * row, name, None) for row in others]
                continue
            lever = WORDS[name].lever_m(orbit._replace(a_m=aim.a_m)) / aim.a_m
            for side, end in zip((-1.0, 1.0), one, strict=True):
                rows = lever * (0.5 * (one[1] - one[0]) - side * off[: None if side == of_disc else 1])
                if (name, end) not in NO_EDGES:
                    margins += [(row, name, None if at else end) for at, row in enumerate(rows)]
        rows = residuals, [row for row, *_ in margins]
        zero, positive = (np.reshape(each, (len(each), deviations.shape[1])) for each in rows)
        return Conditions(zero, positive, [margin[1:] for margin in margins])

    def about(self, deviations: Array) -> list[tuple[Array, Array]]:
        """For arrivals as rows, the residuals and then the margins: ``(n, k)`` values, and ``(n, k, 6)`` slopes."""
        count, width = len(deviations), _NUDGES.shape[1]
        columns = (deviations.T[..., None] + _NUDGES[:, None]).reshape(6, count * width)
        found = self.conditions(columns, np.arange(count * width) // width * width)[:2]
        values = [each.reshape(len(each), count, width).swapaxes(0, 1) for each in found]
        return [(each[..., 0], (each[..., 1:7] - each[..., 7:]) / (2.0 * _STEP)) for each in values]

    def without_phase(self, deviations: Array) -> tuple[Array, Array]:
        slow = {name: one for name, one in self.asked.items() if name not in PHASE_WORDS}
        return (self if slow == self.asked else replace(self, asked=slow)).conditions(deviations)[:2]

    def linearised(self, deviation: Array) -> list[Array]:
        """The slopes of one arrival's residuals and margins."""
        return [slopes[0] for _, slopes in self.about(deviation[None])]

    def residuals(self, deviation: Array) -> Array:
        return self.conditions(deviation[:, None]).residuals[:, 0]

    def slopes(self, deviation: Array) -> Array:
        return self.linearised(deviation)[0]

    def miss_m(self, deviation: Array) -> float:
        residuals, margins, _ = self.conditions(deviation[:, None])
        return float(self.orbit.a_m * np.linalg.norm(np.append(residuals, margins.min(initial=0.0))))

    def held_at(self, deviation: Array, within_m: float) -> Self:
        """With each range pinned at the end that this arrival is on, and e at 0 if a lone apsis has put it there."""
        (_, margins, edges), asked = self.conditions(deviation[:, None]), dict(self.asked)
        for at in np.argsort(margins[:, 0]):
            (name, end), shape = edges[at], pinned(asked, SHAPE_WORDS)
            is_near = end is not None and margins[at, 0] * self.orbit.a_m < within_m
            if end is not None and is_near and not (name in SHAPE_WORDS and len(shape) > 1):
                asked[name] = end
        orbit, shape = shift(self.orbit, deviation), pinned(asked, SHAPE_WORDS)
        if shape in (["perigee_altitude"], ["apogee_altitude"]) and orbit.a_m * abs(orbit.ecc) < within_m:
            asked = {name: one for name, one in asked.items() if name != "argp"} | {"e": 0.0}
        return replace(self, asked=asked)
