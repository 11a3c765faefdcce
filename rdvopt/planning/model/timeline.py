"""A path's clock against its phase."""

from functools import cached_property

import numpy as np

from rdvopt.orbits.anomalies import true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, Values
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import Polar, polar_from_orbit
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.model.secular import Path, SecularModel

#: Finer steps follow the primer and the perigees more closely, and all the work grows with their number.
STEP_RAD = np.radians(10.0)
_FEWEST_STEPS = 24


class Timeline:
    """The path at evenly spaced times, with the model's phase at each."""

    def __init__(self, model: SecularModel, path: Path) -> None:
        self._model = model
        self.rate_rad_s = float(rates_of(model.start, model.body).phase_rad_s)
        steps = 2 * int(max(0.5 * self.rate_rad_s * model.duration_s / STEP_RAD, _FEWEST_STEPS))
        self.t_s = np.linspace(0.0, model.duration_s, steps + 1)
        self.orbits = model.along(path, self.t_s)
        self.phase_rad = np.maximum.accumulate(self.orbits.phase_rad) + 1e-12 * np.arange(steps + 1)
        # A burn may stray outside the flight before it is closed, so the clock runs on at both ends.
        beyond_s = 10.0 * model.duration_s + TURN_RAD / self.rate_rad_s
        self._clock_s = np.pad(self.t_s, 1, "edge")
        self._dial_rad = np.pad(self.phase_rad, 1, "edge")
        self._clock_s[[0, -1]] += -beyond_s, beyond_s
        self._dial_rad[[0, -1]] += -beyond_s * self.rate_rad_s, beyond_s * self.rate_rad_s

    def phase_at(self, t_s: Values) -> Values:
        return np.interp(t_s, self._clock_s, self._dial_rad)

    def time_at(self, phase_rad: Values) -> Values:
        return np.interp(phase_rad, self._dial_rad, self._clock_s)

    def rate_at(self, phase_rad: Array) -> Array:
        return self.phase_at(self.time_at(phase_rad) + 1.0) - phase_rad

    def true_angle_rad(self, phase_rad: Array) -> Array:
        return phase_rad + np.interp(phase_rad, self.phase_rad, self._centre_rad)

    @cached_property
    def _centre_rad(self) -> Array:
        return true_from_mean(self.orbits.phase_rad, self.orbits.ecc) - self.orbits.phase_rad

    @cached_property
    def true(self) -> Orbit:
        return self._model.true(self.orbits, self.t_s)

    @cached_property
    def polar(self) -> Polar:
        """Of the true mean orbits."""
        return polar_from_orbit(self.true, self._model.body.mu_m3_s2)
