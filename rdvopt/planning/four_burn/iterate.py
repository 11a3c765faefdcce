"""``iterate``: the paper's Algorithm 1, from the estimate to four burns that close under the full forces."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.loop import close_on_forces, model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.safety import with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import NEEDS_OPTIMIZE, broken_by_burns
from rdvopt.planning.four_burn import corrections
from rdvopt.planning.four_burn.estimate import drifting_model, out_of_range, with_range_note
from rdvopt.planning.four_burn.finite import FiniteFourBurnPlanner
from rdvopt.planning.four_burn.schedule import check_duration, ten_parameters
from rdvopt.planning.four_burn.search import FourBurnSearch
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Limits, Problem, Settings
from rdvopt.planning.solve.closure import close, linearised

# The first flight misses by kilometres, so closing its burns nearer than this only takes time.
_START_WITHIN_M = 100.0
_MOST_NESTED = 12
# A correction that changes the cost by more than this has found the lines badly placed. Searching again takes
# several times as long as correcting, so it is done only after the first flights, whose offsets are large.
_DEARER = 1.005
_SEARCH_AGAIN_UNTIL = 2
# The floor is blamed only if four burns are found with it lifted to here, where a flight counts as a re-entry.
_NO_FLOOR_M = EARTH_RADIUS_M + 100e3
_TRY_OPTIMIZE = "`rdvopt optimize` may do better"


class FourBurnPlanner:
    """Corrects by the paper's equations, and by Newton's method on the same burns where those stall."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.extrapolates = settings.corrections == "nested"
        self._corrections = 0

    def _search(self, model: SecularModel, constraints: Constraints, within_m: float) -> FourBurnSearch:
        return FourBurnSearch(model, constraints, self._settings.pair_gap_revs, within_m)

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        search = self._search(model, constraints, _START_WITHIN_M)
        paths = search.closed_paths()
        if paths:
            return paths[0]
        beyond = out_of_range(model, search.estimate_mps)
        if beyond:
            raise NoPlanError(f"{beyond}; {_TRY_OPTIMIZE}")
        lower = self._search(
            model, constraints.replaced(replace(constraints.floor, radius_m=_NO_FLOOR_M)), _START_WITHIN_M
        ).closed_paths()
        where = " above limits.min_altitude" if lower else ""
        raise NoPlanError(f"no four burns were found that meet the target{where}; {_TRY_OPTIMIZE}")

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        self._corrections += 1
        if not len(path.t_s):
            path = self.start(model, constraints)
        if not self.extrapolates:
            return self._once(model, constraints, path)
        nested = self._nested(model, path, within_m)
        by_paper, paper_closed = close(model, nested, constraints, within_m, paired=True)
        if paper_closed and path.cost_mps / _DEARER < by_paper.cost_mps < _DEARER * path.cost_mps:
            return by_paper
        by_newton, newton_closed = close(model, path, constraints, within_m, paired=True)
        options = [
            option for option, closed in ((by_paper, paper_closed), (by_newton, newton_closed)) if closed
        ]
        all_dear = all(option.cost_mps > _DEARER * path.cost_mps for option in options)
        if not options or (all_dear and self._corrections <= _SEARCH_AGAIN_UNTIL):
            options += self._search(model, constraints, within_m).closed_paths()
        return min(options, key=lambda option: option.cost_mps, default=by_newton)

    def _step(self, model: SecularModel, path: Path, reoptimise: bool) -> Path | None:
        schedule = corrections.correct(model, path, self._settings.eccentricity_gain, reoptimise)
        return model.fly(schedule) if schedule else None

    def _once(self, model: SecularModel, constraints: Constraints, path: Path) -> Path:
        stepped = self._step(model, path, self._corrections == 1)
        if stepped and linearised(model, constraints, stepped).keeps_limits():
            return stepped
        return close(model, path, constraints, 0.0, paired=True, steps=1)[0]

    def _nested(self, model: SecularModel, path: Path, within_m: float) -> Path:
        """Repeat the paper's correction on the model for as long as it gains."""
        for count in range(_MOST_NESTED):
            stepped = self._step(model, path, self._corrections == 1 and count == 0)
            if stepped is None:
                break
            halved = model.miss_m(stepped) < 0.5 * model.miss_m(path)
            if not halved:
                break
            path = stepped
            if model.miss_m(path) < within_m:
                break
        return path


def iterate_scene(scene: Scene) -> Closure:
    """The four-burn closure, which keeps the floor and knows no other limit."""
    problem = scene.problem
    check_duration(drifting_model(scene), problem.settings.pair_gap_revs)
    model = model_of(scene)
    constraints = Constraints.of(Limits(problem.limits.min_altitude_m), model)
    planner = FourBurnPlanner(problem.settings)
    with np.errstate(all="ignore"):
        closure = close_on_forces(
            scene, model, constraints, FiniteFourBurnPlanner(planner) if problem.engine else planner
        )
    if len(closure.path.t_s):
        closure = replace(
            closure, plan=replace(closure.plan, parameters=ten_parameters(closure.model, closure.path))
        )
    return closure


def four_burn_verdict(scene: Scene, closure: Closure) -> Plan:
    """Add to a plan's verdict the limits that it breaks, and the method's range where it has failed."""
    problem, plan = scene.problem, closure.plan
    reasons = [plan.reason, out_of_range(closure.model, plan.total_dv_mps)] if plan.reason else []
    if plan.min_altitude_m is not None and plan.min_altitude_m < problem.limits.min_altitude_m:
        reasons.append(_TRY_OPTIMIZE)
    if broken := broken_by_burns(problem, closure.flown):
        reasons.append(f"{broken}. {NEEDS_OPTIMIZE}")
    reason = "; ".join(filter(None, reasons)) or None
    plan = with_range_note(replace(plan, converged=reason is None, reason=reason), closure.model)
    return with_approach(scene, closure.flown, plan, None if broken else NEEDS_OPTIMIZE)


def iterate(problem: Problem, progress: Progress = silent) -> Plan:
    scene = Scene(problem, progress)
    return four_burn_verdict(scene, iterate_scene(scene))
