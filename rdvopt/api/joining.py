"""A flight in two parts: burns that are settled, and an ordinary case for what comes after them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rdvopt.case import Case, case_from_mapping
from rdvopt.case.rest import Underway, rest_of_case
from rdvopt.planning.flown.replay import replay
from rdvopt.planning.flown.safety import is_about_a_close_pass
from rdvopt.planning.flown.verdict import missed
from rdvopt.planning.in_flight.as_planned import states_after
from rdvopt.planning.plan import Plan, Progress
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2, Impulse

# Flown whole, the two parts may end a little apart from the second alone. That is then planned to this part of the
# tolerance.
_CLOSER = 0.3


def underway(
    case: Case, made: Sequence[Impulse], t_s: float, states: Sequence[np.ndarray | None]
) -> Underway:
    """``states`` are the chaser's and the target's, after these burns."""
    chaser, spent_mps = case.chaser, float(sum(np.linalg.norm(burn.vector_mps) for burn in made))
    mass_kg = None
    if made and chaser.mass_kg and chaser.isp_s:
        mass_kg = chaser.mass_kg * float(np.exp(-spent_mps / (chaser.isp_s * STANDARD_GRAVITY_MPS2)))
    cut_off_s = made[-1].t_s + 0.5 * made[-1].duration_s if made else None
    assert states[0] is not None
    return Underway(t_s, states[0], states[1], mass_kg, cut_off_s, spent_mps)


def problem_after(case: Case, first: Sequence[Impulse], t_s: float) -> Problem:
    """The case's problem from ``t_s`` on, once these burns are made."""
    if not t_s:
        return case.problem
    now = underway(case, first, t_s, states_after(case.problem, first, t_s))
    later = case_from_mapping(rest_of_case(case, now)).problem
    most = later.limits.max_burns
    return replace(later, limits=replace(later.limits, max_burns=most and max(most - len(first), 1)))


def joined(
    case: Case, first: Sequence[Impulse], t_s: float, planner: Callable[[Problem], Plan], progress: Progress
) -> Plan:
    """The ``first`` burns, and those that the planner finds from ``t_s`` on. The verdict is on the whole flight."""
    later = problem_after(case, first, t_s)
    for part in (1.0, _CLOSER):
        rest = planner(
            replace(later, settings=replace(later.settings, tolerance_m=part * later.settings.tolerance_m))
        )
        burns = [*first, *(replace(burn, t_s=burn.t_s + t_s).impulse() for burn in rest.burns)]
        whole = replay(case.problem, burns, progress=progress)
        if not (rest.converged and missed(case.problem, whole.iterations[-1])):
            break
    notes = (note for note in rest.notes if not is_about_a_close_pass(note))
    return replace(whole, notes=tuple(dict.fromkeys((*notes, *whole.notes))))
