"""Fewer burns: the list that an operator would write, and the limits on the number and least size of burns."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from rdvopt.planning.cheapest.cone import Slot
from rdvopt.planning.cheapest.descent import Descent, cheapest_of
from rdvopt.planning.cheapest.few_burns import Sampled, cheap_part, pairs_at_peaks, sampled_burns
from rdvopt.planning.cheapest.program import Found
from rdvopt.planning.cheapest.schedules import folded, handed_over, thinned_to
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path

#: Among plans within this part of each other, the one with the fewest burns is the better.
SAME_COST = 1e-3
#: Random times find the best few burns. With more than this there are too many sets of times to sample.
SAMPLED_UP_TO = 4
_SAMPLES_KEPT = 3
# Moving a whole burn is a large step, whose cost the linear program may overstate by this.
_LINEAR_ERROR = 1.002
# A trial that closes within this factor of the cost allowed is worth a descent.
_WORTH_A_DESCENT = 1.005
# The primer counts as flat if it is near 1 for this part of the time. This many valleys are then followed down,
# if they start within this factor of the cost allowed. Beyond it, no other search for a pair is made either.
_FLAT, _FLAT_VALLEYS, _FLAT_ERROR = 0.5, 5, 1.01
# A burn under this part of the cost may be handed to another. Larger ones have not been seen to go that way.
_SMALL = 0.15
# To drop a burn, this many of the smallest are priced, at a cone program each, and this many are flown.
_PRICED, _FLOWN = 6, 3
# A burn that the program can spare for this part of the cost is not worth pricing the others against.
_FREE = 3e-5


def preferred(paths: Iterable[Path | None]) -> Path | None:
    """The path with the fewest burns among those that cost about the least."""
    found = [path for path in paths if path]
    most_mps = (1.0 + SAME_COST) * min((path.cost_mps for path in found), default=0.0)
    close = (path for path in found if path.cost_mps <= most_mps)
    return min(close, key=lambda path: (len(path.t_s), path.cost_mps), default=None)


def shortened(descent: Descent, path: Path) -> Path:
    """The path without the burns that together save next to nothing."""
    least_mps, count = path.cost_mps, len(path.t_s)
    while len(path.t_s) > 1:
        most_mps = (1.0 + SAME_COST) * least_mps
        fewer = without_one(descent, path, most_mps) or _as_one_or_two(descent, path, most_mps)
        if fewer is None:
            break
        path, least_mps = fewer, min(least_mps, fewer.cost_mps)
    return descent.descend(path, adding=False) if len(path.t_s) < count else path


def _as_one_or_two(descent: Descent, path: Path, most_mps: float) -> Path | None:
    """So few burns close only at special times, which may be far from those of the path."""
    if len(path.t_s) > SAMPLED_UP_TO:
        return None
    fewer = _as_one(descent, path) if len(path.t_s) == 2 else _as_two(descent, path, most_mps)
    return fewer if fewer and fewer.cost_mps < most_mps else None


def _as_one(descent: Descent, path: Path) -> Path | None:
    schedule = folded(path.schedule)
    if schedule is None:
        return None
    single, closed = descent.realise(schedule)
    return single if closed else None


def _as_two(descent: Descent, path: Path, most_mps: float) -> Path | None:
    """Where the primer is flat, as between two circles, the pair has countless equals and is sought at length."""
    program, found = descent.program(path), descent.best_about(path)
    if found is None:
        return None
    pairs: Iterable[Sampled]
    if cheap_part(program, found) > _FLAT:
        pairs, error = islice(sampled_burns(program, 2, 0), _FLAT_VALLEYS), _FLAT_ERROR
    else:
        pairs, error = pairs_at_peaks(program, found), _LINEAR_ERROR
    for pair in pairs:
        if pair.cost_mps > _FLAT_ERROR * most_mps:
            break
        if pair.cost_mps > error * most_mps:
            continue
        trial, closed = descent.realise(pair.schedule)
        if closed and (trial := descent.descend(trial, adding=False)).cost_mps < most_mps:
            return trial
    return None


def without_one(descent: Descent, path: Path, most_mps: float) -> Path | None:
    """The path less the burn that is missed least, if one can go for a total under ``most_mps``."""
    if descent.hovers(path):
        return _hovering_without_one(descent, path, most_mps)
    options = _priced_without_one(descent, path, most_mps)
    if not options:
        return None
    by_program = [descent.schedule(path, *found) for found in options[:_FLOWN]]
    # The program leaps between equally cheap sets of burns, and may land on a dearer one. This does not.
    sizes_mps = path.schedule.sizes_mps
    small = [at for at in np.argsort(sizes_mps)[:_FLOWN] if sizes_mps[at] < _SMALL * path.cost_mps]
    by_hand_over = [handed_over(path.schedule, at) for at in small]
    trials = []
    for schedule in by_program + by_hand_over:
        trial, closed = descent.realise(schedule)
        if closed and len(trial.t_s) < len(path.t_s):
            if trial.cost_mps < most_mps:
                return trial
            trials.append(trial)
    nearest = cheapest_of(trials)
    if nearest is None or nearest.cost_mps > _WORTH_A_DESCENT * most_mps:
        return None
    nearest = descent.descend(nearest, adding=False)
    return nearest if nearest.cost_mps < most_mps else None


def _hovering_without_one(descent: Descent, path: Path, most_mps: float) -> Path | None:
    """The program would price each burn with dozens of checks of the floor. Two neighbours are joined instead."""
    joined = thinned_to(path.schedule, len(path.t_s) - 1)
    polished = descent.polish(joined)
    if polished and polished.cost_mps < most_mps:
        return polished
    settled, closed = descent.realise(joined)
    return settled if closed and settled.cost_mps < most_mps else None


def _priced_without_one(descent: Descent, path: Path, most_mps: float) -> list[Found]:
    """The program's answers without each small burn in turn, the cheapest first."""
    program = descent.program(path)
    slots: list[Slot] = program.own_slots()
    options = []
    for slot in sorted(slots, key=lambda slot: path.schedule.sizes_mps[slot.burn])[:_PRICED]:
        rest = [other for other in slots if other is not slot]
        solved = program.solve(rest)
        if solved is None or solved.cost_mps >= _LINEAR_ERROR * most_mps:
            continue
        options.append(Found(rest, solved))
        if solved.cost_mps < (1.0 + _FREE) * path.cost_mps:
            break
    return sorted(options, key=lambda found: found.solved.cost_mps)


