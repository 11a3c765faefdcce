"""Thrust arcs and long lists of burns, against closed forms and a plain DOP853."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.finite_flight import by_dop853
from benchmarks.flight import apart_m
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError, NoPlanError, ReentryError
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.propagation.burn import Engine, Impulse
from tests.propagation.test_flight import ALL_FORCES, J2, MU_M3_S2, flight_of

ALONG = np.array([0.0, 1.0, 0.0])
CHEMICAL = Engine(200.0, 290.0, 500.0)
ELECTRIC = Engine(0.2, 1500.0, 500.0)
# A tenth of the default accuracy, which is meant for a month's flight.
NEAR_M = 0.05


def random_burns(count, flight_s, duty, frame):
    """One in each of equal slots, of which it fills ``duty``."""
    slot_s, vectors = flight_s / count, np.random.default_rng(count).normal(size=(count, 3))
    return tuple(Impulse((k + 0.5) * slot_s, vectors[k], frame, duty * slot_s) for k in range(count))


@pytest.mark.slow
@pytest.mark.parametrize("frame", ["RTN", "GCRF"])
@pytest.mark.parametrize(
    ("engine", "count", "duty", "ecc"),
    [
        pytest.param(CHEMICAL, 1, 0.003, 0.02, id="long coasts"),
        pytest.param(CHEMICAL, 5, 0.005, 0.0, id="chemical"),
        pytest.param(CHEMICAL, 4, 0.002, 0.7, id="eccentric"),
        pytest.param(ELECTRIC, 37, 1.0, 0.01, id="back to back"),
        pytest.param(ELECTRIC, 1, 1.0, 0.1, id="one spiral"),
        pytest.param(None, 40, 0.0, 0.05, id="many impulses"),
    ],
)
def test_a_flight_ends_and_dips_where_dop853_does(engine, count, duty, ecc, frame):
    flight = flight_of(J2, 1.1 * DAY_S, 700.0, ecc)
    burns = random_burns(count, flight.duration_s, duty, frame)
    flown = replace(flight, impulses=burns).fly(engine=engine)
    final, least_m = by_dop853(J2_EARTH, flight.state, (0.0, flight.duration_s), burns, engine)
    assert apart_m(flown.final, final) < NEAR_M
    assert flown.final[3:] == pytest.approx(final[3:], abs=1e-3 * NEAR_M)
    assert flown.min_altitude_m == pytest.approx(least_m, abs=1.0)


def test_impulses_at_one_instant_and_at_the_edges_of_a_finite_burn():
    flight = flight_of(J2, 6000.0)
    kicks = [Impulse(t_s, np.array([1.0, -2.0, 3.0]), "RTN") for t_s in (0.0, 900.0, 900.0, 1000.0, 6000.0)]
    burns = (*kicks[:3], Impulse(950.0, ALONG, "GCRF", 100.0), *kicks[3:])
    flown = replace(flight, impulses=burns).fly(engine=CHEMICAL)
    assert apart_m(flown.final, by_dop853(J2_EARTH, flight.state, (0.0, 6000.0), burns, CHEMICAL)[0]) < NEAR_M
    assert [arc.thrusting for arc in flown.arcs] == [False] * 4 + [True] + [False] * 3
    assert [arc.end_s for arc in flown.arcs] == [0.0, 900.0, 900.0, 900.0, 1000.0, 1000.0, 6000.0, 6000.0]


def test_a_slow_spiral_loses_as_much_speed_as_the_rocket_equation_gives():
    """Validation: Edelbaum's coplanar spiral."""
    flight = flight_of(Forces(POINT_MASS_EARTH), 5 * DAY_S, 500.0, 0.0)
    flown = replace(flight, impulses=(Impulse(2.5 * DAY_S, ALONG, "RTN", 5 * DAY_S),)).fly(engine=ELECTRIC)
    dv_mps = 1500.0 * 9.80665 * np.log(500.0 / (500.0 - 0.2 * 5 * DAY_S / (1500.0 * 9.80665)))
    first, last = (
        np.sqrt(2.0 * MU_M3_S2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:])
        for state in (flown.initial, flown.final)
    )
    assert flown.burns[0].dv_mps == pytest.approx(dv_mps, rel=1e-12)
    # What is left is of the order of the square of the eccentricity that the thrust raises, 2e-4.
    assert first - last == pytest.approx(dv_mps, rel=1e-6)


@pytest.mark.parametrize("frame", ["RTN", "GCRF"])
def test_a_flown_burn_gives_its_direction_at_its_middle_and_flies_again(frame):
    flight = flight_of(J2, 3000.0)
    flown = replace(flight, impulses=(Impulse(900.0, 7.0 * ALONG, frame, 600.0),)).fly(engine=CHEMICAL)
    (burn,) = flown.burns
    held = burn.dv_rtn_mps if frame == "RTN" else burn.dv_gcrf_mps
    assert held == pytest.approx(CHEMICAL.dv_mps(600.0) * ALONG)
    assert rtn_axes(flown.states(900.0)[:, 0]) @ burn.dv_gcrf_mps == pytest.approx(burn.dv_rtn_mps, abs=1e-9)
    again = replace(flight, impulses=(burn.impulse(),)).fly(engine=CHEMICAL)
    assert apart_m(again.final, flown.final) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["picard", "DOP853"])
