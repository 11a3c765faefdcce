"""A path's clock against its phase."""

from collections.abc import Callable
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
#: Under this eccentricity, harmonics of the mean phase are good to 1e-4, and spare us Kepler's equation.
NEAR_CIRCULAR = 0.03
# Circles whose periods differ by less than this factor share one step of time.
_ALIKE = 1.25


def _points(angle_rad: Array) -> Array:
    return 2 * np.maximum(0.5 * angle_rad / STEP_RAD, _FEWEST_STEPS).astype(int) + 1


def eccentric_from_mean(mean_rad: Array, ecc: Array) -> Array:
    along = np.conjugate(ecc) * np.exp(1j * true_from_mean(mean_rad, ecc))
    return mean_rad + np.sqrt(1.0 - abs(ecc) ** 2) * along.imag / (1.0 + along.real)


class Pace:
    """An angle that runs evenly on a circle, and with the eccentric anomaly on an ellipse, where it runs faster.

    What a burn does changes about evenly with it, however the orbits along the path differ in size and shape.
    """

    def __init__(self, model: SecularModel, path: Path) -> None:
        starts, self._edges_s = (
            path.starts,
            np.maximum.accumulate(np.clip(model.coast_edges_s(path), 0.0, model.duration_s)),
        )
        rates = rates_of(starts, model.body)
        self._ecc, self._rate_rad_s = abs(starts.ecc), rates.phase_rad_s - rates.perigee_rad_s
        self._mean_rad, self._haste = starts.phase_rad - np.angle(starts.ecc), (1.0 - self._ecc) ** -0.5
        self._first_rad = eccentric_from_mean(self._mean_rad, self._ecc)
        last_rad = eccentric_from_mean(self._mean_rad + self._rate_rad_s * np.diff(self._edges_s), self._ecc)
        self._edges_rad = np.append(0.0, np.cumsum(self._haste * (last_rad - self._first_rad)))

    def angle_at(self, t_s: Array) -> Array:
        at = np.searchsorted(self._edges_s[1:-1], t_s)
        mean_rad = self._mean_rad[at] + self._rate_rad_s[at] * (t_s - self._edges_s[at])
        return self._edges_rad[at] + self._haste[at] * (
            eccentric_from_mean(mean_rad, self._ecc[at]) - self._first_rad[at]
        )

    def time_at(self, angle_rad: Array) -> Array:
        at = np.searchsorted(self._edges_rad[1:-1], angle_rad)
        eccentric_rad = self._first_rad[at] + (angle_rad - self._edges_rad[at]) / self._haste[at]
        mean_rad = eccentric_rad - self._ecc[at] * np.sin(eccentric_rad)
        return self._edges_s[at] + (mean_rad - self._mean_rad[at]) / self._rate_rad_s[at]


def even_times_s(
    model: SecularModel, path: Path, spans_s: Array, counts: Callable[[Array], Array]
) -> list[Array]:
    """For each span, times from end to end that are even in the ``Pace``. ``counts`` gives how many for an angle."""
    rates_rad_s = rates_of(path.starts, model.body).phase_rad_s
    if abs(path.starts.ecc).max() < NEAR_CIRCULAR and rates_rad_s.max() < _ALIKE * rates_rad_s.min():
        numbers = counts(rates_rad_s.max() * np.diff(spans_s)[:, 0])
        return [
            np.linspace(span_s[0], span_s[1], count) for span_s, count in zip(spans_s, numbers, strict=True)
        ]
    pace = Pace(model, path)
    spans_rad = pace.angle_at(spans_s)
    spans = zip(spans_s, spans_rad, counts(np.diff(spans_rad)[:, 0]), strict=True)
    return [pace.time_at(np.linspace(rad[0], rad[1], count)).clip(*span_s) for span_s, rad, count in spans]


class Timeline:
    """The path at times that are evenly spaced round its orbits, with the model's phase at each."""

    def __init__(self, model: SecularModel, path: Path) -> None:
        self._model = model
        self.rate_rad_s = float(rates_of(model.start, model.body).phase_rad_s)
        (self.t_s,) = even_times_s(model, path.nodes or path, np.array([[0.0, model.duration_s]]), _points)
        self.orbits = model.along(path, self.t_s)
        self.phase_rad = np.maximum.accumulate(self.orbits.phase_rad) + 1e-12 * np.arange(len(self.t_s))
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
