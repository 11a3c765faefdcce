"""The chaser's flight as a CCSDS orbit ephemeris message."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from rdvopt.case import Case
from rdvopt.errors import InputError
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.results.kvn import Heading, comments, header, metadata

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Arc, Trajectory

LEAST_STEP_S, MOST_STEP_S = 1.0, 600.0
#: About 300 MB, or four weeks at the least step. A larger file is more likely a slip than a need.
MOST_STATES = 2_500_000

_DEGREE = 7
# Six states to the shortest wave of the gravity field keep the slope within 0.5 mm/s at a segment's ends; more only
# make the file larger. Past degree 60 the waves are too faint to matter.
_STEP_AT_DEGREE_1_S = 900.0
_USUAL_STEPS_S = (15.0, 60.0)
# Epochs are written to a microsecond, in which a low craft moves 8 mm.
_TICK_S = 1e-6
_SHORTEST_ARC_S = 1e-3
_STATES_AT_ONCE = 10_000


def checked_step_s(problem: Problem, step_s: float | None) -> float:
    """The step that is asked for, if it may be used; or else one that follows the gravity field's ripples."""
    least_s = problem.duration_s / MOST_STATES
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
            f"limit is {MOST_STATES:,}; give a step of {math.ceil(least_s)} s or more"
        )
    return step_s


def _states(arc: "Arc", first_tai_s: float, times_s: Array) -> tuple[Array, Array]:
    """The nearest times that an epoch can be written for, and the states then.

    At an arc's end such a time may lie half a tick outside, so the craft is moved there in a straight line.
    """
    tick_s = times_s - ((first_tai_s + times_s + _TICK_S / 2) % _TICK_S - _TICK_S / 2)
    states = arc.states(times_s)
    states[:3] += states[3:] * (tick_s - times_s)
    return tick_s, states


def _segment(heading: Heading, case: Case, arc: "Arc", before: "Arc", step_s: float) -> Iterator[str]:
    """Evenly spaced states, and however short the arc, enough of them for the stated interpolation."""
    epoch = case.problem.epoch
    steps = max(_DEGREE, math.ceil((arc.end_s - arc.start_s) / step_s))
    start_s, stop_s = _states(arc, epoch.tai_s, np.array([arc.start_s, arc.end_s]))[0]
    yield from ("", "META_START", *metadata(heading, case.chaser))
    yield f"START_TIME = {(epoch + start_s).iso(6)}"
    yield f"STOP_TIME = {(epoch + stop_s).iso(6)}"
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {_DEGREE}", "META_STOP", "")
    if not heading.is_sound:
        yield from comments(heading.verdict)
    if arc.thrusting:
        yield from comments("A finite burn: the engine thrusts throughout this segment.")
    for first in range(0, steps + 1, _STATES_AT_ONCE):
        numbers = np.arange(first, min(first + _STATES_AT_ONCE, steps + 1))
        times_s, states = _states(arc, epoch.tai_s, np.interp(numbers, [0, steps], [arc.start_s, arc.end_s]))
        if first == 0 and before.end_s == arc.start_s:  # to the last digit, a burn does not move the craft
            states[:3, :1] = _states(before, epoch.tai_s, np.array([arc.start_s]))[1][:3]
        for t_s, (x, y, z, vx, vy, vz) in zip(times_s, (states.T / 1e3).tolist(), strict=True):
            yield f"{(epoch + t_s).iso(6)} {x:15.9f} {y:15.9f} {z:15.9f} {vx:15.12f} {vy:15.12f} {vz:15.12f}"


def oem_lines(heading: Heading, case: Case, flight: "Trajectory", step_s: float) -> Iterator[str]:
    """One segment a coast or a finite burn, so that no interpolation crosses a jump in velocity or in thrust.

    The step is from ``checked_step_s``. The lines are made as they are drawn.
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
    segments = (_segment(heading, case, arc, before, step_s) for before, arc in pairwise([arcs[0], *arcs]))
    return (f"{line}\n" for line in chain(header(heading, "OEM", *remarks), chain.from_iterable(segments)))
