"""Closing the miss on the secular model: damped least-squares Newton steps that keep the limits."""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.secular.bounds import Bounds, margin_slopes
from rdvopt.planning.secular.linear import Linear
from rdvopt.planning.secular.many.newton import close_at_once
from rdvopt.planning.secular.model import PHASE_ROW, Path, SecularModel

_TURN_STEP_RAD = 1e-4
# A burn's effect is a sine of its place, so a step that moves one further than this is no longer linear.
_MOST_TURN_RAD = 0.6
_MOST_STEPS = 30
# Slopes cost several flights of the model. They are reused for as long as a step leaves this part of the error.
_GOOD_GAIN = 0.03
# A few steps in a row that each leave this part of the error will not close. Giving up saves the search's time.
_POOR_GAIN = 0.9
_MOST_POOR_STEPS = 3
# A burn of no size may still take this part of a change, or it could never grow.
_LEAST_SHARE = 0.01
# Levenberg's damping is this times the error over the cost, up to a limit. Less closes in fewer steps, and leaps
# where the burns lie badly.
_DAMPING, _MOST_DAMPING, _LEAST_DAMPING = 0.3, 0.1, 1e-7
_FRACTIONS = (1.0, 0.4, 0.1)


class _Slopes:
    """The deviation and the margins against the burns, in unknowns that cost alike.

    A change costs about its square over the burn's size, so large burns take most of it and small ones stay small.
    """

    def __init__(self, model: SecularModel, path: Path, paired: bool, settled: int) -> None:
        count, sizes_mps = len(path.t_s), path.schedule.sizes_mps
        linear = Linear(model, path)
        moves, kicks = linear.moved_burns(np.array([[0.0], [_TURN_STEP_RAD]]) + np.zeros(count))
        effects = np.concatenate([kicks[0], (moves[1] - moves[0])[..., None] / _TURN_STEP_RAD], axis=2)
        speed_mps = np.sqrt(model.body.mu_m3_s2 / model.aim.a_m)
        self._total_mps = max(path.cost_mps, speed_mps * abs(path.deviation[:PHASE_ROW]).max(), 1e-6)
        weights = np.sqrt(sizes_mps / self._total_mps + _LEAST_SHARE)
        self._basis = np.diag(
            np.column_stack([weights, weights, weights, 1.0 / (weights * self._total_mps)]).ravel()
        )
        if paired:
            angles = np.arange(3, 4 * count, 4).reshape(-1, 2)
            shared = np.minimum(*self._basis[angles, angles].T)
            self._basis[angles, angles] = 0.0
            self._basis[angles, angles[:, :1]] = shared[:, None]
        if settled:
            self._basis[[*range(4 * settled), 4 * settled + 3]] = 0.0
        rows = np.einsum("ds,jsx->djx", linear.to_deviation, effects).reshape(6, -1) @ self._basis
        # The phase answers a thousand times more strongly than the rest, and is weighed that much less.
        self.scale = 1.0 / np.maximum(np.linalg.norm(rows, axis=1), 1.0 / speed_mps)
        self._rows = rows * self.scale[:, None]
        self._margin_rows = margin_slopes(linear, effects) @ self._basis
        self._margin_scale = 1.0 / np.maximum(np.linalg.norm(self._margin_rows, axis=1), 1e-9)

    def error_mps(self, path: Path, margins: Array) -> float:
        broken = np.minimum(margins, 0.0) * self._margin_scale
        error_mps = np.hypot(np.linalg.norm(path.deviation * self.scale), np.linalg.norm(broken))
        return float(error_mps) if np.isfinite(error_mps) else np.inf

    def step(self, path: Path, margins: Array) -> Array:
        """The least change, as rows of three m/s and an angle. A limit that it would break is met exactly."""
        damping = (
            _DAMPING * min(self.error_mps(path, margins) / self._total_mps, _MOST_DAMPING) + _LEAST_DAMPING
        )
        held = np.zeros(len(margins), bool)
        for _ in range(len(margins) + 1):
            rows = np.concatenate([self._rows, (self._margin_rows * self._margin_scale[:, None])[held]])
            wanted = -np.concatenate([path.deviation * self.scale, (margins * self._margin_scale)[held]])
            left, values, right = np.linalg.svd(rows, full_matrices=False)
            unknowns = (wanted @ left * values / (values**2 + damping**2)) @ right
            after = np.where(held, 0.0, (margins + self._margin_rows @ unknowns) * self._margin_scale)
            if after.min() >= 0.0:
                break
            held[after.argmin()] = True
        step = (self._basis @ unknowns).reshape(-1, 4)
        return step * _MOST_TURN_RAD / max(abs(step[:, 3]).max(), _MOST_TURN_RAD)


def close(
    model: SecularModel,
    path: Path,
    bounds: Bounds,
    within_m: float,
    *,
    paired: bool = False,
    settled: int = 0,
    steps: int = _MOST_STEPS,
) -> tuple[Path, bool]:
    """Bring a path to the aim and inside the bounds. Returns the best path reached, and whether it is closed.

    ``paired`` keeps each two burns the same angle apart, so that only their line moves. The first ``settled``
    burns are left as they are, and so is the time of the next.
    """
    if not len(path.t_s) or not model.is_sound(path):
        return path, model.miss_m(path) < within_m
    if model.flies_at_once(len(path.t_s)):
        return close_at_once(model, path, bounds, within_m, settled, steps)
    windows_s = bounds.window_of(path.t_s)
    margins = bounds.margins(model, path, windows_s)
    slopes, slow = None, 0
    for _ in range(steps):
        if model.miss_m(path) < within_m and bounds.kept(margins, len(path.t_s)):
            return path, True
        fresh = slopes is None
        try:
            slopes = slopes or _Slopes(model, path, paired, settled)
            step = slopes.step(path, margins)
        except np.linalg.LinAlgError:
            break
        error_mps, schedule, gain = slopes.error_mps(path, margins), path.schedule, 1.0
        for fraction in _FRACTIONS if fresh else _FRACTIONS[:1]:
            trial = model.fly(
                schedule._replace(
                    phase_rad=schedule.phase_rad + fraction * step[:, 3],
                    dv_mps=schedule.dv_mps + fraction * step[:, :3],
                )
            )
            trial_margins = bounds.margins(model, trial, windows_s)
            if model.is_sound(trial) and (after_mps := slopes.error_mps(trial, trial_margins)) < error_mps:
                path, margins, gain = trial, trial_margins, after_mps / error_mps
                break
        slow = slow + 1 if gain > _POOR_GAIN else 0
        if (fresh and gain == 1.0) or slow > _MOST_POOR_STEPS:
            break
        if gain > _GOOD_GAIN:
            slopes = None
    return path, model.miss_m(path) < within_m and bounds.kept(margins, len(path.t_s))
