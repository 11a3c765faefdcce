"""The limits, one file each, as every solver sees them. ``constraint.py`` says what a file must give.

None of this judges a plan. The verdict on the flown burns states each limit a second time, as a check on these.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from importlib import import_module
from pkgutil import iter_modules

import numpy as np

from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.ceiling import Ceiling
from rdvopt.planning.constraints.confinement import Confinement
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.constraints.floor import Floor
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Trajectory

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def kinds() -> list[type[Constraint]]:
    """Those on burns first: where there is no plan, they are the first to be lifted."""
    return sorted(_leaves(Constraint), key=lambda kind: (kind.is_on_path, kind.__module__))


def _leaves(kind: type[Constraint]) -> list[type[Constraint]]:
    return [leaf for each in kind.__subclasses__() for leaf in _leaves(each) or [each]]


@dataclass(frozen=True, eq=False)
class Constraints:
    """All the limits on a flight of this length."""

    duration_s: float
    each: tuple[Constraint, ...]

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> "Constraints":
        return cls(model.duration_s, tuple(filter(None, (kind.of(limits, model) for kind in kinds()))))

    def without(self, *lifted: type[Constraint]) -> "Constraints":
        return replace(self, each=tuple(one for one in self.each if not isinstance(one, lifted)))

    def replaced(self, *new: Constraint) -> "Constraints":
        return replace(self, each=(*self.without(*map(type, new)).each, *new))

    def after_flight(self, scene: Scene, model: SecularModel, flown: Trajectory) -> "Constraints":
        """``model`` has learnt that flight."""
        return self.replaced(*(one.after_flight(scene, model, flown) for one in self.confinements))

    @cached_property
    def on_path(self) -> "Constraints":
        """With no regard for when and how hard the chaser burns."""
        return replace(self, each=tuple(one for one in self.each if one.is_on_path))

    @cached_property
    def floor(self) -> Floor:
        return next(one for one in self.each if isinstance(one, Floor))

    @cached_property
    def ceiling(self) -> Ceiling | None:
        return next((one for one in self.each if isinstance(one, Ceiling)), None)

    @cached_property
    def obstacle(self) -> KeepOut | None:
        """The limit that is not convex, once it is in force."""
        return next((one for one in self.each if isinstance(one, KeepOut) and one.motion), None)

    @cached_property
    def confinements(self) -> list[Confinement]:
        """The limits that hold the whole path in, and are in force."""
        return [one for one in self.each if isinstance(one, Confinement) and one.is_in_force]

    @cached_property
    def keep_times(self) -> bool:
        """Whether corrections leave burns at their times, as they do wherever a limit may come to confine the path."""
        return any(isinstance(one, Confinement) for one in self.each)

    @property
    def confining_keys(self) -> list[str]:
        return [key for one in self.confinements for key in one.keys]

    @cached_property
    def moves_with_path(self) -> bool:
        return any(one.moves_with_path for one in self.each)

    @cached_property
    def allowance(self) -> Allowance:
        """On any path."""
        whole = Allowance(np.array([[tuning.INSIDE_S, self.duration_s - tuning.INSIDE_S]]))
        return reduce(lambda allowance, one: one.narrow(allowance), self.each, whole)

    def allowance_along(self, lin: Linearisation) -> Allowance:
        return reduce(lambda allowance, one: one.narrow_along(allowance, lin), self.each, self.allowance)
