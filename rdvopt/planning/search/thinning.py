"""A shorter list of burns, by dropping some and merging neighbours."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.model.arcs import Arcs, unit
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.refiner import ArcSolution, refine

# A cut is ranked by its first-order price, and by this part of the square of what it upsets, over the cost.
_UPSET = 0.05
# Each trial costs a refinement. A long list ends after one cut that fails, and a short one after this many in a row.
_MOST_FAILURES = 5
# Work is counted in burns refined. It may reach the first, or the second times the list's length; a trial is at
# least the third.
_MOST_WORK, _MOST_PASSES, _LEAST_WORK = 12_000, 2, 100


class _Drops(NamedTuple):
    """Ways to have one burn fewer, the most promising first: drop ``burn``, or ``merge`` it with the next."""

    burn: Array
    merge: Array
    price_mps: Array


def _merged(arcs: Arcs) -> Arcs:
    """Each burn and the next as one."""
    first, second = arcs.pick(slice(-1)), arcs.pick(slice(1, None))
    size_mps = first.size_mps + second.size_mps
    share = first.size_mps / size_mps
    vector = share[:, None] * first.direction + (1.0 - share[:, None]) * second.direction
    return Arcs(
        share * first.middle_rad + (1.0 - share) * second.middle_rad,
        size_mps,
        unit(vector),
        (first.half_rad + second.half_rad) / size_mps,
        np.zeros(len(share)),
    )


def _drops(lin: AboutArcs, plan: ArcSolution) -> _Drops:
    """At the present multipliers each burn makes a profit, and a cut costs at least the profit that it loses."""
    arcs, merged, demand = plan.arcs, _merged(plan.arcs), lin.demand()
    (edges_s, _, own), (merged_s, _, as_one) = lin.firings(arcs), lin.firings(merged)
    profit_mps, merged_mps = (
        (demand.costates(plan.multipliers_of(demand), times_s) * effects).sum(axis=1) - some.size_mps
        for some, times_s, effects in ((arcs, edges_s, own), (merged, merged_s, as_one))
    )
    opens_s = lin.allowance.window_of(edges_s.mean(axis=1))[:, 0]
    fits = (opens_s[:-1] == opens_s[1:]) & (merged.size_mps <= lin.largest_mps(merged))
    lost_mps = np.append(profit_mps, np.where(fits, profit_mps[:-1] + profit_mps[1:] - merged_mps, np.inf))
    upset_mps = np.concatenate([own, own[:-1] + own[1:] - as_one]) @ lin.rows.T
    price_mps = np.maximum(lost_mps, 0.0) + _UPSET * (upset_mps**2).sum(axis=1) / plan.cost_mps
    order = np.argsort(price_mps)[: np.isfinite(price_mps).sum()]
    return _Drops(order % len(own), order >= len(own), np.maximum(lost_mps, 0.0)[order])


def _dropped(arcs: Arcs, drops: _Drops, chosen: slice) -> Arcs:
    """The chosen drops, but for those that touch a burn which an earlier one has taken."""
    merged, arcs = _merged(arcs), Arcs(*(field.copy() for field in arcs))
    taken, kept = np.zeros(len(arcs.size_mps), bool), np.ones(len(arcs.size_mps), bool)
    for burn, merge in zip(drops.burn[chosen].tolist(), drops.merge[chosen].tolist(), strict=True):
        if taken[burn : burn + 1 + merge].any() or kept.sum() == 1:
            continue
        taken[burn : burn + 1 + merge], kept[burn + merge] = True, False
        for field, value in zip(arcs, merged, strict=True) if merge else ():
            field[burn] = value[burn]
    return arcs.pick(kept)


def thinned(lin: AboutArcs, plan: ArcSolution) -> ArcSolution:
    """As many cuts at a time as half of the allowance will pay for, and fewer after each failure."""
    least_mps, most_at_once, failures, work = plan.cost_mps, len(plan.arcs.size_mps), 0, 0
    most_work = max(_MOST_WORK, _MOST_PASSES * most_at_once)
    while len(plan.arcs.size_mps) > 1 and failures < _MOST_FAILURES and work < most_work:
        most_mps, drops = (1.0 + tuning.SHORTER_LIST) * least_mps, _drops(lin, plan)
        hopeful = _Drops(*(field[drops.price_mps < most_mps - plan.cost_mps] for field in drops))
        if failures >= len(hopeful.burn):
            break
        paid_for = int(np.searchsorted(np.cumsum(hopeful.price_mps), 0.5 * (most_mps - plan.cost_mps)))
        count = max(1, min(paid_for, most_at_once, 2 * len(plan.arcs.size_mps) // 3))
        fewer = _dropped(plan.arcs, hopeful, slice(failures, failures + count))
        trial = refine(lin, plan._replace(arcs=fewer), steps=tuning.TRIAL_STEPS - 2, give_up_mps=most_mps)
        work += max(len(fewer.size_mps), _LEAST_WORK)
        if trial.meets_demand and trial.cost_mps < most_mps:
            plan, least_mps, failures = trial, min(least_mps, trial.cost_mps), 0
            most_at_once = max(most_at_once, 2 * count)
        elif count > 1:
            most_at_once = count // 3
        else:
            failures += 1
    return plan


def cut_down(lin: AboutArcs, plan: ArcSolution, max_burns: int | None) -> ArcSolution:
    """To no more than ``max_burns``, whatever that costs. The last cuts are each the best of a few."""
    while max_burns is not None and (over := len(plan.arcs.size_mps) - max_burns) > 0:
        drops, count = _drops(lin, plan), max(1, min(over // 2, len(plan.arcs.size_mps) // 4))
        singles = [slice(at, at + 1) for at in range(min(tuning.FLOWN_TRIALS, len(drops.burn)))]
        choices = [slice(count)] if count > 1 else singles
        trials = [refine(lin, plan._replace(arcs=_dropped(plan.arcs, drops, chosen))) for chosen in choices]
        plan = min(trials, key=lambda trial: (not trial.meets_demand, trial.cost_mps))
    return plan
