"""A rendezvous to plan, in SI units and GCRF. Times are seconds from the epoch."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.forces.settings import Forces, Surface
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.words import Asked
from rdvopt.propagation import DEFAULT_ACCURACY_M
from rdvopt.propagation.burn import Engine, Impulse
from rdvopt.propagation.shared import SharedFlights

if TYPE_CHECKING:
    from rdvopt.propagation.tabulated import StateTable

Windows: TypeAlias = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Craft:
    """A state at ``t_s``, which need not lie inside the flight: the craft coasts from there.

    A target that ``follows`` a table never coasts, and its ``state`` is the table's at arrival. Ask
    ``Scene.target_path`` where a target is, and copy one with ``replace``, which keeps the table.
    """

    state: Array
    t_s: float = 0.0
    surface: Surface = field(default_factory=Surface)
    follows: "StateTable | None" = None
    #: Of the state, in GCRF.
    covariance: Array | None = None


@dataclass(frozen=True)
class Settings:
    """The ``plan`` section of a case. ``accuracy_m`` is the error allowed to the integrator over one flight."""

    pair_gap_revs: int = 0
    tolerance_m: float = 1.0
    max_iterations: int = 20
    corrections: Literal["nested", "single"] = "nested"
    eccentricity_gain: float = 1.0
    accuracy_m: float = DEFAULT_ACCURACY_M
    minimize: Literal["dv", "time"] = "dv"
    #: A plan that nobody will read gets its verdict, but not the figures and cautions that take as long again.
    is_read: bool = True

    @property
    def tolerance_mps(self) -> float:
        return self.tolerance_m / 1000.0


@dataclass(frozen=True)
class Corridor:
    """A cone from the target's centre. ``axis`` is a sign and one of R, T and N."""

    axis: str
    half_angle_rad: float

    @property
    def direction(self) -> Array:
        return float(f"{self.axis[0]}1") * np.eye(3)["RTN".index(self.axis[1])]


@dataclass(frozen=True)
class DutyCycle:
    """The most that the engine is on in any span of a revolution, as a share, and in any 24 hours."""

    per_revolution: float = 1.0
    per_day_s: float = 86_400.0


@dataclass(frozen=True)
class Limits:
    """The ``limits`` section of a case. A burn may touch the edge of a closed window, but not reach inside it.

    ``no_burn_daily_s`` holds the daily windows, one by one. ``max_total_mps`` is the least total that any key
    allows. Only ``at_instants`` does the search use edges that have no open time beside them.
    """

    min_altitude_m: float = 150e3
    max_burns: int | None = None
    max_burn_mps: float | None = None
    min_spacing_s: float = 0.0
    no_burn_s: Windows = ()
    no_burn_daily_s: Windows = ()
    min_burn_mps: float = 0.0
    max_burn_time_s: float | None = None
    sunlit_burns: bool = False
    max_total_mps: float | None = None
    keep_out_m: float | None = None
    free_drift_s: float = 0.0
    any_cutoff: bool = False
    reserve_s: float = 0.0
    lead_time_s: float = 0.0
    confidence: float | None = None
    #: The semi-axes of a wider zone than ``keep_out``, that corrections keep out of where they can.
    steer_clear_m: tuple[float, ...] | None = None
    #: The part of a box and of a corridor's angle that plans and corrections keep to. Of a speed they keep its root.
    steer_within: float = 1.0
    at_instants: bool = False
    max_total_key: str = "chaser.dry_mass"
    duty: DutyCycle | None = None
    #: Half-sizes about the hold point, in R, T and N.
    box_m: tuple[float, ...] | None = None
    corridor: Corridor | None = None
    max_speed_mps: float | None = None
    speed_within_m: float = np.inf
    #: With ``keep_goal``, each word of the goal that has a range, and its ends.
    kept_ranges: tuple[tuple[str, tuple[float, float]], ...] = ()
    #: An ellipsoid's semi-axes in R, T and N. ``keep_out_m`` is then the shortest.
    keep_out_axes_m: tuple[float, ...] | None = None

    def keeping_out(self, axes_m: tuple[float, ...]) -> "Limits":
        return replace(self, keep_out_m=min(axes_m), keep_out_axes_m=axes_m if len(set(axes_m)) > 1 else None)

    @property
    def steering(self) -> list["Limits"]:
        """With each zone that a correction steers round, the widest first."""
        wider = [self.keeping_out(self.steer_clear_m)] if self.steer_clear_m else []
        return [*wider, self] if self.keep_out_m else []

    @property
    def squeeze(self) -> tuple[float, ...] | None:
        """The factors on R, T and N that make an ellipsoid the sphere of ``keep_out_m``.

        Whatever is compared with that radius is a *squeezed* range. A sphere needs none.
        """
        if not (self.keep_out_m and self.keep_out_axes_m):
            return None
        return tuple(min(self.keep_out_axes_m) / axis_m for axis_m in self.keep_out_axes_m)

    @property
    def keep_out_text(self) -> str:
        if self.keep_out_axes_m:
            return "{:g} m in R, {:g} m in T and {:g} m in N".format(*self.keep_out_axes_m)
        return f"{self.keep_out_m:g} m"

    def squeezed_m(self, rtn_m: Array) -> float:
        return float(np.linalg.norm(rtn_m * np.array(self.squeeze or 1.0)))

    @property
    def are_confining(self) -> bool:
        """Whether any holds the chaser in, beside its target or on its goal."""
        return bool(self.box_m or self.corridor or self.max_speed_mps or self.kept_ranges)

    def closed_by_key(self, duration_s: float) -> dict[str, Windows]:
        """The windows that are closed by the clock, under the key that closes them."""
        reserve = ((duration_s - self.reserve_s, duration_s + 1.0),) if self.reserve_s else ()
        return {"no_burn": self.no_burn_s, "no_burn_daily": self.no_burn_daily_s, "reserve": reserve}

    def closed_s(self, duration_s: float) -> Windows:
        return tuple(window for windows in self.closed_by_key(duration_s).values() for window in windows)


