"""Backward flight, states along the way, the lowest point, burns and re-entry."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from benchmarks.flight import Flight, apart_m
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError, NoPlanError, ReentryError
from rdvopt.forces.field import egm2008
from rdvopt.forces.settings import Forces, SpaceWeather, Surface
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.propagation import DEFAULT_ACCURACY_M
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.flight import fly
from rdvopt.propagation.picard import Picard

MU_M3_S2 = J2_EARTH.mu_m3_s2
# An hour before a UTC midnight, at which the density jumps.
EPOCH = Epoch.from_calendar(2021, 5, 4, 23)
WEATHER = SpaceWeather.constant(150, 15)
ALL_FORCES = Forces(egm2008().truncated(12, 12), sun=True, moon=True, weather=WEATHER, srp=True)
J2 = Forces(J2_EARTH)


def flight_of(forces, duration_s, perigee_km=450.0, ecc=0.02, inc_deg=51.6, area_m2_kg=0.01):
    a_m = (EARTH_RADIUS_M + 1e3 * perigee_km) / (1.0 - ecc)
    state = state_from_elements(Elements(a_m, ecc, np.radians(inc_deg), 1.0, 2.0, 3.0), MU_M3_S2)
    return Flight(EPOCH, duration_s, state, forces, Surface(2.2 * area_m2_kg, 1.3 * area_m2_kg))


@pytest.fixture(
    scope="module", params=[(J2, DAY_S), (ALL_FORCES, 9e3), (ALL_FORCES, -9e3)], ids=["j2", "all", "back"]
)
def both(request):
    """One flight by the default propagator and by DOP853."""
    flight = flight_of(*request.param)
    return flight, flight.fly(), flight.fly(integrator="DOP853")


@pytest.mark.slow
def test_states_along_the_way_match_dop853(both):
    flight, picard, dop853 = both
    t_s = np.append(np.random.default_rng(1).random(500), [0.0, 1e-9, 1.0 - 1e-9, 1.0]) * flight.duration_s
    errors = picard.states(t_s) - dop853.states(t_s)
    assert np.linalg.norm(errors[:3], axis=0).max() < DEFAULT_ACCURACY_M
    # Errors between the nodes ripple at several times the orbital rate of 1e-3 rad/s.
    assert np.linalg.norm(errors[3:], axis=0).max() < 5e-3 * DEFAULT_ACCURACY_M


def test_lowest_altitude_matches_a_search_along_dop853(both):
    flight, picard, dop853 = both
    t_s = np.sort(np.linspace(0.0, flight.duration_s, 20_000))
    at = int(np.linalg.norm(dop853.states(t_s)[:3], axis=0).argmin())
    lowest = minimize_scalar(lambda t: np.linalg.norm(dop853.states(t)[:3]), bounds=t_s[[at - 1, at + 1]])
    assert picard.min_altitude_m == pytest.approx(lowest.fun - EARTH_RADIUS_M, abs=1.0)


def test_a_time_outside_the_flight_is_refused(both):
    flight, picard, _ = both
    with pytest.raises(ValueError, match="outside the flight"):
        picard.states(1.01 * flight.duration_s)


@pytest.mark.parametrize("ecc", [0.15, 0.3, 0.5, 0.73])
@pytest.mark.parametrize("body", [J2_EARTH, POINT_MASS_EARTH], ids=["j2", "point mass"])
def test_eccentric_orbits_keep_the_accuracy_all_along(body, ecc):
    """Time runs most unevenly at the apogee, where the forces are at their smoothest."""
    flight, t_s = flight_of(Forces(body), DAY_S, 300.0, ecc), np.linspace(0.0, DAY_S, 500)
    errors = flight.fly().states(t_s) - flight.fly(integrator="DOP853").states(t_s)
    assert np.linalg.norm(errors[:3], axis=0).max() < DEFAULT_ACCURACY_M


def test_lowest_altitude_of_an_ellipse_is_its_perigee():
    flown = flight_of(Forces(POINT_MASS_EARTH), DAY_S, perigee_km=300.0, ecc=0.1).fly()
    assert flown.min_altitude_m == pytest.approx(300e3, abs=1.0)


@pytest.mark.parametrize("forces", [J2, ALL_FORCES], ids=["j2", "all"])
def test_flying_back_returns_to_the_start(forces):
    flight = flight_of(forces, 3 * DAY_S)
    back = fly(flight.model, flight.fly().final, flight.duration_s, 0.0)
    assert apart_m(back.final, flight.state) < 2 * flight.allowed_m()


@pytest.mark.parametrize("inc_deg", [0.0, 63.43, 90.0, 180.0])
def test_j2_keeps_energy_and_polar_momentum_for_a_month(inc_deg):
    """An error of 1e-10 in the energy is 0.7 mm in a, and 3 m along the track in a month."""
    flight = flight_of(J2, 30 * DAY_S, inc_deg=inc_deg)
    x, y, z, vx, vy, vz = np.column_stack([flight.state, flight.fly().final])
    r_m = np.sqrt(x**2 + y**2 + z**2)
    bulge = 0.5 * J2_EARTH.j2 * (J2_EARTH.radius_m / r_m) ** 2 * (1 - 3 * (z / r_m) ** 2)
    energy, momentum = 0.5 * (vx**2 + vy**2 + vz**2) - MU_M3_S2 / r_m * (1 + bulge), x * vy - y * vx
    assert abs(energy[1] / energy[0] - 1) < 1e-10
    assert abs(momentum[1] - momentum[0]) < 1e-10 * np.sqrt(MU_M3_S2 * r_m[0])


@pytest.mark.parametrize("duration_s", [0.0, 1e-6, 1.0, -1.0, 100.0])
def test_very_short_flights(duration_s):
    flight = flight_of(ALL_FORCES, duration_s)
    assert apart_m(flight.fly().final, flight.fly(integrator="DOP853").final) < 1e-3


def test_the_same_arguments_give_the_same_bits():
    flight = flight_of(ALL_FORCES, DAY_S)
    first = flight.fly().final
    flight_of(ALL_FORCES, 2 * DAY_S, perigee_km=700.0).fly()
    assert (flight.fly().final == first).all()


def test_burns_at_the_very_start_and_end():
    coast = flight_of(J2, 20_000.0)
    first, last = np.array([0.0, 0, 0, 1, -2, 3]), np.array([0.0, 0, 0, -4, 5, 6])
    impulses = Impulse(0.0, first[3:], "GCRF"), Impulse(coast.duration_s, last[3:], "GCRF")
    flown = replace(coast, impulses=impulses).fly()
    expected = replace(coast, state=coast.state + first).fly(integrator="DOP853").final + last
    assert apart_m(flown.final, expected) < DEFAULT_ACCURACY_M
    assert flown.final[3:] == pytest.approx(expected[3:], abs=1e-3)
    assert (flown.initial == coast.state).all()
    assert ([coast.state + first, flown.final] == flown.states([0.0, coast.duration_s]).T).all()


def test_a_hohmann_transfer_ends_on_the_outer_circle():
    """Validation: the closed form, with both burns along T."""
    inner_m, outer_m = 6_700e3, 7_900e3
    a_m = 0.5 * (inner_m + outer_m)
    half_s = np.pi * np.sqrt(a_m**3 / MU_M3_S2)
    raise_mps = np.sqrt(MU_M3_S2 / inner_m) * (np.sqrt(outer_m / a_m) - 1)
    round_mps = np.sqrt(MU_M3_S2 / outer_m) * (1 - np.sqrt(inner_m / a_m))
    state = np.array([inner_m, 0, 0, 0, 0, np.sqrt(MU_M3_S2 / inner_m)])
    impulses = tuple(
        Impulse(t_s, np.array([0, dv_mps, 0]), "RTN")
        for t_s, dv_mps in ((0.0, raise_mps), (half_s, round_mps))
    )
    flown = Flight(EPOCH, 4 * half_s, state, Forces(POINT_MASS_EARTH), impulses=impulses).fly()
    radii_m = np.linalg.norm(flown.states(np.linspace(half_s, 4 * half_s, 50))[:3], axis=0)
    assert radii_m == pytest.approx(outer_m, abs=DEFAULT_ACCURACY_M)
    assert flown.burns[1].dv_gcrf_mps == pytest.approx([0, 0, -round_mps], abs=1e-4)


@pytest.mark.parametrize("times_s", [(-1.0,), (1001.0,), (500.0, 400.0)])
def test_burns_out_of_order_are_refused(times_s):
    impulses = tuple(Impulse(t_s, np.ones(3), "RTN") for t_s in times_s)
    with pytest.raises(InputError, match="time order"):
        replace(flight_of(J2, 1000.0), impulses=impulses).fly()


def test_a_burn_that_escapes_is_no_plan():
    escape = replace(flight_of(J2, DAY_S), impulses=(Impulse(100.0, np.array([0, 4e3, 0]), "RTN"),))
    with pytest.raises(NoPlanError, match="not bound"):
        escape.fly()


def fall_time_s(flight):
    """When an implicit solver, which a light object's stiff fall needs, finds it 100 km up."""

    def above(t_s, state):
        return np.linalg.norm(state[:3]) - EARTH_RADIUS_M - 100e3

    above.terminal = True
    span_s = 0.0, flight.duration_s
    return solve_ivp(flight.model.derivative, span_s, flight.state, "LSODA", events=above, rtol=1e-8).t[-1]


