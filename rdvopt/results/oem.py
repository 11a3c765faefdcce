"""The chaser's flight as a CCSDS orbit ephemeris message."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from rdvopt.case import Case
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array
from rdvopt.results.kvn import Heading, comments, header, metadata

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Coast, Trajectory

LEAST_STEP_S, MOST_STEP_S = 1.0, 600.0
#: About 300 MB, or four weeks at the least step. A larger file is more likely a slip than a need.
MOST_STATES = 2_500_000

_DEGREE = 7
# Epochs are written to a microsecond, in which a low craft moves 8 mm.
_TICK_S = 1e-6
_SHORTEST_COAST_S = 1e-3
_STATES_AT_ONCE = 10_000


def check_step(step_s: float) -> None:
    if not LEAST_STEP_S <= step_s <= MOST_STEP_S:
        raise InputError(
            f"the OEM's step is {step_s:g} s; it must be from {LEAST_STEP_S:g} to {MOST_STEP_S:g} s"
        )


def check_size(duration_s: float, step_s: float) -> None:
    check_step(step_s)
    if (states := duration_s / step_s) > MOST_STATES:
        raise InputError(
            f"at a step of {step_s:g} s the OEM would have {states:,.0f} states, and the limit is "
            f"{MOST_STATES:,}; give a step of {math.ceil(duration_s / MOST_STATES)} s or more"
        )


def _states(arc: "Coast", first_tai_s: float, times_s: Array) -> tuple[Array, Array]:
    """The nearest times that an epoch can be written for, and the states then.

    At an arc's end such a time may lie half a tick outside, so the craft is moved there in a straight line.
    """
    tick_s = times_s - ((first_tai_s + times_s + _TICK_S / 2) % _TICK_S - _TICK_S / 2)
    states = arc.states(times_s)
    states[:3] += states[3:] * (tick_s - times_s)
    return tick_s, states


def _segment(heading: Heading, case: Case, arc: "Coast", before: "Coast", step_s: float) -> Iterator[str]:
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
    for first in range(0, steps + 1, _STATES_AT_ONCE):
        numbers = np.arange(first, min(first + _STATES_AT_ONCE, steps + 1))
        times_s, states = _states(arc, epoch.tai_s, np.interp(numbers, [0, steps], [arc.start_s, arc.end_s]))
        if first == 0 and before.end_s == arc.start_s:  # to the last digit, a burn does not move the craft
            states[:3, :1] = _states(before, epoch.tai_s, np.array([arc.start_s]))[1][:3]
        for t_s, (x, y, z, vx, vy, vz) in zip(times_s, (states.T / 1e3).tolist(), strict=True):
            yield f"{(epoch + t_s).iso(6)} {x:15.9f} {y:15.9f} {z:15.9f} {vx:15.12f} {vy:15.12f} {vz:15.12f}"


def oem_lines(heading: Heading, case: Case, flight: "Trajectory", step_s: float) -> Iterator[str]:
    """One segment a coast: a burn's epoch ends one, before the burn, and starts the next, after it.

    The lines are made as they are drawn.
    """
    check_size(case.problem.duration_s, step_s)
    coasts = [coast for coast in flight.coasts if coast.end_s - coast.start_s >= _SHORTEST_COAST_S]
    if not coasts:
        raise InputError(f"the flight is too short for an OEM: it has no coast of {_SHORTEST_COAST_S:g} s")
    remarks = ["One segment a coast. The velocity jumps by a burn between one segment and the next."]
    if coasts[0] is not flight.coasts[0]:
        remarks.append("A burn is made at the very start. The first state is the one after it.")
    if coasts[-1] is not flight.coasts[-1]:
        remarks.append("A burn is made at the very end. The last state is the one before it.")
    segments = chain.from_iterable(
        _segment(heading, case, coast, before, step_s) for before, coast in pairwise([coasts[0], *coasts])
    )
    return (f"{line}\n" for line in chain(header(heading, "OEM", *remarks), segments))
