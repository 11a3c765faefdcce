"""The burns as a table: each of a short list, or a long one summed up by parts of the flight."""

from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.reports.tables import fixed
from rdvopt.reports.text import Table
from rdvopt.results.result import Result
from rdvopt.results.wording import time_unit

#: A longer list no longer fits on a screen with its verdict, and is summed up.
MOST_BURNS_LISTED = 30
_PARTS_OF_THE_FLIGHT = 12

Columns = dict[str, list[str]]


def _cells(values: Sequence[float] | Array, decimals: int) -> list[str]:
    return [fixed(value, decimals) for value in values]


def _fine_cells(values: Sequence[float] | Array) -> list[str]:
    """Three decimals, or five for a column of the grams and millimetres a second of an electric thruster."""
    return _cells(values, 5 if 0.0 < np.abs(values).max() < 0.1 else 3)


def _when(result: Result, start_s: Array, heading: str) -> Columns:
    unit = time_unit(result.case.problem.duration_s)
    return {
        f"{heading}\nUTC": [result.epoch_at(t_s, 3) for t_s in start_s],
        f"t\n{unit.symbol}": _cells(start_s / unit.size_s, 4),
    }


def _each_burn(result: Result) -> Columns:
    burns, is_finite = result.plan.burns, result.burn_duration_s.any()
    columns = {"": [str(number) for number in range(1, len(burns) + 1)]}
    columns |= _when(result, result.start_s, "ignition" if is_finite else "epoch")
    if is_finite:
        columns["length\ns"] = _cells(result.burn_duration_s, 2)
    columns |= {
        f"{name}\nm/s": _cells(part, 3) for name, part in zip("RTN", result.dv_rtn_mps.T, strict=True)
    }
    columns["dv\nm/s"] = _cells([burn.dv_mps for burn in burns], 3)
    if masses := result.masses:
        columns["propellant\nkg"] = _fine_cells([step.propellant_kg for step in masses])
        columns["mass after\nkg"] = _cells([step.mass_after_kg for step in masses], 3)
    if result.plan.if_missed_m:
        columns["if missed\nkm"] = _cells(np.array(result.plan.if_missed_m) / 1e3, 3)
    return columns


def _summed_up(result: Result) -> Columns:
    """A row for each part of the flight in which a burn starts."""
    part = (result.start_s / result.case.problem.duration_s * _PARTS_OF_THE_FLIGHT).astype(int)
    _, firsts, counts = np.unique(
        part.clip(max=_PARTS_OF_THE_FLIGHT - 1), return_index=True, return_counts=True
    )
    lasts, is_finite = firsts + counts - 1, result.burn_duration_s.any()
    sizes_mps = np.array([burn.dv_mps for burn in result.plan.burns])
    spans = zip(firsts + 1, lasts + 1, strict=True)
    columns = {"burns": [f"{first} to {last}" if last > first else str(first) for first, last in spans]}
    columns |= _when(result, result.start_s[firsts], "first ignition" if is_finite else "first epoch")
    if is_finite:
        columns["engine on\nh"] = _cells(np.add.reduceat(result.burn_duration_s, firsts) / 3600.0, 3)
    for name, reduction in (("smallest", np.minimum), ("largest", np.maximum), ("sum", np.add)):
        columns[f"{name}\nm/s"] = _cells(reduction.reduceat(sizes_mps, firsts), 3)
    if masses := result.masses:
        columns["propellant\nkg"] = _fine_cells(
            np.add.reduceat([step.propellant_kg for step in masses], firsts)
        )
        columns["mass after\nkg"] = _cells([masses[last].mass_after_kg for last in lasts], 3)
    if result.plan.if_missed_m:
        columns["if missed\nkm"] = _cells(np.minimum.reduceat(result.plan.if_missed_m, firsts) / 1e3, 3)
    return columns


def burns_table(result: Result) -> Table | None:
    count = len(result.plan.burns)
    if not count:
        return None
    title = "Burns" if result.is_sound else f"Burns ({result.status.upper()})"
    if count <= MOST_BURNS_LISTED:
        columns = _each_burn(result)
    else:
        columns, title = _summed_up(result), f"{title}, summed up: impulses.csv lists all {count}"
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), labels=2)
