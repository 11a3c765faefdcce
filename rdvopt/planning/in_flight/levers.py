"""What changing and moving each of a path's burns does, and the windows in which a correction may work."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.effects import Effects
from rdvopt.planning.secular.linear import FIRING_ROW, SIZE, Linear
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, SecularModel

#: A burn moves by no more than this in one correction. Further, and its effect is no longer nearly linear.
MOST_TURN_RAD = 0.3
# The effect of a burn is fitted over these moves.
_FIT_RAD = MOST_TURN_RAD * np.array([-1.0, 0.0, 0.5, 1.0])


def correction_bounds(limits: Limits, model: SecularModel) -> Bounds:
    """The reserve is open, as a window of its own, so that closing carries no burn into it."""
    bounds = Bounds.of(replace(limits, reserve_s=0.0), model)
    edge_s = model.duration_s - limits.reserve_s
    before = np.minimum(bounds.windows_s, edge_s - TIME_MARGIN_S)
    inside = np.maximum(bounds.windows_s, edge_s + TIME_MARGIN_S)
    windows_s = np.concatenate([before, inside])
    return replace(bounds, windows_s=windows_s[windows_s[:, 0] < windows_s[:, 1]])


def terms(turn_rad: Array) -> Array:
    """A burn's effect is a wave in its place, and a drift that grows with the time left."""
    return np.array([np.ones_like(turn_rad), turn_rad, np.sin(turn_rad) - turn_rad, 1.0 - np.cos(turn_rad)])


class Levers:
    """Effects are in the sense of ``Linear``. The windows of ``bounds`` leave out any shadow that is forbidden."""

    def __init__(self, model: SecularModel, bounds: Bounds, path: Path) -> None:
        if bounds.sunlit_burns:
            bounds = replace(bounds, windows_s=Track(model, bounds, path).windows_s)
        self.model, self.bounds, self.path = model, bounds, path
        self.motion_rad_s = float(np.sqrt(model.body.mu_m3_s2 / model.aim.a_m**3))
        self.half_s = 0.5 * model.durations_s(path.schedule)
        self.pinned = self.is_pinned(path.t_s, self.half_s)
        self.linear = Linear(model, path, self.pinned)
        self.effects = Effects(self.linear, bounds.windows_s)
        #: By each of the ``terms``, by 1 and the change of the vector, and by burn.
        self.series = self._fitted_series()

    def is_pinned(self, t_s: Array, half_s: Array | float = 0.0) -> Array:
        """Which burns are so near the edge of a window that they keep their time, not their place in the orbit."""
        if not len(self.bounds.windows_s):
            return np.ones(len(t_s), bool)
        windows_s = self.bounds.window_of(t_s)
        room_s = np.minimum(t_s - windows_s[:, 0], windows_s[:, 1] - t_s) - half_s
        return room_s * self.motion_rad_s < MOST_TURN_RAD

    def _fitted_series(self) -> Array:
        moves, kicks = self.linear.moved_burns(_FIT_RAD[:, None] + np.zeros(len(self.path.t_s)))
        fitted = np.concatenate([(moves - moves[1])[..., None], kicks], axis=3)
        constant, slope, sine, cosine = np.einsum("tm,mbsx->txbs", np.linalg.inv(terms(_FIT_RAD).T), fitted)
        # Over an arc of half-angle h the wave averages to sin h / h of itself.
        kept = np.sinc(self.half_s * self.motion_rad_s / np.pi)[:, None]
        constant[1:] += (1.0 - kept) * cosine[1:]
        return np.array([constant, slope - (1.0 - kept) * sine, kept * sine, kept * cosine])

    def effect(self, burn: int, change_mps: Array, turn_rad: Array) -> Array:
        """``(n, 7)``, for changes of shape ``(n, 3)`` and moves of shape ``(n,)``."""
        factors = terms(turn_rad)[:, None] * np.concatenate([np.ones((1, len(turn_rad))), change_mps.T])
        return factors.reshape(16, -1).T @ self.series[:, :, burn].reshape(16, SIZE)

    def lead_rad(self, burn: int, effect: Array) -> Array:
        """How much further round the orbit an effect puts the craft at a burn's time."""
        return effect @ self.linear.to_end[burn, FIRING_ROW]
