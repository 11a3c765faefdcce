"""What the closing loop hands from step to step, and what it asks of a planner."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

from rdvopt.orbits.arrays import Array
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Plan
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.trajectory import Trajectory


class Planner(Protocol):
    """What the loop asks for burns. Both methods return a path on the model that they are given."""

    #: Whether each correction meets the aim on the model. Only then can the next offset be extrapolated.
    extrapolates: bool

    def start(self, model: SecularModel, constraints: Constraints) -> Path: ...

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path: ...


class Arrival(NamedTuple):
    """How one flight ended, each as a ``difference`` of mean orbits: from the aim, and from the model."""

    deviation: Array
    offset: Array


class Attempt(NamedTuple):
    """The burns to fly next, and the model and constraints on which they were planned.

    ``arrivals`` are those of the flights that led here by corrections of the same burns.
    """

    model: SecularModel
    constraints: Constraints
    path: Path
    impulses: list[Impulse]
    arrivals: tuple[Arrival, ...] = ()

    @classmethod
    def of(cls, model: SecularModel, constraints: Constraints, path: Path) -> "Attempt":
        return cls(model, constraints, path, model.impulses(path))


@runtime_checkable
class Learner(Protocol):
    """In place of a planner, for burns that stand on a model of their own. It learns from each flight by itself."""

    def after(self, attempt: Attempt, flown: Trajectory) -> Attempt: ...


@dataclass(frozen=True, eq=False)
class Closure:
    """Where the loop stopped: the plan, its flight, and the same burns on the model that planned them."""

    plan: Plan
    flown: Trajectory
    model: SecularModel
    constraints: Constraints
    path: Path

    def with_plan(self, **changes: Any) -> "Closure":
        return replace(self, plan=replace(self.plan, **changes))
