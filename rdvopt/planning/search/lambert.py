"""Seeds on Kepler's ellipses, which owe nothing to a small eccentricity or to orbits that lie near each other.

Departures round the chaser's orbit are set against arrivals round the aim's. The ellipses through two points differ
only in the part of the eccentricity vector that lies across the chord (Avanzini, "A simple Lambert algorithm",
JGCD 31, 2008). Along that one number lie Lambert's arc, which arrives on time, and the cheapest, which is Hohmann's
between circles. The cheapest is put on time by making one of its burns in two parts, whole revolutions apart.
A departure from the apogee that a first burn has raised makes either of them bi-elliptic.
"""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.anomalies import mean_from_true, true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, cross, dot, wrap
from rdvopt.orbits.orbit import Orbit, difference
from rdvopt.orbits.polar import polar_from_orbit, state_from_polar
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.orbits.secular import rates_of
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import PHASE_ROW, Path, Schedule, SecularModel

# Points this nearly opposite fix no plane, so the plane of either orbit is taken.
_OPPOSITE = 0.02
# These halvings leave an arc a few metres out, so that closure need not move its burns.
_HALVINGS = 24
# Arrivals are tried this many revolutions of the aim after the first that the cheapest ellipse can make.
_LATER = np.array([-1, 0, 1, 2, 4, 8, 32, np.inf])


class _Points(NamedTuple):
    """States, with the time and the true angle of each. A first burn of ``boost_mps`` was made at ``boost_rad``."""

    state: Array
    t_s: Array
    angle_rad: Array
    boost_rad: Array
    boost_mps: Array

    def pick(self, index: Array) -> "_Points":
        return _Points(*(field[..., index] for field in self))


def _length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def _period_s(r_m: Array, velocity_mps: Array, mu_m3_s2: float) -> Array:
    return TURN_RAD * mu_m3_s2 / (2.0 * mu_m3_s2 / r_m - dot(velocity_mps, velocity_mps)) ** 1.5


def _root(values: Callable[[Array], Array], wanted: Array) -> Array:
    """Where monotone functions of the eccentricity across the chord come nearest to these values."""
    across, step = np.zeros(len(wanted)), 0.5
    way = np.sign(values(across + 0.9) - values(across - 0.9))
    for _ in range(_HALVINGS):
        across, step = across - step * way * np.sign(values(across) - wanted), 0.5 * step
    return across


def _round(model: SecularModel, orbit: Orbit, t_s: float, other: Orbit, way: float) -> _Points:
    """Where an orbit is at this time; and in the next or last revolution, opposite the other and at even angles
    from the other's plane."""
    tilt, here_rad = difference(other, orbit), true_from_mean(orbit.phase_rad, orbit.ecc)
    grid_rad = np.arctan2(tilt[4], tilt[3]) + TURN_RAD * np.arange(tuning.PLACES) / tuning.PLACES
    grid_rad = np.append(grid_rad, orbit.phase_rad + tilt[PHASE_ROW] + np.pi)
    angle_rad = here_rad + way * np.append(0.0, way * (grid_rad - here_rad) % TURN_RAD)
    orbits, span_s = model.coast(orbit, mean_from_true(angle_rad, orbit.ecc) - orbit.phase_rad, by_phase=True)
    state = state_from_polar(polar_from_orbit(orbits, model.body.mu_m3_s2))
    return _Points(state, t_s + span_s, angle_rad, angle_rad, np.zeros((3, len(angle_rad))))


def _apogees(points: _Points, radii_m: Array, mu_m3_s2: float) -> _Points:
    """Of the orbits that a burn along the velocity at each point gives, which reach out to each radius."""
    far_m = np.repeat(radii_m, len(points.t_s))
    points = points.pick(np.tile(np.arange(len(points.t_s)), len(radii_m)))
    axes, r_m, velocity_mps = rtn_axes(points.state), _length(points.state), points.state[3:]
    up, forward, _ = along = np.einsum("ixn,xn->in", axes, velocity_mps / _length(velocity_mps))
    speed_mps = np.sqrt(2.0 * mu_m3_s2 * (1.0 / r_m - 1.0 / far_m) / (1.0 - (forward * r_m / far_m) ** 2))
    h_m2_s = r_m * forward * speed_mps
    ecc = h_m2_s * (h_m2_s / r_m - 1j * up * speed_mps) / mu_m3_s2 - 1.0
    swept_rad = np.angle(-ecc) % TURN_RAD
    turns = (swept_rad - mean_from_true(0.0 * r_m, ecc)) / TURN_RAD
    t_s = points.t_s + turns * _period_s(r_m, speed_mps * along, mu_m3_s2)
    out = (axes[0] + 1j * axes[1]) * np.exp(-1j * swept_rad)
    state = np.concatenate([far_m * out.real, h_m2_s / far_m * out.imag])
    boost_mps = (speed_mps - _length(velocity_mps)) * along
    return _Points(state, t_s, points.angle_rad + swept_rad, points.angle_rad, boost_mps)


