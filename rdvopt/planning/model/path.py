"""Burns as the secular model takes them, and what comes of flying them on it."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array, Values
from rdvopt.orbits.orbit import Orbit

#: The rows of a ``difference`` of orbits.
SIZE_ROW, ECC_ROWS, PHASE_ROW = 0, slice(1, 3), 5


class Schedule(NamedTuple):
    """Burns as RTN rows, each fired when the model's phase reaches its angle.

    A burn that kept its time would slide round the orbit whenever an earlier one changed. ``goal_rad`` is about
    the phase at arrival: it tells which revolution of the target is meant. A finite burn has its middle at the
    angle, and its vector is the one there. ``is_fixed`` marks the burns that no solver may touch.
    """

    phase_rad: Array
    dv_mps: Array
    goal_rad: float
    is_fixed: Array | None = None

    @property
    def free_burns(self) -> Array:
        return np.arange(len(self.phase_rad)) if self.is_fixed is None else np.flatnonzero(~self.is_fixed)

    @property
    def free(self) -> "Schedule":
        return self if self.is_fixed is None else self.pick(self.free_burns)

    def pick(self, index: Array) -> "Schedule":
        is_fixed = None if self.is_fixed is None else self.is_fixed[index]
        return Schedule(self.phase_rad[index], self.dv_mps[index], self.goal_rad, is_fixed)

    def in_order(self) -> "Schedule":
        return self.pick(np.argsort(self.phase_rad))

    def merged(self, group: Array) -> "Schedule":
        """Burns of one group, numbered from 0, as one at their centre."""
        weights = self.sizes_mps + 1e-30
        phase_rad = np.bincount(group, weights * self.phase_rad) / np.bincount(group, weights)
        dv_mps = np.column_stack([np.bincount(group, part) for part in self.dv_mps.T])
        return Schedule(phase_rad, dv_mps, self.goal_rad)

    @property
    def sizes_mps(self) -> Array:
        return np.sqrt((self.dv_mps**2).sum(axis=1))

    @property
    def spent_mps(self) -> Array:
        """Before each burn."""
        return np.cumsum(sizes_mps := self.sizes_mps) - sizes_mps


class Path(NamedTuple):
    """A schedule as flown on the model. ``starts`` and ``ends`` hold one orbit for each coast.

    ``deviation`` is the ``difference`` from the aim at arrival, with the whole turns of the phase kept. A finite
    burn counts as a jump at its middle, to which both of its coasts are drawn out. ``nodes`` is then the same flight
    as the many small impulses that the model made of it.
    """

    schedule: Schedule
    t_s: Array
    starts: Orbit
    ends: Orbit
    deviation: Array
    nodes: "Path | None" = None

    @property
    def cost_mps(self) -> float:
        return float(self.schedule.sizes_mps.sum())

    @property
    def lead_rad(self) -> float:
        """How far ahead of the aim the path ends."""
        return float(self.deviation[PHASE_ROW])


class Offset(NamedTuple):
    """The true mean orbit less the model's: at times along the flight, and at arrival after the last burn.

    ``burns_rad`` is the model's phase at each burn of the flight that this was measured on.
    """

    t_s: Array
    values: Array
    final: Array
    burns_rad: Array

    def at(self, t_s: Values) -> Array:
        after = np.minimum(np.maximum(self.t_s.searchsorted(t_s), 1), len(self.t_s) - 1)
        part = (t_s - self.t_s[after - 1]) / (self.t_s[after] - self.t_s[after - 1])
        return self.values[:, after - 1] * (1.0 - part) + self.values[:, after] * part


class Drift(NamedTuple):
    """What a coast does to a mean orbit: its new size, the factor on its eccentricity vector, and two angles."""

    a_m: Values
    ecc_factor: Values
    node_rad: Values
    phase_rad: Values
    span_s: Values

    def applied_to(self, orbit: Orbit) -> Orbit:
        half_turn = np.exp(0.5j * self.node_rad)
        ecc, phase_rad = orbit.ecc * self.ecc_factor, orbit.phase_rad + self.phase_rad
        return Orbit(self.a_m, ecc, phase_rad, orbit.qa * half_turn, orbit.qb * half_turn)
