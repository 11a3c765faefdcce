"""Orbit-averaged drag, in an atmosphere whose density depends on the altitude alone."""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from rdvopt.earth.rotation import SPIN_RAD_S, itrf_axes
from rdvopt.forces.atmosphere import density_kg_m3
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array, Values
from rdvopt.orbits.attitude import local_axes
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.orbits.mean import least_short_period_m
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import drift, rates_of

_LOWEST_M, _HIGHEST_M = 120e3, 2500e3
_ALTITUDES_M = np.geomspace(_LOWEST_M, _HIGHEST_M, 16)
# More points or terms cost calls of the density model, for a rate that the first flight calibrates anyway.
_RING_POINTS = 21
_DEGREE = 7
# The decay is summed over steps of this height, a small part of a scale height.
_RUNG_M = 3e3


@dataclass(frozen=True)
class Decay:
    """``log_drag`` is ln(density × Cd × area / mass) as a polynomial in ln(altitude / 120 km), highest term first."""

    log_drag: tuple[float, ...]

    def scaled(self, factor: float) -> "Decay":
        return Decay((*self.log_drag[:-1], self.log_drag[-1] + float(np.log(factor))))

    def _profile(self, altitude_m: Values) -> tuple[Values, Values]:
        """The drag per metre flown, and the scale height."""
        altitude_m = np.minimum(np.maximum(altitude_m, _LOWEST_M), _HIGHEST_M)
        x = np.log(altitude_m / _LOWEST_M)
        value, slope = self.log_drag[0], 0.0
        for coefficient in self.log_drag[1:]:
            value, slope = value * x + coefficient, slope * x + value
        return np.exp(value), altitude_m / np.maximum(-slope, 0.5)

    def rates(self, a_m: Values, ecc: Values, cos_inc: Values, body: Body) -> tuple[Values, Values]:
        """The rates of a and of ln e: King-Hele's series on the perigee's scale height.

        Its terms in e are scaled to be right at the perigee, where an eccentric orbit meets all of its air.
        """
        perigee_m, eta = a_m * (1.0 - ecc), np.sqrt(1.0 - ecc * ecc)
        per_m, height_m = self._profile(
            perigee_m + least_short_period_m(perigee_m * (1.0 + ecc), cos_inc, body) - EARTH_RADIUS_M
        )
        speed_mps = np.sqrt(body.mu_m3_s2 / a_m)
        rate = (
            per_m
            * speed_mps
            * (1.0 - SPIN_RAD_S * perigee_m * cos_inc * eta / (speed_mps * (1.0 + ecc))) ** 2
        )
        z = a_m * ecc / height_m + 1e-9
        even, odd = i0e(z), i1e(z)
        of_size = even + ((1.0 + ecc) ** 2 / eta - 1.0) * odd
        return -rate * a_m * of_size, -rate * eta * (even + (a_m / height_m - 1.0) * odd / z)

    def lasting_radius_m(self, floor_m: float, cos_inc: float, body: Body, duration_s: float) -> float:
        """The lowest circular orbit that drag does not bring down to the floor in this time."""
        radii_m = floor_m + _RUNG_M * np.arange(1, 400)
        fall_mps = -self.rates(radii_m, 0.0, cos_inc, body)[0]
        rung = int(np.searchsorted(np.cumsum(_RUNG_M / fall_mps), duration_s))
        return float(radii_m[min(rung + 2, len(radii_m) - 1)])


def sample_decay(model: ForceModel, orbit: Orbit, equator: Array, duration_s: float) -> Decay | None:
    """Average the real density around the orbit's drifting plane, over the flight.

    None without drag, and on a short arc: that may never come near its perigee, and its little drag is learnt.
    """
    revolutions = duration_s * rates_of(orbit, model.body).phase_rad_s / TURN_RAD
    if model.weather is None or revolutions < 1.0:
        return None
    count = np.arange(_RING_POINTS)
    t_s = duration_s * (count + 0.5) / _RING_POINTS
    planes = drift(orbit, t_s, model.body)
    # Steps of 8/21 of a turn spread each stretch of time over the whole ring.
    radial = equator.T @ local_axes(planes.qa, planes.qb, np.exp(1j * TURN_RAD * 8 * count / _RING_POINTS))[0]
    radial = np.einsum("ijp,jp->ip", itrf_axes(model.epoch, t_s), radial)
    points_m = (radial[:, None] * (EARTH_RADIUS_M + _ALTITUDES_M[:, None])).reshape(3, -1)
    density = density_kg_m3(model.epoch, np.tile(t_s, len(_ALTITUDES_M)), points_m, model.weather)
    per_m = (
        density.reshape(-1, _RING_POINTS).mean(axis=1) * model.surface.drag_m2_kg * model.forces.density_scale
    )
    return Decay(tuple(np.polyfit(np.log(_ALTITUDES_M / _LOWEST_M), np.log(per_m), _DEGREE).tolist()))
