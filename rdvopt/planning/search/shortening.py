"""Fewer burns: the list that an operator would write, and the limits on the number and least size of burns."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, Schedule
from rdvopt.planning.search.pairs import Sampled, cheap_part, pairs_at_peaks, sampled_pairs
from rdvopt.planning.solve.descent import Candidate, Descent, best_of
from rdvopt.planning.solve.hovering import joined_to
from rdvopt.planning.solve.program import Solution, scheduled, solve
from rdvopt.planning.solve.slots import allowed_slots

# Moving a whole burn is a large step, whose cost the linear program may overstate by the first factor. A trial that
# closes within the second factor of the cost allowed is worth a descent.
_LINEAR_ERROR, _WORTH_A_DESCENT = 1.002, 1.005
# The primer counts as flat if it is near 1 for this part of the time. This many valleys are then followed down.
_FLAT, _FLAT_VALLEYS = 0.5, 5

_Burns = TypeVar("_Burns", Path, Candidate)


def preferred(paths: Iterable[_Burns | None]) -> _Burns | None:
    """The path with the fewest burns among those that cost about the least."""
    found = [path for path in paths if path]
    most_mps = (1.0 + tuning.SAME_COST) * min((path.cost_mps for path in found), default=0.0)
    close = (path for path in found if path.cost_mps <= most_mps)
    return min(close, key=lambda one: (len(one.t_s), one.cost_mps), default=None)


def _moved(descent: Descent, now: Candidate) -> Candidate:
    """With the same burns, where they cost least."""
    steps = tuning.FLOWN_TRIALS if descent.obstacle else tuning.MOST_STEPS
    return best_of([descent.settle(descent.descend(now, adding=False, steps=steps)), now]) or now


def shortened(descent: Descent, now: Candidate) -> Candidate:
    """Without the burns that together save next to nothing, or that near an obstacle do not each save their price."""
    least_mps, count, obstacle = now.cost_mps, now.count, descent.obstacle
    while now.count > 1:
        same_mps = (1.0 + tuning.SHORTER_LIST) * least_mps
        most_mps = now.cost_mps + obstacle.burn_price_mps if obstacle else same_mps
        fewer = without_one(descent, now, most_mps) or _as_one_or_two(descent, now, most_mps)
        if fewer is None:
            break
        now, least_mps = fewer, min(least_mps, fewer.cost_mps)
    return _moved(descent, now) if now.count < count else now


def _as_one_or_two(descent: Descent, now: Candidate, most_mps: float) -> Candidate | None:
    """So few burns close only at special times, which may be far from those of the path."""
    if now.count > tuning.PAIRED_UP_TO or descent.obstacle:
        return None
    free = now.path.schedule.free
    trials = map(descent.realise, _folded(free)) if now.count == 2 else _pairs(descent, now, most_mps)
    return next((trial for trial in trials if trial.is_closed and trial.cost_mps < most_mps), None)


def _folded(schedule: Schedule) -> Iterator[Schedule]:
    """Two burns across the plane, on one line of nodes, as one in the place of the larger. No others would close."""
    sizes_mps, apart_rad = schedule.sizes_mps, np.diff(schedule.phase_rad)[0]
    is_across = abs(schedule.dv_mps[:, 2]).sum() > 0.99 * sizes_mps.sum()
    if is_across and abs(np.sin(apart_rad)) <= tuning.APART_RAD:
        larger, smaller = np.argsort(-sizes_mps)
        dv_mps = schedule.dv_mps[larger] + schedule.dv_mps[smaller] * [1.0, 1.0, np.cos(apart_rad)]
        yield Schedule(schedule.phase_rad[[larger]], dv_mps[None], schedule.goal_rad)


def _pairs(descent: Descent, now: Candidate, most_mps: float) -> Iterator[Candidate]:
    """Where the primer is flat, as between two circles, the pair has countless equals and is sought at length."""
    if now.anywhere is None:
        return
    pairs: Iterable[Sampled] = pairs_at_peaks(now.impulses, now.anywhere)
    if is_flat := cheap_part(now.impulses, now.anywhere) > _FLAT:
        pairs = islice(sampled_pairs(now.impulses), _FLAT_VALLEYS)
    for pair in pairs:
        if pair.cost_mps > tuning.FAR_DEARER * most_mps:
            return
        is_hopeful = is_flat or pair.cost_mps <= _LINEAR_ERROR * most_mps
        if is_hopeful and (trial := descent.realise(pair.schedule)).is_closed:
            yield _moved(descent, trial)


def without_one(descent: Descent, now: Candidate, most_mps: float) -> Candidate | None:
    """The path less the burn that is missed least, if one can go for a total under ``most_mps``."""
    free, obstacle, trials = now.path.schedule.free, descent.obstacle, []
    if now.hovers:
        # The program would price each burn with dozens of cuts. Two neighbours are joined instead.
        tries = (way(joined_to(free, now.count - 1)) for way in (descent.refine, descent.realise))
        return next((one for one in tries if one and one.is_closed and one.cost_mps < most_mps), None)
    schedules = [scheduled(now.lin, solution) for solution in _priced_without_one(descent, now, most_mps)]
    if obstacle:
        # Burns this close may be one that the search has split. Dropping either is too large a change for the slopes.
        schedules += [joined_to(free, now.count - 1)] * bool(np.diff(free.phase_rad).min() < 0.8)
    elif free.sizes_mps.min() < tuning.SAME_COST * now.cost_mps:
        # The program takes a whole step as it drops a crumb, and under heavy drag that step errs by more.
        schedules.append(free.pick(np.arange(now.count) != free.sizes_mps.argmin()))
    for trial in map(descent.realise, schedules):
        if obstacle and descent.model.is_sound(trial.path):
            trial = _moved(descent, trial) if trial.cost_mps > most_mps else descent.settle(trial)
        if trial.is_feasible and trial.count < now.count:
            if trial.cost_mps < most_mps:
                return trial
            trials.append(trial)
    nearest = None if obstacle else best_of(trials)
    if nearest is None or nearest.cost_mps > _WORTH_A_DESCENT * most_mps:
        return None
    return nearest if (nearest := _moved(descent, nearest)).cost_mps < most_mps else None


def _priced_without_one(descent: Descent, now: Candidate, most_mps: float) -> list[Solution]:
    """The program's best answers without each small burn in turn. One that costs next to nothing ends the search."""
    slots, options = allowed_slots(now.lin), []
    free_mps, limit_mps = (1.0 + 1.5 * tuning.LEAST_GAIN) * now.cost_mps, _LINEAR_ERROR * most_mps
    if descent.obstacle:
        same_mps = now.merit_mps - descent.obstacle.burn_price_mps
        free_mps = same_mps + 0.5 * descent.obstacle.burn_price_mps
        limit_mps = same_mps + 2.0 * (most_mps - now.cost_mps)
    for at in np.argsort(now.lin.sizes_mps[slots.burn])[: tuning.PRICED_BURNS]:
        solution = solve(now.lin, slots.pick(slots.burn != slots.burn[at]))
        if solution is None:
            continue
        merit_mps = solution.merit_mps if descent.obstacle else solution.cost_mps
        if merit_mps < limit_mps:
            options.append((merit_mps, at, solution))
        if merit_mps < free_mps:
            break
    return [solution for _, _, solution in sorted(options)[: tuning.FLOWN_TRIALS]]


