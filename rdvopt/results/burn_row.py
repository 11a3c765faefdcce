"""One row of a table of burns. What it says twice must agree."""

import re
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.frames import ON_VELOCITY, RTN_NAMES, to_gcrf
from rdvopt.files.plain.epochs import SCALE_NAMES, parse_epoch
from rdvopt.files.plain.quantities import parse_number, parse_quantity
from rdvopt.files.plain.text import shown
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Axes, Engine
from rdvopt.results.burn_columns import (
    GCRF_COLUMNS,
    GCRF_DIRECTION,
    RTN_COLUMNS,
    RTN_DIRECTION,
    VELOCITY_COLUMNS,
    Meaning,
    TimeColumn,
)
from rdvopt.results.burn_list import SAME_SIZE_MPS, SAME_TIME_S, ListedBurn

MAX_BURN_MPS = 20_000.0
_FRAMES = {
    **dict.fromkeys(RTN_NAMES, "RTN"),
    **dict.fromkeys(("GCRF", "GCRS", "ICRF"), "GCRF"),
    **dict.fromkeys(("EME2000", "J2000", "MJ2000EQ"), "EME2000"),
}
# The columns of a Δv, and those of a direction.
_Columns = tuple[tuple[str, ...], tuple[str, ...]]
_OWN_COLUMNS: dict[Axes, _Columns] = {
    "GCRF": (GCRF_COLUMNS, GCRF_DIRECTION),
    "RTN": (RTN_COLUMNS, RTN_DIRECTION),
}
_AXIS = re.compile(r"(?:dv|dir)_([a-z])(?:_mps)?")
_UNITS = {"s": "s", "mps": "m/s"}
_STEERINGS: dict[str, Axes] = {"rtn": "RTN", "inertial": "GCRF", "gcrf": "GCRF"}
# A table's thrust or isp is the case's if it agrees to four figures.
_SAME_ENGINE = 1e-3


class _Time(NamedTuple):
    column: str
    point: float
    time_s: float


def read_burn(
    label: str,
    row: dict[str, str],
    columns: dict[str, TimeColumn],
    meaning: Meaning,
    titled: Meaning,
    problem: Problem,
) -> ListedBurn:
    """``meaning`` is what the row's other cells say, and ``titled`` what the table's title does."""
    cells = {name: cell for name, cell in row.items() if cell}
    _check_engine(cells, problem.engine)
    times = [
        _Time(name, column.point, _number(cells, name))
        if column.in_seconds
        else _Time(name, column.point, _epoch(cells[name], column, meaning, titled) - problem.epoch)
        for name, column in columns.items()
        if name in cells
    ]
    if not times:
        raise InputError("the burn has neither a t_s nor an epoch")
    # Seconds have more digits than epochs, and a plan is flown from its middles.
    times.sort(key=lambda time: (not columns[time.column].in_seconds, time.point != 0.5))
    duration_s = _duration_s(cells, times)
    # In a table with the columns of several frames, those that a row fills in say which is meant.
    telling = cells if row.keys() & {"dv_r_mps", "dir_r", "dv_x_mps", "dir_x"} else row
    if frame := _velocity_frame(telling, meaning.frame, titled.frame):
        vectors, dv_mps = _vectors(cells, {"RTN": _columns_on_velocity(cells, frame)})
        vectors["RTN"] = ON_VELOCITY[frame] @ vectors["RTN"]
    else:
        vectors, dv_mps = _vectors(cells, _OWN_COLUMNS)
        vectors = _in_named_frame(vectors, meaning.frame, titled.frame, problem.epoch)
    time = times[0]
    return ListedBurn(
        label, time.time_s, time.point, vectors, dv_mps, duration_s, _steering(cells), bool(frame)
    )


