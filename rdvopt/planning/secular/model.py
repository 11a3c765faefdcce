"""Flying burns on mean elements."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, Values, wrap
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.orbits.mean import least_wobble_m, mean_after_burn
from rdvopt.orbits.orbit import Orbit, difference, shift, stack, unshift
from rdvopt.orbits.secular import advance, rates_of, secular_rates
from rdvopt.planning.secular.decay import Decay
from rdvopt.propagation.burn import Impulse

#: The rows of a ``difference`` of orbits.
SIZE_ROW, ECC_ROWS, TILT_ROWS, PHASE_ROW = 0, slice(1, 3), slice(3, 5), 5

# One Runge-Kutta step of decay lowers the orbit by about this, a small part of a scale height. Longer steps are
# quicker, and leave more for the offset to learn. A flight takes about ``_MOST_STEPS`` at most.
_FALL_A_STEP_M = 3e3
_MOST_STEPS = 60
# The step suits a drift orbit this far under the lower end. One that lies lower still shortens its own.
_DRIFT_DEPTH_M = 30e3
_SOUND_ALTITUDE_M = 80e3


class Schedule(NamedTuple):
    """Burns as RTN rows, each fired when the model's phase reaches its angle.

    A burn that kept its time would slide round the orbit whenever an earlier one changed. ``goal_rad`` is about
    the phase at arrival: it tells which revolution of the target is meant.
    """

    phase_rad: Array
    dv_mps: Array
    goal_rad: float

    @property
    def sizes_mps(self) -> Array:
        return np.sqrt((self.dv_mps**2).sum(axis=1))


class Path(NamedTuple):
    """A schedule as flown on the model. ``starts`` and ``ends`` hold one orbit for each coast.

    ``deviation`` is the ``difference`` from the aim at arrival, with the whole turns of the phase kept.
    """

    schedule: Schedule
    t_s: Array
    starts: Orbit
    ends: Orbit
    deviation: Array

    @property
    def cost_mps(self) -> float:
        return float(self.schedule.sizes_mps.sum())

    @property
    def lead_rad(self) -> float:
        """How far ahead of the aim the path ends."""
        return float(self.deviation[PHASE_ROW])


class Offset(NamedTuple):
    """The true mean orbit less the model's: at times along the flight, and at arrival after the last burn.

    ``burns_rad`` is the model's phase at each burn of the flight that this was measured on.
    """

    t_s: Array
    values: Array
    final: Array
    burns_rad: Array

    def at(self, t_s: Values) -> Array:
        after = np.minimum(np.maximum(self.t_s.searchsorted(t_s), 1), len(self.t_s) - 1)
        part = (t_s - self.t_s[after - 1]) / (self.t_s[after] - self.t_s[after - 1])
        return self.values[:, after - 1] * (1.0 - part) + self.values[:, after] * part


@dataclass(frozen=True, eq=False)
class SecularModel:
    """The chaser's mean orbit at the epoch, the mean orbit to reach, and what acts in between."""

    body: Body
    start: Orbit
    aim: Orbit
    duration_s: float
    decay: Decay | None = None
    offset: Offset | None = None
    _step_s: float = field(init=False)

    def __post_init__(self) -> None:
        step_s = self.duration_s
        if self.decay:
            ends = stack([self.start, self.aim])
            fall_mps = -self.decay.rates(ends.a_m - _DRIFT_DEPTH_M, abs(ends.ecc), ends.cos_inc, self.body)[
                0
            ].min()
            step_s = max(_FALL_A_STEP_M / max(fall_mps, 1e-12), self.duration_s / _MOST_STEPS)
        object.__setattr__(self, "_step_s", step_s)

    def coast(self, orbit: Orbit, span: Values, by_phase: bool = False) -> tuple[Orbit, Values]:
        """The orbit after ``span`` seconds, or radians of phase, and the time that takes."""
        if self.decay is None:
            rates = rates_of(orbit, self.body)
            span_s = span / rates.phase_rad_s if by_phase else span
            return advance(orbit, *(rate * span_s for rate in rates)), span_s
        return self._decaying(self.decay, orbit, span, by_phase)

    def _decaying(self, decay: Decay, orbit: Orbit, span: Values, by_phase: bool) -> tuple[Orbit, Values]:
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
        unit = np.sqrt(self.body.mu_m3_s2 / self.start.a_m**3) if by_phase else 1.0
        first = slopes(y)
        # A drift orbit may lie far under both ends, and fall much faster than they do.
        own = np.maximum(_FALL_A_STEP_M / (abs(first[0]) + 1e-30), unit * self.duration_s / _MOST_STEPS)
        longest = np.minimum(unit * self._step_s, own)
        steps = int(min(np.nan_to_num(np.max(abs(span) / longest, initial=0.0)), 4 * _MOST_STEPS)) + 1
        for count in range(steps):
            step = np.minimum(np.maximum(span, -longest), longest)
            first = slopes(y) if count else first
            second = slopes(y + 0.5 * step * first)
            y += step / 6.0 * (first + 4.0 * second + slopes(y + step * (2.0 * second - first)))
            span = span - step
        a_m, log_ecc, *angles_rad, span_s = y
        return advance(orbit._replace(a_m=a_m, ecc=orbit.ecc * np.exp(log_ecc)), *angles_rad), span_s

    def true(self, orbit: Orbit, t_s: Values) -> Orbit:
        """The model's orbit with the offset added."""
        return orbit if self.offset is None else shift(orbit, self.offset.at(t_s))

    def burn(self, orbit: Orbit, t_s: Values, dv_rtn_mps: Array) -> Orbit:
        """An impulse acts where the craft truly is, so the offset is put on for it and taken off after."""
        if self.offset is None:
            return mean_after_burn(orbit, dv_rtn_mps, self.body)
        offset = self.offset.at(t_s)
        return unshift(mean_after_burn(shift(orbit, offset), dv_rtn_mps, self.body), offset)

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

    def fly(self, schedule: Schedule) -> Path:
        """A burn may fall after the arrival time: the orbit is then drifted back to it."""
        starts, ends, times_s, t_s = [self.start], [], [], 0.0
        for phase_rad, dv_mps in zip(schedule.phase_rad, schedule.dv_mps, strict=True):
            orbit, span_s = self._coast_to(starts[-1], phase_rad)
            t_s = t_s + span_s
            times_s.append(t_s)
            ends.append(orbit)
            starts.append(self.burn(orbit, t_s, dv_mps))
        ends.append(self.coast(starts[-1], self.duration_s - t_s)[0])
        deviation = self.deviation(ends[-1], schedule.goal_rad)
        return Path(schedule, np.array(times_s), stack(starts), stack(ends), deviation)

    def coasting(self) -> Path:
        """The path without burns, aimed at the nearest revolution of the target."""
        path = self.fly(Schedule(np.zeros(0), np.zeros((0, 3)), 0.0))
        ahead_rad = wrap(path.lead_rad)
        return self.fly(path.schedule._replace(goal_rad=float(path.ends.phase_rad[0] - ahead_rad)))

    def coast_edges_s(self, path: Path) -> Array:
        return np.concatenate([[0.0], path.t_s, [self.duration_s]])

    def lowest_m(self, true: Orbit) -> Values:
        """The least radius that a true mean orbit reaches."""
        return true.perigee_m + least_wobble_m(true.a_m, true.cos_inc, self.body)

    def is_sound(self, path: Path) -> bool:
        """Whether a path is an orbit at all. A wild trial may hit the ground, escape, or take for ever."""
        return bool(
            np.isfinite(path.deviation).all()
            and (abs(path.t_s - 0.5 * self.duration_s) < 3.0 * self.duration_s + 3600.0).all()
            and (path.ends.a_m > EARTH_RADIUS_M + _SOUND_ALTITUDE_M).all()
            and (abs(path.ends.ecc) < 0.99).all()
        )

    def impulses(self, path: Path) -> list[Impulse]:
        """The path's burns for the propagator, brought inside the flight and into order."""
        times_s = np.maximum.accumulate(np.clip(path.t_s, 0.0, self.duration_s))
        return [Impulse(float(t_s), dv, "RTN") for t_s, dv in zip(times_s, path.schedule.dv_mps, strict=True)]
