"""Short arcs, a floor that binds, a sinking chaser and far orbits.

A cost with no other source named is that of a plan which rdvopt found and flew: a ceiling, and no optimum.
"""

from itertools import islice

import numpy as np
import pytest

import rdvopt
from benchmarks.hard_transfers import climb, short_arcs
from benchmarks.plan_cases import dipping_target
from rdvopt.errors import NoPlanError
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.optimize import optimize
from tests.planning.problems import DAY_S, MU, POINT_MASS, at_km, confirm, craft, period_s, problem

pytestmark = pytest.mark.slow

EVERY_FORCE = {
    "gravity": {"degree": 20, "order": 20},
    "third_bodies": ["sun", "moon"],
    "drag": {"f107": 150, "ap": 15},
    "srp": True,
}


def orbiting(a_km, ecc, inc=51.6, raan=40.0, argp=0.0, anomaly=0.0, area_m2_kg=0.005, kind="mean"):
    angles = {"i": inc, "raan": raan, "argp": argp, "mean_anomaly": anomaly}
    elements = {"type": kind, "a": f"{a_km} km", "e": ecc} | {
        key: f"{deg} deg" for key, deg in angles.items()
    }
    return {"orbit": elements, "area_to_mass": f"{area_m2_kg} m2/kg"}


def case_of(duration, chaser, target, forces, epoch="2026-04-27T12:00:00", **more):
    keys = {"epoch": epoch, "duration": duration, "chaser": chaser, "target": target, "forces": forces}
    return rdvopt.case_from_mapping(keys | more)


@pytest.mark.parametrize(("minutes", "ahead_deg", "lambert_mps"), [(45, -10.0, 821.53), (60, -20.0, 951.81)])
def test_a_short_arc_is_no_dearer_than_lamberts(minutes, ahead_deg, lambert_mps):
    """The second arc's perigee is under the floor, and is never reached. The costs are those of Lambert's arcs,
    rounded to 0.01 m/s.
    """
    case = problem(at_km(400), at_km(450, anomaly=ahead_deg), 60.0 * minutes, POINT_MASS)
    plan = optimize(case)
    confirm(case, plan)
    assert plan.evidence.lower_bound_mps <= plan.total_dv_mps < lambert_mps + 0.01


@pytest.mark.parametrize("index", range(12))
def test_seeded_short_arcs_beside_lamberts(index):
    case, lambert_mps = next(islice(short_arcs(), index, None))
    plan = optimize(case)
    confirm(case, plan)
    assert plan.total_dv_mps < 1.002 * lambert_mps
    assert plan.evidence.lower_bound_mps <= lambert_mps


def test_a_climb_along_the_floor_is_a_short_list():
    """23 burns do it for 281.7 m/s. Up to 1 % is paid for the shorter list."""
    chaser = orbiting(6593.137, 0.0037918217, raan=40.07, area_m2_kg=0.003)
    result = rdvopt.optimize(case_of("3 h", chaser, orbiting(6798.137, 0.0, anomaly=40.0), EVERY_FORCE))
    assert result.converged and len(result.t_s) <= 8 and result.total_dv_mps < 1.01 * 281.7


@pytest.mark.parametrize(("hours", "behind_deg"), [(3, 45), (5, 75), (6, 90), (7, 120), (4, 200)])
def test_low_climbs_keep_the_floor_in_eight_burns(hours, behind_deg):
    case = climb(hours, behind_deg)
    plan = optimize(case)
    confirm(case, plan)
    assert len(plan.burns) <= 8


def test_the_loop_settles_where_the_harmonics_move_the_floor():
    """To lose a revolution instead of riding the floor costs about 2,000 m/s."""
    chaser = orbiting(6593.137, 0.0037918217, raan=40.1, area_m2_kg=0.003)
    target = orbiting(6798.137, 0.0, anomaly=67.5, area_m2_kg=0.004)
    result = rdvopt.optimize(case_of("5 h", chaser, target, EVERY_FORCE))
    assert result.converged and result.total_dv_mps < 1.1 * result.plan.evidence.lower_bound_mps < 300.0


