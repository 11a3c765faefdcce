"""Whether a flight keeps its box, corridor, speed or goal, between samples too, and how far it strays from its hold.

A *gauge* reads a limit off the two craft's states as the part of it that is used: over 1 is a breach.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from rdvopt.orbits.arrays import Array, counted
from rdvopt.orbits.relative import relative_elements, rtn_state
from rdvopt.planning.flown.closest import closest_approach
from rdvopt.planning.flown.ephemeris import FlownArcs
from rdvopt.planning.flown.keeping import outside_goal, used_of_goal
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import HoldPoint, Limits
from rdvopt.propagation.trajectory import Trajectory

#: From times, and the chaser's and the target's states at them.
Gauge: TypeAlias = Callable[[Array, Array, Array], Array]

# Samples at least so many an arc, and at most so far apart round the orbit, are within 0.3 % of every peak.
_SAMPLES_AN_ARC, _STEP_RAD = 33, np.radians(5.0)
# The peaks within this part of the highest, and at least so many, are then narrowed eightfold, so many times.
_NEAR_PEAK, _FEWEST_PEAKS, _ZOOMS, _ZOOM = 0.01, 8, 3, np.linspace(-1.0, 1.0, 17)
_BESIDE_BURN_S = 1e-6
# The chaser is near its hold point within this part of that point's range, or these metres, or inside its box.
_NEAR_HOLD, _NEAR_HOLD_M = 0.25, 10.0
# It is looked for from this long before the first burn within this distance.
_BEFORE_REACH_S, _WITHIN_REACH_M = 6000.0, 50e3
_AXES = ("radially", "along the track", "across the plane")


class Peak(NamedTuple):
    value: float
    t_s: float


def box_offsets_m(scene: Scene, t_s: Array, ours: Array, theirs: Array) -> Array:
    """From the hold point, on the target's axes."""
    return rtn_state(ours - scene.hold_states(t_s, theirs), theirs)[:3]


def off_axis_rad(limits: Limits, place_m: Array, apex_m: float) -> Array:
    """Of places about the target. One within ``apex_m`` of its centre has no direction."""
    assert limits.corridor is not None
    range_m, along_m = np.linalg.norm(place_m, axis=0), np.tensordot(limits.corridor.direction, place_m, 1)
    return np.arccos(np.clip(along_m / (range_m + 1e-300), -1.0, 1.0)) * (range_m > apex_m)


def used_parts(limits: Limits, relative: Array, from_hold_m: Array, apex_m: float) -> dict[str, Array]:
    """By key, for states about the target on its turning axes."""
    parts = {}
    if limits.box_m:
        parts["box"] = (abs(from_hold_m).T / limits.box_m).T.max(axis=0)
    if limits.corridor:
        parts["corridor"] = off_axis_rad(limits, relative[:3], apex_m) / limits.corridor.half_angle_rad
    if limits.max_speed_mps:
        range_m, speed_mps = (np.linalg.norm(part, axis=0) for part in np.split(relative, 2))
        parts["max_speed"] = np.minimum(
            speed_mps / limits.max_speed_mps, limits.speed_within_m / (range_m + 1e-9)
        )
    return parts


def _used(scene: Scene, t_s: Array, ours: Array, theirs: Array) -> dict[str, Array]:
    if scene.problem.goal:
        return {"keep_goal": used_of_goal(scene.problem, t_s, ours)}
    limits, relative = scene.problem.limits, rtn_state(ours - theirs, theirs)
    from_hold_m = box_offsets_m(scene, t_s, ours, theirs) if limits.box_m else relative[:3]
    return used_parts(limits, relative, from_hold_m, scene.problem.settings.tolerance_m)


