"""CCSDS messages in XML (CCSDS 505.0), alone or gathered under ``<ndm>``."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers.expat import ErrorString

from rdvopt.files.orbit_files.message import STATE_UNITS, Message, kind_named
from rdvopt.files.plain.text import error_at

_CHUNK = 1 << 16


def parse_xml(text: str, label: str, start: int = 0) -> Iterator[Message]:
    """``start`` is where the XML begins in the text."""
    # Entities can be declared only inside a document type, so with none there is nothing to expand.
    if (found := text.find("<!DOCTYPE")) >= 0:
        problem = "a DOCTYPE is not allowed in a CCSDS message, and XML entities are never expanded"
        raise error_at(label, _line_at(text, found), problem)
    count = 0
    for whole in _messages(text, label, start):
        kind = kind_named(_local(whole.tag), label, None)
        for segment in (part for part in whole[-1] if _local(part.tag) == "segment"):
            message = Message(kind, label, partial(_line_of, text, count))
            _fill(message, segment)
            count += 1
            yield message
        whole.clear()


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _messages(text: str, label: str, start: int) -> Iterator[Element]:
    """Each element that has a body, as soon as it is whole, so that a catalogue is never all in memory."""
    parser: Any = XMLPullParser(["end"])
    after_body = False
    try:
        for place in range(start, len(text), _CHUNK):
            parser.feed(text[place : place + _CHUNK])
            for _, element in parser.read_events():
                if after_body and len(element):
                    yield element
                after_body = element.tag.endswith("body")
        parser.close()
    except ParseError as error:
        line = error.position[0] + _line_at(text, start) - 1
        raise error_at(label, line, f"the XML is damaged: {ErrorString(error.code)}") from None


def _leaves(element: Element) -> dict[str, str]:
    """The values below an element, with any unit in brackets after them as in KVN."""
    leaves = {}
    for leaf in element.iter():
        if not len(leaf):
            tag, value, unit = leaf.tag, (leaf.text or "").strip(), leaf.get("units")
            leaves[_local(tag) if tag[0] == "{" else tag] = f"{value} [{unit}]" if unit else value
    return leaves


def _fill(message: Message, segment: Element) -> None:
    if message.kind == "OMM":
        message.fields = _leaves(segment)
        return
    for part in segment:
        for block in part:
            tag = _local(block.tag)
            if tag == "COMMENT":
                message.comments.append((block.text or "").strip())
            elif tag == "maneuverParameters":
                message.manoeuvres.append(_leaves(block))
            elif tag == "stateVector" and message.kind == "OEM":
                leaves = _leaves(block)
                message.rows.append((None, [leaves[key] for key in ("EPOCH", *STATE_UNITS) if key in leaves]))
            elif tag == "covarianceMatrix" and message.kind == "OEM":
                message.blocks.append(Message("COV", message.label, message.line_of, _leaves(block)))
            elif message.kind == "OCM" and len(block):
                lines = (leaf.text or "" for leaf in block if leaf.tag.endswith("Line"))
                message.blocks.append(Message(tag.upper(), message.label, message.line_of, _leaves(block)))
                message.blocks[-1].rows = [(None, line.split()) for line in lines if line.strip()]
            else:
                message.fields.update(_leaves(block))


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _line_of(text: str, segment: int, key: str) -> int | None:
    """ElementTree keeps no line numbers, so the text is searched."""
    starts = [
        found.start() for found in islice(re.finditer(r"<(\w+:)?segment\b", text), segment, segment + 2)
    ]
    if not starts:
        return None
    found = re.compile(rf"<(\w+:)?{re.escape(key)}\b").search(text, *starts)
    return _line_at(text, found.start() if found else starts[0])
