"""``sunlit_burns``, against astropy's Sun and a cylinder of shadow."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.coordinates import get_sun
from astropy.time import Time

from benchmarks.finite_flight import by_dop853
from rdvopt.earth.epoch import Epoch
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.planning.four_burn.iterate import iterate
from rdvopt.planning.search.optimize import optimize
from rdvopt.propagation.burn import Impulse
from tests.planning.powered import climb, confirm_finite

pytestmark = pytest.mark.slow


def in_may(*thrust_mps2, **limits):
    """When one of the nodes, where the burns belong, is in the shadow."""
    return replace(climb(*thrust_mps2, **limits), epoch=Epoch.from_calendar(2025, 5, 1))


def edges_in_shadow(case, plan):
    """At each ignition and cut-off. The cylinder lies in the middle of the penumbra, some 4 s inside its edge."""
    state, t_s, engine, shaded = case.chaser.state, 0.0, case.engine, []
    for burn in plan.burns:
        fired = Impulse(burn.t_s, burn.dv_rtn_mps, "RTN", burn.duration_s)
        lit, _ = by_dop853(J2_EARTH, state, (t_s, burn.start_s))
        state, _ = by_dop853(J2_EARTH, lit, (burn.start_s, burn.end_s), [fired], engine)
        t_s, engine = burn.end_s, engine and replace(engine, mass_kg=engine.mass_after_kg(burn.dv_mps))
        sun = get_sun(Time(2_460_796.5 + t_s / 86_400.0, format="jd", scale="tt")).cartesian.xyz.value
        sun /= np.linalg.norm(sun)
        shaded += [
            r @ sun < 0.0 and np.linalg.norm(np.cross(r, sun)) < EARTH_RADIUS_M for r in (lit[:3], state[:3])
        ]
    return shaded


@pytest.mark.parametrize("thrust_mps2", [None, 0.01])
def test_optimize_keeps_its_burns_in_sunlight(thrust_mps2):
    free, case = in_may(thrust_mps2), in_may(thrust_mps2, sunlit_burns=True)
    plan = optimize(case)
    confirm_finite(case, plan)
    assert any(edges_in_shadow(free, optimize(free)))
    assert not any(edges_in_shadow(case, plan))


def test_four_burns_in_the_shadow_are_not_called_converged():
    plan = iterate(in_may(sunlit_burns=True))
    assert any(edges_in_shadow(in_may(), plan))
    assert not plan.converged and "limits.sunlit_burns" in plan.reason