class Survey:
    """A flight beside its target, or else itself, sampled on both sides of every burn and all between."""

    def __init__(self, scene: Scene, flown: Trajectory, from_s: float = 0.0) -> None:
        self._flights = (flown, None) if scene.problem.goal else scene.finely(flown)
        body, limits = scene.problem.forces.body, scene.problem.limits
        spans_s = np.array([(arc.start_s, arc.end_s) for arc in flown.arcs if arc.end_s >= from_s]).clip(
            from_s
        )
        rate_rad_s = np.sqrt(body.mu_m3_s2 / min(arc.sample_r_m.min() for arc in flown.arcs) ** 3)
        lengths_s = np.maximum(np.diff(spans_s)[:, 0] - _BESIDE_BURN_S, 0.0)
        counts = np.maximum(lengths_s * rate_rad_s / _STEP_RAD, _SAMPLES_AN_ARC).astype(int)
        arc, number = counted(counts)
        t_s = spans_s[arc, 0] + lengths_s[arc] * number / (counts[arc] - 1)
        if np.isfinite(limits.speed_within_m):  # a fast pass is over between two samples
            t_s = np.append(t_s, closest_approach(FlownArcs(flown.arcs), scene.target_ephemeris, body).t_s)
        self.t_s = np.unique(t_s)
        self.states = self.states_at(self.t_s)

    def states_at(self, t_s: Array) -> tuple[Array, Array]:
        ours, theirs = self._flights
        return (states := ours.states(t_s)), theirs.states(t_s) if theirs else states

    def peak(self, gauge: Gauge, from_s: float = 0.0) -> Peak:
        t_s, values = self.t_s, np.where(self.t_s >= from_s, gauge(self.t_s, *self.states), -np.inf)
        padded = np.pad(values, 1, constant_values=-np.inf)
        at = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
        near = np.count_nonzero(values[at] > (1.0 - _NEAR_PEAK) * values.max())
        at = at[np.argsort(-values[at])[: max(near, _FEWEST_PEAKS)]]
        gaps_s = np.diff(t_s, prepend=t_s[0], append=t_s[-1])
        best_s, reach_s = t_s[at], np.maximum(gaps_s[at], gaps_s[at + 1])
        for _ in range(_ZOOMS):
            around_s = np.clip(best_s[:, None] + reach_s[:, None] * _ZOOM, max(from_s, t_s[0]), t_s[-1])
            values = gauge(around_s.ravel(), *self.states_at(around_s.ravel())).reshape(around_s.shape)
            best_s, reach_s = around_s[np.arange(len(at)), values.argmax(axis=1)], reach_s / 8.0
        return Peak(float(values.max()), float(around_s.ravel()[values.argmax()]))


#: The loop, the verdict and the figures all ask, so the last is kept.
survey_of = lru_cache(maxsize=1)(Survey)


@lru_cache(maxsize=1)
def peaks_of(scene: Scene, flown: Trajectory) -> dict[str, Peak]:
    """The most that the flight uses of each limit that is set, by its key."""
    if not scene.problem.limits.are_confining:
        return {}
    survey = survey_of(scene, flown)
    keys = _used(scene, survey.t_s[:1], *(states[:, :1] for states in survey.states))

    def gauge(key: str) -> Gauge:
        return lambda t_s, ours, theirs: _used(scene, t_s, ours, theirs)[key]

    return {key: survey.peak(gauge(key)) for key in keys}


def _in_words(scene: Scene, key: str, t_s: float, ours: Array, theirs: Array) -> str:
    """Of a single state, as a column."""
    if key == "keep_goal":
        return outside_goal(scene.problem, t_s, ours)
    limits, relative = scene.problem.limits, rtn_state(ours - theirs, theirs)[:, 0]
    if key == "box" and limits.box_m:
        offsets_m = abs(box_offsets_m(scene, np.array([t_s]), ours, theirs)[:, 0])
        axis = int((offsets_m / limits.box_m).argmax())
        where = f"{offsets_m[axis]:.6g} m from the hold point {_AXES[axis]}"
        return f"{where}, and limits.box allows {limits.box_m[axis]:g} m"
    if key == "corridor" and limits.corridor:
        off_deg = np.degrees(off_axis_rad(limits, relative[:3], 0.0))
        most_deg = np.degrees(limits.corridor.half_angle_rad)
        return f"{off_deg:.4g}° off {limits.corridor.axis}, and limits.corridor allows {most_deg:g}°"
    range_m, speed_mps = np.linalg.norm(relative.reshape(2, 3), axis=1)
    within = f" within {limits.speed_within_m:g} m" if np.isfinite(limits.speed_within_m) else ""
    most = f"limits.max_speed allows {limits.max_speed_mps:g} m/s{within}"
    return f"{range_m:.6g} m from the target and moving at {speed_mps:.4g} m/s, and {most}"


