"""CCSDS messages in keyword = value notation (CCSDS 502.0-B-3), one or many to a file."""

import re
from collections.abc import Iterator
from functools import partial

from rdvopt.files.orbit_files.message import Message, kind_named
from rdvopt.files.plain.text import error_at, shown

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_(\w{1,9})_VERS[ \t]*=", re.M | re.I)


def parse_kvn(text: str, label: str) -> Iterator[Message]:
    """Whatever comes before the first version line is a title, and is passed over."""
    lines = text.split("\n")
    message: Message | None = None
    kind, in_covariance = "", False
    fields: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if not key and not equals:
            continue
        version = VERSION_LINE.match(line) if key.startswith("CCSDS_") else None
        if version or (key == "META_START" and kind == "OEM"):
            if message is not None and _has_content(message):
                yield message
            kind = kind_named(version[1], label, number) if version else kind
            message = Message(kind, label, partial(_line_of, lines, number))
            fields, in_covariance = message.fields, False
        elif message is None:
            continue
        elif key.startswith(("COMMENT", "#")):
            message.comments.append(line.strip()[len("COMMENT") :].strip())
        elif not equals:
            if key in ("COVARIANCE_START", "COVARIANCE_STOP"):
                in_covariance, message.covariance_block = key == "COVARIANCE_START", True
            elif key not in ("META_START", "META_STOP") and not in_covariance:
                if message.kind != "OEM":
                    raise error_at(label, number, f"{shown(line.strip())} is not KEYWORD = value")
                message.rows.append((number, line.split()))
                message.unterminated = number == len(lines)
        elif key.startswith("MAN_"):
            if not message.manoeuvres or key in message.manoeuvres[-1]:
                message.manoeuvres.append({})
            message.manoeuvres[-1][key] = value.strip()
        elif not in_covariance:
            if key in fields and not key.startswith("USER_DEFINED"):
                first = message.line_of(key)
                raise error_at(label, number, f"{shown(key)} is repeated; it is also on line {first}")
            fields[key] = value.strip()
    if message is not None:
        yield message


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
