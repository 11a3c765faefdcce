"""The cone program for a given set of possible burns, solved by Clarabel."""

from collections.abc import Sequence
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import Array

# Each m/s of deviation that is left costs this many, so that the program always has an answer. A lower price would
# leave a deviation that burns could remove, and a higher one costs the solver digits.
_SHORTFALL_PRICE = 300.0
#: A burn under this part of the total is the solver's rounding.
NEGLIGIBLE = 3e-6


class Slot(NamedTuple):
    """A place for one burn. It may be spread over a few neighbouring phases, and is merged afterwards.

    ``effects`` is ``(phases, 7, 3)``. ``burn`` is the index of the path's burn that stands here, if any, and
    ``later_s`` is how long after ``t_s`` each phase comes.
    """

    t_s: float
    phase_rad: Array
    effects: Array
    burn: int | None = None
    later_s: Array | float = 0.0

    @property
    def fired_s(self) -> Array:
        return np.full(len(self.phase_rad), self.t_s) + self.later_s


class Checkpoint(NamedTuple):
    """The floor at one time, as a cone: ``constant + rows @ effect`` must have its first entry the largest.

    The effect is that of the burns made up to ``t_s``. A radius has one row, and a perigee three.
    """

    t_s: float
    rows: Array
    constant: Array

    def feels(self, slot_s: Array, fired_s: Array) -> Array:
        """Which burns count. None may slip past the check of a perigee by moving within its slot."""
        return (fired_s if len(self.rows) == 1 else slot_s) <= self.t_s


class Solved(NamedTuple):
    """``dv_mps`` holds each slot's vectors. ``shortfall_mps`` is the deviation that they could not remove.

    The primer vector at a time is its effect, transposed, times the costate there. The costate is constant but
    for a jump at each checkpoint; ``costates`` has one more row than there are ``jumps_s``.
    """

    cost_mps: float
    dual_mps: float
    shortfall_mps: float
    dv_mps: list[Array]
    jumps_s: Array
    costates: Array

    def primer(self, t_s: Array, effects: Array) -> Array:
        """Its magnitude."""
        if len(self.jumps_s):
            vectors = np.einsum("ns,nsx->nx", self.costates[np.searchsorted(self.jumps_s, t_s)], effects)
        else:
            vectors = effects.reshape(len(t_s), 3 * len(self.costates[0])) @ np.kron(
                self.costates.T, np.eye(3)
            )
        return np.sqrt(np.einsum("nx,nx->n", vectors, vectors))


def solve_cone(
    slots: Sequence[Slot],
    prices: Array,
    rows: Array,
    wanted_mps: Array,
    checkpoints: Sequence[Checkpoint],
    max_burn_mps: float,
) -> Solved | None:
    """Least Σ price · |Δv| such that ``rows @ effect`` is ``wanted_mps``. None if the solver fails."""
    unit_mps = float(np.linalg.norm(wanted_mps)) + 1e-9
    sizes = [len(slot.effects) for slot in slots]
    owner = np.repeat(np.arange(len(slots)), sizes)
    t_s = np.array([slot.t_s for slot in slots])[owner]
    fired_s = np.concatenate([slot.fired_s for slot in slots])
    checkpoints = sorted(checkpoints, key=lambda checkpoint: checkpoint.t_s)
    # The unknowns are each phase's magnitude and vector, and then the shortfall's.
    effects = np.zeros((rows.shape[1], len(owner), 4))
    effects[..., 1:] = np.concatenate([slot.effects for slot in slots]).transpose(1, 0, 2)
    blocks = [rows @ effects.reshape(len(effects), -1)]
    blocks += [
        -point.rows @ (effects * point.feels(t_s, fired_s)[:, None]).reshape(len(effects), -1)
        for point in checkpoints
    ]
    bounds = [wanted_mps, *(point.constant for point in checkpoints)]
    cones = [clarabel.ZeroConeT(6), *(_cone(len(point.rows)) for point in checkpoints)]
    if np.isfinite(max_burn_mps):
        blocks.append(np.kron(np.arange(len(slots))[:, None] == owner, [1.0, 0.0, 0.0, 0.0]))
        bounds.append(np.full(len(slots), max_burn_mps))
        cones.append(clarabel.NonnegativeConeT(len(slots)))
    top = np.concatenate(blocks)
    top = np.column_stack([top, np.zeros(len(top)), np.eye(len(top), 6)])
    count = top.shape[1]
    cones += [*(clarabel.SecondOrderConeT(4) for _ in owner), clarabel.SecondOrderConeT(7)]
    objective = np.zeros(count)
    objective[:-7:4], objective[-7] = prices[owner], _SHORTFALL_PRICE
    right = np.concatenate([*bounds, np.zeros(count)]) / unit_mps
    if not (np.isfinite(top).all() and np.isfinite(right).all()):
        return None
    solution = clarabel.DefaultSolver(
        sparse.csc_array((count, count)), objective, _over_identity(top), right, cones, _settings()
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return None
    x, z = unit_mps * np.array(solution.x), np.array(solution.z)
    ends = 6 + np.cumsum([len(point.rows) for point in checkpoints], dtype=int)
    jumps = [
        point.rows.T @ z[end - len(point.rows) : end] for point, end in zip(checkpoints, ends, strict=True)
    ]
    costates = np.cumsum([-rows.T @ z[:6], *jumps[::-1]], axis=0)[::-1]
    return Solved(
        float(objective @ x),
        -unit_mps * float(right @ z),
        float(x[-7]),
        np.split(x[:-7].reshape(-1, 4)[:, 1:], np.cumsum(sizes)[:-1]),
        np.array([point.t_s for point in checkpoints]),
        costates,
    )


def _cone(size: int) -> clarabel.NonnegativeConeT | clarabel.SecondOrderConeT:
    return clarabel.NonnegativeConeT(1) if size == 1 else clarabel.SecondOrderConeT(size)


def _over_identity(top: Array) -> sparse.csc_array:
    """``top`` stacked on minus the identity, built column by column."""
    height, count = top.shape
    columns = np.column_stack([top.T, np.full(count, -1.0)])
    column, row = np.nonzero(columns)
    starts = np.searchsorted(column, np.arange(count + 1))
    return sparse.csc_array(
        (columns[column, row], np.where(row == height, height + column, row), starts), (height + count, count)
    )


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-7
    return settings
