"""Where to put burns whose number, size or spacing is limited. The cost has a valley for each choice of peaks.

Lists of burns are bred on one linearisation, by a seeded evolution, and the best are flown on the model.

1. Hundreds of lists take Newton steps at once. Each step keeps the limits, and what is left of the goal has a rising
   price.
2. The best list of each valley is a parent. A child loses, gains or moves a burn, shifts some by half revolutions, or
   takes another's later burns.
3. After a few generations without a gain, the best are closed. If the linearisation was a poor guide, lists are bred
   again about the new path. The neighbouring revolution counts are tried where they could win.
"""

from collections.abc import Callable

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.search.shortening import preferred
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.cells import Cadence, lay_cells, refill
from rdvopt.planning.solve.lists import Lists, ListSolver
from rdvopt.planning.solve.program import with_turns

# A new burn goes to the highest primer of so many random times.
_DRAWS = 4
_LEAPS_RAD = np.pi * np.array([-4, -2, -2, -1, -1, 1, 1, 2, 2, 4])
# Two lists whose burns are all within this of each other lie in one valley.
_SAME_VALLEY_RAD = 0.8


def _counts(solver: ListSolver, least_mps: float) -> tuple[int, int]:
    """The fewest burns that could do, and the most that are worth trying. Six of any size always suffice."""
    allowance = solver.allowance
    room = np.ptp(allowance.windows_s) // allowance.spacing_s + 1
    filled = 1.2 * least_mps // Cadence.of(solver.lin, solver.scale_mps).cap_mps
    most = min(allowance.count or np.inf, room, filled + 6, 2.0 * least_mps // allowance.least_mps + 4)
    return int(least_mps / tuning.FAR_DEARER // solver.most_mps) + 1, int(most)


def _open_s(solver: ListSolver, random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Random open times. A short window gets more than its share."""
    opens_s, closes_s = solver.allowance.windows_s.T
    odds = closes_s - opens_s + 1.0 / solver.rate_rad_s
    window = random.choice(len(odds), shape, p=odds / odds.sum())
    return random.uniform(opens_s[window], closes_s[window])


def _children(solver: ListSolver, random: np.random.Generator, parents: Lists, count: int) -> Lists:
    """Each has one change, at a burn that is picked at random. The better parents have the more."""
    first, second = map(parents.pick, (len(parents.t_s) * random.random((2, count)) ** 2).astype(int))
    lose, move, gain, leap, leap_side, cross = np.arange(6)[:, None, None] == random.integers(
        6, size=(count, 1)
    )
    t_s, places = first.t_s, np.arange(first.t_s.shape[1])
    after = places - (random.random(t_s.shape) * first.is_on).argmax(axis=1, keepdims=True)
    weights = first.is_on * first.size_mps / np.clip(solver.primer(t_s, first.multipliers), 0.5, 2.0)
    usual = weights.sum(axis=1, keepdims=True) / np.maximum(first.is_on.sum(axis=1, keepdims=True), 1)
    weights *= ~((lose | move) & (after == 0))
    draws_s = _open_s(solver, random, (count, _DRAWS))
    crowds = (abs(draws_s[..., None] - t_s[:, None]) < 0.7 * solver.allowance.spacing_s) & (
        weights[:, None] > 0
    )
    drawn = (solver.primer(draws_s, first.multipliers) / (1.0 + crowds.sum(axis=2))).argmax(
        axis=1, keepdims=True
    )
    is_new = (move | gain) & (places == (weights * random.random(t_s.shape)).argmin(axis=1, keepdims=True))
    t_s, weights = (
        np.where(is_new, np.take_along_axis(draws_s, drawn, 1), t_s),
        np.where(is_new, usual, weights),
    )
    is_leaping = (leap & (after == 0)) | (leap_side & (after * random.choice([-1, 1], (count, 1)) >= 0))
    t_s += is_leaping * random.choice(_LEAPS_RAD, (count, 1)) / solver.rate_rad_s
    return solver.started(*np.where(cross & (after >= 0), second[:2], (t_s, weights)))


def _best_of_valleys(solver: ListSolver, lists: Lists, count: int) -> Lists:
    """Countless lists may have every burn at the least size. One of each length is kept, or they crowd out all."""
    lists = lists.pick(np.argsort(lists.merit_mps))
    is_flat = lists.merit_mps < tuning.DEARER * solver.allowance.least_mps * lists.is_on.sum(axis=1)
    places_rad = np.sort(lists.is_on * (solver.rate_rad_s * lists.t_s * ~is_flat[:, None] + TURN_RAD), axis=1)
    is_same = abs(places_rad[:, None] - places_rad).max(axis=2) < _SAME_VALLEY_RAD
    return lists.pick(np.flatnonzero(~np.tril(is_same, -1).any(axis=1))[:count])


def _evolved(solver: ListSolver, least_mps: float, fewest: int, most: int) -> Lists:
    """The best list of each valley, the cheapest first. Some of the first start from the path's own burns."""
    random, size, lin = np.random.default_rng(0), tuning.BRED_BURNS // most, solver.lin
    t_s = _open_s(solver, random, (tuning.FIRST_BROOD * size, most))
    weights = 1.0 * (np.arange(most) < random.integers(min(max(fewest, 2), most), most + 1, (len(t_s), 1)))
    own = np.argsort(-lin.sizes_mps * random.random((size // 4, len(lin.burns))) ** 0.3, axis=1)[:, :most]
    rows, columns = own.shape
    weights[:rows] *= (np.arange(rows)[:, None] % 2) * least_mps / most
    t_s[:rows, :columns], weights[:rows, :columns] = lin.own_slots.t_s[own], lin.sizes_mps[own]
    lists, merits_mps = solver.started(t_s, weights), [np.inf] * tuning.IDLE_GENERATIONS
    for generation in range(tuning.MOST_STEPS):
        parents = _best_of_valleys(
            solver, solver.descended(lists, tuning.LIST_STEPS), size // tuning.CHILDREN
        )
        merits_mps.append(parents.merit_mps[0])
        is_idle = (1.0 + tuning.SAME_COST) * merits_mps[-1] > merits_mps[generation]
        if is_idle or merits_mps[-1] < (1.0 + tuning.SAME_COST) * least_mps:
            break
        children = _children(solver, random, parents, size)
        lists = Lists(*map(np.concatenate, zip(parents, children, strict=True)))
    return parents


def _valleys(lin: AboutArcs, turns: int, to_beat_mps: float) -> list[tuple[float, Schedule]]:
    """The best lists that gain ``turns`` more revolutions, with their merits, unless thrust at will cannot win."""
    scale_mps = max(lin.path.cost_mps, float(np.linalg.norm(lin.wanted_mps(turns))), lin.allowance.least_mps)
    lin.forget_cuts()
    profile = refill(lin, lay_cells(lin), turns, scale_mps, tuning.SOFT)
    if not (profile.in_reach and profile.cost_mps < tuning.FAR_DEARER * to_beat_mps):
        return []
    for _ in range(tuning.CUT_ROUNDS):
        solver = ListSolver(lin, lin.demand(turns), max(profile.cost_mps, lin.allowance.least_mps))
        fewest, most = _counts(solver, profile.cost_mps)
        if not fewest <= most <= tuning.LONGEST_BRED:
            return []
        lists = _evolved(solver, profile.cost_mps, fewest, most)
        is_hopeful = lists.merit_mps < tuning.HOPELESS * lists.size_mps.sum(axis=1)
        best = [lists.pick(at) for at in np.flatnonzero(is_hopeful)[: tuning.FLOWN_TRIALS + 1]]
        if not best or not lin.check(lin.firings(solver.arcs(best[0])), tuning.LOOSE_CUT_MPS):
            break
    return [(float(one.merit_mps), with_turns(lin, lin.schedule(solver.arcs(one)), turns)) for one in best]


def placed(
    model: SecularModel, about: AboutArcs, finish: Callable[[Schedule], Path | None], best: Path | None
) -> Path | None:
    """The better of ``best`` and what is found. ``finish`` makes a path that keeps the limits of burns that nearly do.

    Where the linearisation proves a poor guide, the search is made once more, about what it found.
    """
    for turns in (0, -1, 1):
        lin = about
        for gained in (turns, 0):
            if not model.is_sound(lin.path) or not len(lin.allowance.windows_s):
                break
            valleys, found = _valleys(lin, gained, best.cost_mps if best else np.inf), list[Path | None]()
            for merit_mps, schedule in valleys:
                if best and best.cost_mps < (1.0 + tuning.SAME_COST * (1 if found else -1)) * merit_mps:
                    break
                found.append(finish(schedule))
                best = preferred([best, found[-1]])
            if not found or (found[0] and abs(found[0].cost_mps / valleys[0][0] - 1.0) < tuning.GOOD_GUIDE):
                break
            lin = AboutArcs(model, about.constraints, preferred(found) or model.fly(valleys[0][1]))
    return best
