"""Flown burns against the most time that the engine may be on."""

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.orbits.mean import mean_from_state
from rdvopt.planning.problem import Problem
from rdvopt.propagation.trajectory import Trajectory


def over_duty(problem: Problem, flown: Trajectory) -> str | None:
    """The fullest span, if it is too full. A revolution is the mean orbit's period where its span begins or ends."""
    duty, body, arcs = problem.limits.duty, problem.forces.body, flown.thrust_arcs
    if duty is None or not arcs:
        return None
    edges_s = np.array([t_s for arc in arcs for t_s in (arc.start_s, arc.end_s)])
    states = np.array([state for arc in arcs for state in (arc.initial, arc.final)]).T
    periods_s = TURN_RAD * np.sqrt(mean_from_state(states, body).a_m ** 3 / body.mu_m3_s2)
    is_cutoff = np.arange(len(edges_s)) % 2
    so_far_s = np.cumsum(np.diff(edges_s, prepend=0.0) * is_cutoff)
    for key, spans_s, most in (
        ("revolution", periods_s, duty.per_revolution),
        ("day", DAY_S, duty.per_day_s / DAY_S),
    ):
        others_s = edges_s + np.where(is_cutoff, -spans_s, spans_s)
        shares = abs(np.interp(others_s, edges_s, so_far_s) - so_far_s) / spans_s
        if most < 1.0 and shares[at := shares.argmax()] > most:
            when = f"the {key} from {max(min(edges_s[at], others_s[at]), 0.0) / DAY_S:.4f} d"
            return (
                f"the engine is on for {shares[at]:.2%} of {when} and limits.duty.per_{key} allows {most:.2%}"
            )
    return None
