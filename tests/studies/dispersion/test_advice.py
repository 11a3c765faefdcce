import numpy as np
import pytest

from rdvopt.studies.dispersion.advice import advice_on
from rdvopt.studies.dispersion.samples import Sample


def samples(closest_m, t_s, if_missed_m=np.inf):
    return [
        Sample(closest_approach_m=one, closest_approach_t_s=t_s, if_missed_m=missed, missed_burn_t_s=t_s)
        for one, missed in np.broadcast(closest_m, if_missed_m)
    ]


def test_the_sphere_grows_by_what_the_errors_take_off_at_99_percent():
    """A normal distribution's first percentile lies 2.326 sigma under its mean. Sampling moves it by 4 m."""
    closest_m = np.random.default_rng(0).normal(1020.0, 100.0, 10_000)
    advice = advice_on(samples(closest_m, 50.0), 1000.0, (1020.0, np.inf), last_burn_s=100.0)
    assert advice.suggested_m == pytest.approx(1232.6, abs=12.0)
    assert "alone" not in advice.text(5000.0) and "hold point must then move" in advice.text(1100.0)


def test_drifts_from_the_hold_point_call_for_a_relative_orbit():
    advice = advice_on(samples(5000.0, 200.0, np.linspace(400.0, 2000.0, 200)), 1000.0, (5000.0, 9e3), 100.0)
    assert "hold_point.relative" in advice.text(5000.0)


def test_there_is_no_advice_without_a_breach():
    assert advice_on(samples([1500.0, 2000.0], 50.0), 1000.0, (1800.0, np.inf), 100.0) is None
