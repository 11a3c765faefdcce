"""Limits that are tightened for the errors of a plan's burns.

The keep-out zone grows on each axis by what those errors do there, which is most along the track. But the cheapest
plan makes a large burn beside the target, where that is more room than the hold point leaves. A cautious one ends that
burn at a *gate*: an orbit well below or above the hold orbit. It is corrected there, and goes on by small burns, whose
own errors may call for a nearer gate. Each stage is an ordinary problem.
"""

from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Errors, HoldPoint, Limits, Problem, RelativeElements

# These were set on the approaches of ``python -m benchmarks.confidence``.
# The reserve, for each standard deviation. The errors of the last burns are then mended cheaply.
_RESERVE_REVS = 0.3
# The zone grows by up to this many times the errors of one burn, since corrections add theirs. Its axes are straight,
# so one that is much longer than this would leave the target's orbit.
_OF_SPARE, _LONGEST_M = 2.5, 40e3
# It grows into these parts of the room that the ends of a stage leave: on all axes, along the track, and across it.
_OF_ROOM = (0.6, 0.7, 0.7)
# The chaser waits so long at a gate, for its corrections, and then has so long for the burns that lead on.
_GATE_REVS, _HOP_REVS = 2.0, 1.2
# The part of a box or a corridor that is left to the plan, for each standard deviation.
_INSIDE = 0.85
# A gate must cut the error that is left to this part.
_WORTH_A_GATE = 0.5
_STEP_S = 60.0
_PARTS = np.linspace(0.0, 1.0, 41)[:, None] ** 2


def _places_m(scene: Scene, state: Array, from_s: float, *ends_s: float) -> Array:
    """``(times, 3)``: about the target, of the coast through a state of the chaser's."""
    forces = scene.forces_on(scene.problem.chaser)
    arcs = FlownArcs(
        arc for end_s in ends_s for arc in coasting(forces, state, (from_s, end_s), scene.accuracy_m)
    )
    t_s = np.append(np.arange(arcs.start_s, arcs.end_s, _STEP_S), arcs.end_s)
    target = scene.target_ephemeris.states(t_s)
    return np.einsum("ijt,jt->ti", rtn_axes(target), (arcs.states(t_s) - target)[:3])


def _hold_places_m(scene: Scene, reserve_s: float) -> Array:
    end_s, drift_s = scene.problem.duration_s, scene.problem.limits.free_drift_s
    return _places_m(scene, scene.aim_final, end_s, max(end_s - reserve_s, 0.0), end_s + drift_s)


def _is_clear(places_m: Array, axes_m: Array) -> Array:
    """Of each row of semi-axes."""
    return (places_m**2 @ axes_m.T**-2.0).min(axis=0) >= 1.0


def _axes_m(limits: Limits) -> Array:
    return np.array(limits.keep_out_axes_m or [limits.keep_out_m] * 3)


def _widened(problem: Problem, wanted_m: Array) -> Limits:
    """By as much of this as the chaser's own orbit and the hold orbit leave room for: on all axes, and then on each."""
    scene, limits, margins_m = Scene(problem), problem.limits, np.zeros(3)
    own_m = _places_m(scene, scene.chaser_initial, 0.0, limits.free_drift_s)
    places_m, axes_m = np.vstack([own_m, _hold_places_m(scene, limits.reserve_s)]), _axes_m(limits)
    for growing, of_room in zip(([1, 1, 1], [0, 1, 0], [1, 0, 1]), _OF_ROOM, strict=True):
        trials_m = margins_m + _PARTS * growing * (wanted_m - margins_m)
        margins_m = trials_m[
            max(int(np.count_nonzero(_is_clear(places_m, axes_m + trials_m / of_room))) - 1, 0)
        ]
    return limits.keeping_out(tuple(axes_m + margins_m))


