"""How much quick samples use of a box, a corridor, a speed and a kept goal. Their burns keep the plan's times."""

from collections.abc import Iterator

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import rtn_state
from rdvopt.planning.constraints.keep_goal import KeepGoal
from rdvopt.planning.flown.confines import box_offsets_m, survey_of, used_parts
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Stretches
from rdvopt.planning.in_flight.sensitivity import Sensitivity
from rdvopt.planning.model.linear import SIZE
from rdvopt.propagation.trajectory import Trajectory

# Times by samples. More need more memory.
_AT_ONCE = 500_000
# A goal is looked at no more often: sixteen times a day for a year.
_MOST_TIMES = 6000


def _slopes(craft: Sensitivity, t_s: Array, states: Array) -> Array:
    """``(times, 6, 7 + days)``: of the state on the craft's own turning axes, against its effect and the density."""
    transitions, to_state = craft.maps(t_s, states)
    slopes = rtn_state(to_state.transpose(1, 0, 2), states[..., None]).transpose(1, 0, 2) @ transitions[:, :6]
    return np.concatenate([slopes, slopes @ craft.density_effects(t_s)], axis=2)


def parts_used(
    chaser: Sensitivity, target: Sensitivity, flown: Trajectory, stretches: Stretches, others: Array
) -> dict[str, Array]:
    """The most of each limit that is set, by its key. ``others`` is as ``PassFinder`` takes it."""
    scene, limits = chaser.scene, chaser.scene.problem.limits
    if not (limits.box_m or limits.corridor or limits.max_speed_mps):
        return {}
    survey = survey_of(scene, flown)
    t_s, (ours, theirs) = survey.t_s, survey.states
    planned, from_hold_m = rtn_state(ours - theirs, theirs), box_offsets_m(scene, t_s, ours, theirs)
    own = _slopes(chaser, t_s, ours)
    of_others = np.zeros((len(t_s), 6, 0))
    if others.size:
        of_others = np.pad(own[..., SIZE:], ((0, 0), (0, 0), (SIZE, 0))) - _slopes(target, t_s, theirs)
    found = []
    for samples, effects in _effects(t_s, stretches, len(others)):
        moved = (own[..., :SIZE] @ effects + of_others @ others[samples].T).transpose(1, 0, 2)
        relative, offsets_m = planned[..., None] + moved, from_hold_m[..., None] + moved[:3]
        found.append(used_parts(limits, relative, offsets_m, scene.problem.settings.tolerance_m))
    return {key: np.concatenate([each[key].max(axis=0) for each in found]) for key in found[0]}


def goal_used(
    chaser: Sensitivity, nominal: Nominal, stretches: Stretches, excess_density: Array
) -> dict[str, Array]:
    """The same of a goal's ranges, if they are kept."""
    if not (kept := next((one for one in nominal.constraints.each if isinstance(one, KeepGoal)), None)):
        return {}
    sampled, found = kept.sampled(nominal), []
    t_s = np.union1d(sampled.t_s[:: len(sampled.t_s) // _MOST_TIMES + 1], nominal.own.edges_s[:, 0])
    _, planned, rows, _ = sampled.at(t_s := np.union1d(t_s, sampled.t_s[-1:]))
    of_air = rows @ chaser.density_effects(t_s)
    for samples, effects in _effects(t_s, stretches, len(excess_density)):
        quantities = planned[..., None] + rows @ effects + of_air @ excess_density[samples].T
        found.append(kept.used(quantities.transpose(1, 0, 2)).max(axis=0))
    return {"keep_goal": kept.part * np.concatenate(found)}


def _effects(t_s: Array, stretches: Stretches, count: int) -> Iterator[tuple[slice, Array]]:
    """Some of the samples at a time, and their effects as ``(times, 7, samples)``."""
    first, last = (np.searchsorted(t_s, each) for each in (stretches.from_s, stretches.to_s))
    last[stretches.to_s >= t_s[-1]] = len(t_s)
    width = max(1, _AT_ONCE // len(t_s))
    for start in range(0, count, width):
        rows = np.flatnonzero(stretches.samples // width == start // width)
        steps = np.zeros((len(t_s) + 1, min(width, count - start), SIZE))
        for at, sign in ((first, 1.0), (last, -1.0)):
            np.add.at(steps, (at[rows], stretches.samples[rows] - start), sign * stretches.effects[rows])
        yield slice(start, start + width), np.cumsum(steps[:-1], axis=0).transpose(0, 2, 1)
