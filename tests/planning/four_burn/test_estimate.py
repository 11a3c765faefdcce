import numpy as np
import pytest

from benchmarks.transfers import jpl_legs, random_pair
from rdvopt.errors import InputError, NoPlanError
from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.orbit import stack
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.four_burn.estimate import drifting_model, estimate
from rdvopt.planning.four_burn.estimator.solve import estimate_costs, solve_near
from rdvopt.planning.four_burn.pairs import Pair, pair_from_burns
from rdvopt.planning.four_burn.schedule import transfer_of
from rdvopt.planning.problem import Limits, Settings
from tests.planning.problems import DAY_S, MU, POINT_MASS, at_km, craft, gtoc9, period_s, problem


def test_the_papers_case():
    """Row 0 of its Table 3. The total is flat against the sharing between burns, so that is held more loosely."""
    plan = estimate(gtoc9())
    assert plan.total_dv_mps == pytest.approx(161.82, rel=0.005)
    assert [burn.dv_mps for burn in plan.burns] == pytest.approx([28.242, 99.562, 1.351, 32.582], abs=3.0)
    assert [burn.t_s / DAY_S for burn in plan.burns] == pytest.approx(
        [0.0300, 0.0649, 24.8439, 24.8787], abs=0.002
    )
    assert plan.miss_m is None


def test_the_ten_parameters_add_up_to_the_gap_between_the_orbits():
    """The mean rows of the paper's Table 1; the burns are first order in 160 m/s, which is 2 % of the speed."""
    ten = estimate(gtoc9()).parameters
    assert ten.da1_m + ten.da2_m == pytest.approx(7111954.45 - 7157397.82, rel=0.03)
    assert np.degrees(ten.di1_rad + ten.di2_rad) == pytest.approx(97.4512 - 98.6435, rel=0.03)


def test_a_plane_change_alone_costs_the_speed_times_the_angle():
    plan = estimate(problem(craft(7e6), craft(7e6, inc=52.1), DAY_S, POINT_MASS))
    assert plan.total_dv_mps == pytest.approx(np.sqrt(MU / 7e6) * np.radians(0.5), rel=1e-3)  # the rounding


def test_a_change_of_shape_alone_costs_half_the_speed_times_it():
    """With no plane change the line of the burns is free, and must be laid along the apsides."""
    plan = estimate(problem(craft(7e6), craft(7e6, 0.004, argp=70.0, anomaly=-70.0), DAY_S, POINT_MASS))
    assert plan.total_dv_mps == pytest.approx(np.sqrt(MU / 7e6) * 0.004 / 2, rel=1e-3)


def test_a_pair_costs_what_its_burns_add_up_to():
    for numbers in np.random.default_rng(1).normal(0.0, 0.003, (50, 4)):
        pair = Pair(*numbers, 7500.0)
        assert np.linalg.norm(pair.burns_mps(), axis=1).sum() == pytest.approx(pair.cost_mps, rel=1e-12)
        assert pair_from_burns(pair.burns_mps(), 7500.0)[:4] == pytest.approx(
            numbers, abs=1e-6
        )  # third order


@pytest.mark.slow
def test_jpls_legs(data_dir):
    errors = [estimate(leg).total_dv_mps / jpl_mps - 1.0 for leg, jpl_mps in jpl_legs(data_dir)]
    assert len(errors) == 113 and np.mean(np.abs(errors)) < 0.035


def test_many_at_once_equal_one_at_a_time():
    cases = [problem(pair.chaser, pair.target, 5 * DAY_S) for pair in map(random_pair, range(12))]
    cases.append(problem(craft(7e6), craft(7e6, raan=120.0), 5 * DAY_S))
    models = [drifting_model(Scene(case)) for case in cases]
    ends = stack([model.start for model in models]), stack([model.aim for model in models])
    costs_mps = estimate_costs(*ends, 5 * DAY_S, J2_EARTH, 150e3)
    assert costs_mps[:-1] == pytest.approx([estimate(case).total_dv_mps for case in cases[:-1]], rel=1e-6)
    assert np.isnan(costs_mps[-1])


def test_the_floor_holds_the_drift_orbit_up_however_much_a_lower_one_would_gain():
    ends = at_km(400), at_km(420, raan=-10.0, anomaly=100.0), 10 * DAY_S
    free, held = (estimate(problem(*ends, limits=Limits(floor_m))) for floor_m in (150e3, 380e3))
    assert free.parameters.da1_m < -100e3 and held.parameters.da1_m > -25e3
    assert held.total_dv_mps > free.total_dv_mps


def test_a_revolution_count_under_the_floor_gets_no_figure():
    transfer = transfer_of(drifting_model(Scene(problem(at_km(400), at_km(420), 5 * DAY_S))), 380e3, 0)
    assert np.isinf(solve_near(transfer, np.array([-0.03]), np.zeros(1, complex)).cost_mps).all()


def test_identical_orbits_need_no_burn():
    assert estimate(problem(craft(7e6), craft(7e6), DAY_S)).burns == ()


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (craft(1e7, 0.3), "eccentricity"),
        (craft(7e6, inc=75.0), "up to 1500 m/s"),
        (craft(6.6e6, 0.015), "min_altitude"),
    ],
)
def test_no_figure_is_given_outside_the_methods_range(target, words):
    with pytest.raises(NoPlanError, match=words):
        estimate(problem(craft(7e6), target, DAY_S))


def test_a_duration_too_short_for_the_pairs_is_bad_input():
    case = problem(craft(7e6), craft(7.01e6), 7 * period_s(7e6), settings=Settings(pair_gap_revs=3))
    with pytest.raises(InputError, match="8 revolutions") as refusal:
        estimate(case)
    assert refusal.value.key == "duration"
