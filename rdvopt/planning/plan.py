"""What planning returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import Burn

# Told what is being done, and how much of that is done, from 0 to 1.
Progress: TypeAlias = Callable[[str, float], None]


def silent(activity: str, fraction: float) -> None:
    """The ``Progress`` that shows nothing."""


class Deviation(NamedTuple):
    """Mean elements of the chaser less those of the aim point, at arrival, on the equator of date."""

    da_m: float
    dex: float
    dey: float
    di_rad: float
    draan_rad: float
    du_rad: float


class TenParameters(NamedTuple):
    """The paper's ten parameters. k1 and k3 belong to the first pair of burns, k2 and k4 to the second."""

    da1_m: float
    da2_m: float
    di1_rad: float
    di2_rad: float
    draan1_rad: float
    draan2_rad: float
    k1: float
    k2: float
    k3: float
    k4: float


@dataclass(frozen=True, eq=False)
class Prediction:
    """One flight of the chaser under the case's forces. ``search`` names the search that it belongs to."""

    burns: tuple[Burn, ...]
    deviation: Deviation
    miss_m: float
    miss_mps: float
    search: str | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """How far from the cheapest a plan can be, on the problem linearised about its own trajectory.

    ``primer`` is the primer vector's magnitude at the times ``t_s``; ``primer_max`` is its largest value
    over the times at which a burn is allowed.
    """

    lower_bound_mps: float
    primer_max: float
    t_s: Array
    primer: Array


class Confidence(NamedTuple):
    """What ``limits.confidence`` asked; how many quick samples were unsafe with these corrections; and the 95 %
    interval of that share."""

    asked: float
    samples: int
    unsafe: int
    low: float
    high: float
    corrections_s: tuple[float, ...]

    @property
    def holds(self) -> bool:
        return self.high <= 1.0 - self.asked


@dataclass(frozen=True, eq=False)
class Plan:
    """Burns and what came of flying them. States are GCRF. An estimate is not flown, and has None for those.

    ``aim_final`` is the hold point, or the target's own state; the misses are measured from it. ``reason``
    says why a plan is not ``converged``.
    """

    burns: tuple[Burn, ...]
    converged: bool
    reason: str | None = None
    miss_m: float | None = None
    miss_mps: float | None = None
    min_altitude_m: float | None = None
    closest_approach_m: float | None = None
    closest_approach_t_s: float | None = None
    closest_approach_mps: float | None = None
    #: For each burn, the closest approach while drifting after it and all later ones are missed.
    if_missed_m: tuple[float, ...] = ()
    #: The same, if it stops at the worst part of the way.
    if_cut_short_m: tuple[float, ...] = ()
    #: The largest distance from the hold point after first coming near it.
    max_from_hold_m: float | None = None
    #: The largest part that is used of the box, the corridor's angle and the speed, by the key of each that is set.
    limits_used: dict[str, float] | None = None
    #: How many times larger ``limits.keep_out`` could be, and still be kept.
    keep_out_clearance: float | None = None
    #: For a plan of finite burns, what the cheapest impulsive one costs.
    impulsive_dv_mps: float | None = None
    #: For the estimate of a spiral, about the shortest duration that has a plan.
    least_time_s: float | None = None
    chaser_initial: Array | None = None
    chaser_final: Array | None = None
    target_initial: Array | None = None
    target_final: Array | None = None
    aim_final: Array | None = None
    #: With a goal, the value of every word at arrival, by its key in files.
    reached: dict[str, float] | None = None
    iterations: tuple[Prediction, ...] = ()
    predictions: int = 0
    parameters: TenParameters | None = None
    evidence: Evidence | None = None
    confidence: Confidence | None = None
    notes: tuple[str, ...] = ()
    #: Where the duration was free: those that were tried, in order, each with its cost. No plan is an infinite one.
    trade: tuple[tuple[float, float], ...] = ()

    def noting(self, note: str) -> "Plan":
        return replace(self, notes=(*self.notes, note))

    @property
    def total_dv_mps(self) -> float:
        return float(sum(burn.dv_mps for burn in self.burns))
