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
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.constraints.floor import Floor
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def kinds() -> list[type[Constraint]]:
    """Those on burns first: where there is no plan, they are the first to be lifted."""
    return sorted(Constraint.__subclasses__(), key=lambda kind: (kind.is_on_path, kind.__module__))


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

    def replaced(self, new: Constraint) -> "Constraints":
        return replace(self, each=(*self.without(type(new)).each, new))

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
    def moves_with_path(self) -> bool:
        return any(one.moves_with_path for one in self.each)

    @cached_property
    def allowance(self) -> Allowance:
        """On any path."""
        whole = Allowance(np.array([[tuning.INSIDE_S, self.duration_s - tuning.INSIDE_S]]))
        return reduce(lambda allowance, one: one.narrow(allowance), self.each, whole)

    def allowance_along(self, lin: Linearisation) -> Allowance:
        return reduce(lambda allowance, one: one.narrow_along(allowance, lin), self.each, self.allowance)
