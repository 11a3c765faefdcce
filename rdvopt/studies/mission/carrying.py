"""``disperse`` on a mission: each sample begins a phase with the errors that it had at the end of the last.

Quick samples carry them as changes of mean elements. Beside a target only the chaser's error relative to it is flown,
since what both craft have in common can be a thousand times as large; that is added back when the target is left.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rdvopt.case import case_from_mapping
from rdvopt.case.mission_file import by_place
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array, rotate_state, wrap
from rdvopt.orbits.covariance import square_root
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.orbit import difference, shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.errors import Draws, days_of, draw
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.timing import chosen_corrections_s
from rdvopt.planning.model.path import PHASE_ROW, SIZE_ROW
from rdvopt.planning.plan import Progress, silent
from rdvopt.planning.problem import HoldPoint, Problem
from rdvopt.results.result import Result
from rdvopt.studies.dispersion import run
from rdvopt.studies.dispersion.flown import sample_of
from rdvopt.studies.dispersion.folder import Dispersion
from rdvopt.studies.dispersion.samples import Sample
from rdvopt.studies.dispersion.truth import Truth, at_epoch
from rdvopt.studies.mission.dispersion import MissionDispersion
from rdvopt.studies.mission.phase import Phase
from rdvopt.studies.mission.reader import MissionLike, sound_mission
from rdvopt.studies.workers.choice import open_workers
from rdvopt.studies.workers.task import Failure, Task


class _Sampled(NamedTuple):
    """A phase, as a flown sample needs it. ``problem`` has both craft at its epoch, and so has ``watch``."""

    phase: Phase
    result: Result
    problem: Problem
    watch: Problem | None
    corrections_s: tuple[float, ...]
    draws: Draws


def disperse_mission(
    given: MissionLike,
    overrides: Mapping[str, Any] | None,
    *,
    samples: int = run.DEFAULT_SAMPLES,
    seed: int = 0,
    flown: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> MissionDispersion:
    start_s = time.perf_counter()
    run.check_counts(samples, flown, seed)
    mission = sound_mission(given, "disperse")
    results = _with_errors(mission.phases, by_place(overrides, [phase.name for phase in mission.phases]))
    carried, parts, outcomes = _Carried(samples), list[_Sampled](), list[Dispersion]()
    with open_workers(jobs, scheduler, progress) as workers, np.errstate(all="ignore"):
        for phase, result in zip(mission.flights, results, strict=True):

            def told(
                activity: str, part: float, label: str = f"Phase {mission.phases.index(phase) + 1}"
            ) -> None:
                progress(f"{label}. {activity}", part)

            scene = _scene(phase, result, told)
            quick = Quick(scene, result.flights[0], run.errors_of(result))
            initial = carried.initial(phase, scene) if parts else None
            corrections_s = _corrections_s(phase, result, quick, initial, told)
            draws = _draws(quick, [*parts], int(seed), max(samples, flown), len(corrections_s), phase)
            own = draws.pick(slice(samples))
            if initial is not None:
                own = own._replace(initial=np.stack([initial, own.initial[:, 1]], axis=1))
            quick_samples, _, ends = run.all_quick_samples(quick, corrections_s, own, told)
            carried.arrive(
                phase, scene, result, ends, np.array([bool(each.failure) for each in quick_samples])
            )
            watch = at_epoch(Scene(phase.watch.problem)) if phase.watch and scene.problem.goal else None
            parts.append(_Sampled(phase, result, at_epoch(scene), watch, corrections_s, draws))
            outcomes.append(run.outcome_of(scene, result, int(seed), corrections_s, quick_samples))
        tasks = [
            Task(number, _fly_through, ([part._replace(draws=part.draws.pick(number)) for part in parts],))
            for number in range(flown)
        ]
        through: dict[int, list[Sample]] = {}
        for key, outcome in workers.run(tasks) if tasks else ():
            through[key] = (
                [Sample(failure=outcome.reason)] * len(parts) if isinstance(outcome, Failure) else outcome
            )
            progress("Flown samples", len(through) / flown)
    for place, (phase, outcome) in enumerate(zip(mission.flights, outcomes, strict=True)):
        twins = run.with_propellant_checked(
            [through[n][place] for n in range(flown)], parts[place].problem.limits
        )
        outcomes[place] = replace(outcome, flown=twins)
        if phase.kind == "coast":
            outcomes[place] = replace(
                outcome, quick=_aimless(outcome.quick), flown=_aimless(twins), hold_m=0.0
            )
    return MissionDispersion(mission, tuple(outcomes), time.perf_counter() - start_s)


def _aimless(samples: Sequence[Sample]) -> tuple[Sample, ...]:
    return tuple(sample._replace(miss_m=0.0, miss_mps=0.0) for sample in samples)


def _with_errors(phases: Sequence[Phase], overrides: Mapping[str, Any]) -> list[Result]:
    """Each flight's result with its overrides. That of a coast beside a target has the case about the target."""
    places = [f"phases.{place}." for place in range(len(phases))]
    for key in overrides:
        if not f"{key}.".startswith(tuple(f"{start}errors." for start in ("", *places))):
            remedy = "give errors.KEY or phases.NAME.errors.KEY, or plan the mission again"
            raise InputError(f"override {key}: only the errors of a mission can be changed here; {remedy}")
    results, shared = [], {key: value for key, value in overrides.items() if not key.startswith("phases.")}
    for start, phase in zip(places, phases, strict=True):
        if (result := phase.result) is None:
            continue
        own = {key.removeprefix(start): value for key, value in overrides.items() if key.startswith(start)}
        if shared.get("errors.corrections") not in (None, [], "[]"):
            raise InputError(
                "override errors.corrections: give each phase its own, as phases.NAME.errors.corrections"
            )
        case = phase.watch if phase.watch and phase.kind == "coast" else result.case
        document = case.document | {"errors": result.case.document.get("errors")}
        results.append(replace(result, case=case_from_mapping(document, overrides=shared | own)))
    if not any(result.case.problem.errors for result in results):
        run.errors_of(results[0])
    return [
        each if each.case.problem.errors else replace(each, case=each.case.with_overrides({"errors": {}}))
        for each in results
    ]


