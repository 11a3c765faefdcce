"""States inside a solved window, from the polynomials that solved it."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import DenseOutput

from rdvopt.orbits.arrays import Array
from rdvopt.propagation.angle_window import AngleWindow
from rdvopt.propagation.frame import INVERSE_H
from rdvopt.propagation.panel import Panel
from rdvopt.propagation.refined import Refinable

# Newton's method finds the angle of a time. It stops where one step under the point mass can fly the rest.
_MOST_NEWTON_STEPS = 8
_NEAR_ENOUGH_S = 1e-4


class WindowOutput(Refinable):
    """Between panel ends it is good to decimetres: a quadrature is of twice the order of its interpolant."""

    def __init__(self, window: AngleWindow, finer: Callable[[], DenseOutput] | None = None) -> None:
        super().__init__(window.frame.t_s, window.end_s, finer)
        self._frame, self._rule, self._elements = window.frame, window.rule, window.elements
        self._starts_rad, self._widths_rad = window.starts_rad, window.widths_rad
        #: Times and radii at the nodes, in the order flown.
        self.node_t_s = window.frame.times_s(window.elements).T.ravel()
        self.node_r_m = window.frame.radii_m(window.elements, window.direction).T.ravel()

    def _call_impl(self, t: Array) -> Array:
        t_s = np.atleast_1d(t)
        rule, sign = self._rule, np.sign(self._widths_rad[0])
        places = (2.0 * np.arange(len(self._widths_rad))[:, None] + rule.points + 1.0).ravel()
        place = np.interp(sign * t_s, sign * np.append(self.t_old, self.node_t_s), np.append(0.0, places))
        column = np.minimum(place // 2, len(self._widths_rad) - 1).astype(int)
        x, half_rad = place - 2.0 * column - 1.0, 0.5 * self._widths_rad[column]
        at_nodes = self._elements[:, :, column]
        for _ in range(_MOST_NEWTON_STEPS):
            elements = np.einsum("pn,enp->ep", rule.interpolation(x), at_nodes)
            direction = np.exp(1j * (self._starts_rad[column] + half_rad * (x + 1.0)))
            early_s = t_s - self._frame.times_s(elements)
            if abs(early_s).max() < _NEAR_ENOUGH_S:
                break
            radius = self._frame.radii_m(elements, direction) / self._frame.length_m
            x = x + early_s / (self._frame.time_s * radius**2 * elements[INVERSE_H].real * half_rad)
        states = self._frame.states(elements, direction)[0]
        # What is left of the time is flown under the point mass.
        gravity = self._frame.speed_mps**2 * self._frame.length_m / np.linalg.norm(states[:3], axis=0) ** 3
        states = states + early_s * np.concatenate([states[3:], -gravity * states[:3]])
        return states if t.ndim else states[:, 0]


class PanelsOutput(Refinable):
    """From GCRF states ``(6, points, panels)`` on panels between given times, which run forward."""

    def __init__(
        self,
        edges_s: Array,
        rule: Panel,
        states: Array,
        t_s: Array,
        r_m: Array,
        finer: Callable[[], DenseOutput] | None,
    ) -> None:
        super().__init__(edges_s[0], edges_s[-1], finer)
        self._edges_s, self._rule, self._states = edges_s, rule, states
        self.final = states[:, -1, -1]
        #: Times and radii at the nodes, in the order flown.
        self.node_t_s, self.node_r_m = t_s.T.ravel(), r_m.T.ravel()

    def _call_impl(self, t: Array) -> Array:
        t_s, edges_s = np.atleast_1d(t), self._edges_s
        column = np.searchsorted(edges_s[1:-1], t_s)
        x = 2.0 * (t_s - edges_s[column]) / (edges_s[column + 1] - edges_s[column]) - 1.0
        states = np.einsum("pn,snp->sp", self._rule.interpolation(x), self._states[:, :, column])
        return states if t.ndim else states[:, 0]
