"""The propagator: a ``scipy.integrate.OdeSolver`` whose step is a window of many revolutions.

A window is first converged under J2 alone, which is cheap. Each pass then evaluates the whole force at all the
nodes in one call, holds what it adds to J2, and converges again. Nodes, sweeps, passes and the window's length
all follow from estimates of the error that they leave at the end of the flight.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import OdeSolver

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array, keep_heap
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.dense import WindowOutput
from rdvopt.propagation.panel import panel
from rdvopt.propagation.passes import Passes, TooLongError
from rdvopt.propagation.reentry import FALLING_RADIUS_M, REENTRY_RADIUS_M, FlightEndedError
from rdvopt.propagation.resolution import Resolution, choose_resolution
from rdvopt.propagation.window import Frame, Window

# A longer window makes fewer calls to NumPy, but needs more sweeps and passes.
_MOST_REVS_UNDER_J2 = 64.0
_MOST_REVS = 36.0
# What does not converge over half a second will not at all.
_FEWEST_REVS = 1e-4
# A window grows after a step of few passes, shrinks after one of many, and is halved after a failure.
_USUAL_PASSES = 3
_FEW_PASSES = 4
_MANY_PASSES = 6
# The resolution is chosen again after this many revolutions, or this fall of the perigee. Choosing costs
# about as much as flying eight revolutions, and 25 km lower the air is half as dense again.
_RESOLUTION_REVS = 100.0
_RESOLUTION_FALL_M = 25e3
# A window that must end at a given time leaves its last panel this much room to grow. Less room fails more
# windows, and more wastes nodes.
_HEADROOM_RAD = 0.6


class Picard(OdeSolver):
    """Pass it to ``solve_ivp`` as ``method``, with ``model``, ``accuracy_m`` and ``flight_s`` as options.

    ``accuracy_m`` is the error allowed at the end of a flight of ``flight_s``, of which this may be one coast.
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
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized)
        keep_heap()
        self._model, self._accuracy_m = model, accuracy_m
        self._flight_s = max(flight_s or 0.0, abs(t_bound - t0))
        self._revs = self._most_revs = _MOST_REVS_UNDER_J2 if model.only_j2 else _MOST_REVS
        self._two_days = True
        self._resolution: Resolution | None = None
        self._resolved_at = (t0, 0.0)

    def _step_impl(self) -> tuple[bool, str | None]:
        t_s, state = self.t, self.y
        frame = Frame(t_s, state, self._model.j2_axes(t_s), self._model.body)
        if math.isnan(frame.motion_rad_s):
            return False, "its orbit is not bound to the Earth"
        if frame.length_m < FALLING_RADIUS_M and frame.perigee_m < EARTH_RADIUS_M and self._model.weather:
            raise FlightEndedError(t_s)
        stop_s = self._stop_after(t_s)
        revs_a_second = frame.motion_rad_s / TURN_RAD
        left_revs, more_revs = (
            revs_a_second * abs(span_s) for span_s in (stop_s - t_s, self._stop_after(stop_s) - stop_s)
        )
        # Two days at once halve the calls, for as long as they need no more passes than one.
        if self._two_days and min(left_revs, more_revs) > 2.0 and left_revs + more_revs <= self._revs:
            passes = self._try(frame, [stop_s, self._stop_after(stop_s)], exact=True)
            self._two_days = passes is not None and passes <= _USUAL_PASSES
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
                self._revs = min(1.5 * self._revs, self._most_revs)
            return True, None
        return False, "the integration does not converge"

    def _stop_after(self, t_s: float) -> float:
        """The next jump of the forces, or the end."""
        way = self.direction
        return way * min(way * self.t_bound, way * self._model.next_jump_s(t_s, way))

    def _dense_output_impl(self) -> WindowOutput:
        return self._output

    def _resolve(self, frame: Frame, budget: Budget) -> Resolution:
        since_s, perigee_m = self._resolved_at
        stale = abs(frame.t_s - since_s) * frame.motion_rad_s > _RESOLUTION_REVS * TURN_RAD
        if self._resolution is None or stale or frame.perigee_m < perigee_m - _RESOLUTION_FALL_M:
            self._resolution = choose_resolution(self._model, frame, budget)
            self._resolved_at = frame.t_s, frame.perigee_m
        return self._resolution

    def _try(self, frame: Frame, ends_s: list[float], *, exact: bool) -> int | None:
        """Take a step whose panels end at these times, exactly or roughly. Returns its passes; None if it fails."""
        budget = Budget(frame, ends_s[-1] - frame.t_s, self._flight_s, self._accuracy_m)
        with np.errstate(all="ignore"):
            resolution = self._resolve(frame, budget)
            angles_rad = np.diff([0.0, *(frame.kepler_angle_rad(end_s - frame.t_s) for end_s in ends_s)])
            parts = [_widths(angle_rad, resolution, index > 0) for index, angle_rad in enumerate(angles_rad)]
            window = Window(frame, panel(resolution.nodes), np.concatenate(parts))
            columns = np.cumsum([len(part) for part in parts]) - 1
            stops_s = dict(zip(columns.tolist(), ends_s, strict=True)) if exact else {}
            try:
                passes = Passes(self._model, window, resolution, budget, stops_s).run()
            except TooLongError:
                return None
        self.t = ends_s[-1] if exact else float(frame.times_s(window.elements[:, -1, -1]))
        self.y = window.finish(window.angle_to_rad(self.t) if exact else 0.0)
        self._output = WindowOutput(frame.t_s, self.t, window)
        if (fallen := self._output.node_r_m < REENTRY_RADIUS_M).any():
            raise FlightEndedError(float(self._output.node_t_s[fallen][0]))
        self.nfev += passes * window.direction.size
        return passes


def _widths(angle_rad: float, resolution: Resolution, start_moves: bool) -> Array:
    """Equal panels, but for room to grow in the last, and in the first if its start may move."""
    spare_rad = _HEADROOM_RAD * resolution.width_rad / TURN_RAD
    room_rad = abs(angle_rad) + spare_rad * (1 + start_moves)
    count = math.ceil(room_rad / resolution.width_rad)
    widths_rad = np.full(count, room_rad / count)
    widths_rad[0] -= spare_rad * start_moves
    widths_rad[-1] += abs(angle_rad) - widths_rad.sum()
    return widths_rad * np.sign(angle_rad)
