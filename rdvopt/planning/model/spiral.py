"""Thousands of long burns on mean elements, against the true longitude.

The flight is cut into panels at each ignition and cut-off, and at a grid. Each panel is one step of the midpoint rule,
and all are taken at once from a *trace* of states that is near, which Newton's method then mends. So the work is
linear in the revolutions, on any ellipse. What a real flight did beyond the model is learnt along the longitude.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rdvopt.orbits.anomalies import mean_from_true, true_from_mean, true_less_mean
from rdvopt.orbits.arrays import Array, rotate_state, square
from rdvopt.orbits.polar import state_from_polar
from rdvopt.planning.effort import spend
from rdvopt.planning.model.equinoctial import SLOW, Equinoctial, local_axes
from rdvopt.planning.model.path import Path, Schedule
from rdvopt.propagation.burn import Burn, Engine, Impulse

#: A state has the slow elements, the time, and the time for which the engine has fired.
TIME, FIRED, STATE = 5, 6, 7
#: The way in which a burn grows at its ignition and at its cut-off.
OUTWARD = np.array([-1.0, 1.0])
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3.0)
_STEP = 1e-7


class Sweeps(NamedTuple):
    """Burns by the longitudes of ignition and cut-off, as rows, and the longitude of the arrival.

    A ``direction`` is in RTN, or on the elements' axes if it is held in space. ``primer`` is about what a m/s is worth.
    """

    edges_rad: Array
    direction: Array
    primer: Array
    end_rad: float

    def pick(self, index: Array | slice) -> "Sweeps":
        return Sweeps(self.edges_rad[index], self.direction[index], self.primer[index], self.end_rad)


class Trace(NamedTuple):
    """States, as columns, at ascending longitudes."""

    longitude_rad: Array
    states: Array

    def pick(self, index: Array | slice) -> "Trace":
        return Trace(self.longitude_rad[index], self.states[:, index])

    def linear_at(self, longitude_rad: Array) -> Array:
        return np.array([np.interp(longitude_rad, self.longitude_rad, row) for row in self.states])

    def time_at(self, longitude_rad: Array) -> Array:
        """By Kepler's equation between the points."""
        at = np.searchsorted(self.longitude_rad[1:-1], longitude_rad)
        ecc, (first_s, last_s) = self.states[1, at] + 1j * self.states[2, at], self.states[TIME, [at, at + 1]]
        first, here, last = mean_from_true(
            np.array([self.longitude_rad[at], longitude_rad, self.longitude_rad[at + 1]]), ecc
        )
        return first_s + (last_s - first_s) * np.clip((here - first) / (last - first + 1e-300), 0.0, 1.0)

    def longitude_at(self, t_s: Array) -> Array:
        times_s = np.maximum.accumulate(self.states[TIME])
        at = np.searchsorted(times_s[1:-1], t_s)
        ecc = self.states[1, at] + 1j * self.states[2, at]
        first, last = mean_from_true(self.longitude_rad[[at, at + 1],], ecc)
        part = np.clip((t_s - times_s[at]) / (times_s[at + 1] - times_s[at] + 1e-300), 0.0, 1.0)
        return true_from_mean(first + part * (last - first), ecc)

    def at(self, longitude_rad: Array) -> "Trace":
        states = self.linear_at(longitude_rad)
        states[TIME] = self.time_at(longitude_rad)
        return Trace(longitude_rad, states)


def running_products(matrices: Array) -> Array:
    """The identity, and then each matrix times all before it. Blocks keep the loops short."""
    count, size = len(matrices) + 1, matrices.shape[-1]
    width = int(np.sqrt(count)) + 1
    blocks: Array = np.empty((width * width, size, size))
    blocks[0], blocks[1:count], blocks[count:] = np.eye(size), matrices, 0.0
    blocks = blocks.reshape(width, width, size, size)
    for at in range(1, width):
        blocks[:, at] = blocks[:, at] @ blocks[:, at - 1]
    for rows, before in zip(blocks[1:].reshape(width - 1, -1, size), blocks[:-1, -1], strict=True):
        rows[:] = rows @ before
    return blocks.reshape(-1, size, size)[:count]


