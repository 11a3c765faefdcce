"""The quick Monte Carlo: all samples flown at once, on the secular model linearised about the plan.

A sample is its effect, in the sense of ``Linear``. That is a change of mean elements, in which an error of hundreds
of kilometres along the track is still linear.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import difference, shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.closing.ephemeris import Ephemeris, coasting
from rdvopt.planning.closing.hold import hold_state
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.in_flight.errors import NEW_BURN_DRAWS, Draws, Errors, days_of
from rdvopt.planning.in_flight.guidance import Guidance
from rdvopt.planning.in_flight.levers import Levers, correction_bounds
from rdvopt.planning.in_flight.nearest import BEYOND_REVOLUTIONS, Passes, Watch
from rdvopt.planning.in_flight.on_model import as_flown
from rdvopt.planning.in_flight.planned import Planned, Stretch, corrected_burns, own_burns
from rdvopt.planning.in_flight.sensitivity import Sensitivity
from rdvopt.planning.in_flight.walls import WALL_ROUNDS, View, behind_walls
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.decay import sample_decay
from rdvopt.planning.secular.linear import SIZE, Linear
from rdvopt.planning.secular.model import SecularModel
from rdvopt.propagation.trajectory import Trajectory

# Some tens of metres: well clear of the noise of the short flight that finds a hold point.
_AIM_STEP = 1e-5


class Flights(NamedTuple):
    """What came of the samples. ``arrivals`` are their states and ``aims`` those aimed at, on the same axes.

    ``failed_at_s`` is the first correction that failed, or NaN, and ``was_too_near`` whether the sphere was the cause.
    ``others`` is as ``Watch`` takes it.
    """

    total_dv_mps: Array
    arrivals: Array
    aims: Array
    failed_at_s: Array
    was_too_near: Array
    stretches: list[Stretch]
    others: Array

    @property
    def miss_m(self) -> Array:
        return np.linalg.norm(self.arrivals[:3] - self.aims[:3], axis=0)


class Quick:
    """A plan, made ready for its samples. ``limits`` stand in for those of the scene's problem."""

    def __init__(self, scene: Scene, flown: Trajectory, errors: Errors, limits: Limits | None = None) -> None:
        problem = replace(scene.problem, limits=limits or scene.problem.limits)
        self.problem, self.errors = problem, errors
        model, path = as_flown(model_of(scene), flown, scene)
        self.levers = Levers(model, correction_bounds(problem.limits, model), path)
        has_density = problem.forces.weather is not None and (errors.density_bias or errors.density_daily)
        day_edges_s = days_of(problem)[1] if has_density else None
        self.chaser = Sensitivity(
            scene, problem.chaser, Ephemeris(flown.arcs), self.levers.linear, day_edges_s, flown.burns
        )
        self.target = _target_sensitivity(scene, day_edges_s, BEYOND_REVOLUTIONS * self.chaser.period_s)
        self.to_aim = _aim_slopes(self.target) if has_density else np.zeros((6, SIZE))
        self.guidance_from = cache(lambda t_s: Guidance(self.levers, problem.limits, t_s))
        self.watch = Watch(self.chaser, flown.coasts, self.target)

    def fly(self, corrections_s: Sequence[float], draws: Draws, wall_rounds: int = WALL_ROUNDS) -> Flights:
        samples = _Samples(self, draws)
        for number, t_s in enumerate(corrections_s):
            samples.fly_until(t_s)
            samples.correct(number, t_s, wall_rounds)
        samples.fly_until(np.inf)
        return samples.arrive()

    def passes(self, flights: Flights, most_m: float = np.inf) -> tuple[Passes, Passes]:
        """Each sample's closest approach, and the closest after any one missed burn, up to ``most_m``."""
        flown, missed = (Passes.beyond(most_m, len(flights.others)) for _ in range(2))
        self.watch.as_flown(flown, flights.stretches, flights.others)
        if self.watch.free_drift_s:
            self.watch.if_missed(missed, flights.stretches[:-1], flights.others)
        return flown, missed


def _target_sensitivity(scene: Scene, day_edges_s: Array | None, beyond_s: float) -> Sensitivity:
    problem, start, known = scene.problem, scene.mean_of(scene.target_initial), scene.target_ephemeris
    forces = scene.forces_on(problem.target)
    decay = None if day_edges_s is None else sample_decay(forces, start, scene.equator, problem.duration_s)
    model = SecularModel(problem.forces.body, start, scene.aim, problem.duration_s, decay)
    last, span_s = known.states(np.array([known.end_s]))[:, 0], (known.end_s, known.end_s + beyond_s)
    flown = Ephemeris([*known.arcs, *coasting(forces, last, span_s, scene.accuracy_m)])
    return Sensitivity(scene, problem.target, flown, Linear(model, model.coasting()), day_edges_s)


def _aim_slopes(target: Sensitivity) -> Array:
    """``(6, 7)``: how the aim's orbit follows the target's effect. A hold point above or beside it turns with it."""
    scene, problem = target.scene, target.scene.problem
    transitions, slopes = target.maps(np.array([problem.duration_s]), scene.target_final[:, None])
    forces, steps = scene.forces_on(problem.target), _AIM_STEP * np.concatenate([slopes[0].T, -slopes[0].T])
    aims = [hold_state(problem.hold_point, scene.target_final + step, problem.duration_s, forces) for step in steps]
    changes = difference(scene.mean_of(np.transpose(aims)), scene.aim)
    return (changes[:, :6] - changes[:, 6:]) / (2.0 * _AIM_STEP) @ transitions[0, :6]


