import numpy as np
import pytest

from rdvopt.planning.in_flight.errors import burn_error_mps, draw
from rdvopt.planning.problem import Errors

# A standard deviation from 20,000 samples is good to 0.5 %, so this is four of those.
SAMPLING = 0.02


def test_a_burns_error_has_gatess_variances():
    errors = Errors(size=0.01, pointing_rad=0.003, fixed_mps=0.02)
    normals = draw(errors, 1, 20_000, 1, 0, 1).burns[:, 0, :3]
    axes = np.array([[0.6, 0.8, 0.0], [-0.8, 0.6, 0.0], [0.0, 0.0, 1.0]])
    spread_mps = (burn_error_mps(errors, 5.0 * axes[0], normals) @ axes.T).std(axis=0)
    assert spread_mps == pytest.approx(np.hypot(0.02, [0.05, 0.015, 0.015]), rel=SAMPLING)


def test_the_days_share_the_bias_and_not_their_own_factors():
    density = draw(Errors(density_bias=0.15, density_daily=0.1), 2, 20_000, 0, 0, 2).density
    assert density.min() > 0.0 and density.mean() == pytest.approx(1.0, abs=0.005)
    own = (1.0 + 0.15**2) * (1.0 + 0.1**2) - 1.0
    assert np.cov(density.T) == pytest.approx(np.array([[own, 0.15**2], [0.15**2, own]]), rel=2.5 * SAMPLING)
