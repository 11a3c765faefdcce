"""Paths to start from. The walls keep each pass on the side on which it begins, so the sides must be tried."""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.cheapest.approach.descent import WIDE, Approach, Descent
from rdvopt.planning.cheapest.approach.slots import own_slots, spacing_rad, with_new_slots
from rdvopt.planning.cheapest.approach.thrust import place_per_velocity
from rdvopt.planning.secular.many.arcs import Arcs, unit
from rdvopt.planning.secular.model import Schedule


def coelliptic(descent: Descent, free: Approach, height_m: float, revolutions: float) -> Approach | None:
    """Hold an orbit this far above the hold orbit for so long, and end it by Hohmann's transfer."""
    dv_mps = np.array([0.0, -0.25 * height_m * descent.motion.rate_rad_s, 0.0])
    gap_rad = spacing_rad(free.response) + 2.0 * _half_rad(free, dv_mps)
    transfer_rad = np.pi + TURN_RAD * np.ceil((gap_rad - np.pi) / TURN_RAD)
    return _ending_with(descent, free, dv_mps, np.array([transfer_rad, 0.0]), TURN_RAD * revolutions)


def hop(descent: Descent, free: Approach, height_m: float, revolutions: float) -> Approach | None:
    """Brake this far above the hold orbit, and cross to it in so long. It suits a flight with no time to spare."""
    angle_rad = max(TURN_RAD * revolutions, spacing_rad(free.response))
    reach_s = place_per_velocity(np.array(-angle_rad)) / descent.motion.rate_rad_s
    dv_mps = -np.linalg.lstsq(reach_s, [height_m, 0.0, 0.0], rcond=None)[0]
    return _ending_with(descent, free, dv_mps, np.zeros(1), angle_rad)


def _half_rad(free: Approach, dv_mps: Array) -> float:
    """Of such a burn at the end of the flight."""
    response = free.response
    return float(response.half_rad_per_mps(response.track.phase_rad[-1:])[0] * np.linalg.norm(dv_mps))


def _ending_with(
    descent: Descent, free: Approach, dv_mps: Array, early_rad: Array, coast_rad: float
) -> Approach | None:
    """The cheapest path that coasts so far and then makes this burn, at each of these angles before the last chance."""
    response, track = free.response, free.response.track
    size_mps, half_rad, ones = np.linalg.norm(dv_mps), _half_rad(free, dv_mps), np.ones(len(early_rad))
    opens_rad, closes_rad = track.phase_at(track.windows_s).T
    fitting_rad = closes_rad[closes_rad - opens_rad > 2.0 * half_rad]
    if not len(fitting_rad):
        return None
    middles_rad = fitting_rad[-1] - half_rad - early_rad
    direction = response.turned(unit(np.outer(ones, dv_mps)), middles_rad, 1.0)
    last = Arcs(middles_rad, size_mps * ones, direction, half_rad / size_mps * ones, 0.0 * ones)
    until_rad = middles_rad[0] - max(coast_rad, spacing_rad(response))
    slots = own_slots(response)
    slots = with_new_slots(
        response, slots.pick(slots.phase_rad < until_rad), track.time_at(until_rad), np.zeros(0)
    )
    before = free.program(slots, WIDE).leading_to(last) if len(slots.burn) > 1 else None
    if before is None:
        return None
    after = response.schedule(last)
    phase_rad = np.append(before.phase_rad, after.phase_rad)
    return descent.realise(Schedule(phase_rad, np.vstack([before.dv_mps, after.dv_mps]), after.goal_rad))
