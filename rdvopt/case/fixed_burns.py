"""A case's fixed burns, checked against its flight and its limits."""

from dataclasses import replace

import numpy as np

from rdvopt.case.model import CaseModel
from rdvopt.case.values import Instant
from rdvopt.errors import InputError
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn, Impulse


def with_fixed_burns(model: CaseModel, problem: Problem) -> Problem:
    """A finite one is checked at its longest, on the mass at the start."""
    if not model.fixed_burns:
        return problem
    from rdvopt.planning.flown.verdict import broken_limit  # it brings SciPy, which a matrix does without

    typed, burns = model.fixed_burns, list[Burn]()
    times_s = [one.at.epoch - problem.epoch if isinstance(one.at, Instant) else one.at.si for one in typed]
    for place in np.argsort(times_s).tolist():
        t_s, dv_mps, key = (
            times_s[place],
            np.array([part.si for part in typed[place].dv_rtn]),
            f"fixed_burns.{place}",
        )
        length_s = float(problem.engine.duration_s(np.linalg.norm(dv_mps))) if problem.engine else 0.0
        burn = f"the burn at {typed[place].at.text!r}" + f", which lasts {length_s:.4g} s," * bool(length_s)
        if not dv_mps.any():
            raise InputError("the burn has no size", f"{key}.dv_rtn")
        if not 0.0 <= t_s <= (end_s := problem.shortest_s or problem.duration_s) - length_s:
            raise InputError(
                f"{burn} must lie inside the flight, which lasts {end_s / 3600.0:.6g} h", f"{key}.at"
            )
        if burns and t_s <= burns[-1].end_s:
            raise InputError(f"{burn} starts before another has ended", f"{key}.at")
        burns.append(Burn(t_s + 0.5 * length_s, dv_mps, dv_mps, length_s))
    if broken := broken_limit(problem, burns):
        raise InputError(f"the limits hold for these too, and of these alone {broken}", "fixed_burns")
    fixed = (Impulse(t_s, burn.dv_rtn_mps, "RTN") for t_s, burn in zip(sorted(times_s), burns, strict=True))
    return replace(problem, fixed_burns=tuple(fixed))
