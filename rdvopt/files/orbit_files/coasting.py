"""Coasts between the states of an ephemeris, under the gravity that its maker seems to have used."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.forces.field import egm2008
from rdvopt.forces.oblateness import j2_acceleration
from rdvopt.forces.settings import Forces, Surface
from rdvopt.orbits.arrays import Array, cross, dot
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH

# The Runge-Kutta rule errs by 0.2 mm in such a step, and a wave of degree 70 takes four of them.
_SUBSTEP_RAD = 0.02
_AT_ONCE = 10_000
_POLE = np.array([[0.0], [0.0], [1.0]])
_FIELDS = (2, 0), *((degree, degree) for degree in (4, 6, 8, 10, 12, 16, 20, 30, 36, 50, 70))
_TRIED_STEPS = 15
# As parts of ``usual_mps2``: a fit that nothing need better, and one that tells nothing of the gravity.
_EXACT, _UNTOLD = 1e-4, 3.0


def sizes(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=0)


def rates_rad_s(states: Array) -> Array:
    """How fast a path turns: about the Earth, or under its pull if that is faster."""
    radii_m = sizes(states[:3])
    return np.sqrt(np.maximum(dot(states[3:], states[3:]), J2_EARTH.mu_m3_s2 / radii_m)) / radii_m


def usual_mps2(states: Array) -> Array:
    """About what J2 leaves out: the rest of the field, the Sun's and Moon's tide, and solar pressure."""
    radii = sizes(states[:3]) / EARTH_RADIUS_M
    return 1.5e-4 / radii**4 + 1e-6 * radii + 1e-7


def telling(states: Array, spans_s: Array, count: int) -> Array:
    """So many steps, picked in proportion to what the field does in each: on an ellipse, mostly those at perigee."""
    weights = np.cumsum(spans_s / sizes(states[:3]) ** 4)
    return np.searchsorted(
        weights, weights[-1:].sum() * (np.arange(count if len(weights) else 0) + 0.5) / count
    )


@dataclass(frozen=True, eq=False)
class Gravity:
    """Times are seconds from ``origin``, and states are GCRF, of shape ``(6, n)``."""

    forces: Forces
    origin: Epoch

    def coasted(self, states: Array, from_s: Array, to_s: Array) -> Array:
        """Each state at its own later or earlier time. The small forces are held through each substep."""
        from rdvopt.forces.model import ForceModel

        model = ForceModel(self.forces, Surface(), self.origin)
        states, t_s = states.copy(), np.array(from_s, dtype=float)
        while len(going := np.flatnonzero(abs(to_s - t_s) > 1e-9)[:_AT_ONCE]):
            state, left_s = states[:, going], (to_s - t_s)[going]
            # A path through the Earth, which a damaged file may give, is not followed closely.
            step_s = left_s / np.ceil(abs(left_s) * np.fmin(rates_rad_s(state), 2e-3) / _SUBSTEP_RAD)
            small_mps2 = np.zeros_like(state[:3])
            first = self._rates(state, small_mps2)
            if not model.only_j2:
                middle = state + 0.5 * step_s * first
                middle[:3] += step_s**2 / 8.0 * first[3:]
                small_mps2 = model.perturbation(t_s[going] + 0.5 * step_s, middle).total
                small_mps2 = small_mps2 - j2_acceleration(middle[:3], _POLE, model.body)
                first[3:] += small_mps2
            second = self._rates(state + 0.5 * step_s * first, small_mps2)
            third = self._rates(state + 0.5 * step_s * second, small_mps2)
            fourth = self._rates(state + step_s * third, small_mps2)
            states[:, going] += step_s / 6.0 * (first + 2.0 * (second + third) + fourth)
            t_s[going] += step_s
        return states

    def _rates(self, states: Array, small_mps2: Array) -> Array:
        body = self.forces.body
        central_mps2 = -body.mu_m3_s2 * dot(states, states) ** -1.5 * states[:3]
        return np.vstack([states[3:], central_mps2 + j2_acceleration(states[:3], _POLE, body) + small_mps2])

    def leftovers(self, times_s: Array, states: Array) -> Array:
        """Each state but the first, less the coast to it from the one before."""
        return states[:, 1:] - self.coasted(states[:, :-1], times_s[:-1], times_s[1:])

    def aimed(self, times_s: Array, states: Array) -> Array:
        """Two states or more, each with the velocity that coasts to the next position; the last as it is reached."""
        states, spans_s = states.copy(), np.diff(times_s)
        # Over a short arc the miss is the velocity's error times the span. At 0.8 rad a pass gains half a digit.
        for _ in range(20):
            left = self.leftovers(times_s, states)
            states[3:, :-1] += left[:3] / spans_s
            if not abs(left[:3] / spans_s).max() > 1e-5:
                break
        states[3:, -1] += left[:3, -1] / spans_s[-1] - left[3:, -1]
        return states


@cache
def _candidates() -> list[Forces]:
    fields = [Forces(egm2008().truncated(*size), sun=True, moon=True) for size in _FIELDS]
    return [Forces(POINT_MASS_EARTH), Forces(J2_EARTH), *fields]


def likeliest_gravity(origin: Epoch, times_s: Array, before: Array, after: Array) -> Gravity:
    """That which best carries each state ``before`` to that ``after``, at ``times_s`` of shape ``(2, n)``."""
    some = np.unique(telling(before, times_s[1] - times_s[0], _TRIED_STEPS))
    (from_s, to_s), before, after = times_s[:, some], before[:, some], after[:, some]

    def misfit(forces: Forces) -> float:
        left = after - Gravity(forces, origin).coasted(before, from_s, to_s)
        # Drag, and most thrust, are along the velocity.
        across_mps = sizes(cross(left[3:], after[3:] + before[3:])) / sizes(after[3:] + before[3:])
        parts = np.sort(across_mps / (usual_mps2(before) * (to_s - from_s)))
        return float(parts[(len(parts) - 1) // 3]) if len(parts) else np.inf

    misfits = {}
    for forces in _candidates():
        misfits[forces] = misfit(forces)
        if misfits[forces] < _EXACT:
            return Gravity(forces, origin)
    best = min(misfits, key=misfits.__getitem__)
    if not misfits[best] < _UNTOLD:
        return Gravity(_candidates()[-1], origin)
    other = Forces(best.gravity, sun=not best.sun, moon=not best.moon)
    return Gravity(other if misfit(other) < misfits[best] else best, origin)
