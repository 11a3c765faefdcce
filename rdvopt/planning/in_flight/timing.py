"""When to correct, where the case does not say."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.in_flight.quick import Fleet, Flights, Quick
from rdvopt.planning.plan import Progress, silent

# The last correction comes this many revolutions before the last chance to burn. Later, the miss is smaller and
# the correction dearer.
_LAST_REVOLUTIONS = 0.38
# Each earlier one is this many times as far from the end, so that each mends what the one before could not see.
# An engine that needs many burns can mend less at a time.
_LADDER, _WEAK_LADDER = 2.3, 1.6
# A burn is large if it has the first part of the largest one's Δv, and its error matters near the target if it has
# the second. The state is measured this long after it.
_LARGE_PART, _MATTERING_PART = 0.2, 0.02
_AFTER_BURN_REVOLUTIONS = 0.25
# The first large burns are those within this many revolutions of the very first.
_FIRST_REVOLUTIONS = 2.0
# No more burns than this are each checked for having fired.
_MOST_WATCHED = 8
# In a cautious plan, a burn that would be aimed longer ago than the first gets a correction the second before it.
_STALE_REVOLUTIONS, _FRESH_REVOLUTIONS = 0.55, 0.2
# A gap between corrections is long if it exceeds both so many revolutions and this part of the flight.
_GAP_REVOLUTIONS, _GAP_PART = 2.0, 0.08
# A correction stays this far from any burn, which is about as far as one can move.
_CLEAR_REVOLUTIONS = 0.05
# The trials share their draws, so few samples can tell them apart. Those are not the user's: the times do not
# change with the seed.
_SAMPLES, _FEWEST_SAMPLES, _SEED = 128, 50, 0
# A correction comes too late if this part fail it, with errors so much larger. The last part of the flight is late:
# before that, failures tell of a plan that needs a reserve.
_MAY_FAIL, _HARSHER, _LATE = 0.01, 1.25, 0.7
# In a box or a corridor: so far into each coast of at least this length, and no more often than this.
_INTO_COAST, _SHORTEST_COAST_S, _MOST_HELD_IN = 0.3, 20.0, 40
# With more burns than this, the trials take longer than the corrections that they might save.
_MOST_BURNS = 100
# They steer round the sphere only this often at each correction. Each round more takes as long as the rest.
_STEERING_ROUNDS = 1


class _Figures(NamedTuple):
    """Of a trial. The root mean square of the extra Δv stands for its tail."""

    mean_miss_m: float
    extra_mps: float
    breached: float
    breached_if_missed: float
    out_of_reach: float


# A correction is work for the operators. One goes if the flight without it is no worse than the flight with all
# by these factors, and by these amounts, which nobody would notice.
_WORSE_BY, _UNNOTICED = _Figures(1.15, 1.05, 1.15, 1.15, 1.0), _Figures(1.0, 0.01, 0.01, 0.01, 0.0)


def chosen_corrections_s(quick: Quick, progress: Progress = silent) -> tuple[float, ...]:
    """More corrections than can be needed, less each one that is not missed, in turn."""
    (times_s, first_s), errors = workable_s(quick, progress), quick.errors
    if len(quick.chaser.burns) > _MOST_BURNS or quick.nominal.constraints.confinements:
        return tuple(times_s.tolist())
    draws = quick.draw(_SEED, _SAMPLES, len(times_s))

    @cache
    def after(kept: tuple[int, ...]) -> Fleet:
        """Trials that begin with the same corrections share those."""
        if not kept:
            return Fleet(quick, draws)
        fleet = after(kept[:-1]).copy()
        fleet.correct(kept[-1], float(times_s[kept[-1]]), _STEERING_ROUNDS)
        return fleet

    def figures(kept: list[int]) -> Array:
        return np.array(_figures(quick, after(tuple(kept)).copy().arrive()))

    kept = list(range(len(times_s)))
    best = figures(kept)
    # What the first burns miss by grows fastest. Left for later it is no longer small, as the quick samples assume.
    is_needed = (times_s == first_s) & bool(
        errors.size or errors.pointing_rad or errors.bias or errors.missed
    )
    for candidate in np.nonzero(~is_needed)[0]:
        progress("Choosing the corrections", candidate / len(times_s))
        fewer = [at for at in kept if at != candidate]
        without = figures(fewer)
        if (without <= best * _WORSE_BY + _UNNOTICED).all():
            kept, best = fewer, np.minimum(best, without)
    return tuple(times_s[kept].tolist())


def _after_each_burn_s(quick: Quick) -> Array:
    """A chaser that is held in is corrected a part of the way into each coast, or into as many as are worth it."""
    nominal = quick.nominal
    from_s = np.append(0.0, nominal.path.t_s + nominal.half_s)
    coasts_s = np.append(nominal.path.t_s - nominal.half_s, quick.problem.duration_s) - from_s
    is_long = coasts_s > max(2.0 * nominal.allowance.spacing_s, _SHORTEST_COAST_S)
    times_s = np.round(from_s + _INTO_COAST * coasts_s)[is_long]
    return times_s[:: -(-len(times_s) // _MOST_HELD_IN) or 1]


def workable_s(quick: Quick, progress: Progress = silent) -> tuple[Array, float]:
    """As ``_candidates_s``, as far as the engine can do in the time that is left what a correction asks of it."""
    if quick.nominal.constraints.confinements:
        return _after_each_burn_s(quick), np.nan
    (times_s, first_s), allowance = _candidates_s(quick), quick.nominal.allowance
    if not (quick.problem.engine or allowance.is_capped or allowance.spacing_s):
        return times_s, first_s
    draws = quick.draw(_SEED, min(_SAMPLES, max(quick.at_once, _FEWEST_SAMPLES)), len(times_s))
    draws = draws._replace(burns=draws.burns * [*[_HARSHER] * 3, 1.0], navigation=draws.navigation * _HARSHER)
    fleet, late_s = Fleet(quick, draws), _LATE * quick.problem.duration_s
    for number, t_s in enumerate(times_s):
        progress("Choosing the corrections", number / len(times_s))
        failed = np.count_nonzero(fleet.is_out_of_reach)
        fleet.correct(number, float(t_s), rounds=0)
        if t_s > late_s and np.count_nonzero(fleet.is_out_of_reach) - failed > _MAY_FAIL * len(draws.burns):
            return times_s[:number], first_s
    return times_s, first_s


def with_fresh_fixes_s(quick: Quick, times_s: Array) -> Array:
    """And one shortly before each later burn of a short list. Aimed hours before, it would fire in the wrong place."""
    period_s, burns_s = quick.chaser.period_s, quick.nominal.path.t_s - quick.nominal.half_s
    if len(burns_s) > tuning.SHORT_LIST or quick.nominal.constraints.confinements:
        return times_s
    for t_s in burns_s[1:] - quick.problem.limits.lead_time_s:
        is_stale = t_s - times_s[times_s < t_s].max(initial=0.0) > _STALE_REVOLUTIONS * period_s
        if is_stale and t_s < times_s.max(initial=0.0):
            times_s = np.union1d(
                times_s, _clear_of_burns_s(quick, t_s - np.array([_FRESH_REVOLUTIONS * period_s]))
            )
    return times_s


def _figures(quick: Quick, flights: Flights) -> _Figures:
    extra_mps = flights.total_dv_mps - quick.nominal.path.cost_mps
    is_out_of_reach = np.isfinite(flights.failed_at_s) & ~flights.was_too_near
    radius_m = quick.problem.limits.keep_out_m
    breached = (
        [np.mean(each.range_m < radius_m) for each in quick.passes(flights, radius_m)] if radius_m else [0, 0]
    )
    return _Figures(
        float(np.mean(flights.miss_m)),
        float(np.sqrt(np.mean(extra_mps**2))),
        float(breached[0]),
        float(breached[1]),
        float(np.mean(is_out_of_reach)),
    )


def _candidates_s(quick: Quick) -> tuple[Array, float]:
    """Times after the first large burns and after the last, and ever closer together toward the end; and the first
    of those."""
    nominal, period_s = quick.nominal, quick.chaser.period_s
    path, allowance = nominal.path, nominal.allowance
    if not len(allowance.windows_s):
        return np.zeros(0), np.nan
    end_s = allowance.windows_s[-1, 1] - quick.problem.limits.lead_time_s
    # Two burns must still fit, each spaced from the one before.
    last_s = max(min(_LAST_REVOLUTIONS * period_s, 0.5 * end_s), 2.0 * allowance.spacing_s + 120.0)
    ratio = _WEAK_LADDER if len(path.t_s) > tuning.SHORT_LIST else _LADDER
    ladder_s = end_s - last_s * ratio ** np.arange(np.log(max(end_s / last_s, 1.0)) / np.log(ratio))
    sizes_mps = path.schedule.sizes_mps
    cut_offs_s, mattering_s = (
        (path.t_s + nominal.half_s)[sizes_mps >= part * sizes_mps.max(initial=0.0)]
        for part in (_LARGE_PART, _MATTERING_PART)
    )
    first_s = cut_offs_s[cut_offs_s <= cut_offs_s.min(initial=np.inf) + _FIRST_REVOLUTIONS * period_s][-1:]
    after_s = (
        np.concatenate([first_s, cut_offs_s[-1:], mattering_s[-1:]]) + _AFTER_BURN_REVOLUTIONS * period_s
    )
    after_s = _clear_of_burns_s(quick, after_s[after_s < end_s - last_s])
    # A poor start is measured soon, and so is each burn that may not have fired.
    also_s = [0.0] * bool(quick.roots.any()) + [*cut_offs_s[:_MOST_WATCHED]] * bool(quick.errors.missed)
    ladder_s = np.append(ladder_s, np.add(also_s, _AFTER_BURN_REVOLUTIONS * period_s))
    times_s = np.union1d(_clear_of_burns_s(quick, ladder_s), after_s)
    return times_s[(times_s > 0.0) & (times_s < end_s - 0.5 * last_s)], after_s.min(initial=np.inf)


def _clear_of_burns_s(quick: Quick, times_s: Array) -> Array:
    """On whole minutes. One that falls near a burn, which a correction may have moved, waits until that is over.

    Among burns that leave no such room, it falls between the next two.
    """
    burns, period_s, later_s = quick.chaser.burns, quick.chaser.period_s, times_s
    for t_s, clear_s in zip(
        quick.nominal.path.t_s, quick.nominal.half_s + _CLEAR_REVOLUTIONS * period_s, strict=True
    ):
        later_s = np.where((t_s - clear_s < later_s) & (later_s < t_s + clear_s), t_s + clear_s, later_s)
    gaps_s = np.array([0.5 * (one.end_s + two.start_s) for one, two in pairwise(burns)] + [np.inf])
    next_s = gaps_s[np.searchsorted(gaps_s, times_s)]
    return np.where(
        (later_s > times_s + period_s) & (next_s < later_s), next_s, 60.0 * np.round(later_s / 60.0)
    )


class Blamed(NamedTuple):
    """What a wider zone cannot mend. In long ``gaps`` a correction's own errors grow along the track, and may carry the
    chaser in. The ``last`` correction has so little time that its burns may be unsafe to miss."""

    gaps: bool = False
    last: bool = False

    def after(self, quick: Quick, times_s: Array, near_s: Array) -> "Blamed":
        """With whichever half of the samples that came near, at these times, did so in or after."""
        gaps_s = np.append(np.diff(times_s, prepend=0.0), 0.0)[np.searchsorted(times_s, near_s)]
        causes = gaps_s > _longest_gap_s(quick), near_s > times_s.max(initial=0.0)
        found = (2 * np.count_nonzero(cause) >= max(len(near_s), 1) for cause in causes)
        return Blamed(*(bool(old or new) for old, new in zip(self, found, strict=True)))


def mended_s(quick: Quick, times_s: Array, blamed: Blamed) -> Array:
    """With more in each long gap, or without the last, if samples were unsafe for that."""
    if blamed.gaps:
        counts = np.diff(times_s, prepend=0.0) // _longest_gap_s(quick) + 2
        gaps = zip(pairwise([0.0, *times_s]), counts.astype(int), strict=True)
        between_s = np.concatenate([[], *(np.linspace(*gap, count)[1:-1] for gap, count in gaps)])
        times_s = np.union1d(times_s, _clear_of_burns_s(quick, between_s))
    return times_s[:-1] if blamed.last else times_s


def _longest_gap_s(quick: Quick) -> float:
    return max(_GAP_REVOLUTIONS * quick.chaser.period_s, _GAP_PART * quick.problem.duration_s)
