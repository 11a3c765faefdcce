"""The secular model's coasts under drag, against SciPy on the same rates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.elements import Elements, orbit_from_elements
from rdvopt.orbits.secular import secular_rates
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.decay import Decay
from rdvopt.planning.model.secular import SecularModel

ORBIT = orbit_from_elements(Elements(6.9e6, 0.002, 0.9, 1.0, 2.0, 3.0))
# It lowers this orbit by about 2 m a revolution.
DECAY = Decay((-8.0, -20.9))


@pytest.mark.parametrize("span_s", [-1200.0, 300.0, 1200.0, 2500.0, 20_000.0])
def test_short_and_long_coasts_sweep_the_same_phase_by_time_and_by_phase(span_s):
    def slopes(_, y):
        a_m, ecc = y[0], abs(ORBIT.ecc) * np.exp(y[1])
        phase_rad_s = secular_rates(a_m, ecc**2, ORBIT.cos_inc, J2_EARTH).phase_rad_s
        return [*DECAY.rates(a_m, ecc, ORBIT.cos_inc, J2_EARTH), phase_rad_s]

    a_m, _, swept_rad = solve_ivp(slopes, (0.0, span_s), [ORBIT.a_m, 0.0, 0.0], rtol=1e-13, atol=1e-13).y[
        :, -1
    ]
    model = SecularModel(J2_EARTH, ORBIT, Goal(ORBIT, 86_400.0), DECAY)
    by_time, by_phase = model.drift(ORBIT, span_s), model.drift(ORBIT, swept_rad, by_phase=True)
    # 5 mm along the track, a quarter of what the model is closed to.
    assert by_time.phase_rad == pytest.approx(swept_rad, abs=7e-10)
    assert by_phase.span_s == pytest.approx(span_s, abs=7e-7)
    assert [by_time.a_m, by_phase.a_m] == pytest.approx([a_m, a_m], abs=1e-4)
