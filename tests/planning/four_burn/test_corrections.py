"""The paper's corrections one by one, and the secular model's slopes, against closed forms."""

import numpy as np
import pytest

from rdvopt.orbits.body import J2_EARTH
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.four_burn import corrections
from rdvopt.planning.four_burn.pairs import Pair
from rdvopt.planning.model.effects import Effects
from rdvopt.planning.model.linear import Linear
from tests.planning.problems import ALL_FORCES, DAY_S, MU, POINT_MASS, at_km, craft, problem


def test_eq_20_takes_up_a_lead_by_keplers_third_law():
    swept_rad = 2000.0
    alpha = corrections.drift_size_correction(0.01, swept_rad)
    assert swept_rad * ((1 + alpha) ** -1.5 - 1) == pytest.approx(-0.01, rel=1e-4)  # second order in α


def test_eq_24_is_the_slope_of_the_nodes_drift():
    def drift_rad(a_m, inc_rad):
        return (
            -1.5
            * J2_EARTH.j2
            * np.sqrt(MU / a_m**3)
            * (J2_EARTH.radius_m / a_m) ** 2
            * np.cos(inc_rad)
            * DAY_S
        )

    change_rad = corrections.node_drift_change_rad(drift_rad(7e6, 0.0), np.cos(1.0), 1e-5, np.sin(1.0) * 2e-5)
    assert change_rad == pytest.approx(
        drift_rad(7e6 * (1 + 1e-5), 1.0 + 2e-5) - drift_rad(7e6, 1.0), rel=1e-3
    )


def test_eq_26_splits_a_tilt_between_two_lines_unless_they_are_parallel():
    assert corrections.plane_corrections(1 + 0j, 1j, 3 - 2j) == pytest.approx((3.0, -2.0))
    assert corrections.plane_corrections(1 + 0j, -1 + 1e-3j, 3 - 2j) is None


def test_eq_31_leaves_the_eccentricity_to_the_pair_that_makes_it_by_tangential_thrust():
    """Tangential thrust costs half what radial does, and the second pair's line lies across the change."""
    start, empty = Pair(0.0, 0.0, 0.0005, 0.0, 7500.0), Pair(0.0, 0.0, 0.0, 0.0005, 7500.0)
    best = corrections.cheapest_eccentricity(start, empty, (1 + 0j, 1j), 0.001 + 0j)
    assert (best.kt, best.kr) == pytest.approx((0.001, 0.0), abs=1e-5)  # the solver's tolerance


def test_a_small_burn_has_the_effect_that_gausss_equations_give():
    model = model_of(Scene(problem(craft(7e6), craft(7e6), DAY_S, POINT_MASS)))
    linear = Linear(model, model.coasting())
    t_s, speed_mps = np.linspace(100.0, 80e3, 9), np.sqrt(MU / 7e6)
    effects = linear.to_deviation @ Effects(linear, np.array([[0.0, DAY_S]])).at(t_s).effects * speed_mps
    # Differences over 1 mm/s are good to about 1e-5.
    assert effects[:, 0] == pytest.approx(np.tile([0.0, 2.0, 0.0], (9, 1)), abs=1e-4)
    assert np.hypot(effects[:, 1], effects[:, 2]) == pytest.approx(np.tile([1.0, 2.0, 0.0], (9, 1)), abs=1e-4)
    assert np.hypot(effects[:, 3], effects[:, 4]) == pytest.approx(np.tile([0.0, 0.0, 1.0], (9, 1)), abs=1e-4)
    assert effects[:, 5, 1] == pytest.approx(-3.0 * speed_mps / 7e6 * (DAY_S - t_s), rel=1e-4)


def test_drag_is_in_the_sensitivities():
    """A raised orbit decays more slowly, so it ends higher than it was raised. The full forces say by how much."""
    scene = Scene(problem(at_km(300, area_m2_kg=0.01), at_km(400, area_m2_kg=0.01), 8 * DAY_S, ALL_FORCES))
    model = model_of(scene)
    linear = Linear(model, model.coasting())
    nudged = scene.problem.chaser.state * np.repeat([1.0, 1.0 + 1e-5], 3)
    usual, raised = (
        scene.mean_of(scene.fly(scene.problem.chaser, state, (0.0, 8 * DAY_S)).final).a_m
        for state in (scene.problem.chaser.state, nudged)
    )
    flown = (raised - usual) / (2e-5 * model.start.a_m)
    assert flown > 1.15
    # One density profile for all places and days is good to about a fifth of the effect.
    assert linear.to_end[-1][0, 0] * usual / model.start.a_m - 1.0 == pytest.approx(flown - 1.0, rel=0.25)
