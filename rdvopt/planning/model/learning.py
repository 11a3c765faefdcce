"""Teaching the secular model what a flight under the full forces did."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import Orbit, difference, shift
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.model.path import SIZE_ROW
from rdvopt.planning.model.secular import PHASE_ROW, Offset, Path, Schedule, SecularModel
from rdvopt.propagation.trajectory import Trajectory

_MeanOf: TypeAlias = Callable[[Array], Orbit]
# The offset of many burns is taken at their middles and about this often, which is at every phase in turn.
_SAMPLE_EVERY_S = 4_300.0
# Burns must fall at the flown times to this, or the offset of the next flight would differ by millimetres.
_SAME_TIME_S = 1e-3
_MOST_ROUNDS = 8
# The harmonics move the mean semi-major axis by about 100 m. A fall must stand well clear of that to be measured.
_MEASURABLE_FALL_M = 1000.0
# The mean density is never out by more than this. A fall that says otherwise has another cause.
_DECAY_FACTORS = (0.5, 2.0)


def _compare(model: SecularModel, flown: Trajectory, mean_of: _MeanOf) -> tuple[Offset, float]:
    """The offset at the ends of the propagator's steps, and how far the model's orbit fell by drag."""
    true = mean_of(np.concatenate([coast.step_states for coast in flown.coasts], axis=1))
    orbit, first, fall_m, last_s, spent_mps = model.start, 0, 0.0, 0.0, 0.0
    times_s, values, burns_rad = [], [], []
    for coast, burn in zip(flown.coasts, (*flown.burns, None), strict=True):
        along = model.coast(orbit, coast.step_t_s - last_s)[0]
        along = along._replace(a_m=along.a_m + 0.0 * coast.step_t_s)
        times_s.append(coast.step_t_s)
        values.append(difference(true.pick(slice(first, first + len(coast.step_t_s))), along))
        first += len(coast.step_t_s)
        fall_m += along.a_m[0] - along.a_m[-1]
        if burn:
            before, offset, dv_mps = along.pick(-1), values[-1][:, -1], burn.dv_rtn_mps
            if burn.duration_s:
                before = model.coast(orbit, burn.t_s - last_s)[0]
                # The model's error in the burn comes at its end, so that a burn which moves a little feels none.
                times_s, values = (
                    [*times_s, np.array([burn.end_s - _SAME_TIME_S])],
                    [*values, offset[:, None]],
                )
            if burn.duration_s and burn.held == "GCRF":
                dv_mps = (
                    rtn_axes(state_from_mean(shift(before, offset), model.body))
                    @ model.equator
                    @ burn.dv_gcrf_mps
                )
            burns_rad.append(before.phase_rad)
            orbit = model.burn_under(before, offset, dv_mps, spent_mps)
            last_s, spent_mps = burn.t_s, spent_mps + burn.dv_mps
    joined = np.concatenate(values, axis=1)
    joined[PHASE_ROW] = np.unwrap(joined[PHASE_ROW])
    # An impulse's time stands twice. The first of the two is the one that it acted on.
    t_s, kept = np.unique(np.concatenate(times_s), return_index=True)
    return Offset(t_s, joined[:, kept], joined[:, -1], np.array(burns_rad)), fall_m


def _compare_at_once(model: SecularModel, flown: Trajectory, mean_of: _MeanOf) -> tuple[Offset, float]:
    """The same for burns that are flown all at once. They act on the offset, so it is found in rounds."""
    burns_s = np.array([burn.t_s for burn in flown.burns])
    regular_s = np.linspace(0.0, model.duration_s, int(model.duration_s / _SAMPLE_EVERY_S) + 2)
    # Inside a short burn the model's few nodes are far from the steady thrust, except at the middle.
    short = [(burn.start_s, burn.end_s) for burn in flown.burns if burn.duration_s < _SAMPLE_EVERY_S]
    inside = np.searchsorted(np.ravel(short), regular_s) % 2 == 1
    regular_s = np.union1d(regular_s[~inside], [0.0, model.duration_s])
    # An impulse is met a moment before its time, where the flight is still on the orbit that it acted on.
    t_s = np.union1d(regular_s, np.maximum(burns_s - _SAME_TIME_S * (model.engine is None), 0.0))
    states = flown.states(t_s)
    states[:, 0] = flown.initial
    true = mean_of(states)
    rates_rad_s = rates_of(true, model.body).phase_rad_s
    swept_rad = np.cumsum(np.append(0.0, 0.5 * (rates_rad_s[1:] + rates_rad_s[:-1]) * np.diff(t_s)))
    phase_rad = model.start.phase_rad + np.interp(burns_s, t_s, swept_rad)
    dv_mps = np.array([burn.dv_rtn_mps for burn in flown.burns])
    # A direction held in space is taken from the model's own axes, so its offset must come from a round on time too.
    rounds_on_time = 2 if model.engine and model.engine.steering == "GCRF" else 1
    for count in range(_MOST_ROUNDS):
        path = model.fly(Schedule(phase_rad, dv_mps, 0.0))
        early_s = burns_s - path.t_s
        rounds_on_time -= bool(count and abs(early_s).max() < _SAME_TIME_S)
        if not rounds_on_time:
            break
        phase_rad = phase_rad + early_s * np.interp(burns_s, t_s, rates_rad_s)
        on_time = np.interp(t_s, burns_s, early_s)
        values = difference(true, model.coast(model.along(path, t_s - on_time), on_time)[0])
        values[PHASE_ROW] = np.unwrap(values[PHASE_ROW])
        model = replace(model, offset=Offset(t_s, values, values[:, -1], phase_rad))
    assert model.offset is not None and path.nodes is not None
    final = difference(mean_of(flown.final), path.ends.pick(-1))
    final[PHASE_ROW] = np.unwrap([model.offset.final[PHASE_ROW], final[PHASE_ROW]])[1]
    fall_m = float((path.nodes.starts.a_m - path.nodes.ends.a_m).sum())
    return model.offset._replace(final=final, burns_rad=path.schedule.phase_rad), fall_m


def learn(model: SecularModel, flown: Trajectory, mean_of: _MeanOf) -> SecularModel:
    """The model that reproduces this flight. The first flight also calibrates the rate of decay."""
    fixed, model = model.fixed, replace(model, fixed=())
    compare = _compare_at_once if model.flies_at_once(len(flown.burns)) else _compare
    offset, fall_m = compare(model, flown, mean_of)
    if model.decay and model.offset is None and fall_m > _MEASURABLE_FALL_M:
        factor = np.clip(1.0 - offset.final[SIZE_ROW] * model.aim.a_m / fall_m, *_DECAY_FACTORS)
        model = replace(model, decay=model.decay.scaled(factor))
        offset, _ = compare(model, flown, mean_of)
    return replace(model, offset=offset, fixed=fixed)


def path_flown(model: SecularModel, flown: Trajectory) -> Path:
    """That flight, on the model that has learnt it."""
    assert model.offset is not None
    dv_mps = np.reshape([burn.dv_rtn_mps for burn in flown.burns], (-1, 3))
    return replace(model, fixed=()).fly(Schedule(model.offset.burns_rad, dv_mps, 0.0))


def carry_over(schedule: Schedule, t_s: Array, old: SecularModel, new: SecularModel) -> Schedule:
    """The schedule that fires at the same true places under a new offset."""
    before, after = (0.0 if model.offset is None else model.offset.at(t_s)[PHASE_ROW] for model in (old, new))
    return schedule._replace(phase_rad=schedule.phase_rad + before - after)
