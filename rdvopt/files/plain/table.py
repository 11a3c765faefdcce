"""CSV tables, also as they are typed, saved by NumPy, or come back from a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rdvopt.files.plain.decimals import Row, settle_marks
from rdvopt.files.plain.epochs import year_first_dates
from rdvopt.files.plain.header import COMMENT, Columns, Header, cells_of, find_header, with_units
from rdvopt.files.plain.text import MEGABYTE, error_at, one_line, read_text, shown

_MOST_LISTED = 10
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.I)
_REMARK_AFTER_NUMBER = re.compile(r"(?<=[\d.]) +# [^\"]*$")
_RULE = re.compile(r"[-:=|+ ]*[-=]{3}[-:=|+ ]*")


@dataclass(frozen=True)
class Table:
    """``titles`` are the lines above the header, by number, and ``notes`` tell of rows that were left out."""

    columns: tuple[str, ...]
    rows: list[Row]
    titles: dict[int, str]
    notes: tuple[str, ...]


def read_table(path: str | Path, columns: Columns, limit_bytes: int = 50 * MEGABYTE) -> Table:
    """Read a CSV file. See ``parse_table``."""
    return parse_table(read_text(path, limit_bytes), str(path), columns)


def parse_table(text: str, label: str, columns: Columns, required: Iterable[str] = ()) -> Table:
    """A table split by commas, semicolons, tabs, bars or spaces. Titles, comments and empty rows are skipped.

    The header is the line that has the most of the reader's columns.
    """
    lines = text.split("\n")
    header = find_header(lines, label, columns)
    commented: list[int] = []
    records = list(_records(lines, header, label, commented))
    if records and (fuller := with_units(header, records[0][1], columns, label)):
        header, records = fuller, records[1:]
    totals = [line for line, cells in records[1:][-1:] if _TOTAL.fullmatch(next(filter(None, cells)))]
    used = [columns.name_of(heading) for heading in header.cells]
    if missing := [name for name in required if name not in used]:
        raise error_at(label, header.place + 1, f"the header lacks the column {', '.join(missing)}")
    if repeated := [name for name in used if name and used.count(name) > 1]:
        raise error_at(label, header.place + 1, f"the column {shown(repeated[0])} is there twice")
    names = [name or heading for name, heading in zip(used, header.cells, strict=True)]
    # A row may leave out the unused cells at its end, unless the file stops in it, perhaps in a used one.
    needed = max((place + 1 for place, name in enumerate(used) if name), default=len(names))
    rows = []
    for line, cells in records[: len(records) - len(totals)]:
        if len(cells) < min(needed + (line == len(lines)), len(names)) or any(cells[len(names) :]):
            problem = f"the row has {len(cells)} cells and the header {len(names)}"
            comma = header.delimiter == "," and len(cells) > len(names)
            raise error_at(label, line, problem + ("; is there a decimal comma?" if comma else ""))
        by_column = dict(zip(names, cells + [""] * (len(names) - len(cells)), strict=False))
        by_column.pop("", None)
        rows.append(Row(line, by_column))
    settle_marks(rows, list(filter(columns.holds_numbers, filter(None, used))), header.delimiter, label)
    for name in filter(None, used):
        for row, date in zip(rows, year_first_dates(row.cells[name] for row in rows), strict=False):
            row.cells[name] = date
    titles = {number: line for number, line in enumerate(lines[: header.place], 1) if line.strip()}
    notes = left_out_notes(label, commented, "commented out") + left_out_notes(label, totals, "of totals")
    return Table(tuple(dict.fromkeys(filter(None, names))), rows, titles, notes)


def left_out_notes(label: str | Path, lines: list[int], why: str) -> tuple[str, ...]:
    if not lines:
        return ()
    listing = ", ".join(map(str, lines[:_MOST_LISTED])) + (", ..." if len(lines) > _MOST_LISTED else "")
    rows = (
        f"{len(lines)} rows, on lines {listing}, are" if len(lines) > 1 else f"the row on line {listing} is"
    )
    return (f"In {one_line(Path(label).name)}, {rows} {why}, and left out.",)


def _records(
    lines: list[str], header: Header, label: str, left_out: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """The rows after the header, with their lines. ``left_out`` gains those that are commented out."""
    delimiter, width = header.delimiter, len(header.cells)
    unnamed = next((place for place, cell in enumerate(header.cells) if cell), 0)
    between_records = True

    def uncommented() -> Iterator[str]:
        nonlocal between_records
        for number, line in enumerate(lines[header.place + 1 :], header.place + 2):
            if between_records and (COMMENT.match(line) or COMMENT.match(line.split(delimiter, unnamed)[-1])):
                cells = cells_of(line.lstrip(" #%/"), delimiter)
                if (
                    len(cells) >= width - 1
                    and sum(map(bool, cells)) >= min(width, 2)
                    and cells != header.cells
                ):
                    left_out.append(number)
                line = ""
            elif between_records and _RULE.fullmatch(line[:1000]):
                line = ""
            elif " # " in line and (remark := _REMARK_AFTER_NUMBER.search(line[:1000])):
                *before, last = cells_of(line[: remark.start()], delimiter)
                if len(before) == width - 1 and re.fullmatch(r"[-+\d.,eE]+", last):
                    line = line[: remark.start()]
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
