"""The kinds of value in a case: how each is read, written back and described in the JSON Schema."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import core_schema

from rdvopt.case.tree import under
from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import EPOCH_START, looks_like_epoch, parse_epoch
from rdvopt.files.plain.quantities import KINDS, NUMBER_PATTERN, parse_number, parse_quantity, split_quantity
from rdvopt.files.plain.text import shown, suggestion

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_QUANTITY_SCHEMA = {"type": "string", "pattern": r"^\s*[-+−–]?[0-9.]+([eE][-+]?[0-9]+)?\s*[^0-9.\s]"}
# Parsers of YAML 1.1 hand a validator 1e-5 as text.
_NUMBER_SCHEMA = {"type": ["number", "string"], "pattern": f"^{NUMBER_PATTERN}$"}
_EPOCH_SCHEMA = {"type": "string", "pattern": f"^{EPOCH_START}", "examples": ["2026-04-27T12:00:00"]}
_PERCENT_SCHEMA = {
    "type": "string",
    "pattern": r"^\s*\+?[0-9.]+([eE][-+]?[0-9]+)?\s*%\s*$",
    "examples": ["1 %"],
}
_LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Measure:
    """A quantity as it was typed, and in SI units."""

    text: str
    si: float


@dataclass(frozen=True)
class Instant:
    """An epoch as it was typed, and as an instant."""

    text: str
    epoch: Epoch


def _as_typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_typed(item) for item in value]
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    return value.text if isinstance(value, Measure | Instant) else value


@dataclass(frozen=True, eq=False)
class Kind:
    """A pydantic annotation: ``read`` takes the place of pydantic's own validation."""

    read: Callable[[Any], Any]
    schema: dict[str, Any]

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(_as_typed)
        return core_schema.no_info_plain_validator_function(self.read, serialization=writer)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return dict(self.schema)


def quantity(unit: str, least: str | None = None, most: str | None = None, positive: bool = False) -> Kind:
    """A number with a unit, from ``least`` to ``most`` if they are given."""

    def read(value: Any) -> Measure:
        si = parse_quantity(value, unit)
        if positive and si <= 0.0:
            raise InputError(f"{shown(value)} must be more than zero")
        if least and si < parse_quantity(least, unit):
            raise InputError(f"{shown(value)} must be at least {least}")
        if most and si > parse_quantity(most, unit):
            raise InputError(f"{shown(value)} must be at most {most}")
        return Measure(value.strip(), si)

    return Kind(read, {**_QUANTITY_SCHEMA, "examples": [KINDS[unit][1]]})


def number(least: float, most: float, below_most: bool = False) -> Kind:
    def read(value: Any) -> float:
        span = f"[{least:g}, {most:g}{')' if below_most else ']'}"
        try:
            found = parse_number(value)
        except InputError as error:
            raise InputError(f"{error}; give a plain number in {span}") from None
        if not least <= found <= most or (below_most and found == most):
            raise InputError(f"{shown(value)} must lie in {span}")
        return found

    return Kind(
        read, {**_NUMBER_SCHEMA, "minimum": least, "exclusiveMaximum" if below_most else "maximum": most}
    )


def percentage(most: float) -> Kind:
    """The sign is required, because a bare 1 could be 1 % or all of it."""

    def read(value: Any) -> Measure:
        wanted = "give a percentage, such as '1 %'"
        try:
            number, unit = split_quantity(str(value))
        except InputError:
            raise InputError(f"{shown(value)} is not a percentage; {wanted}") from None
        if unit != "%":
            raise InputError(f"{shown(value)} {'is not a percentage' if unit else 'has no unit'}; {wanted}")
        if not 0.0 <= number <= most:
            raise InputError(f"{shown(value)} must lie between 0 % and {most:g} %")
        return Measure(value.strip(), number / 100.0)

    return Kind(read, _PERCENT_SCHEMA)


def whole(least: int, most: int) -> Kind:
    def read(value: Any) -> int:
        try:
            found = parse_number(value)
        except InputError:
            found = None
        if found is None or not found.is_integer() or not least <= found <= most:
            raise InputError(f"{shown(value)} must be a whole number from {least} to {most}")
        return int(found)

    return Kind(read, {"type": "integer", "minimum": least, "maximum": most})


