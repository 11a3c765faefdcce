"""A path's clock, height and open windows, against its phase."""

import numpy as np

from rdvopt.earth.bodies import AU_M, SUN
from rdvopt.forces.solar_pressure import SUN_RADIUS_M
from rdvopt.orbits.anomalies import true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, Values, dot
from rdvopt.orbits.attitude import local_axes
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.polar import polar_from_orbit
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel

#: Finer steps follow the primer and the perigees more closely, and all the work grows with their number.
STEP_RAD = np.radians(10.0)
_FEWEST_STEPS = 24
# The shadow is widened by this, some five seconds, for what the mean orbit does not know of the craft's place.
_SHADOW_MARGIN_RAD = 0.005


class Track:
    """The path at evenly spaced times, with the model's phase and the true radius at each."""

    def __init__(self, model: SecularModel, bounds: Bounds, path: Path) -> None:
        self.model, self.bounds, self.path = model, bounds, path
        self.rate_rad_s = float(rates_of(model.start, model.body).phase_rad_s)
        steps = 2 * int(max(0.5 * self.rate_rad_s * model.duration_s / STEP_RAD, _FEWEST_STEPS))
        self.t_s = np.linspace(0.0, model.duration_s, steps + 1)
        orbits = model.along(path, self.t_s)
        self.phase_rad = np.maximum.accumulate(orbits.phase_rad) + 1e-12 * np.arange(steps + 1)
        # A burn may stray outside the flight before it is closed, so the clock runs on at both ends.
        beyond_s = 10.0 * model.duration_s + TURN_RAD / self.rate_rad_s
        self._clock_s = np.pad(self.t_s, 1, "edge")
        self._dial_rad = np.pad(self.phase_rad, 1, "edge")
        self._clock_s[[0, -1]] += -beyond_s, beyond_s
        self._dial_rad[[0, -1]] += -beyond_s * self.rate_rad_s, beyond_s * self.rate_rad_s
        self.true = model.true(orbits, self.t_s)
        self._centre_rad = true_from_mean(orbits.phase_rad, orbits.ecc) - orbits.phase_rad
        polar = polar_from_orbit(self.true, model.body.mu_m3_s2)
        self._axes = local_axes(polar.qa, polar.qb, np.exp(1j * polar.angle_rad))
        self.radius_m = polar.r_m + self._wobble_m()
        self.windows_s = bounds.windows_s
        if bounds.sunlit_burns:
            self.windows_s = _common(bounds.windows_s, self._sunlit_s())

    def phase_at(self, t_s: Values) -> Values:
        return np.interp(t_s, self._clock_s, self._dial_rad)

    def time_at(self, phase_rad: Values) -> Values:
        return np.interp(phase_rad, self._dial_rad, self._clock_s)

    def true_angle_rad(self, phase_rad: Array) -> Array:
        return phase_rad + np.interp(phase_rad, self.phase_rad, self._centre_rad)

    def window_of(self, t_s: Array) -> Array:
        """The open window that holds each time, or the nearest one, as rows."""
        between_s = 0.5 * (self.windows_s[:-1, 1] + self.windows_s[1:, 0])
        return self.windows_s[np.searchsorted(between_s, t_s)]

    def _wobble_m(self) -> Array:
        """What J2 adds to the radius of a near-circular mean orbit."""
        body, (radial, transverse, normal) = self.model.body, self._axes[:, 2]
        shape = 9.0 * normal**2 - 3.0 + radial**2 - transverse**2
        return -0.25 * body.j2 * body.radius_m**2 / self.true.a_m * shape

    def _sunlit_s(self) -> Array:
        """The spans in which none of the Sun's disc is hidden."""
        from scipy.interpolate import CubicSpline  # slow to import, and few cases need it

        assert self.model.epoch is not None
        sun_m = self.model.equator @ SUN(self.model.epoch, self.t_s)
        earth_rad = np.arcsin(np.minimum(EARTH_RADIUS_M / self.radius_m, 1.0))
        edge_rad = earth_rad + SUN_RADIUS_M / AU_M + _SHADOW_MARGIN_RAD
        light = CubicSpline(
            self.t_s, np.cos(edge_rad) + dot(self._axes[0], sun_m) / np.sqrt(dot(sun_m, sun_m))
        )
        edges_s = np.union1d(light.roots(extrapolate=False), self.t_s[[0, -1]])
        spans_s = np.column_stack([edges_s[:-1], edges_s[1:]])
        return spans_s[light(spans_s.mean(axis=1)) > 0.0]


def _common(first: Array, second: Array) -> Array:
    """The spans that lie in both lists. Each list is in order, and its own spans do not overlap."""
    edges_s = np.union1d(first, second)
    spans_s = np.column_stack([edges_s[:-1], edges_s[1:]])
    middles_s = spans_s.mean(axis=1)
    in_first, in_second = (np.searchsorted(spans.ravel(), middles_s) % 2 == 1 for spans in (first, second))
    return spans_s[in_first & in_second]
