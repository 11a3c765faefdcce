"""The goal's ranges, held all along the flight.

Each word is three quantities, in parts of its range: a smooth number, and a vector whose length is added or taken
away. So e and i, and the apsides, are cones on the side where the vector must be short, and planes on the other.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import Array, Values, wrap
from rdvopt.orbits.elements import Elements, elements_from_orbit
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.words import NO_EDGES, WORDS, Bearings, from_middle, is_near_equator, without_node
from rdvopt.planning.constraints.confinement import Cones, Confinement
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.beside import sample_times_s, times_along_s
from rdvopt.planning.model.learning import path_flown
from rdvopt.planning.model.linear import nudged, slopes_from
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.resonance import drift_between_rad
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits, Problem
from rdvopt.propagation.trajectory import Trajectory

# What one burn of 1 m/s makes of a low orbit.
_SPARE_ECC = 2.6e-4
# A band that only guides the steps is kept to a tenth of itself, and not to a hundredth.
_LOOSELY = 0.1
# Of the samples: about three a revolution.
_SLOPES_EVERY = 12


class Band(NamedTuple):
    """A word's range. One that ``is_own`` is of the craft's own longitude, and not the mean one."""

    name: str
    low: float
    high: float
    is_flat: bool
    is_retrograde: bool
    is_own: bool = False
    #: On its margins.
    weight: float = 1.0

    @property
    def half(self) -> float:
        return 0.5 * (self.high - self.low)

    @property
    def centre(self) -> float:
        """The place furthest from an edge."""
        return next(
            (end for end in (self.low, self.high) if (self.name, end) in NO_EDGES), self.low + self.half
        )

    def narrowed(self, part: float) -> "Band":
        low, high = (end + (1.0 - part) * (self.centre - end) for end in (self.low, self.high))
        return self._replace(low=low, high=high)

    def used(self, parts: Array) -> Array:
        """Of the range, for its three ``parts`` on the first axis."""
        centre = (self.centre - self.low) / self.half - 1.0
        return abs(parts[0] + self.sign * np.hypot(parts[1], parts[2]) - centre) / (1.0 + abs(centre))

    @property
    def sign(self) -> float:
        """Of the vector's length in the word, or 0 if it has none."""
        of_tilt = self.is_flat * (-1.0 if self.is_retrograde else 1.0)
        return {"e": 1.0, "apogee_altitude": 1.0, "perigee_altitude": -1.0, "i": of_tilt}.get(self.name, 0.0)

    def parts(self, orbits: Elements, at: Bearings) -> list[Values]:
        off = from_middle(self.name, {self.name: (self.low, self.high)}, orbits, at)
        if self.is_own:  # to first order, since a flight gives the rest
            off = off + 2.0 * orbits.ecc * np.sin(orbits.mean_anomaly_rad)
        vector = 0.0 * off
        if self.sign:
            ecc, tilt, _ = without_node(orbits)
            ecc = ecc if self.is_flat else orbits.ecc * np.exp(1j * orbits.argp_rad)
            vector = {"i": tilt, "e": ecc}.get(self.name, orbits.a_m * ecc)
        if WORDS[self.name].wraps:  # the nudged orbits, and the flight, go on through whole turns
            off = np.unwrap(np.unwrap(np.atleast_2d(off), axis=0), axis=1).reshape(off.shape)
        return [each / self.half for each in (off - self.sign * abs(vector), vector.real, vector.imag)]


class Lesson(NamedTuple):
    """What a flight adds to the model's quantities; and all that the small forces add to its longitude."""

    problem: Problem
    t_s: Array
    added: Array
    drift_rad: Array


