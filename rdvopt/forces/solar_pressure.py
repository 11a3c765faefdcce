"""Solar pressure on a sphere, in the conical shadow of a spherical Earth."""

import numpy as np

from rdvopt.earth.bodies import AU_M
from rdvopt.forces.sampling import Sampling
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.body import EARTH_RADIUS_M

PRESSURE_AT_1_AU_N_M2 = 4.56e-6
SUN_RADIUS_M = 6.957e8


def lit_fraction(discs: Array) -> Array:
    """The part of the Sun's disc that the Earth's leaves uncovered.

    The rows of ``discs`` are the cosine of the angle between their centres, and their angular radii, the
    Earth's first. The Earth must look the larger, as it does out to a million kilometres.
    """
    earth, sun = discs[1], discs[2]
    apart = np.minimum(np.maximum(np.arccos(np.clip(discs[0], -1.0, 1.0)), earth - sun), earth + sun)
    # The discs' common chord, from the Sun's centre, and its half length.
    chord = ((apart - earth) * (apart + earth) + sun * sun) / (2.0 * apart)
    half = np.sqrt(np.maximum(sun * sun - chord * chord, 0.0))
    covered = (
        sun * sun * np.arctan2(half, chord) + earth * earth * np.arctan2(half, apart - chord) - apart * half
    )
    return 1.0 - covered / (np.pi * sun * sun)


def _side(discs: Array) -> Array:
    """About how far the Sun's centre is above the Earth's limb, in radii of the Sun: exactly so at ±1, and smooth."""
    cos_apart, earth, sun = discs
    sin_earth, sin_sun = np.sin(earth), sun - sun * sun * sun / 6.0
    return (np.sqrt((1.0 - sin_earth * sin_earth) * (1.0 - sin_sun * sin_sun)) - cos_apart) / (
        sin_earth * sin_sun
    )


def solar_acceleration(position_m: Array, sun_m: Array, srp_m2_kg: float, sampling: Sampling) -> Array:
    away_m = position_m - sun_m
    r_m, distance_m = np.sqrt(dot(position_m, position_m)), np.sqrt(dot(away_m, away_m))
    discs = np.array(
        [
            dot(position_m, away_m) / (r_m * distance_m),
            np.arcsin(np.minimum(EARTH_RADIUS_M / r_m, 1.0)),
            np.arcsin(SUN_RADIUS_M / distance_m),
        ]
    )
    lit = sampling.sharp(lit_fraction, _side, discs)
    return PRESSURE_AT_1_AU_N_M2 * AU_M**2 * srp_m2_kg * lit / (distance_m * distance_m * distance_m) * away_m