def _velocity_frame(cells: dict[str, str], named: str | None, titled: str | None) -> str | None:
    """The frame on the velocity that a row's headings spell, or that its frame column names."""
    axes = "".join(dict.fromkeys(found[1].upper() for name in cells if (found := _AXIS.fullmatch(name))))
    spelt = [frame for frame in ON_VELOCITY if frame[-1] in axes]
    if not spelt:
        return named if named in ON_VELOCITY else None
    said = [named] if named else titled.split(" and ") if titled else []
    # VNB and VNC are one frame.
    agreed = [
        frame for frame in spelt if frame.replace("C", "B") in (each.replace("C", "B") for each in said)
    ]
    if said and len(agreed) != 1:
        raise InputError(
            f"the frame is said to be {' and '.join(said)}, but the columns are those of {spelt[0]}"
        )
    if not said and axes == "NTW":
        raise InputError("N points outward in NTW, and inward in TNW; say which holds, by a column frame")
    return (agreed or spelt)[0]


def _columns_on_velocity(cells: dict[str, str], frame: str) -> _Columns:
    """The frame's own, or x, y and z for its axes in their order."""
    filled = set(filter(_AXIS.fullmatch, cells))
    for columns in (VELOCITY_COLUMNS[frame], _OWN_COLUMNS["GCRF"]):
        if filled <= {*columns[0], *columns[1]}:
            return columns
    raise InputError(
        f"the burn is in {frame}, but has {', '.join(sorted(filled))}; "
        f"keep only {', '.join(VELOCITY_COLUMNS[frame][0])}"
    )


def _number(cells: dict[str, str], name: str) -> float:
    if name not in cells:
        raise InputError(f"{name} is empty; write 0 for none")
    unit = _UNITS.get(name.rpartition("_")[2])
    try:
        if unit and re.search(r"\d *[a-zA-Z/]+$", cells[name]):
            return parse_quantity(cells[name], unit)
        return parse_number(cells[name])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _check_engine(cells: dict[str, str], engine: Engine | None) -> None:
    if engine is None:
        if "thrust_n" in cells:
            raise InputError(
                "the burn has a thrust, but the case has none; give chaser.thrust, or delete the column"
            )
        return
    for name, own in (("thrust_n", engine.thrust_n), ("isp_s", engine.isp_s)):
        if name in cells and abs(_number(cells, name) - own) > _SAME_ENGINE * own:
            raise InputError(f"{name} is {shown(cells[name])}, but every burn has the case's {own:g}")


def _epoch(cell: str, column: TimeColumn, meaning: Meaning, titled: Meaning) -> Epoch:
    """The scale may be named in the cell, its heading, or another column. A title is too loose to be relied on."""
    ending = re.search(r"[A-Z]*$", cell[-10:].upper())
    own = SCALE_NAMES.get(ending[0].replace("Z", "UTC")) if ending else None
    scales = sorted({scale for scale in (own, column.scale, meaning.scale) if scale})
    if len(scales) > 1:
        raise InputError(f"the epoch {shown(cell)} is said to be in both {' and '.join(scales)}")
    if not scales and SCALE_NAMES.get(titled.scale or "UTC") != "UTC":
        raise InputError(
            f"a line above the header names {titled.scale}; say which of {', '.join(TIME_SCALES)} the epochs are "
            "in, by a column time_system"
        )
    return parse_epoch(cell, *scales)


def _duration_s(cells: dict[str, str], times: list[_Time]) -> float | None:
    """From its own column, or from two times of the burn."""
    first, last = min(times, key=lambda time: time.point), max(times, key=lambda time: time.point)
    duration_s = None
    if "duration_s" in cells:
        duration_s = _number(cells, "duration_s")
    elif first.point < last.point:
        duration_s = (last.time_s - first.time_s) / (last.point - first.point)
    if duration_s is not None and duration_s < 0.0:
        raise InputError(f"the burn's length is {duration_s:.10g} s; it cannot end before it starts")
    for time in times[1:]:
        expected_s = times[0].time_s + (time.point - times[0].point) * (duration_s or 0.0)
        if abs(time.time_s - expected_s) > SAME_TIME_S:
            length = f" and the length {duration_s:.10g} s" if time.point != times[0].point else ""
            raise InputError(
                f"{times[0].column} is at {times[0].time_s:.10g} s{length}, but the {time.column} is "
                f"{time.time_s:.10g} s after the case's epoch. If the file is of this case, empty the one that you "
                "do not mean"
            )
    return duration_s


