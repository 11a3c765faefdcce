"""The states that a target follows, as a case holds them."""

import numpy as np

from rdvopt.case.model import CaseModel
from rdvopt.case.orbit_model import TableOrbit
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.files.plain.text import shown
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.propagation.tabulated import StateTable

#: With states left out of NASA's ISS ephemeris, a step of this arc is out by 10 m.
MOST_ARC_RAD = 1.0
# Epochs are written to a microsecond.
_ROUNDING_S = 1e-6


def table_text(table: StateTable) -> str:
    """To 0.1 mm and 0.1 µm/s, which is past what any ephemeris knows."""
    return "\n".join(
        f"{t_s!r} {x:.4f} {y:.4f} {z:.4f} {vx:.7f} {vy:.7f} {vz:.7f}"
        for t_s, (x, y, z, vx, vy, vz) in zip(table.t_s.tolist(), table.given.T.tolist(), strict=True)
    )


def _row(line: str) -> list[float]:
    try:
        row = [float(word) for word in line.split()]
    except ValueError:
        row = []
    if len(row) != 7 or not all(abs(value) < 1e12 for value in row):
        raise InputError(f"{shown(line)} is not a time and six numbers", "states")
    return row


def table_of(orbit: TableOrbit, model: CaseModel) -> StateTable:
    """With its times from the case's epoch. It holds the flight and the free drift, or is refused."""
    rows = np.array([_row(line) for line in orbit.states.splitlines() if line.strip()]).reshape(-1, 7).T
    if rows.shape[1] < 2 or (np.diff(rows[0]) < 0.0).any():
        raise InputError("give two states or more, in the order of their times", "states")
    if np.linalg.norm(rows[1:4], axis=0).min() < EARTH_RADIUS_M:
        raise InputError("a position is under the ground; give them in m", "states")
    epoch = model.epoch.epoch
    table = StateTable(rows[0] + (orbit.start.epoch - epoch), rows[1:])
    if table.t_s[0] > _ROUNDING_S or table.t_s[-1] < model.watched_s - _ROUNDING_S:
        held, needed = (
            " to ".join(epoch_text(epoch + float(t_s), 3) for t_s in span_s)
            for span_s in (table.t_s[[0, -1]], (0.0, model.watched_s))
        )
        raise InputError(
            f"the states held in the case cover {held}, but the flight and its free drift need {needed}; "
            "name the ephemeris again, as {type: file, path: ..., follow: true}"
        )
    if table.arcs_rad.max() > MOST_ARC_RAD:
        raise InputError(f"two states are more than {MOST_ARC_RAD:g} rad of the orbit apart", "states")
    check_orbit(table.states(np.array([model.duration_s]))[:, 0])
    return table
