"""``impulses.csv``: the burns of a plan, written at full precision and read back to be flown.

The file says most things twice, for the reader's convenience. A hand edit of one copy must never be passed
over in silence, so reading checks the copies against each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.csv_writer import csv_text
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.table import read_table
from rdvopt.files.plain.text import MEGABYTE, error_at, shown, suggestion
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn, Impulse
from rdvopt.results.document import Document

RTN_COLUMNS = ("dv_r_mps", "dv_t_mps", "dv_n_mps")
GCRF_COLUMNS = ("dv_x_mps", "dv_y_mps", "dv_z_mps")
MAX_BURNS = 10_000
MAX_BURN_MPS = 20_000.0

_COLUMNS = ("burn", "t_s", "epoch", "dv_mps", *RTN_COLUMNS, *GCRF_COLUMNS)
# A spreadsheet keeps nine or ten figures of each number.
_SAME_TIME_S = 1e-2
_SAME_SIZE_MPS = 2e-6
# Flying a burn a metre from where it was planned turns its RTN parts by far less than this.
_SAME_DIRECTION = 1e-3


def impulses_csv(document: Document) -> str:
    """Each row carries the plan's status, since the file is often passed on alone."""
    masses = () if document["propellant_kg"] is None else ("propellant_kg", "mass_after_kg")
    rows = (
        [
            number,
            *(burn[key] for key in ("t_s", "epoch", "dv_mps")),
            *burn["dv_rtn_mps"],
            *burn["dv_gcrf_mps"],
            *(burn[key] for key in masses),
            document["status"],
        ]
        for number, burn in enumerate(document["impulses"], start=1)
    )
    return csv_text([*_COLUMNS, *masses, "status"], rows)


@dataclass(frozen=True, eq=False)
class ImpulseList:
    """Burns to fly, in time order, and the RTN parts that came with them if they are flown in GCRF."""

    impulses: tuple[Impulse, ...]
    listed_rtn_mps: tuple[Array | None, ...] = ()

    @classmethod
    def of_burns(cls, burns: Sequence[Burn], epoch: Epoch, problem: Problem) -> "ImpulseList":
        """The burns of a result that starts at ``epoch``, to be flown in a problem that need not be its own."""
        if abs(epoch - problem.epoch) > _SAME_TIME_S:
            raise InputError(f"the result starts at {epoch.iso(6)}, and the case at {problem.epoch.iso()}")
        for burn in burns:
            _inside_flight(burn.t_s, problem, slack_s=0.0)
        return cls(tuple(burn.impulse() for burn in burns))

    def notes(self, flown: Sequence[Burn]) -> tuple[str, ...]:
        """A word on the first burn whose listed RTN parts are not those that were flown."""
        for listed_mps, burn in zip(self.listed_rtn_mps, flown, strict=False):
            apart_mps = 0.0 if listed_mps is None else float(np.linalg.norm(listed_mps - burn.dv_rtn_mps))
            if apart_mps > _SAME_DIRECTION * burn.dv_mps + _SAME_SIZE_MPS:
                return (
                    f"The GCRF columns were flown. On this flight the RTN columns of the burn at "
                    f"{burn.t_s:.1f} s differ from them by {apart_mps:.3g} m/s. To fly the RTN columns, "
                    f"delete {', '.join(GCRF_COLUMNS)}.",
                )
        return ()


def read_impulses(path: Path, problem: Problem) -> ImpulseList:
    """Burns at ``t_s`` or ``epoch``, by their GCRF columns if those are filled in, and else by RTN."""
    table = read_table(path, limit_bytes=10 * MEGABYTE)
    _check_columns([name.casefold() for name in table.columns], path)
    if len(table.rows) > MAX_BURNS:
        raise error_at(path, None, f"there are {len(table.rows)} burns, and the limit is {MAX_BURNS}")
    burns = []
    for line, cells in table.rows:
        try:
            burns.append(_burn({name.casefold(): cell for name, cell in cells.items() if cell}, problem))
        except InputError as error:
            raise error_at(path, line, error) from None
    burns.sort(key=lambda burn: burn[0].t_s)
    return ImpulseList(tuple(impulse for impulse, _ in burns), tuple(rtn_mps for _, rtn_mps in burns))


