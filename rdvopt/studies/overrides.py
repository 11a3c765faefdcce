"""A CSV table of overrides: a column a dotted key, and a row a transfer."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from rdvopt.case.model import CaseModel
from rdvopt.errors import InputError
from rdvopt.files.plain.conventions import names_frame, names_time_scale
from rdvopt.files.plain.epochs import looks_like_epoch
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.quantities import NUMBER_PATTERN, TYPOGRAPHY
from rdvopt.files.plain.table import read_table
from rdvopt.files.plain.text import shown

_HEADING = re.compile(r"([a-z_][\w.\[\] ]*?)(?:\s*[(\[（]\s*([^\W\d][^)\]）]*|[°%])[)\]）])?", re.IGNORECASE)
# Remarks, and the numbers of the rows as people and pandas head them.
_PASSED_OVER = re.compile(r"((comment|note|remark)s?)\b.*|#|n[or°º]\.?|row|index|unnamed: 0", re.IGNORECASE)
_TEXTS = ("case", "name", "path", "file", "object_id", "space_weather")


class Transfer(NamedTuple):
    """``name`` is the row's ``case`` cell, or else its ``name`` cell, and may be empty."""

    name: str
    overrides: dict[str, str]


def _key(heading: str) -> str:
    match = _HEADING.fullmatch(heading)
    return match[1].lower().replace(" ", "_") if match else ""


def _is_of_a_case(heading: str) -> bool:
    return re.split(r"[.\[]", _key(heading))[0] in ("case", *CaseModel.model_fields)


_COLUMNS = Columns(
    lambda heading: heading if _is_of_a_case(heading) else None,
    lambda heading: _key(heading).rpartition(".")[2] not in _TEXTS,
)


def read_overrides(path: Path, notes: list[str] | None = None) -> list[Transfer]:
    """An empty cell leaves its key alone. The heading ``duration (d)`` gives bare numbers their unit.

    ``notes`` is told of rows that are commented out.
    """
    table = read_table(path, _COLUMNS)
    if notes is not None:
        notes += table.notes
    headings: dict[str, tuple[str, str | None]] = {}
    for column in table.columns:
        if _PASSED_OVER.fullmatch(column):
            continue
        if not (match := _HEADING.fullmatch(column)):
            advice = "head each column with a dotted case key, such as duration or chaser.orbit.raan"
            raise InputError(f"{path}: the heading {shown(column)} is not a key; {advice}")
        if (key := _key(column)) in headings:
            raise InputError(f"{path}: two columns set {key}")
        if any(map(names_frame, re.findall(r"\w+", match[2] or ""))):
            advice = "give it a column of its own, such as chaser.orbit.frame"
            raise InputError(f"{path}: the heading {shown(column)} names a frame; {advice}")
        headings[key] = column, match[2]
    if not table.rows:
        raise InputError(
            f"{path}: the table has a header but no rows{', other than in comments' if table.notes else ''}"
        )
    transfers = []
    for row in table.rows:
        cells = {key: _with_unit(row.cells[column], unit) for key, (column, unit) in headings.items()}
        overrides = {key: _yaml(key, cell) for key, cell in cells.items() if cell and key != "case"}
        transfers.append(Transfer(cells.get("case") or cells.get("name", ""), overrides))
    return transfers


def _yaml(key: str, cell: str) -> str:
    """A name is text as it stands. So is ``#N/A``, which as a comment would remove its key."""
    return json.dumps(cell, ensure_ascii=False) if key.endswith("name") or "#" in cell else cell


def _with_unit(cell: str, unit: str | None) -> str:
    """A heading's time scale goes after each epoch, where one that cannot be used, or a second one, is refused."""
    if not unit:
        return cell
    if not looks_like_epoch(cell):
        return f"{cell} {unit}" if re.fullmatch(NUMBER_PATTERN, cell.translate(TYPOGRAPHY)) else cell
    scales = [word for word in re.split(r"[\s,;]+", unit) if names_time_scale(word)]
    return " ".join([cell, *(scale for scale in scales if not cell.upper().endswith(scale.upper()))])