def strayed(scene: Scene, flown: Trajectory, keys: list[str] | None = None) -> str | None:
    """The first of these limits, or of those with the ``keys``, that a flight breaks: where it does so most."""
    for key, (part, t_s) in peaks_of(scene, flown).items() if keys != [] else ():
        if part > 1.0 and (keys is None or key in keys):
            if outside := outside_at_an_end(scene):
                return outside
            states = survey_of(scene, flown).states_at(np.array([t_s]))
            return f"at {t_s / 3600.0:.2f} h the chaser is {_in_words(scene, key, t_s, *states)}"
    return None


def outside_at_an_end(scene: Scene) -> str | None:
    """No burn mends a start or a hold point that breaks a limit."""
    if not scene.problem.limits.are_confining:
        return None
    start, goal = scene.chaser_initial, scene.problem.goal
    ends = [("the chaser starts", 0.0, start, start if goal else scene.target_initial)]
    ends += (
        [] if goal else [("the hold point is", scene.problem.duration_s, scene.aim_final, scene.target_final)]
    )
    for who, t_s, ours, theirs in ends:
        for key, part in _used(scene, np.array([t_s]), ours[:, None], theirs[:, None]).items():
            if part[0] > 1.0:
                words = _in_words(scene, key, t_s, ours[:, None], theirs[:, None])
                return f"{who} {words}{_orbit_at_start(scene) if key == 'box' else ''}"
    return None


def _orbit_at_start(scene: Scene) -> str:
    """J2 turns a relative orbit by degrees a day, so a long flight starts on other elements than it ends on."""
    if not scene.problem.hold_point.relative:
        return ""
    target = scene.target_initial[:, None]
    there, own = (scene.mean_of(each[:, 0]) for each in (scene.hold_states(np.zeros(1), target), target))
    sizes = zip(
        ("da", "dlambda", "dex", "dey", "dix", "diy"), own.a_m * relative_elements(there, own), strict=True
    )
    elements = ", ".join(f"{name}: {round(size_m)} m" for name, size_m in sizes)
    return f". The box goes with the relative orbit that ends on hold_point.relative, and starts on {{{elements}}}"


def farthest_from_hold(scene: Scene, flown: Trajectory) -> Peak | None:
    """After first coming near: from the start if that is near the hold point, or else from the first pass that is."""
    problem = scene.problem
    if problem.hold_point == HoldPoint() and not problem.limits.box_m:
        return None
    hold_m = float(np.linalg.norm(scene.aim_final[:3] - scene.target_final[:3]))
    box_m = float(np.linalg.norm(problem.limits.box_m or 0.0))
    near_m = max(_NEAR_HOLD * hold_m, box_m, _NEAR_HOLD_M)

    def distance_m(t_s: Array, ours: Array, theirs: Array) -> Array:
        return np.linalg.norm(box_offsets_m(scene, t_s, ours, theirs), axis=0)

    # Only a burn can keep the chaser near, so most of a long flight is ruled out by where its burns are.
    t_s = np.array([0.0, *(arc.end_s for arc in flown.arcs)])
    ours = np.transpose([flown.initial, *(arc.final for arc in flown.arcs)])
    is_near = distance_m(t_s, ours, scene.target_ephemeris.states(t_s)) < near_m + _WITHIN_REACH_M
    if not is_near.any():
        return None
    from_s = max(t_s[is_near][0] - _BEFORE_REACH_S, 0.0)
    survey = Survey(scene, flown, from_s) if from_s else survey_of(scene, flown)
    distances_m = distance_m(survey.t_s, *survey.states)
    is_least = np.append(np.diff(distances_m) >= 0.0, True) | (survey.t_s == 0.0)
    first_s = survey.t_s[is_least & (distances_m <= near_m)]
    return survey.peak(distance_m, first_s[0]) if len(first_s) else None
