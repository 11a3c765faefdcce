"""The problem linearised about a path: what thrust at any phase does to the arrival and to the height."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.secular.effects import Effects
from rdvopt.planning.secular.linear import Linear
from rdvopt.planning.secular.many.arcs import Arcs, lumped, unit
from rdvopt.planning.secular.many.track import STEP_RAD, Track
from rdvopt.planning.secular.model import Schedule
from rdvopt.planning.secular.path import PHASE_ROW
from rdvopt.propagation.burn import Engine

#: The rows of a demand that meet the aim. Those that follow hold the floor.
AIM_ROWS = 6
#: The height may be this far under the floor before it is a fault. The flight has the last word on it.
FLOOR_SLACK_M = 30.0
# An impulse is averaged over an arc this short, so that one formula serves for both kinds of burn.
_LEAST_HALF_RAD = 1e-3
_SLOW_SAMPLES = 40
# Each check of the floor is a dense row, so only the lowest point of each of these parts of the flight is added.
_FLOOR_PARTS = 8


class Demand(NamedTuple):
    """``rows @ effect`` must be ``wanted_mps``. A row of the floor may be more, by burns up to ``until_rad``."""

    rows: Array
    until_rad: Array
    wanted_mps: Array

    def shares(self, edges_rad: Array) -> Array:
        """The part of each arc that each row counts, as ``(rows, arcs)``."""
        return _shares(self.until_rad, edges_rad)


def _shares(until_rad: Array, edges_rad: Array) -> Array:
    ignition_rad, cutoff_rad = edges_rad.T
    return np.clip((until_rad[:, None] - ignition_rad) / (cutoff_rad - ignition_rad + 1e-9), 0.0, 1.0)


class Slopes:
    """The dear part of a linearisation. It serves for every path near the one that it was taken on."""

    def __init__(self, track: Track, engine: Engine | None) -> None:
        from scipy.interpolate import CubicSpline, make_interp_spline  # slow to import, and few cases need it

        model, path = replace(track.model, engine=None), track.path
        linear = Linear(model, model.fly(lumped((path.nodes or path).schedule)))
        effects = Effects(linear, track.bounds.windows_s)
        # A few points beyond each end serve burns that have strayed there.
        beyond_rad = 2.0 * STEP_RAD * np.arange(1, 5)
        inner_rad = track.phase_rad[::2]
        phase_rad = np.concatenate([inner_rad[0] - beyond_rad[::-1], inner_rad, inner_rad[-1] + beyond_rad])
        values = effects.at(np.pad(track.t_s[::2], len(beyond_rad), "edge"), phase_rad).effects
        if engine and engine.steering == "GCRF":
            turned = (values[..., 0] + 1j * values[..., 1]) * np.exp(1j * track.true_angle_rad(phase_rad))[
                :, None
            ]
            values = np.stack([turned.real, turned.imag, values[..., 2]], axis=2)
        #: The ``(7, 3)`` effect of each m/s at a phase, referred to the epoch, and its integral over the phase.
        self.effect = CubicSpline(phase_rad, values, extrapolate="periodic")
        self.integral = self.effect.antiderivative()
        self.integral.extrapolate = True
        # The phase is a thousand times stiffer than the rest, so the six rows are whitened.
        some = linear.to_deviation @ values[:: 1 + len(values) // 400 // 18 * 18]
        left, sizes, _ = np.linalg.svd(some.transpose(1, 0, 2).reshape(AIM_ROWS, -1), full_matrices=False)
        self.whiten = (left / np.maximum(sizes, 1e-7 * sizes[0])).T * np.sqrt(len(some))
        self.rows = self.whiten @ linear.to_deviation
        slow_s = np.linspace(0.0, model.duration_s, _SLOW_SAMPLES)
        transitions = effects.orbits_at(slow_s, np.searchsorted(np.sort(linear.path.t_s), slow_s))[1]
        #: From an effect to the changes of size and eccentricity at a time.
        self.to_shape = make_interp_spline(slow_s, transitions[:, :3], k=1)


class Response:
    """``engine`` is the one to plan for. The path may have been flown without it, as impulses."""

    def __init__(self, track: Track, engine: Engine | None, slopes: Slopes | None = None) -> None:
        self.track, self.engine, self.slopes = track, engine, slopes or Slopes(track, engine)
        path, sizes_mps = track.path, track.path.schedule.sizes_mps + 1e-30
        halves_s = 0.5 * track.model.durations_s(path.schedule)
        ignition_rad, cutoff_rad = track.phase_at(path.t_s - halves_s), track.phase_at(path.t_s + halves_s)
        middle_rad, half_rad = 0.5 * (ignition_rad + cutoff_rad), 0.5 * (cutoff_rad - ignition_rad)
        direction = unit(self.turned(path.schedule.dv_mps, middle_rad, 1.0))
        arcs = Arcs(middle_rad, sizes_mps, direction, half_rad / sizes_mps, np.zeros(len(half_rad)))
        #: The path's own burns.
        self.arcs = arcs._replace(bias_rad=path.schedule.phase_rad - self.schedule(arcs).phase_rad)
        self._own = self.effects(self.arcs)
        true, speed_mps = track.true, track.rate_rad_s * track.model.start.a_m
        self._to_height_m = true.a_m[:, None] * np.einsum(
            "in,nis->ns",
            [track.radius_m / true.a_m, -np.cos(true.phase_rad), -np.sin(true.phase_rad)],
            self.slopes.to_shape(track.t_s),
        )
        # A burn moves the far side of the orbit by four times its size, over the mean motion.
        self._mps_per_m = 0.25 * speed_mps / track.model.start.a_m
        # Between two points a perigee may hide by a little. The ends themselves cannot be raised.
        hidden_m = 0.125 * STEP_RAD**2 * true.a_m * abs(true.ecc)
        self._clear_m = track.radius_m - hidden_m - track.bounds.floor_m
        self._clear_m[0] = np.inf

    def turned(self, vectors: Array, phase_rad: Array, way: float) -> Array:
        """From RTN to the axes that hold the direction, or with ``way`` −1 back again."""
        if self.engine is None or self.engine.steering == "RTN":
            return vectors
        flat = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * way * self.track.true_angle_rad(phase_rad))
        return np.column_stack([flat.real, flat.imag, vectors[:, 2]])

    def half_rad_per_mps(self, phase_rad: Array) -> Array:
        """How much of an arc the engine needs, with the mass and the mean motion of this path."""
        if self.engine is None:
            return np.zeros(len(phase_rad))
        own, track = self.arcs, self.track
        spent_mps = np.append(0.0, np.cumsum(own.size_mps))[np.searchsorted(own.middle_rad, phase_rad)]
        a_m = np.interp(phase_rad, track.phase_rad, track.true.a_m)
        rate_rad_s = track.rate_rad_s * (track.model.start.a_m / a_m) ** 1.5
        return 0.5 * rate_rad_s * self.engine.mass_after_kg(spent_mps) / self.engine.thrust_n

    def schedule(self, arcs: Arcs, turns: int = 0) -> Schedule:
        """Thrust along the track changes the mean motion, so a burn's middle in time is not that in phase."""
        dv_mps = arcs.size_mps[:, None] * self.turned(arcs.direction, arcs.middle_rad, -1.0)
        speed_mps = self.track.rate_rad_s * self.track.model.start.a_m
        phase_rad = arcs.middle_rad + arcs.bias_rad + 0.75 * arcs.half_rad * dv_mps[:, 1] / speed_mps
        return Schedule(phase_rad, dv_mps, self.track.path.schedule.goal_rad + TURN_RAD * turns)

    def spans(self, arcs: Arcs) -> tuple[Array, Array, Array]:
        """The ends of the arcs, and their widths shaped to divide effects."""
        half_rad = np.maximum(arcs.half_rad, _LEAST_HALF_RAD)
        return arcs.middle_rad - half_rad, arcs.middle_rad + half_rad, 2.0 * half_rad[:, None, None]

    def mean_effects(self, arcs: Arcs) -> Array:
        """Of each m/s, over each arc, as ``(arcs, 7, 3)``."""
        first_rad, last_rad, width_rad = self.spans(arcs)
        return (self.slopes.integral(last_rad) - self.slopes.integral(first_rad)) / width_rad

    def effects(self, arcs: Arcs) -> Array:
        return np.einsum("jsx,jx->js", self.mean_effects(arcs), arcs.size_mps[:, None] * arcs.direction)

    def demand(self, checks: Array, turns: int = 0) -> Demand:
        """To gain ``turns`` more revolutions, with the floor held at the track's points ``checks``."""
        rows = np.concatenate([self.slopes.rows, self._mps_per_m * self._to_height_m[checks]])
        until_rad = np.append(np.full(AIM_ROWS, np.inf), self.track.phase_rad[checks])
        deviation = self.track.path.deviation - TURN_RAD * turns * np.eye(AIM_ROWS)[PHASE_ROW]
        excess_mps = np.append(self.slopes.whiten @ deviation, self._mps_per_m * self._clear_m[checks])
        own_mps = (rows * (_shares(until_rad, self.arcs.edges_rad) @ self._own)).sum(axis=1)
        return Demand(rows, until_rad, own_mps - excess_mps)

    def _made_by(self, edges_rad: Array, effects: Array) -> Array:
        """The effect of all thrust up to each of the track's points."""
        if not len(effects):
            return np.zeros(self._to_height_m.shape)
        total = np.cumsum(effects, axis=0)
        at_edges = np.stack([total - effects, total], axis=1).reshape(-1, effects.shape[1])
        edges_rad = np.maximum.accumulate(edges_rad.ravel())
        return np.column_stack([np.interp(self.track.phase_rad, edges_rad, column) for column in at_edges.T])

    def too_low(self, edges_rad: Array, effects: Array, slack_m: float = FLOOR_SLACK_M) -> Array:
        """The points at which thrust with these effects, in place of the path's, would be furthest under the floor."""
        most_mps = self.arcs.size_mps.sum() + np.linalg.norm(effects @ self.slopes.rows.T, axis=1).sum()
        if self._mps_per_m * self._clear_m.min() > 3.0 * most_mps:
            return np.zeros(0, int)
        change = self._made_by(edges_rad, effects) - self._made_by(self.arcs.edges_rad, self._own)
        clear_m = self._clear_m + np.einsum("ns,ns->n", self._to_height_m, change)
        parts = np.array_split(np.arange(len(clear_m)), _FLOOR_PARTS)
        lowest = np.array([part[clear_m[part].argmin()] for part in parts])
        return lowest[clear_m[lowest] < -slack_m]
