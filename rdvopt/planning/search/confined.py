"""The search where limits confine the whole path, as in a box or a corridor. It needs no seed: the problem is convex.

The cone program is offered an even grid of slots, and more wherever its primer says that they would pay. The list is
then thinned for as long as that costs little. Burns keep their times, so no step has a length to choose.
"""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import SmallestBurn
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.linearisation import Slots
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Progress
from rdvopt.planning.search.bound import SearchOutcome
from rdvopt.planning.search.reasons import NotFoundError
from rdvopt.planning.search.seeds import against_drag
from rdvopt.planning.solve.on_clock import OnClock
from rdvopt.planning.solve.program import Solution, TrustRegion, solve
from rdvopt.planning.solve.slots import allowed_slots, clear_of


class ConfinedPlanner:
    """The limits know nothing until a flight has shown where the chaser is, so the first is a coast, or on a goal
    one that makes up for drag.

    One that is ``mending`` keeps the burns that it is given, as far as it can.
    """

    extrapolates = False
    outcome = SearchOutcome()

    def __init__(self, progress: Progress, first: Path | None = None, mending: bool = False) -> None:
        self._progress, self._first, self._mending = progress, first, mending
        self._way: int | None = None

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        if self._first:
            path = model.fly(self._first.schedule)
        else:
            path = against_drag(model) if isinstance(model.goal, OrbitGoal) else model.coasting()
        if all(one.has_learnt for one in constraints.confinements):
            return self.correct(model, constraints, path, tuning.OBSTACLE_WITHIN_M)
        return path

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        ways = [
            ConfinedSearch(model, constraints.replaced(*way), within_m, self._progress)
            for way in product(*(one.ways() for one in constraints.confinements))
        ]
        way = None if self._way is None or ways[self._way].has_left_goal(path) else ways[self._way]
        if way and (found := way.mended(path, tuning.LEAST_CHANGE)):
            return found.path
        mending, self._mending, self._way = self._mending, False, None
        if not mending and (nearer := ways[0].from_afar(path)):
            return nearer
        for at in np.argsort([way.promise_mps(path) for way in ways] if len(ways) > 1 else [0]).tolist():
            if found := (mending and ways[at].mended(path)) or ways[at].cheapest(path):
                self._way = at
                return found.path
        raise NotFoundError


