"""How low a coast comes. A perigee counts only if the coast passes it."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.anomalies import true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, Values, square
from rdvopt.orbits.mean import least_wobble_m
from rdvopt.orbits.orbit import Orbit
from rdvopt.planning.secular.model import Path, SecularModel


def radius_m(orbit: Orbit) -> Values:
    """Where the craft is on its mean orbit."""
    along = np.conjugate(orbit.ecc) * np.exp(1j * true_from_mean(orbit.phase_rad, orbit.ecc))
    return orbit.a_m * (1.0 - square(orbit.ecc)) / (1.0 + along.real)


def to_perigee_rad(orbit: Orbit) -> Values:
    """How far the phase has to run to the next perigee."""
    return (np.angle(orbit.ecc) - orbit.phase_rad) % TURN_RAD


def inner_coast_ends(model: SecularModel, path: Path) -> Orbit:
    """The true mean orbits at the starts, and then at the ends, of the coasts between burns."""
    both = Orbit(
        *(np.append(start[1:-1], end[1:-1]) for start, end in zip(path.starts, path.ends, strict=True))
    )
    return model.true(both, np.append(path.t_s[:-1], path.t_s[1:]))


class LowPoints(NamedTuple):
    """Two low points on each coast between burns. ``shares`` blends them from values at ``inner_coast_ends``.

    A coast of a revolution or more has its perigees at both ends. A shorter one has its perigee as it is when it
    is passed, or else its start, and then its end.
    """

    at_perigee: Array
    shares: Array

    @classmethod
    def of(cls, path: Path, ends: Orbit) -> "LowPoints":
        swept_rad = np.diff(path.schedule.phase_rad)
        is_long, ahead_rad = swept_rad >= TURN_RAD, to_perigee_rad(ends)[: len(swept_rad)]
        passed = ahead_rad < swept_rad
        return cls(np.append(passed, is_long), np.where(passed & ~is_long, ahead_rad / swept_rad, 0.0))

    def blend(self, of_perigee: Array, of_radius: Array) -> Array:
        """Both have a row for each of ``inner_coast_ends``."""
        at_start, at_end = of_perigee.T[..., : len(self.shares)], of_perigee.T[..., len(self.shares) :]
        perigees = np.concatenate([at_start + self.shares * (at_end - at_start), at_end], axis=-1)
        return np.where(self.at_perigee, perigees, of_radius.T).T


def lowest_flown_m(model: SecularModel, path: Path) -> Array:
    """The radii of the ``LowPoints``, lowered by the most that J2 can at any latitude."""
    ends = inner_coast_ends(model, path)
    mean_m = LowPoints.of(path, ends).blend(ends.perigee_m, radius_m(ends))
    return mean_m + least_wobble_m(ends.a_m, ends.cos_inc, model.body)
