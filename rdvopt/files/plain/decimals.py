"""The marks of decimals and of thousands in a table's numbers: 3.600 is 3.6 in one country and 3600 in the next."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rdvopt.files.plain.quantities import TYPOGRAPHY
from rdvopt.files.plain.text import error_at, shown

# A whole cell that is one number, with or without a unit after it.
_NUMBER = re.compile(
    r"([-+]?)([\d.,](?:[\d.,]|[ '’\u202f\u2009](?=\d))*)([eE][-+]?\d+)?(\s*[^\W\d][^,]*|\s*°|\s*%)?"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ONE_MARK = re.compile(r"\d*([.,])\d+")
_GROUPED = re.compile(r"([1-9]\d{0,2}([^\d])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_MARKED = re.compile(r"[^-+.0-9eE]")
_UNGROUPED = re.compile(r"\d{4,}")


class CellRow(NamedTuple):
    """A row's line in the file, and its trimmed cells by column. Numbers have a decimal point, and no other mark."""

    line: int
    cells: dict[str, str]


class _Number(NamedTuple):
    """``plain`` takes a ``doubtful`` mark, which may be of decimals or of thousands, for a decimal point."""

    row: CellRow
    column: str
    plain: str
    decimal_mark: str | None
    thousands_mark: str | None
    doubtful: str | None
    ungrouped: bool


def settle_marks(rows: Sequence[CellRow], columns: Sequence[str], delimiter: str, label: str) -> None:
    """Write the numbers of some columns plainly. One that may be read in two ways needs the others to show which."""
    if delimiter in ", " and not _MARKED.search("".join(row.cells[name] for row in rows for name in columns)):
        return
    numbers = list(_numbers(rows, columns))
    marks = {number.decimal_mark for number in numbers} - {None} or {_usual_mark(delimiter, numbers)}
    thousands_marks = {number.thousands_mark for number in numbers} - {None} - marks
    for number in numbers:
        if number.doubtful in thousands_marks:
            number = number._replace(plain=number.plain.replace(".", "", 1))
        elif number.doubtful and marks != {number.doubtful}:
            problem = (
                f"{shown(number.row.cells[number.column])} is ambiguous: its mark may be of decimals or thousands. "
                "Write no mark for thousands, or add a 0 to the decimals"
            )
            raise error_at(label, number.row.line, f"{number.column}: {problem}")
        number.row.cells[number.column] = number.plain


def _usual_mark(delimiter: str, numbers: list[_Number]) -> str | None:
    """The decimal mark that goes with a delimiter. Tabs go with either, but 3600 shows that thousands have no mark."""
    if delimiter == ";":
        return ","
    return "." if delimiter in ", " or any(number.ungrouped for number in numbers) else None


def _numbers(rows: Sequence[CellRow], columns: Sequence[str]) -> Iterator[_Number]:
    for row in rows:
        for column in columns:
            cell = row.cells[column]
            if not (match := _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(TYPOGRAPHY))):
                continue
            sign, digits, power, unit = match.groups("")
            mark = thousands = doubtful = None
            if not power and _EITHER_WAY.fullmatch(digits):
                doubtful, plain = digits[-4], digits.replace(",", ".")
            elif single := _ONE_MARK.fullmatch(digits):
                mark, plain = single[1], digits.replace(",", ".")
            elif grouped := _GROUPED.fullmatch(digits):
                mark, thousands = grouped[3] or {",": ".", ".": ","}.get(grouped[2]), grouped[2]
                plain = grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[4] else "")
            else:
                plain = digits
            yield _Number(
                row,
                column,
                sign + plain + power + unit,
                mark,
                thousands,
                doubtful,
                bool(_UNGROUPED.fullmatch(digits)),
            )
