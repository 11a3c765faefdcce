"""High and eccentric orbits, against closed forms and published answers. DOP853 flies each plan that it can."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks import high_orbits
from benchmarks.high_orbits import by_apsides, closed_form
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH
from rdvopt.planning.problem import Craft, Limits
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Engine
from tests.planning import powered
from tests.planning.problems import DAY_S, POINT_MASS, confirm, craft, period_s, problem

MU = POINT_MASS_EARTH.mu_m3_s2
GEO_M = 42_164e3
SAME_COST = 1e-3  # plans this near count as equal


def planned(case):
    plan = optimize(case)
    confirm(case, plan)
    return plan


def test_vallados_hohmann_transfer():
    """Fundamentals of Astrodynamics and Applications, example 6-1."""
    case, _ = by_apsides((EARTH_RADIUS_M + 191_344.11, EARTH_RADIUS_M + 35_781_348.57))
    assert case.duration_s == pytest.approx(5.256713 * 3600, abs=0.01)
    plan = planned(replace(case, limits=Limits(150e3)))
    assert len(plan.burns) == 2 and plan.total_dv_mps == pytest.approx(3935.224, abs=0.01)


def test_vallados_bi_elliptic_transfer_is_a_ceiling():
    """Example 6-2. Its apogee is given, and is not the best for its time: a higher one saves 0.3 %."""
    case, by_formula_mps = by_apsides(tuple(EARTH_RADIUS_M + np.array([191_344.11, 503_873e3, 376_310e3])))
    assert by_formula_mps == pytest.approx(3904.057, abs=0.001)
    assert 0.99 * 3904.057 < planned(replace(case, limits=Limits(150e3))).total_dv_mps < 3904.057


def test_vallados_phasing_before_a_hohmann_transfer():
    """Example 6-9, whose cost is that of the Hohmann transfer alone."""
    case = problem(
        craft(12_756_274.0, inc=0.0), craft(42_159_480.0, inc=0.0, anomaly=20.0), 37_317.0, POINT_MASS
    )
    assert planned(case).total_dv_mps == pytest.approx(2315.71, rel=SAME_COST)


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_a_hohmann_transfer_with_waits(seed):
    case, by_formula_mps = closed_form(seed)
    assert planned(case).total_dv_mps == pytest.approx(by_formula_mps, rel=SAME_COST)


@pytest.mark.parametrize("seed", [2, 5])
def test_a_bi_elliptic_transfer_with_waits_is_a_ceiling(seed):
    """The waits may be spent on a higher apogee. No time buys more than the bi-parabolic transfer."""
    case, by_formula_mps = closed_form(seed)
    speeds_mps = [np.linalg.norm(end.state[3:]) for end in (case.chaser, case.target)]
    assert (np.sqrt(2) - 1) * sum(speeds_mps) < planned(case).total_dv_mps < (1 + SAME_COST) * by_formula_mps


def half_a_turn_ahead(inc, periods):
    """The cost in circular speeds, and the count of burns."""
    ends = craft(GEO_M, inc=0.0), craft(GEO_M, inc=inc, anomaly=180.0)
    plan = planned(problem(*ends, periods * period_s(GEO_M), POINT_MASS))
    return plan.total_dv_mps / np.sqrt(MU / GEO_M), len(plan.burns)


def test_prussing_and_chiu():
    """Journal of Guidance 9, 1986, to the three figures that are printed. Their first is a local minimum."""
    (in_plane, burns), across = half_a_turn_ahead(0.0, 2.3), half_a_turn_ahead(45.0, 2.8)
    assert in_plane < 0.189 and burns == 4
    assert across == (pytest.approx(0.703, abs=5e-4), 3)


def beside(a_m, ecc, anomaly_rad, relative):
    """A state that lies along the curved track, and toward the Earth, from a point of an ellipse; then the rates."""
    (along_m, down_m, along_mps, down_mps), p_m = relative, a_m * (1 - ecc**2)
    r_m, climb_mps = p_m / (1 + ecc * np.cos(anomaly_rad)), np.sqrt(MU / p_m) * ecc * np.sin(anomaly_rad)
    turning_rad_s = (np.sqrt(MU * p_m) + along_mps * r_m - along_m * climb_mps) / r_m**2
    here = np.array([r_m - down_m, climb_mps - down_mps + 1j * (r_m - down_m) * turning_rad_s])
    here *= np.exp(1j * (anomaly_rad + along_m / r_m))
    return np.column_stack([here.real, here.imag, [0, 0]]).ravel()


@pytest.mark.parametrize(
    ("a_m", "ecc", "from_deg", "duration_s", "start", "end", "published_mps"),
    [
        (7011e3, 0.004, 0.0, 64_620.0, (-10_000, 0, 0, 0), (-100, 0, 0, 0), 0.10252),
        (
            106_246_975.3,
            0.798788,
            135.0,
            49_995.0,
            (18_309.5, -23_764.7, -0.0542, -0.0418),
            (335.12, -371.1, 0.00155, 0.0014),
            1.3212,
        ),
    ],
    ids=["PRISMA", "SIMBOL-X"],
)
def test_arzelier_and_the_bound_lies_under_it(a_m, ecc, from_deg, duration_s, start, end, published_mps):
    """Arzelier, Kara-Zaitri, Louembet and Delibasi, Journal of Guidance 34, 2011."""

    def turning_rad_s(_, anomaly_rad):
        return np.sqrt(MU / (a_m * (1 - ecc**2)) ** 3) * (1 + ecc * np.cos(anomaly_rad)) ** 2

    from_rad = np.radians(from_deg)
    to_rad = solve_ivp(turning_rad_s, (0, duration_s), [from_rad], "DOP853", rtol=1e-12).y[0, -1]
    ends = Craft(beside(a_m, ecc, from_rad, start)), Craft(beside(a_m, ecc, to_rad, end), duration_s)
    plan = planned(problem(*ends, duration_s, POINT_MASS))
    assert plan.total_dv_mps == pytest.approx(published_mps, rel=SAME_COST)
    assert 0.99 * published_mps < plan.evidence.lower_bound_mps < published_mps


@pytest.mark.parametrize("seed", [0, 3])
def test_the_bound_of_two_burns_lies_under_the_cheapest_plan_on_an_ellipse(seed):
    random = np.random.default_rng(seed)
    a_m, ecc = random.uniform(2.7e7, 1e8), random.uniform(0.0, 0.74)
    angles = random.uniform(0, [90, 360, 360, 360])
    chaser = craft(a_m, ecc, *angles)
    target = craft(a_m * random.uniform(0.99, 1.01), 0.99 * ecc, *angles + random.uniform(-1, 1, 4))
    case = problem(chaser, target, random.uniform(2, 6) * period_s(a_m))
    cheapest, of_two = planned(case), planned(replace(case, limits=Limits(max_burns=2)))
    assert 0.9 * cheapest.total_dv_mps < of_two.evidence.lower_bound_mps < cheapest.total_dv_mps


def to_geo(**more):
    gto = craft(24_396e3, 0.7283, 6.0, argp=178.0)
    return problem(gto, craft(42_164.2e3, 0.0002, 0.05, 90.0, anomaly=300.0), 10 * DAY_S, **more)


@pytest.mark.slow
@pytest.mark.parametrize("steering", ["RTN", "GCRF"])
def test_an_apogee_engine_loses_little_on_the_way_to_geo(steering):
    """One impulse at the apogee costs 1,499 m/s by the law of cosines, and no plan can do much better."""
    apogee_mps = np.sqrt(MU / 24_396e3 * (1 - 0.7283) / (1 + 0.7283))
    by_formula_mps = abs(np.sqrt(MU / GEO_M) - apogee_mps * np.exp(1j * np.radians(6.0)))
    case = to_geo(engine=Engine(450.0, 320.0, 3500.0, steering))
    plan = optimize(case)
    powered.confirm_finite(case, plan)
    assert plan.total_dv_mps == pytest.approx(by_formula_mps, rel=0.01)


@pytest.mark.slow
def test_a_bi_elliptic_plane_change_stays_clear_of_the_moon():
    """A right angle is cheapest at an apogee as high as the time allows, which here is far beyond the Moon."""
    ends = craft(GEO_M, inc=0.0), craft(GEO_M, inc=90.0)
    plan = optimize(problem(*ends, 25 * DAY_S, Forces(J2_EARTH, moon=True)))
    assert plan.converged and any("clear of the Moon" in note for note in plan.notes)
    near_mps, far_mps = np.sqrt(2 * MU / (GEO_M + 2.55e8) * np.array([2.55e8 / GEO_M, GEO_M / 2.55e8]))
    whole_turn_at_apogee_mps = 2 * (near_mps - np.sqrt(MU / GEO_M)) + np.sqrt(2) * far_mps
    # Turning a little at each end saves 2 %, and the Moon may give or take as much.
    assert plan.total_dv_mps == pytest.approx(0.98 * whole_turn_at_apogee_mps, rel=0.02)


def test_the_bound_on_impulses_lies_under_an_engines_plan_after_a_month_of_the_moon(data_dir):
    impulses, finite = (
        optimize(high_orbits.real_pair(63, False, engine).problem) for engine in (False, True)
    )
    assert finite.converged and impulses.evidence.lower_bound_mps < finite.total_dv_mps


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "from_stage", "engine"), [(0, False, True), (2, True, False), (106, True, True)]
)
def test_real_objects_meet_under_all_forces(data_dir, seed, from_stage, engine):
    """The last starts on a Molniya's orbit, and turns its plane by 60° with burns that are held in RTN."""
    plan = optimize(high_orbits.real_pair(seed, from_stage, engine).problem)
    assert plan.converged and plan.miss_m < 1.0