@pytest.mark.parametrize(
    ("forces", "perigee_km", "ecc", "area_m2_kg"),
    [
        pytest.param(Forces(J2_EARTH, weather=WEATHER), 130.0, 0.0, 0.001, id="heavy"),
        pytest.param(Forces(J2_EARTH, weather=WEATHER), 160.0, 0.0, 0.02, id="ordinary"),
        pytest.param(Forces(J2_EARTH, weather=WEATHER), 260.0, 0.0, 5.0, id="foil"),
        pytest.param(J2, 60.0, 0.05, 0.0, id="no air"),
    ],
)
def test_reentry_names_the_craft_and_the_time(forces, perigee_km, ecc, area_m2_kg):
    """The last dive, from where the perigee is under the ground, takes up to a quarter of an hour."""
    flight = flight_of(forces, 5 * DAY_S, perigee_km, ecc, area_m2_kg=area_m2_kg)
    with pytest.raises(ReentryError, match=r"the chaser re-enters at 2021-05-0\dT") as raised:
        flight.fly(name="chaser")
    when = re.search(r"(\d+)-(\d+)-(\d+)T(\d+):(\d+):(\d+)", str(raised.value))
    early_s = fall_time_s(flight) - (Epoch.from_calendar(*map(int, when.groups())) - EPOCH)
    assert -120.0 < early_s < 900.0