def by_removal(descent: Descent, now: Candidate, count: int) -> Candidate | None:
    """Take burns away one by one. Only near the end is it worth moving those that stay."""
    while now.count > count:
        fewer = without_one(descent, now, np.inf)
        if fewer is None:
            return None
        now = _moved(descent, fewer) if fewer.count <= count + 2 else fewer
    return now


def in_its_valley(descent: Descent, schedule: Schedule) -> Path | None:
    """The cheapest closed path near these burns, without those that are not needed."""
    found = descent.realise(schedule)
    start = found if found.is_closed else descent.refine(schedule)
    return shortened(descent, _moved(descent, start)).path if start else None


def without_small_burns(
    descent: Descent, constraints: Constraints, now: Candidate | None
) -> Candidate | None:
    """Keep the least size in ``constraints``, which ``descent`` knows nothing of. A small burn either grows or goes."""
    strict, grown = Descent(descent.model, constraints, descent.within_m), []
    while now and now.path.schedule.free.sizes_mps.min(initial=np.inf) < constraints.allowance.least_mps:
        small = Candidate(strict, now.path, is_closed=False)
        larger = strict.settle(small) if strict.obstacle else strict.refine(now.path.schedule)
        count = now.count - 1
        grown += [larger if larger and larger.is_feasible else None]
        now = by_removal(descent, now, count) if count else None
    return preferred([*grown, now])
