"""The quick Monte Carlo: all samples flown at once, on the secular model linearised about the plan.

A sample is its effect, in the sense of ``Linear``. That is a change of mean elements, in which an error of hundreds
of kilometres along the track is still linear.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.in_flight.errors import NEW_BURN_DRAWS, Draws, Errors, days_of
from rdvopt.planning.in_flight.guidance import Guidance
from rdvopt.planning.in_flight.levers import Levers, correction_bounds
from rdvopt.planning.in_flight.on_model import as_flown
from rdvopt.planning.in_flight.sensitivity import Sensitivity
from rdvopt.planning.secular.decay import sample_decay
from rdvopt.planning.secular.linear import SIZE, Linear
from rdvopt.planning.secular.model import SecularModel
from rdvopt.propagation.trajectory import Trajectory


class Planned(NamedTuple):
    """A burn that some samples are to make, about ``t_s``: one of the plan's own, or a new one with these ``kicks``.

    ``lead_rad`` is how far ahead of the plan each sample expected to be at that time.
    """

    t_s: float
    samples: Array
    dv_mps: Array
    turn_rad: Array
    lead_rad: Array
    burn: int | None = None
    kicks: Array | None = None

    def only(self, is_kept: Array) -> "Planned":
        kept = is_kept[self.samples]
        return self._replace(
            samples=self.samples[kept],
            dv_mps=self.dv_mps[kept],
            turn_rad=self.turn_rad[kept],
            lead_rad=self.lead_rad[kept],
        )


class Stretch(NamedTuple):
    """Some samples on one of the plan's coasts, with their effects, from one burn of theirs to the next."""

    coast: int
    samples: Array
    effects: Array
    from_s: Array
    to_s: Array


class Flights(NamedTuple):
    """What came of the samples. ``arrivals`` are their states and ``aim`` the one aimed at, on the same axes.

    ``failed_at_s`` is the first correction that could not be made, or NaN. Each of the ``stretches`` ends at a burn,
    but for the last, which ends at arrival.
    """

    total_dv_mps: Array
    arrivals: Array
    aim: Array
    failed_at_s: Array
    stretches: list[Stretch]
    excess_density: Array

    @property
    def miss_m(self) -> Array:
        return np.linalg.norm(self.arrivals[:3] - self.aim[:3, None], axis=0)


class Quick:
    """A plan, made ready for its samples."""

    def __init__(self, scene: Scene, flown: Trajectory, errors: Errors) -> None:
        problem = scene.problem
        self.problem, self.errors = problem, errors
        model, path = as_flown(model_of(scene), flown, scene)
        self.levers = Levers(model, correction_bounds(problem.limits, model), path)
        has_density = problem.forces.weather is not None and (errors.density_bias or errors.density_daily)
        day_edges_s = days_of(problem)[1] if has_density else None
        self.chaser = Sensitivity(scene, problem.chaser, flown, self.levers.linear, day_edges_s)
        self.target = _target_sensitivity(scene, day_edges_s)
        self.guidance_from = cache(lambda t_s: Guidance(self.levers, problem.limits, t_s))

    def fly(self, corrections_s: Sequence[float], draws: Draws) -> Flights:
        samples = _Samples(self, draws)
        for number, t_s in enumerate(corrections_s):
            samples.fly_until(t_s)
            samples.correct(number, t_s)
        samples.fly_until(np.inf)
        return samples.arrive()


def _target_sensitivity(scene: Scene, day_edges_s: Array | None) -> Sensitivity:
    problem, start = scene.problem, scene.mean_of(scene.target_initial)
    decay = sample_decay(scene.forces_on(problem.target), start, scene.equator, problem.duration_s)
    model = SecularModel(problem.forces.body, start, scene.aim, problem.duration_s, decay)
    last_s = problem.duration_s + problem.limits.free_drift_s
    flown = scene.fly(problem.target, scene.target_initial, (0.0, last_s))
    return Sensitivity(scene, problem.target, flown, Linear(model, model.coasting()), day_edges_s)


