"""Which limit is in the way: plan without some, and ask the verdict on that flight which it breaks.

So a limit is named only if a flown plan breaks it, and a plan that breaks none is the answer.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf
from typing import NamedTuple

from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.constraints import kinds
from rdvopt.planning.constraints.timing import instants_s
from rdvopt.planning.effort import effort
from rdvopt.planning.flown.confines import peaks_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight
from rdvopt.planning.problem import Limits, Problem

# The floor is lifted to here, where a flight counts as a re-entry.
_NO_FLOOR_M = 100e3


class Lifted(NamedTuple):
    """A plan that arrives, and the keys of the case's limits that it breaks."""

    closure: Closure
    broken: list[str]


def _fields() -> dict[str, str]:
    return {f"limits.{key}": field for kind in kinds() for key, field in kind.keys.items()}


def lifted(limits: Limits, keys: Iterable[str]) -> Limits:
    loosest = type(limits)(min(limits.min_altitude_m, _NO_FLOOR_M))
    return replace(limits, **{field: getattr(loosest, field) for field in map(_fields().__getitem__, keys)})


def keys_set(limits: Limits) -> list[str]:
    return [key for key in _fields() if lifted(limits, [key]) != limits]


def judged(scene: Scene, closure: Closure) -> Lifted:
    """Against each limit alone, but for the sphere."""
    problem = scene.problem
    keys = keys_set(limits := replace(problem.limits, max_total_mps=None))
    alone = {key: replace(problem, limits=lifted(limits, set(keys) - {key})) for key in keys}
    left = [f"limits.{key}" for key, peak in peaks_of(scene, closure.flown).items() if peak.value > 1.0]
    return Lifted(
        closure, [key for key in keys if key in left or broken_in_flight(alone[key], closure.flown)]
    )


def with_instants(problem: Problem) -> list[Limits]:
    """The same limits with their instants in use, if impulses have any that are not."""
    has_any = problem.engine is None and len(instants_s(problem.limits, problem.duration_s))
    return [replace(problem.limits, at_instants=True)] if has_any and not problem.limits.at_instants else []


def first_found(
    scene: Scene, trials: Iterable[Limits], plan: Callable[[Scene], Closure | None], work: float = 0.0
) -> Lifted | None:
    """The first of these that gives a plan. Only the first of them may go on once the ``work`` is spent."""
    with effort() as so_far:
        for number, limits in enumerate(trials):
            trial = scene.under(limits)
            trial.progress = lambda _, fraction: scene.progress("Finding the reason", fraction)
            with effort(work - so_far.spent if number else inf):
                if closure := plan(trial):
                    return judged(scene, closure)
    return None
