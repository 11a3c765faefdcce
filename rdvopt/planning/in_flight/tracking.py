"""The correction of quick samples that are held in: back to the plan's path, by least squares.

Such a plan needs each of its burns, so none is moved or dropped. A few sets of added burns are tried, and the
cheapest that stays inside is taken. That stands for ``replan``'s cone program, to within about a factor of two in Δv.
"""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import cone_margins
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns

# The path is looked at so many times for each burn to come, and a few more.
_TIMES_A_BURN = 4
# A change of a burn weighs one of these parts of what it does to the path by the next. Less stays nearer,
# and chases the errors of navigation.
_CHANGE_WEIGHTS = (0.5, 0.1, 0.02)
# The arrival weighs this many times what a change does, and is reached if under this speed's worth is left.
_ARRIVAL_WEIGHT, _LEFT_MPS = 1e4, 1e-4
# Of the sets of burns that arrive, the one is taken that adds least Δv. So much of its change counts too, and it is
# dearer by this part for each whole of a limit's size that it is outside.
_OF_CHANGE, _OUTSIDE_WEIGHT = 0.3, 100.0


def _cones(nominal: Nominal, t_s: Array) -> tuple[Array, Array]:
    """The plan's values in every limit's cones at these times, ``(times, cones, 3)``, and their slopes."""
    values, slopes = [], []
    for limit in nominal.constraints.confinements:
        sampled = limit.sampled(nominal).at(t_s)
        cones = limit.cones(t_s, sampled.constant)
        values.append(cones.at(sampled.constant))
        slopes.append(cones.matrix @ sampled.rows[:, None])
    return np.concatenate(values, axis=1), np.concatenate(slopes, axis=1)


def tracked(guidance: Guidance, burns: Burns, view: View) -> tuple[Burns, Array]:
    """As ``Guidance.correct``. Each correction starts again from the plan's burns that are still to come."""
    nominal, count, model = guidance.nominal, len(view.effects), guidance.nominal.model
    plan = Burns.of_plan(nominal, count)
    plan = plan.only(np.isin(plan.own, burns.own[0]))
    first, own = np.zeros(1, int), plan.own.shape[1]
    gains = guidance.effects(plan.pick(first), view.pick(first))[0, :3].transpose(1, 0, 2)
    places_s, is_open = np.append(plan.t_s[0], guidance.slots.t_s), gains.any(axis=(1, 2))
    from_s = guidance.from_s + tuning.CONFINED_END[0] * (model.duration_s - guidance.from_s) / max(own, 1)
    knots_s = np.concatenate([[from_s], plan.t_s[0].clip(from_s), [model.duration_s]])
    t_s = np.interp(np.arange(0.5, _TIMES_A_BURN * (own + 1)) / _TIMES_A_BURN, range(own + 2), knots_s)
    values, slopes = _cones(nominal, t_s)
    to_deviation = nominal.linear.to_deviation
    # A goal's orbit is only one of those that meet it.
    met = nominal.path.deviation * isinstance(model.goal, OrbitGoal)
    effects = (view.deviations - met) @ np.linalg.pinv(to_deviation[:, :6]).T
    to_miss = model.rate_rad_s * model.aim.a_m * model.goal.slopes(nominal.path.deviation) @ to_deviation
    moved, miss_mps = slopes[..., :6].reshape(-1, 6) @ effects.T, to_miss[:, :6] @ effects.T

    def solved(places: Array, of_change: float) -> tuple[Array, Array, Array]:
        """The unknowns, whether each sample then arrives, and by what part of its limits it is outside."""
        since_s = t_s[:, None] - places_s[places]
        rows = np.einsum("tcis,pxs,tp->tcipx", slopes, gains[places], since_s > 0.0)
        is_next = since_s < (model.duration_s - from_s) / max(own, 1)
        by_next = (abs(rows).max(axis=(1, 2, 4)) * is_next).max(axis=0, initial=0.0)
        weight = of_change * (np.median(by_next[by_next > 0.0]) if by_next.any() else 1.0)
        rows, at_end = rows.reshape(len(moved), -1), to_miss @ gains[places].reshape(-1, gains.shape[2]).T
        every = np.vstack([rows, _ARRIVAL_WEIGHT * weight * at_end, weight * np.eye(rows.shape[1])])
        wanted = np.vstack([moved, _ARRIVAL_WEIGHT * weight * miss_mps, np.zeros((rows.shape[1], count))])
        change_mps, unknowns = (
            -np.linalg.lstsq(every, wanted, rcond=None)[0],
            np.zeros((4, len(gains), count)),
        )
        unknowns[:3, places] = change_mps.reshape(-1, 3, count).transpose(1, 0, 2)
        margins = cone_margins(values + (moved + rows @ change_mps).T.reshape(count, *values.shape))
        left_mps = np.linalg.norm(miss_mps + at_end @ change_mps, axis=0)
        return unknowns, left_mps < _LEFT_MPS, -margins.min(axis=(1, 2), initial=0.0)

    open_places = np.flatnonzero(is_open)
    own_places, slots = open_places[open_places < own], open_places[open_places >= own]
    tried = [
        solved(np.union1d(own_places, slots[more]), weight)
        for more in _added(places_s[slots], nominal)
        for weight in _CHANGE_WEIGHTS
    ]
    unknowns, arrives, outside = map(np.array, zip(*tried, strict=True))
    burns_mps = unknowns[:, :3] + np.pad(plan.dv_mps[0], ((0, len(gains) - own), (0, 0))).T[..., None]
    extra_mps = np.maximum(np.linalg.norm(burns_mps, axis=1).sum(axis=1) - plan.sizes_mps[0].sum(), 0.0)
    change_mps = np.linalg.norm(unknowns[:, :3], axis=1).sum(axis=1)
    merit_mps = (extra_mps + _OF_CHANGE * change_mps) * (
        1.0 + _OUTSIDE_WEIGHT * (outside - outside.min(axis=0))
    )
    best = np.where(arrives, merit_mps, np.inf).argmin(axis=0)
    chosen = np.moveaxis(unknowns[best, :, :, np.arange(count)], 0, -1)
    return guidance.applied(plan, view, chosen), np.count_nonzero(arrives, axis=0) > 0


def _added(slots_s: Array, nominal: Nominal) -> list[Array]:
    """The sets of slots to try, of the first, the last, and those that are half a revolution from them."""
    if not len(slots_s):
        return [np.zeros(0, int)]
    half_s, last = min(np.pi / nominal.motion_rad_s, np.ptp(slots_s) / 3.0), len(slots_s) - 1
    second, before = (abs(slots_s - t_s).argmin() for t_s in (slots_s[0] + half_s, slots_s[-1] - half_s))
    sets: list[list] = [[], [0], [0, last], [0, second], [0, second, last], [0, second, before, last]]
    return [np.unique(np.array(each, int)) for each in sets]
