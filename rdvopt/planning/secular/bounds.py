"""The limits that a path on the secular model must keep, as margins that may not be negative."""

from dataclasses import dataclass

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.arcs import LowPoints, inner_coast_ends, lowest_flown_m, radius_m
from rdvopt.planning.secular.linear import FIRING_ROW, Linear, slopes_of
from rdvopt.planning.secular.model import PHASE_ROW, Path, SecularModel

# Limits are aimed inside by these, so that what Newton's method leaves over cannot break them.
TIME_MARGIN_S = 1e-3
_SIZE_MARGIN = 1e-6
# Margins are weighed against one another in m/s. This is about what a second or a metre is worth.
_MPS_PER_S = 0.01
_MPS_PER_M = 5e-4
# The floor is held to this by Newton's method. The flight is what proves it.
_FLOOR_SLACK_M = 10.0
# The model's floor lies at least this far under both ends, or a coast beside one could not keep it.
_UNDER_ENDS_M = 1000.0


def open_windows_s(no_burn_s: tuple[tuple[float, float], ...], duration_s: float) -> Array:
    """The spans of the flight in which a burn is allowed, as rows. Closed windows that touch leave none between."""
    spans, start_s = [], 0.0
    for closes_s, opens_s in sorted(no_burn_s):
        if min(closes_s, duration_s) > start_s:
            spans.append((start_s, min(closes_s, duration_s)))
        start_s = max(start_s, opens_s)
    if start_s < duration_s:
        spans.append((start_s, duration_s))
    return np.array(spans).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Bounds:
    """``floor_m`` is a radius, held on the arc flown between two burns.

    Where the chaser's own orbit comes under it, the first burn is due by ``first_by_s``. Where the aim's does, the
    last burn waits until ``last_from_s``.
    """

    windows_s: Array
    floor_m: float
    spacing_s: float = 0.0
    max_burn_mps: float = np.inf
    first_by_s: float = np.inf
    last_from_s: float = -np.inf
    min_burn_mps: float = 0.0
    max_burn_time_s: float = np.inf
    sunlit_burns: bool = False

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> "Bounds":
        """The floor is no higher than the two ends: whether those clear it shows in the flown plan."""
        ends_m = (float(model.lowest_m(orbit)) for orbit in (model.start, model.aim))
        return cls(
            open_windows_s(limits.closed_s(model.duration_s), model.duration_s)
            + np.array([TIME_MARGIN_S, -TIME_MARGIN_S]),
            min(EARTH_RADIUS_M + limits.min_altitude_m, min(ends_m) - _UNDER_ENDS_M),
            limits.min_spacing_s + TIME_MARGIN_S,
            (limits.max_burn_mps or np.inf) * (1.0 - _SIZE_MARGIN),
            min_burn_mps=limits.min_burn_mps * (1.0 + _SIZE_MARGIN),
            max_burn_time_s=limits.max_burn_time_s or np.inf,
            sunlit_burns=limits.sunlit_burns,
        )

    def window_of(self, t_s: Array) -> Array:
        """The open window that holds each time, or the nearest one, as rows."""
        outside_s = np.maximum(self.windows_s[:, 0] - t_s[:, None], t_s[:, None] - self.windows_s[:, 1])
        return self.windows_s[outside_s.argmin(axis=1)]

    def margins(self, model: SecularModel, path: Path, windows_s: Array) -> Array:
        """In m/s, for burns that are to stay in the given windows."""
        t_s = path.t_s
        ends_s = [self.first_by_s - t_s[0], t_s[-1] - self.last_from_s]
        times_s = np.concatenate(
            [t_s - windows_s[:, 0], windows_s[:, 1] - t_s, np.diff(t_s) - self.spacing_s, ends_s]
        )
        heights_m = lowest_flown_m(model, path) - self.floor_m
        sizes_mps = path.schedule.sizes_mps
        over_least_mps = sizes_mps - (self.min_burn_mps or -np.inf)
        return np.concatenate(
            [_MPS_PER_S * times_s, _MPS_PER_M * heights_m, self.max_burn_mps - sizes_mps, over_least_mps]
        )

    def kept(self, margins: Array, count: int) -> bool:
        """Whether the margins of ``count`` burns are no further under zero than they were aimed inside."""
        times, heights, under_most, over_least = np.split(margins, [3 * count + 1, -2 * count, -count])
        return bool(
            times.min() > -0.5 * _MPS_PER_S * TIME_MARGIN_S
            and heights.min(initial=0.0) > -_FLOOR_SLACK_M * _MPS_PER_M
            and under_most.min() > -0.5 * _SIZE_MARGIN * min(self.max_burn_mps, 1e4)
            and over_least.min() > -0.5 * _SIZE_MARGIN * self.min_burn_mps
        )


def _height_slopes(linear: Linear, effects: Array, times: Array) -> Array:
    """Of ``lowest_flown_m``. A perigee answers to the orbit alone, and a burn's own radius to its time as well."""
    orbits = inner_coast_ends(linear.model, linear.path)
    toward = orbits.a_m * orbits.ecc / (abs(orbits.ecc) + 1e-12)
    transitions = np.concatenate([linear.to_start[1:-1], linear.to_end[1:-1]])
    earlier = np.tile(np.tri(len(effects), k=-1)[1:, :, None], (2, 1, 1))

    def by_burns(slopes: Array) -> Array:
        rows = np.einsum("ci,cis->cs", slopes, transitions[:, : slopes.shape[1]])
        return np.einsum("cs,jsx->cjx", rows, effects) * earlier

    of_perigee = by_burns(np.column_stack([orbits.perigee_m, -toward.real, -toward.imag]))
    slopes = slopes_of(radius_m, orbits)[1]
    climbs_mps = slopes[:, PHASE_ROW] * np.tile(linear.rate_rad_s[1:], 2)
    of_radius = by_burns(slopes) + climbs_mps[:, None, None] * np.concatenate([times[:-1], times[1:]])
    return LowPoints.of(linear.path, orbits).blend(of_perigee, of_radius)


def margin_slopes(linear: Linear, effects: Array) -> Array:
    """The derivatives of ``Bounds.margins``, given the ``(burns, 7, 4)`` effects of each burn's vector and angle."""
    count, schedule = len(effects), linear.path.schedule
    earlier = np.tri(count, k=-1)[..., None]
    own = np.eye(count)[..., None]
    phases = np.einsum("ks,jsx->kjx", linear.to_end[:-1, FIRING_ROW], effects) * earlier
    times = (own * [0.0, 0.0, 0.0, 1.0] - phases) / linear.rate_rad_s[:, None, None]
    heights = _height_slopes(linear, effects, times)
    along = np.column_stack([schedule.dv_mps / (schedule.sizes_mps[:, None] + 1e-300), np.zeros(count)])
    rows = [
        _MPS_PER_S * times,
        -_MPS_PER_S * times,
        _MPS_PER_S * np.diff(times, axis=0),
        -_MPS_PER_S * times[:1],
        _MPS_PER_S * times[-1:],
        _MPS_PER_M * heights,
    ]
    return np.concatenate([*rows, -own * along, own * along]).reshape(-1, 4 * count)
