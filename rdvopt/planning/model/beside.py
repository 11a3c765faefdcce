"""The chaser beside its target on any path near one that was flown: that flight, plus what the model says differs.

So the flown path itself is exact, whatever the model leaves out, and the error shrinks with each correction.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, counted, cross, dot, rotate_state
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.relative import rtn_state
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning import tuning
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.inside_burn import Thrust
from rdvopt.planning.model.learning import path_flown
from rdvopt.planning.model.linear import nudged, slopes_from
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.propagation.trajectory import Trajectory

# Far longer than the rounding of a burn's time, and too short for the chaser to move.
_BESIDE_BURN_S = 1e-4


def times_between_s(edges_s: Array, duration_s: float, fewest: int, step_s: float) -> Array:
    """Over every coast and every burn, from just inside its one end to just inside the other."""
    ends_s = np.unique(np.clip(np.append(edges_s, [0.0, duration_s]), 0.0, duration_s))
    is_long = np.diff(ends_s) > 3.0 * _BESIDE_BURN_S
    from_s, lengths_s = ends_s[:-1][is_long] + _BESIDE_BURN_S, np.diff(ends_s)[is_long] - 2.0 * _BESIDE_BURN_S
    counts = np.maximum(lengths_s / step_s + 1.0, np.where(lengths_s > 1.0, fewest, 2)).astype(int)
    span, number = counted(counts)
    return from_s[span] + lengths_s[span] * number / (counts[span] - 1)


@lru_cache(maxsize=1)
def sample_times_s(lin: Linearisation) -> Array:
    """Where a limit that holds all along is looked at."""
    return times_along_s(lin.model, lin.model.edges_s(lin.path))


def times_along_s(model: SecularModel, edges_s: Array) -> Array:
    step_s = TURN_RAD / model.rate_rad_s * (1.0 - abs(model.start.ecc)) ** 1.5 / tuning.SAMPLES_A_REVOLUTION
    step_s = min(step_s, model.duration_s / tuning.FEWEST_SAMPLES)
    return times_between_s(edges_s, model.duration_s, tuning.SAMPLES_A_COAST, step_s)


class BesideSamples(NamedTuple):
    """Both craft's GCRF states as columns. ``slopes``, ``(n, 6, 7)``, are the ``relative`` state's."""

    t_s: Array
    ours: Array
    theirs: Array
    slopes: Array

    @property
    def relative(self) -> Array:
        return rtn_state(self.ours - self.theirs, self.theirs)


class Beside:
    """``model`` has learnt the flight."""

    def __init__(self, scene: Scene, model: SecularModel, flown: Trajectory) -> None:
        self.scene, (self._chaser, self._target) = scene, scene.finely(flown)
        edges_s = np.reshape([(burn.start_s, burn.end_s) for burn in flown.burns], (-1, 2))
        self._flown = model, path_flown(model, flown), edges_s

    @lru_cache(maxsize=1)  # noqa: B019 - each limit asks in turn
    def along(self, lin: Linearisation) -> BesideSamples:
        model, t_s = lin.model, sample_times_s(lin)
        orbits, states = _modelled(model, lin.path, model.edges_s(lin.path), t_s)
        change = rotate_state(model.equator.T, states - _modelled(*self._flown, t_s)[1])
        near = state_from_mean(Orbit(*np.broadcast_arrays(*nudged(orbits))), model.body)
        slopes = slopes_from(rtn_state(near - near[:, :1], near[:, :1])) @ lin.linear.at(t_s)[1]
        return BesideSamples(t_s, self._chaser.states(t_s) + change, self._target.states(t_s), slopes)


#: All the limits learn from one flight.
beside = lru_cache(maxsize=1)(Beside)


def _modelled(model: SecularModel, path: Path, edges_s: Array, t_s: Array) -> tuple[Orbit, Array]:
    """The true mean orbits and the states. A burn is the coast after it, less the thrust still to come."""
    coast = np.searchsorted(edges_s[:, 0], t_s, side="right")
    orbits = model.coast(path.starts.pick(coast), t_s - model.coast_edges_s(path)[coast])[0]
    states = state_from_mean(orbits := model.true(orbits, t_s), model.body)
    if model.engine:
        ignitions_s, cutoffs_s = np.vstack([[0.0, 0.0], edges_s]).T
        thrust = Thrust(ignitions_s, cutoffs_s, model.rate_rad_s, model.engine.steering == "GCRF")
        dv_mps, axes = np.vstack([np.zeros(3), path.schedule.dv_mps])[coast], rtn_axes(states)
        now_m, next_m = (
            np.einsum("nxy,ny,xin->in", thrust.offsets_s(coast, t_s + later_s), dv_mps, axes)
            for later_s in (0.0, _BESIDE_BURN_S)
        )
        spin_rad_s = cross(states[:3], states[3:]) / dot(states, states)
        states = states + np.vstack([now_m, (next_m - now_m) / _BESIDE_BURN_S + cross(spin_rad_s, now_m)])
    return orbits, states
