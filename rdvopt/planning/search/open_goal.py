"""The search for a goal that leaves some of the orbit open, and what each of its words costs."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.words import PHASE_WORDS, WORDS, pinned
from rdvopt.planning import tuning
from rdvopt.planning.closing.aiming import with_goal
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.search.by_impulses import cheapest_impulses, loosened
from rdvopt.planning.search.planner import CheapestPlanner
from rdvopt.planning.search.seeds import from_coasting
from rdvopt.planning.solve.descent import Descent, best_of


def _descent(model: SecularModel, constraints: Constraints) -> Descent:
    return Descent(replace(model, engine=None), loosened(constraints.without(Count)), tuning.SEARCH_WITHIN_M)


def _cheapest(descent: Descent, near: Path | None, afresh: bool = True) -> Path | None:
    """Impulses of any number and size, from a path that is near, and from a coast."""
    starts = [near and descent.realise(near.schedule), from_coasting(descent) if afresh else None]
    best = best_of(descent.descend(start) for start in starts if start and start.is_closed)
    return best.path if best else None


def _held_at_ends(goal: OrbitGoal, free: Path) -> OrbitGoal:
    """A coast fails, so something binds. A descent may stop short of it, and then the nearest end is taken."""
    held = goal.held_at(free.deviation, tuning.ON_EDGE_M)
    if len(held.residuals(free.deviation)):
        return held
    nearest_m = goal.orbit.a_m * goal.conditions(free.deviation[:, None]).margins.min(initial=np.inf)
    return goal.held_at(free.deviation, nearest_m + tuning.ON_EDGE_M)


class OpenGoalPlanner(CheapestPlanner):
    """The cheapest impulses show which ends of the ranges bind. The search for the plan has those as equalities.

    The other ends stay cuts. Cells of thrust and short lists are chosen by the equalities, and would have nothing to go
    by in a goal of ranges alone.
    """

    extrapolates = False
    #: The cheapest impulses, under the goal as it is asked.
    free: Path | None = None
    _held: OrbitGoal

    def _hold(self, model: SecularModel, constraints: Constraints) -> None:
        """Revolutions are counted to the middle of a range of the phase."""
        goal, coasting = model.goal, replace(model, engine=None).coasting()
        assert isinstance(goal, OrbitGoal)
        has_ends = "e" not in goal.asked or pinned(goal.asked, goal.asked) != list(goal.asked)
        if not has_ends or model.miss_m(coasting) < tuning.ROUNDING_M:
            self.free, self._held = None if has_ends else self.free, goal
            return
        held, descent = goal.held_at(0.0 * coasting.deviation, tuning.ON_EDGE_M), _descent(model, constraints)
        self.free = self.free and _cheapest(descent, self.free, afresh=False)
        if self.free is None:
            phases = {key: one for key in PHASE_WORDS if isinstance(one := goal.asked.get(key), tuple)}
            asked = {**held.asked, **{key: 0.5 * sum(ends) for key, ends in phases.items()}}
            first = cheapest_impulses(
                replace(model, goal=replace(held, asked=asked)), constraints.without(Count)
            )
            self.free = _cheapest(descent, first, afresh=asked != goal.asked)
        self._held = _held_at_ends(goal, self.free) if self.free else held

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        if self.free is None or model.goal is not self._held:
            self._hold(model, constraints)
        if model.miss_m(coasting := model.coasting()) < tuning.ROUNDING_M:
            return coasting
        path = super().start(replace(model, goal=self._held), constraints)
        self.free = self.free or self.outcome.impulsive or path
        return path

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        """The first flights may show that other ends bind."""
        before = self._held.asked
        if self.free is None or self.corrections + 1 in tuning.SEARCH_AGAIN:
            self._hold(model, constraints)
        model = replace(model, goal=self._held)
        if model.miss_m(coasting := model.coasting()) < tuning.ROUNDING_M:
            return coasting
        path = path if self._held.asked == before else self.start(model, constraints)
        return super().correct(model, constraints, path, within_m)


def costly_words(scene: Scene, closure: Closure, free: Path) -> list[str]:
    """A note on the words that are a large part of the cost, but for the size, which is mostly the flight's purpose.

    Each is left out in turn, with impulses on the model. What the cone program then promises is tried.
    """
    asked, model, savings = scene.problem.goal or {}, closure.model, {}
    names = [name for name in asked if len(asked) > 1 and WORDS[name].unit != "m"]
    whole = _cheapest(_descent(model, closure.constraints), free, afresh=False) if names else None
    for name in names if whole and whole.cost_mps else ():
        assert whole is not None and isinstance(model.goal, OrbitGoal)
        rest = with_goal(scene, model, {key: one for key, one in asked.items() if key != name})
        descent = _descent(replace(rest, goal=replace(rest.goal, orbit=model.aim)), closure.constraints)
        promised = descent.realise(whole.schedule).anywhere
        if (
            promised
            and promised.cost_mps < (1.0 - tuning.COSTLY_WORD) * whole.cost_mps
            and (path := _cheapest(descent, whole))
        ):
            savings[name] = 1.0 - path.cost_mps / whole.cost_mps
    parts = [
        f"goal.{name} free would save about {part * closure.plan.total_dv_mps:.3g} m/s ({100.0 * part:.0f} %)"
        for name, part in sorted(savings.items(), key=lambda item: -item[1])
        if tuning.COSTLY_WORD < part < 1.0 - tuning.SAME_COST
    ]
    return [f"Leaving {'; leaving '.join(parts)}."] if parts else []
