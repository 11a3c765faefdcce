"""A flown trajectory: coasts joined by burns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.propagation.burn import Burn

# More points at once would save few calls, and each holds a copy of its panel.
_POINTS_AT_ONCE = 4096
# The lowest perigees by a parabola through the solver's own points, which is good to some tens of metres,
# are looked at closely.
_PERIGEES_CHECKED = 6


@dataclass(frozen=True, eq=False)
class Coast:
    """Flight without a burn. It may have no length, and may run backward.

    ``step_t_s`` and ``step_states`` are the ends of the solver's steps, and ``sample_t_s`` and ``sample_r_m``
    all its own points, each in the order flown.
    """

    step_t_s: Array
    step_states: Array
    solution: Callable[[Array], Array] | None
    sample_t_s: Array
    sample_r_m: Array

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
        """GCRF states of shape ``(6, n)`` at times inside the coast."""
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
            assert self.solution is not None
            some = inner[first : first + _POINTS_AT_ONCE]
            states[:, some] = self.solution(t_s[some])
        return states

    def min_radius_m(self) -> float:
        t_s, r_m = self.sample_t_s, self.sample_r_m
        at = np.nonzero((r_m[1:-1] <= r_m[:-2]) & (r_m[1:-1] <= r_m[2:]))[0] + 1
        with np.errstate(all="ignore"):
            slopes = np.diff(r_m) / np.diff(t_s)
            bend = (slopes[at] - slopes[at - 1]) / (t_s[at + 1] - t_s[at - 1])
            slope = slopes[at - 1] + bend * (t_s[at] - t_s[at - 1])
            step_s = np.nan_to_num(-0.5 * slope / bend, posinf=0.0, neginf=0.0)
        lowest = np.argsort(r_m[at] + 0.5 * slope * step_s)[:_PERIGEES_CHECKED]
        near_s = ((t_s[at] + step_s)[lowest, None] + np.linspace(-10.0, 10.0, 41)).ravel()
        near_s = np.clip(near_s, min(self.start_s, self.end_s), max(self.start_s, self.end_s))
        return float(np.linalg.norm(self.states(near_s)[:3], axis=0).min(initial=r_m.min()))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One more coast than burns."""

    coasts: tuple[Coast, ...]
    burns: tuple[Burn, ...]

    @property
    def initial(self) -> Array:
        """The state before any burn."""
        return self.coasts[0].initial

    @property
    def final(self) -> Array:
        """The state after every burn."""
        return self.coasts[-1].final

    @cached_property
    def min_altitude_m(self) -> float:
        """The least distance from the centre, less the equatorial radius."""
        return min(coast.min_radius_m() for coast in self.coasts) - EARTH_RADIUS_M

    def states(self, t_s: Array) -> Array:
        """GCRF states of shape ``(6, n)``. At a burn's own time it is the state after the burn."""
        t_s = np.atleast_1d(np.asarray(t_s, float))
        which = np.searchsorted([burn.t_s for burn in self.burns], t_s, side="right")
        states = np.empty((6, len(t_s)))
        for index in np.unique(which):
            states[:, which == index] = self.coasts[index].states(t_s[which == index])
        return states
