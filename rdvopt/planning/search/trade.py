"""The cost of a transfer against its duration, on the secular model. Each point starts from the nearest in hand."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import TURN_RAD, Array, rotate_state, wrap
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import shift
from rdvopt.orbits.secular import rates_of
from rdvopt.planning import tuning
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.plan import silent
from rdvopt.planning.search.by_impulses import cheapest_impulses
from rdvopt.planning.search.by_spiral import SpiralSearch, is_spiral
from rdvopt.planning.search.planner import CheapestPlanner
from rdvopt.planning.search.reasons import check_count
from rdvopt.planning.search.relaxed import relax
from rdvopt.planning.solve.averaged import Spiral


class Trade:
    """``scene`` is that of the longest flight. ``costs_mps`` are by duration, and infinite where there is no plan."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._limits, self.costs_mps = scene, scene.problem.limits, dict[float, float]()
        self._impulses, self._spirals = dict[float, Path](), dict[float, Spiral]()
        #: The durations at which the limits on single burns cost nothing.
        self._unhindered = set[float]()
        model = self._model(scene.problem.duration_s)
        rates = rates_of(model.aim, model.body)
        #: The chaser's at the start, and the aim's from perigee to perigee.
        self.period_s = TURN_RAD / model.rate_rad_s
        self.aim_period_s = float(TURN_RAD / (rates.phase_rad_s - rates.perigee_rad_s))

    def moved_to(self, scene: Scene) -> "Trade":
        """That of a transfer which differs only a little, so that its searches may start from these."""
        other = copy(self)
        other._scene, other._impulses, other.costs_mps, other._unhindered = (
            scene,
            dict(self._impulses),
            {},
            set(),
        )
        return other

    def _model(self, duration_s: float) -> SecularModel:
        return model_of(self._lasting(duration_s))

    def _lasting(self, duration_s: float) -> Scene:
        """The target drifts on the model too, so that what the model leaves out moves neither craft."""
        scene, problem = self._scene, replace(self._scene.problem, duration_s=duration_s)
        problem = replace(problem, chaser=replace(problem.chaser, state=scene.chaser_initial, t_s=0.0))
        if (target := problem.target) and not target.follows:
            known = replace(target, state=target.state if target.t_s > 0.0 else scene.target_initial, t_s=0.0)
            alone = Scene(replace(problem, chaser=known, target=replace(known, t_s=duration_s)))
            drifting = model_of(alone)
            end = drifting.coast(drifting.start, duration_s - max(target.t_s, 0.0))[0]
            state = rotate_state(alone.equator.T, state_from_mean(end, drifting.body))
            problem = replace(problem, target=replace(target, state=state, t_s=duration_s))
        return Scene(problem)

    def cost_mps(self, duration_s: float) -> float:
        if duration_s not in self.costs_mps:
            cost_mps = inf
            with suppress(NoPlanError):
                cost_mps = self._priced(self._model(duration_s))
            self.costs_mps[duration_s] = cost_mps
        return self.costs_mps[duration_s]

    def _priced(self, model: SecularModel) -> float:
        """By impulses of any size, then by the thrust of an engine, and then by single burns if they must be few."""
        constraints = Constraints.of(self._limits, model)
        if not len(constraints.allowance.windows_s) or any(b.end_s > model.duration_s for b in model.fixed):
            return inf
        if is_spiral(model, constraints):
            near_s = min(self._spirals, key=lambda other_s: abs(other_s - model.duration_s), default=0.0)
            search = SpiralSearch(model, constraints, self._spirals.get(near_s))
            self._spirals[model.duration_s] = search.spiral
            return search.cost_mps
        if (path := self._cheapest_impulses(model, constraints)) is None:
            return inf
        check_count(self._limits, model, cost_mps := path.cost_mps)
        if isinstance(model.goal, OrbitGoal):
            model = replace(model, goal=model.goal.held_at(path.deviation, tuning.ON_EDGE_M))
        if cost_mps and (model.engine or constraints.moves_with_path) and not model.has_strong_burns:
            spread = relax(model, constraints, path, sharp=False)
            cost_mps = spread.profile.cost_mps if spread and spread.profile.in_reach else inf
        return self._by_single_burns(model, constraints, cost_mps) if 0.0 < cost_mps < inf else cost_mps

    def _cheapest_impulses(self, model: SecularModel, constraints: Constraints) -> Path | None:
        impulsive, duration_s = replace(model, engine=None), model.duration_s
        if impulsive.miss_m(coasting := impulsive.coasting()) < tuning.ROUNDING_M:
            return coasting
        near_s = min(self._impulses, key=lambda other_s: abs(other_s - duration_s), default=None)
        near = _carried(self._impulses[near_s], near_s, impulsive) if near_s else None
        search = partial(cheapest_impulses, model, constraints.without(Count), shortens=False)
        if (path := search(near)) and self._is_hump(duration_s, path.cost_mps):
            path = min(path, search(None) or path, key=lambda one: one.cost_mps)
        if path:
            self._impulses[duration_s] = path
        return path

    def _is_hump(self, duration_s: float, cost_mps: float) -> bool:
        """A cost above those of both a shorter and a longer flight may be that of a poor start."""
        cheaper_s = [
            t_s for t_s, path in self._impulses.items() if tuning.FAR_DEARER * path.cost_mps < cost_mps
        ]
        return min(cheaper_s, default=inf) < duration_s < max(cheaper_s, default=0.0)

    def _by_single_burns(self, model: SecularModel, constraints: Constraints, free_mps: float) -> float:
        """That takes a whole search, so it is spared between two durations at which it changed nothing."""
        limits, duration_s, cost_mps = self._limits, model.duration_s, free_mps
        before_s = max((other_s for other_s in self.costs_mps if other_s < duration_s), default=None)
        after_s = min((other_s for other_s in self.costs_mps if other_s > duration_s), default=None)
        on_s, allowance = model.engine.duration_s(free_mps) if model.engine else 0.0, constraints.allowance
        apart_s = limits.min_spacing_s * max(free_mps / allowance.most_mps, on_s / allowance.longest_s, 1.0)
        are_few = max(limits.min_burn_mps / free_mps, apart_s / duration_s) * tuning.FEW_BURNS > 1.0
        is_limited = are_few or limits.max_burns or model.has_strong_burns
        if is_limited and free_mps > tuning.HOPELESS * (limits.max_total_mps or inf):
            return inf
        if is_limited and not {before_s, after_s} <= self._unhindered:
            cost_mps = CheapestPlanner(limits, silent).start(model, constraints).cost_mps
        if cost_mps > tuning.DEARER * free_mps:
            return cost_mps
        self._unhindered.add(duration_s)
        return free_mps

    def ends(self, duration_s: float) -> tuple[Array, Array | None]:
        """Where a flight that has been priced leaves the chaser, and any target, in GCRF."""
        if (scene := self._lasting(duration_s)).problem.target:
            return scene.aim_final, scene.target_final
        model = model_of(scene)
        path = self._impulses.get(duration_s) or replace(model, engine=None).coasting()
        spiral = self._spirals.get(duration_s)
        end = spiral.final(model) if spiral else shift(model.aim, path.deviation)
        return rotate_state(scene.equator.T, state_from_mean(end, model.body)), None

    def waiting_mps(self, duration_s: float, wait_s: float) -> float:
        """About what it takes to stay on the goal for the last ``wait_s`` of a flight, or for half of a short one."""
        wait_s = min(wait_s, 0.5 * duration_s)
        try:
            early, model = self._model(duration_s - wait_s), self._model(duration_s)
        except NoPlanError:
            return 0.0
        waiting = replace(model, start=early.aim, goal=replace(model.goal, t_s=wait_s), engine=None, fixed=())
        return waiting.miss_m(waiting.coasting()) * waiting.rate_rad_s


def _carried(path: Path, old_s: float, model: SecularModel) -> Path:
    """The same burns, each moved by whole revolutions to about the same part of the new flight."""
    free, t_s, period_s = path.schedule.free, path.t_s[path.schedule.free_burns], TURN_RAD / model.rate_rad_s
    turns = np.round(t_s * (model.duration_s / old_s - 1.0) / period_s)
    turns -= t_s + turns * period_s > model.duration_s
    path = model.fly(Schedule(free.phase_rad + TURN_RAD * turns, free.dv_mps, 0.0).in_order())
    return model.fly(path.schedule._replace(goal_rad=float(path.ends.phase_rad[-1] - wrap(path.lead_rad))))
