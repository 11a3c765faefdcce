"""Element conversions against boinor, and where classical elements are singular."""

import numpy as np
import pytest
from boinor.core.angles import E_to_nu, M_to_E
from boinor.core.elements import coe2rv, rv2coe

from rdvopt.orbits.anomalies import mean_from_true, true_from_mean
from rdvopt.orbits.arrays import wrap
from rdvopt.orbits.elements import Elements, elements_from_state, orbit_from_elements, state_from_elements
from rdvopt.orbits.orbit import difference, shift
from rdvopt.orbits.rtn import rtn_axes

MU_M3_S2 = 3.986004418e14
# Rounding is 1e-9 m at this size. boinor stops solving Kepler's equation at a step of 1.5e-8 rad.
MICROMETRES = 1e-5


def random_elements(seed):
    rng = np.random.default_rng(seed)
    ecc = 10 ** rng.uniform(-3, -0.1)
    return Elements(6.6e6 / (1 - ecc), ecc, rng.uniform(0.01, 3.13), *rng.uniform(0, 2 * np.pi, 3))


def boinor_true_rad(elements):
    return E_to_nu(M_to_E(wrap(elements.mean_anomaly_rad), elements.ecc), elements.ecc)


def boinor_state(elements):
    p_m = elements.a_m * (1 - elements.ecc**2)
    return np.concatenate(coe2rv(MU_M3_S2, p_m, *elements[1:5], boinor_true_rad(elements)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_both_ways_match_boinor(seed):
    elements = random_elements(seed)
    state = boinor_state(elements)
    assert state_from_elements(elements, MU_M3_S2) == pytest.approx(state, abs=MICROMETRES)
    p_m, ecc, *angles_rad = rv2coe(MU_M3_S2, state[:3], state[3:])
    found = elements_from_state(state, MU_M3_S2)
    assert found[:2] == pytest.approx((p_m / (1 - ecc**2), ecc), rel=1e-11)
    found_rad = [*found[2:5], boinor_true_rad(found)]
    assert wrap(np.subtract(found_rad, angles_rad)) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("ecc", [0.0, 1e-13, 1e-9, 0.01])
@pytest.mark.parametrize("inc_rad", [0.0, 1e-13, 1e-9, np.pi / 2, np.pi - 1e-9, np.pi])
def test_singular_elements_still_give_the_state_back(ecc, inc_rad):
    """An e or a sin i under 1e-12 counts as zero, which moves a state by up to 1e-5 m."""
    state = boinor_state(Elements(7e6, ecc, inc_rad, 1.0, 2.0, 2.5))
    assert boinor_state(elements_from_state(state, MU_M3_S2)) == pytest.approx(state, abs=MICROMETRES)


def test_arrays_of_orbits_convert_as_each_does():
    each = [random_elements(seed) for seed in range(5)]
    states = state_from_elements(Elements(*np.transpose(each)), MU_M3_S2)
    assert pytest.approx(np.array([boinor_state(one) for one in each]), abs=MICROMETRES) == states.T


@pytest.mark.parametrize("ecc", [0.0, 0.1, 0.9, 0.99])
def test_anomalies_meet_keplers_equation_and_keep_whole_turns(ecc):
    eccentric_rad = np.linspace(-20.0, 20.0, 401)
    mean_rad = eccentric_rad - ecc * np.sin(eccentric_rad)
    true_rad = true_from_mean(mean_rad, ecc)
    cosine = (np.cos(eccentric_rad) - ecc) / (1 - ecc * np.cos(eccentric_rad))
    assert np.cos(true_rad) == pytest.approx(cosine, abs=1e-10)
    assert (np.floor(true_rad / np.pi + 1e-9) == np.floor(mean_rad / np.pi + 1e-9)).all()
    assert mean_from_true(true_rad, ecc) == pytest.approx(mean_rad, abs=1e-10)


def test_rtn_is_outward_forward_and_along_the_momentum():
    climbing_north_over_y = np.array([0.0, 7e6, 0.0, 0.0, 300.0, 7500.0])
    assert rtn_axes(climbing_north_over_y) == pytest.approx(np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]))


def test_difference_of_orbits_is_the_change_in_their_elements():
    """To first order: a change of 1e-6 leaves 1e-12."""
    base = Elements(7e6, 0.0, 1.0, 2.0, 0.0, 0.5)
    d_inc, d_raan = 2e-6, 3e-6
    moved = base._replace(a_m=7e6 + 7.0, inc_rad=1.0 + d_inc, raan_rad=2.0 + d_raan)
    expected = [1e-6, 0, 0, d_inc, d_raan * np.sin(1.0), d_raan * np.cos(1.0)]
    assert difference(orbit_from_elements(moved), orbit_from_elements(base)) == pytest.approx(
        expected, abs=2e-11
    )


@pytest.mark.parametrize("inc_rad", [0.0, 1.0, np.pi])
def test_difference_undoes_shift(inc_rad):
    base = orbit_from_elements(Elements(7e6, 0.01, inc_rad, 2.0, 1.0, 0.5))
    change = np.array([0.01, -0.02, 0.005, 0.03, -0.04, 2.0])
    assert difference(shift(base, change), base) == pytest.approx(change, abs=1e-13)
