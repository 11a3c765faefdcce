"""The quick Monte Carlo: all samples flown at once, on the secular model linearised about the plan.

A sample is its effect, in the sense of ``Linear``. That is a change of mean elements, in which an error of hundreds
of kilometres along the track is still linear.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import difference, shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning import tuning
from rdvopt.planning.closing.correction import harmonics_margin_m
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.hold import hold_state
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.goals import Goal
from rdvopt.planning.in_flight.errors import Draws, Thrusters, days_of, draw, initial_roots, navigation_sigmas
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.held_in import goal_used, parts_used
from rdvopt.planning.in_flight.nearest import BEYOND_REVOLUTIONS, PassFinder
from rdvopt.planning.in_flight.nominal import ADDED, Nominal, as_flown, correction_constraints
from rdvopt.planning.in_flight.planned import Burns, Stretches
from rdvopt.planning.in_flight.sensitivity import Sensitivity
from rdvopt.planning.in_flight.steering import corrected, steered
from rdvopt.planning.model.decay import sample_decay
from rdvopt.planning.model.linear import SIZE, Linear
from rdvopt.planning.model.path import PHASE_ROW, SIZE_ROW
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.model.tracks import ClosestPasses
from rdvopt.planning.problem import Errors, Limits
from rdvopt.propagation.trajectory import Trajectory

# Some tens of metres: well clear of the noise of the short flight that finds a hold point.
_AIM_STEP = 1e-5
# More samples, or more of their burns, need more memory and are no quicker.
_MOST_AT_ONCE, _BURNS_AT_ONCE = 250, 140_000


class Flights(NamedTuple):
    """What came of the samples. ``arrivals`` are their states and ``aims`` those aimed at, on the same axes.

    With a goal in words the aims are NaN, and ``misses`` has the distance that the words stand for, and its speed.
    ``failed_at_s`` is the first correction that failed, or NaN, and ``was_too_near`` whether the sphere was the cause.
    ``was_steered`` says that a correction had to go round it. ``others`` is as ``PassFinder`` takes it.
    """

    total_dv_mps: Array
    arrivals: Array
    aims: Array
    misses: Array
    failed_at_s: Array
    was_too_near: Array
    was_steered: Array
    stretches: Stretches
    others: Array

    @property
    def miss_m(self) -> Array:
        return self.misses[0]


class Quick:
    """A plan, made ready for its samples. ``limits`` stand in for those of the scene's problem."""

    def __init__(self, scene: Scene, flown: Trajectory, errors: Errors, limits: Limits | None = None) -> None:
        problem = replace(scene.problem, limits=limits or scene.problem.limits)
        self.problem, self.errors, self.flown = problem, errors, flown
        model, path = as_flown(model_of(scene), flown, scene)
        constraints = correction_constraints(problem.limits, model).after_flight(scene, model, flown)
        floor = replace(constraints.floor, radius_m=constraints.floor.radius_m + harmonics_margin_m(scene))
        self.nominal = Nominal(model, constraints.replaced(floor), path)
        #: Where corrections take the plan to end. A goal's orbit is only one of those that meet it.
        self.met = path.deviation * bool(problem.goal)
        spheres = ((KeepOut.of(each, model), each) for each in problem.limits.steering)
        self.zones = [
            (sphere.with_margin(scene.under(each)), each.squeeze) for sphere, each in spheres if sphere
        ]
        has_density = problem.forces.weather is not None and (errors.density_bias or errors.density_daily)
        day_edges_s = days_of(problem)[1] if has_density else None
        self.chaser = Sensitivity(
            scene, problem.chaser, FlownArcs(flown.arcs), self.nominal.linear, day_edges_s, flown.burns
        )
        beyond_s = BEYOND_REVOLUTIONS * self.chaser.period_s
        self.target = _target_sensitivity(scene, day_edges_s, beyond_s) if scene.has_target_path else None
        self.roots = initial_roots(scene, errors)
        self.moves_target = bool(has_density or self.roots[1].any())
        self.to_aim = _aim_slopes(self.target) if self.target and self.moves_target else np.zeros((6, SIZE))
        self.guidance_from = cache(lambda t_s: Guidance(self.nominal, problem.limits, t_s))
        self.finder = (
            PassFinder(self.chaser, flown.coasts, self.target, self.moves_target) if self.target else None
        )

    @property
    def at_once(self) -> int:
        """How many samples to fly at a time."""
        return int(np.clip(_BURNS_AT_ONCE / max(len(self.chaser.burns), 1), 25, _MOST_AT_ONCE))

    def draw(self, seed: int, samples: int, corrections: int) -> Draws:
        counts = len(self.chaser.burns), corrections, len(days_of(self.problem)[0])
        return draw(self.errors, seed, samples, *counts, self.roots)

    def fly(self, corrections_s: Sequence[float], draws: Draws) -> Flights:
        fleet = Fleet(self, draws)
        for number, t_s in enumerate(corrections_s):
            fleet.correct(number, t_s)
        return fleet.arrive()

    def passes(self, flights: Flights, most_m: float = np.inf) -> list[ClosestPasses]:
        if self.finder is None:
            never = np.full(len(flights.miss_m), np.inf)
            return [ClosestPasses(never, np.zeros((len(never), SIZE)), np.zeros(len(never), int), never)] * 2
        return self.finder.passes(flights.stretches, flights.others, (most_m, most_m))

    def used(self, flights: Flights) -> dict[str, Array]:
        """The most that each uses of the box, the corridor, the speed and the goal, by the key of each that is set."""
        if self.target is None:
            days = 0 if self.chaser.day_edges_s is None else len(self.chaser.day_edges_s) - 1
            excess_density = flights.others[:, flights.others.shape[1] - days :]
            return goal_used(self.chaser, self.nominal, flights.stretches, excess_density)
        return parts_used(self.chaser, self.target, self.flown, flights.stretches, flights.others)

    def round_sphere(self, t_s: float, burns: Burns, view: View, rounds: int) -> tuple[Burns, Array, Array]:
        """The burns after a sidestep; which samples called for one; and which are too near for any to help."""
        assert self.finder
        was_held, is_too_near = np.zeros((2, len(view.effects)), bool)
        samples, guidance = np.arange(len(view.effects)), self.guidance_from(t_s)
        for sphere, squeeze in self.zones:
            finder, old, seen, now_s = (
                self.finder.squeezed(squeeze),
                burns.pick(samples),
                view.pick(samples),
                0.0 * samples + t_s,
            )
            coast, own = old.coasts(self.nominal)[:, 0], np.full(len(samples), ADDED)
            here = Stretches(np.arange(len(samples)), coast, seen.effects, now_s, now_s, own, own == ADDED)
            forced = finder.passes(here, seen.others, [sphere.limit_m] * 2)
            seen = seen._replace(forced_m=np.column_stack([each.range_m for each in forced]))
            limits = self.nominal.constraints.replaced(sphere).on_path
            new, is_held = steered(guidance, limits, old, seen, finder, rounds, tuning.SIDESTEP_MPS)
            burns = burns if new is old else burns.with_rows(samples, new)
            was_held[samples] |= is_held
            is_too_near[samples] = seen.forced_m.min(axis=1) < sphere.limit_m
            # The others are clear of the wider zone, and so of the one inside it.
            if not len(samples := samples[is_held | is_too_near[samples]]):
                break
        return burns, was_held, is_too_near


