"""CSV tables, also as they are typed, saved by NumPy, or come back from a spreadsheet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rdvopt.files.plain.decimals import Row, settle_marks
from rdvopt.files.plain.text import MEGABYTE, error_at, one_line, read_text, shown

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 200
_MOST_LISTED = 10
# What comments a line out. A spreadsheet's #N/A and ##### are cells that went wrong, and must not pass for that.
_COMMENT = re.compile(r"""[ "']*(?!#(?:N/A|NV|[A-Z]+[!?]|DIV/0!|#{2,})"?[,;\t|])(?:#|//|%)""")
_RULE = re.compile(r"[-:=|+ ]*[-=]{3}[-:=|+ ]*")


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


@dataclass(frozen=True)
class Table:
    """``titles`` are the lines above the header, by number, and ``notes`` tell of rows that were left out."""

    columns: tuple[str, ...]
    rows: list[Row]
    titles: dict[int, str]
    notes: tuple[str, ...]


class _Header(NamedTuple):
    place: int
    delimiter: str
    cells: list[str]
    used: int
    commented: bool


def read_table(path: str | Path, columns: Columns, limit_bytes: int = 50 * MEGABYTE) -> Table:
    """Read a CSV file. See ``parse_table``."""
    return parse_table(read_text(path, limit_bytes), str(path), columns)


def parse_table(text: str, label: str, columns: Columns, required: Iterable[str] = ()) -> Table:
    """A table split by commas, semicolons, tabs, bars or spaces. Titles, comments and empty rows are skipped.

    The header is the line that has the most of the reader's columns.
    """
    lines = text.split("\n")
    header = _find_header(lines, label, columns)
    used = [columns.name_of(heading) for heading in header.cells]
    if missing := [name for name in required if name not in used]:
        raise error_at(label, header.place + 1, f"the header lacks the column {', '.join(missing)}")
    if repeated := [name for name in used if name and used.count(name) > 1]:
        raise error_at(label, header.place + 1, f"the column {shown(repeated[0])} is there twice")
    names = [name or heading for name, heading in zip(used, header.cells, strict=True)]
    # A row may leave out the unused cells at its end, unless it is the last and may have been cut off in a used one.
    needed = max((place + 1 for place, name in enumerate(used) if name), default=len(names))
    rows: list[Row] = []
    left_out: list[int] = []
    for line, cells in _records(lines, header, label, left_out):
        if len(cells) < min(needed + (line == len(lines)), len(names)) or any(cells[len(names) :]):
            problem = f"the row has {len(cells)} cells and the header {len(names)}"
            advice = (
                "; is there a decimal comma?" if header.delimiter == "," and len(cells) > len(names) else ""
            )
            raise error_at(label, line, problem + advice)
        by_column = dict(zip(names, cells + [""] * (len(names) - len(cells)), strict=False))
        by_column.pop("", None)
        rows.append(Row(line, by_column))
    settle_marks(
        rows, [name for name in used if name and columns.holds_numbers(name)], header.delimiter, label
    )
    titles = {number: line for number, line in enumerate(lines[: header.place], 1) if line.strip()}
    return Table(
        tuple(dict.fromkeys(filter(None, names))),
        rows,
        titles,
        left_out_notes(label, left_out, "commented out"),
    )


def left_out_notes(label: str | Path, lines: list[int], why: str) -> tuple[str, ...]:
    if not lines:
        return ()
    listing = ", ".join(map(str, lines[:_MOST_LISTED])) + (", ..." if len(lines) > _MOST_LISTED else "")
    rows = (
        f"{len(lines)} rows, on lines {listing}, are" if len(lines) > 1 else f"the row on line {listing} is"
    )
    return (f"In {one_line(Path(label).name)}, {rows} {why}, and left out.",)


def _split(line: str, delimiter: str) -> list[str]:
    line = line[:100_000]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _candidate(place: int, line: str, columns: Columns) -> _Header:
    """A line as a header. After ``#`` it is NumPy's, but ``#`` alone heads a column of row numbers."""
    commented = re.match(r"\s*(#+|%|//)(?! *[#,;\t|])", line)
    line = line[commented.end() :] if commented else line
    splits = []
    for delimiter in _DELIMITERS + " ":
        cells = _split(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        used = sum(columns.name_of(cell) is not None for cell in cells)
        # Spaces also part the words of a title or a heading, so they serve only where most words are columns.
        if delimiter != " " or 2 * used > len(cells) > 1:
            splits.append(_Header(place, delimiter, cells, used, bool(commented)))
    return max(splits, key=lambda split: (split.used, len(split.cells)))


def _find_header(lines: list[str], label: str, columns: Columns) -> _Header:
    candidates = [
        _candidate(place, line, columns)
        for place, line in enumerate(lines[:_HEADER_WITHIN_LINES])
        if line.strip(_DELIMITERS + ' "#') and not line.startswith("sep=")
    ]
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


def _numpy_header(header: _Header, lines: list[str]) -> _Header:
    """NumPy writes the header as it is given, whatever it parts the numbers by."""
    first = next(
        (line for line in lines[header.place + 1 :] if line.strip() and not _COMMENT.match(line)), ""
    )
    marks = header.delimiter.replace(" ", "") + ";\t|, "
    fitting = (mark for mark in marks if len(_split(first, mark)) == len(header.cells))
    return header._replace(delimiter=next(fitting, header.delimiter))


def _records(
    lines: list[str], header: _Header, label: str, left_out: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """The rows after the header, with their lines. ``left_out`` gains those that are commented out."""
    delimiter, width = header.delimiter, len(header.cells)
    unnamed = next((place for place, cell in enumerate(header.cells) if cell), 0)
    between_records = True

    def uncommented() -> Iterator[str]:
        nonlocal between_records
        for number, line in enumerate(lines[header.place + 1 :], header.place + 2):
            if between_records and (
                _COMMENT.match(line) or _COMMENT.match(line.split(delimiter, unnamed)[-1])
            ):
                cells = _split(line.lstrip(" #%/"), delimiter)
                if (
                    len(cells) >= width - 1
                    and sum(map(bool, cells)) >= min(width, 2)
                    and cells != header.cells
                ):
                    left_out.append(number)
                line = ""
            elif between_records and _RULE.fullmatch(line[:1000]):
                line = ""
            between_records = False
            yield (line.replace("\t", " ").strip() if delimiter == " " else line) + "\n"

    reader = csv.reader(uncommented(), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            between_records, cells = True, list(map(str.strip, record))
            if any(cells) and cells[:width] != header.cells:
                yield header.place + 1 + reader.line_num, cells
    except csv.Error as error:
        line = header.place + 1 + reader.line_num
        raise error_at(label, line, f"{error}; is a quotation mark left open?") from None
