"""Validation against boinor, the maintained fork of poliastro. Its core works in kilometres."""

import numpy as np
import pytest
from boinor.core.iod import izzo
from boinor.core.perturbations import J2_perturbation
from boinor.core.propagation import cowell, func_twobody

from benchmarks.flight import Flight, apart_m
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.four_burn.lambert import refine_lambert
from rdvopt.planning.problem import Craft, Problem, Settings
from rdvopt.propagation import DEFAULT_ACCURACY_M

pytestmark = pytest.mark.slow

EPOCH = Epoch.from_calendar(2020, 1, 1)
MU_KM3_S2 = J2_EARTH.mu_m3_s2 / 1e9


def state_of(a_km, ecc, *angles_deg):
    return state_from_elements(Elements(1e3 * a_km, ecc, *np.radians(angles_deg)), J2_EARTH.mu_m3_s2)


def lambert_mps(start, end, span_s):
    """The velocities at both ends of the prograde arc of less than one revolution."""
    ends_km = np.array([start[:3], end[:3]]) / 1e3
    return 1e3 * np.array(izzo(MU_KM3_S2, *ends_km, float(span_s), 0, True, True, 35, 1e-12))


def test_a_day_under_j2():
    def derivative(t_s, state, mu):
        oblate = J2_perturbation(t_s, state, mu, J2_EARTH.j2, J2_EARTH.radius_m / 1e3)
        return func_twobody(t_s, state, mu) + np.append(np.zeros(3), oblate)

    state = state_of(7100.0, 0.03, 71.0, 20.0, 250.0, 80.0)
    positions_km, _ = cowell(MU_KM3_S2, state[:3] / 1e3, state[3:] / 1e3, [DAY_S], 1e-13, f=derivative)
    final = Flight(EPOCH, DAY_S, state, Forces(J2_EARTH)).fly().final
    assert apart_m(final[:3], 1e3 * positions_km[0]) < DEFAULT_ACCURACY_M


@pytest.mark.parametrize("span_s", [700.0, 2000.0, 4500.0])
def test_a_two_body_arc_solves_lamberts_problem(span_s):
    """A millimetre a second is half a metre over the shortest arc."""
    state = state_of(7300.0, 0.08, 35.0, 300.0, 40.0, 200.0)
    final = Flight(EPOCH, span_s, state, Forces(POINT_MASS_EARTH)).fly().final
    assert lambert_mps(state, final, span_s) == pytest.approx(np.array([state[3:], final[3:]]), abs=1e-3)


def test_the_refined_arc_is_the_two_body_lambert_arc():
    """Burns 3 and 4 are half a revolution apart, where Lambert's problem fixes no plane.

    So the radial and the horizontal speeds are compared. The arc runs to the target's own position.
    """
    chaser, target = (
        state_of(6900.0, 0.004, 51.0, 10.0, 30.0, 0.0),
        state_of(6980.0, 0.002, 51.3, 10.2, 90.0, 0.0),
    )
    forces = Forces(POINT_MASS_EARTH)
    plan = refine_lambert(
        Problem(EPOCH, DAY_S, Craft(chaser), Craft(target), forces, Settings(max_iterations=1))
    )
    third, fourth = plan.burns[2:]
    first_three = tuple(burn.impulse() for burn in plan.burns[:3])
    start = Flight(EPOCH, third.t_s, chaser, forces, impulses=first_three).fly().final
    aim = Flight(EPOCH, fourth.t_s, target, forces).fly().final
    expected_mps = lambert_mps(start, aim, fourth.t_s - third.t_s)[0]
    radial = start[:3] / np.linalg.norm(start[:3])
    assert start[3:] @ radial == pytest.approx(expected_mps @ radial, abs=1e-3)
    assert np.linalg.norm(start[3:]) == pytest.approx(np.linalg.norm(expected_mps), abs=1e-3)
