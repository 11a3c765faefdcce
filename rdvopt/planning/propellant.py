"""What a list of burns costs in propellant."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2


class MassStep(NamedTuple):
    propellant_kg: float
    mass_after_kg: float


def mass_steps(dv_mps: Iterable[float], mass_kg: float, isp_s: float) -> tuple[MassStep, ...]:
    """The rocket equation, burn after burn, from the mass before the first."""
    steps = []
    for size_mps in dv_mps:
        propellant_kg = -mass_kg * math.expm1(-size_mps / (isp_s * STANDARD_GRAVITY_MPS2))
        mass_kg -= propellant_kg
        steps.append(MassStep(propellant_kg, mass_kg))
    return tuple(steps)
