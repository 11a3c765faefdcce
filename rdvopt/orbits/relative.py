"""One craft as seen from another: its place in RTN, its orbit by relative elements, and its nearest point."""

import numpy as np

from rdvopt.orbits.arrays import Array, cross, dot
from rdvopt.orbits.elements import Elements, elements_from_orbit, orbit_from_elements
from rdvopt.orbits.orbit import Orbit, difference, shift
from rdvopt.orbits.rtn import rtn_axes

# Where δiy would turn the node by more than this, the orbit is so near the equator that its node means nothing.
_MOST_NODE_RAD = 0.1
# Newton's method finds a cubic's nearest point from the best of these. More of either only takes time.
_STARTS = np.linspace(0.0, 1.0, 9)
_NEWTON_STEPS = 3


def curvilinear_m(state: Array, target: Array) -> Array:
    """Rows of R, T and N about the target: the difference of radii, and arcs at the target's radius.

    A craft on the target's own circle then has no radial part, however far behind it is.
    """
    radial_m, transverse_m, normal_m = np.einsum("ij...,j...->i...", rtn_axes(target), state[:3])
    r_m, target_r_m = np.sqrt(dot(state, state)), np.sqrt(dot(target, target))
    along_rad, across_rad = np.arctan2(transverse_m, radial_m), np.arcsin(normal_m / r_m)
    return np.array([r_m - target_r_m, target_r_m * along_rad, target_r_m * across_rad])


def turning_velocity_mps(relative: Array, target: Array) -> Array:
    """Of a state less the target's, as seen on the target's turning axes: zero for a craft on the same circle."""
    spin_rad_s = cross(target[:3], target[3:]) / dot(target, target)
    return relative[3:] - cross(spin_rad_s, relative[:3])


def rtn_state(relative: Array, target: Array) -> Array:
    """A state less the target's, on the target's turning axes."""
    axes, velocity_mps = rtn_axes(target), turning_velocity_mps(relative, target)
    return np.concatenate(
        [np.einsum("ij...,j...->i...", axes, part) for part in (relative[:3], velocity_mps)]
    )


def orbit_beside(target: Orbit, relative: Array) -> Orbit:
    """The orbit whose quasi-nonsingular relative elements are δa, δλ, δex, δey, δix and δiy, without dimension.

    D'Amico, Autonomous Formation Flying in Low Earth Orbit (2010), section 2.1. On an equatorial orbit they are
    taken on axes whose x is the target's node, which is what the definition tends to at other inclinations.
    """
    da, dlambda_rad, dex, dey, dix_rad, diy_rad = relative
    own = elements_from_orbit(target)
    if abs(diy_rad) >= _MOST_NODE_RAD * np.sin(own.inc_rad):
        return shift(orbit_from_elements(own), np.array([da, dex, dey, dix_rad, diy_rad, dlambda_rad]))
    node_rad = diy_rad / np.sin(own.inc_rad)
    ecc = complex(own.ex + dex, own.ey + dey)
    argp_rad, u_rad = np.angle(ecc), own.u_rad + dlambda_rad - node_rad * np.cos(own.inc_rad)
    plane_rad = own.inc_rad + dix_rad, own.raan_rad + node_rad
    return orbit_from_elements(
        Elements(own.a_m * (1.0 + da), abs(ecc), *plane_rad, argp_rad, u_rad - argp_rad)
    )


def relative_elements(orbit: Orbit, target: Orbit) -> Array:
    """The inverse of ``orbit_beside``, to first order."""
    own = elements_from_orbit(target)
    da, dex, dey, dix_rad, diy_rad, dlambda_rad = difference(orbit, orbit_from_elements(own))
    # Each eccentricity vector is counted from its own node.
    if abs(diy_rad) < _MOST_NODE_RAD * np.sin(own.inc_rad):
        other = elements_from_orbit(orbit)
        dex, dey = other.ex - own.ex, other.ey - own.ey
    return np.array([da, dlambda_rad, dex, dey, dix_rad, diy_rad])


def nearest_on_cubics(cubics: Array) -> tuple[Array, Array]:
    """Where in [0, 1] each of many curves comes nearest to the origin, and its point there.

    ``cubics`` is ``(4, 3, n)``, with the constant term first.
    """
    c0, c1, c2, c3 = cubics
    points = np.moveaxis(cubics, 0, -1) @ np.vander(_STARTS, 4, increasing=True).T
    x = _STARTS[dot(points, points).argmin(axis=1)]
    low, high = np.maximum(x - _STARTS[1], 0.0), np.minimum(x + _STARTS[1], 1.0)
    for _ in range(_NEWTON_STEPS):
        point, slope = c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2.0 * c2 + 3.0 * x * c3)
        bend = dot(slope, slope) + dot(point, 2.0 * c2 + 6.0 * x * c3)
        x = np.clip(x - dot(point, slope) / np.maximum(bend, 1e-30), low, high)
    return x, c0 + x * (c1 + x * (c2 + x * c3))


def nearest_between(t_s: Array, relative: Array) -> tuple[Array, Array]:
    """The time and the range of the nearest point of Hermite's cubic between each two samples."""
    spans_s, gains_m = np.diff(t_s), np.diff(relative[:3])
    first_m, last_m = relative[3:6, :-1] * spans_s, relative[3:6, 1:] * spans_s
    cubics = [relative[:3, :-1], first_m, 3 * gains_m - 2 * first_m - last_m, first_m + last_m - 2 * gains_m]
    part, points_m = nearest_on_cubics(np.array(cubics))
    return t_s[:-1] + spans_s * part, np.sqrt(dot(points_m, points_m))
