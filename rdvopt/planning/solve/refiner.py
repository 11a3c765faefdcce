"""The cheapest places, sizes and directions for a given number of arcs, on one linearisation.

It is sequential quadratic programming on an augmented Lagrangian, whose curvature is one small block for each burn.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.model.arcs import Arcs
from rdvopt.planning.solve.about_arcs import ACROSS, SIZE, AboutArcs, Demand, moved, scales_mps
from rdvopt.planning.solve.step import quadratic_step
from rdvopt.planning.solve.subproblem import PLACE, UNKNOWNS

# The shortfall's price, over the cost. A stiffer one meets the demand in fewer steps, and allows only short ones.
_STIFFNESS, _MOST_STIFFNESS = 40.0, 4e3
# Levenberg's damping, in units of the curvature of a burn's direction.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.03, 3e-4, 30.0
# The demand is met once under this part of the cost is left open.
_MET = 3e-4
# Multipliers are about 1 where the engine has time to spare. At this size the burns cannot meet the demand.
_HOPELESS = 100.0


class ArcSolution(NamedTuple):
    """``multipliers`` are those of the demand's rows, as far as they are known."""

    arcs: Arcs
    multipliers: Array
    cost_mps: float = np.inf
    meets_demand: bool = False

    def multipliers_of(self, demand: Demand) -> Array:
        return np.pad(self.multipliers, (0, len(demand.rows)))[: len(demand.rows)]


def _curvature(lin: AboutArcs, arcs: Arcs, costate: Array) -> Array:
    """The Lagrangian's second derivatives for each burn, with any negative part turned over."""
    first_rad, last_rad, width_rad = lin.ends(arcs)
    axes = np.concatenate([arcs.direction[..., None], arcs.across], axis=2)

    def primer(effects: Array) -> Array:
        """Along the burn, and across it."""
        return np.einsum("js,jsy->jy", costate, effects @ axes)

    size_mps, width = arcs.size_mps, width_rad[:, 0, 0]
    first, last, mean = map(primer, (lin.effect(first_rad), lin.effect(last_rad), lin.mean_effects(arcs)))
    rising, falling = primer(lin.effect(first_rad, 1))[:, 0], primer(lin.effect(last_rad, 1))[:, 0]
    blocks = np.zeros((len(size_mps), UNKNOWNS, UNKNOWNS))
    blocks[:, PLACE, PLACE] = size_mps * (rising - falling) / width
    blocks[:, SIZE, PLACE] = -0.5 * (rising + falling)
    blocks[:, SIZE, SIZE] = 0.5 * arcs.half_rad_per_mps * (rising - falling)
    blocks[:, ACROSS, PLACE] = ((first - last) * (size_mps / width)[:, None])[:, 1:]
    blocks[:, ACROSS, SIZE] = -0.5 * (first + last)[:, 1:] + mean[:, 1:]
    blocks[:, ACROSS, ACROSS] = (size_mps * mean[:, 0])[:, None, None] * np.eye(2)
    # So far the unknowns are radians, but for the size. They are weighed alike before the signs are judged.
    scales = scales_mps(arcs)
    to_radians = np.where(np.arange(UNKNOWNS) == SIZE, 1.0, 1.0 / scales) * np.sqrt(scales)
    values, vectors = np.linalg.eigh(blocks * to_radians[:, None] * to_radians[..., None])
    vectors = vectors / np.sqrt(scales)[..., None]
    return vectors * abs(values)[:, None] @ vectors.transpose(0, 2, 1)


def _step(
    lin: AboutArcs, arcs: Arcs, rows: Array, soft: tuple[Array, int], curvature: Array, stiffness: float
) -> tuple[Array, Array] | None:
    """``rows`` is ``(rows, burns, 7)``, and ``soft`` what they lack and how many are equalities."""
    slopes, total_mps = lin.slopes_at(arcs), float(arcs.size_mps.sum())
    edges_s = lin.timeline.time_at(arcs.edges_rad)
    margins = lin.allowance.margins(edges_s, arcs.size_mps)
    margins -= lin.allowance.slack(edges_s, arcs.size_mps, tuning.SLACK_S, tuning.SLACK_PART)
    gradient = total_mps * np.tile(np.eye(UNKNOWNS)[SIZE], (len(edges_s), 1))
    rows = np.einsum("cjs,jsx->cjx", rows, slopes.effects).reshape(len(rows), -1)
    hard, softness = (slopes.margins, margins), (stiffness * total_mps) ** -0.5
    step = quadratic_step(total_mps * curvature, gradient, (rows, *soft), hard, softness, 0.01 * total_mps)
    return step and (step[0], step[1] / total_mps)


