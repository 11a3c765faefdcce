"""CSV tables, also as they are typed, saved by NumPy, or come back from a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rdvopt.files.plain.decimals import CellRow, settle_marks
from rdvopt.files.plain.epochs import year_first_dates
from rdvopt.files.plain.header import COMMENT, Columns, Header, cells_of, find_header, with_units
from rdvopt.files.plain.text import MEGABYTE, error_at, one_line, read_text, shown

_MOST_LISTED = 10
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.I)
_REMARK_AFTER_NUMBER = re.compile(r"(?<=[\d.]) +# [^\"]*$")
_RULE = re.compile(r"[-:=|+ ]*[-=]{3}[-:=|+ ]*")


@dataclass(frozen=True)
class CsvTable:
    """``titles`` are the lines above the header, by number, and ``notes`` tell of rows that were left out."""

    columns: tuple[str, ...]
    rows: list[CellRow]
    titles: dict[int, str]
    notes: tuple[str, ...]


def read_table(path: str | Path, columns: Columns, limit_bytes: int = 50 * MEGABYTE) -> CsvTable:
    """Read a CSV file. See ``parse_table``."""
    return parse_table(read_text(path, limit_bytes), str(path), columns)


def parse_table(text: str, label: str, columns: Columns, required: Iterable[str] = ()) -> CsvTable:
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
        rows.append(CellRow(line, by_column))
    settle_marks(rows, list(filter(columns.holds_numbers, filter(None, used))), header.delimiter, label)
    for name in filter(None, used):
        for row, date in zip(rows, year_first_dates(row.cells[name] for row in rows), strict=False):
            row.cells[name] = date
    titles = {number: line for number, line in enumerate(lines[: header.place], 1) if line.strip()}
    notes = left_out_notes(label, commented, "commented out") + left_out_notes(label, totals, "of totals")
    return CsvTable(tuple(dict.fromkeys(filter(None, names))), rows, titles, notes)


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
    record_start: int | None = None

    def data_lines() -> Iterator[str]:
        """A line inside a quoted cell is text, whatever it begins with."""
        nonlocal record_start
        for number, line in enumerate(lines[header.place + 1 :], header.place + 2):
            if record_start is None:
                record_start = number
                if _is_comment(line, header):
                    left_out.extend([number] if _holds_a_row(line, header) else [])
                    line = ""
                line = _without_decoration(line, header)
            yield line + "\n"
        if record_start is not None:
            raise csv.Error("the row has no end")

    reader = csv.reader(data_lines(), delimiter=header.delimiter, skipinitialspace=True)
    try:
        for record in reader:
            record_start, cells = None, list(map(str.strip, record))
            if any(cells) and cells[: len(header.cells)] != header.cells:
                yield header.place + 1 + reader.line_num, cells
    except csv.Error as error:
        raise error_at(label, record_start, f"{error}; is a quotation mark left open?") from None


def _is_comment(line: str, header: Header) -> bool:
    """Under a first column with no heading, as pandas writes, the mark may be in the second."""
    return bool(
        COMMENT.match(line) or (not header.cells[0] and COMMENT.match(line.partition(header.delimiter)[2]))
    )


def _holds_a_row(comment: str, header: Header) -> bool:
    cells, width = cells_of(comment.lstrip(" #%/"), header.delimiter), len(header.cells)
    return (
        len(cells) >= min(width - 1, 4) and sum(map(bool, cells)) >= min(width, 2) and cells != header.cells
    )


def _without_decoration(line: str, header: Header) -> str:
    """Without a rule of dashes, a ``# remark`` after a last number, or the padding of columns split by spaces."""
    if _RULE.fullmatch(line[:1000]):
        return ""
    if " # " in line and (remark := _REMARK_AFTER_NUMBER.search(line[:1000])):
        *before, last = cells_of(line[: remark.start()], header.delimiter)
        if len(before) == len(header.cells) - 1 and re.fullmatch(r"[-+\d.,eE]+", last):
            line = line[: remark.start()]
    return line.replace("\t", " ").strip() if header.delimiter == " " else line