def test_the_last_burn_waits_until_a_target_has_risen_from_under_the_floor():
    confirm(case := dipping_target(), optimize(case))


def test_a_sinking_chaser_climbs_before_it_reenters():
    """Coasting, it has 64 minutes."""
    chaser = orbiting(6538.137, 0.0, area_m2_kg=0.05, kind="osculating")
    target = orbiting(6778.0, 0.001, area_m2_kg=0.01, kind="osculating")
    forces = {"gravity": "j2", "drag": EVERY_FORCE["drag"]}
    result = rdvopt.optimize(case_of("14 d", chaser, target, forces, "2026-03-01T00:00:00"))
    assert result.converged and result.total_dv_mps <= 156.67 and result.t_s[0] < 64 * 60.0


@pytest.mark.parametrize("inc", [0.0, 28.5, 90.0, 98.0, 180.0])
def test_four_burns_phase_between_circles_for_the_same_at_every_inclination(inc):
    """To gain 20° in 14.5 revolutions costs 2Vδ/(3 · 2πN) = 19.4 m/s, to first order. The last digits are ours."""
    ends = (orbiting(6878.0, 0.0, inc, anomaly=anomaly, kind="osculating") for anomaly in (0.0, 20.0))
    result = rdvopt.iterate(case_of("1 d", *ends, {"gravity": "point_mass"}))
    assert result.converged and result.total_dv_mps == pytest.approx(19.494, abs=0.002)


def test_more_time_or_room_costs_no_more_between_transfer_orbits():
    """The target has one orbit in all three, so half a day more can be spent in coasting beside it."""
    ends = (
        orbiting(25287.268382, 0.728, 28.0, anomaly=300.0),
        orbiting(25367.268382, 0.7264925456, 28.3, 40.5, 3.0, 60.0),
    )
    free, hurried, higher = (
        rdvopt.optimize(case_of(duration, *ends, {"gravity": "j2"}, limits={"min_altitude": floor}))
        for duration, floor in (("5 d", "150 km"), ("4.5 d", "150 km"), ("5 d", "300 km"))
    )
    assert free.converged and hurried.converged and higher.converged
    assert free.total_dv_mps < 1.002 * min(hurried.total_dv_mps, higher.total_dv_mps, 113.32)


def test_a_hohmann_transfer_is_two_burns():
    plan = optimize(problem(craft(6.9e6), craft(7.2e6, anomaly=100.0), 2 * DAY_S, POINT_MASS))
    assert plan.converged and len(plan.burns) == 2


def test_a_small_plane_change_is_one_burn():
    plan = optimize(problem(craft(7e6, anomaly=30), craft(7e6, inc=51.9, anomaly=30), DAY_S, POINT_MASS))
    assert plan.converged and len(plan.burns) == 1


def test_a_quarter_of_an_orbit_is_enough():
    """To coast on would cost nothing, and the target is 1 km further: about 1 km in the time, to start and to stop."""
    ends = craft(7e6), craft(7e6, anomaly=np.degrees(1e3 / 7e6))
    case = problem(*ends, period_s(7e6) / 4, POINT_MASS)
    plan = optimize(case)
    confirm(case, plan)
    # Clohessy and Wiltshire's two burns over a quarter turn are each of n y √5 / (8 - 3π/2).
    burn_mps = np.sqrt(MU / 7e6**3) * 1e3 * np.sqrt(5.0) / (8.0 - 1.5 * np.pi)
    assert plan.total_dv_mps == pytest.approx(2 * burn_mps, rel=2e-3)


def test_what_is_not_found_is_told_from_what_is_impossible():
    ends = at_km(500, ecc=0.004), at_km(560, inc=51.9, raan=-0.5, anomaly=70)
    with pytest.raises(NoPlanError, match=r"^no plan was found that keeps limits\.max_burns; without that"):
        optimize(problem(*ends, DAY_S, limits=Limits(max_burns=1)))
    with pytest.raises(NoPlanError, match=r"^the allowed burns fall short of the lower bound"):
        optimize(problem(*ends, DAY_S, limits=Limits(max_burns=2, max_burn_mps=1.0)))
