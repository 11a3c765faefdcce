"""The cheapest lift-off of an opportunity and the edges of its window, from costs on the secular model.

A plane that is missed by a time t adds k t across the other burns. So the square of the cost is about a parabola in t,
and what the plane adds, the root of the rise in that square, is about a straight line on either side.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning import tuning
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.search.trade import Trade
from rdvopt.studies.windows.opportunities import Opportunity

# A parabola's points lie where the plane adds this part of the cost, across it. That is half a minute on the way to
# the ISS: well clear of the search's noise, and of the next valley, three minutes on.
_STENCIL, _NEAR = 0.12, 0.2
# An edge aims at the first part of the allowance, and may stop at the second. A flown plan may differ by the rest.
_AIM, _ENOUGH = 0.95, 0.9
# A first guess within this factor of the bare climb loses the rest to drag and shape, and more turns would only add.
_NEARLY_LEAST = 1.02
_LEAST_S, _MOST_STEPS, _MOST_VALLEYS = 1.0, 16, 4


class Liftoffs(NamedTuple):
    """In seconds after the opportunity's own. There are no edges where the model has no plan."""

    best_s: float
    edges_s: tuple[float, float] | None


class _Costs:
    """By the time of lift-off. Each search starts from the nearest in hand."""

    def __init__(self, opportunity: Opportunity) -> None:
        self._opportunity, self._trades, self.known_mps = (
            opportunity,
            dict[float, Trade](),
            dict[float, float](),
        )
        chaser, aim = opportunity.orbits(0.0)
        speed_mps = math.sqrt(opportunity.problem.forces.body.mu_m3_s2 / chaser.a_m)
        lever = math.sqrt(abs(math.sin(chaser.inc_rad) * math.sin(aim.inc_rad))) + 1e-9
        self.farthest_s = 0.5 * opportunity.period_s
        #: The k of the plane, where it is turned at the insertion's height.
        self.slope_mps2 = speed_mps * lever * TURN_RAD / opportunity.period_s

    def __call__(self, later_s: float) -> float:
        if later_s not in self.known_mps:
            scene = Scene(self._opportunity.at(later_s))
            near_s = min(self._trades, key=lambda other_s: abs(other_s - later_s), default=None)
            self._trades[later_s] = Trade(scene) if near_s is None else self._trades[near_s].moved_to(scene)
            self.known_mps[later_s] = self._trades[later_s].cost_mps(scene.problem.duration_s)
        return self.known_mps[later_s]

    def cheaper_s(self, than_s: float) -> float:
        """Valleys that cost alike are told apart by nothing that a launch would mind, so the first is kept."""
        cheapest_s = min(self.known_mps, key=self.known_mps.__getitem__)
        is_cheaper = tuning.DEARER * self(cheapest_s) + tuning.SAME_COST_MPS < self(than_s)
        return cheapest_s if is_cheaper else than_s


def _bottom_s(cost: _Costs, at_s: float) -> float:
    """The parabola's lowest point. So near to the middle, it is not priced again."""
    step_s = float(np.clip(_STENCIL * cost(at_s) / cost.slope_mps2, _LEAST_S, 0.1 * cost.farthest_s))
    for _ in range(_MOST_STEPS):
        stencil_s = at_s - step_s, at_s, at_s + step_s
        before, here, after = (cost(t_s) ** 2 for t_s in stencil_s)
        least_s, bend = min(stencil_s, key=cost), before - 2.0 * here + after
        part = 0.5 * (before - after) / bend if 0.0 < bend < math.inf else math.inf
        if abs(part) < _NEAR and here > bend:
            lowest_s = at_s + part * step_s
            cost.known_mps.setdefault(lowest_s, math.sqrt(here - 0.5 * bend * part**2))
            return lowest_s
        if abs(part) < 1.0:
            return min(at_s + part * step_s, least_s, key=cost)
        if cost(least_s) >= (1.0 - 0.1 * tuning.SAME_COST) * cost(at_s) or abs(least_s) > cost.farthest_s:
            break
        at_s, step_s = least_s, step_s if abs(part) < 3.0 else 2.0 * step_s
    return at_s


def _edge_s(cost: _Costs, best_s: float, way: int, allowance_mps: float) -> float:
    """Outward by secants, in steps that at most treble, since the window ends at the first rise that is too high."""

    def across_mps(cost_mps: float) -> float:
        return math.sqrt(max(cost_mps**2 - cost(best_s) ** 2, 0.0))

    wanted_mps, most_mps = across_mps(cost(best_s) + _AIM * allowance_mps), cost(best_s) + allowance_mps
    for _ in range(_MOST_STEPS):
        points = sorted((way * (t_s - best_s), mps) for t_s, mps in cost.known_mps.items())
        outside = next(
            (point for point in points if point[0] > 0.0 and point[1] > most_mps), (math.inf, math.inf)
        )
        *nearer, (inside_s, inside_mps) = (point for point in points if 0.0 <= point[0] < outside[0])
        is_enough = inside_mps >= cost(best_s) + _ENOUGH * allowance_mps
        if is_enough or outside[0] - inside_s < _LEAST_S or inside_s > cost.farthest_s - _LEAST_S:
            break
        farthest_s = min(max(3.0 * inside_s, wanted_mps / cost.slope_mps2), cost.farthest_s)
        other_s, other_mps = outside if outside[0] < farthest_s or not nearer else nearer[-1]
        slope_mps2 = (across_mps(other_mps) - across_mps(inside_mps)) / (other_s - inside_s)
        room_s = min(farthest_s, inside_s + 0.97 * (outside[0] - inside_s)) - inside_s
        step_s = (wanted_mps - across_mps(inside_mps)) / slope_mps2 if slope_mps2 > 0.0 else room_s
        step_s = step_s or 0.5 * room_s
        cost(
            best_s
            + way * (inside_s + min(max(step_s, 0.1 * room_s if other_s > inside_s else _LEAST_S), room_s))
        )
    return best_s + way * inside_s


def find_liftoffs(opportunity: Opportunity, guesses_s: Sequence[float], allowance_mps: float) -> Liftoffs:
    """What a worker does. If a lift-off on the way to an edge proves cheaper, the search starts again there."""
    cost, most_mps = _Costs(opportunity), opportunity.problem.limits.max_total_mps
    # Wild trials overflow anywhere in the model, and are then refused as unsound.
    with np.errstate(all="ignore"):
        is_cheap = cost(guesses_s[0]) < _NEARLY_LEAST * opportunity.climb_mps
        if not is_cheap and min(map(cost, guesses_s)) == math.inf:
            return Liftoffs(guesses_s[0], None)
        start_s = cost.cheaper_s(guesses_s[0])
        for _ in range(_MOST_VALLEYS):
            best_s = _bottom_s(cost, start_s)
            room_mps = (
                allowance_mps if most_mps is None else min(allowance_mps, max(most_mps - cost(best_s), 0.0))
            )
            edges_s = _edge_s(cost, best_s, -1, room_mps), _edge_s(cost, best_s, 1, room_mps)
            if (start_s := cost.cheaper_s(best_s)) == best_s:
                break
    return Liftoffs(best_s, edges_s)
