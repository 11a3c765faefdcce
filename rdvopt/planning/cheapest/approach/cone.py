"""The cone program with walls, solved by Clarabel.

Each wall depends on every later burn, so written out it is a dense row. With the sum of the later burns' effects
as six more unknowns for each track, a wall has seven entries, and the program solves ten times sooner.
"""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import Array

# What a m/s that is left open costs, of the deviation and of a track's depth behind its walls times the mean motion.
# Lower prices would leave what burns could mend, and higher ones cost the solver digits.
_SHORTFALL_PRICE = 1000.0
DEPTH_PRICE = 60.0


class Offer(NamedTuple):
    """Places for burns in time order. A slot has one or more, which are merged afterwards.

    ``slot`` is that of each place. For each m/s there, ``demand`` is ``(rows, places, 3)`` and ``arrival`` is
    ``(places, 6, 3)``: the deviation at arrival times the orbital speed. A slot's total is at most ``most_mps``, and
    its product with ``least`` at least 1, where that is not zero. Its change from ``now_mps`` costs half of
    ``stiffness`` times the square.
    """

    slot: Array
    demand: Array
    arrival: Array
    most_mps: Array
    least: Array
    now_mps: Array
    stiffness: Array


class Walls(NamedTuple):
    """``rows @ x + thrust_rows @ v`` may be at most ``room_mps``.

    x is the ``arrival`` of all burns from this slot on, and v the vector of the burn in the slot before.
    """

    slot: Array
    rows: Array
    thrust_rows: Array
    room_mps: Array


class Answer(NamedTuple):
    """The vector at each place, and how much of the deviation that leaves."""

    dv_mps: Array
    shortfall_mps: float


def solve_with_walls(offer: Offer, prices: Array, wanted_mps: Array, walls: Walls) -> Answer | None:
    """Least Σ price · |Δv| that meets the first six rows of the demand and exceeds the rest. None on failure."""
    places, demands = len(offer.slot), len(wanted_mps)
    cuts, cut = np.unique(walls.slot, return_inverse=True)
    # The unknowns: each place's size and vector, the shortfall's, each walled track's sum, and its depth.
    size = 4 * np.arange(places)
    vector = size[:, None] + 1 + np.arange(3)
    shortfall = 4 * places
    sums = shortfall + 1 + demands + np.arange(6 * len(cuts)).reshape(-1, 6)
    depth = shortfall + 1 + demands + sums.size + np.arange(len(cuts))
    matrix = _Rows()

    def add_demand(rows: slice) -> None:
        row = matrix.add(-wanted_mps[rows])
        matrix.put(row[:, None, None], vector, -offer.demand[rows])
        matrix.put(row, shortfall + 1 + np.arange(demands)[rows], -1.0)

    add_demand(slice(6))
    chain = matrix.add(np.zeros(sums.size)).reshape(-1, 6)
    link = np.searchsorted(cuts, offer.slot, side="right") - 1
    matrix.put(chain, sums, 1.0)
    matrix.put(chain[:-1], sums[1:], -1.0)
    matrix.put(chain[link[link >= 0], :, None], vector[link >= 0, None], -offer.arrival[link >= 0])
    equalities = matrix.height

    add_demand(slice(6, None))
    row = matrix.add(walls.room_mps)
    matrix.put(row[:, None], sums[cut], walls.rows)
    matrix.put(row, depth[cut], -1.0)
    (burning,) = np.nonzero(walls.thrust_rows.any(axis=1))
    wall, place = np.nonzero(walls.slot[burning, None] == offer.slot + 1)
    matrix.put(row[burning[wall], None], vector[place], walls.thrust_rows[burning[wall]])
    matrix.put(matrix.add(np.zeros(len(cuts))), depth, -1.0)
    for limited, right, columns, values in (
        (np.isfinite(offer.most_mps), offer.most_mps, size[:, None], np.ones((places, 1))),
        (abs(offer.least).sum(axis=1) > 0.0, -np.ones(len(offer.least)), vector, -offer.least[offer.slot]),
    ):
        row, inside = matrix.add(right[limited]), limited[offer.slot]
        matrix.put(row[np.cumsum(limited)[offer.slot[inside]] - 1, None], columns[inside], values[inside])
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(matrix.height - equalities)]

    in_cones = np.arange(shortfall + 1 + demands)
    matrix.put(matrix.add(np.zeros(len(in_cones))), in_cones, -1.0)
    cones += [*[clarabel.SecondOrderConeT(4)] * places, clarabel.SecondOrderConeT(1 + demands)]
    objective = np.zeros(len(in_cones) + sums.size + len(cuts))
    objective[size], objective[shortfall], objective[depth] = (
        prices[offer.slot],
        _SHORTFALL_PRICE,
        DEPTH_PRICE,
    )
    objective[vector] = -(offer.stiffness[:, None] * offer.now_mps)[offer.slot]
    x = matrix.minimise(_curvature(offer, vector, len(objective)), objective, cones)
    return None if x is None else Answer(x[vector], float(x[shortfall]))


def _curvature(offer: Offer, vector: Array, count: int) -> sparse.csc_array:
    """The upper triangle, which ties each place to the others of its slot."""
    first, second = np.nonzero(
        np.triu(offer.slot[:, None] == offer.slot) & (offer.stiffness[offer.slot] > 0.0)
    )
    values = np.repeat(offer.stiffness[offer.slot[first]], 3)
    return sparse.csc_array((values, (vector[first].ravel(), vector[second].ravel())), (count, count))


class _Rows:
    """Constraints as Clarabel takes them: the right side less the matrix times the unknowns lies in the cones."""

    def __init__(self) -> None:
        self.height = 0
        self._right: list[Array] = []
        self._entries: list[list[Array]] = []

    def add(self, right: Array) -> Array:
        """New rows with this right side. Returns their numbers."""
        self._right.append(right)
        self.height += len(right)
        return np.arange(self.height - len(right), self.height)

    def put(self, row: Array, column: Array, value: Array | float) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(row, column, value)])

    def minimise(self, curvature: sparse.csc_array, objective: Array, cones: list[object]) -> Array | None:
        row, column, value = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        right, count, kept = np.concatenate(self._right), len(objective), value != 0.0
        if not (np.isfinite(value).all() and np.isfinite(right).all()):
            return None
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = 1e-6
        settings.iterative_refinement_enable = False
        matrix = sparse.csc_array((value[kept], (row[kept], column[kept])), (self.height, count))
        solution = clarabel.DefaultSolver(curvature, objective, matrix, right, cones, settings).solve()
        return np.array(solution.x) if str(solution.status) in ("Solved", "AlmostSolved") else None
