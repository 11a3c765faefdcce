"""States between the nodes that another program may differentiate or interpolate.

A quadrature is of twice the order of its interpolant, so a window is solved again on twice the nodes, when a
state inside it is first asked for.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.integrate import DenseOutput

from rdvopt.orbits.arrays import Array
from rdvopt.propagation.window import TooLongError


class Refinable(DenseOutput):
    """The states of one step. ``finer`` gives the same step on twice the nodes."""

    def __init__(self, t_old: float, t: float, finer: Callable[[], DenseOutput] | None) -> None:
        super().__init__(t_old, t)
        self.finer = finer


class Refined(DenseOutput):
    """It keeps the step's own ``ends``, of shape ``(6, 2)``: the millimetres between the two solutions are spread."""

    def __init__(self, step: Refinable, ends: Array) -> None:
        super().__init__(step.t_old, step.t)
        self._step, self._ends = step, ends

    @cached_property
    def _solved(self) -> tuple[DenseOutput, Array]:
        try:
            finer = self._step.finer() if self._step.finer else self._step
        except TooLongError:
            finer = self._step
        return finer, self._ends - finer(np.array([self.t_old, self.t]))

    def _call_impl(self, t: Array) -> Array:
        finer, gaps = self._solved
        part = (t - self.t_old) / (self.t - self.t_old)
        return finer(t) + gaps @ np.array([1.0 - part, part])
