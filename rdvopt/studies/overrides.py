"""A CSV table of overrides: a column a dotted key, and a row a transfer."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from rdvopt.errors import InputError
from rdvopt.files.plain.quantities import NUMBER_PATTERN
from rdvopt.files.plain.table import read_table
from rdvopt.files.plain.text import shown

_HEADING = re.compile(r"([a-z_][\w.\[\]]*?)(?:\s*[(\[]\s*([^\W\d][^)\]]*|°)[)\]])?", re.IGNORECASE)
_NOT_KEYS = ("case", "comment", "comments", "note", "notes", "remark", "remarks")


class Transfer(NamedTuple):
    """``name`` is the row's ``case`` cell, or else its ``name`` cell, and may be empty."""

    name: str
    overrides: dict[str, str]


def read_overrides(path: Path) -> list[Transfer]:
    """An empty cell leaves its key alone. The heading ``duration (d)`` gives bare numbers their unit."""
    table = read_table(path)
    headings: dict[str, tuple[str, str | None]] = {}
    for column in table.columns:
        if not (match := _HEADING.fullmatch(column)):
            advice = "head each column with a dotted case key, such as duration or chaser.orbit.raan"
            raise InputError(f"{path}: the heading {shown(column)} is not a key; {advice}")
        if (key := match[1].lower()) in headings:
            raise InputError(f"{path}: two columns set {key}")
        headings[key] = column, match[2]
    if not table.rows:
        raise InputError(f"{path}: the table has a header but no rows")
    transfers = []
    for row in table.rows:
        cells = {key: _with_unit(row.cells[column], unit) for key, (column, unit) in headings.items()}
        overrides = {key: _yaml(key, cell) for key, cell in cells.items() if cell and key not in _NOT_KEYS}
        transfers.append(Transfer(cells.get("case") or cells.get("name", ""), overrides))
    return transfers


def _yaml(key: str, cell: str) -> str:
    """A name is text as it stands. So is ``#N/A``, which as a comment would remove its key."""
    return json.dumps(cell, ensure_ascii=False) if key.endswith("name") or "#" in cell else cell


def _with_unit(cell: str, unit: str | None) -> str:
    return f"{cell} {unit}" if unit and re.fullmatch(NUMBER_PATTERN, cell.replace("−", "-")) else cell
