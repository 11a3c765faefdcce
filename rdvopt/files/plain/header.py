"""Finding a table's header among titles and comments, and the delimiter with it."""

import csv
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rdvopt.files.plain.conventions import names_time_scale
from rdvopt.files.plain.quantities import names_unit
from rdvopt.files.plain.text import error_at, shown

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 200
# A title may hold a column's name or two by chance. With this many the search can stop.
_SURELY_A_HEADER = 4
# What comments a line out. A spreadsheet's #N/A and ##### are cells that went wrong, and must not pass for that.
COMMENT = re.compile(r"""[ "']*(?!#(?:N/A|NV|[A-Z]+[!?]|DIV/0!|#{2,})"?[,;\t|])(?:#|//|%)""")


class Columns(NamedTuple):
    """What a reader makes of headings. A column that it does not use can never refuse a file.

    ``name_of`` gives the name of a column that is used, and None for any other, which keeps its heading.
    """

    name_of: Callable[[str], str | None]
    holds_numbers: Callable[[str], bool]

    @classmethod
    def named(cls, numbers: Iterable[str], texts: Iterable[str] = ()) -> "Columns":
        """Columns whose headings are their names, in any letter case."""
        numeric = frozenset(numbers)
        names = {name.casefold(): name for name in (*numeric, *texts)}
        return cls(lambda heading: names.get(heading.casefold().replace(" ", "_")), numeric.__contains__)


class Header(NamedTuple):
    """``place`` counts lines from 0, and ``used`` the cells that are columns of the reader's."""

    place: int
    delimiter: str
    cells: list[str]
    used: int
    commented: bool


def cells_of(line: str, delimiter: str) -> list[str]:
    line = line[:100_000]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _candidate(place: int, line: str, columns: Columns) -> Header:
    """A line as a header. After ``#`` it is NumPy's, but ``#`` alone heads a column of row numbers."""
    commented = re.match(r"\s*(#+|%|//)(?! *[#,;\t|])", line)
    line = line[commented.end() :] if commented else line
    splits: list[Header] = []
    for delimiter in _DELIMITERS + " ":
        cells = cells_of(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        used = sum(columns.name_of(cell) is not None for cell in cells)
        # Spaces also part the words of a title or a heading, so they serve only where most words are columns.
        if delimiter != " " or (2 * used > len(cells) > 1 and all(split.used < 2 for split in splits)):
            splits.append(Header(place, delimiter, cells, used, bool(commented)))
    return max(splits, key=lambda split: (split.used, len(split.cells)))


def find_header(lines: list[str], label: str, columns: Columns) -> Header:
    candidates = []
    for place, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        if line.strip(_DELIMITERS + ' "#') and not line.startswith("sep="):
            candidates.append(latest := _candidate(place, line, columns))
            if latest.used >= _SURELY_A_HEADER and not latest.commented:
                return latest
    plain = [each for each in candidates if not each.commented]
    # A comment is the header only where no other line can be, and then the last such comment is.
    if not any(each.used >= min(2, len(each.cells)) for each in plain):
        comments = [each for each in candidates if each.commented and 2 * each.used >= len(each.cells) > 0]
        if comments and comments[-1].used > max((each.used for each in plain), default=0):
            return _numpy_header(comments[-1], lines)
    if not plain:
        raise error_at(label, None, "there is no header row")
    if any(each.used for each in plain):
        return max(plain, key=lambda each: (each.used, -len(each.cells)))
    widest = max(plain, key=lambda each: len(each.cells))
    return plain[0] if any(re.match(r"[-+.,]?\d", cell) for cell in widest.cells) else widest


def _numpy_header(header: Header, lines: list[str]) -> Header:
    """NumPy writes the header as it is given, whatever it parts the numbers by."""
    first = next((line for line in lines[header.place + 1 :] if line.strip() and not COMMENT.match(line)), "")
    marks = header.delimiter.replace(" ", "") + ";\t|, "
    fitting = (mark for mark in marks if len(cells_of(first, mark)) == len(header.cells))
    return header._replace(delimiter=next(fitting, header.delimiter))


def with_units(header: Header, cells: list[str], columns: Columns, label: str) -> Header | None:
    """The header with a row of units taken into its headings, as ``duration (d)``; None for any other row."""
    units = [cell.strip("[]() -") for cell in cells]
    if not all(names_unit(unit) or names_time_scale(unit) for unit in units if unit):
        return None
    headings = list(header.cells)
    for place, (heading, unit) in enumerate(zip(header.cells, units, strict=False)):
        if unit and not heading.endswith((f"({unit})", f"[{unit}]")):
            headings[place] = f"{heading} ({unit})"
            if columns.name_of(heading) and not columns.name_of(headings[place]):
                problem = f"the unit {shown(unit)} under {shown(heading)} cannot be used"
                raise error_at(
                    label, header.place + 2, f"{problem}; use the column's own, and delete this row"
                )
    return header._replace(cells=headings)
