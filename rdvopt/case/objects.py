"""Python objects as the values of a case file.

Quantities, times and orbits are known by their attributes, so astropy, poliastro and boinor are not imported.
"""

import os
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import count
from typing import Any

import erfa
import numpy as np

from rdvopt.case.tree import MAX_DEPTH, MAX_VALUES, dotted
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text


def plain_data(value: Any) -> Any:
    """A copy made only of dicts, lists, text, numbers and None. Errors carry their dotted key."""
    counter = count(1)

    def copy(item: Any, at: str, depth: int) -> Any:
        if depth > MAX_DEPTH or next(counter) > MAX_VALUES:
            raise InputError(f"the limit is {MAX_DEPTH} levels of nesting and {MAX_VALUES} values", at)
        try:
            item = _unwrap(item)
        except InputError as error:
            raise InputError(str(error), at) from None
        if isinstance(item, Mapping):
            return {str(name): copy(inner, dotted(at, name), depth + 1) for name, inner in item.items()}
        if isinstance(item, list | tuple):
            return [copy(inner, dotted(at, n), depth + 1) for n, inner in enumerate(item)]
        return item

    return copy(value, "", 0)


def _has(value: Any, *names: str) -> bool:
    return all(hasattr(value, name) for name in names)


def _unwrap(value: Any) -> Any:
    """One level of an object as a scalar, a mapping or a list."""
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64 | np.timedelta64):
        return value.item()
    if isinstance(value, int) and abs(value) > 10**18:
        raise InputError("the number is too large")
    if value is None or isinstance(value, str | int | float | Mapping | list | tuple):
        return value
    if _has(value, "attractor", "r", "v", "epoch"):
        return _cartesian_orbit(value)
    if getattr(value, "shape", ()):
        return list(value[: MAX_VALUES + 1])
    if _has(value, "jd1", "jd2", "scale"):
        return f"{float(value.sec)!r} s" if _has(value, "sec") else _time_text(value)
    if _has(value, "unit", "value"):
        return f"{np.asarray(value.value).item()!r} {value.unit}".strip()
    if isinstance(value, np.ndarray):
        return _unwrap(value[()])
    if isinstance(value, np.timedelta64 | timedelta):
        return f"{float(np.timedelta64(value) / np.timedelta64(1, 's'))!r} s"
    if isinstance(value, datetime) and value.tzinfo is not None:
        value = value.astimezone(UTC).replace(tzinfo=None)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, Epoch):
        return epoch_text(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"a value of type {type(value).__name__} cannot be part of a case")


def _time_text(time: Any) -> str:
    """Read from the Julian date, since astropy's own change of scale may warn, or fetch leap seconds."""
    scale, whole, part = str(time.scale).upper(), float(time.jd1), float(time.jd2)
    if scale == "TDB":
        scale, part = "TT", part - erfa.dtdb(whole, part, 0.0, 0.0, 0.0, 0.0) / DAY_S
    if scale not in ("UTC", "TAI", "TT"):
        raise InputError(f"the time scale is {scale}; give the time in UTC, TAI, TT or TDB")
    year, month, day, clock, _ = erfa.ufunc.d2dtf(scale, 9, whole, part)
    second = clock["s"] + 1e-9 * clock["f"]
    return epoch_text(Epoch.from_calendar(year, month, day, int(clock["h"]), int(clock["m"]), second, scale))


def _cartesian_orbit(orbit: Any) -> dict[str, Any]:
    attractor = getattr(orbit.attractor, "name", orbit.attractor)
    if attractor != "Earth":
        raise InputError(f"the orbit is about {attractor}; only orbits about the Earth can be planned")
    plane = getattr(getattr(orbit, "plane", None), "name", "EARTH_EQUATOR")
    if plane != "EARTH_EQUATOR":
        raise InputError(f"the orbit's plane is {plane}; use change_plane(Planes.EARTH_EQUATOR) first")
    return {"type": "cartesian", "position": orbit.r, "velocity": orbit.v, "epoch": orbit.epoch}
