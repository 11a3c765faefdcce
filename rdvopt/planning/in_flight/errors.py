"""The samples' draws of a flight's errors, and what their thrusters make of each burn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rdvopt.forces.atmosphere import midnights
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.covariance import coasted, square_root
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Errors, Problem
from rdvopt.propagation.burn import Burn

#: How many new burns between two corrections have a draw of their own. Any more take these again in turn.
NEW_BURN_DRAWS = 8
# A burn is still one of the plan's own, and takes that one's draw, if it has moved by less than this part of a
# revolution and changed by less than this part of its size.
_SAME_REVOLUTIONS, _SAME_SIZE = 0.15, 0.5
# At the largest bias that a case may give, one sample in 30,000 would have less thrust than this.
_LEAST_THRUST = 0.2


class Draws(NamedTuple):
    """The luck of samples, which come first in each array. The quick and the flown sample of one number share it.

    ``burns`` and ``new_burns`` are for each of the plan's burns and, after each correction, for the new ones in their
    order: three standard normals for its error, and one for whether it fires. ``navigation`` has seven for each
    correction: those of the RTN state, and one for the Δv that tracking finds since the last. ``density`` is each
    day's factor, and ``thrust`` the flight's. ``initial`` is the error of the chaser's GCRF state, and the target's.
    """

    burns: Array
    new_burns: Array
    navigation: Array
    density: Array
    thrust: Array
    initial: Array

    def pick(self, index: int | slice) -> "Draws":
        return Draws(*(field[index] for field in self))


def burn_error_mps(errors: Errors, dv_mps: Array, normals: Array) -> Array:
    """Gates's model, for burns and standard normal draws that are both ``(..., 3)``. No burn has no error."""
    size_mps = np.linalg.norm(dv_mps, axis=-1, keepdims=True)
    direction = dv_mps / (size_mps + 1e-300)
    along = direction * (direction * normals).sum(axis=-1, keepdims=True)
    along_mps, across_mps = (
        np.hypot(errors.fixed_mps, part * size_mps) for part in (errors.size, errors.pointing_rad)
    )
    return (size_mps > 0.0) * (along_mps * along + across_mps * (normals - along))


def navigation_sigmas(errors: Errors, range_m: Array) -> Array:
    """``(samples, 6)``, in RTN."""
    return errors.navigation + errors.per_range * np.outer(range_m, [1, 1, 1, 0, 0, 0])


class Thrusters:
    """Those of the samples, by one rule for the quick and the flown. Burns are planned for the ``assumed`` factor."""

    def __init__(self, problem: Problem, own: Sequence[Burn], errors: Errors, draws: Draws) -> None:
        self._errors, self._draws, count = errors, draws, len(draws.burns)
        self._t_s, self._sizes_mps = np.reshape([(burn.t_s, burn.dv_mps) for burn in own], (-1, 2)).T
        radius_m = np.linalg.norm(problem.chaser.state[:3])
        self._motion_rad_s = np.sqrt(problem.forces.body.mu_m3_s2 / radius_m**3)
        self._is_unused = np.ones(draws.burns.shape[:2], bool)
        self._correction, self._new_burns = 0, np.zeros(count, int)
        self.assumed, self._estimate = np.ones(count), np.ones(count)
        self._variance = np.full(count, errors.bias**2)
        # Since the last correction: the Δv commanded, that achieved along it, and the variance of that.
        self._sums = np.zeros((3, count))

    def fire(self, samples: Array, t_s: Array, dv_mps: Array) -> Array:
        """What one burn of each of these samples achieves, which is nothing if it is missed."""
        errors, sizes_mps = self._errors, np.linalg.norm(dv_mps, axis=1)
        normals = self._normals(samples, t_s, sizes_mps)
        commanded = (ndtr(normals[:, 3]) >= errors.missed) / self.assumed[samples]
        achieved_mps = (commanded * self._draws.thrust[samples])[:, None] * dv_mps
        achieved_mps += burn_error_mps(errors, achieved_mps, normals[:, :3])
        along_mps, commanded_mps = (
            (achieved_mps * dv_mps).sum(axis=1) / (sizes_mps + 1e-300),
            commanded * sizes_mps,
        )
        variance = (commanded_mps > 0.0) * np.hypot(errors.fixed_mps, errors.size * commanded_mps) ** 2
        self._sums[:, samples] += commanded_mps, along_mps, variance
        return achieved_mps

    def calibrate(self, correction: int, sigmas: Array) -> Array:
        """The best estimate of each factor, by Kalman's filter, once navigation with these errors has found the Δv
        since the last correction. That takes a state before the burns and one after."""
        commanded_mps, achieved_mps, variance = self._sums
        noise_mps = np.sqrt(2.0) * np.hypot(sigmas[:, 4], self._motion_rad_s * sigmas[:, 0])
        measured_mps = achieved_mps + noise_mps * self._draws.navigation[:, correction, 6]
        spread = self._variance * commanded_mps**2 + variance + noise_mps**2
        gain = self._variance * commanded_mps / (spread + 1e-300)
        self._estimate = np.maximum(
            self._estimate + gain * (measured_mps - self._estimate * commanded_mps), _LEAST_THRUST
        )
        self._variance = np.maximum(self._variance * (1.0 - gain * commanded_mps), 0.0)
        self._correction, self._new_burns, self._sums = correction, 0 * self._new_burns, 0.0 * self._sums
        return self._estimate

    def _normals(self, samples: Array, t_s: Array, sizes_mps: Array) -> Array:
        near_s, normals = _SAME_REVOLUTIONS * TURN_RAD / self._motion_rad_s, np.zeros((len(samples), 4))
        some = slice(*np.searchsorted(self._t_s, [t_s.min() - near_s, t_s.max() + near_s]))
        is_own = self._is_unused[samples, some] & (abs(self._t_s[some] - t_s[:, None]) < near_s)
        is_own &= abs(self._sizes_mps[some] - sizes_mps[:, None]) < _SAME_SIZE * self._sizes_mps[some]
        rows, own = np.nonzero(is_own & (np.cumsum(is_own, axis=1) == 1))
        self._is_unused[samples[rows], some.start + own] = False
        normals[rows] = self._draws.burns[samples[rows], some.start + own]
        is_new = ~is_own.any(axis=1) & (sizes_mps > 0.0)
        if len(new := samples[is_new]):
            normals[is_new] = self._draws.new_burns[
                new, self._correction, self._new_burns[new] % NEW_BURN_DRAWS
            ]
            self._new_burns[new] += 1
        return normals