class _Chords:
    """Each departure with each arrival, both ways round."""

    def __init__(self, departures: _Points, arrivals: _Points, mu_m3_s2: float) -> None:
        way, first, second = np.indices((2, len(departures.t_s), len(arrivals.t_s))).reshape(3, -1)
        self.ends, self.mu_m3_s2 = (departures.pick(first), arrivals.pick(second)), mu_m3_s2
        self.radii_m = np.array([_length(end.state) for end in self.ends])
        (out, _, own), (back, _, aims) = (rtn_axes(end.state) for end in self.ends)
        pole, is_opposite = cross(out, back), _length(out + back) < _OPPOSITE
        pole = np.where(is_opposite, np.where(way, aims - out * dot(aims, out), own), pole * (1 - 2 * way))
        pole /= _length(pole)
        self.swept_rad = np.arctan2(dot(cross(out, back), pole), dot(out, back)) % TURN_RAD
        self._turn = np.exp(1j * self.swept_rad)
        axes = [np.array([up, cross(pole, up), pole]) for up in (out, back)]
        #: The velocities of the two orbits, on the ellipse's RTN axes at its two ends.
        self.own_mps = [np.einsum("ixn,xn->in", axes[end], self.ends[end].state[3:]) for end in (0, 1)]
        chord_m = self.radii_m[1] * self._turn - self.radii_m[0]
        self._chord, self._along = chord_m / abs(chord_m), -np.diff(self.radii_m, axis=0)[0] / abs(chord_m)

    def ellipse(self, across: Array) -> tuple[Array, Array]:
        """Its eccentricity vector, counted from the departure, and its semi-latus rectum."""
        ecc = (self._along + 1j * across * np.sqrt(1.0 - self._along**2)) * self._chord
        return ecc, self.radii_m[0] * (1.0 + ecc.real)

    def velocities_mps(self, across: Array) -> list[Array]:
        ecc, p_m = self.ellipse(across)
        ends = ecc.conjugate(), ecc.conjugate() * self._turn
        return [np.sqrt(self.mu_m3_s2 / p_m) * np.array([e.imag, 1.0 + e.real, 0.0 * p_m]) for e in ends]

    def cost_mps(self, across: Array, floor_m: float = 0.0) -> Array:
        """It is infinite if the ellipse passes a perigee under the floor."""
        (out_mps, back_mps), (ecc, p_m) = self.velocities_mps(across), self.ellipse(across)
        is_low = floor_m and (np.angle(ecc) % TURN_RAD < self.swept_rad) & (p_m < floor_m * (1.0 + abs(ecc)))
        return np.where(
            is_low, np.inf, _length(out_mps - self.own_mps[0]) + _length(back_mps - self.own_mps[1])
        )

    def arrival_s(self, across: Array) -> Array:
        ecc, p_m = self.ellipse(across)
        mean_rad = mean_from_true(self.swept_rad, ecc) - mean_from_true(0.0, ecc)
        return self.ends[0].t_s + mean_rad * np.sqrt((p_m / (1.0 - abs(ecc) ** 2)) ** 3 / self.mu_m3_s2)


class _Timed(NamedTuple):
    """For each chord, a way to arrive on time: ``revs`` revolutions, at ``parked_mps``, begun at one ``end``."""

    cost_mps: Array
    across: Array
    end: Array
    revs: Array
    parked_mps: Array


