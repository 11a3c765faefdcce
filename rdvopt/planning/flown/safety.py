"""How near a flown plan comes to the target, as planned and after each missed burn, and what to say of that."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import turning_velocity_mps
from rdvopt.planning.flown.closest import Pass, Squeeze, closest_approach
from rdvopt.planning.flown.confines import farthest_from_hold, peaks_of, strayed
from rdvopt.planning.flown.cut_short import CutShort, nearest_cut_short
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Trajectory

# Craft dock at a fifth of this speed. A chaser that is faster, and headed for within this distance of the target
# in this time, is reaching it at speed. Wider figures would put the note on plans that brake far away.
_FAST_MPS = 0.5
_HEADED_WITHIN_M = 100.0
_HEADED_WITHIN_S = 120.0
# Only the burns that end a flight can brake at the target, and each one looked at costs a call of the dense output.
_BRAKING_BURNS = 2
# A chaser that waits at its hold point wanders by about this part of the distance, which is no news.
_WANDER = 0.02
# One that leaves from nearby first dips by up to this part of its range, as the orbit bends its path.
_DIP = 0.25
_PASSES, _AT_SPEED = "The chaser passes", "The chaser reaches the target at speed"
_NO_PATH = "The target's orbit comes out of the air before the arrival, so no closest approach is given."
_NOT_PASSIVE, _CUT_SHORT = "The hold point is not passively safe", "A burn that stops early is not safe"
_OUTSIDE = "The chaser comes nearer to the target than its hold point, but stays outside `limits.keep_out`."


class Approach(NamedTuple):
    """The closest pass of the plan, and with ``limits.free_drift`` that of the drift after each missed burn.

    ``if_cut_short`` is here only where ``limits.any_cutoff`` makes it a limit.
    """

    closest: Pass
    if_missed: tuple[Pass, ...]
    if_cut_short: tuple[CutShort, ...] = ()

    @property
    def least_m(self) -> float:
        return min(nearest[0] for nearest in (self.closest, *self.if_missed, *self.if_cut_short))


def forces_after(scene: Scene, spent_mps: float) -> ForceModel:
    """The forces on the chaser once its burns have added up to this."""
    forces, engine = scene.forces_on(scene.problem.chaser), scene.problem.engine
    return forces.lighter(engine.mass_kg / engine.mass_after_kg(spent_mps)) if engine else forces


def missed_drift(scene: Scene, flown: Trajectory, burn: int) -> FlownArcs:
    """The chaser's coast for ``limits.free_drift``, if this burn and all that follow it do not fire."""
    problem, before = scene.problem, flown.coasts[burn]
    model = forces_after(scene, sum(earlier.dv_mps for earlier in flown.burns[:burn]))
    span_s = before.end_s, flown.burns[burn].t_s + problem.limits.free_drift_s
    return FlownArcs(coasting(model, before.final, span_s, scene.accuracy_m, scene.integrator))


@lru_cache(maxsize=1)
def _missed_drifts(scene: Scene, flown: Trajectory) -> list[FlownArcs]:
    drifts = []
    for burn in range(len(flown.burns) if scene.problem.limits.free_drift_s else 0):
        scene.progress("Missing each burn", burn / len(flown.burns))
        drifts.append(missed_drift(scene, flown, burn))
    return drifts


@lru_cache(maxsize=2)
def _passes(scene: Scene, flown: Trajectory, squeeze: Squeeze) -> list[Pass]:
    """That of the flight, and then those of the drifts."""
    flights, body = (FlownArcs(flown.arcs), *_missed_drifts(scene, flown)), scene.problem.forces.body
    return [closest_approach(flight, scene.target_ephemeris, body, squeeze) for flight in flights]


@lru_cache(maxsize=2)
def cut_short_of(scene: Scene, flown: Trajectory, squeeze: Squeeze) -> tuple[CutShort, ...]:
    """With ``limits.free_drift``: the worst cut-off of each burn, if no later one fires."""
    drifts, found = _missed_drifts(scene, flown), []
    spent_mps = np.cumsum([0.0, *(burn.dv_mps for burn in flown.burns)])

    def coast(spent_mps: float, state: Array, span_s: tuple[float, float]) -> FlownArcs:
        forces = forces_after(scene, spent_mps)
        return FlownArcs(coasting(forces, state, span_s, scene.accuracy_m, scene.integrator))

    for number, (none, missed) in enumerate(zip(drifts, _passes(scene, flown, squeeze)[1:], strict=True)):
        scene.progress("Cutting each burn short", number / len(drifts))
        after, end_s = flown.coasts[number + 1], flown.burns[number].t_s + scene.problem.limits.free_drift_s
        on = drifts[number + 1] if number + 1 < len(drifts) else None
        on = on or coast(spent_mps[-1], after.final, (after.end_s, max(end_s, after.end_s)))
        nearest = nearest_cut_short(
            scene, flown, number, (none, FlownArcs([after, *on.arcs])), coast, squeeze
        )
        found.append(min(nearest, CutShort(missed.range_m, missed.t_s, 0.0, missed.distance_m)))
    return tuple(found)