def _vector(cells: dict[str, str], names: tuple[str, ...]) -> Array | None:
    if not cells.keys() & names:
        return None
    vector = np.array([_number(cells, name) for name in names])
    if np.abs(vector).max() > MAX_BURN_MPS:
        raise InputError(f"the burn is above the limit of {MAX_BURN_MPS:g} m/s")
    return vector


def _vectors(cells: dict[str, str], frames: dict[Axes, _Columns]) -> tuple[dict[Axes, Array], float | None]:
    """The burn's direction in each frame that is filled in, and its Δv if that is given."""
    vectors: dict[Axes, Array] = {}
    sizes_mps = {}
    for frame, (of_dv, of_direction) in frames.items():
        dv_mps, direction = _vector(cells, of_dv), _vector(cells, of_direction)
        if dv_mps is not None and direction is not None:
            raise InputError(
                f"the burn has both {of_dv[0]} and {of_direction[0]}; keep one set of three columns"
            )
        if dv_mps is not None:
            vectors[frame], sizes_mps[f"the {frame} columns"] = dv_mps, float(np.linalg.norm(dv_mps))
        elif direction is not None:
            vectors[frame] = direction
    if not vectors:
        raise InputError("the burn has neither RTN nor GCRF parts")
    if "dv_mps" in cells:
        sizes_mps["dv_mps"] = _number(cells, "dv_mps")
        if not 0.0 <= sizes_mps["dv_mps"] <= 2.0 * MAX_BURN_MPS:
            raise InputError(
                f"dv_mps is {shown(cells['dv_mps'])}; a burn's size is from 0 to {MAX_BURN_MPS:g} m/s"
            )
    if sizes_mps and max(sizes_mps.values()) - min(sizes_mps.values()) > SAME_SIZE_MPS:
        sizes = ", ".join(f"{size_mps:.10g} m/s by {name}" for name, size_mps in sizes_mps.items())
        raise InputError(f"the burn's size is {sizes}. Keep one set of three columns, and empty the others")
    return vectors, next(iter(sizes_mps.values()), None)


def _in_named_frame(
    vectors: dict[Axes, Array], named: str | None, titled: str | None, epoch: Epoch
) -> dict[Axes, Array]:
    """A column may name the frame of x, y and z. A title may only agree with the headings."""
    if named is None:
        meant = {_FRAMES.get(frame.replace("ECI", "GCRF")) for frame in (titled or "").split(" and ")}
        if titled and not any(frame and frame.replace("EME2000", "GCRF") in vectors for frame in meant):
            raise InputError(
                f"a line above the header names the frame {titled}, but the columns are those of "
                f"{' and '.join(vectors)}; say which holds, by a column frame"
            )
        return vectors
    if named not in _FRAMES:
        raise InputError(
            f"the frame {shown(named)} cannot be used; give the burn in RTN, VNB, TNW, GCRF or EME2000"
        )
    if _FRAMES[named] == "RTN":
        return {"RTN": vectors["RTN" if "RTN" in vectors else "GCRF"]}
    if "GCRF" not in vectors:
        raise InputError(f"the frame is {named}, but the columns are those of RTN")
    return vectors | {"GCRF": to_gcrf(np.tile(vectors["GCRF"], 2), _FRAMES[named], epoch)[:3]}


def _steering(cells: dict[str, str]) -> Axes | None:
    if "steering" in cells and cells["steering"].casefold() not in _STEERINGS:
        raise InputError(f"steering: {shown(cells['steering'])} is not rtn or inertial")
    return _STEERINGS.get(cells.get("steering", "").casefold())
