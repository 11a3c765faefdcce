"""CSV tables, also after a trip through a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rdvopt.errors import InputError
from rdvopt.files.plain.text import MEGABYTE, error_at, read_text, shown

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 30
# A whole cell that is a number with a decimal comma, with or without a unit after it.
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?(?:\s*[^\W\d][^,]*|\s*°)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?![\deE])")
_DECIMAL_POINT = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?")


class Row(NamedTuple):
    """A row's line in the file, and its trimmed cells by column. Decimal commas have become points."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: list[Row]


def read_table(path: str | Path, required: Iterable[str] = (), limit_bytes: int = 50 * MEGABYTE) -> Table:
    """Read a CSV file. See ``parse_table``."""
    return parse_table(read_text(path, limit_bytes), str(path), required)


def parse_table(text: str, label: str, required: Iterable[str] = ()) -> Table:
    """A table split by commas, semicolons, tabs or bars. Titles, ``#`` lines and empty rows are skipped.

    The header is the first line with the ``required`` columns, which match in any letter case and keep the
    caller's spelling. With none required, it is the first line with as many cells as any that follow.
    """
    lines = text.split("\n")
    spellings = {name.casefold(): name for name in required}
    start, delimiter, header = _find_header(lines, label, spellings)
    columns = [spellings.get(name.casefold(), name) for name in header]
    named = [name for name in columns if name]
    if len(set(named)) < len(named):
        repeated = next(name for name in named if named.count(name) > 1)
        raise error_at(label, start + 1, f"the column {shown(repeated)} is there twice")
    rows = []
    for line, cells in _records(lines, start + 1, delimiter, label):
        if cells == header:
            continue
        if len(cells) < len(columns) or any(cells[len(columns) :]):
            problem = f"the row has {len(cells)} cells and the header {len(columns)}"
            advice = "; is there a decimal comma?" if delimiter == "," and len(cells) > len(columns) else ""
            raise error_at(label, line, problem + advice)
        by_column = dict(zip(columns, cells, strict=False))
        by_column.pop("", None)
        rows.append(Row(line, by_column))
    if delimiter != "," or '"' in text:
        _mend_decimal_commas(rows, delimiter, label)
    return Table(tuple(named), rows)


def _split(line: str, delimiter: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(lines: list[str], label: str, required: dict[str, str]) -> tuple[int, str, list[str]]:
    candidates = []
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        if line.strip(_DELIMITERS + ' "') and not line.startswith(("#", "sep=")):
            delimiter = max(_DELIMITERS, key=lambda mark: len(_split(line, mark)))
            candidates.append((index, delimiter, _split(line, delimiter)))
    if not candidates:
        raise error_at(label, None, "there is no header row")
    if required:
        best = max(candidates, key=lambda found: len(required.keys() & map(str.casefold, found[2])))
        present = set(map(str.casefold, best[2]))
        if missing := [name for folded, name in required.items() if folded not in present]:
            raise error_at(label, best[0] + 1, f"the header lacks the column {', '.join(missing)}")
        return best
    for index, delimiter, cells in candidates:
        if len(cells) > 1:
            if any(re.search(r"^[-+.,]?\d", cell) for cell in cells):
                break  # data: its one-column header came before
            return index, delimiter, cells
    return candidates[0]


def _records(lines: list[str], start: int, delimiter: str, label: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            cells = list(map(str.strip, record))
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise error_at(label, start + reader.line_num, f"{error}; is a quotation mark left open?") from None


def _ambiguous(label: str, row: Row, name: str) -> InputError:
    problem = "has a mark that may be of decimals or thousands; use one decimal mark, and none for thousands"
    return error_at(label, row.line, f"{name}: {shown(row.cells[name])} {problem}")


def _mend_decimal_commas(rows: list[Row], delimiter: str, label: str) -> None:
    """``1,234`` is read as a decimal only where the rest of the file shows that its commas are decimal."""
    found = [
        (row, name, cell)
        for row in rows
        for name, cell in row.cells.items()
        if "," in cell and _DECIMAL_COMMA.fullmatch(cell)
    ]
    if found and all(_THOUSANDS.match(cell) for _, _, cell in found):
        points = any(_DECIMAL_POINT.match(cell) for row in rows for cell in row.cells.values())
        if delimiter != ";" or points:
            raise _ambiguous(label, *found[0][:2])
    # Beside decimal commas, the point in 7.100 marks thousands.
    for row in rows if found and delimiter == ";" else ():
        for name, cell in row.cells.items():
            if "." in cell and _THOUSANDS.match(cell.replace(".", ",", 1)):
                raise _ambiguous(label, row, name)
    for row, name, cell in found:
        row.cells[name] = cell.replace(",", ".")