class CautiousStage(NamedTuple):
    """It coasts for ``wait_s``, ends its burns ``reserve_s`` before ``end_s``, and is then at its ``hold_point``."""

    end_s: float
    hold_point: HoldPoint
    margins_m: Array
    wait_s: float
    reserve_s: float
    #: Its ``Limits.steer_within``, and how far it raises the floor.
    inside: float = 1.0
    above_m: float = 0.0

    def of(self, rest: Problem, from_s: float) -> Problem:
        """``rest`` is the problem from ``from_s`` to the arrival."""
        closed_s = (*rest.limits.no_burn_s, *[(-1.0, self.wait_s)] * bool(self.wait_s))
        duration_s = rest.duration_s if self.hold_point == rest.hold_point else self.end_s - from_s
        fixed = tuple(burn for burn in rest.fixed_burns if burn.t_s < duration_s)
        limits = replace(
            rest.limits,
            reserve_s=self.reserve_s,
            no_burn_s=closed_s,
            min_altitude_m=rest.limits.min_altitude_m + self.above_m,
            steer_within=min(self.inside, rest.limits.steer_within),
        )
        problem = replace(
            rest, duration_s=duration_s, hold_point=self.hold_point, limits=limits, fixed_burns=fixed
        )
        return replace(problem, limits=_widened(problem, self.margins_m)) if limits.keep_out_m else problem


def hold_elements(scene: Scene) -> RelativeElements:
    """Those of the hold point, however it was given."""
    ours, theirs = (elements_from_orbit(orbit) for orbit in (scene.aim, scene.mean_of(scene.target_final)))
    node_rad, hold = wrap(ours.raan_rad - theirs.raan_rad), scene.problem.hold_point
    if hold.relative or abs(node_rad) > 0.1:  # near the equator the node means nothing
        return hold.relative or RelativeElements(hold.radial_m, hold.along_track_m)
    lead_rad = wrap(ours.u_rad - theirs.u_rad + node_rad * np.cos(theirs.inc_rad))
    shape = ours.ex - theirs.ex, ours.ey - theirs.ey
    plane = ours.inc_rad - theirs.inc_rad, node_rad * np.sin(theirs.inc_rad)
    return RelativeElements(
        float(ours.a_m - theirs.a_m), *(theirs.a_m * np.array([lead_rad, *shape, *plane])).tolist()
    )


