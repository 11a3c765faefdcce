"""Orbit ephemeris messages: tables of states, in segments that are never interpolated across."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.orbit_files.message import STATE_UNITS, Message, number_in
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.files.plain.quantities import NUMBER_PATTERN
from rdvopt.files.plain.text import error_at, shown
from rdvopt.orbits.arrays import Array

MAX_ERROR_M = 10.0
# Files round their epochs, so a time this close beyond a segment's end is still inside it.
_EDGE_S = 1e-3
_SAME_INSTANT_S = 1e-7
# NASA's ISS ephemerides give the craft's parameters in comments, under a line that states their units.
_NASA_UNITS = "Units are in kg and m^2"
_NASA_PARAMETER = re.compile(rf"([A-Z_]+) *= *({NUMBER_PATTERN})")


class Sample(NamedTuple):
    """A GCRF state and its epoch. That is the one asked for, unless the table is too coarse."""

    epoch: Epoch
    state: Array
    error_m: float
    segment: "Segment"


@dataclass(frozen=True, eq=False)
class Segment:
    """States ``(6, n)`` in the file's frame and SI units, at seconds from ``origin``."""

    origin: Epoch
    times_s: Array
    stated: Array
    frame: str
    axes_epoch: Epoch | None
    start: Epoch
    stop: Epoch

    def gcrf_states(self, which: list[int] | slice = slice(None)) -> Array:
        return to_gcrf(self.stated[:, which], self.frame, self.origin, self.times_s[which], self.axes_epoch)

    def covers(self, epoch: Epoch, margin_s: float) -> bool:
        return epoch - self.start >= -margin_s and self.stop - epoch >= -margin_s

    def sample(self, epoch: Epoch) -> Sample:
        from rdvopt.files.orbit_files.interpolation import interpolate, nodes_around

        t_s = epoch - self.origin
        nearest = int(abs(self.times_s - t_s).argmin())
        if abs(self.times_s[nearest] - t_s) < _SAME_INSTANT_S:
            return Sample(epoch, self.gcrf_states([nearest])[:, 0], 0.0, self)
        if len(self.times_s) > 1:
            nodes = nodes_around(self.times_s, t_s)
            with np.errstate(all="ignore"):
                state, error_m = interpolate(self.times_s[nodes] - t_s, self.gcrf_states(nodes))
            if error_m <= MAX_ERROR_M:
                return Sample(epoch, state, error_m, self)
        return Sample(
            self.origin + float(self.times_s[nearest]), self.gcrf_states([nearest])[:, 0], 0.0, self
        )


@dataclass(frozen=True, eq=False)
class Oem:
    """One object's ephemeris. ``craft`` holds case keys."""

    number: str | None
    name: str | None
    object_id: str | None
    segments: tuple[Segment, ...]
    craft: dict[str, str]

    @property
    def epoch(self) -> Epoch:
        return min(segment.start for segment in self.segments)

    def covers(self, epoch: Epoch) -> bool:
        return any(segment.covers(epoch, _EDGE_S) for segment in self.segments)

    def sample(self, epoch: Epoch) -> Sample:
        """Where two segments meet or overlap, the later in the file holds: that is the state after a burn."""
        for margin_s in (_SAME_INSTANT_S, _EDGE_S):
            for segment in reversed(self.segments):
                if segment.covers(epoch, margin_s):
                    return segment.sample(epoch)
        spans: list[list[Epoch]] = []
        for segment in sorted(self.segments, key=lambda segment: segment.start):
            if spans and segment.start - spans[-1][1] <= _EDGE_S:
                spans[-1][1] = max(spans[-1][1], segment.stop)
            else:
                spans.append([segment.start, segment.stop])
        covered = ", ".join(f"{epoch_text(start, 6)} to {epoch_text(stop, 6)}" for start, stop in spans[:5])
        more = f", and {len(spans) - 5} more spans" if len(spans) > 5 else ""
        raise InputError(f"{epoch_text(epoch, 6)} UTC is outside the ephemeris, which covers {covered}{more}")

    def gcrf_table(self) -> tuple[Array, Array]:
        """Every state in the file's order: seconds from ``epoch``, and GCRF states of shape ``(6, n)``."""
        times_s = [segment.times_s + (segment.origin - self.epoch) for segment in self.segments]
        return np.concatenate(times_s), np.hstack([segment.gcrf_states() for segment in self.segments])


def read_oems(messages: Iterable[Message]) -> list[Oem]:
    """The segments of a file, gathered by object."""
    objects: dict[tuple[str | None, str | None], list[Message]] = {}
    for message in messages:
        objects.setdefault((message.name("OBJECT_NAME"), message.name("OBJECT_ID")), []).append(message)
    return [
        Oem(
            catalogue_number(object_id or ""),
            name,
            object_id,
            tuple(segment for part in parts for segment in _segments(part)),
            _nasa_craft_keys(parts[0]),
        )
        for (name, object_id), parts in objects.items()
    ]


def _nasa_craft_keys(message: Message) -> dict[str, str]:
    if _NASA_UNITS not in message.comments:
        return {}
    found = filter(None, map(_NASA_PARAMETER.fullmatch, message.comments))
    return replace(message, fields={match[1]: match[2] for match in found}).craft_keys()


def _rows(message: Message) -> tuple[Epoch, Array, Array]:
    scale = message.require("TIME_SYSTEM", *TIME_SCALES)
    if not message.rows:
        raise message.error("META_STOP", "the segment has no states")
    epochs: list[Epoch] = []
    states = []
    for line, words in message.rows:
        try:
            if len(words) not in (7, 10):
                raise InputError(f"{shown(' '.join(words))} is not an epoch and six or nine numbers")
            epoch = parse_epoch(words[0], scale)
            if epochs and epoch < epochs[-1]:
                raise InputError(
                    f"{words[0]} comes before the state above it; a segment runs forward in time"
                )
            state = list(map(number_in, words[1:7], STATE_UNITS.values()))
            if max(map(abs, state)) > 1e9:
                raise InputError(f"the state of {words[0]} is far beyond any orbit of the Earth")
        except InputError as error:
            raise error_at(message.label, line, error) from None
        epochs.append(epoch)
        states.append(state)
    return epochs[0], np.array([epoch - epochs[0] for epoch in epochs]), 1e3 * np.array(states).T


def _segments(message: Message) -> Iterator[Segment]:
    """A repeated epoch marks a jump, and starts a segment of its own."""
    frame, axes_epoch = message.frame()
    origin, times_s, stated = _rows(message)
    starts, stops = (
        [message.epoch(key)] if message.fields.get(key) else []
        for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME")
    )
    jumps = np.flatnonzero(np.diff(times_s) < _SAME_INSTANT_S) + 1
    useable = False
    for first, end in pairwise([0, *jumps, len(times_s)]):
        start = max([origin + float(times_s[first]), *starts])
        stop = min([origin + float(times_s[end - 1]), *stops])
        if stop - start > -_EDGE_S:
            useable = True
            yield Segment(origin, times_s[first:end], stated[:, first:end], frame, axes_epoch, start, stop)
    if not useable:
        raise message.error("USEABLE_START_TIME", "none of the segment's states lies in its useable span")