class ConfinedSearch:
    """Small burns come and go while it runs, so their least size is held only at the end."""

    def __init__(
        self, model: SecularModel, constraints: Constraints, within_m: float, progress: Progress
    ) -> None:
        self._model, self._strict, self._within_m, self._progress = model, constraints, within_m, progress
        self._loose = constraints.without(SmallestBurn)

    def _first_answer(self, lin: OnClock) -> Solution | None:
        return _widened(lin, _with_grid(lin, allowed_slots(lin)), 0.0, enough=True)

    def promise_mps(self, path: Path) -> float:
        solution = self._first_answer(OnClock(self._model, self._loose, path))
        return solution.merit_mps if solution else np.inf

    def has_left_goal(self, path: Path) -> bool:
        """By more than its ranges' size. It has then met other air, and its burns are not worth keeping."""
        return (
            isinstance(self._model.goal, OrbitGoal) and OnClock(self._model, self._loose, path).outside > 1.0
        )

    def from_afar(self, path: Path) -> Path | None:
        """A flight that was very far outside has taught too little to search on. This is one to learn from."""
        lin = OnClock(self._model, self._loose, path)
        solution = self._first_answer(lin) if lin.outside > tuning.CONFINED_FAR else None
        return lin.realised(solution).path if solution else None

    def cheapest(self, path: Path) -> OnClock | None:
        lin = OnClock(self._model, self._loose, path)
        for number in range(tuning.MOST_ROUNDS):
            self._progress("Laying slots", number / tuning.MOST_ROUNDS)
            is_far = lin.outside * tuning.CONFINED_ERROR > tuning.CONFINED_SPARE
            solution = _widened(lin, _with_grid(lin, allowed_slots(lin)), 0.0, enough=is_far)
            # With nothing to arrive at, only the limits tell whether the path is near enough to trust a refusal.
            is_near = lin.miss_m < tuning.SEARCH_WITHIN_M if len(lin.residuals) else not is_far
            # One whose cuts have not yet settled proves nothing.
            if solution is None or (
                number and is_near and not solution.is_met and solution.depth_mps < np.inf
            ):
                return None
            lin = lin.realised(solution)
            if solution.is_met and not is_far:
                break
        return self.thinned(settled) if (settled := self._settled(lin)) else None

    def mended(self, path: Path, caution: float = 1.0) -> OnClock | None:
        """With a small change that arrives and keeps the limits."""
        lin = self._settled(OnClock(self._model, self._strict, path), caution)
        return lin if lin is None or self._is_listed(lin) else self.thinned(lin)

    def _is_listed(self, lin: OnClock) -> bool:
        allowance = self._strict.allowance
        is_few = allowance.count is None or len(lin.burns) <= allowance.count
        return (
            is_few
            and lin.sizes_mps.min(initial=np.inf) >= (1.0 - 0.5 * tuning.INSIDE_PART) * allowance.least_mps
        )

    def _settled(self, lin: OnClock, cautious: float = 0.0, adding: bool = True) -> OnClock | None:
        """Ever more cautious steps with the path's own burns. It takes new ones only where those cannot serve.

        A ``cautious`` factor is on every step's caution, and the first has some too.
        """
        for number, caution in enumerate(
            np.multiply(tuning.CONFINED_CAUTIONS[bool(cautious) :], cautious or 1.0)
        ):
            if (number or not cautious) and lin.is_settled(self._within_m):
                return lin
            solution = _solved(lin, allowed_slots(lin), caution)
            if cautious and not number and solution and solution.is_met:
                solution = _with_ends(lin, solution, caution)
            if adding and not (solution and solution.is_met):
                slots = allowed_slots(lin)
                solution = _widened(
                    lin, slots if len(slots.t_s) > 1 else _with_grid(lin, slots), caution, enough=True
                )
            if solution is None or not (solution.is_met or not number):
                return None
            lin = lin.realised(solution)
        return lin if lin.is_settled(self._within_m) else None

    def thinned(self, lin: OnClock) -> OnClock | None:
        """Half of the burns go at a time, and fewer after each failure. Then any that the limits on burns forbid."""
        lin, count = OnClock(self._model, self._loose, lin.path), len(lin.burns)
        dearest_mps, at_once = (1.0 + tuning.THINNED_COST) * lin.path.cost_mps, count // 2
        while at_once > tuning.THINNED_COST * len(lin.burns):
            self._progress("Shortening the list", 1.0 - len(lin.burns) / count)
            most_mps = lin.path.cost_mps + at_once * _burn_price_mps(lin.path.cost_mps, len(lin.burns))
            fewer = self._fewer(lin, at_once, min(most_mps, dearest_mps) + tuning.NEGLIGIBLE_MPS)
            lin, at_once = (fewer, min(at_once, len(fewer.burns) // 2)) if fewer else (lin, at_once // 2)
        while not ((best := self._grown(lin)) and self._is_listed(best)):
            if (fewer := self._fewer(lin, 1, np.inf)) is None:
                return None
            lin = fewer
        return best

    def _grown(self, lin: OnClock) -> OnClock | None:
        """With each burn of the least size or more."""
        if self._is_listed(lin) or len(lin.burns) > (self._strict.allowance.count or np.inf):
            return lin
        return self._settled(OnClock(self._model, self._strict, lin.path), adding=False)

    def _fewer(self, lin: OnClock, count: int, most_mps: float) -> OnClock | None:
        for slots in islice(_without(lin, count), 1 if count > 1 else tuning.PRICED_BURNS):
            solution = _solved(lin, slots, 0.0, most_mps)
            if solution and solution.is_met and solution.cost_mps + lin.fixed_mps < most_mps:
                found = self._settled(lin.realised(solution), adding=False)
                if found and found.path.cost_mps < most_mps:
                    return found
        return None


def _burn_price_mps(cost_mps: float, count: int) -> float:
    """What a burn must save to stay on a list of so many."""
    return min(tuning.THINNED_SLOPE * cost_mps / max(count, 2 * tuning.SHORT_LIST), tuning.BURN_PRICE_MPS)


def _solved(lin: OnClock, slots: Slots, caution: float, most_mps: float = np.inf) -> Solution | None:
    trust = TrustRegion(0.0, caution * max(1.0, tuning.SMALL_BURN_MPS * len(lin.burns) / lin.total_mps))
    return solve(lin, slots, trust=trust, rounds=tuning.CONFINED_ROUNDS, above_mps=most_mps)


def _with_ends(lin: OnClock, solution: Solution, caution: float) -> Solution:
    """A correction may be much cheaper with a burn at once, and one at the last."""
    price_mps, slots = _burn_price_mps(solution.cost_mps, solution.burns), solution.offer.slots
    if solution.cost_mps < lin.sizes_mps.sum() + price_mps:
        return solution
    more = _solved(lin, _with_times(lin, slots, np.array(lin.allowance.span_s)), caution)
    is_better = more and more.cost_mps + price_mps * (more.burns - solution.burns) < solution.cost_mps
    return more if more and more.is_met and is_better else solution


def _with_times(lin: OnClock, slots: Slots, t_s: Array, most: float = np.inf) -> Slots:
    """The first of these that are clear of the slots and of one another."""
    gap_s = max(
        lin.allowance.spacing_s + tuning.SLACK_S, min(tuning.SLOTS_APART_S, 0.01 * lin.model.duration_s)
    )
    halves_s = np.append(0.5 * np.diff(lin.edges_s)[:, 0], 0.0)[slots.burn]
    t_s = t_s[clear_of(slots.t_s, gap_s + halves_s, t_s, gap_s, most)]
    return slots.with_new(t_s, lin.timeline.phase_at(t_s))


def _with_grid(lin: OnClock, slots: Slots) -> Slots:
    if not len(lin.allowance.windows_s):
        return slots
    corners_s = np.concatenate([one.corners_s() for one in lin.constraints.confinements])
    capped = int(min(tuning.GRID_SPARE * lin.sizes_mps.sum() / lin.most_mps, tuning.MOST_SLOTS))
    grid_s = np.linspace(*lin.allowance.span_s, max(tuning.CONFINED_SLOTS, capped))
    if len(slots.t_s) >= tuning.CONFINED_SLOTS:  # only the gaps are filled
        grid_s = grid_s[abs(grid_s[:, None] - slots.t_s).min(axis=1) > grid_s[1] - grid_s[0]]
    t_s = np.concatenate([corners_s[np.isfinite(corners_s)], lin.allowance.span_s, grid_s])
    return _with_times(lin, slots, lin.allowance.nearest_open_s(t_s))


def _widened(lin: OnClock, slots: Slots, caution: float, enough: bool = False) -> Solution | None:
    """Over ever more slots: the primer's highest point between each two. Or only ``enough``."""
    last, met, stalls = None, None, 0
    for number in range(2 * tuning.SLOT_ROUNDS):
        solution = _solved(lin, slots, caution)
        if solution is None:
            break
        met = solution if solution.is_met else met
        if last:
            worth_mps = (solution.burns - last.burns) * _burn_price_mps(last.cost_mps, solution.burns)
            stalls += last.dual_mps - solution.dual_mps < max(
                tuning.SAME_COST * last.dual_mps, 0.5 * worth_mps
            )
            # More slots that mend little of what is unmet will not mend the rest.
            stalls += (
                solution.shortfall_mps > max(tuning.POOR_GAIN * last.shortfall_mps, tuning.CRUMB_MPS)
                and not caution
            )
        if stalls > np.isinf(solution.depth_mps) or (enough and solution.is_met):
            return met or solution
        t_s = np.concatenate(
            [lin.timeline.t_s, 0.5 * (slots.t_s[1:] + slots.t_s[:-1]), lin.allowance.windows_s.ravel()]
        )
        t_s, last = np.unique(lin.allowance.nearest_open_s(t_s)), solution
        primer = solution.primer(t_s, lin.effect(lin.timeline.phase_at(t_s)))
        order = np.argsort(-primer)[: np.count_nonzero(primer > tuning.FAR_DEARER)]
        peaks = order[np.sort(np.unique(np.searchsorted(slots.t_s, t_s[order]), return_index=True)[1])]
        is_used = (slots.burn >= 0) | (solution.sizes_mps > solution.rounding_mps) | (not solution.is_met)
        most = min(
            2**number * (1 + len(slots.t_s) // tuning.SHORT_LIST) if caution else np.inf,
            tuning.MOST_SLOTS - is_used.sum(),
        )
        slots = _with_times(lin, slots.pick(is_used), t_s[peaks], most)
        if len(slots.t_s) == is_used.sum():
            break
    return met or last


def _without(lin: OnClock, count: int) -> Iterator[Slots]:
    """Ways to have so many burns fewer, by how little they disturb the path.

    Neighbours that are close in the orbit become one at their centre. Of others the smaller goes.
    """
    for skipped in range(len(lin.burns) - 1):
        (t_s, _, burn), sizes_mps = (field.copy() for field in lin.own_slots), lin.sizes_mps.copy()
        for _ in range(count):
            gaps_s, both_mps = np.diff(t_s), sizes_mps[:-1] + sizes_mps[1:]
            moved_m = gaps_s * sizes_mps[:-1] * sizes_mps[1:] / both_mps
            at = int(np.argsort(moved_m + 1e30 * (both_mps > lin.most_mps))[skipped])
            larger = at + int(sizes_mps[at + 1] > sizes_mps[at])
            centre_s = t_s[at] + gaps_s[at] * sizes_mps[at + 1] / both_mps[at]
            is_close = gaps_s[at] * lin.model.rate_rad_s < tuning.OTHER_VALLEY_RAD
            is_at_end = larger in (0, len(t_s) - 1) and sizes_mps[larger] > 0.5 * both_mps[at]
            if is_close and not is_at_end and lin.allowance.nearest_open_s(np.array(centre_s)) == centre_s:
                t_s[larger], burn[larger] = centre_s, -1
            sizes_mps[larger] = both_mps[at]
            t_s, burn, sizes_mps = (np.delete(each, 2 * at + 1 - larger) for each in (t_s, burn, sizes_mps))
        yield Slots(t_s, lin.timeline.phase_at(t_s), burn)
