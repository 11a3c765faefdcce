"""A goal's ranges held all along, against astropy and what the forces themselves cost."""

import numpy as np
import pytest

import rdvopt
from benchmarks.on_station import over_the_earth_deg
from rdvopt.errors import InputError, NoPlanError
from tests.surface import goal_case

KEPT = {"keep_goal": True}


@pytest.fixture(scope="module")
def month():
    return rdvopt.optimize(rdvopt.load_example("on-station"))


def assert_in_box(result):
    t_s = np.linspace(0.0, result.case.problem.duration_s, 2000)
    east_deg, north_deg = over_the_earth_deg(result.case.problem.epoch, t_s, result.states(t_s))
    assert result.converged and abs(east_deg - 117.0).max() < 0.05 and abs(north_deg).max() < 0.05
    return abs(east_deg - 117.0).max()


def test_a_month_in_geo_stays_in_its_box(month):
    assert 0.049 < assert_in_box(month) < 0.05 * month.plan.limits_used["keep_goal"] + 1e-4  # polar motion
    # The plane drifts by up to 0.1° in a month, which is 5.4 m/s, and the Earth's pull here takes 0.17 m/s.
    assert 2.0 < month.total_dv_mps < 5.6


def test_the_verdict_sees_a_flight_that_strays_and_comes_back(tmp_path):
    case = goal_case("altitude: 500 km, i: 50 deg", "altitude: [499 km, 501 km]", "1 h", "point_mass")
    burns = tmp_path / "burns.csv"  # by Gauss's equation, 1.7 m/s is 3.07 km
    burns.write_text("t_s,dv_r_mps,dv_t_mps,dv_n_mps\n100,0,1.7,0\n1000,0,-1.7,0\n")
    assert rdvopt.propagate(case, burns).converged
    kept = rdvopt.propagate(case.with_overrides({"limits.keep_goal": True}), burns)
    assert not kept.converged and "its altitude is 503.07" in kept.reason and "499 to 501 km" in kept.reason


def test_replan_holds_the_box_after_a_weak_burn(month):
    t_s = month.start_s[0] + 3600.0
    state = month.states(t_s)
    state[3:] *= 1.0 + 0.01 / 3075.0  # a centimetre a second drifts 0.1° in a month
    orbit = {"type": "cartesian", "position": [f"{x} m" for x in state[:3]]}
    new = rdvopt.replan(month, t_s, {"chaser.orbit": orbit | {"velocity": [f"{x} m/s" for x in state[3:]]}})
    assert_in_box(new)
    assert new.total_dv_mps < np.linalg.norm(month.dv_rtn_mps[1:], axis=1).sum() + 0.1


@pytest.mark.parametrize("engine", [{}, {"chaser.thrust": "50 mN", "chaser.isp": "1500 s"}])
def test_a_band_of_altitude_costs_what_drag_takes(engine):
    """It starts and ends at the band's foot, and drag is least at its top."""
    air = {"forces.drag": {"f107": 150, "ap": 15}, "chaser.mass": "300 kg", "chaser.area": "3 m2", **engine}
    keys = {"epoch": "2026-09-01", "duration": "4 d", "goal": {"altitude": ["399.7 km", "400.3 km"]}}
    start = {"chaser.orbit": "{type: nominal, altitude: 399.71 km, i: 51.6 deg}", "forces.gravity": "j2"}
    case = rdvopt.case_from_mapping(keys | {"limits": KEPT}, overrides=start | air)
    result = rdvopt.optimize(case)
    # Gauss's equation, on the fall of a coast. That sinks a kilometre, into air that is 2 % denser.
    fall_m = 399.71e3 - rdvopt.propagate(case).reached["altitude_m"]
    assert result.converged and result.total_dv_mps == pytest.approx(0.5 * 1.1314e-3 * fall_m, rel=0.05)
    assert result.plan.limits_used["keep_goal"] <= 1.0


def test_a_start_outside_is_refused_at_once():
    with pytest.raises(NoPlanError, match="starts outside its goal: its i is 50 deg"):
        rdvopt.optimize(goal_case("altitude: 500 km, i: 50 deg", "i: [51 deg, 52 deg]", limits=KEPT))


@pytest.mark.parametrize(
    ("goal", "key"),
    [("altitude: 500 km", "limits.keep_goal"), ("arg_latitude: [0 deg, 9 deg]", "goal.arg_latitude")],
)
def test_what_cannot_be_kept_is_refused_by_name(goal, key):
    with pytest.raises(InputError) as refusal:
        goal_case("altitude: 500 km, i: 50 deg", goal, limits=KEPT)
    assert refusal.value.key == key


def test_an_engine_that_has_nothing_to_do_makes_no_burn():
    """Seventeen days at 620 km lose under a kilometre. The program's cost of nothing can then round below zero."""
    orbit = {"type": "nominal", "altitude": "620 km", "i": "32.7 deg", "e": 0.001, "argp": "90 deg"}
    chaser = {"orbit": orbit, "mass": "1000 kg", "area": "24.6 m2", "isp": "300 s", "thrust": "0.2 N"}
    forces = {"gravity": {"degree": 8, "order": 8}, "drag": {"f107": 150, "ap": 15}}
    case = {"epoch": "2026-01-05", "duration": "17.27 d", "chaser": chaser, "forces": forces, "limits": KEPT}
    goal = {"altitude": ["618.45 km", "621.55 km"], "e": [0, 0.002]}
    result = rdvopt.optimize(rdvopt.case_from_mapping(case | {"goal": goal}))
    assert result.converged and not result.plan.burns
