"""The lower bound and the primer vector of a plan of many or finite burns."""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.cheapest.many.cells import Profile, dual_of, lay_cells, refill
from rdvopt.planning.cheapest.many.dual import best_prices
from rdvopt.planning.plan import Evidence
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.many.response import Response
from rdvopt.planning.secular.many.track import STEP_RAD, Track
from rdvopt.planning.secular.model import Path, SecularModel

_SOFT, _SHARP = 1e-3, 1e-5
# A cell's middle misses the primer's peak by up to 0.4 %, which would lift the bound by as much. So the cells whose
# primer is this near to 1 are cut finer, as far as the second number of cells allows.
_NEAR = 0.03
_MOST_CELLS, _FINEST = 24_000, 8
_MOST_TURNS = 6


def _bound(response: Response, profile: Profile, scale_mps: float) -> tuple[float, Array]:
    """The dual's value with no smoothing, and its multipliers. By weak duality no thrust costs less."""
    coarse = dual_of(response, profile.cells, profile.checks, profile.turns, scale_mps)
    near = coarse.excess(profile.prices) > -_NEAR
    pieces = int(np.clip(_MOST_CELLS // max(near.sum(), 1), 1, _FINEST))
    cells = lay_cells(response, step_rad=STEP_RAD / pieces)
    owner = np.searchsorted(profile.cells.start_s, cells.start_s, side="right") - 1
    cells = cells.pick((near | np.roll(near, -1))[owner])
    fine = dual_of(response, cells, profile.checks, profile.turns, scale_mps)
    fine = fine._replace(tolls=np.ones(len(fine.tolls)))
    prices = best_prices(fine, _SHARP, profile.prices)
    # The far cells count too, should the new multipliers have lifted any of them above 1.
    far_mps = coarse.caps_mps @ (np.maximum(coarse.excess(prices) + coarse.tolls - 1.0, 0.0) * ~near)
    near_mps = fine.caps_mps @ np.maximum(fine.excess(prices), 0.0)
    return float(prices @ fine.wanted_mps - near_mps - far_mps), prices


def evidence_for_many(model: SecularModel, bounds: Bounds, path: Path) -> Evidence:
    """The closed windows, the shadow, the floor and the engine's thrust are part of the linearised problem.

    The bound is the least over the revolution counts. The primer is that of the plan's own count.
    """
    response = Response(Track(model, bounds, path._replace(deviation=np.zeros(6))), model.engine)
    cells, scale_mps = lay_cells(response), path.cost_mps
    own = least = refill(response, cells, np.zeros(0, int), 0, scale_mps, _SOFT)
    for way in (1, -1):
        for turns in range(way, way * (_MOST_TURNS + 1), way):
            other = refill(response, cells, own.checks, turns, scale_mps, _SOFT)
            if other.cost_mps >= least.cost_mps:
                break
            least = other
    bound_mps, prices = _bound(response, own, scale_mps)
    if least is not own:
        bound_mps = min(bound_mps, _bound(response, least, scale_mps)[0])
    track, demand = response.track, response.demand(own.checks)
    t_s = np.union1d(track.t_s, path.t_s)
    phase_rad = track.phase_at(t_s)
    costates = (prices[:, None] * (demand.until_rad[:, None] > phase_rad)).T @ demand.rows
    primer = np.linalg.norm(np.einsum("ns,nsx->nx", costates, response.slopes.effect(phase_rad)), axis=1)
    opens_s, closes_s = track.window_of(t_s).T
    highest = float(primer[(opens_s <= t_s) & (t_s <= closes_s)].max())
    return Evidence(float(np.clip(bound_mps, 0.0, path.cost_mps)), highest, t_s, primer)
