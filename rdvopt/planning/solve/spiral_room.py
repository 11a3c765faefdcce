"""The room that the limits on burns leave to those of a spiral."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, counted
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import where_positive
from rdvopt.planning.constraints.duty import duty_of
from rdvopt.planning.model.equinoctial import Equinoctial
from rdvopt.planning.model.spiral import OUTWARD, TIME, SpiralFlight, Sweeps, Trace

# The open places are looked for at so many points to each step of the grid.
_LOOKS = 5
# A burn is dropped under the first length, and cut off where it reaches into a closed window by the second.
_SHORTEST_S, _CUT_S = 0.05, 20.0


def with_leeway(trace: Trace, windows_s: Array, axes: Equinoctial) -> Array:
    """Inside the flight, the windows of the clock are narrowed by what it may slip against the longitudes."""
    periods_s = TURN_RAD / np.interp(windows_s, trace.states[TIME], axes.drift(trace.states).phase_rad_s)
    leeway_s = np.minimum(tuning.CLOCK_REVS * periods_s, 0.05 * np.diff(windows_s))
    leeway_s[0, 0] *= windows_s[0, 0] > 1.0
    leeway_s[-1, 1] *= windows_s[-1, 1] < axes.model.duration_s - 1.0
    return windows_s - OUTWARD * leeway_s


def allowance_along(
    axes: Equinoctial, constraints: Constraints, trace: Trace, grid_rad: Array, windows_s: Array
) -> Allowance:
    """With these windows of the clock."""
    allowance, (first_rad, last_rad) = (
        replace(constraints.allowance, windows_s=windows_s),
        trace.longitude_rad[[0, -1]],
    )
    for one in (one for one in constraints.each if one.moves_with_path):
        inner_rad = grid_rad[(first_rad + 0.01 < grid_rad) & (grid_rad < last_rad - 0.01)]
        steps = np.arange(_LOOKS * (len(inner_rad) + 1) + 1) / _LOOKS
        looks = trace.at(np.interp(steps, steps[::_LOOKS], np.hstack([first_rad, inner_rad, last_rad])))
        clear = one.clearance(axes.model, looks.states[TIME], axes.polar(looks.states, looks.longitude_rad))
        allowance = allowance.within(trace.time_at(where_positive(looks.longitude_rad, clear)))
    return allowance


class SpiralRoom:
    """The windows of the clock lie at the longitudes that they have on the trace of the ``clock``."""

    def __init__(self, flight: SpiralFlight, constraints: Constraints, clock: Trace) -> None:
        self._flight, self._duty, trace = flight, duty_of(constraints.each), flight.trace
        windows_s, duration_s = constraints.allowance.windows_s, constraints.duration_s
        moved_s = trace.time_at(clock.longitude_at(windows_s))
        self._windows_s = np.where(
            windows_s > duration_s - 1.0, windows_s - duration_s + trace.states[TIME, -1], moved_s
        )
        self.allowance = allowance_along(flight.axes, constraints, trace, flight.grid_rad, self._windows_s)

    def _by_clock_s(self, outward_s: Array) -> Array:
        """An edge stays out of the leeway, but is sent back to it only once it has used all of it up."""
        edges_s = self._flight.edges_s
        narrow = Allowance(with_leeway(self._flight.trace, self._windows_s, self._flight.axes))
        room_s = OUTWARD * (narrow.window_of(edges_s.mean(axis=1)) - edges_s)
        is_over = (
            OUTWARD * (Allowance(self._windows_s).window_of(edges_s.mean(axis=1)) - edges_s) < tuning.SLACK_S
        )
        return np.minimum(
            outward_s, np.where(is_over, np.maximum(room_s, -0.4 * np.diff(edges_s)), np.maximum(room_s, 0.0))
        )

    def seconds(self, slack: float = 1.0) -> Array:
        """``(2, burns, 2)``: how far each edge may move outward, and inward, keeping this part of the usual slack."""
        flight, allowance, edges_s = self._flight, self.allowance, self._flight.edges_s
        lengths_s, s_per_mps = np.diff(edges_s), 1.0 / flight.thrust_mps2[:, None]
        apart_s, part = slack * tuning.SLACK_S * tuning.LEFT_BY_CLOSURE, slack * tuning.SLACK_PART
        windows_s = allowance.windows_s - apart_s * OUTWARD
        inside = replace(allowance, spacing_s=allowance.spacing_s + apart_s, windows_s=windows_s)
        periods_s = TURN_RAD * np.sqrt(np.exp(3.0 * flight.at_edges[0]) / flight.axes.model.body.mu_m3_s2)
        longer_s = (1.0 - part) * allowance.largest_mps(s_per_mps) * s_per_mps - lengths_s
        longer_s = np.minimum(longer_s, self._duty.growth_s(edges_s, periods_s, slack)[:, None])
        shorter_s = np.minimum(0.8 * lengths_s, lengths_s - (1.0 + part) * allowance.least_mps * s_per_mps)
        return np.array(
            [
                self._by_clock_s(np.minimum(inside.room_s(edges_s), 0.5 * longer_s)),
                np.tile(0.5 * shorter_s, 2),
            ]
        )

    def radians(self) -> Array:
        flight, ways = self._flight, np.array([OUTWARD, -OUTWARD])[:, None]
        return ways * (
            flight.trace.longitude_at(flight.edges_s + ways * self.seconds()) - flight.sweeps.edges_rad
        )

    def cut_to_windows(self, settled: int) -> Sweeps | None:
        """Without what lies well inside a closed window, or is too short to matter. None if nothing does."""
        flight, edges_s, windows_s = self._flight, self._flight.edges_s, self.allowance.windows_s
        outside_s = (OUTWARD * (edges_s - self.allowance.window_of(edges_s.mean(axis=1)))).max(axis=1)
        lengths_s = np.diff(edges_s)[:, 0]
        is_amiss = (outside_s > np.minimum(_CUT_S, 0.3 * lengths_s)) | (lengths_s < _SHORTEST_S)
        if not is_amiss[settled:].any():
            return None
        first = np.searchsorted(windows_s[:, 1], edges_s[:, 0])
        burn, number = counted(np.maximum(np.searchsorted(windows_s[:, 0], edges_s[:, 1]) - first, 0))
        parts, parts_s = (
            flight.sweeps.pick(burn),
            np.clip(edges_s[burn], *windows_s[first[burn] + number].T[..., None]),
        )
        edges_rad = np.where(parts_s == edges_s[burn], parts.edges_rad, flight.trace.longitude_at(parts_s))
        least_s = np.maximum(2.0 * _SHORTEST_S, 0.7 * self.allowance.least_mps / flight.thrust_mps2[burn])
        return parts._replace(edges_rad=edges_rad).pick(np.diff(parts_s)[:, 0] > least_s)
