"""The attitude of an orbit's plane, as a unit quaternion held in two complex numbers.

``(qa, qb) = (q0 + i q3, q1 + i q2)`` turns the orbit's own axes (x and y in the plane, z along the angular
momentum) into the inertial ones. Vectors in the plane are complex numbers too. No inclination is singular,
and the operations that planning needs take a few multiplications each.
"""

import numpy as np

from rdvopt.orbits.arrays import Array, Values, square


def attitude_from_angles(inc_rad: Values, raan_rad: Values, from_node_rad: Values) -> tuple[Values, Values]:
    """The plane with this inclination and node, whose x axis lies ``from_node_rad`` past the node."""
    return (
        np.cos(inc_rad / 2) * np.exp(0.5j * (raan_rad + from_node_rad)),
        np.sin(inc_rad / 2) * np.exp(0.5j * (raan_rad - from_node_rad)),
    )


def angles_from_attitude(qa: Values, qb: Values) -> tuple[Values, Values, Values]:
    """Inverse of ``attitude_from_angles``. An equatorial plane has no node, and is given 0."""
    size_a, size_b = np.abs(qa), np.abs(qb)
    raan_rad = np.where(size_a * size_b > 1e-12, np.angle(qa * qb), 0.0)
    from_node_rad = np.where(size_a > size_b, 2 * np.angle(qa) - raan_rad, raan_rad - 2 * np.angle(qb))
    return 2 * np.arctan2(size_b, size_a), raan_rad, from_node_rad


def attitude_from_axes(axes: Array) -> tuple[Values, Values]:
    """The attitude whose x, y and z axes are the rows of ``axes``."""
    x_axis, y_axis, z_axis = axes
    # These are qa², qb² and qa·qb. The root of the larger square is well conditioned.
    aa = 0.5 * ((x_axis[0] + y_axis[1]) + 1j * (x_axis[1] - y_axis[0]))
    bb = 0.5 * ((x_axis[0] - y_axis[1]) + 1j * (x_axis[1] + y_axis[0]))
    ab = 0.5j * (z_axis[0] + 1j * z_axis[1])
    prograde = z_axis[2] >= 0
    larger = np.sqrt(np.where(prograde, aa, bb))
    smaller = ab / larger
    return np.where(prograde, larger, smaller)[()], np.where(prograde, smaller, larger)[()]


def local_axes(qa: Values, qb: Values, direction: Values) -> Array:
    """R, T and N as rows, at the point of the plane that the unit complex ``direction`` points to."""
    ahead, behind = qa * qa * direction, qb * qb * direction.conjugate()
    radial, transverse, normal = ahead + behind, 1j * (ahead - behind), -2j * qa * qb
    pole = pole_in_plane(qa, qb) * direction.conjugate()
    return np.array(
        [
            [radial.real, radial.imag, pole.real],
            [transverse.real, transverse.imag, pole.imag],
            [normal.real, normal.imag, cos_inclination(qa, qb)],
        ]
    )


def cos_inclination(qa: Values, qb: Values) -> Values:
    """The component of the inertial z axis along the angular momentum."""
    return square(qa) - square(qb)


def pole_in_plane(qa: Values, qb: Values) -> Values:
    """The part of the inertial z axis that lies in the plane."""
    return 2j * qa.conjugate() * qb


def tilt(qa: Values, qb: Values, tilt_rad: Values) -> tuple[Values, Values]:
    """Turn the plane about a line in it: the complex ``tilt_rad`` is the line times the angle."""
    half_rad = 0.5 * abs(tilt_rad) + 1e-300
    cosine, sine = np.cos(half_rad), tilt_rad * (0.5 * np.sin(half_rad) / half_rad)
    return qa * cosine - qb * sine.conjugate(), qb * cosine + qa * sine


def tilt_between(qa: Values, qb: Values, to_qa: Values, to_qb: Values) -> tuple[Values, Values]:
    """The tilt that lays one plane on another, and the direction in it of the other's x axis after that."""
    relative_a = qa.conjugate() * to_qa + qb * to_qb.conjugate()
    relative_b = qa.conjugate() * to_qb - qb * to_qa.conjugate()
    size_a, size_b = abs(relative_a) + 1e-300, abs(relative_b) + 1e-300
    half_twist = relative_a / size_a
    return relative_b * half_twist * (2 * np.arctan2(size_b, size_a) / size_b), half_twist * half_twist