class _Samples:
    """The samples under way. ``_effects`` are those of their burns; that of the density is added where it is needed."""

    def __init__(self, quick: Quick, draws: Draws) -> None:
        self._quick, self._levers, self._draws = quick, quick.levers, draws
        count = len(draws.burns)
        self._excess_density = draws.density[:, : 0 if quick.chaser.day_edges_s is None else None] - 1.0
        self._planned, self._stretches = own_burns(quick.levers, count), list[Stretch]()
        self._effects = np.zeros((count, SIZE))
        self._total_mps, self._cut_off_s = np.zeros(count), np.full(count, -np.inf)
        self._from_s = np.zeros(count)
        self._failed_at_s, self._was_too_near = np.full(count, np.nan), np.zeros(count, bool)
        # Which correction the samples are flying, and how many of its new burns each has made.
        self._correction, self._new_burns = 0, np.zeros(count, int)

    def _of_density(self, craft: Sensitivity, t_s: float) -> Array:
        return self._excess_density @ craft.density_effects(np.array([t_s]))[0].T

    def _view(self, t_s: float, error: Array | float = 0.0) -> View:
        """The samples as they are but for this error, if the air is as forecast from now on."""
        chaser, target = self._quick.chaser, self._quick.target
        effects, of_target = (
            self._effects + self._of_density(chaser, t_s) + error,
            self._of_density(target, t_s),
        )
        deviations = effects @ chaser.linear.to_deviation.T - of_target @ self._quick.to_aim.T
        free_from_s = self._cut_off_s + self._levers.bounds.spacing_s
        return View(effects, self._others(of_target, 0.0 * self._excess_density), deviations, free_from_s)

    def _others(self, of_target: Array, excess_density: Array) -> Array:
        return np.hstack([of_target, excess_density]) if excess_density.size else excess_density

    def fly_until(self, t_s: float) -> None:
        for burn in self._planned:
            if burn.t_s < t_s:
                self._fire(burn)
        self._planned = [burn for burn in self._planned if burn.t_s >= t_s]

    def _fire(self, burn: Planned) -> None:
        """A burn is made at its planned time, wherever the craft then truly is."""
        levers, samples, turn_rad = self._levers, burn.samples, burn.turn_rad
        if burn.kicks is None:
            normals = self._draws.burns[samples, burn.coast]
        else:
            normals = self._draws.new_burns[
                samples, self._correction, self._new_burns[samples] % NEW_BURN_DRAWS
            ]
            self._new_burns[samples] += 1
        if burn.follows_orbit(levers):
            true = self._effects + self._of_density(self._quick.chaser, burn.t_s)
            turn_rad = turn_rad + levers.lead_rad(burn.coast, true[samples]) - burn.lead_rad
        stretch = burn.stretch(levers, self._effects, self._from_s)
        self._stretches.append(stretch)
        dv_mps = burn.dv_mps + self._quick.errors.burn_error_mps(burn.dv_mps, normals)
        self._effects[samples] += burn.effect(levers, dv_mps, turn_rad)
        self._total_mps[samples] += np.maximum(np.linalg.norm(dv_mps, axis=1), levers.bounds.min_burn_mps)
        self._from_s[samples] = stretch.to_s
        self._cut_off_s[samples] = stretch.to_s + (levers.half_s[burn.coast] if stretch.ends_coast else 0.0)

    def correct(self, number: int, t_s: float, wall_rounds: int) -> None:
        """Measure the state and plan the rest. A sample that cannot reach the aim flies on as last planned."""
        chaser, guidance, now_s = self._quick.chaser, self._quick.guidance_from(t_s), np.array([t_s])
        state = chaser.flown.states(now_s)
        to_effect = np.kron(np.eye(2), rtn_axes(state[:, 0])) @ chaser.from_state(now_s, state)[0].T
        view = self._view(t_s, self._draws.navigation[:, number] @ to_effect)
        unknowns, is_mended = guidance.correct(view.deviations, view.free_from_s)
        is_too_near = np.zeros(len(is_mended), bool)
        if keep_out_m := self._quick.problem.limits.keep_out_m:
            unknowns, is_too_near = behind_walls(
                self._quick.watch, guidance, t_s, view, unknowns, keep_out_m, wall_rounds
            )
        planned = [burn.only(~is_mended) for burn in self._planned]
        planned += [
            burn.only(is_mended) for burn in corrected_burns(guidance, unknowns, t_s, view.effects)[0]
        ]
        self._planned = sorted((burn for burn in planned if len(burn.samples)), key=lambda burn: burn.t_s)
        fails = (is_too_near | ~is_mended) & np.isnan(self._failed_at_s)
        self._failed_at_s[fails], self._was_too_near[fails] = t_s, is_too_near[fails]
        self._correction, self._new_burns = number, np.zeros_like(self._new_burns)

    def arrive(self) -> Flights:
        model, path, count = self._levers.model, self._levers.path, len(self._effects)
        end_s = np.full(count, model.duration_s)
        self._stretches.append(Stretch(len(path.t_s), np.arange(count), self._effects, self._from_s, end_s))
        of_aims = self._of_density(self._quick.target, model.duration_s) @ self._quick.to_aim.T
        deviations = self._view(model.duration_s).deviations + path.deviation
        return Flights(
            self._total_mps,
            state_from_mean(shift(model.aim, (of_aims + deviations).T), model.body),
            state_from_mean(shift(model.aim, of_aims.T), model.body),
            self._failed_at_s,
            self._was_too_near,
            self._stretches,
            self._others(0.0 * self._effects, self._excess_density),
        )
