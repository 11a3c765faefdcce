"""The limits on how many burns there are, and how large."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits


@dataclass(frozen=True)
class Count(Constraint):
    """Of free burns."""

    keys: ClassVar = {"max_burns": "max_burns"}
    most: int

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return None if limits.max_burns is None else cls(limits.max_burns - len(model.fixed))

    def narrow(self, allowance: Allowance) -> Allowance:
        return replace(allowance, count=self.most)


@dataclass(frozen=True)
class LargestBurn(Constraint):
    keys: ClassVar = {"max_burn": "max_burn_mps", "max_burn_time": "max_burn_time_s"}
    most_mps: float
    longest_s: float

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self:
        return cls(limits.max_burn_mps or np.inf, limits.max_burn_time_s or np.inf)

    def narrow(self, allowance: Allowance) -> Allowance:
        inside = 1.0 - tuning.INSIDE_PART
        return replace(allowance, most_mps=inside * self.most_mps, longest_s=inside * self.longest_s)


@dataclass(frozen=True)
class SmallestBurn(Constraint):
    keys: ClassVar = {"min_burn": "min_burn_mps"}
    least_mps: float

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self:
        return cls(limits.min_burn_mps)

    def narrow(self, allowance: Allowance) -> Allowance:
        return replace(allowance, least_mps=(1.0 + tuning.INSIDE_PART) * self.least_mps)
