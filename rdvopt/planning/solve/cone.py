"""Sparse conic programs, built block by block and solved by Clarabel."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import Array
from rdvopt.planning.effort import spend

_Entries = list[list[Array]]
_NONE = np.zeros(0, int)
# A program with fewer terms is solved within a tenth of a second.
_MANY_TERMS = 20_000


class ConicProgram:
    """Least ``costs @ x`` plus half of a quadratic form, such that each row's constant plus its terms is in a cone."""

    def __init__(self) -> None:
        self._costs: list[Array] = []
        self._constants: list[Array] = []
        self._cones: list[object] = []
        self._terms: _Entries = []
        self._curvature: _Entries = []
        self._width = self._height = 0

    def unknowns(self, costs: Array) -> Array:
        """New ones with these costs. Returns their numbers, in the same shape."""
        self._costs.append(costs.ravel())
        self._width += costs.size
        return np.arange(self._width - costs.size, self._width).reshape(costs.shape)

    def zero(self, constants: Array) -> Array:
        """New rows that must be zero. Returns their numbers, in the same shape."""
        return self._rows(constants, [clarabel.ZeroConeT(constants.size)])

    def nonnegative(self, constants: Array) -> Array:
        return self._rows(constants, [clarabel.NonnegativeConeT(constants.size)])

    def second_order(self, constants: Array) -> Array:
        """A cone for each row of the constants: its first entry is at least the length of the rest."""
        return self._rows(constants, [clarabel.SecondOrderConeT(constants.shape[1])] * len(constants))

    def _rows(self, constants: Array, cones: Sequence[object]) -> Array:
        self._constants.append(constants.ravel())
        self._cones += cones if constants.size else []
        self._height += constants.size
        return np.arange(self._height - constants.size, self._height).reshape(constants.shape)

    def add(self, row: Array, unknown: Array, factor: Array | float) -> None:
        """Terms. The three are broadcast together."""
        self._terms.append(_flat(row, unknown, factor))

    def curve(self, first: Array, second: Array, factor: Array | float) -> None:
        """Entries of the quadratic form, which is symmetric. Those under its diagonal are not read."""
        self._curvature.append(_flat(first, second, factor * (first <= second)))

    def minimise(
        self, tolerance: float, refine: bool = True, stiff: bool = False
    ) -> tuple[Array, Array, float] | None:
        """The unknowns, each row's multiplier, and the dual's value. None if the solver fails.

        It is quicker not to ``refine`` the solver's steps, but where they then stall, they are refined after all.
        Where many plans cost the same its equations may turn singular, and are then made ``stiff``.
        """
        constants = np.concatenate(self._constants)
        terms = _matrix(self._terms, (self._height, self._width), -1.0)
        curvature = _matrix(self._curvature, (self._width, self._width), 1.0)
        if not all(np.isfinite(part).all() for part in (constants, terms.data, curvature.data)):
            return None
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.iterative_refinement_enable = False, refine
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.static_regularization_constant *= 10.0 if stiff else 1.0
        problem = curvature, np.concatenate(self._costs), terms, constants, self._cones, settings
        solution = clarabel.DefaultSolver(*problem).solve() if terms.nnz < _MANY_TERMS else _aside(problem)
        spend(3.0 + 2e-4 * terms.nnz * solution.iterations)
        if str(solution.status) == "NumericalError" and not stiff:
            return self.minimise(tolerance, refine, stiff=True)
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            return None if refine or "Infeasible" in str(solution.status) else self.minimise(tolerance)
        return np.array(solution.x), np.array(solution.z), solution.obj_val_dual


def _aside(problem: tuple[Any, ...]) -> Any:
    """Solved on another thread, so that this one hears Ctrl-C. Clarabel would swallow it in a callback."""

    def solve() -> Any:
        solver = clarabel.DefaultSolver(*problem)
        solver.set_termination_callback(lambda _: is_over.is_set())
        return solver.solve()

    is_over = Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(solve).result()
        finally:
            is_over.set()


def _flat(row: Array, column: Array, value: Array | float) -> list[Array]:
    ones = np.ones(np.broadcast(row, column, value).shape, int)
    return [(ones * part).ravel() for part in (row, column, value)]


def _matrix(entries: _Entries, shape: tuple[int, int], sign: float) -> sparse.csc_array:
    """Built column by column, which for a small program is much the quicker way."""
    row, column, value = map(np.concatenate, zip(_flat(_NONE, _NONE, 0.0), *entries, strict=True))
    kept = np.flatnonzero(value)
    kept = kept[np.argsort(column[kept] * shape[0] + row[kept])]
    starts = np.searchsorted(column[kept], np.arange(shape[1] + 1))
    matrix = sparse.csc_array((sign * value[kept], row[kept], starts), shape)
    matrix.sum_duplicates()
    return matrix