def _target_sensitivity(scene: Scene, day_edges_s: Array | None, beyond_s: float) -> Sensitivity:
    problem, start, known = scene.problem, scene.mean_of(scene.target_initial), scene.target_ephemeris
    forces = scene.forces_on(scene.target)
    decay = None if day_edges_s is None else sample_decay(forces, start, scene.equator, problem.duration_s)
    model = SecularModel(problem.forces.body, start, Goal(scene.aim, problem.duration_s), decay)
    last, span_s = known.states(np.array([known.end_s]))[:, 0], (known.end_s, known.end_s + beyond_s)
    flown = (
        known
        if scene.target.follows
        else FlownArcs([*known.arcs, *coasting(forces, last, span_s, scene.accuracy_m)])
    )
    return Sensitivity(scene, scene.target, flown, Linear(model, model.coasting()), day_edges_s)


def _aim_slopes(target: Sensitivity) -> Array:
    """``(6, 7)``: how the aim's orbit follows the target's effect. A hold point above or beside it turns with it."""
    scene, problem = target.scene, target.scene.problem
    transitions, slopes = target.maps(np.array([problem.duration_s]), scene.target_final[:, None])
    forces, steps = scene.forces_on(scene.target), _AIM_STEP * np.concatenate([slopes[0].T, -slopes[0].T])
    aims = [
        hold_state(problem.hold_point, scene.target_final + step, problem.duration_s, forces)
        for step in steps
    ]
    changes = difference(scene.mean_of(np.transpose(aims)), scene.aim)
    return (changes[:, :6] - changes[:, 6:]) / (2.0 * _AIM_STEP) @ transitions[0, :6]


