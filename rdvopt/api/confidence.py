"""``limits.confidence``: the plan is sampled, and planned again under tighter limits until it is safe enough."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rdvopt.api.joining import joined, problem_after
from rdvopt.case import Case
from rdvopt.case.load import with_keys
from rdvopt.errors import InputError, NoPlanError
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.caution import Caution, CautiousStage, hold_elements
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.share import Troubles, sampled
from rdvopt.planning.in_flight.timing import Blamed, mended_s, with_fresh_fixes_s, workable_s
from rdvopt.planning.plan import Confidence, Plan, Progress
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Impulse
from rdvopt.results.wording import percent_text, share_text

UNCHECKED = (
    "limits.confidence is not checked on these burns: `optimize` keeps it, and `disperse` measures it."
)
# Each trial keeps this many standard deviations to spare, for each that the confidence stands for.
_CAUTIONS = (1.1, 1.5, 2.1, 3.0)
# Corrections steer round this part of the margin that a plan has.
_STEERED_MARGIN = 0.8
# Where no plan is safe enough, ellipses of these many radii are tried as the hold point.
_SAFE_ELLIPSES = (3.0, 8.0)
# More caution is of no use where so many of a cautious plan's samples are unsafe.
_HOPELESS = 0.25


class _Checked(NamedTuple):
    """The case holds the corrections, and the margins that they keep."""

    case: Case
    plan: Plan
    share: Confidence
    troubles: Troubles
    blamed: Blamed


def confident(case: Case, cheapest: Plan, progress: Progress) -> tuple[Case, Plan]:
    """The first plan that is safe enough. Failing that the safest, which is not converged and says what would do."""
    best = _safest(case, cheapest, progress)
    if best.share.holds:
        price_mps = best.plan.total_dv_mps - cheapest.total_dv_mps
        note = f"limits.confidence adds {max(price_mps, 0.0):.2f} m/s to the cheapest plan that keeps the other limits."
        return best.case, best.plan.noting(note)
    reason = (
        f"no plan was found that keeps limits.confidence, {percent_text(best.share.asked)}. Of the safest, whose burns "
        f"are shown, {share_text(best.share)}, mostly as {best.troubles.commonest}"
    )
    if np.isfinite(best.troubles.near_s).any() and not case.problem.limits.are_confining:
        reason += f". {_other_hold_point(case, progress)}"
    return case, replace(best.plan, converged=False, reason=reason, evidence=None)


def _safest(case: Case, cheapest: Plan, progress: Progress) -> _Checked:
    found = []
    for trial in trials(case, cheapest, progress):
        found.append(trial)
        if trial.share.holds:
            return trial
    return min(found, key=lambda trial: trial.share.high)


def trials(case: Case, cheapest: Plan, progress: Progress) -> Iterator[_Checked]:
    """The cheapest plan, and then ever more cautious ones. Each is checked on samples of its own."""
    problem, scene = case.problem, Scene(case.problem, progress)
    assert problem.errors and problem.limits.confidence
    yield (latest := _sampled(case, scene, cheapest, problem.limits, 0, Blamed()))
    is_low = is_outside = False
    for number, factor in enumerate(_CAUTIONS, 1):
        caution = Caution(scene, problem.errors, cheapest, factor * float(ndtri(problem.limits.confidence)))
        is_low |= bool(latest.troubles.is_low.any())
        is_outside |= bool(latest.troubles.is_outside.any())
        with suppress(NoPlanError, InputError):  # a gate may lie underground, or in the zone
            plan, kept = _in_stages(case, caution.stages(is_low, is_outside), progress)
            if plan.converged:
                plan = replace(plan, evidence=cheapest.evidence)
                yield (latest := _sampled(case, scene, plan, kept, number, latest.blamed))
                if number > 1 and latest.share.low > _HOPELESS:
                    return


def _in_stages(case: Case, stages: list[CautiousStage], progress: Progress) -> tuple[Plan, Limits]:
    """The whole plan, and the limits of its last stage."""
    made, t_s, kept = list[Impulse](), 0.0, [case.problem.limits]

    def planned(stage: CautiousStage, rest: Problem) -> Plan:
        kept.append((problem := stage.of(rest, t_s)).limits)
        return optimize(problem.unread, progress)

    for stage in stages[:-1]:
        if not (plan := planned(stage, problem_after(case, made, t_s))).converged:
            return plan, kept[-1]
        made, t_s = (
            [*made, *(replace(burn, t_s=burn.t_s + t_s).impulse() for burn in plan.burns)],
            stage.end_s,
        )
    plan = joined(case, made, t_s, lambda rest: planned(stages[-1], rest), progress)
    return replace(
        plan, notes=tuple(note for note in plan.notes if not note.startswith("Keeping clear"))
    ), kept[-1]


def _sampled(case: Case, scene: Scene, plan: Plan, kept: Limits, trial: int, blamed: Blamed) -> _Checked:
    """Corrections keep a part of the margin that the plan has, so that small ones need not steer."""
    limits, errors = case.problem.limits, case.problem.errors
    assert errors is not None
    if kept.keep_out_m and (kept.keep_out_m, kept.keep_out_axes_m) != (
        limits.keep_out_m,
        limits.keep_out_axes_m,
    ):
        own_m, wide_m = (np.array(each.keep_out_axes_m or [each.keep_out_m] * 3) for each in (limits, kept))
        sizes = (f"{math.ceil(size_m)} m" for size_m in own_m + _STEERED_MARGIN * (wide_m - own_m))
        case = with_keys(
            case, "limits", steer_clear=dict(zip(("radial", "along_track", "normal"), sizes, strict=True))
        )
    if kept.steer_within != limits.steer_within:
        case = with_keys(case, "limits", steer_within=f"{100.0 * kept.steer_within:g} %")
    scene = scene.under(case.problem.limits)
    with np.errstate(all="ignore"):
        quick = Quick(scene, scene.fly_chaser([burn.impulse() for burn in plan.burns]), errors)
        if (times_s := errors.corrections_s) is None:
            usual_s = workable_s(quick, scene.progress)[0]
            chosen_s = mended_s(quick, with_fresh_fixes_s(quick, usual_s), blamed) if trial else usual_s
            times_s = tuple(chosen_s.tolist())
            case = with_keys(case, "errors", corrections=[f"{t_s:.12g} s" for t_s in times_s])
        share, troubles = sampled(quick, sorted(times_s), trial, scene.progress)
    if trial:  # the cheapest plan is unsafe whenever it is corrected
        blamed = blamed.after(quick, np.sort(times_s), troubles.near_s[np.isfinite(troubles.near_s)])
    return _Checked(case, replace(plan, confidence=share), share, troubles, blamed)


def _other_hold_point(case: Case, progress: Progress) -> str:
    """Errors leave a chaser drifting along the track, so it must be clear radially or across it."""
    problem = case.problem
    old, (radial_m, _, normal_m) = (
        hold_elements(Scene(problem)),
        problem.limits.keep_out_axes_m or [problem.limits.keep_out_m or 0.0] * 3,
    )
    least_m = max(radial_m, normal_m, min(np.hypot(old.dex_m, old.dey_m), np.hypot(old.dix_m, old.diy_m)))
    for factor in _SAFE_ELLIPSES:
        size = f"{100 * math.ceil(factor * least_m / 100.0)} m"
        relative = {"dlambda": f"{old.dlambda_m:.0f} m", "dey": size, "diy": size}
        with suppress(NoPlanError, InputError):
            other = with_keys(case, hold_point={"relative": relative})
            cheapest = optimize(other.problem, progress)
            if cheapest.converged and (found := _safest(other, cheapest, progress)).share.holds:
                typed = ", ".join(f"{key}: {value}" for key, value in relative.items())
                return (
                    f"A passively safe hold point was tried, and has a plan of {found.plan.total_dv_mps:.3f} m/s that "
                    f"is safe enough: --set 'hold_point={{relative: {{{typed}}}}}'"
                )
    return f"Nor was one found to a passively safe ellipse of up to {size}"