@dataclass(frozen=True)
class RelativeElements:
    """D'Amico's mean quasi-nonsingular relative orbital elements, times the target's semi-major axis."""

    da_m: float = 0.0
    dlambda_m: float = 0.0
    dex_m: float = 0.0
    dey_m: float = 0.0
    dix_m: float = 0.0
    diy_m: float = 0.0


@dataclass(frozen=True)
class HoldPoint:
    """Where to arrive, from the target.

    The along-track offset follows the target's own path, and is negative behind it. The radial and normal
    offsets are laid off from that point, at rest in its RTN frame. ``relative`` takes the place of all three.
    """

    radial_m: float = 0.0
    along_track_m: float = 0.0
    normal_m: float = 0.0
    relative: RelativeElements | None = None


@dataclass(frozen=True)
class Errors:
    """The ``errors`` section of a case: one sigma of each, but for the chance that a burn is ``missed``.

    ``initial`` and ``navigation`` are those of a state in RTN. Any with no unit in its name is a part of one.
    """

    size: float = 0.0
    pointing_rad: float = 0.0
    fixed_mps: float = 0.0
    bias: float = 0.0
    missed: float = 0.0
    #: None takes the chaser's covariance, if it has one.
    initial: tuple[float, ...] | None = None
    navigation: tuple[float, ...] = (0.0,) * 6
    per_range: float = 0.0
    density_bias: float = 0.0
    density_daily: float = 0.0
    #: None where they are to be chosen.
    corrections_s: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """With an ``engine`` the chaser's burns are finite, and its mass is that at the epoch."""

    epoch: Epoch
    duration_s: float
    chaser: Craft
    #: None where there is a ``goal``.
    target: Craft | None
    forces: Forces
    settings: Settings = Settings()
    limits: Limits = Limits()
    hold_point: HoldPoint = HoldPoint()
    engine: Engine | None = None
    #: Burns in RTN, in time order, that ``optimize`` plans around and leaves as they are.
    fixed_burns: tuple[Impulse, ...] = ()
    #: Where the cases of a study find the coasts that they have in common.
    shared: SharedFlights | None = None
    #: The mean orbit to arrive on, in words.
    goal: Asked | None = None
    #: Where the duration is free, it may be from this to ``duration_s``.
    shortest_s: float | None = None
    errors: Errors | None = None

    @property
    def unread(self) -> "Problem":
        return replace(self, settings=replace(self.settings, is_read=False))
