"""Closing the miss on the secular model: damped least-squares Newton steps that keep the limits.

A change costs about its square over the burn's size, so large burns take most of it and small ones stay small. Two
burns cannot meet every miss, which is why the steps are damped and not exact.
"""

import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.step import quadratic_step
from rdvopt.planning.solve.subproblem import PLACE, UNKNOWNS, Subproblem


def linearised(model: SecularModel, constraints: Constraints, path: Path) -> AboutArcs | AboutImpulses:
    """Exactly, unless the burns are finite or many, or their windows are tied to the phase."""
    as_arcs = model.flies_at_once(len(path.t_s)) or constraints.moves_with_path
    return (AboutArcs if as_arcs else AboutImpulses)(model, constraints, path)


class _Newton:
    """The step from one path, in unknowns that cost alike, with each row weighed by how strongly it answers."""

    def __init__(self, here: Subproblem, paired: bool, settled: int) -> None:
        self._here, self._total_mps = here, (here.near or here).total_mps
        scales_mps = here.slopes.scales_mps
        weights = np.sqrt(scales_mps / self._total_mps)
        weights[:settled], weights[settled : settled + bool(settled), PLACE] = 0.0, 0.0
        self._basis = np.diag(weights.ravel()) if here.is_exact else sparse.diags_array(weights.ravel())
        if paired:
            moves = np.arange(PLACE, weights.size, UNKNOWNS).reshape(-1, 2)
            shared_rad = (weights / scales_mps).ravel()[moves].min(axis=1, keepdims=True)
            self._basis[moves, moves] = 0.0
            self._basis[moves, moves[:, :1]] = shared_rad * scales_mps.ravel()[moves]
        of_goal, self._of_cuts = (rows @ self._basis for rows in here.jacobians)
        self._of_margins = here.slopes.margins @ self._basis
        speed_mps = here.model.rate_rad_s * here.model.start.a_m
        self._goal_weights = 1.0 / np.maximum(np.linalg.norm(of_goal, axis=1), 1.0 / speed_mps)
        self._of_goal = of_goal * self._goal_weights[:, None]
        self._margin_weights = 1.0 / np.sqrt((self._of_margins * self._of_margins).sum(axis=1) + 1e-18)

    def error_mps(self, there: Subproblem) -> float:
        """Where the slopes do not know the clock, a step may well break a window that the next one mends."""
        broken = np.minimum(there.margins, 0.0) * self._margin_weights if there.is_exact else []
        unmet = there.residuals * self._goal_weights, broken, np.minimum(there.cut_margins_mps, 0.0)
        error_mps = float(np.linalg.norm(np.concatenate(unmet)))
        return error_mps if np.isfinite(error_mps) else np.inf

    def change(self) -> Array | None:
        here = self._here
        error_mps = self.error_mps(here)
        damping = tuning.DAMPING * min(error_mps / self._total_mps, tuning.MOST_DAMPING)
        damping += tuning.LEAST_DAMPING
        unknowns = self._by_active_set(damping) if here.is_exact else self._by_program(damping, error_mps)
        if unknowns is None:
            return None
        change = (self._basis @ unknowns).reshape(-1, UNKNOWNS)
        angles_rad = abs(change / here.slopes.scales_mps)[:, : 1 if here.is_exact else None]
        return change * tuning.NEWTON_TRUST_RAD / max(angles_rad.max(), tuning.NEWTON_TRUST_RAD)

    def _by_active_set(self, damping: float) -> Array | None:
        """For a few burns this is quicker than a program. Each margin that the step would break is met exactly."""
        here, cut_weights = self._here, 1.0 / np.sqrt((self._of_cuts**2).sum(axis=1) + 1e-4)
        weights = np.append(self._margin_weights, cut_weights)
        margins = np.append(here.margins, here.cut_margins_mps) * weights
        slopes = np.vstack([self._of_margins, self._of_cuts]) * weights[:, None]
        held = np.zeros(len(margins), bool)
        while np.isfinite(self._of_goal).all() and np.isfinite(slopes).all():
            wanted = -np.append(here.residuals * self._goal_weights, margins[held])
            left, values, right = np.linalg.svd(np.vstack([self._of_goal, slopes[held]]), full_matrices=False)
            unknowns = (wanted @ left * values / (values**2 + damping**2)) @ right
            after = np.where(held, 0.0, margins + slopes @ unknowns)
            if not after.min() < 0.0:
                return unknowns
            held[after.argmin()] = True
        return None

    def _by_program(self, damping: float, error_mps: float) -> Array | None:
        """It aims a little inside the limits, but leaves alone a burn that is inside by a part of that."""
        here, count = self._here, len(self._here.burns)
        slack = here.allowance.slack(here.edges_s, here.sizes_mps, tuning.SLACK_S, tuning.SLACK_PART)
        slack *= tuning.LEFT_BY_CLOSURE
        margins = np.maximum(here.margins - slack, np.where(here.margins > 0.25 * slack, 0.0, -np.inf))
        is_movable = self._margin_weights < 1e8
        scale_mps = max(error_mps, -(margins * self._margin_weights)[is_movable].min(initial=0.0), 1e-12)
        lacking_mps = -np.append(here.residuals * self._goal_weights, here.cut_margins_mps)
        soft = np.vstack([self._of_goal, self._of_cuts]), lacking_mps, len(self._of_goal)
        curvature, gradient = np.tile(np.eye(UNKNOWNS), (count, 1, 1)), np.zeros((count, UNKNOWNS))
        hard = self._of_margins, margins
        step = quadratic_step(curvature, gradient, soft, hard, max(damping, 1e-5), scale_mps)
        return step[0].ravel() if step else None


