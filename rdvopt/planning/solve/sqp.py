"""The cheapest path with the same few impulses, by sequential quadratic programming on the secular model.

The cone program knows no curvature. Where that decides the answer, as on a path that rides the floor or keeps a
least size of burn, its steps zigzag, and this learns the curvature as it goes.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.subproblem import PLACE, UNKNOWNS

# A burn's size is rounded off by this part of the total, so that one can shrink to nothing.
_ROUNDING = 1e-4


class _OutOfFlightsError(Exception):
    """Carries the unknowns of the last step."""


class _Scaled:
    """The burns' unknowns, scaled so that the cost curves alike in all, and rows that answer alike to them."""

    def __init__(self, model: SecularModel, constraints: Constraints, path: Path) -> None:
        self._start = start = AboutImpulses(model, constraints, path)
        self._unit_mps = max(start.sizes_mps.sum(), start.allowance.least_mps * len(start.burns))
        roots = np.sqrt(start.sizes_mps / self._unit_mps + 3.0 * tuning.LEAST_SHARE)[:, None]
        is_place = np.arange(UNKNOWNS) == PLACE
        self.scales = np.where(is_place, start.slopes.scales_mps / roots, self._unit_mps * roots)
        self.reach = np.where(is_place, tuning.VALLEY_RAD * roots, np.inf).ravel()
        self._is_limited, self._cuts = np.isfinite(start.margins), len(start.cut_margins_mps)
        self.flown = lru_cache(1)(self._fly)
        self._weights = [np.ones(1), np.ones(1)]
        goal, limits = self.rows(np.zeros(self.scales.size))
        self._weights = [1.0 / np.maximum(np.linalg.norm(rows, axis=1), 1e-12) for rows in (goal, limits)]
        self._weights[1][len(limits) - self._cuts :] = 1.0 / self._unit_mps

    def _fly(self, packed: bytes) -> AboutImpulses:
        start, change = self._start, np.frombuffer(packed).reshape(-1, UNKNOWNS) * self.scales
        return AboutImpulses(start.model, start.constraints, start.model.fly(start.stepped(change)))

    def after_step(self, x: Array) -> None:
        if self.flown.cache_info().misses > 3 * tuning.MOST_STEPS:
            raise _OutOfFlightsError(x)

    def cost(self, x: Array) -> tuple[float, Array]:
        dv = (self._start.own.dv_mps + (x.reshape(-1, UNKNOWNS) * self.scales)[:, 1:]) / self._unit_mps
        sizes = np.sqrt((dv * dv).sum(axis=1) + _ROUNDING**2)
        slopes = np.column_stack([np.zeros(len(dv)), dv / sizes[:, None]]) * self.scales / self._unit_mps
        return float(sizes.sum()), slopes.ravel()

    def values(self, x: Array) -> tuple[Array, Array]:
        """The residuals and the margins. Cuts that have gone out of reach are slack."""
        here = self.flown(x.tobytes())
        cuts_mps = np.append(here.cut_margins_mps, np.full(self._cuts, tuning.WATCHED_CUT_MPS))[: self._cuts]
        margins = np.append(here.margins[self._is_limited], cuts_mps)
        return here.residuals * self._weights[0], margins * self._weights[1]

    def rows(self, x: Array) -> tuple[Array, Array]:
        here = self.flown(x.tobytes())
        goal, cuts = here.jacobians
        cuts = np.pad(cuts, ((0, self._cuts), (0, 0)))[: self._cuts]
        scales = self.scales.copy()
        scales[:, PLACE] *= (here.slopes.scales_mps / self._start.slopes.scales_mps)[:, PLACE]
        limits = np.vstack([here.slopes.margins[self._is_limited], cuts])
        return goal * np.outer(self._weights[0], scales), limits * np.outer(self._weights[1], scales)


def refined(model: SecularModel, constraints: Constraints, path: Path) -> Path:
    """``path`` need not be closed or keep the limits. What is returned is nearly closed, if all went well."""
    if len(path.schedule.free_burns) < 2 or not model.is_sound(path):
        return path
    try:
        scaled = _Scaled(model, constraints, path)
        x = minimize(
            scaled.cost,
            np.zeros(scaled.reach.size),
            jac=True,
            method="SLSQP",
            bounds=np.outer(scaled.reach, [-1.0, 1.0]),
            constraints=[
                {"type": "eq", "fun": lambda x: scaled.values(x)[0], "jac": lambda x: scaled.rows(x)[0]},
                {"type": "ineq", "fun": lambda x: scaled.values(x)[1], "jac": lambda x: scaled.rows(x)[1]},
            ],
            options={"maxiter": 40, "ftol": 0.5 * tuning.LEAST_GAIN},
            callback=scaled.after_step,
        ).x
    except _OutOfFlightsError as stop:
        (x,) = stop.args
    except np.linalg.LinAlgError:
        return path
    found = scaled.flown(x.tobytes()).path
    return found if model.is_sound(found) else path
