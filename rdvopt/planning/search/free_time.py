"""A duration that is free: scan the range on the secular model, choose, and plan that flight as any other.

Each plan shows by how much the model errs there. The curve is corrected by that, and the choice made again.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.planning import tuning
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import over_total
from rdvopt.planning.plan import Plan, Progress
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.curves import crossing_s, valleys
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.search.thrust_estimate import is_averaged
from rdvopt.planning.search.trade import Trade

# Where the model is dearer than a flight by more than this allows, it had a poor start, which says nothing of others.
_LEAST_PART = 0.95


class _Curve:
    """The cost at each duration that was tried, infinite where there is no plan. Inner durations are whole seconds."""

    def __init__(self, problem: Problem, lasting: Callable[[float], Problem], progress: Progress) -> None:
        assert problem.shortest_s is not None
        self.first_s, self.last_s = problem.shortest_s, problem.duration_s
        self._lasting, self._progress = lasting, progress
        self._trade, self.plans = (
            Trade(Scene(replace(problem, shortest_s=None), progress)),
            dict[float, Plan](),
        )
        part_s = tuning.WITHIN_RANGE * (self.last_s - self.first_s)
        # A short spiral gains more than its accuracy in a revolution.
        if problem.settings.minimize == "time" and problem.engine and is_averaged(problem):
            part_s = min(part_s, tuning.STEERING_LOSS * (self.first_s * self.last_s) ** 0.5)
        self.within_s = max(min(tuning.WITHIN_REVS * self._trade.period_s, part_s), 2.0)
        # The cost changes fastest on short flights, so the points lie closer there.
        self._grid_s = np.linspace(self.last_s**0.5, self.first_s**0.5, tuning.TRADE_POINTS)[1:-1] ** 2
        self._dip_s: float | None = None
        period_s, last_mps = self.period_s, self.cost_mps(self.last_s)
        third_mps, whole_mps = (self._trade.waiting_mps(self.last_s, part * period_s) for part in (1 / 3, 1))
        if third_mps**2 - (whole_mps / 3.0) ** 2 > (tuning.DEARER_RIPPLE * last_mps) ** 2:
            self._keep_to_dips()
        for duration_s in (self.first_s, *self._grid_s[1::2]):
            self.cost_mps(duration_s)
        least_mps = self.cost_mps(self.cheapest_s)
        waiting_mps = third_mps + whole_mps * (self.last_s - self.first_s) / period_s
        #: Where waiting on the goal is free, the longest flight is the cheapest. Elsewhere there may be valleys.
        self._has_valleys = least_mps == inf or waiting_mps > tuning.SAME_COST * least_mps
        if self._has_valleys:
            self.fill()

    def _keep_to_dips(self) -> None:
        """An aim that turns with the target, such as a point below it, gives the cost a dip in each revolution.

        Three points give the phase of that sine. From then on only the dips are tried, if the range has several.
        """
        period_s, thirds = self._trade.aim_period_s, np.arange(3) / 3.0
        if self.last_s - self.first_s > tuning.SHORT_REVS * period_s:
            costs_mps = [self.cost_mps(self.last_s - part * period_s) for part in thirds]
            if max(costs_mps) < inf:
                turns = np.angle(-np.exp(2j * np.pi * thirds) @ costs_mps) / (2.0 * np.pi) % 1.0
                self._dip_s, self.within_s = self.last_s - turns * period_s, 1.01 * period_s
                self.cost_mps(self._dip_s)

    @property
    def period_s(self) -> float:
        return self._trade.period_s

    def fill(self) -> None:
        """To enough points for a figure, each the farthest from those in hand."""
        for _ in range(tuning.TRADE_POINTS - len(self.costs_mps)):
            apart = abs(np.subtract.outer(self._grid_s**0.5, np.sqrt(list(self.costs_mps)))).min(axis=1)
            self.cost_mps(self._grid_s[apart.argmax()])

    def cost_mps(self, duration_s: float) -> float:
        duration_s = self.priced_s(duration_s)
        return self.costs_mps[duration_s]

    def priced_s(self, duration_s: float) -> float:
        """The nearest duration that may be tried, once it has been."""
        tried = len(self._trade.costs_mps)
        self._progress("Scanning the durations", tried / (tried + 4.0))
        if self.first_s < duration_s < self.last_s:
            if self._dip_s is not None and duration_s not in self._trade.costs_mps:
                period_s = self._trade.aim_period_s
                duration_s = self._dip_s + period_s * round((duration_s - self._dip_s) / period_s)
            duration_s = round(duration_s)
        duration_s = float(np.clip(duration_s, self.first_s, self.last_s))
        self._trade.cost_mps(duration_s)
        return duration_s

    @property
    def flown_mps(self) -> dict[float, float]:
        return {t_s: plan.total_dv_mps if plan.converged else inf for t_s, plan in sorted(self.plans.items())}

    @property
    def costs_mps(self) -> dict[float, float]:
        """In the order of their durations."""
        modelled, flown = dict(sorted(self._trade.costs_mps.items())), self.flown_mps
        errors = [(t_s, mps - modelled[t_s]) for t_s, mps in flown.items() if mps + modelled[t_s] < inf]
        errors_mps = np.interp(list(modelled), *np.transpose(errors or [(0.0, 0.0)]))
        model_mps = np.array(list(modelled.values()))
        corrected_mps = np.maximum(model_mps + errors_mps, _LEAST_PART * model_mps)
        return dict(zip(modelled, corrected_mps.tolist(), strict=True)) | flown

    @property
    def cheapest_s(self) -> float:
        """Of equals the longest, which is the likeliest to have a plan that the model missed."""
        costs_mps = self.costs_mps
        return min(reversed(costs_mps), key=costs_mps.__getitem__)

    def fly(self, duration_s: float) -> float:
        """The cost of the ordinary plan. One that is over the total is kept, for what it tells."""
        if duration_s not in self.plans:
            problem = self._lasting(duration_s)
            problem = replace(problem, limits=replace(problem.limits, max_total_mps=None))
            try:
                self.plans[duration_s] = optimize(problem, self._progress)
            except NoPlanError as error:
                self.plans[duration_s] = Plan((), converged=False, reason=str(error))
        return self.flown_mps[duration_s]

    def doubts(self, chosen_s: float) -> list[str]:
        """Where the model and the flights disagree on whether there is a plan, the curve is a poor guide."""
        is_sure = all(
            (mps < inf) == (self._trade.cost_mps(t_s) < inf)
            for t_s, mps in self.flown_mps.items()
            if abs(t_s - chosen_s) > self.period_s or t_s == chosen_s
        )
        doubt = (
            "The quick model and the full search disagree on which durations have a plan, so `trade` is rough"
        )
        return [] if is_sure else [f"{doubt}, and another duration may be better."]

    def follow_valleys(self) -> None:
        for _ in range(tuning.VALLEY_STEPS * self._has_valleys):
            costs_mps = self.costs_mps
            promised_mps, duration_s = min(valleys(costs_mps), default=(inf, 0.0))
            enough_mps = (1.0 - 0.5 * tuning.SAME_COST) * min(costs_mps.values()) - tuning.SAME_COST_MPS
            if promised_mps >= enough_mps or self.priced_s(duration_s) in costs_mps:
                break

    def soonest_s(self, most_mps: float, from_s: float, alike: float = 0.0) -> float | None:
        """The shortest flight from ``from_s`` on that costs no more, or one within the part ``alike`` of the most."""
        gaps_s = [inf] * 3
        while True:
            costs_mps = self.costs_mps
            known_s = [t_s for t_s in costs_mps if t_s >= from_s]
            good_s = next((t_s for t_s in known_s if inf > costs_mps[t_s] <= most_mps), None)
            if good_s is None or good_s == known_s[0]:
                return good_s
            gaps_s.append(good_s - (bad_s := known_s[known_s.index(good_s) - 1]))
            if gaps_s[-1] <= self.within_s or costs_mps[good_s] > (1.0 - alike) * most_mps:
                return good_s
            duration_s = crossing_s(costs_mps, most_mps, bad_s)
            if not bad_s < duration_s < good_s or gaps_s[-1] > 0.5 * gaps_s[-4]:
                duration_s = 0.5 * (bad_s + good_s)
            # The ends are kept clear of, so that one more point on the other side may close the gap.
            clear_s = 0.5 * min(gaps_s[-1], 1.9 * self.within_s)
            duration_s = float(np.clip(duration_s + 0.3 * self.within_s, bad_s + clear_s, good_s - clear_s))
            if self.priced_s(duration_s) in costs_mps:
                return good_s


def _soonest_s(curve: _Curve, most_mps: float) -> float | None:
    """The model knows no limit about the target. Where it promises plans that fail, flights alone find the first."""
    if curve.cost_mps(curve.cheapest_s) > most_mps:
        curve.follow_valleys()
    bad_s, good_s, failures = -inf, inf, 0
    for _ in range(tuning.MOST_DURATIONS):
        if failures and good_s < inf:
            duration_s = curve.priced_s(0.5 * (bad_s + good_s))
        else:
            step_s = max(
                0.51 * curve.within_s,
                tuning.AFTER_FAILURES[min(failures, 4)] * (curve.last_s - curve.first_s),
            )
            from_s = curve.priced_s(bad_s + step_s)
            duration_s = curve.soonest_s(most_mps, from_s) or curve.cheapest_s
        if not bad_s < duration_s < good_s - (0.5 if failures else 0.25) * curve.within_s:
            break
        if inf > (cost_mps := curve.fly(duration_s)) <= most_mps:
            good_s = duration_s
        else:
            bad_s, failures = duration_s, failures + (cost_mps == inf)
    return good_s if good_s < inf else None


def _earliest_cheap_s(curve: _Curve, most_mps: float) -> float | None:
    """None if its plan is much dearer than the cheapest, which is flown too unless the model was right."""
    curve.follow_valleys()
    least_mps = curve.cost_mps(cheapest_s := curve.cheapest_s)
    enough_mps = (1.0 + tuning.SAME_COST) * least_mps + tuning.SAME_COST_MPS
    duration_s = curve.soonest_s(enough_mps, curve.first_s, 0.7 * tuning.SAME_COST)
    if duration_s is None or (cost_mps := curve.fly(duration_s)) > most_mps or cost_mps == inf:
        return None
    is_cheap = cost_mps <= tuning.DEARER * least_mps or cost_mps <= tuning.DEARER * curve.fly(cheapest_s)
    return duration_s if is_cheap else None


def _cheapest_flown_s(curve: _Curve) -> float:
    """Where the cheapest has no plan after all, the next is tried."""
    for _ in range(tuning.TRIED_IN_VAIN):
        if curve.fly(curve.cheapest_s) < inf or min(curve.costs_mps.values()) == inf:
            break
    return min(reversed(flown_mps := curve.flown_mps), key=flown_mps.__getitem__)


def best_duration(
    problem: Problem, lasting: Callable[[float], Problem], progress: Progress
) -> tuple[float, Plan]:
    """The chosen duration and its plan. ``lasting`` gives the ordinary problem of a duration."""
    most_mps = inf if problem.limits.max_total_mps is None else problem.limits.max_total_mps
    choose = _soonest_s if problem.settings.minimize == "time" else _earliest_cheap_s
    # Wild trials overflow anywhere in the model, and are then refused as unsound.
    with np.errstate(all="ignore"):
        curve = _Curve(problem, lasting, progress)
        duration_s = choose(curve, most_mps) or _cheapest_flown_s(curve)
        curve.fill()
    plan, when = curve.plans[duration_s], f"{duration_s / DAY_S:.6g} d"
    if plan.miss_m is None:
        raise NoPlanError(f"no duration in the range was found to have one. At {when}, {plan.reason}")
    if plan.converged and (over := over_total(problem.limits, plan.total_dv_mps)):
        raise NoPlanError(f"in the cheapest plan that was found, which lasts {when}, {over}")
    notes = (*plan.notes, *curve.doubts(duration_s) * plan.converged)
    return duration_s, replace(plan, notes=notes, trade=tuple(curve.costs_mps.items()))
