"""The share of a plan's quick samples that are unsafe: that break a limit along the path, or fail a correction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.in_flight.quick import Flights, Quick
from rdvopt.planning.plan import Confidence, Progress

#: Intervals are at 95 %: this part is left out on each side.
TAIL = 0.025
# Samples are flown so many at a time, but for the first few, which are enough to turn down most poor plans.
_FIRST, _AT_ONCE = 120, 250
# The verdict is sought until there are this many times the samples that would give it if none were unsafe.
_PATIENCE = 4.0
# No user's seed is as large, so `disperse` draws other samples.
_SEEDS = 2**63
# The floor is watched at the lowest so many points of the plan, of those within this distance of it.
_POINTS_A_REVOLUTION, _LOWEST_POINTS, _NEAR_FLOOR_M = 96, 300, 50e3


def interval_95(count: int, samples: int) -> tuple[float, float]:
    """Of a fraction, by Clopper and Pearson."""
    low = betaincinv(count, samples - count + 1, TAIL) if count else 0.0
    high = betaincinv(count + 1, samples - count, 1.0 - TAIL) if count < samples else 1.0
    return float(low), float(high)


class Troubles(NamedTuple):
    """For each sample, the time at which it enters the sphere or may miss the burn that lets it, and that at which a
    correction cannot reach the aim; NaN for none. Then whether it needs more Δv than is allowed, comes under the
    floor, or leaves a box, a corridor or a speed."""

    near_s: Array
    failed_s: Array
    is_short: Array
    is_low: Array
    is_outside: Array

    @classmethod
    def of(cls, quick: Quick, flights: Flights) -> "Troubles":
        limits, near_s = quick.problem.limits, np.where(flights.was_too_near, flights.failed_at_s, np.nan)
        for passes in quick.passes(flights, limits.keep_out_m) if limits.keep_out_m else ():
            near_s = np.fmin(near_s, np.where(passes.range_m < limits.keep_out_m, passes.until_s, np.nan))
        failed_s = np.where(flights.was_too_near, np.nan, flights.failed_at_s)
        most_mps = np.inf if limits.max_total_mps is None else limits.max_total_mps
        is_outside = np.any(
            [
                np.zeros(len(near_s), bool),
                *(~(part <= 1.0) for part in quick.used(flights).values()),
            ],
            axis=0,
        )
        return cls(near_s, failed_s, ~(flights.total_dv_mps <= most_mps), _is_low(quick, flights), is_outside)

    @property
    def commonest(self) -> str:
        causes = {
            "they may enter limits.keep_out": np.isfinite(self.near_s),
            "a correction cannot reach the aim": np.isfinite(self.failed_s),
            "they need more Δv than is allowed": self.is_short,
            "they come under limits.min_altitude": self.is_low,
            "they leave limits.box, corridor, max_speed or keep_goal": self.is_outside,
        }
        return max(causes, key=lambda cause: causes[cause].sum())

    @property
    def is_unsafe(self) -> Array:
        return (
            np.isfinite(self.near_s)
            | np.isfinite(self.failed_s)
            | self.is_short
            | self.is_low
            | self.is_outside
        )


def _is_low(quick: Quick, flights: Flights) -> Array:
    """At the points at which the plan is lowest."""
    chaser, stretches = quick.chaser, flights.stretches
    t_s = chaser.times_s(0.0, chaser.flown.end_s, _POINTS_A_REVOLUTION)
    states, is_low = chaser.flown.states(t_s), np.zeros(len(flights.miss_m), bool)
    heights_m = np.linalg.norm(states[:3], axis=0) - chaser.scene.floor_m
    lowest = np.argsort(heights_m)[: min(_LOWEST_POINTS, np.count_nonzero(heights_m < _NEAR_FLOOR_M))]
    if not len(lowest):
        return is_low
    t_s, states = t_s[lowest], states[:, lowest]
    transitions, slopes = chaser.maps(t_s, states)
    rows = np.einsum("xt,txs->ts", rtn_axes(states)[0], slopes[:, :3] @ transitions[:, :6])
    of_air = np.einsum("ts,tsd->td", rows, chaser.density_effects(t_s))
    excess = flights.others[:, flights.others.shape[1] - of_air.shape[1] :]
    changes_m = stretches.effects @ rows.T + excess[stretches.samples] @ of_air.T
    is_then = (stretches.from_s[:, None] <= t_s) & (t_s <= stretches.to_s[:, None])
    is_low[stretches.samples[(is_then & (heights_m[lowest] + changes_m < 0.0)).any(axis=1)]] = True
    return is_low


def sampled(
    quick: Quick, corrections_s: Sequence[float], trial: int, progress: Progress
) -> tuple[Confidence, Troubles]:
    """Until the whole interval is within ``limits.confidence``, or there is little hope of that.

    Each ``trial`` has samples of its own, so those that pass a plan had no part in making it.
    """
    asked = quick.problem.limits.confidence or 0.0
    fewest = int(np.ceil(np.log(TAIL) / np.log(asked)))
    most, found, count = max(int(_PATIENCE * fewest), _AT_ONCE), list[Troubles](), 0
    while True:
        progress("Sampling the errors", min(count / fewest, 1.0))
        draws = quick.draw(
            _SEEDS + 10**6 * trial + len(found),
            min(quick.at_once, _AT_ONCE if found else _FIRST),
            len(corrections_s),
        )
        found.append(Troubles.of(quick, quick.fly(corrections_s, draws)))
        troubles = Troubles(*map(np.concatenate, zip(*found, strict=True)))
        count, unsafe = len(troubles.near_s), int(troubles.is_unsafe.sum())
        share = Confidence(asked, count, unsafe, *interval_95(unsafe, count), tuple(corrections_s))
        # One more than the rate so far would give stands for the luck of a small count.
        hoped = int(max(unsafe - 1, 0) * max(most / count, 1.0))
        if share.holds or count >= most or interval_95(max(hoped, unsafe), max(most, count))[1] > 1.0 - asked:
            return share, troubles