class Fleet:
    """The samples under way. ``_effects`` are those of their start and burns; the air's is added where needed."""

    def __init__(self, quick: Quick, draws: Draws) -> None:
        self._quick, self._nominal, self._draws = quick, quick.nominal, draws
        count = len(draws.burns)
        self._excess_density = draws.density[:, : 0 if quick.chaser.day_edges_s is None else None] - 1.0
        self._burns, self._stretches = Burns.of_plan(quick.nominal, count), list[Stretches]()
        self._thrusters, scene = (
            Thrusters(quick.problem, quick.chaser.burns, quick.errors, draws),
            quick.chaser.scene,
        )
        self._effects, self._target_effects = np.zeros((2, count, SIZE))
        if draws.initial[:, 0].any():
            self._effects = quick.chaser.of_start(scene.chaser_initial, draws.initial[:, 0])
        if quick.target and draws.initial[:, 1].any():
            self._target_effects = quick.target.of_start(scene.target_initial, draws.initial[:, 1])
        self._total_mps, self._cut_off_s = np.zeros(count), np.full(count, -np.inf)
        self._from_s, self._was_steered = np.zeros(count), np.zeros(count, bool)
        self._failed_at_s, self._was_too_near = np.full(count, np.nan), np.zeros(count, bool)

    @property
    def is_out_of_reach(self) -> Array:
        """Which have had a correction that could not reach the aim."""
        return np.isfinite(self._failed_at_s) & ~self._was_too_near

    def copy(self) -> "Fleet":
        """One that can fly on in another way."""
        return deepcopy(self, {id(shared): shared for shared in (self._quick, self._nominal, self._draws)})

    def _of_density(self, craft: Sensitivity | None, t_s: float) -> Array:
        if craft is None:
            return 0.0 * self._effects
        return self._excess_density @ craft.density_effects(np.array([t_s]))[0].T

    def _of_target(self, t_s: float) -> Array:
        return self._target_effects + self._of_density(self._quick.target, t_s)

    def _ranges_m(self, t_s: float) -> Array:
        """From the target, where navigation depends on that."""
        chaser, target = self._quick.chaser, self._quick.target
        if not (target and self._quick.errors.per_range):
            return np.zeros(len(self._effects))
        ours = chaser.positions_m(t_s, self._effects + self._of_density(chaser, t_s))
        return np.linalg.norm(ours - target.positions_m(t_s, self._of_target(t_s)), axis=0)

    def _ahead_rad(self, t_s: Array, of_target: Array) -> Array:
        """How far the target is ahead of the plan. A chaser whose phase is free keeps its own lead."""
        if target := self._quick.target:
            return of_target @ target.linear.at(t_s, np.zeros(len(t_s), int))[1][:, PHASE_ROW].T
        own = self._effects + self._of_density(self._quick.chaser, t_s[0])
        return (
            own @ self._nominal.linear.at(t_s)[1][:, PHASE_ROW].T * (not self._nominal.model.goal.has_phase)
        )

    def _view(self, t_s: float, error_rtn: Array, slots_s: Array) -> View:
        """The samples as they are but for these errors of state, if the air is as forecast from now on."""
        chaser, of_target = self._quick.chaser, self._of_target(t_s)
        ahead_rad = self._ahead_rad(np.append(t_s, slots_s), of_target)
        # Each sample is where the plan is a little sooner or later.
        places_s = np.clip(t_s + ahead_rad[:, 0] / self._nominal.motion_rad_s, 0.0, chaser.flown.end_s)
        places_s, place = np.unique(places_s, return_inverse=True)
        states = chaser.flown.states(places_s)
        error = np.einsum("nka,axn->nkx", error_rtn.reshape(-1, 2, 3), rtn_axes(states)[..., place])
        of_error = np.einsum("nsx,nx->ns", chaser.from_state(places_s, states)[place], error.reshape(-1, 6))
        effects = self._effects + self._of_density(chaser, t_s) + of_error
        deviations = effects @ chaser.linear.to_deviation.T - of_target @ self._quick.to_aim.T
        deviations += self._quick.met
        others = self._others(of_target, 0.0 * self._excess_density)
        free_from_s, far_m = (
            self._cut_off_s + self._nominal.allowance.spacing_s,
            np.full((len(place), 2), np.inf),
        )
        return View(effects, others, deviations, free_from_s, ahead_rad[:, 1:], far_m)

    def _others(self, of_target: Array, excess_density: Array) -> Array:
        return np.hstack([of_target, excess_density]) if self._quick.moves_target else excess_density

    def _fly_until(self, t_s: float) -> None:
        """A burn is made at its planned time, wherever the craft then truly is."""
        nominal, burns, coasts = self._nominal, self._burns, self._burns.coasts(self._nominal)
        middles_s, half_s = burns.middles_s(nominal), burns.half_s(nominal)
        is_due = burns.is_listed & (middles_s - half_s < t_s)
        for column in np.nonzero(is_due.any(axis=0))[0]:
            samples = np.nonzero(is_due[:, column])[0]
            at = slice(None) if len(samples) == len(is_due) else samples, column
            burn, effects = burns.pick(at), self._effects[samples]
            achieved_mps = self._thrusters.fire(samples, middles_s[at], burn.dv_mps)
            is_made = np.asarray(achieved_mps.any(axis=1))
            of_air = 0.0
            if self._excess_density.size:
                by_day = self._quick.chaser.density_effects(burn.t_s)
                of_air = np.einsum("nsd,nd->ns", by_day, self._excess_density[samples])
            turn_rad = nominal.lead_rad(burn.own, effects + of_air) - burn.lead_rad
            span_s = self._from_s[samples], middles_s[at]
            self._stretches.append(Stretches(samples, coasts[at], effects, *span_s, burn.own.copy(), is_made))
            self._effects[samples] += burn.effect(achieved_mps - burn.dv_mps, turn_rad)
            spent_mps = np.maximum(np.linalg.norm(achieved_mps, axis=1), nominal.allowance.least_mps)
            self._total_mps[samples] += is_made * spent_mps
            self._from_s[samples] = middles_s[at]
            self._cut_off_s[samples[is_made]] = (middles_s[at] + half_s[at])[is_made]
        self._burns = burns.only(~is_due)

    def correct(self, number: int, t_s: float, rounds: int = tuning.STEERING_ROUNDS) -> None:
        """Measure the state and plan the rest. A sample that cannot reach the aim flies on as last planned."""
        self._fly_until(t_s)
        from_s = min(t_s + self._quick.problem.limits.lead_time_s, self._nominal.model.duration_s)
        guidance = self._quick.guidance_from(from_s)
        sigmas = navigation_sigmas(self._quick.errors, self._ranges_m(t_s))
        thrust = self._thrusters.calibrate(number, sigmas)
        view = self._view(t_s, sigmas * self._draws.navigation[:, number, :6], guidance.slots.t_s)
        settled, burns, view = self._settled(from_s, view, thrust / self._thrusters.assumed)
        burns, is_mended = corrected(guidance, burns, view)
        burns, is_too_near = guidance.without_tiny(burns, view), np.zeros(len(is_mended), bool)
        is_mended &= guidance.fits(burns, view, thrust)
        if self._quick.zones:
            burns, held, is_too_near = self._quick.round_sphere(from_s, burns, view, rounds)
            burns = burns.with_rows(held, guidance.without_tiny(burns.pick(held), view.pick(held)))
            self._was_steered |= held
        burns = burns.timed(self._nominal, view.effects)
        burns = settled.joined(burns) if settled else burns
        self._burns = burns if is_mended.all() else self._burns.with_rows(is_mended, burns.pick(is_mended))
        fails = (is_too_near | ~is_mended) & np.isnan(self._failed_at_s)
        self._failed_at_s[fails], self._was_too_near[fails] = t_s, is_too_near[fails]
        self._thrusters.assumed = np.where(is_mended, thrust, self._thrusters.assumed)

    def _settled(self, until_s: float, view: View, factors: Array) -> tuple[Burns | None, Burns, View]:
        """The burns that start too soon to be changed, the others, and the view from after the first.

        Those keep their commands, of which ``factors`` times as much is now expected.
        """
        nominal, burns = self._nominal, self._burns
        middles_s, half_s = burns.middles_s(nominal), burns.half_s(nominal)
        if not (is_settled := burns.is_listed & (middles_s - half_s < until_s)).any():
            return None, burns, view
        settled, effects = burns.only(is_settled), view.effects
        settled = settled.changed(nominal, (factors - 1.0)[:, None, None] * settled.dv_mps, 0.0 * settled.t_s)
        for column in range(settled.own.shape[1]):
            burn = settled.pick((slice(None), column))
            effects = effects + burn.effect(
                0.0 * burn.dv_mps, nominal.lead_rad(burn.own, effects) - burn.lead_rad
            )
        cut_off_s = np.where(is_settled & (burns.sizes_mps > 0.0), middles_s + half_s, -np.inf).max(axis=1)
        return (
            settled,
            burns.only(~is_settled),
            view._replace(
                effects=effects,
                deviations=view.deviations + (effects - view.effects) @ nominal.linear.to_deviation.T,
                free_from_s=np.maximum(view.free_from_s, cut_off_s + nominal.allowance.spacing_s),
            ),
        )

    def arrive(self) -> Flights:
        self._fly_until(np.inf)
        model, scene = self._nominal.model, self._quick.chaser.scene
        last = self._burns.stretches(self._nominal, self._effects, self._from_s)
        of_aims = self._of_target(model.duration_s) @ self._quick.to_aim.T
        view = self._view(model.duration_s, np.zeros((len(of_aims), 6)), np.array([model.duration_s]))
        deviations = view.deviations + (self._nominal.path.deviation - self._quick.met)
        deviations[:, PHASE_ROW] -= 1.5 * deviations[:, SIZE_ROW] * view.ahead_rad[:, 0]
        orbits = shift(model.aim, (of_aims + deviations).T)
        arrivals, aims = (state_from_mean(each, model.body) for each in (orbits, shift(model.aim, of_aims.T)))
        misses = np.linalg.norm((arrivals - aims).reshape(2, 3, -1), axis=1)
        if scene.problem.goal:
            aims, misses = np.nan * aims, np.array(scene.miss_of_goal(elements_from_orbit(orbits)))
        return Flights(
            self._total_mps,
            arrivals,
            aims,
            misses,
            self._failed_at_s,
            self._was_too_near,
            self._was_steered,
            Stretches(*map(np.concatenate, zip(*self._stretches, last, strict=True))),
            self._others(self._target_effects, self._excess_density),
        )
