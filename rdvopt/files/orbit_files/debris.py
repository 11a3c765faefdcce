"""The table of debris of GTOC9, "The Kessler Run" (ESA Advanced Concepts Team, 2017).

The competition fixes where each object is: its node and perigee drift at the secular J2 rates, its mean anomaly runs
at the two-body rate, and the elements that result are osculating. No force model flies that path.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.plausible import perigee_problem
from rdvopt.files.plain.epochs import epoch_from_utc_day, utc_day
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.table import parse_table
from rdvopt.files.plain.text import error_at, shown
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.orbits.secular import secular_rates

HEADER = re.compile(r"\bepoch[_ ]mjd2000\b", re.I)
_MJD2000_ZERO_MJD = 51_544
# The columns after the id, and their ranges. Those of the angles leave out a table in degrees.
_RANGES = {
    "epoch_mjd2000": (-15_705.0, 73_048.0),
    "a_m": (EARTH_RADIUS_M, 1e9),
    "e": (0.0, 1.0),
    "i_rad": (0.0, np.pi + 1e-6),
    **dict.fromkeys(("raan_rad", "argp_rad", "M_rad"), (-4.0 * np.pi, 4.0 * np.pi)),
}


class Debris(NamedTuple):
    """A row of the table. Its epoch is in UTC days since 2000-01-01T00:00."""

    number: str | None
    name: str | None
    object_id: str | None
    mjd2000: float
    elements: Elements

    @property
    def epoch(self) -> Epoch:
        days, fraction = divmod(self.mjd2000, 1.0)
        return epoch_from_utc_day(_MJD2000_ZERO_MJD + int(days), fraction)


def parse_debris(text: str, label: str, notes: list[str]) -> Iterator[Debris | Damaged]:
    table = parse_table(text, label, Columns.named(numbers=_RANGES, texts=["id"]), required=["id", *_RANGES])
    notes += table.notes
    for line, cells in table.rows:
        number = catalogue_number(cells["id"].removesuffix(".0"))
        try:
            if number is None:
                raise InputError(f"id: {shown(cells['id'])} is not a whole number")
            yield Debris(number, f"debris {number}", None, *_orbit(cells))
        except InputError as error:
            yield Damaged(number, number and f"debris {number}", None, str(error_at(label, line, error)))


def _orbit(cells: dict[str, str]) -> tuple[float, Elements]:
    values = []
    for column, (least, most) in _RANGES.items():
        try:
            values.append(parse_number(cells[column]))
        except InputError as error:
            raise InputError(f"{column}: {error}") from None
        if not least <= values[-1] <= most:
            raise InputError(f"{column}: {values[-1]:g} must lie in [{least:g}, {most:g}]; check the unit")
    elements = Elements(*values[1:])
    if (perigee_m := float(elements.a_m * (1.0 - elements.ecc))) <= EARTH_RADIUS_M:
        raise InputError(perigee_problem(perigee_m))
    return values[0], elements


def debris_states(objects: Sequence[Debris], epoch: Epoch) -> Array:
    """States of shape ``(6, n)``. The table's axes are taken for GCRF's, as those of ``gravity: j2`` are."""
    mjd, fraction = utc_day(epoch)
    age_s = DAY_S * ((mjd - _MJD2000_ZERO_MJD) - np.array([each.mjd2000 for each in objects]) + fraction)
    own = Elements(*np.array([each.elements for each in objects]).T)
    rates = secular_rates(own.a_m, own.ecc**2, np.cos(own.inc_rad), J2_EARTH)
    moved = own._replace(
        raan_rad=own.raan_rad + rates.node_rad_s * age_s,
        argp_rad=own.argp_rad + rates.perigee_rad_s * age_s,
        mean_anomaly_rad=own.mean_anomaly_rad + np.sqrt(J2_EARTH.mu_m3_s2 / own.a_m**3) * age_s,
    )
    return state_from_elements(moved, J2_EARTH.mu_m3_s2)