def approach_of(scene: Scene, flown: Trajectory) -> Approach:
    """As ``limits.keep_out`` measures it. Each drift is flown under the case's forces, and the last are kept."""
    limits = scene.problem.limits
    closest, *if_missed = _passes(scene, flown, limits.squeeze)
    return Approach(
        closest, tuple(if_missed), cut_short_of(scene, flown, limits.squeeze) if limits.any_cutoff else ()
    )


def distances_of(scene: Scene, flown: Trajectory) -> Approach:
    """The least true distances. Beside an ellipsoid they need not be where the chaser is nearest to entering it."""
    closest, *if_missed = _passes(scene, flown, None)
    return Approach(closest, tuple(if_missed))


def drift_from_hold(scene: Scene, flown: Trajectory) -> Pass | None:
    """The chaser's nearest pass in ``limits.free_drift`` after its arrival, if that enters the sphere."""
    problem, limits = scene.problem, scene.problem.limits
    if not limits.free_drift_s:
        return None
    forces = forces_after(scene, sum(burn.dv_mps for burn in flown.burns))
    span_s = problem.duration_s, problem.duration_s + limits.free_drift_s
    drift = FlownArcs(coasting(forces, flown.final, span_s, scene.accuracy_m, scene.integrator))
    nearest = closest_approach(drift, scene.target_ephemeris, problem.forces.body, limits.squeeze)
    return nearest if nearest.range_m < (limits.keep_out_m or 0.0) else None


def starts_inside(scene: Scene) -> str | None:
    limits, start_m = scene.problem.limits, scene.ends_m[0]
    if limits.squeezed_m(start_m) >= (limits.keep_out_m or 0.0):
        return None
    start = _metres(float(np.linalg.norm(start_m)))
    return f"the chaser starts {start} from the target, inside limits.keep_out ({limits.keep_out_text})"


def breach(limits: Limits, approach: Approach) -> str | None:
    """How the plan, or else the worst of its drifts, enters the sphere."""
    if not limits.keep_out_m:
        return None
    sphere = f"and limits.keep_out is {limits.keep_out_text}"
    if approach.closest.range_m < limits.keep_out_m:
        return f"the chaser {pass_text(approach.closest)} {sphere}"
    for number, missed in sorted(enumerate(approach.if_missed, 1), key=lambda item: item[1].range_m):
        if missed.range_m < limits.keep_out_m:
            return f"if burn {number} is missed, the chaser {pass_text(missed)} {sphere}"
    cut_short = _cut_short_inside(limits, approach.if_cut_short)
    return cut_short and f"{cut_short} {sphere}"


def _cut_short_inside(limits: Limits, found: tuple[CutShort, ...]) -> str | None:
    for number, nearest in sorted(enumerate(found, 1), key=lambda item: item[1].range_m):
        if nearest.range_m < (limits.keep_out_m or 0.0):
            return f"if burn {number} stops at {100.0 * nearest.part:.4g} %, the chaser {pass_text(nearest)}"
    return None


def with_approach(scene: Scene, flown: Trajectory, plan: Plan, remedy: str | None = None) -> Plan:
    """The plan with its closest approaches and the notes on them. It is not converged if it enters the sphere,
    leaves its box or its corridor, or goes too fast.

    ``remedy`` then follows the reason.
    """
    used = {key: peak.value for key, peak in peaks_of(scene, flown).items()}
    plan = replace(plan, limits_used=used or None)
    if scene.problem.goal:
        reason = strayed(scene, flown)
        return replace(plan, converged=False, reason=plan.reason or reason) if reason else plan
    if not scene.has_target_path:
        return plan.noting(_NO_PATH)
    approach, distances = approach_of(scene, flown), distances_of(scene, flown)
    closest, broken = distances.closest, breach(scene.problem.limits, approach) or strayed(scene, flown)
    past, radius_m = _past_hold_point(scene, flown, closest), scene.problem.limits.keep_out_m
    if past and radius_m and approach.closest.range_m >= radius_m:  # the sphere says what is too near
        note: str | None = _at_speed(scene, flown, closest) or _OUTSIDE
    else:
        note = past or _at_speed(scene, flown, closest)
    plan = replace(
        plan,
        closest_approach_m=closest.range_m,
        closest_approach_t_s=closest.t_s,
        closest_approach_mps=closest.speed_mps,
        if_missed_m=tuple(missed.range_m for missed in distances.if_missed),
        keep_out_clearance=approach.least_m / radius_m if radius_m else None,
        notes=(*plan.notes, *filter(None, [note])),
    )
    if is_read := scene.problem.settings.is_read:
        farthest, cut_short = farthest_from_hold(scene, flown), cut_short_of(scene, flown, None)
        plan = replace(
            plan,
            if_cut_short_m=tuple(nearest.range_m for nearest in cut_short),
            max_from_hold_m=farthest.value if farthest else None,
        )
    if broken is None:
        return _with_warnings(scene, flown, plan) if plan.converged and is_read else plan
    broken = starts_inside(scene) or (f"{broken}. {remedy}" if remedy else broken)
    if broken in (plan.reason or ""):
        return plan
    return replace(plan, converged=False, reason=f"{plan.reason}; {broken}" if plan.reason else broken)