def _parked(chords: _Chords, across: Array, wait_s: Array, floor_m: float) -> Iterator[_Timed]:
    """The wait is spent at either end, on an orbit between those that meet there, or as near to them as it may be."""
    mu_m3_s2, cost_mps = chords.mu_m3_s2, chords.cost_mps(across, floor_m)
    for end, new_mps in enumerate(chords.velocities_mps(across)):
        r_m, own_mps = chords.radii_m[end], chords.own_mps[end]
        usual_s = 0.5 * (_period_s(r_m, own_mps, mu_m3_s2) + _period_s(r_m, new_mps, mu_m3_s2))
        for revs in np.maximum([np.floor(wait_s / usual_s), np.ceil(wait_s / usual_s)], 1.0):
            a_m = np.cbrt(mu_m3_s2 * (wait_s / revs / TURN_RAD) ** 2)
            speed_mps = np.sqrt(mu_m3_s2 * (2.0 / r_m - 1.0 / a_m))
            part = (speed_mps - _length(own_mps)) / (_length(new_mps) - _length(own_mps))
            parked_mps = own_mps + part.clip(0.0, 1.0) * (new_mps - own_mps)
            parked_mps *= speed_mps / _length(parked_mps)
            ecc = np.sqrt(abs(1.0 - (r_m * np.hypot(*parked_mps[1:])) ** 2 / (mu_m3_s2 * a_m)))
            both_mps = _length(parked_mps - own_mps) + _length(new_mps - parked_mps)
            total_mps = cost_mps + both_mps - _length(new_mps - own_mps)
            is_sound = (wait_s > 0.0) & (a_m * (1.0 - ecc) > floor_m)
            yield _Timed(
                np.where(is_sound, total_mps, np.inf), across, np.full(len(r_m), end), revs, parked_mps
            )


def _on_time(model: SecularModel, constraints: Constraints, chords: _Chords) -> Iterator[_Timed]:
    """The soonest first. A free phase needs no timing. Otherwise an arrival is listed in the aim's last revolution,
    and may be made whole ones sooner.
    """
    period_s, last_s = TURN_RAD / rates_of(model.aim, model.body).phase_rad_s, chords.ends[1].t_s
    floor_m, none = constraints.floor.radius_m, np.zeros(len(last_s), int)
    cheapest = _root(lambda across: chords.cost_mps(across + 1e-6) - chords.cost_mps(across), 0.0 * none)
    soonest_s = chords.arrival_s(cheapest)
    if not model.goal.has_phase:
        is_open = (constraints.allowance.last_from_s <= soonest_s) & (
            soonest_s <= constraints.allowance.span_s[1]
        )
        cost_mps = np.where(is_open, chords.cost_mps(cheapest, floor_m), np.inf)
        yield _Timed(cost_mps, cheapest, none, none, chords.own_mps[0])
    most = np.floor((last_s - max(constraints.allowance.last_from_s, 0.0)) / period_s)
    sooner = np.clip(np.floor((last_s - soonest_s) / period_s) - _LATER[:, None], 0.0, most)
    dues_s = np.where(most < 0.0, np.nan, last_s - period_s * sooner)
    for due_s in dues_s[:2]:
        across = _root(chords.arrival_s, due_s)
        is_arc = abs(chords.arrival_s(across) - due_s) < 0.01 * period_s
        cost_mps = np.where(is_arc, chords.cost_mps(across, floor_m), np.inf)
        yield _Timed(cost_mps, across, none, none, chords.own_mps[0])
    for due_s in dues_s[1:]:
        yield from _parked(chords, cheapest, due_s - soonest_s, floor_m)


