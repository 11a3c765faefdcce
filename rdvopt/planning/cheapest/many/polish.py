"""The cheapest places, sizes and directions for a given number of burns, on one linearisation.

It is sequential quadratic programming on an augmented Lagrangian, whose curvature is one small block for each burn.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.secular.many.arcs import Arcs
from rdvopt.planning.secular.many.response import AIM_ROWS, Demand, Response
from rdvopt.planning.secular.many.step import ACROSS, PLACE, SIZE, UNKNOWNS, levers_mps, moved, solve_step

# The shortfall's price, over the cost. A stiffer one meets the demand in fewer steps, and allows only short ones.
_STIFFNESS, _MOST_STIFFNESS = 40.0, 4e3
# Levenberg's damping, in units of the curvature of a burn's direction.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.03, 3e-4, 30.0
# It stops at a step that gains less than the first part of the cost, with less than the second left open.
_LEAST_GAIN, _MET = 1e-5, 3e-4
# Multipliers are about 1 where the engine has time to spare. At this size the burns cannot meet the demand.
_HOPELESS = 100.0
_FLOOR_ROUNDS = 4


class Polished(NamedTuple):
    """``prices`` are those of the aim's rows, and then of the floor at the points ``checks``."""

    arcs: Arcs
    prices: Array
    checks: Array
    cost_mps: float = np.inf
    meets_demand: bool = False


def costates(demand: Demand, prices: Array, arcs: Arcs) -> Array:
    """What each burn's effect is worth, as ``(burns, 7)``."""
    return (prices[:, None] * demand.shares(arcs.edges_rad)).T @ demand.rows


def _curvature(response: Response, arcs: Arcs, costate: Array) -> Array:
    """The Lagrangian's second derivatives for each burn, with any negative part turned over."""
    first_rad, last_rad, width_rad = response.spans(arcs)
    axes = np.concatenate([arcs.direction[..., None], arcs.across], axis=2)

    def primer(effects: Array) -> Array:
        """Along the burn, and across it."""
        return np.einsum("js,jsy->jy", costate, effects @ axes)

    effect, size_mps, width = response.slopes.effect, arcs.size_mps, width_rad[:, 0, 0]
    first, last, mean = (
        primer(effect(first_rad)),
        primer(effect(last_rad)),
        primer(response.mean_effects(arcs)),
    )
    rising, falling = primer(effect(first_rad, 1))[:, 0], primer(effect(last_rad, 1))[:, 0]
    blocks = np.zeros((len(size_mps), UNKNOWNS, UNKNOWNS))
    blocks[:, PLACE, PLACE] = size_mps * (rising - falling) / width
    blocks[:, SIZE, PLACE] = -0.5 * (rising + falling)
    blocks[:, SIZE, SIZE] = 0.5 * arcs.half_rad_per_mps * (rising - falling)
    blocks[:, ACROSS, PLACE] = ((first - last) * (size_mps / width)[:, None])[:, 1:]
    blocks[:, ACROSS, SIZE] = -0.5 * (first + last)[:, 1:] + mean[:, 1:]
    blocks[:, ACROSS, ACROSS] = (size_mps * mean[:, 0])[:, None, None] * np.eye(2)
    # So far the unknowns are radians, but for the size. They are weighed alike before the signs are judged.
    levers = levers_mps(arcs)
    to_radians = np.where(np.arange(UNKNOWNS) == SIZE, 1.0, 1.0 / levers) * np.sqrt(levers)
    values, vectors = np.linalg.eigh(blocks * to_radians[:, None] * to_radians[..., None])
    vectors = vectors / np.sqrt(levers)[..., None]
    return vectors * abs(values)[:, None] @ vectors.transpose(0, 2, 1)


def _open_mps(lacking_mps: Array) -> Array:
    return np.append(lacking_mps[:AIM_ROWS], np.maximum(lacking_mps[AIM_ROWS:], 0.0))


def _descend(response: Response, start: Polished, turns: int, steps: int, give_up_mps: float) -> Polished:
    demand, arcs, prices = response.demand(start.checks, turns), start.arcs, start.prices
    total_mps, shares = float(arcs.size_mps.sum()), demand.shares(arcs.edges_rad)
    stiffness, damping = _STIFFNESS / total_mps, _FIRST_DAMPING

    def lacking_of(arcs: Arcs) -> Array:
        return demand.wanted_mps - (demand.rows * (shares @ response.effects(arcs))).sum(axis=1)

    def merit_mps(arcs: Arcs, lacking_mps: Array) -> float:
        return float(
            arcs.size_mps.sum() + 0.5 * stiffness * (_open_mps(lacking_mps + prices / stiffness) ** 2).sum()
        )

    lacking_mps, keeps_limits = lacking_of(arcs), False
    for _ in range(steps):
        curvature = _curvature(response, arcs, costates(demand, prices, arcs))
        curvature += damping * np.eye(UNKNOWNS) / levers_mps(arcs)[:, None]
        step = solve_step(response, arcs, demand, lacking_mps + prices / stiffness, curvature, stiffness)
        if step is None:
            break
        trial = moved(arcs, step.change)
        trial_mps = lacking_of(trial)
        gain_mps = merit_mps(arcs, lacking_mps) - merit_mps(trial, trial_mps)
        # The first step also brings the burns inside their limits, which may well cost something.
        is_first = not keeps_limits and (abs(step.change / levers_mps(arcs)).max() < 1.0 or damping >= 1.0)
        if gain_mps < -0.1 * _LEAST_GAIN * total_mps and not is_first:
            if (damping := 6.0 * damping) > _MOST_DAMPING:
                break
            continue
        before_mps, open_mps = (np.linalg.norm(_open_mps(each)) for each in (lacking_mps, trial_mps))
        arcs, lacking_mps, prices, was_inside, keeps_limits = (
            trial,
            trial_mps,
            step.prices,
            keeps_limits,
            True,
        )
        damping = max(0.4 * damping, _LEAST_DAMPING)
        if (
            open_mps > max(0.5 * before_mps, _MET * total_mps)
            and was_inside
            and gain_mps < 100.0 * _LEAST_GAIN * total_mps
        ):
            stiffness = min(3.0 * stiffness, _MOST_STIFFNESS / total_mps)
        if not was_inside:
            continue
        cost_mps = arcs.size_mps.sum() + prices @ lacking_mps
        if open_mps < _MET * total_mps and gain_mps < _LEAST_GAIN * total_mps:
            break
        if cost_mps - 5.0 * gain_mps > give_up_mps or np.linalg.norm(prices) > _HOPELESS:
            break
    meets = keeps_limits and np.linalg.norm(_open_mps(lacking_mps)) < 3.0 * _MET * total_mps
    return Polished(
        arcs, prices, start.checks, float(arcs.size_mps.sum() + prices @ lacking_mps), bool(meets)
    )


def polish(
    response: Response, start: Polished, turns: int = 0, steps: int = 30, give_up_mps: float = np.inf
) -> Polished:
    """It stops early once the cost is plainly not going to come under ``give_up_mps``."""
    for _ in range(_FLOOR_ROUNDS):
        found = _descend(response, start, turns, steps, give_up_mps)
        too_low = np.setdiff1d(
            response.too_low(found.arcs.edges_rad, response.effects(found.arcs)), found.checks
        )
        if not len(too_low) or found.cost_mps > give_up_mps:
            break
        start = Polished(
            found.arcs, np.pad(found.prices, (0, len(too_low))), np.append(found.checks, too_low)
        )
    return found