def choice(*words: str) -> Kind:
    """One of some words, in any letter case."""

    def read(value: Any) -> str:
        for word in words:
            if isinstance(value, str) and value.strip().casefold() == word.casefold():
                return word
        raise InputError(f"{shown(value)} is not one of {', '.join(words)}{suggestion(str(value), words)}")

    return Kind(read, {"enum": list(words)})


def listed(item: Kind, length: int | None = None, example: str = "[a, b]") -> Kind:
    def read(value: Any) -> list[Any]:
        if not isinstance(value, list) or length not in (None, len(value)):
            size = f" of {length}" if length else ""
            raise InputError(f"{shown(value)} will not do; give a list{size}, such as {example}")
        items = []
        for place, entry in enumerate(value):
            try:
                items.append(item.read(entry))
            except InputError as error:
                raise under(str(place), error) from None
        return items

    size = {"minItems": length, "maxItems": length} if length else {}
    return Kind(read, {"type": "array", "items": item.schema, **size})


def or_range(item: Kind, example: str) -> Kind:
    """One value, or a list of the first and the last."""
    both = listed(item, 2, example)
    return Kind(
        lambda value: (both if isinstance(value, list) else item).read(value),
        {"anyOf": [item.schema, both.schema]},
    )


def clock_s(text: str) -> float | None:
    """The seconds from midnight of H:MM or H:MM:SS; None for other text."""
    found = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text)
    return 3600.0 * int(found[1]) + 60.0 * int(found[2]) + float(found[3] or 0) if found else None


def read_flag(value: Any) -> bool | None:
    """True or false, however YAML spells it; None for anything else."""
    return _FLAGS.get(str(value).lower())


def _flag(value: Any) -> bool:
    flag = read_flag(value)
    if flag is None:
        raise InputError(f"{shown(value)} must be true or false")
    return flag


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError(
            f"{shown(value)} will not do; give a line of text, in quotes if it has brackets or colons"
        )
    text = str(value).strip()
    if len(text) > _LONGEST_TEXT or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise InputError(f"{shown(value)} must be one line of at most {_LONGEST_TEXT} printable characters")
    return text


def _instant(value: Any) -> Instant:
    epoch = parse_epoch(value)
    return Instant(value.strip(), epoch)


def _instant_or_arrival(value: Any) -> Instant | str:
    if str(value).strip().lower() == "arrival":
        return "arrival"
    try:
        return _instant(value)
    except InputError as error:
        raise InputError(f"{error}; the word 'arrival' is allowed too") from None


def _offset_or_instant(value: Any) -> Measure | Instant:
    return _instant(value) if looks_like_epoch(str(value)) else quantity("s").read(value)


TEXT = Kind(_text, {"type": ["string", "number"]})
OFFSET_OR_INSTANT = Kind(_offset_or_instant, {"anyOf": [_QUANTITY_SCHEMA, _EPOCH_SCHEMA]})
Text = Annotated[str, TEXT]
Notes = Annotated[list[str], listed(TEXT)]
Flag = Annotated[bool, Kind(_flag, {"type": "boolean"})]
INSTANT = Kind(_instant, _EPOCH_SCHEMA)
Moment = Annotated[Instant, INSTANT]
OrbitMoment = Annotated[
    Instant | str, Kind(_instant_or_arrival, {"anyOf": [_EPOCH_SCHEMA, {"const": "arrival"}]})
]


def typed_default(text: Any, description: str) -> Any:
    """A default that is written as a user would, and read like any other value."""
    return Field(text, description=description)


class Section(BaseModel):
    """A mapping in a case. A key with no value counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        keys = ", ".join(cls.model_fields)
        if not isinstance(data, dict):
            raise InputError(f"{shown(data)} will not do; give a mapping with the keys {keys}")
        for key in data:
            if key not in cls.model_fields:
                hint = " (put a space after the colon)" if ":" in key else suggestion(key, cls.model_fields)
                name = key if key.isprintable() and 0 < len(key) < 60 else shown(key)
                raise InputError(f"unknown key{hint}; the keys here are {keys}", name)
        given = {key: value for key, value in data.items() if value is not None}
        for key, field in cls.model_fields.items():
            if field.is_required() and key not in given:
                raise InputError(f"missing; it is required. {field.description}", key)
        return given

    def require_one_of(self, first: str, second: str) -> None:
        given = [key for key in (first, second) if getattr(self, key) is not None]
        if len(given) == 2:
            raise InputError(f"give {first} or {second}, not both", second)
        if not given:
            raise InputError(f"missing; give {first} or {second}", first)
