"""The smoothed dual against a general cone solver on the same cells."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from rdvopt.planning.solve.dual import Dual, best_multipliers

CELLS = 40


def by_clarabel(dual):
    """The unknowns are a size and a vector for each cell."""
    aim = np.pad(dual.effects.transpose(0, 2, 1), ((0, 0), (0, 0), (1, 0))).reshape(6, -1)
    unknowns, settings = sparse.eye_array(4 * CELLS, format="csr"), clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(6), clarabel.NonnegativeConeT(CELLS), *[clarabel.SecondOrderConeT(4)] * CELLS]
    return clarabel.DefaultSolver(
        sparse.csc_array((4 * CELLS, 4 * CELLS)),
        np.tile([1.0, 0.0, 0.0, 0.0], CELLS),
        sparse.vstack([aim, unknowns[::4], -unknowns], format="csc"),
        np.concatenate([dual.wanted_mps, dual.caps_mps, np.zeros(4 * CELLS)]),
        cones,
        settings,
    ).solve()


@pytest.mark.parametrize("seed", range(5))
def test_the_dual_finds_the_cone_programs_cost_from_below(seed):
    draw = np.random.default_rng(seed)
    effects, wanted_mps = draw.normal(size=(6, 3, CELLS)), 5.0 * draw.normal(size=6)
    dual = Dual(effects, draw.uniform(0.3, 0.8, CELLS), np.ones(CELLS), wanted_mps, 5.0, 6)
    least_mps, multipliers = by_clarabel(dual).obj_val, best_multipliers(dual, 1e-4)
    dv_mps = dual.dv_mps(multipliers, 1e-4)
    # The softness and the price of the shortfall are both 1e-4, and each costs about that part.
    assert least_mps * (1.0 - 1e-3) < dual.value_mps(multipliers, 1e-4) <= least_mps
    assert np.einsum("rxn,nx->r", effects, dv_mps) == pytest.approx(wanted_mps, abs=5e-3)
    assert (np.linalg.norm(dv_mps, axis=1) <= dual.caps_mps * (1.0 + 1e-12)).all()
