"""A flown trajectory against the altitude floor, and the bounds under which the next one should clear it."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.secular.arcs import lowest_flown_m
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.propagation.trajectory import Coast, Trajectory

# The model's floor stands this far above the limit to begin with, for the harmonics that it leaves out. Less
# saves a little Δv where the floor binds, and costs a flight whenever the first one dips under.
_HARMONICS_M = 1000.0
# A coast that came too low is raised by its depth and this, so that the next flight does not just graze again.
_FLOOR_SPARE_M = 150.0
# The solver's own points may straddle a perigee by this much, on the most eccentric orbits.
_NEAR_FLOOR_M = 30e3
# An outer coast is searched in steps of this, between which a low orbit's perigee hides by metres at most.
_STEP_S = 10.0


def harmonics_margin_m(scene: Scene) -> float:
    return 0.0 if scene.forces_on(scene.problem.chaser).only_j2 else _HARMONICS_M


def check_ends(scene: Scene, flown: Trajectory) -> None:
    """No choice of burns mends an orbit that is under the floor where the flight starts or ends."""
    for name, state in (("chaser starts", flown.initial), ("target ends", scene.aim_final)):
        altitude_m = float(np.linalg.norm(state[:3])) - EARTH_RADIUS_M
        if altitude_m < (floor_m := scene.problem.limits.min_altitude_m):
            raise NoPlanError(
                f"the {name} at {altitude_m / 1e3:.1f} km and limits.min_altitude is {floor_m / 1e3:g} km"
            )


def raised(bounds: Bounds, model: SecularModel, path: Path, too_low_m: float) -> Bounds:
    if model.flies_at_once(len(path.t_s)):
        track = Track(model, bounds, path)
        steered_m = track.radius_m[(path.t_s[0] <= track.t_s) & (track.t_s <= path.t_s[-1])]
        floor_m = max(bounds.floor_m, steered_m.min() if len(steered_m) else 0.0)
        return replace(bounds, floor_m=floor_m + too_low_m + _FLOOR_SPARE_M)
    lowest_m = lowest_flown_m(model, path).min(initial=np.inf)
    return replace(bounds, floor_m=lowest_m + too_low_m + _FLOOR_SPARE_M) if np.isfinite(lowest_m) else bounds


def below_floor_m(flown: Trajectory, floor_m: float) -> float:
    """How far under this radius the flight comes, from the first ignition to the last cut-off."""
    near = (coast for coast in flown.arcs[1:-1] if coast.sample_r_m.min() < floor_m + _NEAR_FLOOR_M)
    return floor_m - min((coast.min_radius_m() for coast in near), default=np.inf)


def _times_under_s(coast: Coast, floor_m: float) -> Array:
    if coast.min_radius_m() >= floor_m:
        return np.zeros(0)
    t_s = np.arange(coast.start_s, coast.end_s, _STEP_S)
    return t_s[np.linalg.norm(coast.states(t_s)[:3], axis=0) < floor_m + _FLOOR_SPARE_M]


def shortened(bounds: Bounds, flown: Trajectory, floor_m: float, spare_m: float) -> Bounds:
    """No burn lifts the first coast or the last. Where they come under the floor, they must end or start sooner."""
    first_s, last_s = (_times_under_s(flown.coasts[at], floor_m) for at in (0, -1))
    return replace(
        bounds,
        floor_m=max(bounds.floor_m, floor_m + spare_m),
        first_by_s=min(bounds.first_by_s, first_s.min(initial=np.inf) - _STEP_S),
        last_from_s=max(bounds.last_from_s, last_s.max(initial=-np.inf) + _STEP_S),
    )
