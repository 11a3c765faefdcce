"""One sample through the real propagator and the real ``replan``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rdvopt.api.in_flight import plan_rest, rest_of
from rdvopt.case.rest import cartesian_keys
from rdvopt.errors import RdvoptError
from rdvopt.planning.flown.confines import peaks_of
from rdvopt.planning.flown.safety import approach_of, distances_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.errors import Draws
from rdvopt.planning.in_flight.nearest import curvilinear_m
from rdvopt.planning.in_flight.replan import can_be_flown
from rdvopt.planning.problem import Errors, Problem
from rdvopt.propagation.trajectory import Trajectory
from rdvopt.results.result import Result
from rdvopt.studies.dispersion.samples import Sample
from rdvopt.studies.dispersion.truth import Truth


def failed_correction(t_s: float, reason: str | None) -> tuple[str, float]:
    return f"the correction at {t_s / 3600.0:.4g} h failed: {reason}", float(t_s)


def fly_sample(
    result: Result, problem: Problem, errors: Errors, corrections_s: Sequence[float], draws: Draws
) -> Sample:
    """``problem`` is the result's, with both craft at its epoch."""
    return sample_of(Truth(problem, result.plan.burns, errors, draws), result, corrections_s)


def sample_of(truth: Truth, result: Result, corrections_s: Sequence[float]) -> Sample:
    try:
        failures = _fly_and_correct(truth, result, corrections_s)
        flown = truth.arrive()
        if truth.scene.problem.goal:
            end = truth.scene.judge(flown)
            failure, failed_at_s = failures[0] if failures else (None, np.nan)
            sample = Sample(
                sum(burn.dv_mps for burn in flown.burns), end.miss_m, end.miss_mps, failure=failure
            )
            sample = sample._replace(**_of_limits(truth.scene, flown))
            return sample._replace(closest_approach_m=np.inf, if_missed_m=np.inf, failed_at_s=failed_at_s)
        approach, aim = distances_of(truth.scene, flown), truth.scene.aim_final
    except RdvoptError as error:
        return Sample(failure=str(error))
    miss_m, miss_mps = np.linalg.norm((flown.final - aim).reshape(2, 3), axis=1).tolist()
    radial_m, along_track_m, normal_m = curvilinear_m(flown.final[:3], aim).tolist()
    if_missed = [
        (missed.range_m, burn.t_s) for missed, burn in zip(approach.if_missed, flown.burns, strict=False)
    ]
    if_missed_m, missed_burn_t_s = min(if_missed, default=(np.inf, np.nan))
    return Sample(
        sum(burn.dv_mps for burn in flown.burns),
        miss_m,
        miss_mps,
        radial_m,
        along_track_m,
        normal_m,
        approach.closest.range_m,
        approach.closest.t_s,
        if_missed_m,
        missed_burn_t_s,
        *(failures[0] if failures else (None, np.nan)),
    )._replace(**_of_limits(truth.scene, flown))


def _of_limits(scene: Scene, flown: Trajectory) -> dict[str, Any]:
    fields: dict[str, Any] = {f"{key}_used": peak.value for key, peak in peaks_of(scene, flown).items()}
    if scene.problem.limits.squeeze:
        closest, if_missed, _ = approach_of(scene, flown)
        fields["squeezed_m"] = closest.range_m, min((each.range_m for each in if_missed), default=np.inf)
    return fields


def _fly_and_correct(truth: Truth, plan: Result, corrections_s: Sequence[float]) -> list[tuple[str, float]]:
    """Make every burn, and return the failures. A correction that falls in a burn waits for the cut-off."""
    epoch_s, to_come, failures = 0.0, list(plan.plan.burns), []
    unfired, cut_off_s = list[int](), 0.0
    for number, t_s in enumerate(corrections_s):
        while to_come and to_come[0].start_s < t_s:
            cut_off_s = to_come[0].end_s
            if not truth.fire(to_come.pop(0)):
                unfired.append(len(plan.plan.burns) - len(to_come))
        t_s = max(t_s, cut_off_s)
        *measured, thrust = truth.measure(number, t_s)
        states = zip(("chaser.orbit", "target.orbit"), measured, strict=True)
        orbits = {key: cartesian_keys(state, "measured") for key, state in states if state is not None}
        bias = float((thrust / truth.thrusters.assumed)[0]) - 1.0
        try:
            rest = rest_of(plan, t_s - epoch_s, orbits, missed=unfired, bias=bias)
            new = plan_rest(rest._replace(case=replace(rest.case, problem=rest.case.problem.unread)))
        except RdvoptError as error:
            failures.append(failed_correction(t_s, str(error)))
            continue
        # One that leaves its box and comes back counts as having left it, and has not failed.
        is_flown = can_be_flown(new.case.problem, new.plan)
        comes_back = is_flown and max((new.plan.limits_used or {}).values(), default=0.0) > 1.0
        if not (new.converged or comes_back):
            failures.append(failed_correction(t_s, new.reason))
        if is_flown:
            plan, epoch_s, unfired, truth.thrusters.assumed = new, t_s, [], thrust
            to_come = [replace(burn, t_s=burn.t_s + t_s) for burn in new.plan.burns]
    for burn in to_come:
        truth.fire(burn)
    return failures
