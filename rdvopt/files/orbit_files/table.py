"""The states of an ephemeris as its file gives them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

# Files round their epochs, so a time this close beyond a segment's end is still inside it.
EDGE_S = 1e-3
SAME_INSTANT_S = 1e-7


@dataclass(frozen=True, eq=False)
class FileSegment:
    """States between two of the file's own marks, in its frame and SI units, at seconds from ``origin``.

    ``stated`` has six rows, or three for positions alone. It serves from ``start`` to ``stop``, which lie beyond its
    states where the file marks a boundary between two.
    """

    origin: Epoch
    times_s: Array
    stated: Array
    frame: str
    axes_epoch: Epoch | None
    start: Epoch
    stop: Epoch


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

    def tables(
        self, frame: str, axes_epoch: Epoch | None = None, edges: Iterable[Epoch] = ()
    ) -> Iterator[FileSegment]:
        """A repeated epoch starts a table. So does each of the ``edges``, and a state on one is in two."""
        origin = self.epochs[0]
        times_s, stated = np.array([epoch - origin for epoch in self.epochs]), np.array(self._states).T
        between_s = []
        for edge_s in sorted(edge - origin for edge in edges):
            on_edge = np.flatnonzero(abs(times_s - edge_s) < EDGE_S)
            if len(on_edge) == 1 and 0 < on_edge[0] < len(times_s) - 1:
                twice = np.insert(np.arange(len(times_s)), on_edge[0], on_edge[0])
                times_s, stated = times_s[twice], stated[:, twice]
            elif not len(on_edge) and 0.0 < edge_s < times_s[-1]:
                between_s.append(edge_s)
        # Two edges in one step leave the time between them with no table.
        after = np.searchsorted(times_s, between_s).tolist()
        starts_s = dict(zip(after, between_s, strict=True))
        stops_s = dict(zip(after[::-1], between_s[::-1], strict=True))
        jumps = {*(np.flatnonzero(np.diff(times_s) < SAME_INSTANT_S) + 1).tolist(), *after}
        for first, end in pairwise([0, *sorted(jumps), len(times_s)]):
            span_s = starts_s.get(first, times_s[first]), stops_s.get(end, times_s[end - 1])
            start, stop = (origin + float(t_s) for t_s in span_s)
            yield FileSegment(
                origin, times_s[first:end], stated[:, first:end], frame, axes_epoch, start, stop
            )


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
