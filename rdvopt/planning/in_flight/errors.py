"""The errors of a flight, and one sample's draw of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdvopt.forces.atmosphere import midnights
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn

#: How many new burns between two corrections have a draw of their own. Any more take these again in turn.
NEW_BURN_DRAWS = 8
# A burn is still one of the plan's own, and takes that one's draw, if it has moved by less than this part of a
# revolution and changed by less than this part of its size.
_SAME_REVOLUTIONS, _SAME_SIZE = 0.15, 0.5


@dataclass(frozen=True)
class Errors:
    """One sigma of each. ``size`` and those of the density are parts of one."""

    size: float = 0.0
    pointing_rad: float = 0.0
    fixed_mps: float = 0.0
    position_m: float = 0.0
    velocity_mps: float = 0.0
    density_bias: float = 0.0
    density_daily: float = 0.0

    def burn_error_mps(self, dv_mps: Array, normals: Array) -> Array:
        """Gates's model, for burns and standard normal draws that are both ``(..., 3)``. No burn has no error."""
        size_mps = np.linalg.norm(dv_mps, axis=-1, keepdims=True)
        direction = dv_mps / (size_mps + 1e-300)
        along = direction * (direction * normals).sum(axis=-1, keepdims=True)
        along_mps, across_mps = (
            np.hypot(self.fixed_mps, part * size_mps) for part in (self.size, self.pointing_rad)
        )
        return (size_mps > 0.0) * (along_mps * along + across_mps * (normals - along))


class Draws(NamedTuple):
    """The luck of samples, which come first in each array. The quick and the flown sample of one number share it.

    ``burns`` and ``new_burns`` are standard normal, for each of the plan's burns and, after each correction, for the
    new ones in their order. ``navigation`` is the error of each correction's RTN state. ``density`` is each day's
    factor.
    """

    burns: Array
    new_burns: Array
    navigation: Array
    density: Array

    def pick(self, index: int | slice) -> "Draws":
        return Draws(*(field[index] for field in self))


class Dealer:
    """Hands each burn of the samples its draw, by one rule for the quick and the flown."""

    def __init__(self, problem: Problem, own: Sequence[Burn], draws: Draws) -> None:
        self._draws, (self._t_s, self._sizes_mps) = (
            draws,
            np.reshape([(b.t_s, b.dv_mps) for b in own], (-1, 2)).T,
        )
        radius_m = np.linalg.norm(problem.chaser.state[:3])
        self._near_s = _SAME_REVOLUTIONS * TURN_RAD * np.sqrt(radius_m**3 / problem.forces.body.mu_m3_s2)
        self._is_unused = np.ones(draws.burns.shape[:2], bool)
        self.begin(0)

    def begin(self, correction: int) -> None:
        self._correction, self._new_burns = correction, np.zeros(len(self._is_unused), int)

    def normals(self, samples: Array, t_s: Array, sizes_mps: Array) -> Array:
        is_own = self._is_unused[samples] & (abs(self._t_s - t_s[:, None]) < self._near_s)
        is_own &= abs(self._sizes_mps - sizes_mps[:, None]) < _SAME_SIZE * self._sizes_mps
        is_own &= np.cumsum(is_own, axis=1) == 1
        self._is_unused[samples] &= ~is_own
        normals = np.einsum("nb,nbx->nx", is_own, self._draws.burns[samples])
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


def draw(errors: Errors, seed: int, samples: int, burns: int, corrections: int, days: int) -> Draws:
    """Each kind has a stream of its own, so more samples leave the first ones as they were."""

    def normals(stream: int, *shape: int) -> Array:
        return np.random.default_rng([seed, stream]).standard_normal((samples, *shape))

    sigmas = np.repeat([errors.position_m, errors.velocity_mps], 3)
    density = _factors(errors.density_bias, normals(3, 1)) * _factors(errors.density_daily, normals(4, days))
    return Draws(
        normals(0, burns, 3),
        normals(1, corrections, NEW_BURN_DRAWS, 3),
        sigmas * normals(2, corrections, 6),
        density,
    )


def _factors(sigma: float, normals: Array) -> Array:
    """Log-normal, with a mean of 1 and this standard deviation, so that no density is negative."""
    variance = np.log1p(sigma**2)
    return np.exp(np.sqrt(variance) * normals - 0.5 * variance)
