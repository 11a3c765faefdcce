"""Tables and lists of facts as plain text, in which users' words stay words."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Facts: TypeAlias = list[tuple[str, str]]

# Controls, which a terminal would obey, and the halves of characters that cannot be encoded.
_UNPRINTABLE = ("Cc", "Cs")


@dataclass(frozen=True)
class Table:
    """A heading's second line is its unit. The first ``labels`` columns are words, and the rest numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 0


def figure_text(value: float | None, decimals: int = 3) -> str:
    return "" if value is None else f"{value:z.{decimals}f}"


def minute_text(iso: str) -> str:
    """An epoch to the minute, as a table shows it."""
    return iso[: len("2026-04-28T00:00")].replace("T", " ")


def printable(text: str, keep: str = "") -> str:
    """The text with every control character, other than those in ``keep``, written as its escape."""
    return "".join(
        repr(letter)[1:-1] if letter not in keep and unicodedata.category(letter) in _UNPRINTABLE else letter
        for letter in text
    )