def _scene(phase: Phase, result: Result, progress: Progress) -> Scene:
    """A coast beside a target is taken to aim at where it ends."""
    if phase.kind != "coast" or phase.watch is None:
        return Scene(result.case.problem, progress)
    scene = Scene(replace(result.case.problem, hold_point=HoldPoint()), progress)
    scene.aim_final = result.flights[0].final
    return scene


def _corrections_s(
    phase: Phase, result: Result, quick: Quick, initial: Array | None, progress: Progress
) -> tuple[float, ...]:
    """Those that rdvopt chooses suit the errors that the phase is handed, and begin at its very start."""
    if phase.kind == "coast":
        return ()
    if (given_s := run.given_corrections_s(result)) is not None:
        return given_s
    if initial is None:
        return chosen_corrections_s(quick, progress)
    quick.roots[0] = square_root(initial.T @ initial / len(initial))
    return tuple(sorted({0.0, *chosen_corrections_s(quick, progress)}))


def _draws(
    quick: Quick, before: Sequence[_Sampled], seed: int, count: int, corrections: int, phase: Phase
) -> Draws:
    """Each phase has its own luck, but for the air of each day and the bias of the thrust."""
    if not before:
        return quick.draw(seed, count, corrections)
    own = quick.draw(
        int(np.random.SeedSequence([seed, len(before)]).generate_state(1)[0]), count, corrections
    )
    days = days_of(quick.problem)[0] - days_of(before[0].problem)[0][0]
    whole = draw(quick.errors, seed, count, 0, 0, int(days[-1]) + 1)
    is_new = phase.start.targets != before[-1].phase.start.targets
    initial = own.initial * np.array([0.0, is_new])[:, None]
    return own._replace(density=whole.density[:, days.astype(int)], thrust=whole.thrust, initial=initial)


class _Carried:
    """Each quick sample's change of the chaser's mean orbit, and of the target's, as ``(6, samples)``."""

    def __init__(self, count: int) -> None:
        self._chaser, self._target = np.zeros((2, 6, count))
        self._targets = 0

    def initial(self, phase: Phase, scene: Scene) -> Array:
        """``(samples, 6)``: the errors of the chaser's GCRF state."""
        if phase.start.targets != self._targets:
            self._target = 0.0 * self._target
        change = self._chaser - self._target * scene.has_target_path
        change[PHASE_ROW] = wrap(change[PHASE_ROW])
        start, body = scene.mean_of(scene.chaser_initial), scene.problem.forces.body
        errors = state_from_mean(shift(start, change), body) - state_from_mean(start, body)[:, None]
        return rotate_state(scene.equator.T, errors).T

    def arrive(self, phase: Phase, scene: Scene, result: Result, ends: Array, has_failed: Array) -> None:
        """``ends`` are the samples' arrivals and their aims. One that has failed may be beyond any linear model."""
        problem, end = scene.problem, scene.mean_of(result.flights[0].final)
        arrivals, aims = (difference(mean_from_state(each, problem.forces.body), end) for each in ends)
        of_target = (
            np.nan_to_num(aims - difference(scene.aim, end)[:, None]) if scene.has_target_path else 0.0
        )
        arrivals = np.where(has_failed, of_target, arrivals)
        motion_rad_s = np.sqrt(problem.forces.body.mu_m3_s2 / end.a_m**3)
        self._target[PHASE_ROW] -= 1.5 * motion_rad_s * problem.duration_s * self._target[SIZE_ROW]
        self._chaser, self._targets = np.nan_to_num(arrivals), phase.start.targets
        if scene.has_target_path:
            self._chaser += self._target
            self._target += of_target
        elif phase.start.aboard_kg is not None:
            self._target = self._chaser.copy()


def _fly_through(parts: Sequence[_Sampled]) -> list[Sample]:
    """One sample through the propagator and ``replan``, from phase to phase. The draws are its own."""
    samples, chaser, target = list[Sample](), None, None
    for before, part in zip([None, *parts], parts, strict=False):
        problem, initial = part.problem, part.draws.initial.copy()
        known = (part.watch or problem).target
        if before and chaser is not None:
            initial[0] = chaser - problem.chaser.state
            if known and part.phase.start.targets == before.phase.start.targets and not known.follows:
                target = _released(known.state, problem.chaser.state, chaser) if target is None else target
                initial[1] = target - known.state
        truth = Truth(
            problem, part.result.plan.burns, run.errors_of(part.result), part.draws._replace(initial=initial)
        )
        samples.append(sample_of(truth, part.result, part.corrections_s))
        if np.isnan(samples[-1].total_dv_mps):
            return samples + samples[-1:] * (len(parts) - len(samples))
        chaser, target = truth.arrive().final, truth.scene.target_final if problem.target else None
        if part.watch and known:
            moved = replace(known, state=known.state + initial[1])
            target = Scene(replace(part.watch, target=moved, forces=truth.scene.problem.forces)).target_final
    return samples


def _released(target: Array, planned: Array, chaser: Array) -> Array:
    """A target that was aboard is where the plan has it on the chaser's own axes."""
    return chaser + ((target - planned).reshape(2, 3) @ rtn_axes(planned).T @ rtn_axes(chaser)).ravel()
