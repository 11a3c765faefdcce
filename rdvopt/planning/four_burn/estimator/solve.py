"""From mean orbits to pairs of burns and their cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, Values, keep_heap, square
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.orbits.mean import least_short_period_m
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import drift, rates_of
from rdvopt.planning.four_burn.estimator.cost import pair_speeds
from rdvopt.planning.four_burn.estimator.relaxed import relaxed_guess
from rdvopt.planning.four_burn.estimator.search import Found, search, search_near
from rdvopt.planning.four_burn.estimator.transfer import Change, Transfers, drift_orbit, remainder
from rdvopt.planning.four_burn.pairs import Pair

#: The method's range. It is linear in the burns and in the eccentricity, and errs by about their size.
MOST_DV_MPS = 1500.0
MOST_ECCENTRICITY = 0.1
# The first guess is within this factor of the estimate wherever that is near the limit. A wider screen searches
# more transfers in vain, and a narrower one drops some that are in range.
_SCREEN = 1.15
# The rounded floor gives way by some tens of metres. Less allowance would refuse drift orbits that ride on it.
_FLOOR_GIVE_M = 500.0
# A tilt under this part of the cost is what the rounded corners leave of none, so it does not set the pair's line.
_NO_TILT = 0.002
# Batches of these sizes keep their arrays in the processor's cache; smaller ones pay more for NumPy's calls.
_SCREENED_AT_ONCE = 16_384
_SEARCHED_AT_ONCE = 3072


class Estimates(NamedTuple):
    """The two pairs of each transfer. ``cost_mps`` is infinite where no drift orbit clears the floor.

    The lines are the true angles of each pair's first burn, on the axes that the chaser's plane carries along.
    ``swept_rad`` is how far the phase runs on the drift orbit.
    """

    cost_mps: Array
    first: Pair
    first_line_rad: Array
    second: Pair
    second_line_rad: Array
    swept_rad: Array
    change: Change

    def pick(self, index: Any) -> "Estimates":
        return Estimates(*(_pick(field, index) for field in self))


def _pick(field: Any, index: Any) -> Any:
    return type(field)(*(part[index] for part in field)) if isinstance(field, tuple) else field[index]


def shortest_duration_s(chaser: Orbit, target: Orbit, pair_gap_revs: int, body: Body) -> Values:
    """Each pair takes its gap and up to one revolution more."""
    return (pair_gap_revs + 1) * sum(TURN_RAD / rates_of(end, body).phase_rad_s for end in (chaser, target))


def transfers_between(
    chaser: Orbit, target: Orbit, duration_s: Values, body: Body, min_altitude_m: Values, pair_gap_revs: int
) -> Transfers:
    """From arrays of the chaser's mean orbit at the start and the target's at the arrival (Eq. 35's drift time)."""
    lead_s, tail_s = (
        (pair_gap_revs + 1) * np.pi / rates_of(end, body).phase_rad_s for end in (chaser, target)
    )
    floor_m = EARTH_RADIUS_M + min_altitude_m - least_short_period_m(chaser.a_m, chaser.cos_inc, body)
    floor_m = np.minimum(floor_m, np.minimum(chaser.perigee_m, target.perigee_m))
    return Transfers(
        drift(chaser, lead_s, body), drift(target, -tail_s, body), duration_s - lead_s - tail_s, floor_m, body
    )


def _pair(change: Change, speed_mps: Array, slack: Array) -> tuple[Pair, Array]:
    """The line follows the tilt or, where that is under ``slack``, the change of eccentricity."""
    doubled = change.tilt_rad**2 + change.ecc**2 * (slack**2 / (square(change.ecc) + 1e-40))
    line_rad = 0.5 * np.angle(doubled)
    back = np.exp(-1j * line_rad)
    ecc = change.ecc * back
    return Pair(change.alpha, (change.tilt_rad * back).real, ecc.real, -ecc.imag, speed_mps), line_rad


def _solution(transfers: Transfers, found: Found) -> Estimates:
    orbit, second_change, _ = remainder(transfers, found.first)
    speeds_mps = pair_speeds(transfers, found.alpha)
    slack = _NO_TILT * (found.first.size + second_change.size)
    first, first_line_rad = _pair(found.first, speeds_mps[0], slack)
    second, second_line_rad = _pair(second_change, speeds_mps[1], slack)
    clear = (
        drift_orbit(transfers.chaser, found.first).perigee_m
        > transfers.floor_m - _FLOOR_GIVE_M - slack * orbit.a_m
    )
    cost_mps = np.where(clear & np.isfinite(found.cost_mps), first.cost_mps + second.cost_mps, np.inf)
    swept_rad = orbit.phase_rad - transfers.chaser.phase_rad
    return Estimates(cost_mps, first, first_line_rad, second, second_line_rad, swept_rad, found.first)


def solve(transfers: Transfers) -> Estimates:
    """The cheapest two pairs, over all revolution counts."""
    with np.errstate(all="ignore"):
        return _solution(transfers, search(transfers, relaxed_guess(transfers)))


def solve_near(transfers: Transfers, alpha: Array, tilt_rad: Array) -> Estimates:
    """The cheapest two pairs at the revolution count that each first guess is nearest to."""
    with np.errstate(all="ignore"):
        return _solution(transfers, search_near(transfers, alpha, tilt_rad))


def within_range(chaser: Orbit, target: Orbit, body: Body, min_altitude_m: float) -> Values:
    """Whether both orbits are near-circular and clear of the floor."""
    return np.logical_and.reduce(
        [
            (abs(end.ecc) <= MOST_ECCENTRICITY)
            & (
                end.perigee_m + least_short_period_m(end.a_m, end.cos_inc, body)
                >= EARTH_RADIUS_M + min_altitude_m
            )
            for end in (chaser, target)
        ]
    )


def estimate_costs(
    chaser: Orbit,
    target: Orbit,
    duration_s: Values,
    body: Body,
    min_altitude_m: float,
    pair_gap_revs: int = 0,
) -> Array:
    """The estimate in m/s for each entry of two equally long arrays of mean orbits; NaN out of the method's range.

    The chasers are at the start and the targets at the arrival, on axes whose z is the pole. Memory is bounded.
    """
    keep_heap()
    costs_mps = np.full(len(chaser.a_m), np.nan)
    for start in range(0, len(costs_mps), _SCREENED_AT_ONCE):
        part = slice(start, start + _SCREENED_AT_ONCE)
        ends, spans_s = (
            (chaser.pick(part), target.pick(part)),
            np.broadcast_to(duration_s, costs_mps.shape)[part],
        )
        with np.errstate(all="ignore"):
            transfers = transfers_between(*ends, spans_s, body, min_altitude_m, pair_gap_revs)
            slowest_mps = np.sqrt(body.mu_m3_s2 / np.maximum(ends[0].a_m, ends[1].a_m))
            in_range = relaxed_guess(transfers, np.float32).cost * slowest_mps < _SCREEN * MOST_DV_MPS
            in_range &= within_range(*ends, body, min_altitude_m)
            in_range &= spans_s >= shortest_duration_s(*ends, pair_gap_revs, body)
        chosen = np.flatnonzero(in_range)
        if not len(chosen):
            continue
        for some in np.array_split(chosen, math.ceil(len(chosen) / _SEARCHED_AT_ONCE)):
            costs_mps[start + some] = solve(transfers.pick(some)).cost_mps
    return np.where(costs_mps <= MOST_DV_MPS, costs_mps, np.nan)
