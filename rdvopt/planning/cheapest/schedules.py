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
# Burns count as a plane change alone if this part of them is normal. Of any others, one would not close.
_MOSTLY = 0.99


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


def _joined(first: _Burn, second: _Burn) -> _Burn:
    sizes_mps = np.linalg.norm([first.dv_mps, second.dv_mps], axis=1)
    phase_rad = sizes_mps @ [first.phase_rad, second.phase_rad] / sizes_mps.sum()
    return _Burn(float(phase_rad), first.dv_mps + second.dv_mps)


def _merged(burns: Sequence[_Burn], max_burn_mps: float) -> list[_Burn]:
    merged = list(burns[:1])
    for burn in burns[1:]:
        is_near = burn.phase_rad - merged[-1].phase_rad < 0.5 * APART_RAD
        if is_near and np.linalg.norm([merged[-1].dv_mps, burn.dv_mps], axis=1).sum() <= max_burn_mps:
            merged[-1] = _joined(merged[-1], burn)
        else:
            merged.append(burn)
    return merged


def with_turns(schedule: Schedule, turns: int, start_rad: float) -> Schedule:
    """For a flight of ``turns`` more revolutions. Each burn moves by whole ones, so as to keep about its time."""
    part = (schedule.phase_rad - start_rad) / (schedule.goal_rad - start_rad)
    phase_rad = schedule.phase_rad + TURN_RAD * np.round(turns * part)
    order = np.argsort(phase_rad)
    return Schedule(phase_rad[order], schedule.dv_mps[order], schedule.goal_rad + TURN_RAD * turns)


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


def folded(schedule: Schedule) -> Schedule | None:
    """Two burns across the plane, on one line of nodes, as one in the place of the larger. None for any others."""
    sizes_mps, apart_rad = schedule.sizes_mps, np.diff(schedule.phase_rad)[0]
    is_across = abs(schedule.dv_mps[:, 2]).sum() > _MOSTLY * sizes_mps.sum()
    if not is_across or abs(np.sin(apart_rad)) > APART_RAD:
        return None
    larger, smaller = np.argsort(-sizes_mps)
    dv_mps = schedule.dv_mps[larger] + schedule.dv_mps[smaller] * [1.0, 1.0, np.cos(apart_rad)]
    return Schedule(schedule.phase_rad[[larger]], dv_mps[None], schedule.goal_rad)


def thinned_to(schedule: Schedule, count: int) -> Schedule:
    """Join neighbours until ``count`` are left, first those that are moved least for their size."""
    burns = [_Burn(*burn) for burn in zip(schedule.phase_rad, schedule.dv_mps, strict=True)]
    while len(burns) > count:
        sizes_mps = np.linalg.norm([burn.dv_mps for burn in burns], axis=1)
        apart_rad = np.diff([burn.phase_rad for burn in burns])
        at = int((apart_rad**2 / (1.0 / sizes_mps[:-1] + 1.0 / sizes_mps[1:])).argmin())
        burns[at : at + 2] = [_joined(burns[at], burns[at + 1])]
    phase_rad, dv_mps = map(np.array, zip(*burns, strict=True))
    return Schedule(phase_rad, dv_mps, schedule.goal_rad)
