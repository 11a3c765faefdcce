"""Paths to start from. The walls keep each pass on the side on which it begins, so the sides must be tried."""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.cheapest.approach.descent import WIDE, Approach, Descent
from rdvopt.planning.cheapest.approach.slots import own_slots, spacing_rad, with_new_slots
from rdvopt.planning.secular.many.arcs import Arcs
from rdvopt.planning.secular.model import Schedule


def coelliptic(descent: Descent, free: Approach, height_m: float, revolutions: float) -> Approach | None:
    """Hold an orbit this far above the hold orbit for so long, and end it by Hohmann's transfer."""
    response, track = free.response, free.response.track
    size_mps = -0.25 * height_m * TURN_RAD / descent.motion.period_s
    half_rad = float(response.half_rad_per_mps(track.phase_rad[-1:])[0]) * abs(size_mps)
    transfer_rad = np.pi + TURN_RAD * np.ceil((spacing_rad(response) + 2.0 * half_rad - np.pi) / TURN_RAD)
    opens_rad, closes_rad = track.phase_at(track.windows_s).T
    fitting_rad = closes_rad[closes_rad - opens_rad > 2.0 * half_rad]
    if not len(fitting_rad):
        return None
    last_rad = fitting_rad[-1] - half_rad
    middles_rad = np.array([last_rad - transfer_rad, last_rad])
    pair = Arcs(
        middles_rad,
        np.full(2, abs(size_mps)),
        np.tile([0.0, np.sign(size_mps), 0.0], (2, 1)),
        np.full(2, half_rad / abs(size_mps)),
        np.zeros(2),
    )
    pair = pair._replace(direction=response.turned(pair.direction, middles_rad, 1.0))
    until_rad = middles_rad[0] - max(TURN_RAD * revolutions, spacing_rad(response))
    slots = own_slots(response)
    slots = with_new_slots(
        response, slots.pick(slots.phase_rad < until_rad), track.time_at(until_rad), np.zeros(0)
    )
    if len(slots.burn) < 2:
        return None
    before = free.program(slots, WIDE).leading_to(pair)
    if before is None:
        return None
    after = response.schedule(pair)
    return descent.realise(
        Schedule(
            np.append(before.phase_rad, after.phase_rad),
            np.vstack([before.dv_mps, after.dv_mps]),
            after.goal_rad,
        )
    )
