"""One phase: planned as an ordinary case, and handed on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rdvopt.case import Case
from rdvopt.case.handover import Handover, Load
from rdvopt.case.stage import MissionStage
from rdvopt.errors import InputError, NoPlanError, WriteError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.planning.flown.confines import strayed
from rdvopt.planning.flown.safety import approach_of, breach, distances_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.results.result import Result

_ONLY_CHECKED = (
    "A coast or a phase with a goal is only checked against that: leave by way of a hold_point first"
)


@dataclass(frozen=True, eq=False)
class Phase:
    """``result`` is None where no time passes. Times are seconds from the mission's epoch.

    ``start`` is what it was handed, and ``margin`` the part that the budget adds to its Δv. ``watch`` is the same
    flight as a case about the target, where the phase has one that it does not aim at.
    """

    name: str
    kind: str
    start: Handover
    start_s: float
    end_s: float
    margin: float = 0.0
    load: Load | None = None
    result: Result | None = None
    watch: Case | None = None
    closest_approach_m: float | None = None
    mass_after_kg: float | None = None
    reason: str | None = None
    folder: str | None = None

    @property
    def converged(self) -> bool:
        return self.reason is None

    @property
    def has_burns(self) -> bool:
        """Whether its Δv is known, which it is too if only the tank is at fault."""
        return self.converged or self.mass_after_kg is not None

    @property
    def dv_mps(self) -> float | None:
        return (self.result.plan.total_dv_mps if self.result else 0.0) if self.has_burns else None

    @property
    def isp_s(self) -> float | None:
        return self.result.case.chaser.isp_s if self.result else None

    @property
    def propellant_kg(self) -> float | None:
        if self.mass_after_kg is None:
            return None
        return self.result.propellant_kg if self.result and self.kind == "plan" else 0.0

    @property
    def about_target(self) -> Case | None:
        """Whichever of its cases has the target."""
        return self.watch or (self.result.case if self.result and self.result.case.target else None)

    def failed(self, reason: str) -> "Phase":
        result = self.result.withdrawn(reason) if self.result and self.result.converged else self.result
        return replace(self, result=result, reason=reason)


def flown_phase(
    stage: MissionStage,
    start: Handover,
    start_s: float,
    solve: Callable[[Handover], Result],
    needs_target: bool,
) -> tuple[Phase, Handover | None]:
    """The phase, and what it hands on if it has a plan. ``needs_target`` says that a later one goes back to that."""
    phase = Phase(stage.name, stage.kind, start, start_s, start_s, stage.margin, stage.load)
    try:
        start = stage.begun(start)
        if stage.load:
            return replace(phase, mass_after_kg=start.mass_kg), start
        result = solve(start)
    except WriteError:
        raise
    except (InputError, NoPlanError) as error:
        return phase.failed(str(error)), None
    duration_s, closest_m = result.case.problem.duration_s, result.closest_approach_m
    phase = replace(
        phase, start=start, end_s=start_s + duration_s, result=result, closest_approach_m=closest_m
    )
    if not result.converged:
        return phase.failed(result.reason or result.verdict), None
    end = handed_on(start, result)
    if document := stage.watch_document(start, duration_s):
        try:
            phase, end = _watched(phase, result, stage.case_of(document), end)
        except (InputError, NoPlanError) as error:
            if needs_target or stage.limits.get("keep_out"):
                phase = phase.failed(str(error))
            end = replace(end, target=None, offset=None)
    return (replace(phase, mass_after_kg=end.mass_kg), end) if phase.converged else (phase, None)


def handed_on(start: Handover, result: Result) -> Handover:
    plan, case = result.plan, result.case
    assert plan.chaser_final is not None
    mass_kg = result.masses[-1].mass_after_kg if result.masses else case.chaser.mass_kg
    end = start.after(case, case.problem.duration_s, plan.chaser_final, mass_kg)
    if plan.burns:
        end = replace(end, cut_off=epoch_text(case.problem.epoch + plan.burns[-1].end_s))
    return end if plan.target_final is None else end.beside(case, plan.target_final)


def _watched(phase: Phase, result: Result, watch: Case, end: Handover) -> tuple[Phase, Handover]:
    """The verdict of an ordinary plan on the limits about the target, which flies alongside."""
    scene, flown = Scene(watch.problem), result.flights[0]
    approach = approach_of(scene, flown)
    phase = replace(phase, watch=watch, closest_approach_m=distances_of(scene, flown).closest.range_m)
    if broken := breach(watch.problem.limits, approach) or strayed(scene, flown):
        phase = phase.failed(f"{broken}. {_ONLY_CHECKED}")
    return phase, end.beside(watch, scene.target_final)


def needs_target(later: Sequence[MissionStage]) -> bool:
    """Whether one of these aims at the present target."""
    for stage in later:
        if stage.target or stage.aims_at_target:
            return not stage.target
    return False


def ghost_notes(phases: Sequence[Phase]) -> list[str]:
    return [
        f"Warning: the phase {phase.name!r} aims at a target that was captured and not released. That target is "
        "taken to have flown on by itself, and the chaser keeps the captured mass."
        for phase in phases
        if phase.start.aboard_kg is not None and phase.result and phase.result.case.target
    ]
