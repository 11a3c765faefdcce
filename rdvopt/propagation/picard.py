"""The propagator: a ``scipy.integrate.OdeSolver`` whose step is a window of many revolutions.

A window is first converged under J2 alone, which is cheap. Each pass then evaluates the whole force at all the
nodes in one call, holds what it adds to J2, and converges again. Nodes, sweeps, passes and the window's length
all follow from estimates of the error that they leave at the end of the flight.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import OdeSolver

from rdvopt.earth.epoch import DAY_S
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array, keep_heap
from rdvopt.propagation.angle_window import AngleWindow
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.dense import WindowOutput
from rdvopt.propagation.drift import J2Drift
from rdvopt.propagation.field_passes import FieldPasses
from rdvopt.propagation.frame import Frame
from rdvopt.propagation.passes import Passes
from rdvopt.propagation.reentry import check_reentry, frame_in_orbit
from rdvopt.propagation.resolution import Resolution, Resolver
from rdvopt.propagation.window import TooLongError

# A longer window makes fewer calls to NumPy, but needs more sweeps and passes. This is a week in a low orbit.
_MOST_REVS = 104.0
# Where a revolution has many nodes the calls matter little, and a third pass is dear. So windows are shorter.
_MOST_NODES = 7000
_REVS_AT_ANY_NODES = 50.0
# A window may run through a few jumps of the forces. Stops that are nearer than this might cross as they move.
_MOST_STOPS = 8
_FEWEST_REVS_TO_STOP = 0.1
# What does not converge over half a second will not at all.
_FEWEST_REVS = 1e-4
# A window grows after a step of few passes, shrinks after one of many, and is halved after a failure.
_USUAL_PASSES = 3
_FEW_PASSES = 4
_MANY_PASSES = 6
# A window that must end at a given time leaves its last panel this much room to grow. Less room fails more
# windows, and more wastes nodes.
_HEADROOM_RAD = 0.6


class Picard(OdeSolver):
    """Pass it to ``solve_ivp`` as ``method``, with ``model``, ``accuracy_m`` and ``flight_s`` as options.

    ``accuracy_m`` is the error allowed at the end of a flight of ``flight_s``, of which this may be one coast.
    Later burns magnify its errors by ``amplification``.
    ``fun`` is not called: the model evaluates the same forces on arrays. ``solve_ivp`` looks for events only
    between steps, which are many revolutions long, so look for them on the dense output.
    """

    def __init__(
        self,
        fun: Callable[[float, Array], Array],
        t0: float,
        y0: Array,
        t_bound: float,
        vectorized: bool = False,
        *,
        model: ForceModel,
        accuracy_m: float,
        flight_s: float | None = None,
        amplification: float = 1.0,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized)
        keep_heap()
        self._model, self._accuracy_m, self._amplification = model, accuracy_m, amplification
        self._flight_s = max(flight_s or 0.0, abs(t_bound - t0))
        self._revs = _MOST_REVS
        self._most_stops = _MOST_STOPS
        self._resolve = Resolver(model, energy_restored=model.field is not None, span_s=abs(t_bound - t0))

    def _step_impl(self) -> tuple[bool, str | None]:
        t_s = self.t
        frame = frame_in_orbit(self._model, t_s, self.y)
        stop_s = self._stop_after(t_s)
        revs_a_second = frame.motion_rad_s / TURN_RAD
        left_revs = revs_a_second * abs(stop_s - t_s)
        self._revs = min(self._revs, max(_REVS_AT_ANY_NODES, _MOST_NODES / self._nodes_a_rev(frame)))
        # Several days at once save calls, for as long as they need no more passes than one.
        while len(stops_s := self._stops_within(t_s, revs_a_second)) > 1:
            passes = self._try(frame, stops_s, exact=True)
            if passes is None or passes > _USUAL_PASSES:
                self._most_stops = 2 * len(stops_s) // 3
            if passes is not None:
                return True, None
        while self._revs > _FEWEST_REVS:
            windows = math.ceil(left_revs / self._revs)
            end_s = stop_s if windows == 1 else t_s + (stop_s - t_s) / windows
            passes = self._try(frame, [end_s], exact=windows == 1)
            if passes is None:
                self._revs = 0.5 * left_revs / windows
                continue
            if passes >= _MANY_PASSES:
                self._revs = 0.7 * left_revs / windows
            elif passes <= _FEW_PASSES:
                self._revs = min(1.5 * self._revs, _MOST_REVS)
            return True, None
        return False, "the integration does not converge"

    def _nodes_a_rev(self, frame: Frame) -> float:
        with np.errstate(all="ignore"):
            resolution = self._resolve(frame, self._budget(frame, self.t_bound))
        return resolution.nodes * TURN_RAD / resolution.width_rad

    def _budget(self, frame: Frame, end_s: float) -> Budget:
        return Budget(frame, end_s - frame.t_s, self._flight_s, self._accuracy_m, self._amplification)

    def _stops_within(self, t_s: float, revs_a_second: float) -> list[float]:
        """The next stops that one window may reach. It takes about an equal share of those that are left."""
        left_s = abs(self.t_bound - t_s)
        share_s = left_s / math.ceil(revs_a_second * left_s / self._revs)
        longest_s = min(share_s + 0.5 * DAY_S, self._revs / revs_a_second)
        stops_s = [t_s]
        while len(stops_s) <= self._most_stops:
            stop_s = self._stop_after(stops_s[-1])
            is_near = revs_a_second * abs(stop_s - stops_s[-1]) <= _FEWEST_REVS_TO_STOP
            if is_near or abs(stop_s - t_s) > longest_s:
                break
            stops_s.append(stop_s)
        return stops_s[1:]

    def _stop_after(self, t_s: float) -> float:
        """The next jump of the forces, or the end."""
        way = self.direction
        return way * min(way * self.t_bound, way * self._model.next_jump_s(t_s, way))

    def _dense_output_impl(self) -> WindowOutput:
        return self._output

    def _try(self, frame: Frame, ends_s: list[float], *, exact: bool) -> int | None:
        """Take a step whose panels end at these times, exactly or roughly. Returns its passes; None if it fails."""
        budget = self._budget(frame, ends_s[-1])
        with np.errstate(all="ignore"):
            resolution = self._resolve(frame, budget)
            angles_rad = np.diff(J2Drift(frame).angles_rad(np.array(ends_s)), prepend=0.0)
            parts = [_widths(angle_rad, resolution, index > 0) for index, angle_rad in enumerate(angles_rad)]
            columns = np.cumsum([len(part) for part in parts]) - 1
            stops_s = dict(zip(columns.tolist(), ends_s, strict=True)) if exact else {}
            window = AngleWindow(frame, resolution, np.concatenate(parts), stops_s)
            try:
                passes = _converge(self._model, window, resolution, budget)
            except TooLongError:
                return None
        self.t, self.y = window.end_s, window.final()
        stops_s = stops_s or {len(window.widths_rad) - 1: self.t}
        finer = partial(_again, self._model, frame, resolution.doubled(), budget, window.widths_rad, stops_s)
        self._output = WindowOutput(window, finer)
        check_reentry(self._output.node_t_s, self._output.node_r_m)
        self.nfev += passes * window.direction.size
        return passes


def _converge(model: ForceModel, window: AngleWindow, resolution: Resolution, budget: Budget) -> int:
    return (FieldPasses if model.field else Passes)(model, window, resolution, budget).run()


def _again(
    model: ForceModel,
    frame: Frame,
    resolution: Resolution,
    budget: Budget,
    widths_rad: Array,
    stops_s: dict[int, float],
) -> WindowOutput:
    """A solved window at another resolution."""
    window = AngleWindow(frame, resolution, widths_rad.copy(), stops_s)
    with np.errstate(all="ignore"):
        _converge(model, window, resolution, budget)
    return WindowOutput(window)


def _widths(angle_rad: float, resolution: Resolution, start_moves: bool) -> Array:
    """Equal panels, but for room to grow in the last, and in the first if its start may move."""
    spare_rad = _HEADROOM_RAD * resolution.width_rad / TURN_RAD
    room_rad = abs(angle_rad) + spare_rad * (1 + start_moves)
    count = math.ceil(room_rad / resolution.width_rad)
    widths_rad = np.full(count, room_rad / count)
    widths_rad[0] -= spare_rad * start_moves
    widths_rad[-1] += abs(angle_rad) - widths_rad.sum()
    return widths_rad * np.sign(angle_rad)