def by_removal(descent: Descent, path: Path, count: int) -> Path | None:
    """Take burns away one by one. Only near the end is it worth moving those that stay."""
    while len(path.t_s) > count:
        fewer = without_one(descent, path, np.inf)
        if fewer is None:
            return None
        path = descent.descend(fewer, adding=False) if len(fewer.t_s) <= count + 2 else fewer
    return path


def by_sampling(descent: Descent, path: Path, count: int) -> Path | None:
    """Sample about the many-burn path and its neighbouring revolution counts, then about the best so far."""
    if count > SAMPLED_UP_TO:
        return None
    first = _sampled_about(descent, path, count, (0, -1, 1))
    second = _sampled_about(descent, first or path, count, (0,))
    return cheapest_of([first, second])


def _sampled_about(descent: Descent, path: Path, count: int, all_turns: Iterable[int]) -> Path | None:
    program = descent.program(path)
    schedules = [
        found.schedule
        for turns in all_turns
        for found in islice(sampled_burns(program, count, turns), _SAMPLES_KEPT)
    ]
    trials = [trial for trial, closed in map(descent.realise, schedules) if closed]
    trials.sort(key=lambda trial: trial.cost_mps)
    return cheapest_of(descent.descend(trial, adding=False) for trial in trials[:_SAMPLES_KEPT])


def without_small_burns(descent: Descent, bounds: Bounds, path: Path) -> Path | None:
    """Keep the least size in ``bounds``, which ``descent`` knows nothing of. A small burn either grows or goes."""
    strict = Descent(descent.model, bounds, descent.within_m, descent.on_step)
    grown: list[Path | None] = []
    while path.schedule.sizes_mps.min() < bounds.min_burn_mps:
        grown.append(strict.polish(path.schedule))
        count = len(path.t_s) - 1
        if count == 0:
            return preferred(grown)
        fewer = cheapest_of([by_removal(descent, path, count), by_sampling(descent, path, count)])
        if fewer is None:
            return preferred(grown)
        path = fewer
    return preferred([*grown, path])
