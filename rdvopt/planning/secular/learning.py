"""Teaching the secular model what a flight under the full forces did."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.mean import mean_after_burn
from rdvopt.orbits.orbit import Orbit, difference, shift, unshift
from rdvopt.planning.secular.model import PHASE_ROW, SIZE_ROW, Offset, Schedule, SecularModel
from rdvopt.propagation.trajectory import Trajectory

# The harmonics move the mean semi-major axis by about 100 m. A fall must stand well clear of that to be measured.
_MEASURABLE_FALL_M = 1000.0
# The mean density is never out by more than this. A fall that says otherwise has another cause.
_DECAY_FACTORS = (0.5, 2.0)


def _compare(model: SecularModel, flown: Trajectory, true: Orbit) -> tuple[Offset, float]:
    """The offset at the ends of the propagator's steps, and how far the model's orbit fell by drag."""
    orbit, first, fall_m = model.start, 0, 0.0
    values, burns_rad = [], []
    for coast, burn in zip(flown.coasts, (*flown.burns, None), strict=True):
        along = model.coast(orbit, coast.step_t_s - coast.start_s)[0]
        along = along._replace(a_m=along.a_m + 0.0 * coast.step_t_s)
        values.append(difference(true.pick(slice(first, first + len(coast.step_t_s))), along))
        first += len(coast.step_t_s)
        fall_m += along.a_m[0] - along.a_m[-1]
        if burn:
            burns_rad.append(along.phase_rad[-1])
            offset = values[-1][:, -1]
            orbit = unshift(
                mean_after_burn(shift(along.pick(-1), offset), burn.dv_rtn_mps, model.body), offset
            )
    joined = np.concatenate(values, axis=1)
    joined[PHASE_ROW] = np.unwrap(joined[PHASE_ROW])
    # A burn's time stands twice. The first of the two is the one that it acted on.
    t_s, kept = np.unique(np.concatenate([coast.step_t_s for coast in flown.coasts]), return_index=True)
    return Offset(t_s, joined[:, kept], joined[:, -1], np.array(burns_rad)), fall_m


def learn(model: SecularModel, flown: Trajectory, mean_of: Callable[[Array], Orbit]) -> SecularModel:
    """The model that reproduces this flight. The first flight also calibrates the rate of decay."""
    true = mean_of(np.concatenate([coast.step_states for coast in flown.coasts], axis=1))
    offset, fall_m = _compare(model, flown, true)
    if model.decay and model.offset is None and fall_m > _MEASURABLE_FALL_M:
        factor = np.clip(1.0 - offset.final[SIZE_ROW] * model.aim.a_m / fall_m, *_DECAY_FACTORS)
        model = replace(model, decay=model.decay.scaled(factor))
        offset, _ = _compare(model, flown, true)
    return replace(model, offset=offset)


def carry_over(schedule: Schedule, t_s: Array, old: SecularModel, new: SecularModel) -> Schedule:
    """The schedule that fires at the same true places under a new offset."""
    before, after = (0.0 if model.offset is None else model.offset.at(t_s)[PHASE_ROW] for model in (old, new))
    return schedule._replace(phase_rad=schedule.phase_rad + before - after)
