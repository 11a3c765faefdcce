"""The chaser about the target, on the secular model.

Everything is reckoned from the *hold orbit*: the coast that ends on the aim. The model gives each track against that
orbit, and a flight under the full forces gives that orbit against the target. So close range is exact, whatever the
model's own error over the flight, and a path need not be closed for its tracks to be right.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import Orbit, difference, shift
from rdvopt.orbits.relative import curvilinear_m
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.safety import forces_after, missed_drift
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.inside_burn import Thrust
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.model.tracks import Grid, Layout, Tracks
from rdvopt.propagation.trajectory import Trajectory

# A cubic through samples this far apart follows a loop to a ten-thousandth of its size.
_STEP_S = 230.0
_NUDGE = 1e-7
# What a flight showed of one track is used for another whose burn is within this of its own.
_SAME_BURN_S = 900.0
# A track is sampled over those parts of its span in which it may come this near. One step of the search seldom
# moves a track further, and the next step sees it if it does.
_WATCHED_M = 60e3
_SPAN_PARTS = 24


class _Learnt(NamedTuple):
    """The flown tracks less the model's, and the time of the burn that ends each."""

    layout: Layout
    errors_m: Array
    burns_s: Array


class RelativeMotion:
    """``slopes`` is ``(times, 3, 6)``: how the place at each time of the grid answers to the deviation at arrival."""

    def __init__(self, scene: Scene, model: SecularModel, spent_mps: float) -> None:
        problem, target = scene.problem, scene.target_ephemeris
        self._scene, self.drift_s = scene, problem.limits.free_drift_s or 0.0
        self.any_cutoff = problem.limits.any_cutoff and bool(self.drift_s)
        #: As ``Limits.squeeze``. The slopes and the tracks have it.
        self.squeeze = np.array(problem.limits.squeeze or (1.0, 1.0, 1.0))
        self.period_s = float(TURN_RAD * np.sqrt(model.aim.a_m**3 / model.body.mu_m3_s2))
        self.rate_rad_s = TURN_RAD / self.period_s
        arrival_s, forces = problem.duration_s, forces_after(scene, spent_mps)
        self.hold_orbit = FlownArcs(
            arc
            for to_s in (0.0, arrival_s + self.drift_s)
            for arc in coasting(forces, scene.aim_final, (arrival_s, to_s), scene.accuracy_m)
        )
        start_s, end_s = self.hold_orbit.start_s, min(self.hold_orbit.end_s, target.end_s)
        size = int((end_s - start_s) / _STEP_S) + 4
        self.grid = Grid(start_s, (end_s - start_s) / (size - 1), size)
        t_s = np.minimum(self.grid.t_s, end_s)
        self._hold_states = self.hold_orbit.states(t_s)
        self._target_m = curvilinear_m(target.states(t_s), self._hold_states).T
        nudged = shift(model.aim, _NUDGE * np.eye(6, 7, k=1)[..., None])
        states = _states(model, model.coast(nudged, t_s - arrival_s)[0])
        self.slopes = curvilinear_m(states[:, 1:], states[:, :1]).transpose(2, 0, 1) / _NUDGE
        self.slopes *= self.squeeze[:, None]
        self._learnt: _Learnt | None = None
        self._last: tuple[Path, Tracks] | None = None

    def thrust(self, ignitions_s: Array, cutoffs_s: Array) -> Thrust:
        engine = self._scene.problem.engine
        is_inertial = engine is not None and engine.steering == "GCRF"
        return Thrust(
            np.append(0.0, ignitions_s), np.append(0.0, cutoffs_s), self.rate_rad_s, is_inertial, self.squeeze
        )

    def spans_s(self, thrust: Thrust) -> Array:
        """When each track is watched: one for each burn, and the hold orbit from the last burn to the arrival."""
        ends_s = (
            0.5 * (thrust.ignition_s + thrust.cutoff_s) + self.drift_s if self.drift_s else thrust.ignition_s
        )
        last_s = max(self._scene.problem.duration_s, self.any_cutoff * ends_s[-1])
        return np.column_stack([thrust.ignition_s, np.append(ends_s[1:], last_s)])

    def tracks(self, model: SecularModel, path: Path) -> Tracks:
        """A path is asked for twice in a row, to judge it and to step from it, so the last is kept."""
        if self._last is None or self._last[0] is not path:
            self._last = path, self._corrected(self._modelled(model, path), path)
        return self._last[1]

    def _corrected(self, tracks: Tracks, path: Path) -> Tracks:
        learnt = self._learnt
        if learnt is None or not len(path.t_s):
            return tracks
        layout, apart_s = tracks.layout, abs(path.t_s[:, None] - learnt.burns_s)
        # The chaser's own orbit is the first track of every path, and no other.
        apart_s[0], apart_s[:, 0], apart_s[0, 0] = np.inf, np.inf, 0.0
        known = np.append(apart_s.min(axis=1) < _SAME_BURN_S, False)[layout.track]
        source = apart_s.argmin(axis=1)[layout.track[known]]
        tracks.rtn_m[known] += learnt.errors_m[learnt.layout.rows(source, layout.index[known])]
        return tracks

    def _modelled(self, model: SecularModel, path: Path) -> Tracks:
        thrust = self.thrust(*model.edges_s(path).T)
        spans_s = self.spans_s(thrust)
        layout = Layout(self.grid, spans_s if self.any_cutoff else self._near_spans_s(model, path, spans_s))
        index, back = np.unique(layout.index, return_inverse=True)
        track = np.append(layout.track, np.full(len(index), len(path.t_s)))
        t_s = np.append(layout.t_s, self.grid.t_s[index])
        orbits = model.true(_orbits(model, path, track, t_s), np.minimum(t_s, model.duration_s))
        ours, hold = np.split(_states(model, orbits), [len(back)], axis=1)
        rtn_m = (curvilinear_m(ours, hold[:, back]).T - self._target_m[layout.index]) * self.squeeze
        return Tracks(layout, rtn_m, thrust, np.vstack([np.zeros(3), path.schedule.dv_mps]), self.any_cutoff)

    def _near_spans_s(self, model: SecularModel, path: Path, spans_s: Array) -> Array:
        """Each span, cut down to where the phase lets its track come near the target. That may leave no length."""
        spans_s = np.clip(spans_s, self.grid.start_s, self.grid.t_s[-1])
        t_s = np.linspace(spans_s[:, 0], spans_s[:, 1], _SPAN_PARTS + 1, axis=1)
        track = np.broadcast_to(np.arange(len(t_s))[:, None], t_s.shape)
        hold = _orbits(model, path, np.full(t_s.shape, -1), t_s)
        _, *ecc, _, _, lead_rad = difference(_orbits(model, path, track, t_s), hold)
        target_m = self._target_m[np.rint((t_s - self.grid.start_s) / self.grid.step_s).astype(int), 1]
        lead_rad = wrap(lead_rad - target_m / hold.a_m)
        gain_rad = (
            1.5 * abs(path.starts.a_m / model.aim.a_m - 1.0) * TURN_RAD * np.diff(t_s)[:, 0] / self.period_s
        )
        doubt_rad = 3.0 * np.hypot(*ecc) + gain_rad[:, None] + _WATCHED_M / hold.a_m
        near = abs(lead_rad) < doubt_rad
        first, last = near.argmax(axis=1), _SPAN_PARTS - near[:, ::-1].argmax(axis=1)
        parts = np.column_stack([np.maximum(first - 1, 0), np.minimum(last + 1, _SPAN_PARTS)])
        return np.take_along_axis(t_s, parts * near.any(axis=1)[:, None], axis=1)

    def learn(self, model: SecularModel, path: Path, flown: Trajectory, until_s: float = np.inf) -> None:
        """Take the model's error on each track from a flight of this path. Burns after ``until_s`` teach nothing."""
        if not flown.burns or len(flown.burns) != len(path.t_s):
            return
        layout, modelled_m, thrust, *_ = self._modelled(model, path)
        errors_m = np.zeros_like(modelled_m)
        count = max(1, int(np.searchsorted(path.t_s, until_s)))
        for burn in np.flatnonzero(np.diff(layout.spans_s[:count])).tolist():
            arcs = flown.arcs
            if self.drift_s:
                before = [arc for arc in arcs if arc.start_s < flown.coasts[burn].end_s]
                arcs = (*before, *missed_drift(self._scene, flown, burn).arcs)
            truth, own = FlownArcs(arcs), layout.track == burn
            coasting_s = np.maximum(layout.t_s[own], thrust.cutoff_s[burn])
            t_s = np.minimum(np.clip(coasting_s, *layout.spans_s[burn]), truth.end_s)
            true_m = curvilinear_m(truth.states(t_s), self._scene.target_ephemeris.states(t_s)).T
            errors_m[own] = true_m * self.squeeze - layout.at(modelled_m, layout.track[own], t_s)
        errors_m[np.linalg.norm(errors_m, axis=1) > _WATCHED_M] = 0.0
        self._learnt, self._last = _Learnt(layout, errors_m, path.t_s[:count]), None


def _orbits(model: SecularModel, path: Path, track: Array, t_s: Array) -> Orbit:
    return model.coast(path.starts.pick(track), t_s - model.coast_edges_s(path)[:-1][track])[0]


def _states(model: SecularModel, mean: Orbit) -> Array:
    return state_from_mean(Orbit(*np.broadcast_arrays(*mean)), model.body)
