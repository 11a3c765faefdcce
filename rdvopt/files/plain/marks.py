"""Telling a file that rdvopt wrote from a user's file of the same name, by what it holds.

Nothing is recorded beside the files, so a folder stays ours when it is copied, mailed or partly deleted.
"""

import json
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

#: Whether rdvopt wrote the file at a path.
Recognizer: TypeAlias = Callable[[Path], bool]

_HEAD_BYTES = 1 << 20  # holds the widest header: that of the history of 10,000 burns
_LARGEST_DOCUMENT_BYTES = 100_000_000
_PNG_HEADER_BYTES = 33
_DOCUMENT_START = re.compile(rb'\{\s*"format":\s*1\s*(,\s*("version":\s*"[^"]*",\s*"command"|$)|$)')
_PAGE_MARK = b"<!-- Written by rdvopt. -->\n"
# Version 0.1 marked neither its pages nor its figures, which Matplotlib drew 1,300 pixels wide at 130 an inch.
_FIRST_PAGE = (b"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\"", b"rdvopt")
_FIRST_FIGURE = (b"IHDR" + struct.pack(">I", 1300), b"Matplotlib", b"pHYs" + struct.pack(">I", 5118))


def _head(path: Path, count: int = _HEAD_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def is_document(path: Path) -> bool:
    """JSON that starts with our ``format``, ``version`` and ``command``, even if it is cut short; or has them."""
    if _DOCUMENT_START.match(_head(path)):
        return True
    try:
        document = json.loads(_head(path, _LARGEST_DOCUMENT_BYTES))
    except (ValueError, RecursionError):
        return False
    return isinstance(document, dict) and {"format", "version", "command", "case"} <= document.keys()


def table_headed(pattern: str) -> Recognizer:
    """For a CSV file whose whole header matches a regular expression. One with a user's own column does not."""

    def recognizer(path: Path) -> bool:
        header = _head(path).partition(b"\n")[0].removesuffix(b"\r")
        return re.fullmatch(pattern.encode(), header) is not None

    return recognizer


def is_message(path: Path) -> bool:
    """A CCSDS message of ours. Or an empty file, such as a shell or ``tempfile`` makes for one."""
    head = _head(path)
    return not head or (head.startswith(b"CCSDS_") and b"\nORIGINATOR = rdvopt " in head)


def marked_page(page: str) -> str:
    doctype, newline, rest = page.partition("\n")
    return doctype + newline + _PAGE_MARK.decode() + rest


def is_page(path: Path) -> bool:
    head = _head(path)
    return _PAGE_MARK in head or all(part in head for part in _FIRST_PAGE)


def _figure_mark(name: str, beside: str) -> bytes:
    """A PNG text chunk. With the names in it, a copy that a user keeps under another name is the user's."""
    chunk = b"tEXtSource\0" + f"rdvopt: {name} beside {beside}".encode(errors="replace")
    return struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))


def marked_figure(png: bytes, name: str, beside: str) -> bytes:
    return png[:_PNG_HEADER_BYTES] + _figure_mark(name, beside) + png[_PNG_HEADER_BYTES:]


def is_figure_beside(beside: str, path: Path) -> bool:
    mark = _figure_mark(path.name, beside)
    return _head(path, _PNG_HEADER_BYTES + len(mark)).endswith(mark)


def is_figure(path: Path) -> bool:
    """Under a name that version 0.1 used too."""
    head = _head(path, 512)
    return b"Source\0rdvopt: " in head or all(part in head for part in _FIRST_FIGURE)
