"""What to change where flights enter the sphere or fail. Each remedy is planned and dispersed before it is given."""

import math
from collections.abc import Callable
from dataclasses import asdict, astuple

import numpy as np

from rdvopt.errors import RdvoptError
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.problem import HoldPoint, Limits, RelativeElements
from rdvopt.studies.dispersion.outcome import ACCEPTED, Advice, Outcome, Remedy
from rdvopt.studies.dispersion.samples import HELD_IN, clearances_m, column, spread

# Each takes about as long as the dispersion itself.
_MOST_TRIALS = 4
# Where flights come within this part of the planned distance, others have passed on the target's other side.
_PAST_THE_TARGET = 0.25
# A passively safe orbit starts at this many times the sphere's radius, and grows as much again if that is too little.
_ROOM = 2.0
# A plan or a hold point within this many radii is up against the sphere.
_CLEAR = 1.25
# No correction fails if none is made. A remedy that multiplies the miss at 99 % by more than this is none.
_MORE_MISS = 2.0
# No box or corridor is tried at less than this part of its size.
_TIGHTEST = 0.1
_RESERVE_REVOLUTIONS = 3.0


def advice_on(outcome: Outcome, tried: Callable[[Remedy], Outcome]) -> Advice | None:
    """Mend the commonest trouble, and then the commonest that is left. None if few flights are in trouble."""
    if outcome.troubled <= ACCEPTED:
        return None
    remedy, trials = Remedy({}, {}), 0
    more = _next_remedy(outcome, remedy)
    while trials < _MOST_TRIALS and more:
        remedy, trials = Remedy(remedy.plan | more.plan, remedy.disperse | more.disperse), trials + 1
        try:
            latest = tried(remedy)
        except RdvoptError:
            more = _later_arrival(outcome, remedy)
            continue
        if latest.troubled <= ACCEPTED and _miss_m(latest) <= _MORE_MISS * _miss_m(outcome):
            return Advice(trials, remedy, latest)
        more = _next_remedy(latest, remedy)
    return Advice(trials)


def _later_arrival(outcome: Outcome, so_far: Remedy) -> Remedy | None:
    """An engine that needs all its time can have a reserve only after it."""
    if "limits.reserve" not in so_far.plan or "duration" in so_far.plan:
        return None
    return _with_reserve(outcome, float(so_far.plan["limits.reserve"].removesuffix(" h")), is_added=True)


def _with_reserve(outcome: Outcome, hours: float, is_added: bool) -> Remedy:
    problem, hours = outcome.result.case.problem, _rounded_up(hours)
    duration = {"duration": f"{(problem.duration_s - problem.limits.reserve_s) / 3600.0 + hours:.6g} h"}
    return Remedy({"limits.reserve": f"{hours:g} h"} | (duration if is_added else {}), {})


def _miss_m(outcome: Outcome) -> float:
    return (
        spread(column(outcome.quick, "miss_m"))["p99"].value
        + outcome.result.case.problem.settings.tolerance_m
    )


def _next_remedy(outcome: Outcome, so_far: Remedy) -> Remedy | None:
    problem, samples = outcome.result.case.problem, outcome.quick
    is_near = outcome.verdicts(samples)["if_missed_breached"]
    failed_s = np.sort(column(samples, "failed_at_s")[~is_near])
    if tighter := _tighter(outcome):
        return tighter
    if np.count_nonzero(is_near) > np.count_nonzero(np.isfinite(failed_s)):
        return _further_off(outcome, so_far)
    if not np.isfinite(failed_s).any():
        return None
    if "limits.reserve" not in so_far.plan:
        period_s = TURN_RAD * np.sqrt(
            np.linalg.norm(outcome.result.flights[0].final[:3]) ** 3 / problem.forces.body.mu_m3_s2
        )
        # A thruster that is weak by three standard deviations needs that much longer.
        busy_s = sum(burn.duration_s + problem.limits.min_spacing_s for burn in outcome.result.plan.burns)
        weak_s = busy_s * (1.0 / (1.0 - 3.0 * problem.errors.bias) - 1.0) if problem.errors else 0.0
        hours = (problem.limits.reserve_s + _RESERVE_REVOLUTIONS * period_s + weak_s) / 3600.0
        return _with_reserve(outcome, hours, is_added=False)
    if "duration" in so_far.plan:
        return _with_reserve(outcome, 2.0 * problem.limits.reserve_s / 3600.0, is_added=True)
    too_late_s = failed_s[np.isfinite(failed_s)][: int(0.5 * ACCEPTED * len(samples)) + 1][-1]
    times = ", ".join(f"{t_s / 60.0:.10g} min" for t_s in outcome.corrections_s if t_s < too_late_s)
    return Remedy({}, {"errors.corrections": f"[{times}]"}) if times else None