def _with_warnings(scene: Scene, flown: Trajectory, plan: Plan) -> Plan:
    """What the limits do not forbid, and an operator must know: they end at the arrival, for one."""
    notes, limits = list(plan.notes), scene.problem.limits
    if cut_short := _cut_short_inside(limits, cut_short_of(scene, flown, limits.squeeze)):
        notes.append(
            f"{_CUT_SHORT}: {cut_short}, inside `limits.keep_out`. `limits.any_cutoff` forbids that."
        )
    if drift := drift_from_hold(scene, flown):
        notes.append(f"{_NOT_PASSIVE}: left there, the chaser {pass_text(drift)}, inside `limits.keep_out`.")
    return replace(plan, notes=tuple(notes))


def is_about_a_close_pass(note: str) -> bool:
    """Whether a plan's note tells of a danger that ``with_approach`` found."""
    return note.startswith((_PASSES, _AT_SPEED, _NOT_PASSIVE, _CUT_SHORT))


def _metres(range_m: float) -> str:
    return f"{range_m:.{1 if range_m < 999.95 else 0}f} m" if range_m < 1e4 else f"{range_m / 1e3:.1f} km"


def pass_text(nearest: Pass | CutShort) -> str:
    return f"comes within {_metres(nearest.distance_m)} of the target at {nearest.t_s / 3600.0:.2f} h"


def _advice(limits: Limits) -> str:
    if limits.free_drift_s:
        return ""
    if limits.keep_out_m:
        return " `limits.free_drift` keeps it clear if a burn is missed."
    return " With a hold point, `limits.keep_out` and `limits.free_drift` make `optimize` keep clear."


def _past_hold_point(scene: Scene, flown: Trajectory, closest: Pass) -> str | None:
    """A relative orbit comes as near as it was chosen to, so only a pass before the chaser is on it counts."""
    problem = scene.problem
    hold_m = float(np.linalg.norm(scene.aim_final[:3] - scene.target_final[:3]))
    if closest.range_m >= (1.0 - _WANDER) * hold_m - problem.settings.tolerance_m:
        return None
    start_m = float(np.linalg.norm(scene.chaser_initial[:3] - scene.target_initial[:3]))
    least_m = max((1.0 - _DIP) * start_m, min(_HEADED_WITHIN_M, (1.0 - _WANDER) * start_m))
    if start_m < hold_m and closest.range_m >= least_m:
        return None
    if problem.hold_point.relative and flown.burns and closest.t_s >= flown.burns[-1].t_s:
        return None
    return (
        f"{_PASSES} {_metres(closest.range_m)} from the target at {closest.speed_mps:.3g} m/s, "
        f"{closest.t_s / 3600.0:.2f} h into the flight: nearer than its hold point, which is {_metres(hold_m)} away."
        f"{'' if problem.limits.keep_out_m else ' `limits.keep_out` forbids such a pass.'}"
    )


def _at_speed(scene: Scene, flown: Trajectory, closest: Pass) -> str | None:
    advice = _advice(scene.problem.limits)
    for index in range(len(flown.burns))[: -_BRAKING_BURNS - 1 : -1]:
        burn, before = flown.burns[index], flown.coasts[index]
        target = scene.target_ephemeris.states(np.array([before.end_s]))[:, 0]
        position_m, velocity_mps = (
            before.final[:3] - target[:3],
            turning_velocity_mps(before.final - target, target),
        )
        speed_mps = float(np.linalg.norm(velocity_mps))
        if speed_mps < _FAST_MPS:
            continue
        ahead_s = np.clip(-position_m @ velocity_mps / speed_mps**2, 0.0, _HEADED_WITHIN_S + burn.duration_s)
        if np.linalg.norm(position_m + ahead_s * velocity_mps) < _HEADED_WITHIN_M:
            return (
                f"{_AT_SPEED}: it is {_metres(float(np.linalg.norm(position_m)))} away "
                f"and moving at {speed_mps:.3g} m/s when burn {index + 1} fires.{advice}"
            )
    if closest.range_m < _HEADED_WITHIN_M and closest.speed_mps >= _FAST_MPS:
        return (
            f"{_AT_SPEED}: it passes {_metres(closest.range_m)} from it at "
            f"{closest.speed_mps:.3g} m/s, {closest.t_s / 3600.0:.2f} h into the flight.{advice}"
        )
    return None