@dataclass(frozen=True, eq=False)
class KeepGoal(Confinement):
    keys: ClassVar = {"keep_goal": "kept_ranges"}
    has_fixed_end: ClassVar = False
    bands: tuple[Band, ...]
    #: The bands are this part of the goal's ranges.
    part: float = 1.0
    lesson: Lesson | None = None

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        start = elements_from_orbit(model.start)
        plane = bool(is_near_equator(start)), bool(start.inc_rad > 0.5 * np.pi)
        bands = [Band(name, *ends, *plane).narrowed(limits.steer_within) for name, ends in limits.kept_ranges]
        bands += [band._replace(is_own=True) for band in bands if band.name == "longitude"]
        return cls(tuple(bands), limits.steer_within) if bands else None

    @property
    def has_learnt(self) -> bool:
        return self.lesson is not None

    def _of(self, orbits: Orbit, at: Bearings) -> Array:
        elements = elements_from_orbit(Orbit(*np.broadcast_arrays(*orbits)))
        return np.array([part for band in self.bands for part in band.parts(elements, at)])

    def after_flight(self, scene: Scene, model: SecularModel, flown: Trajectory) -> Self:
        problem = scene.problem
        edges_s = np.reshape([(burn.start_s, burn.end_s) for burn in flown.burns], (-1, 2))
        t_s = times_along_s(model, edges_s)
        t_s = t_s[np.searchsorted(edges_s.ravel(), t_s) % 2 == 0]
        at, orbits = (
            problem.forces.bearings(problem.epoch, t_s),
            _coasts(model, path_flown(model, flown), edges_s, t_s),
        )
        states = problem.forces.on_equators(problem.epoch, t_s, flown.states(t_s))
        mean_orbits = mean_from_state(states, model.body)
        if model.decay and not any((band.sign and band.name != "i") or band.is_own for band in self.bands):
            # Drag grows with e, so its slope would promise a saving from a negative e. A band of e forbids that.
            round_enough = self.bands[0]._replace(
                name="e", low=0.0, high=abs(mean_orbits.ecc).max() + _SPARE_ECC, weight=_LOOSELY
            )
            return replace(self, bands=(round_enough, *self.bands)).after_flight(scene, model, flown)
        real = self._of(mean_orbits, at)
        added = real - self._of(model.true(orbits, t_s), at)
        drift_rad = 0.0 * t_s
        if (own := self.bands[-1]).is_own:
            east_rad = np.arctan2(states[1], states[0]) - at.greenwich_rad
            added[-3] += wrap(east_rad - own.low - own.half * (1.0 + real[-3])) / own.half
            # The next flight will not be where this one strayed to, and the Earth's figure pulls otherwise there.
            mean = 3 * self.bands.index(own._replace(is_own=False))
            drift_rad, off_rad = own.half * (real - self._of(orbits, at))[mean], own.half * real[mean]
            meant_rad = np.where(np.maximum.accumulate(abs(off_rad)) < own.half, off_rad, 0.0)
            if self.lesson:
                meant_rad = off_rad - drift_rad + np.interp(t_s, self.lesson.t_s, self.lesson.drift_rad)
            places_rad = own.low + own.half + np.array([off_rad, meant_rad.clip(-own.half, own.half)])
            more_rad = drift_between_rad(scene.forces_on(problem.chaser), model.start.a_m, t_s, *places_rad)
            added[[mean, -3]] += more_rad / own.half
            drift_rad += more_rad
        return replace(self, lesson=Lesson(problem, t_s, added, drift_rad))

    def quantities(self, lin: Linearisation) -> tuple[Array, Array]:
        """From its ignition, a burn is the coast after it less what is still to come."""
        from scipy.interpolate import make_interp_spline  # slow to import, and few cases need it

        assert self.lesson is not None
        model, t_s, problem = lin.model, sample_times_s(lin), self.lesson.problem
        edges_s, bearings = model.edges_s(lin.path), partial(problem.forces.bearings, problem.epoch)
        orbits = model.true(_coasts(model, lin.path, edges_s, t_s), t_s)
        # But for the craft's own longitude, the words change slowly, and so do their slopes.
        some = np.union1d(np.arange(0, len(t_s), 1 if self.bands[-1].is_own else _SLOPES_EVERY), len(t_s) - 1)
        slopes = slopes_from(self._of(nudged(orbits.pick(some)), bearings(t_s[some])))
        slopes = make_interp_spline(t_s[some], slopes @ lin.linear.at(t_s[some])[1], k=1)(t_s)
        cut_offs_s = np.append(0.0, edges_s[:, 1])[np.searchsorted(edges_s[:, 0], t_s, side="right")]
        to_come = lin.own.until(np.maximum(t_s, cut_offs_s)) - lin.own.until(t_s)
        added = np.array([np.interp(t_s, self.lesson.t_s, row) for row in self.lesson.added])
        return (self._of(orbits, bearings(t_s)) + added).T - np.einsum("nks,ns->nk", slopes, to_come), slopes

    def used(self, quantities: Array) -> Array:
        """The most of any range, for quantities on the first axis."""
        each = zip(self.bands, np.split(quantities, len(self.bands)), strict=True)
        return np.max([band.used(parts) for band, parts in each if band.weight == 1.0], axis=0)

    def cones(self, t_s: Array, quantities: Array) -> Cones:
        matrices, weights = [], []
        for first, band in zip(range(0, quantities.shape[-1], 3), self.bands, strict=True):
            vector = slice(first + 1, first + 3)
            for side, end in ((-1.0, band.low), (1.0, band.high)):
                if (band.name, end) in NO_EDGES:
                    continue
                matrices.append(matrix := np.zeros((*quantities.shape[:-1], 3, quantities.shape[-1])))
                weights.append(band.weight)
                matrix[..., 0, first] = -side
                if side == band.sign:
                    matrix[..., 1:, vector] = np.eye(2)
                elif band.sign:
                    length = np.linalg.norm(quantities[..., vector], axis=-1, keepdims=True)
                    matrix[..., 0, vector] = quantities[..., vector] / (length + 1e-12)
        return Cones(
            np.outer(weights, np.eye(3)[0]), np.stack(matrices, axis=-3) * np.reshape(weights, (-1, 1, 1))
        )


def _coasts(model: SecularModel, path: Path, edges_s: Array, t_s: Array) -> Orbit:
    coast = np.searchsorted(edges_s[:, 0], t_s, side="right")
    return model.coast(path.starts.pick(coast), t_s - model.coast_edges_s(path)[coast])[0]
