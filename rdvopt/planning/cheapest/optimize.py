"""``optimize``: the cheapest plan with any number of burns, inside the case's limits."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError, RdvoptError
from rdvopt.planning.cheapest.evidence import evidence_for
from rdvopt.planning.cheapest.search import Search
from rdvopt.planning.closing.loop import Closure, close_on_forces, model_of
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.verdict import broken_limit
from rdvopt.planning.four_burn.estimate import out_of_range, with_range_note
from rdvopt.planning.four_burn.iterate import iterate_scene
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.secular.bounds import Bounds, open_windows_s
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close

_SEARCH_WITHIN_M = 30.0
# An offset that changes the cost by less than this leaves the choice of burns as good as it was.
_SAME_COST = 3e-4
_OTHER_REVOLUTION = 0.01
# Where the search has gained less than this on its four-burn seed, ``iterate`` itself may be the cheaper.
_CLEAR_GAIN = 1.5e-3
_MOST_BURNS = 300


class CheapestPlanner:
    extrapolates = True

    def __init__(self, limits: Limits, progress: Progress) -> None:
        self._limits, self._progress = limits, progress
        self._corrections = 0
        #: The cost over that of the four-burn seed.
        self.of_four_burns = 0.0

    def _search(self, model: SecularModel, bounds: Bounds) -> Search:
        self._progress("Searching", 0.0)
        return Search(model, bounds, self._limits.max_burns, _SEARCH_WITHIN_M)

    def start(self, model: SecularModel, bounds: Bounds) -> Path:
        search = self._search(model, bounds)
        if search.unhemmed:
            _check_capacity(self._limits, model.duration_s, search.unhemmed.cost_mps)
        if not (path := search.from_nothing()):
            raise NoPlanError(_in_the_way(model, self._limits))
        self.of_four_burns = path.cost_mps / search.four_burn_mps
        return path

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path:
        self._corrections += 1
        if not len(path.t_s):
            return close(model, self.start(model, bounds), bounds, within_m)[0]
        near, closed = close(model, path, bounds, within_m)
        change = abs(near.cost_mps / path.cost_mps - 1.0) if closed else np.inf
        if change < (_SAME_COST if self._corrections == 1 else _OTHER_REVOLUTION):
            return near
        search = self._search(model, bounds)
        found = search.from_path(near if closed else path)
        if not (found or closed):
            found = self.start(model, bounds)
        if found and not (closed and near.cost_mps < found.cost_mps):
            better, done = close(model, found, bounds, within_m)
            return better if done or not closed else near
        return near


def _cheapest_mps(model: SecularModel, limits: Limits) -> float | None:
    path = Search(model, Bounds.of(limits, model), limits.max_burns, _SEARCH_WITHIN_M).from_nothing()
    return path.cost_mps if path else None


def _check_capacity(limits: Limits, duration_s: float, needed_mps: float) -> None:
    """Refuse at once a limit on the size of burns that the number of burns cannot make up for."""
    if limits.max_burn_mps is None:
        return
    counts = {f"rdvopt plans at most {_MOST_BURNS} burns": float(_MOST_BURNS)}
    if limits.max_burns is not None:
        counts[f"limits.max_burns is {limits.max_burns}"] = limits.max_burns
    if limits.min_spacing_s:
        room = (np.diff(open_windows_s(limits.no_burn_s, duration_s)) // limits.min_spacing_s + 1).sum()
        counts[f"limits.min_spacing leaves room for {room:.0f} burns"] = room
    cause, count = min(counts.items(), key=lambda item: item[1])
    if count * limits.max_burn_mps < 0.995 * needed_mps:
        size = f"limits.max_burn is {limits.max_burn_mps:g} m/s"
        raise NoPlanError(f"the transfer needs about {needed_mps:.4g} m/s, but {size} and {cause}")


def _in_the_way(model: SecularModel, limits: Limits) -> str:
    """Lift the limits one at a time, and name the first whose lifting gives a plan."""
    lifted = {
        "max_burns": replace(limits, max_burns=None),
        "max_burn": replace(limits, max_burn_mps=None),
        "min_spacing": replace(limits, min_spacing_s=0.0),
        "no_burn": replace(limits, no_burn_s=()),
        "min_altitude": replace(limits, min_altitude_m=min(limits.min_altitude_m, 100e3)),
    }
    lifted = {f"limits.{name}": other for name, other in lifted.items() if other != limits}
    for name, other in lifted.items():
        if (cost_mps := _cheapest_mps(model, other)) is not None:
            return (
                f"no plan was found that keeps {name}; without that limit there is one of {cost_mps:.4g} m/s"
            )
    if (cost_mps := _cheapest_mps(model, Limits(100e3))) is not None:
        return f"no plan was found that keeps {' and '.join(lifted)}; without them there is one of {cost_mps:.4g} m/s"
    return f"no plan was found: {out_of_range(model) or 'the orbits are too far apart for the time allowed'}"


def _judged(problem: Problem, closure: Closure) -> Closure:
    reason = closure.plan.reason or broken_limit(problem.limits, closure.plan.burns)
    return replace(closure, plan=replace(closure.plan, converged=reason is None, reason=reason))


def _four_burns(scene: Scene) -> Closure | None:
    """What ``iterate`` gives, judged by all the limits."""
    try:
        closure = _judged(scene.problem, iterate_scene(scene))
    except RdvoptError:
        return None
    note = "The four-burn iteration gave the better plan, and this is it."
    return replace(closure, plan=replace(closure.plan, parameters=None, notes=(note,)))


def _best_closure(scene: Scene, model: SecularModel, bounds: Bounds) -> Closure:
    """The search's own plan, unless ``iterate`` has a cheaper one or the only one. The chosen flights come last."""
    planner = CheapestPlanner(scene.problem.limits, scene.progress)
    try:
        own = _judged(scene.problem, close_on_forces(scene, model, bounds, planner))
    except NoPlanError:
        if (rival := _four_burns(scene)) and rival.plan.converged:
            return rival
        raise
    if (own.plan.converged and not planner.of_four_burns > 1.0 - _CLEAR_GAIN) or not (
        rival := _four_burns(scene)
    ):
        return own
    if rival.plan.converged and (rival.plan.total_dv_mps < own.plan.total_dv_mps or not own.plan.converged):
        own, rival = rival, own
    flights = (*rival.plan.iterations, *own.plan.iterations)
    return replace(own, plan=replace(own.plan, iterations=flights, predictions=len(flights)))


def optimize(problem: Problem, progress: Progress = silent) -> Plan:
    if not len(open_windows_s(problem.limits.no_burn_s, problem.duration_s)):
        raise NoPlanError("limits.no_burn leaves no time at which a burn is allowed")
    scene = Scene(problem, progress)
    model = model_of(scene)
    bounds = Bounds.of(problem.limits, model)
    with np.errstate(all="ignore"):
        closure = _best_closure(scene, model, bounds)
        if not closure.plan.converged:
            return closure.plan
        plan = replace(closure.plan, evidence=evidence_for(closure.model, bounds, closure.path))
    return with_range_note(plan, model)
