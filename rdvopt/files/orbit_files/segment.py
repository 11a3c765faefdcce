"""A stretch of an ephemeris with no jump in it: a coast, or one steady burn."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.coasting import Gravity, rates_rad_s, sizes, usual_mps2
from rdvopt.files.orbit_files.interpolation import (
    VELOCITY_SPAN_S,
    hidden_m,
    interpolate,
    nodes_around,
    unsteadiness_mps,
)
from rdvopt.files.orbit_files.table import EDGE_S, SAME_INSTANT_S
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

MAX_ERROR_M = 10.0
_LONGEST_RAD = 1.2
# So many steps on either side tell how well a coast follows the file.
_WITNESSES = 4


class DatedState(NamedTuple):
    """A GCRF state and its epoch. That is the one asked for, unless the table is too coarse.

    ``error_m`` bounds the error of the position in m, and that of the velocity in mm/s.
    """

    epoch: Epoch
    state: Array
    error_m: float
    segment: "Segment"


class Doubt(NamedTuple):
    """What the file leaves open about a burn: a bound in m/s, linear between some times, and zero outside them."""

    times_s: Array
    sizes_mps: Array


@dataclass(frozen=True, eq=False)
class Segment:
    """GCRF states ``(6, n)`` at seconds from ``origin``. ``frame`` and ``axes_epoch`` are the file's.

    The states in ``own`` are the file's; one before or after them is where a coast meets a burn. Where the file has
    positions alone, the velocities come from those, and ``slope_errors_m`` says how good.
    """

    gravity: Gravity
    times_s: Array
    states: Array
    own: range
    frame: str
    axes_epoch: Epoch | None
    start: Epoch
    stop: Epoch
    slope_errors_m: Array | None = None
    thrusting: bool = False
    doubts: tuple[Doubt, ...] = ()

    @property
    def origin(self) -> Epoch:
        return self.gravity.origin

    def gcrf_states(self, which: list[int] | slice = slice(None)) -> Array:
        return self.states[:, which]

    def covers(self, epoch: Epoch, margin_s: float) -> bool:
        return epoch - self.start >= -margin_s and self.stop - epoch >= -margin_s

    def sample(self, epoch: Epoch) -> DatedState:
        t_s = epoch - self.origin
        nearest = self.own[int(abs(self.times_s[self.own] - t_s).argmin())]
        own_error_m = 0.0 if self.slope_errors_m is None else float(self.slope_errors_m[nearest])
        if not own_error_m < (np.inf if self.thrusting else MAX_ERROR_M):
            raise InputError(
                f"the file has no velocities, and its positions near {epoch_text(epoch, 3)} are too few or too far "
                f"apart to give one to {MAX_ERROR_M:g} mm/s"
            )
        if abs(self.times_s[nearest] - t_s) < SAME_INSTANT_S:
            return DatedState(epoch, self.states[:, nearest], own_error_m, self)
        with np.errstate(all="ignore"):
            state, error_m = self._between(t_s, nearest)
        doubt_m = VELOCITY_SPAN_S * sum(float(np.interp(t_s, *doubt, 0.0, 0.0)) for doubt in self.doubts)
        if error_m < (np.inf if self.thrusting else MAX_ERROR_M):
            return DatedState(epoch, state, float(error_m + own_error_m + doubt_m), self)
        return DatedState(
            self.origin + float(self.times_s[nearest]), self.states[:, nearest], own_error_m + doubt_m, self
        )

    def _between(self, t_s: float, nearest: int) -> tuple[Array, float]:
        """A coast from the nearest state, and a polynomial through what that leaves of the states around."""
        used = slice(None) if self.thrusting else slice(self.own.start, self.own.stop)
        times_s, states, known = self.times_s[used], self.states[:, used], self.states[:, [nearest]]
        inside = self.thrusting or times_s[0] < t_s < times_s[-1]
        nodes = nodes_around(times_s, t_s) if inside else []
        rate_rad_s = float(rates_rad_s(known)[0])
        span_s = times_s[nodes[1]] - times_s[nodes[0]] if inside else abs(t_s - self.times_s[nearest])
        if span_s * rate_rad_s > _LONGEST_RAD and not self.thrusting:
            return known[:, 0], np.inf
        nodes = nodes[:2] + [node for node in nodes[2:] if abs(times_s[node] - t_s) * rate_rad_s < 4.0]
        to_s = np.append(t_s, times_s[nodes])
        coast = self.gravity.coasted(
            known.repeat(len(to_s), 1), np.full_like(to_s, self.times_s[nearest]), to_s
        )
        step = int(np.clip(np.searchsorted(times_s, t_s) - 1, 0, max(len(times_s) - 2, 0)))
        near = [step]
        # A gap in the file says nothing of the steps beside it.
        for way in (-1, 1):
            index = step + way
            while abs(index - step) <= _WITNESSES + (way > 0) and 0 <= index < len(times_s):
                if index != step + 1 and abs(times_s[index] - times_s[index - way]) * rate_rad_s > 2.0:
                    break
                near.append(index)
                index += way
        near.sort()
        near_s, left = times_s[near], self.gravity.leftovers(times_s[near], states[:, near])
        if not inside:
            missed_mps2 = sizes(left[3:]) / np.diff(near_s) if left.size else 3.0 * usual_mps2(known)
            return coast[:, 0], 2.0 * VELOCITY_SPAN_S * missed_mps2.max() * span_s * (span_s > EDGE_S)
        rest, error_m = interpolate(times_s[nodes] - t_s, states[:, nodes] - coast[:, 1:])
        unseen_m = hidden_m(near_s, left, near.index(step))
        if self.thrusting:
            unsteady_mps = unsteadiness_mps(near_s, states[:, near], left)[near.index(step)]
            unseen_m = 2.0 * min(unseen_m, VELOCITY_SPAN_S * unsteady_mps)
        return coast[:, 0] + rest, float(error_m + unseen_m)
