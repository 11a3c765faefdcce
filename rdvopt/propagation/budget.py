"""What an error in one window does to the position at the end of the whole flight."""

import cmath
import math

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.propagation import SKETCH
from rdvopt.propagation.frame import Frame

# Nodes, sweeps and passes each get this part of the accuracy.
_SHARE = 1.0 / 3.0
# A window's sums lose about this many last bits. Asking for less would only spend sweeps.
_ROUNDING = 30.0 * np.finfo(float).eps
# A short window is allowed as much as one of this many revolutions, up to this part of the flight's share.
# A flight has few short windows, and holding each to its own length would cost it another pass.
_SHORT_WINDOW_REVS = 4.0
_SHORT_WINDOW_PART = 0.1
# States between the nodes cost twice the nodes of the same error at a panel's end, so they are held no tighter.
_FINEST_BETWEEN_NODES_M = 0.02
# A sketch takes the nodes of this accuracy. Fewer would leave its planner to make one more flight.
_SKETCH_NODES_M = 1e3


class Budget:
    """The error allowed to one window, in metres at the end of a flight of ``flight_s``.

    An error in the semi-major axis grows along the track at 1.5 times the mean motion, and outweighs the rest a
    thousandfold. Every window is charged for half the flight, the mean of the time that they have left.
    """

    def __init__(
        self, frame: Frame, span_s: float, flight_s: float, accuracy_m: float, amplification: float = 1.0
    ) -> None:
        """Later burns may magnify an error by ``amplification``, if it outlasts its panel."""
        self._frame = frame
        self.is_sketch = accuracy_m == SKETCH
        if self.is_sketch:
            accuracy_m = _SKETCH_NODES_M
        between_nodes_m, accuracy_m = max(accuracy_m, _FINEST_BETWEEN_NODES_M), accuracy_m / amplification
        # The frame's unit is the present radius, and an eccentric flight may end at its fastest point.
        ecc, a = abs(frame.ecc), (frame.motion_rad_s * frame.time_s) ** (-2.0 / 3.0)
        self._growth = (
            (0.75 * frame.motion_rad_s * flight_s + TURN_RAD) * a**2 * math.sqrt((1.0 + ecc) / (1.0 - ecc))
        )
        revolutions = max(1.0, frame.motion_rad_s * flight_s / TURN_RAD)
        rounding_m = _ROUNDING * self._growth * frame.length_m
        part = max(abs(span_s) / flight_s, min(_SHORT_WINDOW_PART, _SHORT_WINDOW_REVS / revolutions))
        self.allowed_m = max(_SHARE * accuracy_m * part, rounding_m)
        #: For errors whose signs are random from one window to the next.
        self.random_m = max(_SHARE * accuracy_m * math.sqrt(part), rounding_m)
        revolution_m = max(_SHARE * accuracy_m / revolutions, rounding_m)
        self.revolution_mps = revolution_m / self.of_velocity_m(1.0)
        #: For errors whose signs are random from one revolution to the next.
        self.random_revolution_mps = self.revolution_mps * math.sqrt(revolutions)
        #: For errors that do not outlast their panel.
        self.between_nodes_mps = between_nodes_m / frame.time_s
        self.between_nodes_s = between_nodes_m / frame.speed_mps
        self.revolution_s = revolution_m / frame.speed_mps

    def of_velocity_m(self, error_mps: float) -> float:
        """The effect of an error in the speed."""
        return 2.0 * self._growth * self._frame.time_s * error_mps

    def of_size_m(self, error: float) -> float:
        """The effect of a relative error in the semi-major axis."""
        return self._growth * self._frame.length_m * error

    def between_m(self, first: Array, second: Array) -> float:
        """The effect of the difference between two sets of elements at the window's end."""
        inverse_h_and_t, ecc, _, _ = first.tolist()
        d_inverse_h_and_t, d_ecc, d_qa, d_qb = change = (second - first).tolist()
        if not cmath.isfinite(sum(change)):  # abs() of such a number may raise
            return math.inf
        d_a = 2.0 * abs(inverse_h_and_t.real * d_inverse_h_and_t.real - (ecc.conjugate() * d_ecc).real)
        bounded = abs(d_inverse_h_and_t.imag) + 2.0 * (abs(d_ecc) + abs(d_qa) + abs(d_qb))
        effect_m = self._frame.length_m * (self._growth * d_a + bounded)
        return effect_m if math.isfinite(effect_m) else math.inf
