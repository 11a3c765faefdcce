"""Where a launcher leaves a craft: at the perigee of an orbit whose plane passes through the site."""

import math
from dataclasses import dataclass, replace

import erfa
import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.earth.rotation import itrf_axes
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.orbits.elements import Elements, elements_from_orbit, state_from_elements
from rdvopt.orbits.mean import mean_from_state

NORTH, SOUTH, ANY = "north", "south", "any"


@dataclass(frozen=True)
class Launch:
    """The site is geodetic, and the orbit osculating. Without ``inc_rad`` the launch is due east.

    The insertion is ``time_s`` after lift-off and ``range_rad`` beyond the site, as that stands after ``plane_time_s``.
    """

    latitude_rad: float
    longitude_rad: float
    heading: str
    perigee_altitude_m: float
    apogee_altitude_m: float
    inc_rad: float | None
    time_s: float
    range_rad: float
    plane_time_s: float

    def site(self, liftoff: Epoch, equator: Array) -> Array:
        """The direction of the site that the plane holds, on the axes to which ``equator`` turns GCRF."""
        site_m = erfa.gd2gc(erfa.WGS84, self.longitude_rad, self.latitude_rad, 0.0)
        axes = itrf_axes(liftoff, np.array([self.plane_time_s]))[:, :, 0]
        return equator @ axes.T @ site_m / np.linalg.norm(site_m)

    def least_inc_rad(self, liftoff: Epoch, equator: Array) -> float:
        return abs(math.asin(self.site(liftoff, equator)[2]))

    def elements(self, liftoff: Epoch, equator: Array) -> Elements:
        """At insertion, on those axes. An inclination that the site does not reach becomes the nearest that it does."""
        (x, y, z), least_rad = self.site(liftoff, equator), self.least_inc_rad(liftoff, equator)
        inc_rad = float(np.clip(self.inc_rad or 0.0, least_rad, math.pi - least_rad))
        site_rad = math.asin(np.clip(z / max(math.sin(inc_rad), 1e-300), -1.0, 1.0))
        site_rad = math.pi - site_rad if self.heading == SOUTH else site_rad
        node_rad = math.atan2(y, x) - math.atan2(math.cos(inc_rad) * math.sin(site_rad), math.cos(site_rad))
        a_m = EARTH_RADIUS_M + 0.5 * (self.perigee_altitude_m + self.apogee_altitude_m)
        ecc = 0.5 * (self.apogee_altitude_m - self.perigee_altitude_m) / a_m
        return Elements(a_m, ecc, inc_rad, node_rad, site_rad + self.range_rad, 0.0)

    def state(self, liftoff: Epoch, equator: Array, body: Body) -> Array:
        """At insertion, on those axes."""
        return state_from_elements(self.elements(liftoff, equator), body.mu_m3_s2)

    def with_mean_inclination(self, inc_rad: float, liftoff: Epoch, equator: Array, body: Body) -> "Launch":
        """J2 sets the osculating inclination up to 0.02° from the mean one, which is worth 3 m/s."""
        launch = replace(self, inc_rad=inc_rad)
        for _ in range(2):  # near the site's latitude, the place of the insertion moves with the inclination
            mean = elements_from_orbit(mean_from_state(launch.state(liftoff, equator, body), body))
            short_period_rad = launch.elements(liftoff, equator).inc_rad - mean.inc_rad
            launch = replace(self, inc_rad=float(inc_rad + short_period_rad))
        return launch
