"""CCSDS orbit ephemeris messages."""

import re
from collections.abc import Iterable
from dataclasses import replace

from rdvopt.earth.epoch import TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import of_message, stated_or_fault
from rdvopt.files.orbit_files.element_set import catalogue_number, designator_key
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.message import STATE_UNITS, Message, number_in
from rdvopt.files.orbit_files.table import EDGE_S, FileSegment, Rows, cut_off_note, ends_in_mid_line
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.files.plain.quantities import NUMBER_PATTERN
from rdvopt.files.plain.text import blaming, shown

# NASA's ISS ephemerides give the craft's parameters in comments, under a line that states their units.
_NASA_UNITS = "Units are in kg and m^2"
_NASA_PARAMETER = re.compile(rf"([A-Z_]+) *= *({NUMBER_PATTERN})")


def read_oems(messages: Iterable[Message]) -> list[Ephemeris]:
    """The segments of a file, gathered by object."""
    objects: dict[tuple[str | None, str | None], list[Message]] = {}
    for message in messages:
        object_id = message.name("OBJECT_ID")
        key = message.name("OBJECT_NAME"), designator_key(object_id) or object_id
        objects.setdefault(key, []).append(message)
    return [_ephemeris(parts) for parts in objects.values()]


def _ephemeris(parts: list[Message]) -> Ephemeris:
    tables: list[FileSegment] = []
    cut_off = None
    for part in parts:
        if not part.rows:
            raise part.error("META_STOP", "the segment has no states; is the file cut off?")
        frame = part.frame()
        rows, cut_off = _rows(part)
        tables += part.useable(rows.tables(*frame))
    name, object_id = parts[0].name("OBJECT_NAME"), parts[0].name("OBJECT_ID")
    number = catalogue_number(object_id or "")
    covariances = stated_or_fault(
        lambda: [of_message(each.under(part)) for part in parts for each in part.blocks]
    )
    craft = _nasa_craft_keys(parts[0])
    return Ephemeris(
        number, name, object_id, tuple(tables), "an OEM", cut_off, craft, covariances=covariances
    )


def _nasa_craft_keys(message: Message) -> dict[str, str]:
    if _NASA_UNITS not in message.comments:
        return {}
    found = filter(None, map(_NASA_PARAMETER.fullmatch, message.comments))
    return replace(message, fields={match[1]: match[2] for match in found}).craft_keys()


def _rows(message: Message) -> tuple[Rows, str | None]:
    """A segment's states, and any sign that it was cut off."""
    scale = message.require("TIME_SYSTEM", *TIME_SCALES)
    try:
        stops = message.stated("STOP_TIME")
    except InputError:  # no state depends on it
        stops = []
    lines = [words for _, words in message.rows]
    stops_early = _stops_early(lines, scale, stops)
    line_lost = all(lines[-6:]) and ends_in_mid_line(lines, message.unterminated, stops_early)
    if line_lost and len(lines) == 1:
        raise message.error("STOP_TIME", "the file seems cut off, in the segment's first state")
    rows = Rows()
    for line, words in message.rows[: len(lines) - line_lost]:
        with blaming(message.label, line):
            if len(words) not in (7, 10):
                raise InputError(f"{shown(' '.join(words))} is not an epoch and six or nine numbers")
            state = [1e3 * value for value in map(number_in, words[1:7], STATE_UNITS.values())]
            rows.add(words[0], parse_epoch(words[0], scale), state)
    if not line_lost and not stops_early:
        return rows, None
    stated_end = f"before its STOP_TIME, {epoch_text(stops[0], 3)}" if stops else "with no line end"
    return rows, cut_off_note(rows.epochs[-1], stated_end, line_lost)


def _stops_early(lines: list[list[str]], scale: str, stops: list[Epoch]) -> bool:
    """Some programs round the stop time, or end on the last whole step before it, so less than a step is not early."""
    try:
        last = [parse_epoch(words[0], scale) for words in lines[-2:] if words]
    except InputError:
        return False
    return bool(stops and last) and stops[0] - last[-1] > max(last[-1] - last[0] - EDGE_S, 1.0)