def test_drag_and_solar_pressure_rise_as_the_mass_falls(integrator):
    """A cold-gas burn across a midnight uses 40 % of the mass. Left out, that would be hundreds of metres."""
    flight, engine = flight_of(ALL_FORCES, 6000.0, 300.0, 0.0, area_m2_kg=0.05), Engine(1.0, 1.0, 500.0)
    model = flight.model

    def derivative(t_s, state, thrust_n):
        forces = model.perturbation(np.array([t_s]), state[:6, None])
        total = forces.total + (500.0 / state[6] - 1.0) * (forces.drag + forces.solar)
        gravity = -model.body.mu_m3_s2 * state[:3] / np.linalg.norm(state[:3]) ** 3
        thrust = thrust_n / state[6] * rtn_axes(state[:6])[1]
        return [*state[3:6], *(gravity + total[:, 0] + thrust), -thrust_n / 9.80665]

    flown = replace(flight, impulses=(Impulse(3000.0, ALONG, "RTN", 2000.0),)).fly(
        engine=engine, integrator=integrator
    )
    state = np.append(flight.state, 500.0)
    for start_s, end_s in pairwise([0.0, 2000.0, 3100.0, 3600.0, 4000.0, 6000.0]):
        options = {"rtol": 1e-13, "atol": 1e-7, "args": (float(2000.0 <= start_s < 4000.0),)}
        state = solve_ivp(derivative, (start_s, end_s), state, "DOP853", **options).y[:, -1]
        assert apart_m(flown.states(end_s)[:, 0], state[:6]) < NEAR_M


def test_a_long_coast_after_a_burn_is_that_of_the_lighter_craft():
    flight, engine = flight_of(ALL_FORCES, DAY_S, 300.0, 0.0), Engine(9.80665, 1.0, 500.0)
    flown = replace(flight, impulses=(Impulse(125.0, ALONG, "RTN", 250.0),)).fly(engine=engine)
    half = flight_of(ALL_FORCES, DAY_S - 250.0, area_m2_kg=0.02)
    half = replace(half, epoch=flight.epoch + 250.0, state=flown.coasts[1].initial)
    assert apart_m(flown.final, half.fly().final) < half.allowed_m()


def test_short_windows_converge_at_a_millimetre():
    """Their first two passes, both in single precision, hardly differ."""
    flight = replace(flight_of(ALL_FORCES, 600.0), impulses=(Impulse(300.0, ALONG, "RTN", 200.0),))
    tight = flight.fly(engine=CHEMICAL, accuracy_m=1e-3, flight_s=30 * DAY_S)
    assert apart_m(tight.final, flight.fly(engine=CHEMICAL, integrator="DOP853").final) < 1e-3


def test_times_rounded_to_microseconds_still_touch():
    flight = flight_of(J2, 200.0)
    exact, rounded = (
        replace(
            flight,
            impulses=(
                Impulse(50.0 - by_s, ALONG, "RTN", 100.0),
                Impulse(150.0 - 2 * by_s, ALONG, "RTN", 100.0),
            ),
        )
        for by_s in (0.0, 1e-6)
    )
    assert apart_m(exact.fly(engine=CHEMICAL).final, rounded.fly(engine=CHEMICAL).final) < 1e-6


@pytest.mark.parametrize(
    ("burns", "engine", "message"),
    [
        ([(100.0, 50.0)], None, "burn 1 lasts 50 s, but the craft has no engine"),
        ([(100.0, 50.0), (140.0, 50.0)], CHEMICAL, "burn 2 starts at 115 s, 10 s before burn 1 ends"),
        ([(100.0, 50.0), (110.0, 0.0)], CHEMICAL, "must not overlap"),
        ([(10.0, 50.0)], CHEMICAL, "burn 1 lasts from -15 s to 35 s"),
        ([(100.0, -5.0)], CHEMICAL, "cannot be negative"),
        ([(100.0, np.nan)], CHEMICAL, "burn 1 lasts from nan"),
        ([(4000.0, 8000.0)], CHEMICAL, "the whole craft then weighs 500 kg"),
    ],
)
def test_burns_that_cannot_be_flown_are_refused(burns, engine, message):
    impulses = tuple(Impulse(t_s, ALONG, "RTN", duration_s) for t_s, duration_s in burns)
    with pytest.raises(InputError, match=message):
        replace(flight_of(J2, 9000.0), impulses=impulses).fly(engine=engine)


@pytest.mark.parametrize(
    ("sign", "error", "message"), [(-1, ReentryError, "re-enters"), (1, NoPlanError, "not bound")]
)
def test_a_burn_may_end_the_flight(sign, error, message):
    flight = replace(flight_of(J2, 9000.0), impulses=(Impulse(3000.0, sign * ALONG, "RTN", 6000.0),))
    with pytest.raises(error, match=message):
        flight.fly(engine=CHEMICAL)


def test_windows_that_are_taken_over_give_the_same_flight_to_the_bit():
    flight, windows = flight_of(J2, 3 * DAY_S, 700.0), {}
    burns = random_burns(60, flight.duration_s, 0.5, "RTN")
    replace(flight, impulses=burns).fly(engine=ELECTRIC, windows=windows)
    first = dict(windows)
    changed = replace(flight, impulses=(*burns[:-1], replace(burns[-1], vector_mps=ALONG)))
    assert (changed.fly(engine=ELECTRIC, windows=windows).final == changed.fly(engine=ELECTRIC).final).all()
    assert sum(windows.get(key) is solved for key, solved in first.items()) == len(first) - 1 > 1
