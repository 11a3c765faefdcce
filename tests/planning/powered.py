"""Problems with an engine, and a check of their plans that shares no code with the planners."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.finite_burns import engine
from benchmarks.finite_flight import independent_finite_flight
from benchmarks.transfers import CONFIRMED_M
from rdvopt.planning.problem import Limits
from tests.planning.problems import DAY_S, at_km, problem


def climb(thrust_mps2=None, steering="RTN", days=1.5, **limits):
    """60 km up and 0.1° across, which impulses do for about 36 m/s."""
    ends = at_km(500, ecc=0.001, raan=40.0), at_km(560, inc=51.7, raan=39.9, anomaly=50.0)
    powered = thrust_mps2 and engine(thrust_mps2, steering)
    return problem(*ends, days * DAY_S, engine=powered, limits=Limits(**limits))


def confirm_finite(case, plan):
    """DOP853 arrives with the listed ignitions, lengths and directions, and those keep the limits."""
    assert plan.converged, plan.reason
    miss_m, miss_mps, altitude_m = independent_finite_flight(case, plan)
    assert miss_m < CONFIRMED_M and miss_mps < CONFIRMED_M / 1000
    limits, burns = case.limits, plan.burns
    assert altitude_m >= limits.min_altitude_m
    assert burns[0].start_s >= 0.0 and burns[-1].end_s <= case.duration_s
    assert len(burns) <= (limits.max_burns or np.inf)
    assert all(after.start_s - burn.end_s >= limits.min_spacing_s for burn, after in pairwise(burns))
    for burn in burns:
        assert limits.min_burn_mps <= burn.dv_mps <= (limits.max_burn_mps or np.inf)
        assert burn.duration_s <= (limits.max_burn_time_s or np.inf)
        for closes_s, opens_s in limits.closed_s(case.duration_s):
            assert burn.end_s <= closes_s or opens_s <= burn.start_s
    if case.engine:
        exhaust_mps = 9.80665 * case.engine.isp_s
        spent_kg = case.engine.thrust_n / exhaust_mps * sum(burn.duration_s for burn in burns)
        rocket_mps = -exhaust_mps * np.log(1.0 - spent_kg / case.engine.mass_kg)
        assert plan.total_dv_mps == pytest.approx(rocket_mps, rel=1e-9)  # rounding alone