class Caution:
    """``plan`` is the cheapest one, which keeps the limits without errors. So many ``sigmas`` are kept to spare."""

    def __init__(self, scene: Scene, errors: Errors, plan: Plan, sigmas: float) -> None:
        self._scene, self._errors, self._sigmas, self._limits = scene, errors, sigmas, scene.problem.limits
        assert plan.chaser_final is not None
        radius_m = np.linalg.norm(plan.chaser_final[:3])
        self._motion_rad_s = float(np.sqrt(scene.problem.forces.body.mu_m3_s2 / radius_m**3))
        self._period_s = TURN_RAD / self._motion_rad_s
        self._dv_mps = np.reshape([burn.dv_rtn_mps for burn in plan.burns], (-1, 3))
        self._busy_s = sum(burn.duration_s + self._limits.min_spacing_s for burn in plan.burns)

    def spare_m(self, dv_mps: float, bias: float = 0.0) -> Array:
        """On each axis, for a burn that was aimed by navigation, in the free drift after the next correction."""
        errors, motion_rad_s = self._errors, self._motion_rad_s
        part = max(np.hypot(errors.size, bias), errors.pointing_rad)
        speeds_mps = (
            part * dv_mps,
            errors.fixed_mps,
            errors.navigation[4],
            motion_rad_s * errors.navigation[0],
        )
        drift_rad = motion_rad_s * self._limits.free_drift_s + TURN_RAD
        # By Clohessy and Wiltshire's equations, for an error along the track or across it.
        spare_m = (
            self._sigmas * np.linalg.norm(speeds_mps) / motion_rad_s * np.array([4.0, 3.0 * drift_rad, 1.0])
        )
        return np.minimum(spare_m, [np.inf, _LONGEST_M, np.inf])

    def stages(self, is_low: bool, is_outside: bool) -> list[CautiousStage]:
        """The floor and the limits that hold the chaser in are tightened only where samples have broken them."""
        largest_mps = np.linalg.norm(self._dv_mps, axis=1).max(initial=0.0)
        above_m = is_low * _OF_SPARE * self.spare_m(largest_mps, self._errors.bias)[0]
        inside = round(_INSIDE**self._sigmas, 2) if is_outside else 1.0
        return [stage._replace(inside=inside, above_m=above_m) for stage in self._stages()]

    def _stages(self) -> list[CautiousStage]:
        problem, limits, period_s = self._scene.problem, self._limits, self._period_s
        weak_s = self._busy_s * self._sigmas * self._errors.bias
        reserve_s = _RESERVE_REVS * self._sigmas * period_s + limits.lead_time_s + weak_s
        reserve_s = max(limits.reserve_s, min(reserve_s, 0.3 * problem.duration_s))
        if limits.box_m or limits.corridor or limits.kept_ranges:  # the chaser cannot coast for long there
            return [
                CautiousStage(
                    problem.duration_s, problem.hold_point, self.spare_m(0.0), 0.0, limits.reserve_s
                )
            ]
        if not (limits.keep_out_m and len(self._dv_mps)):
            return [CautiousStage(problem.duration_s, problem.hold_point, np.zeros(3), 0.0, reserve_s)]
        hold, spares_m = hold_elements(self._scene), [self._near_spare_m()]
        side, heights_m, places_m = self._side(hold), list[float](), _hold_places_m(self._scene, reserve_s)
        inside_m = max(_axes_m(limits)[0] + np.hypot(hold.dex_m, hold.dey_m) - side * hold.da_m, 0.0)
        wait_s, hop_s = _GATE_REVS * period_s + limits.lead_time_s, _HOP_REVS * period_s
        while not _is_clear(places_m, _axes_m(limits) + spares_m[-1]):
            height_m = inside_m + spares_m[-1][0]
            next_m = self.spare_m(0.25 * self._motion_rad_s * height_m)
            has_time = (
                reserve_s + (len(heights_m) + 1) * (wait_s + hop_s) < problem.duration_s - 2.0 * period_s
            )
            if next_m[0] > _WORTH_A_GATE * spares_m[-1][0] or not has_time:
                break
            heights_m, spares_m = [*heights_m, height_m], [*spares_m, next_m]
        margins_m = [np.clip(_OF_SPARE * spare_m, _OF_SPARE * spare_m[0], _LONGEST_M) for spare_m in spares_m]
        stages = [CautiousStage(problem.duration_s, problem.hold_point, margins_m[-1], wait_s, reserve_s)]
        end_s, gate = problem.duration_s - reserve_s, self._before(hold, reserve_s)
        for height_m, margin_m in reversed(list(zip(heights_m, margins_m, strict=False))):
            # Hohmann's transfer leads on, in the middle of its time.
            gate = replace(self._before(gate, 0.5 * hop_s), da_m=hold.da_m + side * height_m)
            gate, end_s = self._before(gate, 0.5 * hop_s + wait_s), end_s - hop_s - wait_s
            stages.insert(0, CautiousStage(end_s, HoldPoint(relative=gate), margin_m, wait_s, 0.0))
        return [stages[0]._replace(wait_s=0.0), *stages[1:]]

    def _before(self, elements: RelativeElements, span_s: float) -> RelativeElements:
        da_m, dlambda_m, *rest = astuple(elements)
        return RelativeElements(da_m, dlambda_m + 1.5 * da_m * self._motion_rad_s * span_s, *rest)

    def _near_spare_m(self) -> Array:
        """The largest, of the burns after which the orbit is too near the hold orbit for their errors."""
        sizes_mps = np.linalg.norm(self._dv_mps, axis=1)
        later_m = 2.0 * (sizes_mps.sum() - np.cumsum(sizes_mps)) / self._motion_rad_s
        # The first burn comes before the bias is known.
        spares_m = np.array(
            [self.spare_m(size, self._errors.bias * (not at)) for at, size in enumerate(sizes_mps)]
        )
        return spares_m[later_m < spares_m[:, 0] + _axes_m(self._limits)[0]].max(axis=0)

    def _side(self, hold: RelativeElements) -> float:
        """A hold orbit that is off the target's height is reached from beyond, and any other as the plan reaches it."""
        if abs(hold.da_m) > _axes_m(self._limits)[0]:
            return float(np.sign(hold.da_m))
        rises_mps = np.cumsum(self._dv_mps[::-1, 1])
        return -1.0 if rises_mps[abs(rises_mps).argmax()] >= 0.0 else 1.0