def close(
    model: SecularModel,
    path: Path,
    constraints: Constraints,
    within_m: float,
    *,
    paired: bool = False,
    settled: int = 0,
    steps: int = tuning.MOST_STEPS,
) -> tuple[Path, bool]:
    """Bring a path to the goal and inside the limits. Returns the best path reached, and whether it is closed.

    ``paired`` keeps each two impulses the same angle apart, so that only their line moves. The first ``settled``
    free burns are left as they are, and so is the time of the next.
    """
    if not len(path.schedule.free_burns) or not model.is_sound(path):
        return path, model.miss_m(path) < within_m
    here: Subproblem = linearised(model, constraints, path)
    poor = 0
    for step in range(steps + 1):
        if model.miss_m(here.path) < within_m and here.keeps_limits():
            return here.path, True
        if step == steps or poor > tuning.MOST_POOR_STEPS or not len(here.allowance.windows_s):
            break
        there, gain = _stepped(here, _Newton(here, paired, settled))
        if there is None and here.near is None:
            break
        path, poor = there.path if there and gain < 1.0 else path, poor + 1 if gain > tuning.POOR_GAIN else 0
        # Slopes cost several flights of the model, so they serve for as long as they do well.
        if there is None or gain > tuning.GOOD_GAIN:
            there = linearised(model, constraints, (there or here).path)
        here = there
    return path, False


def _stepped(here: Subproblem, newton: _Newton) -> tuple[Subproblem | None, float]:
    """The next path, and the part of the error that it leaves. Exact slopes that are fresh get a line search."""
    model, change = here.model, newton.change()
    if change is None:
        return None, 1.0
    for fraction in tuning.FRACTIONS[: None if here.is_exact and here.near is None else 1]:
        path = model.fly(here.stepped(fraction * change))
        if model.is_sound(path):
            there = type(here)(model, here.constraints, path, near=here.near or here)
            gain = newton.error_mps(there) / (newton.error_mps(here) + 1e-300)
            if gain < 1.0 or not here.is_exact:
                return there, gain
    return None, 1.0
