"""A long flight under thrust, revolution by revolution."""

from typing import NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.flown.sunlight import is_in_shadow
from rdvopt.results.history import History
from rdvopt.results.result import Result

# Fewer revolutions or burns than this are better shown one by one.
_FEWEST_REVOLUTIONS, _FEWEST_BURNS = 5, 20
# The engine of a spiral is on for more than this part of the flight.
_LEAST_SHARE = 0.02


class ByRevolution(NamedTuple):
    """Their edges; the parts of each under thrust and in eclipse; and each burn's yaw and pitch.

    Yaw is out of the plane, toward the angular momentum. Pitch is in it, from the transverse axis toward the radial.
    """

    edges_s: Array
    thrusting: Array
    eclipsed: Array
    yaw_deg: Array
    pitch_deg: Array

    @classmethod
    def of(cls, result: Result, history: History, t_s: Array, position_m: Array) -> Self | None:
        """From the chaser's places at close times. None unless the flight is a spiral."""
        problem, lengths_s = result.case.problem, result.burn_duration_s
        rates_rad_s = np.sqrt(problem.forces.body.mu_m3_s2 / history.chaser.a_m**3)
        turns = np.cumsum(np.diff(history.t_s, prepend=0.0) * rates_rad_s) / TURN_RAD
        if turns[-1] < _FEWEST_REVOLUTIONS or len(lengths_s) < _FEWEST_BURNS:
            return None
        if lengths_s.sum() < _LEAST_SHARE * problem.duration_s:
            return None
        edges_s = np.interp(np.linspace(0.0, turns[-1], round(turns[-1]) + 1), turns, history.t_s)
        switches_s = np.column_stack([result.start_s, result.start_s + lengths_s]).ravel()
        fired_s = np.interp(edges_s, switches_s, np.append(0.0, np.cumsum(lengths_s)).repeat(2)[1:-1])
        dark_s = np.interp(
            edges_s, t_s, np.cumsum(np.gradient(t_s) * is_in_shadow(problem.epoch, t_s, position_m))
        )
        radial, transverse, normal = result.dv_rtn_mps.T
        angles_rad = np.arctan2(normal, np.hypot(radial, transverse)), np.arctan2(radial, transverse)
        return cls(edges_s, *np.diff([fired_s, dark_s]) / np.diff(edges_s), *np.degrees(angles_rad))
