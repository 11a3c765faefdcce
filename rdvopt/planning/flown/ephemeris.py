"""Where a craft is over a span of time, from flights that were made in pieces and in either direction."""

from collections.abc import Iterable

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.flight import Integrator, fly
from rdvopt.propagation.trajectory import Arc

# A coast that re-enters is followed to within this of its end. Each halving costs one more short flight.
_BEFORE_REENTRY_S = 120.0


class FlownArcs:
    """Arcs that between them cover one span. Where two overlap or touch, the one that begins later holds."""

    def __init__(self, arcs: Iterable[Arc]) -> None:
        self.arcs = sorted(arcs, key=lambda arc: sorted((arc.start_s, arc.end_s)))
        self._begins_s = np.array([min(arc.start_s, arc.end_s) for arc in self.arcs])
        self.start_s = float(self._begins_s[0])
        self.end_s = max(max(arc.start_s, arc.end_s) for arc in self.arcs)

    def states(self, t_s: Array) -> Array:
        """GCRF states of shape ``(6, n)``. At an impulse's own time it is the state after it."""
        which = np.maximum(np.searchsorted(self._begins_s, t_s, side="right") - 1, 0)
        states = np.empty((6, len(t_s)))
        for index in np.unique(which):
            states[:, which == index] = self.arcs[index].states(t_s[which == index])
        return states


def coasting(
    model: ForceModel,
    state: Array,
    span_s: tuple[float, float],
    accuracy_m: float,
    integrator: Integrator = "picard",
) -> list[Arc]:
    """A coast over the span, or for as much of it as the craft stays in orbit."""
    t_s, end_s = span_s
    arcs = [*fly(model, state, t_s, t_s).coasts]
    step_s = end_s - t_s
    while t_s != end_s:
        to_s = end_s if abs(step_s) >= abs(end_s - t_s) else t_s + step_s
        try:
            arcs += fly(model, arcs[-1].final, t_s, to_s, accuracy_m=accuracy_m, integrator=integrator).coasts
            t_s = to_s
        except NoPlanError:
            if abs(step_s) < _BEFORE_REENTRY_S:
                break
            step_s *= 0.5
    return arcs[1:] or arcs
