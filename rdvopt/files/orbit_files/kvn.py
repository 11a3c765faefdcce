"""CCSDS messages in keyword = value notation (CCSDS 502.0-B-3), one or many to a file."""

import re
from collections.abc import Iterator
from functools import partial

from rdvopt.files.orbit_files.message import Message, kind_named
from rdvopt.files.plain.text import error_at, shown

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_(\w{1,9})_VERS[ \t]*=", re.M | re.I)
# Of a block in any other message, and in an OCM.
_EDGES = re.compile("(COVARIANCE)_(START|STOP)"), re.compile("(TRAJ|PHYS|COV|MAN|PERT|OD|USER)_(START|STOP)")


def parse_kvn(text: str, label: str) -> Iterator[Message]:
    """Whatever comes before the first version line is a title, and is passed over."""
    lines = text.split("\n")
    message: Message | None = None
    block: Message | None
    kind, block = "", None
    for number, line in enumerate(lines, 1):
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if not key and not equals:
            continue
        version = VERSION_LINE.match(line) if key.startswith("CCSDS_") else None
        if version or (key == "META_START" and kind == "OEM"):
            if message is not None and _has_content(message):
                yield _whole(message, block)
            kind = kind_named(version[1], label, number) if version else kind
            message, block = Message(kind, label, partial(_line_of, lines, number)), None
        elif message is None or (not equals and key in ("META_START", "META_STOP")):
            continue
        elif key.startswith(("COMMENT", "#")):
            message.comments.append(line.strip()[len("COMMENT") :].strip())
        elif not equals and (edge := _EDGES[kind == "OCM"].fullmatch(key)):
            block = Message(edge[1], label, partial(_line_of, lines, number)) if edge[2] == "START" else None
            message.blocks += [block] if block and kind == "OCM" else []
        elif not equals:
            if block is None and kind != "OEM":
                raise error_at(label, number, f"{shown(line.strip())} is not KEYWORD = value")
            (block or message).rows.append((number, line.split()))
            message.unterminated = number == len(lines) and block is None
        elif key.startswith("MAN_") and kind != "OCM":
            if not message.manoeuvres or key in message.manoeuvres[-1]:
                message.manoeuvres.append({})
            message.manoeuvres[-1][key] = value.strip()
        else:
            if block and kind != "OCM" and key == "EPOCH":
                message.blocks.append(block := Message("COV", label, partial(_line_of, lines, number - 1)))
            fields = (block or message).fields
            if key in fields and not key.startswith("USER_DEFINED") and (kind == "OCM" or block is None):
                first = (block or message).line_of(key)
                raise error_at(label, number, f"{shown(key)} is repeated; it is also on line {first}")
            fields[key] = value.strip()
    if message is not None:
        yield _whole(message, block)


def _whole(message: Message, still_open: Message | None) -> Message:
    if still_open and message.kind == "OCM":
        raise still_open.error(f"{still_open.kind}_STOP", "missing; is the file cut off?")
    return message


def _has_content(message: Message) -> bool:
    """False for an OEM's header, which is no segment."""
    return message.kind != "OEM" or bool(message.rows) or "REF_FRAME" in message.fields


def _line_of(lines: list[str], first: int, key: str) -> int:
    for number in range(first, len(lines)):
        word = lines[number].partition("=")[0].strip().upper()
        if word == key:
            return number + 1
        if word.startswith("CCSDS_"):
            break
    return first
