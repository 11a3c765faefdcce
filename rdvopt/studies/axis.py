"""The values that a sweep gives to one key: ``FROM:TO:STEP``, or a list."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from rdvopt.case.objects import plain_data
from rdvopt.case.values import clock_s
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text, looks_like_epoch, parse_epoch
from rdvopt.files.plain.quantities import KINDS, parse_quantity, split_quantity
from rdvopt.files.plain.text import shown

MOST_VALUES = 100_000
_FORM = "write FROM:TO:STEP, as in '3 d:9 d:12 h', or two or more values between commas"
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[{]*[\]}])")
# A value this near to TO, in steps, is TO: a change of units rounds.
_NEAR = Decimal("1e-6")


@dataclass(frozen=True)
class Axis:
    """``settings`` are the values as a case takes them, and ``cells`` as a table shows them.

    Cells are numbers of ``unit`` where they can be, and otherwise text. ``places`` put them along a figure's
    axis, whose name is ``caption``; there are none for values that have no order.
    """

    key: str
    settings: tuple[Any, ...]
    cells: tuple[float | str, ...]
    unit: str
    places: tuple[float, ...] | None
    caption: str


def read_axis(key: str, values: str | Iterable[Any]) -> Axis:
    settings = read_values(key, values)
    texts = tuple(str(setting) for setting in settings)
    with suppress(InputError):
        epochs = [parse_epoch(text) for text in texts]
        days = tuple((epoch - epochs[0]) / DAY_S for epoch in epochs)
        return Axis(key, settings, texts, "", days, f"{key} (days from {texts[0]})")
    if not key.endswith((".object", "name")):  # a catalogue number is no amount
        with suppress(InputError):
            unit = split_quantity(texts[0])[1]
            numbers = tuple(_plain(_amount(text, unit)) for text in texts)
            return Axis(key, settings, numbers, unit, numbers, f"{key} ({unit})" if unit else key)
    return Axis(key, settings, texts, "", None, key)


def read_values(label: str, values: str | Iterable[Any]) -> tuple[Any, ...]:
    """The values that text stands for, or those given, as a case takes them."""
    try:
        if isinstance(values, str):
            return tuple(_spelt_out(values))
        if not np.iterable(values):
            raise InputError(f"{shown(values)} is one value; give a list, or the text FROM:TO:STEP")
        if not (settings := tuple(map(plain_data, values))):
            raise InputError("there are no values")
        return settings
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _spelt_out(text: str) -> list[str]:
    items = [item.strip() for item in _COMMA_OUTSIDE_BRACKETS.split(text)]
    if len(items) > 1 and all(_is_one_value(item) for item in items):
        return items
    ends, _, step = text.rpartition(":")
    is_of_epochs = looks_like_epoch(text)
    # An epoch has colons of its own, so the one between FROM and TO is known by what follows it.
    colons = [
        at.start() for at in re.finditer(":", ends) if not is_of_epochs or looks_like_epoch(ends[at.end() :])
    ]
    if len(colons) == 1:
        return (_epochs if is_of_epochs else _amounts)(ends[: colons[0]], ends[colons[0] + 1 :], step)
    raise InputError(f"{shown(text)} is not a range; {_FORM}")


def _is_one_value(text: str) -> bool:
    with suppress(InputError):
        return bool(parse_epoch(text))
    return bool(text) and (":" not in text or text[0] in "[{" or clock_s(text.strip("\"'")) is not None)


def _epochs(first: str, last: str, step: str) -> list[str]:
    start = parse_epoch(first)
    span_s = Decimal(f"{parse_epoch(last) - start:.6f}")
    return [epoch_text(start + float(t_s), 6) for t_s in _steps(Decimal(0), span_s, _amount(step, "s"))]


def _amounts(first: str, last: str, step: str) -> list[str]:
    unit = split_quantity(first)[1]
    numbers = _steps(*(_amount(text, unit) for text in (first, last, step)))
    return [f"{_plain(number)} {unit}".strip() for number in numbers]


def _amount(text: str, unit: str) -> Decimal:
    """A quantity as a number of ``unit``. Decimals, so that three steps of 0.1 make 0.3."""
    number, own_unit = split_quantity(text)
    if re.match(r"[,.'’_\d]", own_unit):
        raise InputError(f"{shown(text.strip())} is not a number; write a decimal point, and no separator")
    if own_unit == unit:
        return Decimal(repr(number))
    if not (unit and own_unit):
        raise InputError(f"give FROM, TO and STEP each its unit, as in '{number:g} {unit or own_unit}'")
    for kind in KINDS:
        with suppress(InputError):
            return Decimal(parse_quantity(text, kind)) / Decimal(parse_quantity(f"1 {unit}", kind))
    raise InputError(f"{shown(text.strip())} cannot be given in {shown(unit)}")


def _plain(number: Decimal) -> float:
    """To fifteen figures, which a change of units leaves sound; whole numbers have no point."""
    rounded = float(f"{number:.15g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _steps(first: Decimal, last: Decimal, step: Decimal) -> list[Decimal]:
    """``last`` is always there, if need be after a shorter step."""
    if not step:
        raise InputError("the step is zero")
    count = (last - first) / step
    if count < 0:
        raise InputError("the step leads away from TO; change its sign, or swap FROM and TO")
    if count >= MOST_VALUES:
        raise InputError(f"that makes {float(count + 1):.6g} values, and the limit is {MOST_VALUES:,}")
    return [first + n * step for n in range(int(count) + 1) if n < count - _NEAR or n == 0 < count] + [last]
