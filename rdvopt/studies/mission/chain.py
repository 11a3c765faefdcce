"""Phase after phase, each from the end of the last; and again, until the tank is of the size that they need."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from rdvopt.api.planners import no_plan, optimize, propagate
from rdvopt.case import Case
from rdvopt.case.handover import Handover
from rdvopt.case.mission_file import MissionFile
from rdvopt.case.stage import MissionStage
from rdvopt.errors import NoPlanError
from rdvopt.planning.plan import Progress
from rdvopt.results.result import Result
from rdvopt.studies.kept import KeptPlans, mass_matters
from rdvopt.studies.mission.budget import wet_mass_kg, with_margins_mps
from rdvopt.studies.mission.phase import Phase, flown_phase, needs_target
from rdvopt.studies.mission.sharing import TimeShares

# Where the mass changes the burns, each try loads this part of the propellant to spare, and stands if what is left
# over is within ten times that. Plans within 0.1 % count as equal, so a smaller first one would often be flown in vain.
_SPARES = (5e-4, 5e-4, 3e-3, 3e-2)
# The durations are chosen again while the mass still changes by more than this part, which an engine would feel.
_FELT = 0.02

Solver = Callable[[int, Progress, Handover], Result]


def chained(
    stages: Sequence[MissionStage], start: Handover, solve: Solver, progress: Progress
) -> list[Phase]:
    """Up to the first phase with no plan. ``solve`` takes a stage's place."""
    phases: list[Phase] = []
    for place, stage in enumerate(stages):

        def told(activity: str, part: float, label: str = f"Phase {place + 1} of {len(stages)}") -> None:
            progress(f"{label}. {activity}", part)

        told("Starting", 0.0)
        start_s, is_needed = phases[-1].end_s if phases else 0.0, needs_target(stages[place + 1 :])
        phase, end = flown_phase(stage, start, start_s, partial(solve, place, told), is_needed)
        phases.append(phase)
        if end is None:
            break
        start = end
    return phases


def solved(command: str, planner: Callable[[], Result], case: Case) -> Result:
    """That there is no plan is a result too."""
    try:
        return planner()
    except NoPlanError as error:
        return no_plan(command, case, str(error))


def _planned(
    file: MissionFile, start: Handover, spans: Callable, kept: KeptPlans, progress: Progress
) -> list[Phase]:
    def solve(place: int, told: Progress, start: Handover) -> Result:
        stage = file.stages[place]
        case = stage.case_of(stage.document(start, spans(place, start, told)))
        command, planner = ("propagate", propagate) if stage.kind == "coast" else ("optimize", optimize)
        return kept.get(case) or kept.put(case, solved(command, partial(planner, case, progress=told), case))

    return chained(file.stages, start, solve, progress)


def plan_phases(file: MissionFile, shares: TimeShares, kept: KeptPlans, progress: Progress) -> list[Phase]:
    phases = _planned(file, file.start, shares.span_s, kept, progress)
    if not file.is_sized or file.dry_kg is None:
        return phases
    dry_kg, results = file.dry_kg, [phase.result for phase in phases if phase.result]
    matters = any(mass_matters(result.case) for result in results)
    for tried, spare in enumerate(_SPARES):
        mass_kg = phases[0].start.mass_kg or dry_kg
        needed_kg = float(wet_mass_kg(phases, with_margins_mps(phases), dry_kg, file.margins[1]))
        if needed_kg == float("inf"):
            reason = "no mass at the start is enough: each kilogram more needs a kilogram of propellant"
            return [*phases[:-1], replace(phases[-1].failed(reason), mass_after_kg=None)]
        over_kg, spare_kg = mass_kg - needed_kg, matters * spare * (needed_kg - dry_kg)
        if -1e-12 * mass_kg <= over_kg <= 10.0 * spare_kg + 1e-12 * mass_kg or (
            tried and not phases[-1].converged
        ):
            break
        is_felt = abs(over_kg) > _FELT * mass_kg and any(result.case.problem.engine for result in results)
        if is_felt:
            shares.forget()
        spans = shares.span_s if is_felt else partial(_as_before, phases, shares, file)

        def told(activity: str, part: float) -> None:
            progress(f"Finding the mass. {activity}", part)

        phases = _planned(file, file.start.weighing(needed_kg + spare_kg), spans, kept, told)
    return phases


def _as_before(
    phases: Sequence[Phase],
    shares: TimeShares,
    file: MissionFile,
    place: int,
    start: Handover,
    told: Progress,
) -> tuple[float, float] | None:
    stage, result = file.stages[place], phases[place].result if place < len(phases) else None
    if stage.has_range and result and result.converged and not stage.is_urgent and mass_matters(result.case):
        return (result.case.problem.duration_s,) * 2
    return shares.span_s(place, start, told)
