"""A few of the random flights of ``benchmarks.random_orbits``, cut short enough for DOP853."""

import pytest

from benchmarks.careful_dop853 import careful_final
from benchmarks.flight import apart_m
from benchmarks.orbit_families import FAMILIES, random_flight
from rdvopt.propagation import DEFAULT_ACCURACY_M

pytestmark = pytest.mark.slow

TWO_REVOLUTIONS_D = (0.12, 0.14)


@pytest.mark.parametrize("family", FAMILIES)
def test_short_flight_ends_where_dop853_ends_it(family):
    flight = random_flight(family, 2000, TWO_REVOLUTIONS_D)
    assert apart_m(flight.fly().final, careful_final(flight)) < DEFAULT_ACCURACY_M


@pytest.mark.parametrize("seed", range(3))
def test_days_under_j2_end_where_dop853_ends_them(seed):
    flight = random_flight("J2", seed, (2.0, 4.0))
    assert apart_m(flight.fly().final, flight.fly(integrator="DOP853").final) < DEFAULT_ACCURACY_M


@pytest.mark.parametrize("family", FAMILIES)
def test_error_control_holds_over_days(family):
    """A hundredth of the error takes other nodes, passes and windows, so the two flights err differently."""
    flight = random_flight(family, 2001, (3.0, 5.0))
    tight = flight.fly(accuracy_m=0.01 * DEFAULT_ACCURACY_M).final
    assert apart_m(flight.fly().final, tight) < flight.allowed_m()
