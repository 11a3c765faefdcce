"""The constants of a central body."""

import math
from dataclasses import dataclass

# WGS84 and GTOC9. Every altitude in rdvopt is the distance from the centre less this.
EARTH_RADIUS_M = 6_378_137.0
# The rate of the Earth rotation angle: IERS Conventions (2010), Eq. 5.15.
SPIN_RAD_S = math.tau * 1.00273781191135448 / 86_400.0


@dataclass(frozen=True)
class Body:
    """A point mass and its J2, about the z axis of whatever frame it is used in."""

    mu_m3_s2: float
    radius_m: float
    j2: float


# The constants of the GTOC9 problem statement (ESA Advanced Concepts Team, 2017).
J2_EARTH = Body(398_600.4418e9, EARTH_RADIUS_M, 1.08262668e-3)
POINT_MASS_EARTH = Body(398_600.4418e9, EARTH_RADIUS_M, 0.0)
