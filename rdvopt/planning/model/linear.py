"""The secular model linearised about a path, by differences over all its coasts and burns at once.

A small change of orbit has seven numbers: the six of ``difference``, and the change of the phase on the orbit's
own carried axes, which is what fires the burns. Every effect is referred back to the epoch. Multiplying by the
transition matrix to any later point then gives the change there, whatever lies between.
"""

from collections.abc import Callable

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.orbit import Orbit, difference, shift, with_phase
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.model.secular import Path, SecularModel

SIZE = 7
#: The row that follows those of a ``difference``.
FIRING_ROW = 6
# The steps of the differences: smaller ones drown in rounding, and larger ones feel the curvature.
_STEP = 1e-7
STEP_MPS = 1e-3
# Column 0 is the unchanged orbit.
_NUDGES = _STEP * np.eye(SIZE, SIZE + 1, k=1)[..., None]
KICKS_MPS = STEP_MPS * np.eye(3, 4, k=1)


def nudged(orbit: Orbit) -> Orbit:
    """Orbits of shape ``(n,)`` and their seven neighbours, as ``(8, n)``."""
    moved = shift(orbit, _NUDGES)
    return with_phase(moved, orbit.phase_rad + _NUDGES[FIRING_ROW])


def change(orbit: Orbit, reference: Orbit) -> Array:
    return np.concatenate([difference(orbit, reference), [orbit.phase_rad - reference.phase_rad]])


def jacobians(outcome: Orbit) -> Array:
    """Matrices ``(n, 7, 7)`` of whatever turned ``nudged`` orbits into these."""
    return change(outcome.pick(slice(1, None)), outcome.pick(0)).transpose(2, 0, 1) / _STEP


def slopes_of(quantity: Callable[[Orbit], Array], orbits: Orbit) -> tuple[Array, Array]:
    """A quantity of ``n`` orbits, and its ``(n, 7)`` derivatives."""
    values = quantity(nudged(orbits))
    return values[0], (values[1:] - values[0]).T / _STEP


def slopes_from(values: Array) -> Array:
    """``(n, k, 7)``, from k quantities of ``nudged`` orbits."""
    return (values[:, 1:] - values[:, :1]).transpose(2, 0, 1) / _STEP


class Linear:
    """Transition matrices from the epoch to the start and the end of each coast, with later burns refired.

    Burns keep their place in the orbit, except those marked ``pinned``, which keep their time.
    """

    def __init__(self, model: SecularModel, path: Path, pinned: Array | None = None) -> None:
        self.model, self.path = model, path
        count = len(path.t_s)
        coasts = jacobians(model.coast(nudged(path.starts), np.diff(model.coast_edges_s(path)))[0])
        self._before = path.ends.pick(slice(count))
        before = nudged(self._before)
        early_rad = self._before.phase_rad - before.phase_rad
        early_rad = early_rad if pinned is None else np.where(pinned, 0.0, early_rad)
        burns = jacobians(self._fire(before, early_rad, path.schedule.dv_mps.T[:, None]))
        self.to_start, self.to_end = np.empty((2, count + 1, SIZE, SIZE))
        self.to_start[0] = np.eye(SIZE)
        for index in range(count + 1):
            self.to_end[index] = coasts[index] @ self.to_start[index]
            if index < count:
                self.to_start[index + 1] = burns[index] @ self.to_end[index]
        arrivals = model.deviation(nudged(path.ends.pick([count])), path.schedule.goal_rad)[..., 0]
        #: From an effect to the deviation at arrival.
        self.to_deviation = (arrivals[:, 1:] - arrivals[:, :1]) / _STEP @ self.to_end[count]
        self.rate_rad_s = rates_of(self._before, model.body).phase_rad_s

    def _fire(self, before: Orbit, later_rad: Array, dv_mps: Array) -> Orbit:
        """Fire a little further round, and come back to the burn's own time."""
        orbit, span_s = self.model.coast(before, later_rad, by_phase=True)
        after = self.model.burn(orbit, self.path.t_s + span_s, dv_mps, self.path.schedule.spent_mps)
        return self.model.coast(after, -span_s)[0]

    def at(self, t_s: Array, coast: Array | None = None) -> tuple[Orbit, Array]:
        """The model's orbits at these times, and the transition matrices from the epoch to them.

        They are flown from the start of each ``coast``, or if that is not given, from the nearer end.
        """
        if coast is None:
            orbits, span_s, coast = self.model.nearer_ends(self.path, t_s)
        else:
            orbits, span_s = self.path.starts.pick(coast), t_s - self.model.coast_edges_s(self.path)[coast]
        moved = self.model.coast(nudged(orbits), span_s)[0]
        return moved.pick(0), jacobians(moved) @ np.concatenate([self.to_start, self.to_end])[coast]

    def moved_burns(self, later_rad: Array) -> tuple[Array, Array]:
        """For burns moved by angles of shape ``(m, burns)``: the effect of that, and of each m/s added there.

        The shapes are ``(m, burns, 7)`` and ``(m, burns, 7, 3)``.
        """
        dv_mps = self.path.schedule.dv_mps.T[:, None, None] + KICKS_MPS[:, :, None, None]
        changes = change(self._fire(self._before, later_rad, dv_mps), self.path.starts.pick(slice(1, None)))
        changes[:, 1:] = (changes[:, 1:] - changes[:, :1]) / STEP_MPS
        effects = np.linalg.solve(self.to_start[1:], changes.transpose(2, 3, 0, 1))
        return effects[..., 0], effects[..., 1:]


def whitening(gains: Array, places: Array | int) -> Array:
    """What turns a row of k residuals into about the m/s that remove them. The phase is the stiffest by far.

    ``gains`` is ``(..., n, k)``: what each m/s does that can be spent at so many ``places``. A trial that dives
    through the Earth has none there.
    """
    gains = np.where(np.isfinite(gains), gains, 0.0)
    padding = np.zeros((*gains.shape[:-2], gains.shape[-1], gains.shape[-1]))
    _, sizes, axes = np.linalg.svd(np.linalg.qr(np.concatenate([gains, padding], axis=-2), mode="r"))
    sizes = np.maximum(sizes, 1e-7 * sizes[..., :1] + 1e-30)
    return np.sqrt(places) * axes.swapaxes(-1, -2) / sizes[..., None, :]