def days_of(problem: Problem) -> tuple[Array, Array]:
    """The UTC days of the flight and of any free drift after it: their MJD, and the times of their edges."""
    last_s = problem.duration_s + problem.limits.free_drift_s
    mjd, starts_s = midnights(problem.epoch, 0.0, last_s)
    first, last = np.searchsorted(starts_s, [0.0, last_s], side="right") - 1
    return mjd[first : last + 1], starts_s[first : last + 2]


def initial_roots(scene: Scene, errors: Errors) -> Array:
    """``(2, 6, 6)``: the square roots of the chaser's and the target's covariance at the epoch, in GCRF."""
    problem, roots = scene.problem, np.zeros((2, 6, 6))
    for root, craft in zip(roots, (problem.chaser, problem.target), strict=True):
        if craft and craft.covariance is not None:
            root[:] = square_root(coasted(craft.covariance, craft.state, -craft.t_s, problem.forces.body))
    if errors.initial is not None:
        roots[0] = np.kron(np.eye(2), rtn_axes(scene.chaser_initial).T) * errors.initial
    return roots


def draw(
    errors: Errors,
    seed: int,
    samples: int,
    burns: int,
    corrections: int,
    days: int,
    roots: Array | None = None,
) -> Draws:
    """Each kind has a stream of its own, so more samples leave the first ones as they were."""

    def normals(stream: int, *shape: int) -> Array:
        return np.random.default_rng([seed, stream]).standard_normal((samples, *shape))

    def and_one(stream: int, other: int, *shape: int) -> Array:
        return np.concatenate([normals(stream, *shape), normals(other, *shape[:-1], 1)], axis=-1)

    return Draws(
        and_one(0, 5, burns, 3),
        and_one(1, 6, corrections, NEW_BURN_DRAWS, 3),
        and_one(2, 7, corrections, 6),
        _factors(errors.density_bias, normals(3, 1)) * _factors(errors.density_daily, normals(4, days)),
        np.maximum(1.0 + errors.bias * normals(8), _LEAST_THRUST),
        np.einsum("cxy,ncy->ncx", np.zeros((2, 6, 6)) if roots is None else roots, normals(9, 2, 6)),
    )


def _factors(sigma: float, normals: Array) -> Array:
    """Log-normal, with a mean of 1 and this standard deviation, so that no density is negative."""
    variance = np.log1p(sigma**2)
    return np.exp(np.sqrt(variance) * normals - 0.5 * variance)