@dataclass(frozen=True, eq=False)
class SpiralFlight:
    """These burns about a trace that is ``near``, and starts where they do. It need not obey the model.

    ``learnt`` is the running sum of what the model leaves out.
    """

    axes: Equinoctial
    sweeps: Sweeps
    grid_rad: Array
    near: Trace
    learnt: Trace | None = None

    @property
    def engine(self) -> Engine:
        assert self.axes.model.engine is not None
        return self.axes.model.engine

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        first_rad, last_rad = self.near.longitude_rad[0], self.sweeps.end_rad
        inner_rad = self.grid_rad[(first_rad < self.grid_rad) & (self.grid_rad < last_rad)]
        edges_rad = np.maximum.accumulate(self.sweeps.edges_rad.ravel()).clip(first_rad, last_rad)
        all_rad = np.concatenate([[first_rad], edges_rad, inner_rad, [last_rad]])
        order = np.argsort(all_rad, kind="stable")
        return all_rad[order], np.argsort(order)[1 : 1 + len(edges_rad)].reshape(-1, 2)

    @property
    def edges(self) -> Array:
        """The points of the ``trace`` at which each burn begins and ends."""
        return self._points[1]

    @cached_property
    def trace(self) -> Trace:
        longitude_rad = self._points[0]
        return (
            self.near
            if np.array_equal(longitude_rad, self.near.longitude_rad)
            else self.near.at(longitude_rad)
        )

    @cached_property
    def _firing(self) -> tuple[Array, Array]:
        """The panels under thrust, and the burn of each."""
        passed = np.searchsorted(self.edges.ravel(), np.arange(len(self._points[0]) - 1), side="right")
        return (panels := np.flatnonzero(passed % 2)), passed[panels] // 2

    def thrust_rates(self, states: Array, place: Array, direction: Array) -> Array:
        """The rates of ``Equinoctial.effects``."""
        if self.axes.is_held_in_space:
            direction = np.einsum("ix...,x...->i...", local_axes(states, place), direction)
        thrust_mps2 = self.engine.thrust_n / (self.engine.mass_kg - self.engine.flow_kg_s * states[FIRED])
        return np.array(self.axes.effects(states, place, [thrust_mps2 * part for part in direction]))

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """At the ends of the panels, and at their Gauss nodes."""
        longitude_rad = self.trace.longitude_rad
        return np.exp(1j * longitude_rad), np.exp(1j * (longitude_rad[:-1] + np.diff(longitude_rad) * _GAUSS))

    def _steps(self, middles: Array, direction: Array | None = None) -> Array:
        """What each panel adds to the state, and then its focusing."""
        (ends, nodes), (firing, burn) = self._places, self._firing
        back, drift = middles[1] - 1j * middles[2], self.axes.drift(middles)
        first, last = (
            true_less_mean(along.real, along.imag) for along in (back * ends[:-1], back * ends[1:])
        )
        slowness = (1.0 - square(back)) ** 1.5 / (1.0 + (back * nodes).real) ** 2
        weights, apse_rad_s = slowness / slowness.sum(axis=0), drift.node_rad_s + drift.perigee_rad_s
        rates = np.zeros((STATE + 1, len(back)))
        rates[:SLOW], rates[TIME], rates[FIRED, firing] = self.axes.decay(middles), 1.0, 1.0
        rates[[1, 3]] -= np.array([apse_rad_s, drift.node_rad_s]) * middles[[2, 4]]
        rates[[2, 4]] += np.array([apse_rad_s, drift.node_rad_s]) * middles[[1, 3]]
        direction = (self.sweeps.direction if direction is None else direction)[burn].T
        thrust = self.thrust_rates(middles[:, firing], nodes[:, firing], direction) * weights[:, firing]
        thrust = thrust.sum(axis=1)
        rates[:SLOW, firing] += thrust[:SLOW]
        rates[STATE, firing], apse_rad_s[firing] = thrust[-1], apse_rad_s[firing] + thrust[SLOW]
        mean_rad_s = drift.phase_rad_s - drift.perigee_rad_s + (weights * slowness).sum(axis=0) * apse_rad_s
        return rates * (np.diff(self.trace.longitude_rad) - last + first) / mean_rad_s

    @cached_property
    def _middles(self) -> Array:
        return 0.5 * (self.trace.states[:, 1:] + self.trace.states[:, :-1])

    @cached_property
    def steps(self) -> Array:
        spend(1.0 + 5e-4 * len(self.trace.longitude_rad))
        return self._steps(self._middles)

    @cached_property
    def defects(self) -> Array:
        """What each panel does, less what the trace has it do."""
        learnt = np.diff(self.learnt.linear_at(self.trace.longitude_rad)) if self.learnt else 0.0
        return self.steps[:STATE] + learnt - np.diff(self.trace.states)

    @cached_property
    def slopes(self) -> Array:
        """``(panels, 7, 7)``: of each step, against the state."""
        spend(3e-3 * len(self.trace.longitude_rad))
        slopes = np.zeros((len(self._middles[0]), STATE, STATE))
        for column in (*range(SLOW), FIRED):
            step = _STEP * (self.axes.model.duration_s if column == FIRED else 1.0)
            nudged = self._steps(self._middles + step * np.eye(STATE)[column, :, None])
            slopes[..., column] = (nudged - self.steps)[:STATE].T / step
        return slopes

    @cached_property
    def transitions(self) -> tuple[Array, Array]:
        """From the start to each point, and back, for burns that keep their longitudes."""
        steps = self.slopes @ self.slopes
        steps *= 0.5
        np.einsum("pii->pi", steps)[:] += 1.0
        back = running_products((steps - self.slopes).mT).mT
        steps += self.slopes
        return running_products(steps), back

    def to_start(self, of_panels: Array) -> Array:
        """Changes in each panel, ``(7, panels)``, referred to the start, as rows."""
        back = self.transitions[1]
        halves = np.ascontiguousarray(0.5 * of_panels.T)[..., None]
        return (back[1:] @ halves + back[:-1] @ halves)[..., 0]

    def response(self, at_start: Array) -> Array:
        """The change of the trace, for changes in each panel that are referred to the start."""
        return np.einsum(
            "pij,pj->ip", self.transitions[0], np.cumsum(np.insert(at_start, 0, 0.0, axis=0), axis=0)
        )

    def turned_steps(self, direction: Array) -> Array:
        """What other directions would add to the steps."""
        return self._steps(self._middles, direction) - self.steps

    def by_burn(self, of_panels: Array) -> Array:
        """The sums over each burn's panels, which are the rows."""
        total = np.cumsum(np.insert(of_panels, 0, 0.0, axis=0), axis=0)
        return total[self.edges[:, 1]] - total[self.edges[:, 0]]

    def mended(self, by: Array | float = 0.0) -> Self:
        """After a step of Newton's method on the trace, with more changes that are referred to the start."""
        states = self.trace.states + self.response(self.to_start(self.defects) + by)
        return replace(self, near=self.trace._replace(states=states))

    @cached_property
    def at_edges(self) -> Array:
        return self.trace.states[:, self.edges]

    @property
    def edges_s(self) -> Array:
        return self.at_edges[TIME]

    @cached_property
    def thrust_mps2(self) -> Array:
        """At the middle of each burn."""
        engine = self.engine
        return engine.thrust_n / (engine.mass_kg - engine.flow_kg_s * self.at_edges[FIRED].mean(axis=1))

    @property
    def sizes_mps(self) -> Array:
        fired_s = np.cumsum(np.append(0.0, np.diff(self.edges_s)[:, 0]))
        return np.diff(self.engine.dv_mps(fired_s))

    @property
    def cost_mps(self) -> float:
        return float(self.engine.dv_mps(np.diff(self.edges_s).sum()))

    def impulses(self) -> list[Impulse]:
        direction = (
            self.sweeps.direction @ self.axes.from_gcrf
            if self.axes.is_held_in_space
            else self.sweeps.direction
        )
        return [
            Impulse(0.5 * (start_s + end_s), vector, self.engine.steering, end_s - start_s)
            for (start_s, end_s), vector in zip(self.edges_s.tolist(), direction, strict=True)
        ]

    def burns(self) -> tuple[Burn, ...]:
        """As the model has them, where nothing is flown."""
        middles = self.trace.at(self.trace.longitude_at(self.edges_s.mean(axis=1)))
        states = state_from_polar(self.axes.polar(middles.states, middles.longitude_rad))
        return tuple(
            replace(impulse, vector_mps=size_mps * impulse.vector_mps).at(state)
            for impulse, size_mps, state in zip(
                self.impulses(),
                self.sizes_mps,
                rotate_state(self.axes.model.equator.T, states).T,
                strict=True,
            )
        )

    def path(self) -> Path:
        """Each burn as a jump from the orbit at its ignition to that at its cut-off."""
        trace, last = self.trace, len(self.trace.longitude_rad) - 1
        orbits = self.axes.orbit(
            trace.states, mean_from_true(trace.longitude_rad, trace.states[1] + 1j * trace.states[2])
        )
        dv_mps = self.sizes_mps[:, None] * self.sweeps.direction
        schedule = Schedule(orbits.phase_rad[self.edges].mean(axis=1), dv_mps, orbits.phase_rad[-1])
        starts, ends = (
            orbits.pick(np.append(0, self.edges[:, 1])),
            orbits.pick(np.append(self.edges[:, 0], last)),
        )
        return Path(schedule, self.edges_s.mean(axis=1), starts, ends, np.zeros(6))
