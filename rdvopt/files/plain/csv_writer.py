"""Plain CSV: one header row, numbers at full precision, and text that a spreadsheet will not run."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from rdvopt.files.plain.atomic import replacing

Cell: TypeAlias = str | float | int | bool | None

_FORMULA_START = ("=", "+", "-", "@")
_QUANTITY = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?( ?[A-Za-z°][A-Za-z0-9/]*)?")


def cell_text(value: Cell) -> str:
    """None is empty. Text that would be taken for a formula gets an apostrophe; ``-1.5 deg`` does not."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        is_formula = value.lstrip().startswith(_FORMULA_START) and not _QUANTITY.fullmatch(value)
        return f"'{value}" if is_formula else value
    return repr(float(value)) if isinstance(value, float) else str(value)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    """Write a table atomically. ``rows`` is read once, so it may be longer than memory would hold."""
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell_text, header))
        writer.writerows(map(cell_text, row) for row in rows)
