"""The rules of a tour in SI units, and the masses that follow from its legs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2


@dataclass(frozen=True)
class Rules:
    """``parked`` chasers leave from an orbit of their own. ``between_s`` is None where they fly side by side.

    The dry mass and the specific impulse are both given, or neither.
    """

    duration_s: float
    visits: int
    stay_s: float
    max_leg_s: float
    chasers: int = 1
    between_s: float | None = None
    parked: bool = False
    minimize: Literal["dv", "mass_squared"] = "dv"
    dry_kg: float | None = None
    isp_s: float | None = None
    drop_kg: float = 0.0
    max_propellant_kg: float | None = None

    @property
    def exhaust_mps(self) -> float:
        return math.inf if self.isp_s is None else self.isp_s * STANDARD_GRAVITY_MPS2

    def masses_kg(self, legs_mps: Sequence[float]) -> list[float]:
        """A chaser's mass at its start, and then at the start of each leg, if it is to end with its dry mass."""
        masses_kg = [self.dry_kg or 0.0]
        for dv_mps in reversed(legs_mps):
            masses_kg.insert(0, (masses_kg[0] + self.drop_kg) * math.exp(dv_mps / self.exhaust_mps))
        return [masses_kg[0] + (0.0 if self.parked else self.drop_kg), *masses_kg[:-1]]
