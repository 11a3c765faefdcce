"""The parts of a window: its rule, its first guess, and the nodes of a brief coast."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.careful_dop853 import careful_final
from benchmarks.flight import apart_m
from benchmarks.reference import references
from rdvopt.earth.epoch import DAY_S
from rdvopt.forces.field import egm2008
from rdvopt.orbits.body import J2_EARTH
from rdvopt.propagation import DEFAULT_ACCURACY_M, field_passes
from rdvopt.propagation.drift import J2Drift
from rdvopt.propagation.frame import Frame
from rdvopt.propagation.panel import panel, spread_panel
from rdvopt.propagation.spread import spread, unspread
from tests.propagation.test_flight import ALL_FORCES, J2, flight_of


def test_spreading_is_undone_to_the_last_bits():
    s = np.linspace(-1.02, 1.02, 1001)
    assert unspread(spread(s)) == pytest.approx(s, abs=1e-13)  # a nanosecond of a revolution
    assert spread(np.array([-1.0, 1.0])) == pytest.approx([-1.0, 1.0], abs=1e-15)


def test_spread_nodes_integrate_a_wave_that_as_many_gauss_nodes_cannot():
    rate = 20.3 * np.pi  # about the quickest term of a 20×20 field
    spread_error, gauss_error = (
        abs(rule.weights @ np.cos(rate * rule.points[:-1]) - 2.0 * np.sin(rate) / rate)
        for rule in (spread_panel(32), panel(32))
    )
    assert spread_error < 1e-3 * gauss_error


def test_a_spread_rule_integrates_and_interpolates_in_the_panels_own_variable():
    rule, x = spread_panel(30), np.linspace(-1.0, 1.0, 17)
    values = rule.integral @ np.append(np.cos(3.0 * rule.points[:-1]), np.sin(-3.0) / 3.0)
    assert rule.interpolation(x) @ values == pytest.approx(np.sin(3.0 * x) / 3.0, abs=1e-9)  # 7 mm in orbit


@pytest.mark.parametrize("inc_deg", [0.0, 51.6, 98.0, 180.0])
def test_the_first_guess_knows_the_angle_swept_under_j2(inc_deg):
    """θ is the integral of h/r², here along DOP853's flight."""
    flight = flight_of(J2, DAY_S, inc_deg=inc_deg)
    t_s = np.linspace(0.0, DAY_S, 2001)
    states = flight.fly(integrator="DOP853").states(t_s)
    rates = np.linalg.norm(np.cross(states[:3], states[3:], axis=0), axis=0) / (states[:3] ** 2).sum(axis=0)
    guess = J2Drift(Frame(0.0, flight.state, np.eye(3), J2_EARTH)).angles_rad(t_s[-1:])
    # The guess leaves the perigee where it is: twice e, times its turn of up to 0.14 rad.
    assert guess[0] == pytest.approx(np.trapezoid(rates, t_s), abs=8e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "perigee_km", "ecc"), [(2, 170.0, 0.028), (40, 220.0, 0.0)])
def test_a_brief_coast_needs_no_choice_of_nodes(degree, perigee_km, ecc):
    """At the edges of what counts as brief and near-circular, in the sharpest air and a rough field."""
    forces = replace(ALL_FORCES, gravity=egm2008().truncated(degree, degree))
    flight = flight_of(forces, 6e3, perigee_km, ecc, area_m2_kg=1e-3)
    # The density's rounding leaves each solver a few millionths of drag's 5 km.
    assert apart_m(flight.fly(accuracy_m=1e-3).final, careful_final(flight)) < 0.03


def test_loose_sweeps_in_a_first_pass_do_not_reach_the_result(monkeypatch):
    """They leave the attitude off unit length, which must not be held as a part of J2."""
    monkeypatch.setattr(field_passes, "_GAIN_IN_FIRST_PASS", 1e-2)
    for orbit in ("SSO", "ATV"):
        reference = references()[orbit, "20x20"]
        assert apart_m(reference.flight.fly().final, reference.final) < DEFAULT_ACCURACY_M
