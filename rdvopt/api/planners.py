"""A case in, a result out: one function for each planning command.

Each returns a plan that did not converge with ``converged`` false, and raises ``NoPlanError`` only when there
are no burns to show. ``progress`` is told what is being done, and how much of that is done, from 0 to 1.
A planner's module is imported when it is first used, and before its clock starts.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Literal

from rdvopt.case import Case
from rdvopt.case.load import check_one_duration, check_one_heading, with_duration
from rdvopt.errors import InputError
from rdvopt.planning.effort import ticking
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.results.burn_table import ImpulseList, read_impulses
from rdvopt.results.folder import result_file
from rdvopt.results.reader import is_result, load_result
from rdvopt.results.result import Result

INTEGRATORS = ("picard", "DOP853")


def _run(
    command: str, planner: Callable[[Problem, Progress], Plan], case: Case, progress: Progress
) -> Result:
    check_one_duration(case, command)
    return _timed(command, lambda told: (case, planner(case.problem, told)), case, progress)


def _timed(
    command: str, solve: Callable[[Progress], tuple[Case, Plan]], case: Case, progress: Progress
) -> Result:
    check_one_heading(case)
    start_s = time.perf_counter()
    try:
        with ticking(progress) as told:
            case, plan = solve(told)
            if command == "optimize" and case.problem.engine and (plan.keep_out_clearance or 1.0) < 1.0:
                from rdvopt.api.gate import through_gate

                plan = through_gate(case, plan, told)
            if case.problem.limits.confidence and plan.converged:
                from rdvopt.api.confidence import UNCHECKED, confident

                is_planned = command == "optimize"
                case, plan = confident(case, plan, told) if is_planned else (case, plan.noting(UNCHECKED))
    except InputError as error:
        raise case.locate(error) from None
    notes = tuple(dict.fromkeys((*case.notes, *plan.notes)))
    return Result(command, case, plan, time.perf_counter() - start_s, notes)


def _checked(case: Case) -> Case:
    if not isinstance(case, Case):
        raise TypeError(f"a Case is needed, not a {type(case).__name__}: see load_case and case_from_mapping")
    return case


def _with_target(case: Case) -> Case:
    if _checked(case).problem.goal:
        problem = "the four-burn method needs a target to meet; `rdvopt optimize` plans for a goal"
        raise case.locate(InputError(problem, "goal"))
    if case.problem.fixed_burns:
        problem = "the four-burn method cannot plan around these; `rdvopt optimize` does"
        raise case.locate(InputError(problem, "fixed_burns"))
    return case


def estimate(case: Case, *, progress: Progress = silent) -> Result:
    """The ten parameters and four burns on the secular J2 model. They give the cost, and are not flown.

    For an engine that is too weak for those, the burns are cut from the cheapest thrust, with the least time too.
    """
    from rdvopt.planning.four_burn.estimate import estimate as planner

    if _checked(case).problem.engine:
        from rdvopt.planning.search.thrust_estimate import estimate_thrust, is_averaged

        return _run(
            "estimate", estimate_thrust, case if is_averaged(case.problem) else _with_target(case), progress
        )
    return _run("estimate", planner, _with_target(case), progress)


def iterate(case: Case, *, progress: Progress = silent) -> Result:
    """Estimate, then predict and correct the four burns under the case's forces."""
    from rdvopt.planning.four_burn.iterate import iterate as planner

    return _run("iterate", planner, _with_target(case), progress)


def refine_lambert(case: Case, *, progress: Progress = silent) -> Result:
    """Iterate, then solve the last two burns again as a perturbed Lambert problem."""
    from rdvopt.planning.four_burn.lambert import refine_lambert as planner

    return _run("refine-lambert", planner, _with_target(case), progress)


def optimize(case: Case, *, progress: Progress = silent) -> Result:
    """The cheapest plan with any number of burns, inside the case's limits.

    From a range of durations it chooses one, which the result's case then holds.
    """
    from rdvopt.planning.search.optimize import optimize as planner

    if _checked(case).problem.shortest_s is None:
        return _run("optimize", planner, case, progress)
    from rdvopt.planning.search.free_time import best_duration

    lasting = cache(partial(with_duration, case))

    def chosen(told: Progress) -> tuple[Case, Plan]:
        duration_s, plan = best_duration(case.problem, lambda t_s: lasting(t_s).problem, told)
        return lasting(duration_s), plan

    return _timed("optimize", chosen, case, progress)


def propagate(
    case: Case,
    impulses: Result | str | PathLike[str] | None = None,
    *,
    integrator: Literal["picard", "DOP853"] = "picard",
    progress: Progress = silent,
) -> Result:
    """Fly both craft to the arrival, the chaser with the burns of a result, a CSV table or an OPM.

    A result may be given by its folder or its ``result.json``. ``converged`` says whether it arrives
    within the case's tolerance.
    """
    from rdvopt.planning.flown.replay import replay

    problem = _checked(case).problem
    if integrator not in INTEGRATORS:
        raise InputError(f"the integrator is {integrator!r}; it must be {' or '.join(INTEGRATORS)}")
    read = (result_file(Path(impulses).absolute()),) if isinstance(impulses, str | PathLike) else ()
    if isinstance(impulses, str | PathLike) and is_result(Path(impulses)):
        impulses = load_result(impulses)
    if impulses is None:
        listed = ImpulseList(())
    elif isinstance(impulses, Result):
        listed = ImpulseList.of_burns(impulses.plan.burns, impulses.case.problem.epoch, problem)
    else:
        listed = read_impulses(Path(impulses), problem)

    def planner(problem: Problem, progress: Progress) -> Plan:
        plan = replay(problem, listed.impulses, integrator=integrator, progress=progress)
        return replace(plan, notes=(*listed.notes(plan.burns), *plan.notes))

    return replace(_run("propagate", planner, case, progress), also_read=read)


def no_plan(command: str, case: Case, reason: str, solve_time_s: float = 0.0) -> Result:
    """What to store for a run that raised ``NoPlanError``, so that no earlier result is taken for it."""
    return Result(
        command, case, Plan(burns=(), converged=False, reason=reason), solve_time_s, tuple(case.notes)
    )
