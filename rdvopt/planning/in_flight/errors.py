"""The errors of a flight, and one sample's draw of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdvopt.forces.atmosphere import midnights
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem

#: How many new burns between two corrections have a draw of their own. Any more take these again in turn.
NEW_BURN_DRAWS = 8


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
