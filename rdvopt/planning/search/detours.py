"""Seeds round the keep-out sphere: paths that reach the hold orbit from above it or from below."""

from collections.abc import Iterator

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.model.inside_burn import place_per_velocity
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.descent import Candidate, Descent
from rdvopt.planning.solve.program import scheduled, solve
from rdvopt.planning.solve.slots import on_grid

#: Groups, the likeliest first. A seed is a way, its radii from the hold orbit to either side, and its revolutions.
GROUPS = (
    (("coelliptic", 1.3, 0.3), ("coelliptic", 2.2, 1.0), ("direct", 0.0, 0.0)),
    (("hop", 1.3, 0.25),),
    (("coelliptic", 1.3, 2.0),),
)


def detours(descent: Descent, free: Candidate) -> list[Iterator[Candidate | None]]:
    """Each group's seeds are made only when they are asked for."""
    ways = _Ways(descent, free)
    return [(seed for each in group for seed in ways.seeds(*each)) for group in GROUPS]


class _Ways:
    def __init__(self, descent: Descent, free: Candidate) -> None:
        assert descent.obstacle is not None
        self._descent, self._sphere, self._free = descent, descent.obstacle, free
        assert self._sphere.motion is not None
        self._height_mps = self._sphere.size_mps / self._sphere.motion.squeeze[0]
        self._lin = AboutArcs(descent.model, descent.constraints.without(KeepOut), free.path)
        self._spacing_rad = descent.constraints.allowance.spacing_s * descent.model.rate_rad_s

    def seeds(self, way: str, radii: float, revolutions: float) -> list[Candidate | None]:
        return [getattr(self, way)(side * radii, revolutions) for side in (-1, 1)] if radii else [self._free]

    def coelliptic(self, radii: float, revolutions: float) -> Candidate | None:
        """Hold an orbit this far above the hold orbit for so long, and end it by Hohmann's transfer."""
        dv_mps = np.array([0.0, -0.25 * radii * self._height_mps, 0.0])
        gap_rad = self._spacing_rad + 2.0 * self._half_rad(dv_mps)
        transfer_rad = np.pi + TURN_RAD * np.ceil((gap_rad - np.pi) / TURN_RAD)
        return self._ending_with(dv_mps, np.array([transfer_rad, 0.0]), TURN_RAD * revolutions)

    def hop(self, radii: float, revolutions: float) -> Candidate | None:
        """Brake this far above the hold orbit, and cross to it in so long. It suits a flight with no time to spare."""
        angle_rad = max(TURN_RAD * revolutions, self._spacing_rad)
        reach = place_per_velocity(np.array(-angle_rad))
        dv_mps = -np.linalg.lstsq(reach, [radii * self._height_mps, 0.0, 0.0], rcond=None)[0]
        return self._ending_with(dv_mps, np.zeros(1), angle_rad)

    def _half_rad(self, dv_mps: Array) -> float:
        """Of such a burn at the end of the flight."""
        return self._lin.half_rad_per_mps(self._lin.timeline.phase_rad[-1:])[0] * np.linalg.norm(dv_mps)

    def _ending_with(self, dv_mps: Array, early_rad: Array, coast_rad: float) -> Candidate | None:
        """The cheapest path that coasts so far, and then makes this burn at these angles before the last chance."""
        lin, half_rad = self._lin, self._half_rad(dv_mps)
        opens_rad, closes_rad = lin.timeline.phase_at(lin.allowance.windows_s).T
        fitting_rad = closes_rad[closes_rad - opens_rad > 2.0 * half_rad]
        if not len(fitting_rad):
            return None
        middles_rad = fitting_rad[-1] - half_rad - early_rad
        last = lin.new_arcs(middles_rad, lin.turned(np.tile(dv_mps, (len(early_rad), 1)), middles_rad, 1.0))
        until_rad, own = middles_rad[0] - max(coast_rad, self._spacing_rad), lin.own_slots
        until_s = lin.timeline.time_at(until_rad)
        slots = on_grid(lin, own.pick(own.phase_rad < until_rad), until_s, np.zeros(0))
        given = lin.firings(last).effects.sum(axis=0)
        price_mps = self._sphere.burn_price_mps
        solution = len(slots.t_s) > 1 and solve(lin, slots, rounds=3, gathering_mps=price_mps, given=given)
        if not solution:
            return None
        before, after = scheduled(lin, solution), lin.schedule(last)
        phase_rad = np.append(before.phase_rad, after.phase_rad)
        dv_mps = np.vstack([before.dv_mps, after.dv_mps])
        found = self._descent.realise(Schedule(phase_rad, dv_mps, after.goal_rad))
        return found if lin.model.is_sound(found.path) else None
