"""A path that is given as a table of states, and not flown.

Between two states the craft coasts from the first, under J2 if the table shows it, and a cubic takes up what is left
at the second. So a burn shows only in the steps in which it fires.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import DenseOutput

from rdvopt.forces.oblateness import j2_acceleration
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.body import J2_EARTH, POINT_MASS_EARTH, Body
from rdvopt.propagation.trajectory import Arc, Trajectory

# Files round their epochs, so a table that ends this near a time holds it.
_EDGE_S = 2e-3
# The step of the Runge-Kutta rule. It errs by centimetres over a radian, of which the cubic takes up most.
_SUBSTEP_RAD = 0.03
# Over a shorter arc the rounding of two positions says more about their slope than the forces do.
_SLOPE_ARC_RAD = 0.1
_POLE = np.array([[0.0], [0.0], [1.0]])


def _rates(states: Array, body: Body) -> Array:
    squared_m2 = dot(states, states)
    central_mps2 = -body.mu_m3_s2 / (squared_m2 * np.sqrt(squared_m2)) * states[:3]
    return np.vstack([states[3:], central_mps2 + j2_acceleration(states[:3], _POLE, body)])


def _coasted(states: Array, spans_s: Array, count: int, body: Body) -> Array:
    """Each state after its own span, in so many steps of the classical Runge-Kutta rule."""
    step_s = spans_s / count
    for _ in range(count):
        first = _rates(states, body)
        second = _rates(states + 0.5 * step_s * first, body)
        third = _rates(states + 0.5 * step_s * second, body)
        states = states + step_s / 6.0 * (
            first + 2.0 * (second + third) + _rates(states + step_s * third, body)
        )
    return states


@dataclass(frozen=True, eq=False)
class StateTable:
    """GCRF states ``(6, n)`` at times that never fall. A time that stands twice is an impulse."""

    t_s: Array
    given: Array

    @cached_property
    def arcs_rad(self) -> Array:
        """About how far round the Earth each step goes."""
        squared_m2 = dot(self.given, self.given)
        speeds_m2_s2 = np.maximum(
            dot(self.given[3:], self.given[3:]), J2_EARTH.mu_m3_s2 / np.sqrt(squared_m2)
        )
        rates_rad_s = np.sqrt(speeds_m2_s2 / squared_m2)
        return np.diff(self.t_s) * np.maximum(rates_rad_s[:-1], rates_rad_s[1:])

    @cached_property
    def substeps(self) -> int:
        return int(self.arcs_rad.max() / _SUBSTEP_RAD) + 1

    @cached_property
    def _fit(self) -> tuple[Body, Array]:
        """The gravity that suits the table, and ``(6, n - 1)``: each state less the coast to it from the one before."""
        fits = [
            (body, self.given[:, 1:] - _coasted(self.given[:, :-1], np.diff(self.t_s), self.substeps, body))
            for body in (J2_EARTH, POINT_MASS_EARTH)
        ]
        return min(fits, key=lambda fit: np.linalg.norm(fit[1][3:], axis=0).sum())

    def states(self, t_s: Array) -> Array:
        """GCRF states of shape ``(6, n)``. At an impulse's own time it is the state after it."""
        if len(t_s) and (t_s.min() < self.t_s[0] - _EDGE_S or t_s.max() > self.t_s[-1] + _EDGE_S):
            raise ValueError(f"a time lies outside the table from {self.t_s[0]} s to {self.t_s[-1]} s")
        at = np.clip(np.searchsorted(self.t_s, t_s, side="right") - 1, 0, len(self.t_s) - 2)
        since_s, step_s = t_s - self.t_s[at], self.t_s[at + 1] - self.t_s[at]
        per_step = 1.0 / np.where(step_s > 0.0, step_s, np.inf)
        part = np.where(step_s > 0.0, since_s * per_step, 1.0)
        body, leftovers = self._fit
        left_m, left_mps = leftovers[:3, at], leftovers[3:, at]
        bow_mps = np.where(self.arcs_rad[at] > _SLOPE_ARC_RAD, 6.0 * left_m * per_step - 3.0 * left_mps, 0.0)
        position_m = part**2 * ((3.0 - 2.0 * part) * left_m - (1.0 - part) * step_s * left_mps)
        velocity_mps = part * (left_mps + (1.0 - part) * bow_mps)
        return _coasted(self.given[:, at], since_s, self.substeps, body) + np.vstack(
            [position_m, velocity_mps]
        )

    def over(self, start_s: float, end_s: float) -> Trajectory:
        """The path between two times, as one coast with no burns. Its steps end at the table's own impulses."""
        inside = (min(start_s, end_s) < self.t_s) & (self.t_s < max(start_s, end_s))
        order = slice(None, None, 1 if start_s <= end_s else -1)
        own_s = self.t_s[inside][order]
        step_t_s = np.concatenate([[start_s], own_s[1:][np.diff(own_s) == 0.0], [end_s]])
        ends = self.states(step_t_s)
        samples = np.hstack([ends[:, :1], self.given[:, inside][:, order], ends[:, -1:]])
        sample_t_s = np.concatenate([[start_s], own_s, [end_s]])
        arc = Arc(step_t_s, ends, [_Output(self)], sample_t_s, np.sqrt(dot(samples, samples)))
        return Trajectory((arc,), ())


class _Output(DenseOutput):
    def __init__(self, table: StateTable) -> None:
        super().__init__(table.t_s[0], table.t_s[-1])
        self._table = table

    def _call_impl(self, t: Array) -> Array:
        states = self._table.states(np.atleast_1d(t))
        return states if t.ndim else states[:, 0]
