"""The paper's corrections to the ten parameters (Eqs. 20 to 32), with the burns' lines held.

Vectors in the orbit's plane are complex numbers on the chaser's carried axes, so that nothing is singular at the
equator. Deviations are chaser less target.
"""

import numpy as np
from scipy.optimize import minimize

from rdvopt.orbits.attitude import pole_in_plane, tilt_between
from rdvopt.orbits.secular import rates_of, secular_rates
from rdvopt.planning.four_burn.pairs import Pair
from rdvopt.planning.four_burn.schedule import pairs_of
from rdvopt.planning.model.secular import Path, Schedule, SecularModel

# Below this sine of the angle between the two pairs' effects, Eq. 26 has no useful answer.
_LEAST_SINE = 0.02


def drift_size_correction(phase_rad: float, swept_rad: float) -> float:
    """Eq. 20: the change of α1 that takes up a lead in phase over the drift."""
    return 2.0 * phase_rad / (3.0 * swept_rad)


def final_size_correction(first_correction: float, size: float) -> float:
    """Eq. 21: the second pair undoes that, and the deviation Δa/a too."""
    return -first_correction - size


def node_drift_change_rad(swing_rad: float, cos_inc: float, alpha: float, sin_inc_di: float) -> float:
    """Eq. 24 over the drift. ``swing_rad`` is the node's drift divided by cos i; the last is sin i · Δi."""
    return swing_rad * (-3.5 * cos_inc * alpha - sin_inc_di)


def plane_corrections(first: complex, second: complex, wanted: complex) -> tuple[float, float] | None:
    """Eqs. 22, 25 and 26: the signed plane changes whose tilts at arrival, per radian, add up to ``wanted``."""
    determinant = (first.conjugate() * second).imag
    if abs(determinant) < _LEAST_SINE * abs(first):
        return None
    return (wanted.conjugate() * second).imag / determinant, (first.conjugate() * wanted).imag / determinant


def eccentricity_made(pair: Pair, line: complex) -> complex:
    """One pair's term of Eq. 27. The first pair's line is turned by the perigee's drift (Eq. 28)."""
    return complex(pair.kt, -pair.kr) * line


def with_eccentricity(pair: Pair, line: complex, made: complex) -> Pair:
    """Eq. 32: the k with which a pair makes this change."""
    along = made / line
    return pair._replace(kt=along.real, kr=-along.imag)


def cheapest_eccentricity(first: Pair, second: Pair, lines: tuple[complex, complex], made: complex) -> Pair:
    """Eqs. 30 and 31: the first pair's k that leave the least total. The problem is convex."""
    scale = (first.cost_mps + second.cost_mps) / first.speed_mps + 1e-15

    def trial(x: np.ndarray) -> Pair:
        return first._replace(kt=first.kt + scale * x[0], kr=first.kr + scale * x[1])

    def cost(x: np.ndarray) -> float:
        rest = with_eccentricity(second, lines[1], made - eccentricity_made(trial(x), lines[0]))
        return (trial(x).cost_mps + rest.cost_mps) / (scale * first.speed_mps)

    options = {"initial_simplex": 0.02 * np.eye(3, 2, k=-1), "xatol": 1e-3, "fatol": 1e-5}
    return trial(minimize(cost, np.zeros(2), method="Nelder-Mead", options=options).x)


def correct(model: SecularModel, path: Path, eccentricity_gain: float, reoptimise: bool) -> Schedule | None:
    """One pass of Algorithm 1's lines 5 to 9. None where the lines are too near parallel.

    Without ``reoptimise``, k1 and k3 and the sharing within each pair stay as they are, so that the miss is a
    smooth function of what is left.
    """
    first, second, lines_rad = pairs_of(model, path)
    orbit, final = path.starts.pick(2), path.ends.pick(4)
    twist = tilt_between(final.qa, final.qb, model.aim.qa, model.aim.qb)[1]
    size, ecc_x, ecc_y, tilt_x_rad, tilt_y_rad, phase_rad = path.deviation
    ecc, tilt_rad = complex(ecc_x, ecc_y) * twist, complex(tilt_x_rad, tilt_y_rad) * twist
    drift_s = 0.5 * float(path.t_s[2:].sum() - path.t_s[:2].sum())
    rates = rates_of(orbit, model.body)
    swing_rad = secular_rates(orbit.a_m, abs(orbit.ecc) ** 2, 1.0, model.body).node_rad_s * drift_s
    pole, line, last_line = pole_in_plane(orbit.qa, orbit.qb), *np.exp(1j * lines_rad)

    alpha = drift_size_correction(phase_rad, rates.phase_rad_s * drift_s)
    # The node lies a right angle behind the pole's projection, and a tilt about it changes the inclination.
    sin_inc_di = (1j * line * pole.conjugate()).real
    leaning = line + pole * node_drift_change_rad(swing_rad, orbit.cos_inc, 0.0, sin_inc_di)
    wanted = -tilt_rad - pole * node_drift_change_rad(swing_rad, orbit.cos_inc, alpha, 0.0)
    normals = plane_corrections(leaning, last_line, wanted)
    if normals is None:
        return None
    lines = line * np.exp(1j * rates.perigee_rad_s * drift_s), last_line
    made = eccentricity_made(first, lines[0]) + eccentricity_made(second, lines[1]) - eccentricity_gain * ecc
    new_first = first._replace(alpha=first.alpha + alpha, normal=first.normal + normals[0])
    new_second = second._replace(
        alpha=second.alpha + final_size_correction(alpha, size), normal=second.normal + normals[1]
    )
    if reoptimise:
        new_first = cheapest_eccentricity(new_first, new_second, lines, made)
    new_second = with_eccentricity(new_second, lines[1], made - eccentricity_made(new_first, lines[0]))

    dv_mps = path.schedule.dv_mps.copy()
    for burns_mps, old, new in ((dv_mps[:2], first, new_first), (dv_mps[2:], second, new_second)):
        sizes_mps = np.linalg.norm(burns_mps, axis=1) + 1e-12
        share = sizes_mps[0] / sizes_mps.sum()
        burns_mps += new.vectors_mps(new.share if reoptimise else share) - old.vectors_mps(share)
    return path.schedule._replace(dv_mps=dv_mps)
