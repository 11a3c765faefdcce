"""The cheapest path with the same burns, by sequential quadratic programming on the secular model.

The cone program knows no curvature. Where that decides the answer, as on a path that rides the floor or keeps a
least size of burn, its steps zigzag, and this learns the curvature as it goes.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from rdvopt.orbits.arrays import Array
from rdvopt.planning.secular.bounds import Bounds, margin_slopes
from rdvopt.planning.secular.linear import Linear
from rdvopt.planning.secular.model import Path, SecularModel

# Each step costs a few flights of the model. Beyond these, it has been seen to gain under 0.05 %.
_MOST_STEPS = 40
# On the floor, whose lowest point leaps from place to place, the line search may stall at ten flights a step.
_MOST_FLIGHTS = 90
_LEAST_GAIN = 1e-5
_TURN_STEP_RAD = 1e-4
# A burn's size is rounded off by this part of the total, so that one can shrink to nothing.
_ROUNDING = 1e-4
# A burn under this part of the total moves as stiffly as one of that size, or it would leap.
_LEAST_SHARE = 0.03
# A burn's effect is a sine of its place. It is kept this near, in the valley where it started.
_MOST_TURN_RAD = 1.5


class _OutOfFlightsError(Exception):
    """Carries the unknowns of the last step."""


class _Unknowns:
    """Changes of each burn's vector and angle, scaled so that the cost curves alike in all."""

    def __init__(self, model: SecularModel, bounds: Bounds, start: Path) -> None:
        self._model, self._bounds, self._schedule = model, bounds, start.schedule
        self._unit_mps = max(start.cost_mps, bounds.min_burn_mps * len(start.t_s))
        roots = np.sqrt(start.schedule.sizes_mps / self._unit_mps + _LEAST_SHARE)
        self.scales = np.column_stack([*[self._unit_mps * roots] * 3, 1.0 / roots])
        self._windows_s = bounds.window_of(start.t_s)
        self._limited = np.isfinite(bounds.margins(model, start, self._windows_s))
        self._flown, self._slopes = lru_cache(1)(self._fly), lru_cache(1)(self._linearise)
        rows = self._slopes(np.zeros(self.scales.size).tobytes())[0]
        self._weights = 1.0 / np.maximum(np.linalg.norm(rows, axis=1), 1e-12)

    def _fly(self, packed: bytes) -> Path:
        step, schedule = np.frombuffer(packed).reshape(-1, 4) * self.scales, self._schedule
        return self._model.fly(
            schedule._replace(phase_rad=schedule.phase_rad + step[:, 3], dv_mps=schedule.dv_mps + step[:, :3])
        )

    def _linearise(self, packed: bytes) -> tuple[Array, Array]:
        linear = Linear(self._model, self._flown(packed))
        moves, kicks = linear.moved_burns(np.array([[0.0], [_TURN_STEP_RAD]]) + np.zeros(len(self.scales)))
        effects = np.concatenate([kicks[0], (moves[1] - moves[0])[..., None] / _TURN_STEP_RAD], axis=2)
        deviation = np.einsum("ds,jsx->djx", linear.to_deviation, effects).reshape(6, -1)
        return deviation * self.scales.ravel(), margin_slopes(linear, effects) * self.scales.ravel()

    def path(self, x: Array) -> Path:
        return self._flown(x.tobytes())

    def after_step(self, x: Array) -> None:
        if self._flown.cache_info().misses > _MOST_FLIGHTS:
            raise _OutOfFlightsError(x)

    def cost(self, x: Array) -> tuple[float, Array]:
        dv = (self._schedule.dv_mps + (x.reshape(-1, 4) * self.scales)[:, :3]) / self._unit_mps
        sizes = np.sqrt((dv * dv).sum(axis=1) + _ROUNDING**2)
        slopes = np.column_stack([dv / sizes[:, None], np.zeros(len(dv))]) * self.scales / self._unit_mps
        return float(sizes.sum()), slopes.ravel()

    def deviation(self, x: Array) -> Array:
        return self.path(x).deviation * self._weights

    def deviation_slopes(self, x: Array) -> Array:
        return self._slopes(x.tobytes())[0] * self._weights[:, None]

    def margins(self, x: Array) -> Array:
        return (
            self._bounds.margins(self._model, self.path(x), self._windows_s)[self._limited] / self._unit_mps
        )

    def margin_slopes(self, x: Array) -> Array:
        return self._slopes(x.tobytes())[1][self._limited] / self._unit_mps


def polished(model: SecularModel, bounds: Bounds, path: Path) -> Path:
    """``path`` need not be closed or keep the bounds. What is returned is nearly closed, if all went well."""
    if len(path.t_s) < 2 or not model.is_sound(path):
        return path
    try:
        unknowns = _Unknowns(model, bounds, path)
        reach = np.array([np.inf, np.inf, np.inf, _MOST_TURN_RAD]) / unknowns.scales
        x = minimize(
            unknowns.cost,
            np.zeros(reach.size),
            jac=True,
            method="SLSQP",
            bounds=np.outer(reach.ravel(), [-1.0, 1.0]),
            constraints=[
                {"type": "eq", "fun": unknowns.deviation, "jac": unknowns.deviation_slopes},
                {"type": "ineq", "fun": unknowns.margins, "jac": unknowns.margin_slopes},
            ],
            options={"maxiter": _MOST_STEPS, "ftol": _LEAST_GAIN},
            callback=unknowns.after_step,
        ).x
    except _OutOfFlightsError as stop:
        (x,) = stop.args
    except np.linalg.LinAlgError:
        return path
    return unknowns.path(x) if model.is_sound(unknowns.path(x)) else path
