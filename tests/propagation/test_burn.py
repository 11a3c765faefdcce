import numpy as np
import pytest

from rdvopt.propagation.burn import Engine, Impulse

ENGINE = Engine(thrust_n=490.3325, isp_s=250.0, mass_kg=1000.0)  # 0.2 kg/s, leaving at 2451.6625 m/s


def test_burning_half_of_the_mass_gives_the_exhaust_speed_times_ln_2():
    assert ENGINE.dv_mps(2500.0) == pytest.approx(2451.6625 * np.log(2.0), rel=1e-14)
    assert ENGINE.after(2451.6625 * np.log(2.0)).mass_kg == pytest.approx(500.0, rel=1e-14)


def test_a_burn_in_two_parts_lasts_as_long_as_the_whole():
    parts_s = ENGINE.duration_s(np.array([30.0, 70.0]), np.array([0.0, 30.0]))
    assert parts_s.sum() == pytest.approx(ENGINE.duration_s(100.0), rel=1e-14)


def test_a_finite_burn_is_asked_for_again_on_the_axes_that_held_it():
    state = np.array([0.0, 7e6, 0.0, -7.5e3, 0.0, 0.0])
    again = Impulse(100.0, np.array([0.0, 2.0, 0.0]), "RTN", 40.0).at(state).impulse()
    assert (again.frame, again.start_s, again.end_s) == ("RTN", 80.0, 120.0)
    assert again.vector_mps.tolist() == [0.0, 2.0, 0.0]
