"""J2's secular drift of a window's elements, to first order. It places the panels, and starts the sweeps."""

import math

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.arrays import Array, square
from rdvopt.propagation.frame import INVERSE_H, QA, QB, Frame


class J2Drift:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        qa, qb = complex(frame.start[QA]), complex(frame.start[QB])
        cos_inc, sin_latitude = attitude.cos_inclination(qa, qb), attitude.pole_in_plane(qa, qb).real
        eta = math.sqrt(1.0 - square(frame.ecc))
        inverse_p = frame.start[INVERSE_H].real ** 2
        scale = frame.oblateness * inverse_p**2
        apse, node = scale * (1.5 * cos_inc**2 - 0.5), -scale * cos_inc
        #: How fast each of the four elements turns, for each radian of θ.
        self._turning = np.array([0.0, apse, 0.5 * node * (1.0 - cos_inc), 0.5 * node * (1.0 + cos_inc)])
        # The mean orbit has the same energy in J2's mean potential as the osculating one has in that at the start.
        over_binding = (
            2.0 / 3.0 * (frame.oblateness * (1.0 - 3.0 * sin_latitude**2) / (inverse_p * eta**2) - apse * eta)
        )
        self._haste = 1.0 + 1.5 * over_binding + apse * (1.0 + eta)

    def angles_rad(self, t_s: Array) -> Array:
        """θ at these times."""
        return self._frame.kepler_angle_rad(self._haste * (t_s - self._frame.t_s))

    def elements(self, angles_rad: Array) -> Array:
        """Of shape ``(4, len(angles_rad))``, with no time in them."""
        return self._frame.start[:, None] * np.exp(1j * self._turning[:, None] * angles_rad)
