"""Goals in words, against closed forms and DOP853."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import rdvopt
from benchmarks import goals
from benchmarks.finite_flight import by_dop853
from rdvopt.errors import NoPlanError
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.planning.tuning import SAME_COST
from rdvopt.propagation.burn import Impulse
from tests.planning.problems import MU
from tests.surface import goal_case

LOW = "altitude: 500 km, i: 28.5 deg"
LOW_M, HIGH_M, ENTRY_M, GEO_M = EARTH_RADIUS_M + np.array([500e3, 700e3, 60e3, 35_786e3])


def speed_mps(radius_m, other_m=None):
    """At one apsis, by vis-viva."""
    return np.sqrt(2.0 * MU * (1.0 / radius_m - 1.0 / (radius_m + (other_m or radius_m))))


def two_burns_mps(end_m, turn_deg=0.0):
    """Hohmann's, with the change of plane shared between them at its best."""
    pairs = [speed_mps(LOW_M) - 0j, speed_mps(end_m)], [speed_mps(LOW_M, end_m), speed_mps(end_m, LOW_M)]

    def total_mps(share):
        return abs(
            pairs[0] - pairs[1] * np.exp(1j * np.radians(turn_deg) * np.array([share, 1 - share]))
        ).sum()

    return minimize_scalar(total_mps, bounds=(0.0, 1.0)).fun


@pytest.mark.parametrize(
    ("goal", "burns", "known_mps"),
    [
        ("altitude: 700 km, e: 0", 2, two_burns_mps(HIGH_M)),
        ("perigee_altitude: [700 km, 900 km]", 2, two_burns_mps(HIGH_M)),
        ("apogee_altitude: 700 km", 1, speed_mps(LOW_M, HIGH_M) - speed_mps(LOW_M)),
        ("perigee_altitude: 60 km", 1, speed_mps(LOW_M) - speed_mps(LOW_M, ENTRY_M)),
        ("altitude: 500 km, e: 0, i: 30.5 deg", 1, 2.0 * speed_mps(LOW_M) * np.sin(np.radians(1.0))),
        (
            "i: [29 deg, 40 deg]",
            1,
            speed_mps(LOW_M) * np.sin(np.radians(0.5)),
        ),  # the velocity's part across the plane
        ("altitude: 35786 km, e: 0, i: 0 deg", 2, two_burns_mps(GEO_M, 28.5)),
    ],
)
def test_closed_forms(goal, burns, known_mps):
    result = rdvopt.optimize(goal_case(LOW, goal, gravity="point_mass"))
    assert result.converged and len(result.t_s) == burns
    assert result.total_dv_mps == pytest.approx(known_mps, rel=SAME_COST)
    if known_mps < 1500.0:  # beyond a fifth of the orbital speed there is no bound
        assert 0.99 * known_mps < result.plan.evidence.lower_bound_mps <= known_mps


def test_a_move_in_longitude_is_a_phasing_orbit():
    """Ten revolutions that are each 0.92° of the Earth's turn short of a day."""
    start, day_s = "altitude: geostationary, i: 0 deg, longitude: 10 deg", 86164.0989
    goal, period_s = "altitude: geostationary, e: 0, longitude: 19.2 deg", day_s * (1.0 - 0.92 / 360.0)
    result = rdvopt.optimize(goal_case(start, goal, f"{10 * period_s} s", "point_mass"))
    geo_m, drift_m = np.cbrt(MU * (np.array([day_s, period_s]) / (2.0 * np.pi)) ** 2)
    known_mps = 2.0 * (speed_mps(geo_m) - speed_mps(geo_m, 2.0 * drift_m - geo_m))
    assert result.converged and result.total_dv_mps == pytest.approx(known_mps, rel=SAME_COST)
    assert result.reached["longitude_deg"] == pytest.approx(19.2, abs=2e-6)  # a metre


def test_leaving_a_word_out_never_costs_more():
    costs_mps, bounds_mps, misses_m, _ = goals.freed(6).T
    assert misses_m.max() < goals.CONFIRMED_M
    assert (bounds_mps <= costs_mps).all() and costs_mps.max() <= (1.0 + SAME_COST) * costs_mps[0]


@pytest.mark.parametrize("seed", [*range(4), 31, 223, 423])
def test_a_goal_that_known_burns_meet_is_met_for_no_more(seed):
    """The last three have electric engines on high orbits. 31 and 423 need too little thrust for a spiral, and 223
    asks only for ranges."""
    keys, words, known_mps = goals.built_backward(seed)
    result = goals.planned(keys, words)
    assert result.converged and goals.independent_miss_m(result, words) < goals.CONFIRMED_M
    assert result.total_dv_mps <= known_mps


def test_a_drift_orbit_changes_the_local_time_and_the_note_prices_that():
    result = rdvopt.optimize(case := rdvopt.load_example("slot"))
    assert result.converged and result.total_dv_mps == pytest.approx(95.1, abs=0.05)  # its last digit
    free = rdvopt.optimize(case.with_overrides({"goal.ltan": None}))
    (note,) = result.notes
    assert note.startswith("Leaving goal.ltan free would save about") and not free.notes[1:]
    # It is given to three digits, and each plan may be 0.1 % over the least.
    assert float(note.split()[6]) == pytest.approx(result.total_dv_mps - free.total_dv_mps, abs=0.2)


def test_a_goal_that_a_coast_meets_needs_no_burn():
    result = rdvopt.optimize(goal_case(LOW, "altitude: [450 km, 550 km], i: [28 deg, 29 deg]"))
    assert result.converged and not len(result.t_s) and result.miss_m == 0.0


def test_a_goal_under_the_floor_is_refused():
    with pytest.raises(NoPlanError, match=r"whole orbit is under limits\.min_altitude"):
        rdvopt.optimize(goal_case(LOW, "apogee_altitude: 140 km"))


def test_a_target_whose_perigee_is_in_the_air_is_met_at_its_apogee():
    def orbit(a_km, ecc, raan_deg, anomaly_deg):
        return (
            f"{{type: mean, a: {a_km} km, e: {ecc}, i: 98.48 deg, raan: {raan_deg} deg, argp: 90 deg, "
            f"mean_anomaly: {anomaly_deg} deg}}"
        )

    orbits = {"chaser.orbit": orbit(6957, 0.0044, 228, 0), "target.orbit": orbit(6693, 0.0396, 230.16, 180)}
    keys = {"epoch": "2026-09-04", "duration": "2 d", "forces": {"gravity": "j2"}}
    case = rdvopt.case_from_mapping(keys, overrides=orbits | {"target.orbit.epoch": "arrival"})
    result, problem = rdvopt.optimize(case), case.problem
    burns = [Impulse(burn.t_s, burn.dv_gcrf_mps, "GCRF") for burn in result.plan.burns]
    final, least_m = by_dop853(J2_EARTH, problem.chaser.state, (0.0, problem.duration_s), burns)
    assert result.converged and np.linalg.norm((final - problem.target.state)[:3]) < 1.5 and least_m > 150e3
    # Both apsides come down, the apogee by 30 km and the perigee by 500. The node and the phase add a little.
    apogee_m, perigee_m, last_m = 6957e3 * 1.0044, 6957e3 * 0.9956, 6693e3 * np.array([1.0396, 0.9604])
    known_mps = speed_mps(perigee_m, apogee_m) - speed_mps(perigee_m, last_m[0])
    known_mps += speed_mps(last_m[0], perigee_m) - speed_mps(*last_m)
    assert known_mps < result.total_dv_mps < 1.02 * known_mps
