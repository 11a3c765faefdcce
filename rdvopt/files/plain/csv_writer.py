"""Plain CSV: one header row, numbers at full precision, and text that a spreadsheet will not run."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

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


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell_text, header))
    writer.writerows(map(cell_text, row) for row in rows)
    return text.getvalue()
