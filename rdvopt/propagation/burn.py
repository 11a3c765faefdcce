"""A burn, as it is asked for and as it was flown, and the engine that gives it a length."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from rdvopt.orbits.arrays import Array, Values
from rdvopt.orbits.rtn import rtn_axes

STANDARD_GRAVITY_MPS2 = 9.80665

Axes: TypeAlias = Literal["RTN", "GCRF"]


@dataclass(frozen=True)
class Engine:
    """Constant thrust, on a craft that has ``mass_kg`` at the start of the flight.

    ``steering`` names the axes on which a planner holds each burn's direction. ``spent_mps`` is everywhere the Δv
    of the burns before. Floats and arrays both serve.
    """

    thrust_n: float
    isp_s: float
    mass_kg: float
    steering: Axes = "RTN"

    @property
    def exhaust_mps(self) -> float:
        return self.isp_s * STANDARD_GRAVITY_MPS2

    @property
    def flow_kg_s(self) -> float:
        return self.thrust_n / self.exhaust_mps

    def mass_after_kg(self, spent_mps: Values) -> Values:
        return self.mass_kg * np.exp(-spent_mps / self.exhaust_mps)

    def duration_s(self, dv_mps: Values, spent_mps: Values = 0.0) -> Values:
        """The length of a burn, by the rocket equation."""
        return -self.mass_after_kg(spent_mps) * np.expm1(-dv_mps / self.exhaust_mps) / self.flow_kg_s

    def dv_mps(self, duration_s: Values, spent_mps: Values = 0.0) -> Values:
        """Inverse of ``duration_s``."""
        return -self.exhaust_mps * np.log1p(-self.flow_kg_s * duration_s / self.mass_after_kg(spent_mps))

    def after(self, spent_mps: float) -> "Engine":
        """The same engine on the lighter craft."""
        return replace(self, mass_kg=float(self.mass_after_kg(spent_mps)))


@dataclass(frozen=True, eq=False)
class Burn:
    """A flown burn whose middle is ``t_s`` from the epoch, in both frames. RTN is taken just before an impulse.

    A finite burn's vectors have the rocket equation's length. The one that ``held`` names is the direction held,
    and the other is that direction at ``t_s``.
    """

    t_s: float
    dv_rtn_mps: Array
    dv_gcrf_mps: Array
    duration_s: float = 0.0
    held: Axes = "GCRF"

    @property
    def start_s(self) -> float:
        return self.t_s - 0.5 * self.duration_s

    @property
    def end_s(self) -> float:
        return self.t_s + 0.5 * self.duration_s

    @property
    def dv_mps(self) -> float:
        return math.sqrt(self.dv_gcrf_mps.dot(self.dv_gcrf_mps))

    def impulse(self) -> "Impulse":
        """The request that flies this burn again."""
        vector_mps = self.dv_rtn_mps if self.held == "RTN" else self.dv_gcrf_mps
        return Impulse(self.t_s, vector_mps, self.held, self.duration_s)


@dataclass(frozen=True, eq=False)
class Impulse:
    """A burn to be flown, whose middle is ``t_s`` from the epoch.

    With a duration the engine sets the size, and the vector gives only the direction, which is held in ``frame``.
    """

    t_s: float
    vector_mps: Array
    frame: Axes
    duration_s: float = 0.0

    @property
    def start_s(self) -> float:
        return self.t_s - 0.5 * self.duration_s

    @property
    def end_s(self) -> float:
        return self.t_s + 0.5 * self.duration_s

    def at(self, state: Array) -> Burn:
        """The burn that this is for a craft in the given GCRF state at ``t_s``."""
        axes = rtn_axes(state)
        held = self.frame if self.duration_s else "GCRF"
        if self.frame == "RTN":
            return Burn(self.t_s, self.vector_mps, self.vector_mps @ axes, self.duration_s, held)
        return Burn(self.t_s, axes @ self.vector_mps, self.vector_mps, self.duration_s, held)
