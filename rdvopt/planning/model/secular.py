"""Flying burns on mean elements."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.orbits.arrays import TURN_RAD, Array, Values, wrap
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.orbits.mean import least_short_period_m, mean_after_burn, state_from_mean
from rdvopt.orbits.orbit import Orbit, difference, shift, stack, unshift, with_phase
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.orbits.secular import drift, rates_of, secular_rates
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.decay import Decay
from rdvopt.planning.model.flight import fly_at_once
from rdvopt.planning.model.path import PHASE_ROW, Drift, Offset, Path, Schedule
from rdvopt.planning.model.strong_burn import after_strong_burn
from rdvopt.propagation.burn import Engine, Impulse

# One Runge-Kutta step of decay lowers the orbit by about this, a small part of a scale height. Longer steps are
# quicker, and leave more for the offset to learn. A flight takes about ``_MOST_STEPS`` at most.
_FALL_A_STEP_M = 3e3
_MOST_STEPS = 60
# The step suits a drift orbit this far under the lower end. One that lies lower still shortens its own.
_DRIFT_DEPTH_M = 30e3
# While the fall times the phase swept is under this, the first slope and Kepler's third law are good to millimetres.
_SLIGHT_FALL_M_RAD = 1.0
_SOUND_ALTITUDE_M, _LASTING_ALTITUDE_M = 80e3, 120e3
# Beyond this many burns, a few rounds over all of them at once are quicker than one burn after another.
_MOST_ONE_BY_ONE = 40
# Finite burns that would overlap, on a path that is not closed, are cut back to leave this between them.
_APART_S = 1e-5
# A low craft flies under a millimetre in this.
_ON_TIME_S = 1e-7
# The paper's burns are a good seed up to this eccentricity, and this difference in size or plane.
_NEAR_ECC, _NEAR_RAD = 0.1, 0.4
# A weaker engine is electric, or needs dozens of passes. Above this radius a strong one is over 0.5 % of gravity.
_STRONG_MPS2, _HIGH_M = 8e-3, 1.6e7


def _step_m(orbit: Orbit) -> Values:
    """An eccentric orbit loses its apogee, and meets the same air all the while."""
    return _FALL_A_STEP_M + 0.01 * orbit.a_m * abs(orbit.ecc) ** 4


def _drift_of(y: Array) -> Drift:
    a_m, log_ecc, node_rad, perigee_rad, phase_rad, span_s = y
    return Drift(a_m, np.exp(log_ecc + 1j * perigee_rad), node_rad, phase_rad, span_s)


@dataclass(frozen=True, eq=False)
class SecularModel:
    """The chaser's mean orbit at the epoch, the goal, and what acts in between.

    With an ``engine`` the burns are finite. ``equator`` turns GCRF into the model's axes. The ``fixed`` burns, in
    RTN and timed by their ignitions, are part of every path.
    """

    body: Body
    start: Orbit
    goal: Goal
    decay: Decay | None = None
    offset: Offset | None = None
    engine: Engine | None = None
    equator: Array = field(default_factory=lambda: np.eye(3))
    epoch: Epoch | None = None
    fixed: tuple[Impulse, ...] = ()
    has_moon: bool = False
    step_s: float = field(init=False)

    @property
    def aim(self) -> Orbit:
        return self.goal.orbit

    @property
    def duration_s(self) -> float:
        return self.goal.t_s

    @property
    def rate_rad_s(self) -> float:
        """Kepler's mean motion at the start."""
        return float(np.sqrt(self.body.mu_m3_s2 / self.start.a_m**3))

    @cached_property
    def is_near(self) -> bool:
        """Whether both orbits are near to one circle, in about one plane, so that the burns are small."""
        size, *_, across, along, _ = difference(drift(self.start, self.duration_s, self.body), self.aim)
        is_round = max(abs(self.start.ecc), abs(self.aim.ecc)) < _NEAR_ECC
        return bool(is_round and max(abs(np.log1p(size)), np.hypot(across, along)) < _NEAR_RAD)

    @property
    def is_electric(self) -> bool:
        return self.engine is not None and self.engine.thrust_n <= _STRONG_MPS2 * self.engine.mass_kg

    @cached_property
    def has_strong_burns(self) -> bool:
        """Whether the engine changes the orbit greatly in one pass, or is a match for gravity on a high one."""
        is_strong = self.engine is not None and not self.is_electric
        return is_strong and (not self.is_near or self.aim.a_m > _HIGH_M)

    def __post_init__(self) -> None:
        step_s = self.duration_s
        if self.decay:
            # An aim whose perigee is in the air is flown for a part of a revolution at most.
            is_flown = self.aim.perigee_m > EARTH_RADIUS_M + _LASTING_ALTITUDE_M
            ends = stack([self.start, self.aim if is_flown else self.start])
            fall_mps = -self.decay.rates(ends.a_m - _DRIFT_DEPTH_M, abs(ends.ecc), ends.cos_inc, self.body)[0]
            step_s = max((_step_m(ends) / np.maximum(fall_mps, 1e-12)).min(), self.duration_s / _MOST_STEPS)
        object.__setattr__(self, "step_s", step_s)

    def coast(self, orbit: Orbit, span: Values, by_phase: bool = False) -> tuple[Orbit, Values]:
        """The orbit after ``span`` seconds, or radians of phase, and the time that takes."""
        moved = self.drift(orbit, span, by_phase)
        return moved.applied_to(orbit), moved.span_s

    def drift(self, orbit: Orbit, span: Values, by_phase: bool = False) -> Drift:
        if self.decay:
            return self._decaying(self.decay, orbit, span, by_phase)
        rates = rates_of(orbit, self.body)
        span_s = span / rates.phase_rad_s if by_phase else span
        node_rad, perigee_rad, phase_rad = (rate * span_s for rate in rates)
        return Drift(orbit.a_m, np.exp(1j * perigee_rad), node_rad, phase_rad, span_s)

    def _decaying(self, decay: Decay, orbit: Orbit, span: Values, by_phase: bool) -> Drift:
        """Kutta's third-order rule on a, the change of ln e, the three angles and the time."""
        ecc, cos_inc = abs(orbit.ecc), orbit.cos_inc

        def slopes(y: Array) -> Array:
            a_m, log_ecc = y[:2]
            a_m, now = np.maximum(a_m, EARTH_RADIUS_M), ecc * np.exp(log_ecc)
            angles = secular_rates(a_m, now * now, cos_inc, self.body)
            values = np.array([*decay.rates(a_m, now, cos_inc, self.body), *angles, 0.0 * a_m + 1.0])
            return values / angles.phase_rad_s if by_phase else values

        y = np.zeros((6, *np.broadcast_shapes(np.shape(orbit.a_m), np.shape(span))))
        y[0] = orbit.a_m
        unit = self.rate_rad_s if by_phase else 1.0
        first = slopes(y)
        fall_m, swept_rad = -span * first[0], span * first[4]
        if (abs(fall_m * swept_rad) < _SLIGHT_FALL_M_RAD).all():
            haste = 1.0 + 0.75 * fall_m / y[0]
            first[5 if by_phase else 4] *= 1.0 / haste if by_phase else haste
            return _drift_of(y + span * first)
        # A drift orbit may lie far under both ends, and fall much faster than they do.
        own = np.maximum(_step_m(orbit) / (abs(first[0]) + 1e-30), unit * self.duration_s / _MOST_STEPS)
        longest = np.minimum(unit * self.step_s, own)
        needed = np.fmax.reduce(abs(span) / longest, axis=None, initial=0.0)
        steps = int(min(needed, 4 * _MOST_STEPS)) + 1
        for count in range(steps):
            step = np.minimum(np.maximum(span, -longest), longest)
            first = slopes(y) if count else first
            second = slopes(y + 0.5 * step * first)
            y += step / 6.0 * (first + 4.0 * second + slopes(y + step * (2.0 * second - first)))
            span = span - step
        return _drift_of(y)

    def true(self, orbit: Orbit, t_s: Values) -> Orbit:
        """The model's orbit with the offset added."""
        return orbit if self.offset is None else shift(orbit, self.offset.at(t_s))

    def burn(self, orbit: Orbit, t_s: Values, dv_rtn_mps: Array, spent_mps: Values = None) -> Orbit:
        """It is an impulse, unless the burns are strong and the Δv that was spent before it is given."""
        return self.burn_under(
            orbit, None if self.offset is None else self.offset.at(t_s), dv_rtn_mps, spent_mps
        )

    def burn_under(self, orbit: Orbit, offset: Array | None, dv_rtn_mps: Array, spent_mps: Values) -> Orbit:
        """A burn acts where the craft truly is, so the offset is put on for it and taken off after.

        A large one may set the mean phase back past later burns. The axes are then turned so that it does not jump.
        """
        true = orbit if offset is None else shift(orbit, offset)
        if spent_mps is not None and self.engine and self.has_strong_burns:
            after = after_strong_burn(true, dv_rtn_mps, self.engine, spent_mps, self.body.mu_m3_s2)
        else:
            after = mean_after_burn(true, dv_rtn_mps, self.body)
        after = after if self.is_near else with_phase(after, true.phase_rad + 0.0 * after.phase_rad)
        return after if offset is None else unshift(after, offset)

    def deviation(self, final: Orbit, goal_rad: float) -> Array:
        if self.offset is not None:
            final = shift(final, self.offset.final)
        deviation = difference(final, self.aim)
        turns = np.round((final.phase_rad - goal_rad - deviation[PHASE_ROW]) / TURN_RAD)
        deviation[PHASE_ROW] += TURN_RAD * turns
        return deviation

    def _coast_to(self, orbit: Orbit, phase_rad: float) -> tuple[Orbit, Values]:
        """Steps in phase and steps in time truncate differently, and the offset is measured with the second."""
        there, span_s = self.coast(orbit, phase_rad - orbit.phase_rad, by_phase=True)
        if self.decay is None or abs(there.a_m - orbit.a_m) < 0.01 * _FALL_A_STEP_M:
            return there, span_s
        there = self.coast(orbit, span_s)[0]
        there, more_s = self.coast(there, phase_rad - there.phase_rad, by_phase=True)
        return there, span_s + more_s

    def flies_at_once(self, count: int) -> bool:
        """Whether this many burns are flown and learnt all at once, and linearised as arcs."""
        return count > (0 if self.engine and not self.has_strong_burns else _MOST_ONE_BY_ONE)

    def fly(self, schedule: Schedule) -> Path:
        """The schedule's free burns and the model's fixed ones, each of which gets the phase that its time has."""
        if not self.fixed:
            return self._fly(schedule)
        free, due_s = schedule.free, np.array([burn.t_s for burn in self.fixed])
        dv_mps = np.vstack([free.dv_mps, *(burn.vector_mps for burn in self.fixed)])
        phase_rad = self.along(self._fly(free), due_s).phase_rad
        for _ in range(_MOST_STEPS):
            both_rad = np.append(free.phase_rad, phase_rad)
            order = np.argsort(both_rad)
            is_fixed = order >= len(free.phase_rad)
            path = self._fly(Schedule(both_rad[order], dv_mps[order], free.goal_rad, is_fixed))
            early_s = due_s - self.edges_s(path)[is_fixed, 0]
            if not abs(early_s).max() > _ON_TIME_S:
                break
            phase_rad = phase_rad + early_s * rates_of(path.ends, self.body).phase_rad_s[:-1][is_fixed]
        return path

    def _fly(self, schedule: Schedule) -> Path:
        """A burn may fall after the arrival time: the orbit is then drifted back to it."""
        if self.flies_at_once(len(schedule.phase_rad)):
            return fly_at_once(self, schedule, self.durations_s(schedule))
        starts, ends, times_s, t_s = [self.start], [], [], 0.0
        for phase_rad, dv_mps, spent_mps in zip(
            schedule.phase_rad, schedule.dv_mps, schedule.spent_mps, strict=True
        ):
            orbit, span_s = self._coast_to(starts[-1], phase_rad)
            t_s = t_s + span_s
            times_s.append(t_s)
            ends.append(orbit)
            starts.append(self.burn(orbit, t_s, dv_mps, spent_mps))
        ends.append(self.coast(starts[-1], self.duration_s - t_s)[0])
        deviation = self.deviation(ends[-1], schedule.goal_rad)
        return Path(schedule, np.array(times_s), stack(starts), stack(ends), deviation)

    def nearest_turn(self, schedule: Schedule) -> Path:
        """The path of these burns, aimed at the nearest revolution of the target."""
        path = self.fly(schedule)
        goal_rad = float(path.ends.phase_rad[-1] - wrap(path.lead_rad))
        return self.fly(path.schedule._replace(goal_rad=goal_rad))

    def coasting(self) -> Path:
        return self.nearest_turn(Schedule(np.zeros(0), np.zeros((0, 3)), 0.0))

    def coast_edges_s(self, path: Path) -> Array:
        return np.concatenate([[0.0], path.t_s, [self.duration_s]])

    def lowest_m(self, true: Orbit) -> Values:
        """The least radius that a true mean orbit reaches."""
        return true.perigee_m + least_short_period_m(true.a_m, true.cos_inc, self.body)

    def miss_m(self, path: Path) -> float:
        return self.goal.miss_m(path.deviation)

    def is_sound(self, path: Path) -> bool:
        """Whether a path is an orbit at all. A wild trial may hit the ground, escape, or take for ever."""
        return bool(
            np.isfinite(path.deviation).all()
            and (abs(path.t_s - 0.5 * self.duration_s) < 3.0 * self.duration_s + 3600.0).all()
            and (path.ends.apogee_m > EARTH_RADIUS_M + _SOUND_ALTITUDE_M).all()
            and (abs(path.ends.ecc) < 0.99).all()
        )

    def along(self, path: Path, t_s: Array) -> Orbit:
        """The model's orbits at times along a path, inside its burns too."""
        path = path.nodes or path
        coast = np.searchsorted(path.t_s, t_s)
        return self.coast(path.starts.pick(coast), t_s - self.coast_edges_s(path)[coast])[0]

    def nearer_ends(self, path: Path, t_s: Array) -> tuple[Orbit, Array, Array]:
        """For each time the orbit at the nearer end of its coast, the time since, and that end's number.

        The starts are numbered first. Under strong drag, a short way from there is far quicker to fly.
        """
        edges_s, coast = self.coast_edges_s(path), np.searchsorted(np.sort(path.t_s), t_s)
        is_end = edges_s[coast + 1] - t_s < t_s - edges_s[coast]
        end = coast + is_end * (len(edges_s) - 1)
        return Orbit(*map(np.append, path.starts, path.ends)).pick(end), t_s - edges_s[coast + is_end], end

    def durations_s(self, schedule: Schedule) -> Array:
        """The lengths of the burns; 0 without an engine."""
        if self.engine is None:
            return np.zeros(len(schedule.phase_rad))
        return self.engine.duration_s(schedule.sizes_mps, schedule.spent_mps)

    def edges_s(self, path: Path) -> Array:
        """Ignition and cut-off of each burn, as rows."""
        return path.t_s[:, None] + self.durations_s(path.schedule)[:, None] * [-0.5, 0.5]

    def impulses(self, path: Path) -> list[Impulse]:
        """The path's burns for the propagator, brought inside the flight and into order."""
        if self.engine and len(path.t_s):
            return self._finite_burns(path, self.engine)
        times_s = np.maximum.accumulate(np.clip(path.t_s, 0.0, self.duration_s))
        if path.schedule.is_fixed is not None:
            times_s[path.schedule.is_fixed] = [burn.t_s for burn in self.fixed]
        return [Impulse(float(t_s), dv, "RTN") for t_s, dv in zip(times_s, path.schedule.dv_mps, strict=True)]

    def _finite_burns(self, path: Path, engine: Engine) -> list[Impulse]:
        vectors_mps, lengths_s = path.schedule.dv_mps, self.durations_s(path.schedule)
        if engine.steering == "GCRF":
            states = state_from_mean(self.true(self.along(path, path.t_s), path.t_s), self.body)
            vectors_mps = np.einsum("ji,ixj->jx", vectors_mps, rtn_axes(states)) @ self.equator
        ends_s = np.minimum(path.t_s + 0.5 * lengths_s, self.duration_s - _APART_S)
        earliest_s = np.maximum.accumulate(np.append(0.0, ends_s[:-1])) + _APART_S
        starts_s = np.maximum(path.t_s - 0.5 * lengths_s, earliest_s)
        if (is_fixed := path.schedule.is_fixed) is not None:
            starts_s[is_fixed] = [burn.t_s for burn in self.fixed]
            ends_s[is_fixed] = (starts_s + lengths_s)[is_fixed]
        return [
            Impulse(float(0.5 * (start_s + end_s)), vector_mps, engine.steering, float(end_s - start_s))
            for start_s, end_s, vector_mps in zip(starts_s, ends_s, vectors_mps, strict=True)
            if end_s > start_s
        ]
