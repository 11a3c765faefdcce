"""Telling a file's format from its content, and reading its objects."""

import gc
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from rdvopt.errors import InputError
from rdvopt.files.orbit_files import debris, flat, kvn, sp3, starlink, stk, tle
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.debris import Debris
from rdvopt.files.orbit_files.element_set import ElementSet, catalogue_number
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.message import EXPORT_ADVICE, MAX_OBJECTS, Message
from rdvopt.files.orbit_files.ocm import read_ocm
from rdvopt.files.orbit_files.oem import read_oems
from rdvopt.files.orbit_files.omm import read_omm
from rdvopt.files.orbit_files.opm import Opm, read_opm
from rdvopt.files.plain.text import error_at, one_line, shown

Entry: TypeAlias = ElementSet | Opm | Ephemeris | Debris

# With more than this the fault is the file's, and not that of an entry here and there.
MAX_DAMAGED = 20
_HEAD = 20_000
_XML = re.compile(r"^[ \t]*(<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:ndm|\w\wm)[\s>]))", re.M)
_JSON = re.compile(r'^[ \t]*(\[\s*[{\]\[]|\{\s*["}])', re.M)
_OMM_HEADER = re.compile(
    r"""MEAN_MOTION["' ]*[,;\t|]|[,;\t|]["' ]*MEAN_MOTION|[,;\t|]"?MEAN MOTION"?[,;\t|]""", re.I
)
# Formats that are not read: how each is known, what it is, and what to do instead.
_FOREIGN = (
    (
        re.compile(r"<Earth_(Explorer|Observation)_File"),
        "an ESA Earth Explorer orbit file (EOF)",
        f"give one of its states as an orbit of type cartesian with frame: ITRF, or {EXPORT_ADVICE}",
    ),
    (
        re.compile(r"^[ \t]*H1\s+CPF\b", re.M | re.I),
        "an ILRS laser ranging prediction (CPF)",
        f"use the satellite's SP3 orbit or its TLE, or {EXPORT_ADVICE}",
    ),
)


def is_ccsds(text: str) -> bool:
    return bool(kvn.VERSION_LINE.search(text[:_HEAD]) or _XML.search(text[:_HEAD]))


def parse_entries(
    text: str, label: str, damaged: list[Damaged] | None = None, notes: list[str] | None = None
) -> list[Entry]:
    """The objects of an orbit file, in the file's order. ``notes`` is told of what was left out or assumed.

    Given the list ``damaged``, a few entries that cannot be read go there, and do not refuse the file.
    """
    entries: list[Entry] = []
    notes = [] if notes is None else notes
    with _no_garbage_collection():
        for entry in _entries(text, label, notes):
            if not isinstance(entry, Damaged):
                entries.append(entry)
            elif damaged is not None and len(damaged) < MAX_DAMAGED:
                damaged.append(entry)
            else:
                raise InputError((damaged or [entry])[0].problem)
            if len(entries) > MAX_OBJECTS:
                raise error_at(label, None, f"the file holds more than the limit of {MAX_OBJECTS} objects")
    if not entries:
        raise InputError(damaged[0].problem) if damaged else error_at(label, None, "the file holds no orbit")
    ephemerides = [entry for entry in entries if isinstance(entry, Ephemeris)]
    for assumed in dict.fromkeys(each for entry in ephemerides for each in entry.assumed):
        notes.append(f"{one_line(Path(label).name)}: {assumed}.")
    for entry in entries:
        if isinstance(entry, Ephemeris | Opm) and isinstance(entry.covariances, str):
            _note_covariance(label, notes, entry.covariances.replace(label, Path(label).name))
    return entries


def unused_covariance(name: str, cause: str) -> str:
    return f"{one_line(name)} gives a covariance, which is not used: {one_line(cause, 300).rstrip('.')}."


def _note_covariance(label: str, notes: list[str], cause: str) -> None:
    note = unused_covariance(Path(label).name, cause)
    if note not in notes:
        notes.append(note)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A catalogue makes a million objects and no cycles; looking for them would take a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _entries(text: str, label: str, notes: list[str]) -> Iterable[Entry | Damaged]:
    head = text[:_HEAD]
    if kvn.VERSION_LINE.search(head):
        return _from_messages(kvn.parse_kvn(text, label), notes)
    if re.match(r"\s*<(!doctype\s+)?html", head, re.I):
        raise error_at(label, None, "this is a web page, not an orbit file; download the file itself")
    for mark, name, advice in _FOREIGN:
        if mark.search(head):
            raise error_at(label, None, f"this is {name}, which rdvopt does not read; {advice}")
    if stk.VERSION_LINE.search(head):
        return [stk.read_stk(text, label)]
    if sp3.FIRST_LINE.search(head):
        return sp3.read_sp3(text, label)
    if starlink.STATE_LINE.search(head):
        return [starlink.read_starlink(text, label)]
    if found := _XML.search(head):
        from rdvopt.files.orbit_files.ndm_xml import parse_xml

        return _from_messages(parse_xml(text, label, found.start(1)), notes)
    if found := _JSON.search(head):
        return _from_messages(flat.parse_json(text, label, found.start(1)), notes)
    if _OMM_HEADER.search(head):
        return _from_messages(flat.parse_csv(text, label, notes), notes)
    if debris.HEADER.search(head):
        return debris.parse_debris(text, label, notes)
    if tle.ELEMENT_LINE.search(head):
        return tle.parse_tles(text, label)
    first_line = shown(head.strip().partition("\n")[0])
    problem = "this is not a TLE, an OMM, an OPM, an OEM, an OCM, an STK, Starlink or SP3 ephemeris, or GTOC9's table"
    raise error_at(label, None, f"{problem}; it begins with {first_line}")


def _from_messages(messages: Iterable[Message], notes: list[str]) -> Iterator[Entry | Damaged]:
    segments = []
    for message in messages:
        if message.kind == "OCM":
            yield read_ocm(message)
            continue
        if message.kind == "OMM" and message.fields.get("CX_X"):
            _note_covariance(message.label, notes, "rdvopt does not read an OMM's")
        if message.kind == "OEM":
            segments.append(message)
            continue
        try:
            yield read_omm(message) if message.kind == "OMM" else read_opm(message)
        except InputError as error:
            object_id = message.name("OBJECT_ID")
            number = catalogue_number((message.name("NORAD_CAT_ID") or object_id or "").removesuffix(".0"))
            yield Damaged(number, message.name("OBJECT_NAME"), object_id, str(error))
    yield from read_oems(segments)
