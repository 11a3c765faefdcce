"""``disperse``: from a result and its case's ``errors`` to the samples."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from rdvopt.api.in_flight import ResultLike, check_time, sound_result
from rdvopt.api.planners import optimize, propagate
from rdvopt.case import case_from_mapping
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.safety import distances_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.errors import Draws
from rdvopt.planning.in_flight.nearest import curvilinear_m
from rdvopt.planning.in_flight.planned import Stretches
from rdvopt.planning.in_flight.quick import Flights, Quick
from rdvopt.planning.in_flight.scatter import Histories
from rdvopt.planning.in_flight.timing import chosen_corrections_s
from rdvopt.planning.plan import Progress, silent
from rdvopt.planning.problem import Errors, Limits
from rdvopt.results.result import Result
from rdvopt.studies.dispersion.advice import advice_on
from rdvopt.studies.dispersion.flown import failed_correction, fly_sample
from rdvopt.studies.dispersion.folder import Dispersion
from rdvopt.studies.dispersion.outcome import Outcome, Remedy
from rdvopt.studies.dispersion.samples import Sample
from rdvopt.studies.dispersion.truth import at_epoch
from rdvopt.studies.workers.choice import Workers, open_workers
from rdvopt.studies.workers.task import Failure, Task

DEFAULT_SAMPLES = 1000
_MOST_SAMPLES = 100_000
_MOST_CORRECTIONS = 200
# So many give each standard deviation to 1 %.
_MOST_IN_COVARIANCE = 5000
_TOO_NEAR = "the chaser is in the sphere or drifting into it, so no plan keeps limits.keep_out"
_OUT_OF_REACH = "the limits leave too few burns to reach the aim"


def disperse(
    result: ResultLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    flown: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    advice: bool = True,
    progress: Progress = silent,
) -> Dispersion:
    """A seeded Monte Carlo of a result's flight, with its case's ``errors`` and the corrections on the way.

    ``samples`` are quick ones. The first ``flown`` of them are also flown through the propagator and ``replan``, on
    ``jobs`` processes or a Dask ``scheduler``. ``overrides`` may give errors, as in ``{"errors.burn.size": "1 %"}``.
    Where flights fail or enter the sphere, ``advice`` tries remedies, each of which is a new plan and a dispersion.
    """
    start_s = time.perf_counter()
    check_counts(samples, flown, seed)
    result = _under(sound_result(result, "disperse"), overrides)
    if result.case.target and result.flights[1] is None:
        raise InputError(
            "the target comes out of the air, so it has no flight to disperse; give a `goal` for it"
        )
    errors, given_s = errors_of(result), given_corrections_s(result)
    with open_workers(jobs, scheduler, progress) as workers, np.errstate(all="ignore"):
        scene = Scene(result.case.problem, progress)
        quick = Quick(scene, result.flights[0], errors)
        corrections_s = chosen_corrections_s(quick, progress) if given_s is None else given_s
        draws = quick.draw(int(seed), max(samples, flown), len(corrections_s))
        quick_samples, histories, _ = all_quick_samples(
            quick, corrections_s, draws.pick(slice(samples)), progress
        )
        arguments = result, at_epoch(scene), errors, corrections_s
        tasks = [Task(number, fly_sample, (*arguments, draws.pick(number))) for number in range(flown)]
        flown_samples = _flown_samples(workers, tasks, progress)
    found = outcome_of(scene, result, int(seed), corrections_s, quick_samples)
    found = replace(
        found, flown=with_propellant_checked(flown_samples, scene.problem.limits), histories=histories
    )

    def tried(remedy: Remedy) -> Outcome:
        def told(activity: str, part: float) -> None:
            progress(f"Trying a remedy. {activity}", part)

        new = optimize(case_from_mapping(found.result.case.document, overrides=remedy.plan), progress=told)
        count = min(samples, DEFAULT_SAMPLES)
        return disperse(new, remedy.disperse, samples=count, seed=seed, advice=False, progress=told)

    given = advice_on(found, tried) if advice else None
    return replace(found, advice=given, solve_time_s=time.perf_counter() - start_s)


def check_counts(samples: int, flown: int, seed: int) -> None:
    for name, value, least, most in (
        ("samples", samples, 1, _MOST_SAMPLES),
        ("flown", flown, 0, _MOST_SAMPLES),
        ("seed", seed, 0, 2**63 - 1),
    ):
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most:,}")


def outcome_of(
    scene: Scene, result: Result, seed: int, corrections_s: tuple[float, ...], quick: list[Sample]
) -> Dispersion:
    """With no flown samples yet."""
    checked = with_propellant_checked(quick, scene.problem.limits)
    return Dispersion(result, seed, corrections_s, checked, (), *_planned_distances_m(scene, result), 0.0)


def _planned_distances_m(scene: Scene, result: Result) -> tuple[float, float, float]:
    """From the target: the closest approach, that after a missed burn, and the hold point."""
    if not scene.has_target_path:
        return np.inf, np.inf, 0.0
    planned = distances_of(scene, result.flights[0])
    if_missed_m = min((missed.range_m for missed in planned.if_missed), default=np.inf)
    return (
        planned.closest.range_m,
        if_missed_m,
        float(np.linalg.norm((scene.aim_final - scene.target_final)[:3])),
    )


def _under(result: Result, overrides: Mapping[str, Any] | None) -> Result:
    """The same burns in the changed case, in which they must still arrive."""
    if not overrides:
        return result
    case = case_from_mapping(result.case.document, overrides=overrides)
    if all(str(key).strip().split(".")[0] in ("errors", "name") for key in overrides):
        return replace(result, case=case)
    again = propagate(case, result)
    if not again.converged:
        raise InputError(
            f"with these overrides the plan no longer holds: {again.reason}. Plan the case again"
        )
    return replace(result, case=case, plan=again.plan)


def errors_of(result: Result) -> Errors:
    if result.case.problem.errors is None:
        raise InputError(
            "the result's case has no `errors` section, so there is nothing to disperse. Give one, as in "
            "--set 'errors.burn={size: 1 %, pointing: 0.5 deg}'"
        )
    return result.case.problem.errors


def given_corrections_s(result: Result) -> tuple[float, ...] | None:
    if (times_s := errors_of(result).corrections_s) is None:
        return None
    if len(times_s) > _MOST_CORRECTIONS:
        raise InputError(f"errors.corrections has {len(times_s)} times, and the limit is {_MOST_CORRECTIONS}")
    for place, t_s in enumerate(times_s):
        try:
            check_time(result, t_s, f"errors.corrections.{place}")
        except InputError as error:
            raise result.case.locate(error) from None
    return tuple(sorted({max(t_s, 0.0) for t_s in times_s}))


def all_quick_samples(
    quick: Quick, corrections_s: Sequence[float], draws: Draws, progress: Progress
) -> tuple[list[Sample], Histories, Array]:
    """And ``(2, 6, samples)``: their arrivals and their aims."""
    samples, stretches, ends, count = list[Sample](), [], [], len(draws.burns)
    for first in range(0, count, quick.at_once):
        progress("Quick samples", first / count)
        flights = quick.fly(corrections_s, draws.pick(slice(first, first + quick.at_once)))
        samples += _quick_samples(quick, flights)
        ends.append([flights.arrivals, flights.aims])
        if first < _MOST_IN_COVARIANCE:
            stretches.append(flights.stretches._replace(samples=flights.stretches.samples + first))
    joined = Stretches(*map(np.concatenate, zip(*stretches, strict=True)))
    return (
        samples,
        Histories(joined, draws.density[: joined.samples.max() + 1]),
        np.concatenate(ends, axis=-1),
    )


def _quick_samples(quick: Quick, flights: Flights) -> list[Sample]:
    closest, if_missed = squeezed = quick.passes(flights)
    more: dict[str, list] = {f"{key}_used": each.tolist() for key, each in quick.used(flights).items()}
    if quick.finder and quick.problem.limits.squeeze:
        more["squeezed_m"] = list(zip(*(each.range_m.tolist() for each in squeezed), strict=True))
        closest, if_missed = quick.finder.unsqueezed.passes(
            flights.stretches, flights.others, (np.inf, np.inf)
        )
    figures = [
        flights.total_dv_mps,
        *flights.misses,
        *curvilinear_m(flights.arrivals[:3], flights.aims),
        closest.range_m,
        closest.until_s,
        if_missed.range_m,
        np.where(np.isfinite(if_missed.range_m), if_missed.until_s, np.nan),
    ]
    reasons = np.where(flights.was_too_near, _TOO_NEAR, _OUT_OF_REACH)
    rows = zip(
        np.transpose(figures).tolist(),
        flights.failed_at_s,
        reasons,
        flights.was_steered.tolist(),
        strict=True,
    )
    return [
        Sample(
            *[*row, *(failed_correction(t_s, reason) if np.isfinite(t_s) else (None, np.nan)), steered],
            **{name: each[number] for name, each in more.items()},
        )
        for number, (row, t_s, reason, steered) in enumerate(rows)
    ]


def _flown_samples(workers: Workers, tasks: list[Task], progress: Progress) -> list[Sample]:
    outcomes = {}
    for key, outcome in workers.run(tasks) if tasks else ():
        outcomes[key] = Sample(failure=outcome.reason) if isinstance(outcome, Failure) else outcome
        progress("Flown samples", len(outcomes) / len(tasks))
    return [outcomes[task.key] for task in tasks]


def with_propellant_checked(samples: list[Sample], limits: Limits) -> tuple[Sample, ...]:
    most_mps = np.inf if limits.max_total_mps is None else limits.max_total_mps
    short = f"it needs more Δv than {limits.max_total_key} allows"
    return tuple(
        sample._replace(failure=short) if sample.total_dv_mps > most_mps and not sample.failure else sample
        for sample in samples
    )
