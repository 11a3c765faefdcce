"""From a cone program's answer to burns that the model can fly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Slot, Solved
from rdvopt.planning.cheapest.program import APART_RAD
from rdvopt.planning.secular.model import Schedule

# A burn handed on further than this changes the phasing by more than Newton's method cheaply takes back.
_NEARBY_RAD = 3.5 * TURN_RAD


class _Burn(NamedTuple):
    phase_rad: float
    dv_mps: Array


def blended(
    old: Schedule, slots: Sequence[Slot], solved: Solved, part: float, max_burn_mps: float
) -> Schedule:
    """The burns ``part`` of the way from the old ones to the solution's, with neighbours merged."""
    places = [
        (slot.phase_rad, part * dv_mps, [] if slot.burn is None else [slot.burn])
        for slot, dv_mps in zip(slots, solved.dv_mps, strict=True)
    ]
    # A burn that the solution has no slot for fades out along the way.
    for burn in set(range(len(old.phase_rad))) - {slot.burn for slot in slots}:
        places.append((np.zeros(0), np.zeros((0, 3)), [burn]))
    burns = []
    for phase_rad, dv_mps, own in places:
        phase_rad = np.append(phase_rad, old.phase_rad[own])
        dv_mps = np.vstack([dv_mps, (1.0 - part) * old.dv_mps[own]])
        sizes_mps = np.linalg.norm(dv_mps, axis=1)
        if sizes_mps.sum() > NEGLIGIBLE * solved.cost_mps:
            burns.append(_Burn(float(sizes_mps @ phase_rad / sizes_mps.sum()), dv_mps.sum(axis=0)))
    burns = _merged(sorted(burns, key=lambda burn: burn.phase_rad), max_burn_mps)
    vectors_mps = np.array([burn.dv_mps for burn in burns]).reshape(-1, 3)
    return Schedule(np.array([burn.phase_rad for burn in burns]), vectors_mps, old.goal_rad)


def _merged(burns: Sequence[_Burn], max_burn_mps: float) -> list[_Burn]:
    merged: list[_Burn] = []
    for burn in burns:
        if merged and burn.phase_rad - merged[-1].phase_rad < 0.5 * APART_RAD:
            earlier = merged[-1]
            first_mps, second_mps = np.linalg.norm([earlier.dv_mps, burn.dv_mps], axis=1)
            if first_mps + second_mps <= max_burn_mps:
                phase_rad = np.average([earlier.phase_rad, burn.phase_rad], weights=[first_mps, second_mps])
                merged[-1] = _Burn(float(phase_rad), earlier.dv_mps + burn.dv_mps)
                continue
        merged.append(burn)
    return merged


def handed_over(schedule: Schedule, burn: int) -> Schedule:
    """Without one burn. Its vector goes to the nearest other at the same place in the orbit, if there is one."""
    phase_rad, dv_mps = np.delete(schedule.phase_rad, burn), np.delete(schedule.dv_mps, burn, axis=0)
    apart_rad = phase_rad - schedule.phase_rad[burn]
    alike = (abs(wrap(apart_rad)) < 2.0 * APART_RAD) & (abs(apart_rad) < _NEARBY_RAD)
    if alike.any():
        heir = np.where(alike, abs(apart_rad), np.inf).argmin()
        given_mps, had_mps = np.linalg.norm([schedule.dv_mps[burn], dv_mps[heir]], axis=1)
        phase_rad[heir] -= wrap(apart_rad[heir]) * given_mps / (given_mps + had_mps)
        dv_mps[heir] += schedule.dv_mps[burn]
    return Schedule(phase_rad, dv_mps, schedule.goal_rad)