def _on_demand(
    lin: AboutArcs, start: ArcSolution, demand: Demand, steps: int, give_up_mps: float
) -> ArcSolution:
    arcs, multipliers, total_mps = start.arcs, start.multipliers_of(demand), float(start.arcs.size_mps.sum())
    rows = demand.shares(lin.timeline.time_at(arcs.edges_rad))[..., None] * demand.rows[:, None]
    stiffness, damping = _STIFFNESS / total_mps, _FIRST_DAMPING
    least_mps = 0.5 * tuning.LEAST_GAIN * total_mps

    def lacking_of(arcs: Arcs) -> Array:
        return demand.wanted_mps - np.einsum("cjs,js->c", rows, lin.firings(arcs).effects)

    def merit_mps(arcs: Arcs, lacking_mps: Array) -> float:
        unmet_mps = demand.unmet_mps(lacking_mps + multipliers / stiffness)
        return float(arcs.size_mps.sum()) + 0.5 * stiffness * unmet_mps**2

    lacking_mps, is_inside = lacking_of(arcs), False
    for _ in range(steps):
        curvature = _curvature(lin, arcs, np.tensordot(multipliers, rows, 1))
        curvature += damping * np.eye(UNKNOWNS) / scales_mps(arcs)[:, None]
        soft = lacking_mps + multipliers / stiffness, demand.equalities
        step = _step(lin, arcs, rows, soft, curvature, stiffness)
        if step is None:
            break
        trial_mps = lacking_of(trial := moved(arcs, step[0]))
        gain_mps = merit_mps(arcs, lacking_mps) - merit_mps(trial, trial_mps)
        # The first step also brings the burns inside their limits, which may well cost something.
        is_first = not is_inside and (abs(step[0] / scales_mps(arcs)).max() < 1.0 or damping >= 1.0)
        if gain_mps < -0.1 * least_mps and not is_first:
            if (damping := 6.0 * damping) > _MOST_DAMPING:
                break
            continue
        before_mps, open_mps = demand.unmet_mps(lacking_mps), demand.unmet_mps(trial_mps)
        arcs, lacking_mps, multipliers = trial, trial_mps, step[1]
        damping = max(0.4 * damping, _LEAST_DAMPING)
        if not is_inside:
            is_inside = True
            continue
        if open_mps > max(0.5 * before_mps, _MET * total_mps) and gain_mps < 100.0 * least_mps:
            stiffness = min(3.0 * stiffness, _MOST_STIFFNESS / total_mps)
        is_too_dear = arcs.size_mps.sum() + multipliers @ lacking_mps - 5.0 * gain_mps > give_up_mps
        is_done = open_mps < _MET * total_mps and gain_mps < least_mps
        if is_done or is_too_dear or np.linalg.norm(multipliers) > _HOPELESS:
            break
    meets = is_inside and demand.unmet_mps(lacking_mps) < 3.0 * _MET * total_mps
    return ArcSolution(arcs, multipliers, float(arcs.size_mps.sum() + multipliers @ lacking_mps), meets)


def refine(
    lin: AboutArcs,
    found: ArcSolution,
    turns: int = 0,
    steps: int = tuning.MOST_STEPS,
    give_up_mps: float = np.inf,
) -> ArcSolution:
    """It stops early once the cost is plainly not going to come under ``give_up_mps``."""
    for _ in range(tuning.CUT_ROUNDS):
        found = _on_demand(lin, found, lin.demand(turns), steps, give_up_mps)
        if found.cost_mps > give_up_mps or not lin.check(lin.firings(found.arcs)):
            break
    return found
