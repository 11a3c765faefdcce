"""Tables of states, from a file of any format, in segments that are never interpolated across."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

MAX_ERROR_M = 10.0
# Files round their epochs, so a time this close beyond a segment's end is still inside it.
EDGE_S = 1e-3
_SAME_INSTANT_S = 1e-7


class Sample(NamedTuple):
    """A GCRF state and its epoch. That is the one asked for, unless the table is too coarse."""

    epoch: Epoch
    state: Array
    error_m: float
    segment: "Segment"


@dataclass(frozen=True, eq=False)
class Segment:
    """States ``(6, n)`` in the file's frame and SI units, at seconds from ``origin``.

    Where the file has positions alone, the velocities are their slopes, and ``slope_errors_m`` says how good.
    """

    origin: Epoch
    times_s: Array
    stated: Array
    frame: str
    axes_epoch: Epoch | None
    start: Epoch
    stop: Epoch
    slope_errors_m: Array | None = None

    def gcrf_states(self, which: list[int] | slice = slice(None)) -> Array:
        return to_gcrf(self.stated[:, which], self.frame, self.origin, self.times_s[which], self.axes_epoch)

    def covers(self, epoch: Epoch, margin_s: float) -> bool:
        return epoch - self.start >= -margin_s and self.stop - epoch >= -margin_s

    def sample(self, epoch: Epoch) -> Sample:
        from rdvopt.files.orbit_files.interpolation import interpolate, nodes_around

        t_s = epoch - self.origin
        nearest = int(abs(self.times_s - t_s).argmin())
        own_error_m = 0.0 if self.slope_errors_m is None else float(self.slope_errors_m[nearest])
        if own_error_m > MAX_ERROR_M:
            raise InputError(
                f"the file has no velocities, and its positions near {epoch_text(epoch, 3)} are too few or too far "
                f"apart to give one to {MAX_ERROR_M:g} mm/s"
            )
        if abs(self.times_s[nearest] - t_s) < _SAME_INSTANT_S:
            return Sample(epoch, self.gcrf_states([nearest])[:, 0], own_error_m, self)
        if len(self.times_s) > 1:
            nodes = nodes_around(self.times_s, t_s)
            with np.errstate(all="ignore"):
                state, error_m = interpolate(self.times_s[nodes] - t_s, self.gcrf_states(nodes))
            if error_m <= MAX_ERROR_M:
                return Sample(epoch, state, max(error_m, own_error_m), self)
        return Sample(
            self.origin + float(self.times_s[nearest]), self.gcrf_states([nearest])[:, 0], own_error_m, self
        )


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """One object's states. ``kind`` names the format, ``cut_off`` any sign of a lost end; ``craft`` holds case keys."""

    number: str | None
    name: str | None
    object_id: str | None
    segments: tuple[Segment, ...]
    kind: str
    cut_off: str | None = None
    craft: dict[str, str] = field(default_factory=dict)

    @property
    def epoch(self) -> Epoch:
        return min(segment.start for segment in self.segments)

    def covers(self, epoch: Epoch) -> bool:
        return any(segment.covers(epoch, EDGE_S) for segment in self.segments)

    def sample(self, epoch: Epoch) -> Sample:
        """Where two segments meet or overlap, the later in the file holds: that is the state after a burn."""
        for margin_s in (_SAME_INSTANT_S, EDGE_S):
            for segment in reversed(self.segments):
                if segment.covers(epoch, margin_s):
                    return segment.sample(epoch)
        spans: list[list[Epoch]] = []
        for segment in sorted(self.segments, key=lambda segment: segment.start):
            if spans and segment.start - spans[-1][1] <= EDGE_S:
                spans[-1][1] = max(spans[-1][1], segment.stop)
            else:
                spans.append([segment.start, segment.stop])
        covered = ", ".join(f"{epoch_text(start, 6)} to {epoch_text(stop, 6)}" for start, stop in spans[:5])
        more = f", and {len(spans) - 5} more spans" if len(spans) > 5 else ""
        cause = f"; {self.cut_off}" if self.cut_off else ""
        raise InputError(
            f"{epoch_text(epoch, 6)} UTC is outside the ephemeris, which covers {covered}{more}{cause}"
        )

    def gcrf_table(self) -> tuple[Array, Array]:
        """Every state in the file's order: seconds from ``epoch``, and GCRF states of shape ``(6, n)``."""
        times_s = [segment.times_s + (segment.origin - self.epoch) for segment in self.segments]
        return np.concatenate(times_s), np.hstack([segment.gcrf_states() for segment in self.segments])


class Rows:
    """The states of a file as they are read, in its frame and in SI units. Three numbers are a position alone."""

    def __init__(self) -> None:
        self.epochs: list[Epoch] = []
        self._states: list[Sequence[float]] = []

    def add(self, stamp: str, epoch: Epoch, state: Sequence[float]) -> None:
        """``stamp`` is the epoch as the file writes it."""
        if self.epochs and epoch < self.epochs[-1]:
            raise InputError(f"{stamp} comes before the state above it; a segment runs forward in time")
        if max(map(abs, state)) > 1e12:
            raise InputError(f"the state at {stamp} is far beyond any orbit of the Earth")
        self.epochs.append(epoch)
        self._states.append(state)

    def segments(
        self, frame: str, axes_epoch: Epoch | None = None, edges: Iterable[Epoch] = ()
    ) -> Iterator[Segment]:
        """A repeated epoch marks a jump, and starts a segment. A state on one of the ``edges`` is in two."""
        origin = self.epochs[0]
        times_s, stated = np.array([epoch - origin for epoch in self.epochs]), np.array(self._states).T
        for edge in edges:
            on_edge = np.flatnonzero(abs(times_s - (edge - origin)) < EDGE_S)
            if len(on_edge) == 1 and 0 < on_edge[0] < len(times_s) - 1:
                twice = np.insert(np.arange(len(times_s)), on_edge[0], on_edge[0])
                times_s, stated = times_s[twice], stated[:, twice]
        jumps = np.flatnonzero(np.diff(times_s) < _SAME_INSTANT_S) + 1
        for first, end in pairwise([0, *jumps, len(times_s)]):
            own_s, states, slope_errors_m = times_s[first:end], stated[:, first:end], None
            if len(states) == 3:
                from rdvopt.files.orbit_files.interpolation import with_velocities

                states, slope_errors_m = with_velocities(own_s, states)
            span = origin + float(own_s[0]), origin + float(own_s[-1])
            yield Segment(origin, own_s, states, frame, axes_epoch, *span, slope_errors_m)


def ends_in_mid_line(lines: Sequence[Sequence[str]], unterminated: bool, stops_early: bool) -> bool:
    """Whether the last of a table's lines, given as words, may have lost its end: -5.99 for -5.9996.

    Nothing proves it, so it takes two of three signs: no line end, a stop before the stated one, and a line that is
    shorter than those above it. Where the lines above are ragged, they say nothing.
    """
    *above, last = [(len(words), len(words[-1].partition(".")[2])) for words in lines[-6:]]
    if above and last < min(above) and (len(set(above)) == 1 or last[0] < min(above)[0]):
        return unterminated or stops_early
    return unterminated and stops_early and set(above) != {last}


def cut_off_note(last: Epoch, stated_end: str, line_lost: bool) -> str:
    """``stated_end`` is what the file says of its own end, such as ``before its stop time``."""
    lost = ". Its last line is not whole, and is left out" if line_lost else ""
    return f"the file seems cut off: its states end at {epoch_text(last, 3)} UTC, {stated_end}{lost}"
