"""A problem made ready to fly: both craft at the epoch, and the state to arrive at."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import ReentryError
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array, Values, rotate_state, wrap
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.elements import Elements, elements_from_orbit
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.orbit import Orbit, difference, shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.orbits.secular import drift
from rdvopt.orbits.words import Bearings, distance_m, nearest, reached
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.hold import beside_path, hold_state
from rdvopt.planning.plan import Deviation, Plan, Prediction, Progress, silent
from rdvopt.planning.problem import Craft, Limits, Problem
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.burn_solver import SolvedWindows
from rdvopt.propagation.flight import Integrator, fly
from rdvopt.propagation.trajectory import Coast, Trajectory

# Decimetres are a fifth of what a plan leaves unused of a box of this size.
_TIGHT_M = 200.0
_refined = lru_cache(maxsize=1)(Trajectory.refined)


@dataclass(eq=False)
class Scene:
    """Flights are made when they are first needed, and once."""

    problem: Problem
    progress: Progress = silent
    integrator: Integrator = "picard"
    _last_coasts: Sequence[Coast] = field(default=(), init=False)
    _last_windows: SolvedWindows = field(default_factory=dict, init=False)

    def under(self, limits: Limits) -> "Scene":
        """With other limits, and the flights and the aim that are in hand."""
        other = copy(self)
        other.problem = replace(self.problem, limits=limits)
        return other

    @cached_property
    def equator(self) -> Array:
        """From GCRF to the equator of the middle of the flight, or of the arrival if there is a goal to judge on it."""
        problem = self.problem
        return problem.forces.equator(problem.epoch + (1.0 if problem.goal else 0.5) * problem.duration_s)

    @cached_property
    def bearings(self) -> Bearings:
        """At arrival."""
        return self.problem.forces.bearings(self.problem.epoch, self.problem.duration_s)

    @property
    def target(self) -> Craft:
        assert self.problem.target is not None, "a case with a goal has no target"
        return self.problem.target

    @cached_property
    def has_target_path(self) -> bool:
        """A target that is given at arrival may have its perigee in the air. Only limits need it before then."""
        target = self.problem.target
        if (
            target
            and target.t_s > 0.0
            and not (self.problem.limits.keep_out_m or self.problem.limits.are_confining)
        ):
            try:
                self._target_to_epoch  # noqa: B018
            except ReentryError:
                return False
        return target is not None

    def mean_of(self, state: Array) -> Orbit:
        """The mean orbit of GCRF states."""
        return mean_from_state(rotate_state(self.equator, state), self.problem.forces.body)

    def forces_on(self, craft: Craft) -> ForceModel:
        return ForceModel(self.problem.forces, craft.surface, self.problem.epoch)

    @property
    def accuracy_m(self) -> float:
        """The integrator is never allowed more than half of the miss that is asked for."""
        settings = self.problem.settings
        return min(settings.accuracy_m, 0.5 * settings.tolerance_m)

    @property
    def floor_m(self) -> float:
        """The least radius that is allowed."""
        return EARTH_RADIUS_M + self.problem.limits.min_altitude_m

    def fly(
        self,
        craft: Craft,
        state: Array,
        span_s: tuple[float, float],
        impulses: Sequence[Impulse] = (),
        accuracy_m: float | None = None,
        activity: str | None = None,
        known: Sequence[Coast] = (),
        windows: SolvedWindows | None = None,
    ) -> Trajectory:
        """Fly the problem's chaser or target, as accurately as if this were part of the whole flight.

        A craft that follows a table is where that has it, whatever the ``state``.
        """
        if craft.follows:
            return craft.follows.over(*span_s)
        problem = self.problem
        name = "chaser" if craft is problem.chaser else "target"
        accuracy_m = accuracy_m or self.accuracy_m
        flight_s = max(problem.duration_s, abs(span_s[1] - span_s[0]))

        def flight() -> Trajectory:
            return fly(
                self.forces_on(craft),
                state,
                *span_s,
                impulses,
                engine=problem.engine if craft is problem.chaser else None,
                accuracy_m=accuracy_m,
                flight_s=flight_s,
                integrator=self.integrator,
                name=name,
                progress=lambda fraction: self.progress(activity or f"Flying the {name}", fraction),
                known=known,
                windows=windows,
            )

        # Other cases of a study may have the same target, or the same coast of the chaser to the epoch.
        is_common = not (impulses or known) and (craft is problem.target or state is craft.state)
        if problem.shared is None or not is_common or span_s[0] == span_s[1]:
            return flight()
        model = problem.forces, craft.surface, problem.epoch
        return problem.shared.get(
            (model, state.tolist(), span_s, accuracy_m, flight_s, self.integrator), flight
        )

    def _to_epoch(self, craft: Craft) -> Trajectory:
        return self.fly(craft, craft.state, (craft.t_s, 0.0))

    @cached_property
    def chaser_initial(self) -> Array:
        return self._to_epoch(self.problem.chaser).final

    @cached_property
    def _target_to_epoch(self) -> Trajectory:
        return self._to_epoch(self.target)

    @cached_property
    def _target_to_arrival(self) -> Trajectory:
        target, duration_s = self.target, self.problem.duration_s
        if target.t_s > 0.0:
            return self.fly(target, target.state, (target.t_s, duration_s))
        return self.fly(target, self.target_initial, (0.0, duration_s))

    @property
    def target_initial(self) -> Array:
        return self._target_to_epoch.final

    @property
    def target_final(self) -> Array:
        return self._target_to_arrival.final

    def target_path(self, end_s: float) -> Trajectory:
        """The target from the epoch to a time no later than the end of ``limits.free_drift``, as one coast.

        A target that ``follows`` its ephemeris is not flown: the path holds its reboosts, though ``burns`` is empty,
        and neither the forces nor an error in the density move it. So never coast on from one of its states.
        """
        return self.fly(self.target, self.target_initial, (0.0, end_s))

    @cached_property
    def target_ephemeris(self) -> FlownArcs:
        """From the epoch to the arrival, and on for as long as a chaser that missed its last burn is watched."""
        problem = self.problem
        if self.target.follows:
            return FlownArcs(self.target_path(problem.duration_s + problem.limits.free_drift_s).arcs)
        arcs = [*self._target_to_epoch.arcs, *self._target_to_arrival.arcs]
        if problem.limits.free_drift_s:
            span_s = problem.duration_s, problem.duration_s + problem.limits.free_drift_s
            forces = self.forces_on(self.target)
            arcs += coasting(forces, self.target_final, span_s, self.accuracy_m, self.integrator)
        return FlownArcs(arcs)

    @cached_property
    def aim_final(self) -> Array:
        problem, forces = self.problem, self.forces_on(self.target)
        return hold_state(problem.hold_point, self.target_final, problem.duration_s, forces, problem.limits)

    @property
    def ends_m(self) -> list[Array]:
        """The start and the hold point, on the target's axes."""
        ends = (self.chaser_initial, self.target_initial), (self.aim_final, self.target_final)
        return [rtn_axes(theirs) @ (ours - theirs)[:3] for ours, theirs in ends]

    def hold_states(self, t_s: Array, target: Array) -> Array:
        """The hold point at any times, laid off from the target's states then. J2 alone moves a relative orbit."""
        hold, body = self.problem.hold_point, self.problem.forces.body
        if not (hold.relative or hold.along_track_m):
            return beside_path(hold, target)
        mean = self.mean_of(target)
        if hold.relative:
            ends = self.aim, self.mean_of(self.target_final)
            aim, own = (drift(end, t_s - self.problem.duration_s, body) for end in ends)
            there = shift(shift(own, difference(mean, own)), difference(aim, own))
        else:
            there = drift(mean, hold.along_track_m / np.linalg.norm(target[3:], axis=0), body)
        moved = rotate_state(self.equator.T, state_from_mean(there, body) - state_from_mean(mean, body))
        return beside_path(hold, target + moved)

    def finely(self, flown: Trajectory) -> tuple[Trajectory, FlownArcs]:
        """Both flights. Between its steps a flight is good to decimetres, so those in tight limits are refined."""
        limits = self.problem.limits
        if not limits.are_confining or (
            self.problem.duration_s > DAY_S and min(limits.box_m or [np.inf]) > _TIGHT_M
        ):
            return flown, self.target_ephemeris
        return _refined(flown), self._refined_target

    @cached_property
    def _refined_target(self) -> FlownArcs:
        return FlownArcs(arc.refined() for arc in self.target_ephemeris.arcs)

    @cached_property
    def aim(self) -> Orbit:
        return self.mean_of(self.aim_final)

    def fly_chaser(
        self, impulses: Sequence[Impulse], accuracy_m: float | None = None, activity: str | None = None
    ) -> Trajectory:
        """The whole flight. Parts that it shares with the last one at the case's own accuracy are not flown again."""
        span_s = 0.0, self.problem.duration_s
        known, windows = ((), None) if accuracy_m else (self._last_coasts, self._last_windows)
        flown = self.fly(
            self.problem.chaser, self.chaser_initial, span_s, impulses, accuracy_m, activity, known, windows
        )
        self._last_coasts = () if accuracy_m else flown.coasts
        return flown

    def elements_of(self, state: Array) -> Elements:
        return elements_from_orbit(self.mean_of(state))

    def miss_of_goal(self, ours: Elements) -> tuple[Values, Values]:
        """The distance that it stands for, and the speed that goes with that in an orbit."""
        miss_m = distance_m(self.problem.goal or {}, ours, self.bearings)
        return miss_m, miss_m * np.sqrt(self.problem.forces.body.mu_m3_s2 / ours.a_m**3)

    def judge(self, flown: Trajectory) -> Prediction:
        """How a flight of the chaser ends, against the aim or the nearest orbit that meets the goal."""
        ours = self.elements_of(flown.final)
        if goal := self.problem.goal:
            aim, miss = nearest(goal, ours, self.bearings) or ours, self.miss_of_goal(ours)
        else:
            aim = elements_from_orbit(self.aim)
            miss = np.linalg.norm((flown.final - self.aim_final).reshape(2, 3), axis=1)
        da_m, dex, dey, di_rad, draan_rad, du_rad = (
            float(getattr(ours, name) - getattr(aim, name))
            for name in ("a_m", "ex", "ey", "inc_rad", "raan_rad", "u_rad")
        )
        deviation = Deviation(da_m, dex, dey, di_rad, wrap(draan_rad), wrap(du_rad))
        return Prediction(flown.burns, deviation, float(miss[0]), float(miss[1]))

    def shortfall(self, prediction: Prediction) -> float:
        """The miss as a multiple of the tolerance, in position or in velocity, whichever is worse."""
        settings = self.problem.settings
        return max(prediction.miss_m / settings.tolerance_m, prediction.miss_mps / settings.tolerance_mps)

    def plan(self, flown: Trajectory, history: Sequence[Prediction], reason: str | None) -> Plan:
        """The plan whose burns and misses are those of ``flown``."""
        last, goal = self.judge(flown), self.problem.goal
        return Plan(
            flown.burns,
            converged=reason is None,
            reason=reason,
            miss_m=last.miss_m,
            miss_mps=last.miss_mps,
            min_altitude_m=flown.min_altitude_m,
            chaser_initial=self.chaser_initial,
            chaser_final=flown.final,
            target_initial=self.target_initial if self.has_target_path else None,
            target_final=None if goal else self.target_final,
            aim_final=None if goal else self.aim_final,
            reached=reached(self.elements_of(flown.final), self.bearings) if goal else None,
            iterations=tuple(history),
            predictions=len(history),
        )
