"""What every linearisation about a path gives: the effect of thrust at any time on the orbit at any later one.

An effect is in the sense of ``Linear``: seven numbers, referred to the epoch. An impulse is an arc of no length.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.model.linear import Linear
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.model.timeline import Timeline
from rdvopt.propagation.burn import Engine

# Up to this many times by arcs, a matrix of shares is quicker than a running sum.
_SMALL_MATRIX = 20_000


def shares(t_s: Array, edges_s: Array) -> Array:
    """``(times, arcs)``: the part of each arc that has been flown by each time."""
    return np.clip((t_s[:, None] - edges_s[:, 0]) / (edges_s[:, 1] - edges_s[:, 0] + 1e-9), 0.0, 1.0)


def shares_within(span_s: Array, edges_s: Array) -> Array:
    """``(spans, arcs)``: the part of each arc that lies in each span."""
    return shares(span_s[:, 1], edges_s) - shares(span_s[:, 0], edges_s)


class Firings(NamedTuple):
    """Arcs of thrust: ignition and cut-off as rows, the Δv, and the effect."""

    edges_s: Array
    dv_mps: Array
    effects: Array

    def until(self, t_s: Array) -> Array:
        """The effect of all the thrust before each time."""
        if len(t_s) * len(self.effects) < _SMALL_MATRIX:
            return shares(t_s, self.edges_s) @ self.effects
        order = np.argsort(self.edges_s[:, 1])
        total = np.cumsum(self.effects[order], axis=0)
        at_edges = np.stack([total - self.effects[order], total], axis=1).reshape(-1, total.shape[1])
        edges_s = np.maximum.accumulate(self.edges_s[order].ravel())
        return np.column_stack([np.interp(t_s, edges_s, column) for column in at_edges.T])


class Slots(NamedTuple):
    """Places for one burn each, in time order. ``burn`` is the index of the free burn that stands there, or −1."""

    t_s: Array
    phase_rad: Array
    burn: Array

    def pick(self, index: Array) -> "Slots":
        return Slots(*(field[index] for field in self))

    def with_new(self, t_s: Array, phase_rad: Array) -> "Slots":
        both = Slots(*map(np.append, self, (t_s, phase_rad, np.full(len(t_s), -1))))
        return both.pick(np.argsort(both.t_s))


class Offer(NamedTuple):
    """What a cone program may buy. Each slot is offered at a few neighbouring *places*, which are merged afterwards.

    By place: its ``slot``, phase and edges, and the ``(7, 3)`` effect of each m/s. By slot: ``present``, the burn that
    stands there, with the effect that it has beyond what is linear in its vector; the most that it may grow to; and
    the ``stiffness``, half of which times the square of its change is a cost.
    """

    slots: Slots
    slot: Array
    phase_rad: Array
    edges_s: Array
    effects: Array
    present: Firings
    most_mps: Array
    stiffness: Array

    def by_slot(self, values: Array) -> Array:
        return np.add.reduceat(values, np.searchsorted(self.slot, np.arange(len(self.most_mps))))

    def firings(self, dv_mps: Array) -> Firings:
        """By slot, for these vectors by place."""
        weights = np.linalg.norm(dv_mps, axis=1, keepdims=True) + 1e-30
        effects = self.by_slot(np.einsum("psx,px->ps", self.effects, dv_mps)) + self.present.effects
        edges_s = self.by_slot(weights * self.edges_s) / self.by_slot(weights)
        return Firings(edges_s, self.by_slot(dv_mps), effects)


class Linearisation(ABC):
    """``engine`` is the one to plan for. The path may have been flown without it, as impulses."""

    #: Whether the slopes are those of the path's own impulses, clock included. Those of arcs are only near.
    is_exact: bool

    def __init__(self, model: SecularModel, path: Path, engine: Engine | None = None) -> None:
        self.model, self.path, self.engine = model, path, engine or model.engine

    @property
    @abstractmethod
    def linear(self) -> Linear: ...

    @property
    @abstractmethod
    def own(self) -> Firings:
        """The path's free burns, with vectors on the axes that hold their direction."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.model, self.path)

    def turned(self, vectors: Array, phase_rad: Array, way: float) -> Array:
        """From RTN to the axes that hold the direction, or with ``way`` −1 back again."""
        if self.engine is None or self.engine.steering == "RTN":
            return vectors
        turn = np.exp(1j * way * self.timeline.true_angle_rad(phase_rad))
        flat = (vectors[:, 0] + 1j * vectors[:, 1]) * turn
        return np.column_stack([flat.real, flat.imag, vectors[:, 2]])
