"""When a flight ends early: in the atmosphere, or by escape."""

import math

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.propagation.frame import Frame

REENTRY_RADIUS_M = EARTH_RADIUS_M + 100e3
# A very light object stops flying above that. Below this radius, a perigee under the ground is re-entry too.
FALLING_RADIUS_M = EARTH_RADIUS_M + 200e3


class FlightEndedError(Exception):
    """A solver stopped early. It does not know the craft's name, so its caller words the message."""

    def __init__(self, t_s: float, cause: str | None = None) -> None:
        super().__init__(t_s, cause)
        self.t_s = t_s
        #: None for re-entry.
        self.cause = cause


def frame_in_orbit(model: ForceModel, t_s: float, state: Array) -> Frame:
    """The frame of the next window, if the craft is still in orbit."""
    frame = Frame(t_s, state, model.j2_axes(t_s), model.body)
    if math.isnan(frame.motion_rad_s):
        raise FlightEndedError(t_s, "its orbit is not bound to the Earth")
    if frame.length_m < FALLING_RADIUS_M and frame.perigee_m < EARTH_RADIUS_M and model.weather:
        raise FlightEndedError(t_s)
    return frame


def check_reentry(t_s: Array, r_m: Array) -> None:
    """Of points in the order flown."""
    if (fallen := r_m < REENTRY_RADIUS_M).any():
        raise FlightEndedError(float(t_s[fallen][0]))
