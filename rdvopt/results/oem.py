"""The chaser's flight as a CCSDS orbit ephemeris message."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rdvopt.case import Case
from rdvopt.errors import InputError
from rdvopt.files.plain.atomic import replacing
from rdvopt.results.kvn import Heading, comments, header, metadata

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Coast, Trajectory

LEAST_STEP_S, MOST_STEP_S = 1.0, 600.0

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


def _segment(heading: Heading, case: Case, coast: "Coast", step_s: float) -> Iterator[str]:
    """Evenly spaced states, and however short the coast, enough of them for the stated interpolation."""
    epoch = case.problem.epoch
    steps = max(_DEGREE, math.ceil((coast.end_s - coast.start_s) / step_s))
    times_s = np.linspace(coast.start_s, coast.end_s, steps + 1)
    past_tick_s = (epoch.tai_s + times_s[1:-1]) % _TICK_S
    times_s[1:-1] -= past_tick_s
    yield from ("", "META_START", *metadata(heading, case.chaser))
    yield f"START_TIME = {(epoch + coast.start_s).iso(6)}"
    yield f"STOP_TIME = {(epoch + coast.end_s).iso(6)}"
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {_DEGREE}", "META_STOP", "")
    if not heading.is_sound:
        yield from comments(heading.verdict)
    for first in range(0, len(times_s), _STATES_AT_ONCE):
        part_s = times_s[first : first + _STATES_AT_ONCE]
        for t_s, (x, y, z, vx, vy, vz) in zip(part_s, (coast.states(part_s).T / 1e3).tolist(), strict=True):
            yield f"{(epoch + t_s).iso(6)} {x:15.9f} {y:15.9f} {z:15.9f} {vx:15.12f} {vy:15.12f} {vz:15.12f}"


def write_oem(heading: Heading, case: Case, flight: "Trajectory", path: Path, step_s: float) -> None:
    """One segment a coast: a burn's epoch ends one, before the burn, and starts the next, after it."""
    check_step(step_s)
    coasts = [coast for coast in flight.coasts if coast.end_s - coast.start_s >= _SHORTEST_COAST_S]
    if not coasts:
        raise InputError(f"the flight is too short for an OEM: it has no coast of {_SHORTEST_COAST_S:g} s")
    remarks = ["One segment a coast. The velocity jumps by a burn between one segment and the next."]
    if coasts[0] is not flight.coasts[0]:
        remarks.append("A burn is made at the very start. The first state is the one after it.")
    if coasts[-1] is not flight.coasts[-1]:
        remarks.append("A burn is made at the very end. The last state is the one before it.")
    with replacing(path) as file:
        file.writelines(f"{line}\n" for line in header(heading, "OEM", *remarks))
        for coast in coasts:
            file.writelines(f"{line}\n" for line in _segment(heading, case, coast, step_s))
