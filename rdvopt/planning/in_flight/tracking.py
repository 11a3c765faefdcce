"""The correction of quick samples that are held in: back to the plan's path, by least squares.

Such a plan needs each of its burns, so none is moved or dropped. As in ``replan``, burns are added, at once and at the
last, only where the plan's own would not arrive or would break a limit.
"""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import cone_margins
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns

# The path is looked at so many times for each burn to come, and a few more.
_TIMES_A_BURN = 4
# A change of a burn weighs this part of what it does to the path by the next. Less chases the errors of navigation.
_CHANGE_WEIGHT = 0.5
# The arrival weighs this many times what a change does, and is reached if under this speed's worth is left.
_ARRIVAL_WEIGHT, _LEFT_MPS = 1e4, 1e-4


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
    effects = view.deviations @ np.linalg.pinv(to_deviation[:, :6]).T
    to_miss = model.rate_rad_s * model.aim.a_m * model.goal.slopes(nominal.path.deviation) @ to_deviation
    moved, miss_mps = slopes[..., :6].reshape(-1, 6) @ effects.T, to_miss[:, :6] @ effects.T

    def solved(places: Array) -> tuple[Array, Array, Array]:
        """The unknowns, and whether each sample then arrives and stays in."""
        since_s = t_s[:, None] - places_s[places]
        rows = np.einsum("tcis,pxs,tp->tcipx", slopes, gains[places], since_s > 0.0)
        is_next = since_s < (model.duration_s - from_s) / max(own, 1)
        by_next = (abs(rows).max(axis=(1, 2, 4)) * is_next).max(axis=0, initial=0.0)
        weight = _CHANGE_WEIGHT * (np.median(by_next[by_next > 0.0]) if by_next.any() else 1.0)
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
        return unknowns, left_mps < _LEFT_MPS, margins.min(axis=(1, 2), initial=0.0) >= 0.0

    open_places = np.flatnonzero(is_open)
    own_places, slots = open_places[open_places < own], open_places[open_places >= own]
    unknowns, arrives, stays = solved(own_places)
    ends = slots[[0, -1][: min(len(slots), 1 + (len(own_places) < 1))]]
    more, arrives_with_more, _ = solved(np.union1d(own_places, ends))
    is_enough = arrives & stays
    return guidance.applied(plan, view, np.where(is_enough, unknowns, more)), is_enough | arrives_with_more
