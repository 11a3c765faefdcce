"""A burn that changes the orbit greatly while it lasts, as one jump at its middle.

Both coasts are drawn out to that middle, so the solvers take it for an impulse, with exact slopes. J2 is left out
while the engine fires, which errs by about 1e-3 of the burn. The offset learns that.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from rdvopt.orbits.arrays import Array, Values, dot
from rdvopt.orbits.attitude import local_axes
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import Polar, apply_burn, orbit_from_polar, polar_from_orbit
from rdvopt.propagation.burn import Engine

# The thrust acts as impulses at Gauss's nodes. So many follow a whole pass through a perigee to about 1e-3.
_NODES, _WEIGHTS = leggauss(5)


def _axes(polar: Polar) -> Array:
    return local_axes(*np.broadcast_arrays(polar.qa, polar.qb, np.exp(1j * polar.angle_rad)))


def after_strong_burn(
    orbit: Orbit, dv_mps: Array, engine: Engine, spent_mps: Values, mu_m3_s2: float
) -> Orbit:
    """``dv_mps`` is on the RTN axes that ``orbit`` has, and ``spent_mps`` is the Δv of the burns before."""

    def later(orbit: Orbit, span_s: Values) -> Orbit:
        return orbit._replace(phase_rad=orbit.phase_rad + span_s * np.sqrt(mu_m3_s2 / orbit.a_m**3))

    size_mps = np.sqrt(dot(dv_mps, dv_mps))
    half_s, burnt = 0.5 * engine.duration_s(size_mps, spent_mps), -np.expm1(-size_mps / engine.exhaust_mps)
    shares = [
        weight / (1.0 - 0.5 * (node + 1.0) * burnt) for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    ]
    is_held, whole = engine.steering == "GCRF", sum(shares)
    if is_held:
        dv_mps = np.array(
            [dot(row, dv_mps) for row in _axes(polar_from_orbit(orbit, mu_m3_s2)).swapaxes(0, 1)]
        )
    for step, share in zip(np.diff(_NODES, prepend=0.0), shares, strict=True):
        polar = polar_from_orbit(later(orbit, step * half_s), mu_m3_s2)
        rtn_mps = np.array([dot(axis, dv_mps) for axis in _axes(polar)]) if is_held else dv_mps
        orbit = orbit_from_polar(apply_burn(polar, rtn_mps * (share / whole)), mu_m3_s2)
    return later(orbit, -_NODES[-1] * half_s)