def _check_columns(columns: list[str], path: Path) -> None:
    for name in columns:
        if name.startswith("dv") and name not in _COLUMNS:
            raise error_at(path, None, f"the column {shown(name)} is unknown{suggestion(name, _COLUMNS)}")
    has_vector = any(set(names) <= set(columns) for names in (RTN_COLUMNS, GCRF_COLUMNS))
    if not has_vector or not {"t_s", "epoch"} & set(columns):
        needed = f"t_s or epoch, and either {', '.join(RTN_COLUMNS)} or {', '.join(GCRF_COLUMNS)}"
        raise error_at(path, None, f"a list of burns needs the columns {needed}")


def _number(cells: dict[str, str], name: str) -> float:
    if name not in cells:
        raise InputError(f"{name} is empty; write 0 for none")
    try:
        return parse_number(cells[name])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _vector(cells: dict[str, str], names: tuple[str, ...]) -> Array | None:
    if not cells.keys() & names:
        return None
    vector_mps = np.array([_number(cells, name) for name in names])
    if np.abs(vector_mps).max() > MAX_BURN_MPS:
        raise InputError(f"the burn is above the limit of {MAX_BURN_MPS:g} m/s")
    return vector_mps


def _inside_flight(t_s: float, problem: Problem, slack_s: float) -> float:
    if not -slack_s <= t_s <= problem.duration_s + slack_s:
        raise InputError(f"the burn at {t_s:.10g} s is outside the flight, 0 to {problem.duration_s:.10g} s")
    return min(max(t_s, 0.0), problem.duration_s)


def _time_s(cells: dict[str, str], problem: Problem) -> float:
    times_s = [_number(cells, "t_s")] if "t_s" in cells else []
    if "epoch" in cells:
        times_s.append(parse_epoch(cells["epoch"]) - problem.epoch)
    if not times_s:
        raise InputError("the burn has neither a t_s nor an epoch")
    if abs(times_s[0] - times_s[-1]) > _SAME_TIME_S:
        raise InputError(
            f"t_s is {times_s[0]:.10g}, but the epoch is {times_s[-1]:.10g} s after the case's. If the "
            "file is of this case, empty the one that you do not mean"
        )
    return _inside_flight(times_s[0], problem, _SAME_TIME_S)


def _burn(cells: dict[str, str], problem: Problem) -> tuple[Impulse, Array | None]:
    t_s, rtn_mps, gcrf_mps = (
        _time_s(cells, problem),
        _vector(cells, RTN_COLUMNS),
        _vector(cells, GCRF_COLUMNS),
    )
    vectors = {"the RTN columns": rtn_mps, "the GCRF columns": gcrf_mps}
    sizes_mps = {
        name: float(np.linalg.norm(vector)) for name, vector in vectors.items() if vector is not None
    }
    if "dv_mps" in cells:
        sizes_mps["dv_mps"] = _number(cells, "dv_mps")
    if sizes_mps and max(sizes_mps.values()) - min(sizes_mps.values()) > _SAME_SIZE_MPS:
        sizes = ", ".join(f"{size_mps:.10g} m/s by {name}" for name, size_mps in sizes_mps.items())
        raise InputError(f"the burn's size is {sizes}. Keep one set of three columns, and empty the others")
    if gcrf_mps is not None:
        return Impulse(t_s, gcrf_mps, "GCRF"), rtn_mps
    if rtn_mps is not None:
        return Impulse(t_s, rtn_mps, "RTN"), None
    raise InputError("the burn has neither RTN nor GCRF parts")