def test_solve_ivp_drives_it_like_any_method():
    flight = flight_of(J2, DAY_S)
    model, t_s = flight.model, np.linspace(0.0, DAY_S, 25)
    arguments = model.derivative, (0.0, DAY_S), flight.state
    picard = solve_ivp(*arguments, Picard, t_eval=t_s, model=model, accuracy_m=0.1)
    dop853 = solve_ivp(*arguments, "DOP853", t_eval=t_s, rtol=1e-13, atol=1e-9)
    assert picard.success
    assert np.linalg.norm((picard.y - dop853.y)[:3], axis=0).max() < 0.1


def test_progress_rises_to_one():
    fractions = []
    flight_of(ALL_FORCES, 16 * DAY_S).fly(progress=fractions.append)
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1.0)


@pytest.mark.parametrize("burns", [0, 1, 12])
def test_refined_states_have_the_slope_of_their_velocities_and_keep_the_ends(burns):
    """Unrefined, a long coast's slope is centimetres a second out. A central difference over 0.2 s errs by 2e-5 m/s."""
    kicks = tuple(Impulse(3000.0 * (k + 1), np.ones(3), "RTN") for k in range(burns))
    flown = replace(flight_of(Forces(egm2008().truncated(20, 20)), DAY_S, 350.0, 0.001), impulses=kicks).fly()
    refined, t_s = flown.refined(), np.arange(10.0, DAY_S, 100.0)
    slopes_mps = (refined.states(t_s + 0.1) - refined.states(t_s - 0.1))[:3] / 0.2
    assert abs(slopes_mps - refined.states(t_s)[3:]).max() < 1e-4
    assert abs(refined.states(t_s) - flown.states(t_s)).max() < 2 * DEFAULT_ACCURACY_M
    for arc in refined.arcs:
        for step, end in zip(arc.steps, arc.step_states.T[1:], strict=True):
            assert step(step.t) == pytest.approx(end, abs=1e-8)


@pytest.mark.parametrize("duration_s", [5e3, 9e3, 2.5e4])
def test_a_coarse_flight_has_a_lowest_point_when_it_ends_a_moment_after_a_burn(duration_s):
    """Its nodes' times are good to 0.01 s, which is longer than the last coast."""
    burn = Impulse(duration_s - 1e-3, np.array([0.0, 1.0, 0.0]), "RTN")
    flown = replace(flight_of(ALL_FORCES, duration_s, 200.0), impulses=(burn,)).fly(accuracy_m=1e3)
    assert all(arc.start_s <= arc.sample_t_s.min() <= arc.sample_t_s.max() <= arc.end_s for arc in flown.arcs)
    assert 180e3 < flown.min_altitude_m < 220e3
