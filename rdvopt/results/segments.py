"""The chaser's flight as the OEM and the OCM both list it: evenly spaced states on each coast and finite burn."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Arc, Trajectory

LEAST_STEP_S, MOST_STEP_S = 1.0, 600.0
#: About 300 MB, or four weeks at the least step. A larger file is more likely a slip than a need.
MOST_STATES = 2_500_000
DEGREE = 7
#: From times and the GCRF states ``(6, n)`` then, to the covariances ``(n, 6, 6)`` on RTN axes that do not turn.
Covariances: TypeAlias = Callable[[Array, Array], Array]

# A state with its covariance is this many times as long.
_WITH_COVARIANCE = 5
# Six states to the shortest wave of the gravity field keep the slope within 0.5 mm/s at a segment's ends; more only
# make the file larger. Past degree 60 the waves are too faint to matter.
_STEP_AT_DEGREE_1_S = 900.0
_USUAL_STEPS_S = (15.0, 60.0)
# Epochs are written to a microsecond, in which a low craft moves 8 mm.
_TICK_S = 1e-6
_SHORTEST_ARC_S = 1e-3
_STATES_AT_ONCE = 10_000
# A covariance must be positive definite, also where nothing has erred yet, and once it is rounded to 13 digits.
_LEAST_VARIANCES, _OVER_ROUNDING = np.repeat([0.01, 1e-5], 3) ** 2, 1e-10
COVARIANCE_REMARK = (
    "The covariance is that of the samples about this flight, corrections included, with 1 cm and 0.01 mm/s added. "
    "Its velocities are inertial ones on the RTN axes."
)


def checked_step_s(problem: Problem, step_s: float | None, has_covariance: bool = False) -> float:
    """The step that is asked for, if it may be used; or else one that follows the gravity field's ripples."""
    most = MOST_STATES // (_WITH_COVARIANCE if has_covariance else 1)
    least_s = problem.duration_s / most
    if step_s is None:
        gravity = problem.forces.gravity
        degree = gravity.degree if isinstance(gravity, GravityField) else 0
        return max(float(np.clip(_STEP_AT_DEGREE_1_S / max(degree, 1), *_USUAL_STEPS_S)), least_s)
    if not LEAST_STEP_S <= step_s <= MOST_STEP_S:
        raise InputError(
            f"the OEM's step is {step_s:g} s; it must be from {LEAST_STEP_S:g} to {MOST_STEP_S:g} s"
        )
    if step_s < least_s:
        raise InputError(
            f"at a step of {step_s:g} s the OEM would have {problem.duration_s / step_s:,.0f} states, and the "
            f"limit is {most:,}; give a step of {math.ceil(least_s)} s or more"
        )
    return step_s


class ListedArc(NamedTuple):
    """However short the arc, it has enough states for the stated interpolation. Lines are made as they are drawn."""

    epoch: Epoch
    arc: "Arc"
    before: "Arc"
    step_s: float

    @property
    def span(self) -> list[str]:
        """The first and the last epoch."""
        times_s = self._states(self.arc, np.array([self.arc.start_s, self.arc.end_s]))[0]
        return [(self.epoch + t_s).iso(6) for t_s in times_s]

    def _states(self, arc: "Arc", times_s: Array) -> tuple[Array, Array]:
        """The nearest times that an epoch can be written for, and the states then.

        At an arc's end such a time may lie half a tick outside, so the craft is moved there in a straight line.
        """
        tick_s = times_s - ((self.epoch.tai_s + times_s + _TICK_S / 2) % _TICK_S - _TICK_S / 2)
        states = arc.states(times_s)
        states[:3] += states[3:] * (tick_s - times_s)
        return tick_s, states

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        arc = self.arc
        steps = max(DEGREE, math.ceil((arc.end_s - arc.start_s) / self.step_s))
        for first in range(0, steps + 1, _STATES_AT_ONCE):
            numbers = np.arange(first, min(first + _STATES_AT_ONCE, steps + 1))
            times_s, states = self._states(arc, np.interp(numbers, [0, steps], [arc.start_s, arc.end_s]))
            if (
                first == 0 and self.before.end_s == arc.start_s
            ):  # to the last digit, a burn does not move the craft
                states[:3, :1] = self._states(self.before, np.array([arc.start_s]))[1][:3]
            yield times_s, states

    def state_lines(self) -> Iterator[str]:
        for times_s, states in self._pieces():
            for t_s, (x, y, z, vx, vy, vz) in zip(times_s, (states.T / 1e3).tolist(), strict=True):
                epoch = (self.epoch + t_s).iso(6)
                yield f"{epoch} {x:15.9f} {y:15.9f} {z:15.9f} {vx:15.12f} {vy:15.12f} {vz:15.12f}"

    def triangles(self, covariances: Covariances) -> Iterator[tuple[str, list[str]]]:
        """Each state's epoch, and the rows of the lower triangle of its covariance, in km and km/s."""
        # Each end is on its own side of an impulse.
        inside_s = self.arc.start_s + 0.1 * _SHORTEST_ARC_S, self.arc.end_s - 0.1 * _SHORTEST_ARC_S
        for times_s, states in self._pieces():
            matrices = covariances(np.clip(times_s, *inside_s), states)
            matrices = matrices * (1.0 + _OVER_ROUNDING * np.eye(6)) + np.diag(_LEAST_VARIANCES)
            for t_s, matrix in zip(times_s, (matrices / 1e6).tolist(), strict=True):
                rows = [
                    " ".join(f"{value:z.12e}" for value in row[: at + 1]) for at, row in enumerate(matrix)
                ]
                yield (self.epoch + t_s).iso(6), rows


def listed_arcs(epoch: Epoch, flight: "Trajectory", step_s: float) -> tuple[list[ListedArc], list[str]]:
    """One a coast or a finite burn, so that no interpolation crosses a jump in velocity or in thrust; and remarks.

    The step is from ``checked_step_s``.
    """
    arcs = [arc for arc in flight.refined().arcs if arc.end_s - arc.start_s >= _SHORTEST_ARC_S]
    if not arcs:
        raise InputError(f"the flight is too short for an OEM: it has no coast of {_SHORTEST_ARC_S:g} s")
    impulses_s = [burn.t_s for burn in flight.burns if not burn.duration_s]
    remarks = [
        "One segment a coast, and one a finite burn." if flight.thrust_arcs else "One segment a coast."
    ]
    if impulses_s:
        remarks[0] += " The velocity jumps by an impulse between one segment and the next."
    if impulses_s and impulses_s[0] <= arcs[0].start_s:
        remarks.append("A burn is made at the very start. The first state is the one after it.")
    if impulses_s and impulses_s[-1] >= arcs[-1].end_s:
        remarks.append("A burn is made at the very end. The last state is the one before it.")
    return [ListedArc(epoch, arc, before, step_s) for before, arc in pairwise([arcs[0], *arcs])], remarks
