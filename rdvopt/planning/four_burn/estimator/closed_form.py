"""A coarse Δv in closed form, for the hundred million legs among which a tour chooses.

It is the estimator's model without its search. With the drift of the RAAN linear in the drift orbit's size and
inclination, and the phase left out, the cheapest drift orbit is known exactly. The two revolution counts around it
are then priced, and the change of eccentricity is added by a rule of thumb. Single precision is enough.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, Values
from rdvopt.orbits.attitude import angles_from_attitude
from rdvopt.orbits.body import Body
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import rates_of

# Dearer legs are seldom flown, so their phase is not worked out. A higher limit prices more of them well, slowly.
_PHASED_UNDER_MPS = 900.0
# What the phase, the floor and the eccentricity add to such a leg, about. Less would make it look like a bargain.
_UNPHASED = 1.15
# A change of eccentricity across the line of a tilt costs this much more, squared, than one along it; and a tilt
# under this part of that change leaves the line free. Both are fitted to the estimator on four clouds of debris.
_ACROSS, _FREE_LINE = 1.7, 0.3
# Keeps quotients finite between equal orbits, and without J2. It is worth a millimetre a second.
_TINY = 1e-7


class Ends(NamedTuple):
    """Mean orbits at one end of some legs. ``size`` is half of ln(a / the body's radius), in which a change is a Δv
    over the speed. The eccentricity and the phase count from the node, which drifts at −``j2_rad_s`` cos i."""

    size: Array
    inc_rad: Array
    raan_rad: Array
    ex: Array
    ey: Array
    phase_rad: Array
    phase_rad_s: Array
    j2_rad_s: Array


def ends_of(orbits: Orbit, body: Body) -> Array:
    """The fields of ``Ends`` along a new first axis."""
    inc_rad, raan_rad, from_node_rad = angles_from_attitude(orbits.qa, orbits.qb)
    ecc = orbits.ecc * np.exp(1j * from_node_rad)
    phase_rad = (orbits.phase_rad + from_node_rad) % TURN_RAD
    j2_rad_s = -rates_of(orbits._replace(qa=1.0, qb=0.0), body).node_rad_s
    size, phase_rad_s = 0.5 * np.log(orbits.a_m / body.radius_m), rates_of(orbits, body).phase_rad_s
    ends = Ends(size, inc_rad, raan_rad, ecc.real, ecc.imag, phase_rad, phase_rad_s, j2_rad_s)
    return np.array(ends, dtype=np.float32)


class _Gap(NamedTuple):
    """Between two orbits, seen from the one midway. The RAAN and the phase are what a drift on that one would leave.

    ``j2_rad`` and ``run_rad`` are its rates times the time between the middles of the two pairs.
    """

    size: Array
    inc_rad: Array
    raan_rad: Array
    phase_rad: Array
    cos_inc: Array
    sin_inc: Array
    j2_rad: Array
    run_rad: Array
    speed_mps: Array


class _Drift(NamedTuple):
    """A drift orbit's size less the midway one's, the first pair's share of the cost, and that cost over the speed."""

    size: Array
    share: Array
    cost: Array


def _wrap(angle_rad: Array) -> Array:
    """Several times quicker than a remainder."""
    return angle_rad - TURN_RAD * np.rint(angle_rad * (1.0 / TURN_RAD))


def _gap(origin: Ends, target: Ends, span_s: Values, body: Body) -> _Gap:
    inc_rad = 0.5 * (origin.inc_rad + target.inc_rad)
    cos_inc, j2_rad = np.cos(inc_rad), np.sqrt(origin.j2_rad_s * target.j2_rad_s) * span_s
    run_rad = np.sqrt(origin.phase_rad_s * target.phase_rad_s) * span_s
    drifting = np.maximum(1.0 - TURN_RAD / run_rad, 0.5)
    return _Gap(
        size=target.size - origin.size,
        inc_rad=target.inc_rad - origin.inc_rad,
        raan_rad=_wrap(target.raan_rad - origin.raan_rad + j2_rad * cos_inc),
        phase_rad=target.phase_rad - origin.phase_rad - run_rad,
        cos_inc=cos_inc,
        sin_inc=np.sin(inc_rad),
        j2_rad=j2_rad * drifting,
        run_rad=run_rad * drifting,
        speed_mps=(body.mu_m3_s2 / body.radius_m) ** 0.5 * np.exp(-0.5 * (origin.size + target.size)),
    )


def _unphased(gap: _Gap) -> _Drift:
    """Size and inclination make a plane, in which one direction changes the drift of the RAAN and the other does not.

    Along the first, any drift orbit between the two ends is free. One beyond them is paid for out and back.
    """
    by_size, by_inc = 7.0 * gap.cos_inc, gap.sin_inc
    norm = np.sqrt(by_size * by_size + by_inc * by_inc)
    along = (by_size * gap.size + by_inc * gap.inc_rad) / norm
    across = (by_size * gap.inc_rad - by_inc * gap.size) / norm
    lever = 0.5 * norm * gap.j2_rad * gap.sin_inc + _TINY
    node = abs(gap.raan_rad) * gap.sin_inc
    twice = np.maximum(np.minimum(node / lever, abs(along)), lever * node / (1.0 + lever * lever))
    path = np.maximum(twice, abs(along)) + _TINY
    left = node - lever * twice
    offset = np.copysign(0.5 * twice, gap.raan_rad)
    bias = offset * along / (path * path)
    size = (offset * by_size - bias * across * by_inc) / norm
    return _Drift(size, 0.5 + bias, np.sqrt(path * path + left * left + across * across))


def unphased_costs(origins: Array, targets: Array, span_s: Values, body: Body) -> Array:
    """In m/s, with the phase left out and the eccentricities' directions too. The arrays are those of ``ends_of``."""
    origin, target = Ends(*origins), Ends(*targets)
    gap = _gap(origin, target, span_s, body)
    ecc = 0.5 * (np.sqrt(target.ex**2 + target.ey**2) - np.sqrt(origin.ex**2 + origin.ey**2))
    return gap.speed_mps * np.maximum(_unphased(gap).cost, abs(ecc))


def _plane(gap: _Gap, size: Array, share: Array) -> tuple[Array, Array]:
    """For a drift orbit of this size: its best inclination less the midway one's, and the RAAN that it leaves."""
    j2_rad, lean_rad = gap.j2_rad * np.exp(-7.0 * size), (share - 0.5) * gap.inc_rad
    by_inc = j2_rad * gap.sin_inc
    give = share * (1.0 - share) * by_inc * gap.sin_inc**2
    raan_rad = (gap.raan_rad + (j2_rad - gap.j2_rad) * gap.cos_inc - by_inc * lean_rad) / (
        1.0 + give * by_inc
    )
    return lean_rad + give * raan_rad, raan_rad


def _phasing_sizes(gap: _Gap, size: Array, lean_rad: Array, raan_rad: Array) -> Array:
    """The two sizes of drift orbit, above and below this one, that meet the phase."""
    kepler, j2 = np.exp(-3.0 * size), np.exp(-7.0 * size)
    by_j2 = (j2 - kepler) * (4.0 * gap.cos_inc**2 - 1.0) - 8.0 * j2 * gap.cos_inc * gap.sin_inc * lean_rad
    ahead_rad = gap.run_rad * (kepler - 1.0) + gap.j2_rad * by_j2 - gap.phase_rad - raan_rad * gap.cos_inc
    turns = ahead_rad / TURN_RAD - np.floor(ahead_rad / TURN_RAD)
    return size + TURN_RAD / (3.0 * gap.run_rad * kepler) * np.array([turns, turns - 1.0])


def _turned(x: Array, y: Array, angle_rad: Array) -> tuple[Array, Array]:
    cosine, sine = np.cos(angle_rad), np.sin(angle_rad)
    return cosine * x - sine * y, sine * x + cosine * y


def _across2(ex: Array, ey: Array, tilt_x: Array, tilt_y: Array) -> Array:
    slack2 = _FREE_LINE**2 * (ex * ex + ey * ey) + _TINY**2
    return (ex * tilt_y - ey * tilt_x) ** 2 / (tilt_x * tilt_x + tilt_y * tilt_y + slack2)


def _phased(origin: Ends, target: Ends, span_s: Values, floor_m: float, body: Body) -> Array:
    gap = _gap(origin, target, span_s, body)
    free = _unphased(gap)
    least_ecc = np.sqrt(np.minimum(origin.ex**2 + origin.ey**2, target.ex**2 + target.ey**2))
    floor = 0.5 * (float(np.log(floor_m / body.radius_m)) + least_ecc - origin.size - target.size)
    floor = np.minimum(floor, -0.5 * abs(gap.size))
    # A share of 0 or 1 would stay so through the reweighting.
    size, share = np.maximum(free.size, floor), np.clip(free.share, 0.1, 0.9)
    lean_rad, raan_rad = _plane(gap, size, share)
    perigee_rad = 0.5 * gap.j2_rad * np.exp(-7.0 * size) * (5.0 * gap.cos_inc**2 - 1.0)
    perigee_rad -= raan_rad * gap.cos_inc
    ex, ey = _turned(origin.ex, origin.ey, perigee_rad)
    ex, ey = 0.5 * (target.ex - ex), 0.5 * (target.ey - ey)
    sizes = _phasing_sizes(gap, size, lean_rad, raan_rad)
    size1, size2 = 0.5 * gap.size + sizes, 0.5 * gap.size - sizes
    for _ in range(2):
        lean_rad, raan_rad = _plane(gap, sizes, share)
        inc1, inc2, node = 0.5 * gap.inc_rad + lean_rad, 0.5 * gap.inc_rad - lean_rad, raan_rad * gap.sin_inc
        first2, second2 = size1 * size1 + inc1 * inc1, size2 * size2 + inc2 * inc2
        shared2 = node * node + _FREE_LINE * (ex * ex + ey * ey) + _TINY**2
        first, second = np.sqrt(first2 + share**2 * shared2), np.sqrt(second2 + (1.0 - share) ** 2 * shared2)
        share = first / (first + second)
    across1 = _across2(*_turned(ex, ey, -perigee_rad), inc1, share * node)
    across2 = _across2(ex, ey, inc2, (1.0 - share) * node)
    cost2 = (np.sqrt(first2) + np.sqrt(second2)) ** 2 + node * node
    cost2 += np.maximum(ex * ex + ey * ey - (abs(size1) + abs(size2)) ** 2, 0.0)
    cost2 += _ACROSS * across1 * across2 / (share * across2 + (1.0 - share) * across1 + _TINY**2)
    above, below = np.where(sizes < floor, np.inf, cost2)
    return gap.speed_mps * np.sqrt(np.minimum(above, below))


def coarse_costs(origins: Array, targets: Array, span_s: Values, floor_m: float, body: Body) -> Array:
    """The Δv in m/s between arrays of ``ends_of`` that broadcast together. ``floor_m`` is the least radius."""
    costs_mps = unphased_costs(origins, targets, span_s, body)
    near = costs_mps < _PHASED_UNDER_MPS
    costs_mps *= _UNPHASED

    def near_ones(ends: Array) -> Ends:
        places = np.arange(ends[0].size).reshape(ends[0].shape)
        return Ends(*ends.reshape(len(ends), -1).take(np.broadcast_to(places, near.shape)[near], axis=1))

    span_s = np.broadcast_to(span_s, near.shape)[near] if np.ndim(span_s) else span_s
    costs_mps[near] = _phased(near_ones(origins), near_ones(targets), span_s, floor_m, body)
    return costs_mps