def _tighter(outcome: Outcome) -> Remedy | None:
    """A plan uses all of a box. So it gets a smaller one, and its flights are held to the old."""
    limits, remedy = outcome.result.case.problem.limits, Remedy({}, {})
    for key in outcome.held_in:
        worst = float(
            np.quantile(column(outcome.quick, f"{key}_used"), 1.0 - 0.25 * ACCEPTED, method="higher")
        )
        planned = (outcome.result.plan.limits_used or {}).get(key, 1.0)
        if (
            outcome.fractions(outcome.quick)[HELD_IN[key]].value > 0.5 * ACCEPTED
            and worst - planned < 1.0 - _TIGHTEST
        ):
            percent = math.floor(100.0 * (1.0 + planned - worst))
            if key == "keep_goal":
                remedy.plan["limits.steer_within"] = f"{percent} %"
            else:
                remedy.plan[f"limits.{key}"] = _limit_text(limits, key, percent / 100.0)
                remedy.disperse[f"limits.{key}"] = _limit_text(limits, key, 1.0)
    return remedy if remedy.plan else None


def _limit_text(limits: Limits, key: str, scale: float) -> str:
    if key == "corridor" and limits.corridor:
        half_deg = scale * math.degrees(limits.corridor.half_angle_rad)
        return f"{{axis: {limits.corridor.axis}, half_angle: {half_deg:.10g} deg}}"
    if key == "max_speed" and limits.max_speed_mps:
        within = f", within: {limits.speed_within_m:.10g} m" * math.isfinite(limits.speed_within_m)
        return f"{{speed: {scale * limits.max_speed_mps:.10g} m/s{within}}}"
    if not (sizes_m := limits.box_m if key == "box" else limits.keep_out_axes_m):
        return f"{scale * (limits.keep_out_m or 0.0):.10g} m"
    sizes = zip(("radial", "along_track", "normal"), sizes_m, strict=True)
    return (
        f"{{{', '.join(f'{axis}: {scale * size_m:.10g} m' for axis, size_m in sizes if size_m < math.inf)}}}"
    )


def _further_off(outcome: Outcome, so_far: Remedy) -> Remedy:
    """A plan comes as near as its sphere lets it. So it gets a larger one, and its flights are held to the old."""
    problem, burns = outcome.result.case.problem, outcome.result.plan.burns
    hold, radius_m = problem.hold_point, problem.limits.keep_out_m or 0.0
    distances_m, squeeze = clearances_m(outcome.quick), problem.limits.squeeze
    planned_m = outcome.planned_closest_m, outcome.planned_if_missed_m
    if squeeze:
        planned_m = ((outcome.result.plan.keep_out_clearance or 1.0) * radius_m,) * 2
    times_s = np.array([column(outcome.quick, name) for name in ("closest_approach_t_s", "missed_burn_t_s")])
    is_at_hold = np.mean(times_s[distances_m < radius_m] > (burns[-1].end_s if burns else 0.0)) > 0.5
    rides_sphere = min(planned_m) < _CLEAR * radius_m
    if problem.limits.free_drift_s and (is_at_hold or (hold.relative and not rides_sphere)):
        # Errors leave the chaser drifting along the track, so it must be clear radially or across it.
        old = hold.relative or RelativeElements(dlambda_m=hold.along_track_m)
        size_m = _rounded_up(
            _ROOM * max(radius_m / min((squeeze or (1.0,))[::2]), min(abs(old.dey_m), abs(old.diy_m)))
        )
        safe = RelativeElements(dlambda_m=old.dlambda_m, dey_m=size_m, diy_m=size_m)
        return Remedy({"hold_point": _hold_text(HoldPoint(relative=safe), 1.0)}, {})
    planned = zip(distances_m, planned_m, strict=True)
    margin_m = max(_margin_m(each_m, own_m, radius_m) for each_m, own_m in planned if each_m.min() < radius_m)
    present_m = so_far.keep_out_m or radius_m
    larger_m = _rounded_up(present_m + margin_m)
    plan = {"limits.keep_out": _limit_text(problem.limits, "keep_out", larger_m / radius_m)}
    clear_m = planned_m[0] if hold.relative else problem.limits.squeezed_m(np.array(astuple(hold)[:3]))
    if (scale := max(_CLEAR * larger_m / clear_m, is_at_hold * larger_m / present_m)) > 1.0:
        plan["hold_point"] = _hold_text(hold, scale)
    return Remedy(plan, {"limits.keep_out": _limit_text(problem.limits, "keep_out", 1.0)})


def _margin_m(distances_m: Array, planned_m: float, keep_out_m: float) -> float:
    """How much nearer than planned the worst 1 % of the flights come."""
    figures, planned_m = spread(distances_m), min(planned_m, max(distances_m.max(), keep_out_m))
    near_m, far_m = figures["p1"].value, figures["p99"].value
    # Errors that carry a flight right past the target do not show as nearness. They show on the far side.
    is_past = near_m < _PAST_THE_TARGET * planned_m and math.isfinite(far_m)
    return max(planned_m - near_m, far_m - planned_m if is_past else 0.0)


def _hold_text(hold: HoldPoint, scale: float) -> str:
    lengths_m = asdict(hold.relative or hold)
    text = ", ".join(f"{key[:-2]}: {scale * size_m:.0f} m" for key, size_m in lengths_m.items() if size_m)
    return f"{{relative: {{{text}}}}}" if hold.relative else f"{{{text}}}"


def _rounded_up(value: float) -> float:
    """To two figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.ceil(value / step) * step, 6)
