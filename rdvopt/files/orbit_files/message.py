"""The keywords of one CCSDS message, whichever syntax they came in."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from rdvopt.earth.epoch import TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.frames import frame_named
from rdvopt.files.orbit_files.table import EDGE_S, FileSegment
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.text import error_at, one_line, shown

KINDS = ("OMM", "OPM", "OEM", "OCM")
STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
MAX_OBJECTS = 100_000
EXPORT_ADVICE = "export or convert the trajectory to a CCSDS OEM"
_UNIT_SPELLINGS = {"rev/d": "rev/day", "revs/day": "rev/day", "1/earthradii": "1/er", "°": "deg"}
# A case's key for each spacecraft parameter, and the parameter's unit.
_CRAFT_KEYS = {
    "MASS": ("mass", "kg"),
    "DRAG_AREA": ("drag_area", "m2"),
    "DRAG_COEFF": ("cd", ""),
    "SOLAR_RAD_AREA": ("srp_area", "m2"),
    "SOLAR_RAD_COEFF": ("cr", ""),
    "WET_MASS": ("mass", "kg"),
    "DRAG_CONST_AREA": ("drag_area", "m2"),
    "DRAG_COEFF_NOM": ("cd", ""),
    "SRP_CONST_AREA": ("srp_area", "m2"),
}


@dataclass(slots=True)
class Message:
    """An OMM, an OPM, an OCM, or one segment of an OEM.

    ``line_of`` finds the line of a keyword, or of the message, and is called only for an error. ``rows`` are
    an OEM's states as words, each with its line, and ``unterminated`` says that the file stops in the last of them.
    ``blocks`` are an OCM's, of the kinds that it names, or an OEM's covariances.
    """

    kind: str
    label: str
    line_of: Callable[[str], int | None]
    fields: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    manoeuvres: list[dict[str, str]] = field(default_factory=list)
    rows: list[tuple[int | None, list[str]]] = field(default_factory=list)
    unterminated: bool = False
    blocks: list["Message"] = field(default_factory=list)

    def under(self, whole: "Message") -> "Message":
        """This block, with the keywords of its message too."""
        return replace(self, kind=whole.kind, fields=whole.fields | self.fields)

    def error(self, key: str, problem: object) -> InputError:
        name = self.name("OBJECT_NAME")
        return error_at(self.label, self.line_of(key), f"{key}{f' of {name}' if name else ''}: {problem}")

    def text(self, key: str) -> str:
        if not (value := self.fields.get(key)):
            raise self.error(key, f"missing; an {self.kind} needs it")
        return value

    def name(self, key: str) -> str | None:
        """Free text; None if there is none."""
        name = one_line(self.fields.get(key, ""))
        return name if name and name != "UNKNOWN" else None

    def number(self, key: str, unit: str = "") -> float:
        """A value in the standard's unit for it."""
        text = self.text(key)
        try:
            return number_in(text, unit)
        except InputError as error:
            raise self.error(key, error) from None

    def require(self, key: str, *allowed: str, default: str | None = None) -> str:
        """One of some words. Where there is a default, the keyword may be left out."""
        value = ((self.fields.get(key) or default) if default else self.text(key)).upper()
        if value not in allowed:
            raise self.error(key, f"{shown(value)} cannot be used; rdvopt reads {', '.join(allowed)}")
        return value

    def epoch(self, key: str) -> Epoch:
        scale, text = self.require("TIME_SYSTEM", *TIME_SCALES), self.text(key)
        try:
            return parse_epoch(text, scale)
        except InputError as error:
            raise self.error(key, error) from None

    def frame(self, key: str = "REF_FRAME", epoch_key: str = "REF_FRAME_EPOCH") -> tuple[str, Epoch | None]:
        """The frame of an Earth-centred message, and any date at which it holds its axes still."""
        self.require("CENTER_NAME", "EARTH")
        text = self.text(key)
        try:
            frame = frame_named(text)
        except InputError as error:
            raise self.error(key, error) from None
        held = frame in ("TOD", "TEME") and self.fields.get(epoch_key)
        return frame, self.epoch(epoch_key) if held else None

    def stated(self, key: str) -> list[Epoch]:
        """An epoch that may be left out."""
        return [self.epoch(key)] if self.fields.get(key) else []

    def useable(self, tables: Iterable[FileSegment]) -> list[FileSegment]:
        starts, stops = self.stated("USEABLE_START_TIME"), self.stated("USEABLE_STOP_TIME")
        cut = [
            replace(each, start=max([each.start, *starts]), stop=min([each.stop, *stops])) for each in tables
        ]
        if not (useable := [each for each in cut if each.stop - each.start > -EDGE_S]):
            raise self.error("USEABLE_START_TIME", "none of the segment's states lies in its useable span")
        return useable

    def craft_keys(self) -> dict[str, str]:
        """The spacecraft parameters, as the keys and values of a case."""
        return {
            case_key: f"{self.number(key, unit)!r} {unit}".strip()
            for key, (case_key, unit) in _CRAFT_KEYS.items()
            if self.fields.get(key)
        }


def number_in(text: str, unit: str) -> float:
    """A number that may be followed by its unit in brackets, which must then be ``unit``."""
    try:  # nearly every value of a large catalogue ends here
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    except ValueError:
        pass
    number, bracket, stated = text.partition("[")
    spelt = re.sub(r"[][*^\s]", "", stated).lower()
    if bracket and unit and _UNIT_SPELLINGS.get(spelt, spelt) != unit:
        raise InputError(f"the unit in {shown(text)} must be {unit}, as the standard has it")
    return parse_number(number)


def kind_named(name: str, label: str, line: int | None) -> str:
    if name.upper() not in KINDS:
        raise error_at(label, line, f"this is a CCSDS {shown(name.upper())}; rdvopt reads {', '.join(KINDS)}")
    return name.upper()
