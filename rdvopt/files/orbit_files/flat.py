"""OMMs as CelesTrak and Space-Track flatten them: a JSON object or a CSV row each."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from rdvopt.files.orbit_files.message import Message
from rdvopt.files.orbit_files.omm import ELEMENT_UNITS, OTHER_KEYWORDS
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.table import parse_table
from rdvopt.files.plain.text import error_at, shown

_CSV_COLUMNS = ("EPOCH", "MEAN_MOTION", "ECCENTRICITY")
# A spreadsheet saves a time as it shows it. One lost second is 7.6 km along the orbit.
_SPREADSHEET_TIME = re.compile(r"\d+:\d+(?:[.,]\d)?|[\d./-]+ +\d+:\d+(?::\d+)?(?: *[AP]M)?|[\d./-]+", re.I)


def parse_json(text: str, label: str, start: int = 0) -> Iterator[Message]:
    """``start`` is where the JSON begins in the text."""
    try:
        data = json.loads(text[start:], parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        line = error.lineno + text.count("\n", 0, start)
        raise error_at(label, line, f"the JSON is damaged at column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise error_at(label, None, "the JSON is nested too deeply to be a list of OMMs") from None
    for count, record in enumerate(data if isinstance(data, list) else [data]):
        if not isinstance(record, dict):
            raise error_at(label, None, f"entry {count + 1}, {shown(record)}, is not an OMM's keywords")
        fields = {key.upper(): str(value).strip() for key, value in record.items() if value is not None}
        yield Message("OMM", label, partial(_json_line, text, count), fields)


def _json_line(text: str, count: int, key: str) -> int | None:
    starts = [found.start() for found in islice(re.finditer(r'\{\s*"', text), count, count + 2)]
    return text.count("\n", 0, max(text.find(f'"{key}"', *starts), starts[0])) + 1 if starts else None


def parse_csv(text: str, label: str, notes: list[str]) -> Iterator[Message]:
    table = parse_table(text, label, Columns.named(ELEMENT_UNITS, OTHER_KEYWORDS), _CSV_COLUMNS)
    notes += table.notes
    for line, fields in table.rows:
        message = Message("OMM", label, partial(_same_line, line), fields)
        if _SPREADSHEET_TIME.fullmatch(fields["EPOCH"]):
            problem = (
                "has lost its fraction of a second, as happens in a spreadsheet; use the file as downloaded"
            )
            raise message.error("EPOCH", f"{shown(fields['EPOCH'])} {problem}")
        yield message


def _same_line(line: int, key: str) -> int:
    return line
