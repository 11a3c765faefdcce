"""Validation: the flights that Orekit 13.1.9 computed, at default settings."""

import numpy as np
import pytest

from benchmarks.flight import apart_m
from benchmarks.reference import finite_finals, finite_flights, references
from rdvopt.propagation import DEFAULT_ACCURACY_M, SKETCH

REFERENCES = references()
FINITE_FLIGHTS = finite_flights()
# An error along the track turns the velocity by the mean motion, which is under 1.2e-3 rad/s, times it.
MPS_PER_M = 1.2e-3


def test_both_orbits_are_flown_under_five_sets_of_forces():
    assert len(REFERENCES) == 10


@pytest.mark.parametrize("key", REFERENCES, ids=", ".join)
def test_flight_ends_where_orekit_ends_it(key):
    """Within 1 m without drag, and 2 m plus 1e-5 of drag's effect with it."""
    flight, expected, allowed_m = REFERENCES[key]
    final = flight.fly().final
    assert apart_m(final, expected) < allowed_m
    assert np.linalg.norm(final[3:] - expected[3:]) < MPS_PER_M * allowed_m


@pytest.mark.parametrize("accuracy_m", [0.05, 10.0, 1000.0])
@pytest.mark.parametrize(
    "key", [("SSO", "j2"), ("ATV", "j2"), ("SSO", "20x20"), ("ATV", "20x20")], ids=", ".join
)
def test_the_accuracy_asked_for_is_reached(key, accuracy_m):
    """Orekit's own integration is good to 7 mm, and it interpolates Earth orientation in another way."""
    flight, expected, _ = REFERENCES[key]
    assert apart_m(flight.fly(accuracy_m=accuracy_m).final, expected) < accuracy_m + 0.1


@pytest.mark.parametrize("key", REFERENCES, ids=", ".join)
def test_a_sketch_ends_near_enough_to_learn_from(key):
    """Within a hundredth of the few hundred kilometres by which a first prediction misses."""
    flight, expected, _ = REFERENCES[key]
    assert apart_m(flight.fly(accuracy_m=SKETCH).final, expected) < 3e3


@pytest.mark.parametrize("name", FINITE_FLIGHTS)
def test_finite_burns_end_where_orekits_constant_thrust_maneuvers_do(name):
    """Within the default accuracy. Drag on the first mass alone would put the chemical flights 100 m out."""
    final, expected = FINITE_FLIGHTS[name].fly().final, finite_finals()[name]
    assert apart_m(final, expected) < DEFAULT_ACCURACY_M
    assert np.linalg.norm(final[3:] - expected[3:]) < MPS_PER_M * DEFAULT_ACCURACY_M


@pytest.mark.parametrize("accuracy_m", [30.0, 300.0, 3000.0])
@pytest.mark.parametrize("orbit", ["SSO", "ATV"])
def test_a_loose_accuracy_is_reached_with_drag(orbit, accuracy_m):
    """Fewer densities are taken then, and on a round orbit their errors add up."""
    flight, expected, _ = REFERENCES[orbit, "all forces"]
    assert apart_m(flight.fly(accuracy_m=accuracy_m).final, expected) < accuracy_m
