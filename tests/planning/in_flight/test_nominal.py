"""What corrections take a new burn to do."""

import numpy as np
import pytest

from benchmarks.close_range import hover
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.problem import Errors
from rdvopt.propagation.burn import Impulse


@pytest.mark.parametrize("t_s", [1.0, 1200.0, 2399.0])
def test_a_burn_along_the_track_raises_the_orbit_by_gausss_equation_beside_a_burn_at_either_end(t_s):
    """Those leave coasts of a millisecond, whose effects are asked for minutes beyond them."""
    scene, kick_mps = Scene(hover(box_m=None)), np.array([0.1, 0.0, 0.0])
    flown = scene.fly_chaser([Impulse(each_s, kick_mps, "RTN") for each_s in (1e-3, 2400.0 - 1e-3)])
    of_size = Quick(scene, flown, Errors()).nominal.series_at(np.array([t_s]))[0, :, 2, 0]
    # da / a = 2 dv / v wherever it is made, but for J2's parts in a thousand.
    assert of_size * np.sqrt(3.986e14 / 6790e3) == pytest.approx([2.0, 0.0, 0.0, 0.0], abs=0.03)