class _Samples:
    """The samples under way. ``_effects`` are those of their burns; that of the density is added where it is needed."""

    def __init__(self, quick: Quick, draws: Draws) -> None:
        self._quick, self._levers, self._draws = quick, quick.levers, draws
        count, path = len(draws.burns), quick.levers.path
        days = quick.chaser.density_effects(np.zeros(1)).shape[2]
        self._excess_density = draws.density[:, :days] - 1.0
        self._all, none = np.arange(count), np.zeros(count)
        self._planned = [
            Planned(float(t_s), self._all, np.tile(dv_mps, (count, 1)), none, none, burn)
            for burn, (t_s, dv_mps) in enumerate(zip(path.t_s, path.schedule.dv_mps, strict=True))
        ]
        self._effects = np.zeros((count, SIZE))
        self._total_mps, self._last_burn_s = np.zeros(count), np.full(count, -np.inf)
        self._failed_at_s = np.full(count, np.nan)
        # Which correction each sample is flying, and how many of its new burns it has made.
        self._correction, self._new_burns = 0, np.zeros(count, int)
        self._stretches: list[Stretch] = []

    def _of_density(self, craft: Sensitivity, t_s: float) -> Array:
        return self._excess_density @ craft.density_effects(np.array([t_s]))[0].T

    def _deviations(self, t_s: float, effects: Array) -> Array:
        """From the aim at arrival, if the plan's own burns follow and the air is as forecast from now on."""
        chaser, target = self._quick.chaser, self._quick.target
        return (
            effects @ chaser.linear.to_deviation.T
            - self._of_density(target, t_s) @ target.linear.to_deviation.T
        )

    def _effect_of(self, planned: Planned, dv_mps: Array, turn_rad: Array) -> Array:
        if planned.burn is None:
            assert planned.kicks is not None
            return dv_mps @ planned.kicks.T
        return self._levers.effect(
            planned.burn, dv_mps - self._levers.path.schedule.dv_mps[planned.burn], turn_rad
        )

    def fly_until(self, t_s: float) -> None:
        for planned in self._planned:
            if planned.t_s < t_s:
                self._fire(planned)
        self._planned = [planned for planned in self._planned if planned.t_s >= t_s]

    def _fire(self, planned: Planned) -> None:
        """A burn is made at its planned time, wherever the craft then truly is."""
        levers, samples, burn, turn_rad = self._levers, planned.samples, planned.burn, planned.turn_rad
        fired_s, half_s = np.full(len(samples), planned.t_s), 0.0
        if burn is None:
            normals = self._draws.new_burns[
                samples, self._correction, self._new_burns[samples] % NEW_BURN_DRAWS
            ]
            self._new_burns[samples] += 1
        else:
            normals, half_s = self._draws.burns[samples, burn], levers.half_s[burn]
            if not levers.pinned[burn]:
                true = self._effects + self._of_density(self._quick.chaser, planned.t_s)
                turn_rad = turn_rad + levers.lead_rad(burn, true[samples]) - planned.lead_rad
                fired_s -= planned.lead_rad / levers.linear.rate_rad_s[burn]
            fired_s += planned.turn_rad / levers.linear.rate_rad_s[burn]
        self._record(
            int(np.searchsorted(levers.path.t_s, planned.t_s)) if burn is None else burn, samples, fired_s
        )
        dv_mps = planned.dv_mps + self._quick.errors.burn_error_mps(planned.dv_mps, normals)
        self._effects[samples] += self._effect_of(planned, dv_mps, turn_rad)
        self._total_mps[samples] += np.maximum(np.linalg.norm(dv_mps, axis=1), levers.bounds.min_burn_mps)
        self._last_burn_s[samples] = fired_s + half_s

    def _record(self, coast: int, samples: Array, to_s: Array) -> None:
        from_s = np.maximum(self._last_burn_s[samples], 0.0)
        self._stretches.append(Stretch(coast, samples, self._effects[samples], from_s, to_s))

    def correct(self, number: int, t_s: float) -> None:
        """Measure the state and plan the rest. A sample for which that fails flies on as last planned."""
        chaser, guidance, now_s = self._quick.chaser, self._quick.guidance_from(t_s), np.array([t_s])
        to_gcrf = np.kron(np.eye(2), rtn_axes(chaser.flown.states(now_s)[:, 0]))
        measured = self._draws.navigation[:, number] @ to_gcrf @ chaser.from_state(now_s)[0].T
        expected = self._effects + self._of_density(chaser, t_s) + measured
        free_from_s = self._last_burn_s + self._levers.bounds.spacing_s
        change_mps, turn_rad, new_mps, is_mended = guidance.correct(
            self._deviations(t_s, expected), free_from_s
        )
        path, none = self._levers.path, np.zeros(len(self._all))
        fresh = [
            Planned(
                float(path.t_s[burn]), self._all, path.schedule.dv_mps[burn] + change, turn, none, int(burn)
            )
            for burn, change, turn in zip(guidance.burns, change_mps, turn_rad, strict=True)
        ]
        fresh += [
            Planned(float(slot_s), self._all, dv_mps, none, none, kicks=kicks).only(dv_mps.any(axis=1))
            for slot_s, kicks, dv_mps in zip(guidance.slots.t_s, guidance.slots.effects, new_mps, strict=True)
        ]
        planned = [old.only(~is_mended) for old in self._planned]
        for new in sorted((each.only(is_mended) for each in fresh), key=lambda each: each.t_s):
            if new.burn is not None:
                new = new._replace(lead_rad=self._levers.lead_rad(new.burn, expected[new.samples]))
            expected[new.samples] += self._effect_of(new, new.dv_mps, new.turn_rad)
            planned.append(new)
        self._planned = sorted((each for each in planned if len(each.samples)), key=lambda each: each.t_s)
        self._failed_at_s[~is_mended & np.isnan(self._failed_at_s)] = t_s
        self._correction, self._new_burns = number, np.zeros_like(self._new_burns)

    def arrive(self) -> Flights:
        model, path, end_s = self._levers.model, self._levers.path, self._quick.problem.duration_s
        self._record(len(path.t_s), self._all, np.full(len(self._all), end_s))
        deviations = self._deviations(end_s, self._effects + self._of_density(self._quick.chaser, end_s))
        arrivals = state_from_mean(shift(model.aim, (deviations + path.deviation).T), model.body)
        aim = state_from_mean(model.aim, model.body)
        return Flights(
            self._total_mps, arrivals, aim, self._failed_at_s, self._stretches, self._excess_density
        )
