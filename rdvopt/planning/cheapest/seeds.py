"""Paths for the search to start from."""

import numpy as np

from rdvopt.orbits.orbit import difference, shift
from rdvopt.planning.four_burn.estimator.solve import shortest_duration_s
from rdvopt.planning.four_burn.search import FourBurnSearch
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel


def _between(model: SecularModel, first_s: float, last_s: float) -> SecularModel:
    """The transfer that is left if the chaser coasts until ``first_s``, and from ``last_s`` on."""
    tail_s = model.duration_s - last_s
    if first_s + tail_s <= 1.0:
        return model
    aim = model.aim
    if model.offset is not None:
        final = model.coasting().ends.pick(0)
        aim = shift(aim, difference(final, aim) - difference(shift(final, model.offset.final), aim))
    ends = model.coast(model.start, first_s)[0], model.coast(aim, -tail_s)[0]
    return SecularModel(model.body, *ends, last_s - first_s, model.decay)


def four_burn_seeds(model: SecularModel, bounds: Bounds, within_m: float) -> list[Path]:
    """The paper's burns, made between the first and the last time at which a burn is allowed."""
    inner = _between(model, bounds.windows_s[0, 0], bounds.windows_s[-1, 1])
    shortest_s = shortest_duration_s(inner.start, inner.aim, 0, model.body)
    if np.isnan(shortest_s) or inner.duration_s < shortest_s:
        return []
    always_open = Bounds(np.array([[0.0, inner.duration_s]]), bounds.floor_m)
    tail_rad = model.aim.phase_rad - inner.aim.phase_rad
    paths = FourBurnSearch(inner, always_open, 0, within_m).closed_paths()
    return [model.fly(path.schedule._replace(goal_rad=path.schedule.goal_rad + tail_rad)) for path in paths]
