"""A flown trajectory: coasts joined by burns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.integrate import DenseOutput, OdeSolution

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.propagation.burn import Burn
from rdvopt.propagation.refined import Refinable, Refined

# More points at once would save few calls, and each holds a copy of its panel.
_POINTS_AT_ONCE = 4096
# The lowest perigees by a parabola through the solver's own points, which is good to some tens of metres,
# are looked at closely.
_PERIGEES_CHECKED = 8


@dataclass(frozen=True, eq=False)
class Arc:
    """A coast, or a finite burn if it is ``thrusting``. A coast may have no length, and may run backward.

    ``step_t_s`` and ``step_states`` are the ends of the solver's ``steps``, and ``sample_t_s`` and ``sample_r_m``
    all its own points, each in the order flown.
    """

    step_t_s: Array
    step_states: Array
    steps: Sequence[DenseOutput]
    sample_t_s: Array
    sample_r_m: Array
    thrusting: bool = False

    @property
    def start_s(self) -> float:
        return float(self.step_t_s[0])

    @property
    def end_s(self) -> float:
        return float(self.step_t_s[-1])

    @property
    def initial(self) -> Array:
        return self.step_states[:, 0]

    @property
    def final(self) -> Array:
        return self.step_states[:, -1]

    def states(self, t_s: Array) -> Array:
        """GCRF states of shape ``(6, n)`` at times inside the arc."""
        t_s = np.atleast_1d(np.asarray(t_s, float))
        states = np.empty((6, len(t_s)))
        states[:, t_s == self.end_s] = self.final[:, None]
        states[:, t_s == self.start_s] = self.initial[:, None]
        inner = np.nonzero((t_s != self.start_s) & (t_s != self.end_s))[0]
        if not (
            (t_s[inner] - self.start_s) * (self.end_s - t_s[inner]) > -1e-6 * abs(self.end_s - self.start_s)
        ).all():
            raise ValueError(f"a time lies outside the flight from {self.start_s} s to {self.end_s} s")
        for first in range(0, len(inner), _POINTS_AT_ONCE):
            some = inner[first : first + _POINTS_AT_ONCE]
            states[:, some] = self.solution(t_s[some])
        return states

    @cached_property
    def solution(self) -> Callable[[Array], Array]:
        return self.steps[0] if len(self.steps) == 1 else OdeSolution(self.step_t_s, self.steps)

    def refined(self) -> "Arc":
        steps = [
            Refined(step, self.step_states[:, at : at + 2]) if isinstance(step, Refinable) else step
            for at, step in enumerate(self.steps)
        ]
        return replace(self, steps=steps)

    def min_radius_m(self) -> float:
        return _min_radius_m(self.sample_t_s, self.sample_r_m, self.states)


Coast = Arc


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One more coast than burns, and a thrust arc for each burn that has a length."""

    coasts: tuple[Coast, ...]
    burns: tuple[Burn, ...]
    thrust_arcs: tuple[Arc, ...] = ()

    @property
    def initial(self) -> Array:
        """The state before any burn."""
        return self.coasts[0].initial

    @property
    def final(self) -> Array:
        """The state after every burn."""
        return self.coasts[-1].final

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """The coasts and the finite burns, in time order. Between burns that touch, a coast has no length."""
        thrust_arcs = iter(self.thrust_arcs)
        arcs = [self.coasts[0]]
        for burn, coast in zip(self.burns, self.coasts[1:], strict=True):
            arcs += [next(thrust_arcs), coast] if burn.duration_s else [coast]
        return tuple(arcs)

    @cached_property
    def min_altitude_m(self) -> float:
        """The least distance from the centre, less the equatorial radius."""
        t_s = np.concatenate([arc.sample_t_s for arc in self.arcs])
        r_m = np.concatenate([arc.sample_r_m for arc in self.arcs])
        distinct = np.append(True, np.diff(t_s) != 0.0)
        return _min_radius_m(t_s[distinct], r_m[distinct], self.states) - EARTH_RADIUS_M

    def refined(self) -> "Trajectory":
        """The same burns and ends, with states in between that are smooth to a millimetre, not to decimetres.

        Asking for all of them takes about twice as long as the flight did.
        """
        coasts, thrust_arcs = (
            tuple(arc.refined() for arc in arcs) for arcs in (self.coasts, self.thrust_arcs)
        )
        return Trajectory(coasts, self.burns, thrust_arcs)

    @cached_property
    def _switches_s(self) -> Array:
        return np.array([arc.start_s for arc in self.arcs[1:]])

    def states(self, t_s: Array) -> Array:
        """GCRF states of shape ``(6, n)``. At an impulse's own time it is the state after it."""
        t_s = np.atleast_1d(np.asarray(t_s, float))
        which = np.searchsorted(self._switches_s, t_s, side="right")
        order = np.argsort(which, kind="stable")
        indices, firsts = np.unique(which[order], return_index=True)
        states = np.empty((6, len(t_s)))
        for index, inside in zip(indices, np.split(order, firsts)[1:], strict=True):
            states[:, inside] = self.arcs[index].states(t_s[inside])
        return states


def _min_radius_m(t_s: Array, r_m: Array, states: Callable[[Array], Array]) -> float:
    """From radii in the order flown, and a close look at the lowest perigees among them."""
    at = np.nonzero((r_m[1:-1] <= r_m[:-2]) & (r_m[1:-1] <= r_m[2:]))[0] + 1
    with np.errstate(all="ignore"):
        slopes = np.diff(r_m) / np.diff(t_s)
        bend = (slopes[at] - slopes[at - 1]) / (t_s[at + 1] - t_s[at - 1])
        slope = slopes[at - 1] + bend * (t_s[at] - t_s[at - 1])
        step_s = np.nan_to_num(-0.5 * slope / bend, posinf=0.0, neginf=0.0)
    lowest = np.argsort(r_m[at] + 0.5 * slope * step_s)[:_PERIGEES_CHECKED]
    near_s = ((t_s[at] + step_s)[lowest, None] + np.linspace(-10.0, 10.0, 41)).ravel()
    near_s = np.clip(near_s, t_s.min(), t_s.max())
    return float(np.linalg.norm(states(near_s)[:3], axis=0).min(initial=r_m.min()))
