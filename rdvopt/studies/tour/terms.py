"""What a leg's estimate needs besides its orbits, and what the engine and the limits add to it."""

import math
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import Array, Values
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.planning.problem import Problem, Windows

#: The price of a leg that cannot be flown: more than any detour, but finite, so that the search finds its way out.
BARRED_MPS = 5000.0
# Each m/s beyond what the limits allow counts as this many. Fewer would let the search buy its way past them.
_BEYOND_REACH = 10.0
# Burning for a part of a leg costs about this times that part more than impulses do.
_THRUST_LOSS = 0.75
# The part of the open time that an engine is counted on to burn for. Plans nearer to all of it seldom close.
_MOST_DUTY = 0.6
# The part of the time that a low orbit is sunlit, at the least.
_SUNLIT = 0.6
# A leg needs this long outside the windows: two revolutions, or half of a leg that is shorter.
_LEAST_OPEN_S = 12_000.0


class Terms(NamedTuple):
    """The limits allow a leg ``most_mps`` in all, and ``most_mps2`` for each second that is open to burns.

    ``idle_s`` of each leg are closed, and so are the windows ``closed_s``, which count from the tour's epoch.
    """

    body: Body
    min_altitude_m: float
    most_mps: float = math.inf
    most_mps2: float = math.inf
    thrust_mps2: float = math.inf
    idle_s: Windows = ()
    closed_s: Windows = ()

    @property
    def floor_m(self) -> float:
        return EARTH_RADIUS_M + self.min_altitude_m

    def charged(self, dv_mps: Array, arrive_s: Values, span_s: Values) -> Array:
        """The Δv with the engine's losses, and a steep price on what cannot be flown or has no estimate."""
        dv_mps = np.fmin(dv_mps, 4.0 * BARRED_MPS)
        if self == Terms(self.body, self.min_altitude_m):
            return dv_mps
        open_s = span_s - _overlap_s(self.idle_s, 0.0, span_s)
        open_s = np.maximum(open_s - _overlap_s(self.closed_s, arrive_s - span_s, arrive_s), 1.0)
        dv_mps = dv_mps * (1.0 + _THRUST_LOSS * np.minimum(dv_mps / (self.thrust_mps2 * open_s), 1.0))
        beyond_mps = np.maximum(dv_mps - np.minimum(self.most_mps, self.most_mps2 * open_s), 0.0)
        shut = open_s < np.minimum(_LEAST_OPEN_S, 0.5 * span_s)
        return dv_mps + _BEYOND_REACH * beyond_mps + BARRED_MPS * shut


def _overlap_s(windows: Windows, start_s: Values, end_s: Values) -> Values:
    return sum(np.clip(end_s, *window) - np.clip(start_s, *window) for window in windows)


def terms_of(problem: Problem, dated: list[bool]) -> Terms:
    """From a leg of one day at the tour's epoch. ``dated`` says which ``no_burn`` windows are given as epochs."""
    limits, engine = problem.limits, problem.engine
    open_part = max(1.0 - _overlap_s(limits.no_burn_daily_s, 0.0, DAY_S) / DAY_S, 1e-3)
    open_part *= _SUNLIT if limits.sunlit_burns else 1.0
    thrust_mps2 = math.inf if engine is None else engine.thrust_n / engine.mass_kg
    burn_mps = min(limits.max_burn_mps or math.inf, thrust_mps2 * (limits.max_burn_time_s or math.inf))
    spaced_mps2 = burn_mps / limits.min_spacing_s if limits.min_spacing_s else math.inf
    windows = list(zip(limits.no_burn_s, dated, strict=True))
    # Only the length of the reserve matters here, so it is counted at the start of the leg.
    reserve = [(0.0, limits.reserve_s)] if limits.reserve_s else []
    return Terms(
        body=problem.forces.body,
        min_altitude_m=limits.min_altitude_m,
        most_mps=burn_mps * (limits.max_burns or math.inf),
        most_mps2=open_part * min(_MOST_DUTY * thrust_mps2, spaced_mps2),
        thrust_mps2=open_part * thrust_mps2,
        idle_s=(*reserve, *(window for window, is_dated in windows if not is_dated)),
        closed_s=tuple(window for window, is_dated in windows if is_dated),
    )
