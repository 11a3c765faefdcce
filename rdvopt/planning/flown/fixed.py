"""Whether a flight has the burns that its case fixes."""

from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn

# A table of burns may have been rounded to these.
_ON_TIME_S, _AS_GIVEN = 5e-4, 1e-4


def at_fixed_times(problem: Problem, burns: Sequence[Burn]) -> Array:
    """Which of these start when a fixed burn does."""
    apart_s = np.subtract.outer([burn.start_s for burn in burns], [one.t_s for one in problem.fixed_burns])
    return np.count_nonzero(abs(apart_s) < _ON_TIME_S, axis=1) > 0


def fixed_left_out(problem: Problem, burns: Sequence[Burn]) -> str | None:
    for one in problem.fixed_burns:
        on_time = (burn.dv_rtn_mps for burn in burns if abs(burn.start_s - one.t_s) < _ON_TIME_S)
        most_mps = _AS_GIVEN * np.linalg.norm(one.vector_mps)
        if not any(np.linalg.norm(dv_mps - one.vector_mps) < most_mps for dv_mps in on_time):
            return f"the burn that fixed_burns has at {one.t_s / 3600.0:.6g} h is not flown as given"
    return None
