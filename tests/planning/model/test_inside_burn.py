"""The chaser's place inside a finite burn, and the passes of a track."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rdvopt.planning.model.inside_burn import Thrust
from rdvopt.planning.model.tracks import Grid, Layout, Tracks

RATE_RAD_S = 1.1e-3


@pytest.mark.parametrize("is_inertial", [False, True])
@pytest.mark.parametrize("length_s", [20.0, 3000.0])
def test_the_place_inside_a_burn_is_that_of_hills_equations(is_inertial, length_s):
    """They are integrated backward from rest at cut-off."""
    dv_mps, n = np.array([0.3, -1.0, 0.5]), RATE_RAD_S

    def derivative(t_s, state):
        turned = (dv_mps[0] + 1j * dv_mps[1]) * np.exp(-1j * is_inertial * n * (t_s - 0.5 * length_s))
        x, _, z, vx, vy, vz = state
        push = np.array([turned.real, turned.imag, dv_mps[2]]) / length_s
        return [vx, vy, vz, *(push + np.array([3 * n * n * x + 2 * n * vy, -2 * n * vx, -n * n * z]))]

    t_s = length_s * np.array([1.0, 0.6, 0.0])
    hill_m = solve_ivp(derivative, (length_s, 0.0), np.zeros(6), t_eval=t_s, rtol=1e-10, atol=1e-10).y[:3].T
    thrust = Thrust(np.zeros(1), np.array([length_s]), n, is_inertial)
    ours_m = thrust.offsets_s(np.zeros(3, int), t_s) @ dv_mps
    assert ours_m == pytest.approx(hill_m, abs=1e-4 * abs(hill_m).max())  # what the quadrature promises


def test_a_pass_is_found_inside_a_burn_shorter_than_a_step():
    """Braking at 1 m/s² for 30 s to rest 200 m behind and 40 m below, it is abeam 20 s before cut-off."""
    layout = Layout(Grid(0.0, 230.0, 10), np.array([[1000.0, 2000.0]]))
    at_rest_m = np.tile([-40.0, -200.0, 0.0], (len(layout.index), 1))
    thrust = Thrust(np.array([1000.0]), np.array([1030.0]), 1e-7, False)
    passes = Tracks(layout, at_rest_m, thrust, np.array([[0.0, 30.0, 0.0]])).passes()
    nearest = passes.pick(passes.range_m.argmin(keepdims=True))
    assert (*nearest.t_s, *nearest.range_m) == pytest.approx((1010.0, 40.0), abs=0.01)