def _path(model: SecularModel, chords: _Chords, timed: _Timed, at: int) -> Path:
    """Each burn is made where the model's orbit has turned through the ellipses' angle."""
    start, new_mps = (
        chords.ends[0].pick(np.array(at)),
        [v[:, at] for v in chords.velocities_mps(timed.across)],
    )
    legs = [
        (start.angle_rad - start.boost_rad, chords.own_mps[0][:, at], new_mps[0]),
        (chords.swept_rad[at], new_mps[1], chords.own_mps[1][:, at]),
    ]
    if revs := timed.revs[at]:
        (swept_rad, old_mps, last_mps), parked_mps = legs[end := timed.end[at]], timed.parked_mps[:, at]
        legs[end : end + 1] = (swept_rad, old_mps, parked_mps), (TURN_RAD * revs, parked_mps, last_mps)
    dv_mps = [
        start.boost_mps,
        *(rtn_axes(np.append(np.eye(3)[0], old)) @ (new - old) for _, old, new in legs),
    ]
    orbit, t_s, angle_rad, phases_rad = model.start, 0.0, 0.0, []
    for swept_rad, burn_mps in zip([start.boost_rad, *(leg[0] for leg in legs)], dv_mps, strict=True):
        span_rad = mean_from_true(angle_rad + swept_rad, orbit.ecc) - orbit.phase_rad
        orbit, span_s = model.coast(orbit, span_rad, by_phase=True)
        phases_rad.append(orbit.phase_rad)
        orbit = model.burn(orbit, t_s := t_s + span_s, burn_mps)
        angle_rad = true_from_mean(orbit.phase_rad, orbit.ecc)
    schedule = Schedule(np.array(phases_rad), np.array(dv_mps), 0.0)
    return model.nearest_turn(schedule.pick(schedule.sizes_mps > 0.0))


def _best_valleys(model: SecularModel, constraints: Constraints, from_s: float, boosted: bool) -> list[Path]:
    mu_m3_s2, allowance = model.body.mu_m3_s2, constraints.allowance
    last_s, leaving = allowance.span_s[1], model.coast(model.start, from_s)[0]
    aim = model.coast(model.aim, last_s - model.duration_s)[0]
    departures, arrivals = _round(model, leaving, from_s, aim, 1.0), _round(model, aim, last_s, leaving, -1.0)
    departures = departures.pick(departures.t_s <= min(last_s, allowance.first_by_s))
    if boosted:
        near_m = 1.1 * max(leaving.apogee_m, aim.apogee_m)
        far_m = 2.0 * np.cbrt(mu_m3_s2 * ((last_s - from_s) / TURN_RAD) ** 2) - 0.5 * (leaving.a_m + aim.a_m)
        far_m = min(far_m, 0.995 * constraints.ceiling.radius_m) if constraints.ceiling else far_m
        if far_m < near_m:
            return []
        departures = _apogees(departures, np.geomspace(near_m, far_m, tuning.APOGEES), mu_m3_s2)
    chords = _Chords(departures, arrivals, mu_m3_s2)
    ways = _on_time(model, constraints, chords)
    best = next(ways)
    for way in ways:
        is_better = way.cost_mps < (1.0 - tuning.SAME_COST) * best.cost_mps
        best = _Timed(*(np.where(is_better, new, old) for new, old in zip(way, best, strict=True)))
    cost_mps, paths = (
        np.nan_to_num(best.cost_mps + _length(chords.ends[0].boost_mps), nan=np.inf, posinf=np.inf),
        list[Path](),
    )
    places_rad = np.array([chords.ends[0].boost_rad, chords.ends[1].angle_rad])
    while len(paths) < tuning.FLOWN_TRIALS and np.isfinite(cost_mps[at := int(cost_mps.argmin())]):
        paths.append(_path(model, chords, best, at))
        cost_mps[abs(wrap(places_rad - places_rad[:, [at]])).max(axis=0) < tuning.OTHER_VALLEY_RAD] = np.inf
    return list(filter(model.is_sound, paths))


def lambert_seeds(model: SecularModel, constraints: Constraints) -> list[Path]:
    """The best of a few valleys, the cheapest first. They leave J2, drag and the windows to the closure.

    The orbits drift apart or together, so on a long flight the last revolutions are tried as well as the first.
    """
    first_s, last_s = constraints.allowance.span_s
    late_s = last_s - 4.0 * TURN_RAD * np.sqrt(max(model.start.a_m, model.aim.a_m) ** 3 / model.body.mu_m3_s2)
    starts = [(first_s, False), (first_s, True)] + [(late_s, False)] * bool(
        model.body.j2 and late_s > 0.5 * last_s
    )
    paths = sorted(
        (path for start in starts for path in _best_valleys(model, constraints, *start)),
        key=lambda path: path.cost_mps,
    )
    is_new = np.diff(np.log([path.cost_mps for path in paths]), prepend=-np.inf) > tuning.LEAST_GAIN
    return list(compress(paths, is_new))[: tuning.FLOWN_TRIALS + 1]
