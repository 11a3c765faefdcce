"""Arriving on a relative orbit."""

import numpy as np
import pytest

from rdvopt.errors import InputError
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.relative import curvilinear_m
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import HoldPoint, Limits, RelativeElements
from tests.planning.problems import J2, POINT_MASS, at_km, period_s, problem

A_M = EARTH_RADIUS_M + 500e3


def scene_of(relative, inc=51.6, forces=POINT_MASS, **more):
    target = at_km(500, inc=inc, raan=30.0 * (0 < inc < 180))
    return Scene(problem(target, target, 1000.0, forces, hold_point=HoldPoint(relative=relative), **more))


@pytest.mark.parametrize("inc", [0.0, 0.01, 51.6, 98.0, 180.0])
def test_the_place_is_damicos_linear_map(inc):
    """D'Amico (2010), chapter 2. Its second-order terms are (1 km)² over the radius, under a metre."""
    da, dlambda, dex, dey, dix, diy = elements = (-200.0, -900.0, 150.0, 300.0, -250.0, 400.0)
    scene = scene_of(RelativeElements(*elements), inc)
    u_rad = 2 * np.pi * 1000.0 / period_s(A_M)
    cos, sin = np.cos(u_rad), np.sin(u_rad)
    expected_m = [da - dex * cos - dey * sin, dlambda + 2 * dex * sin - 2 * dey * cos, dix * sin - diy * cos]
    assert curvilinear_m(scene.aim_final, scene.target_final) == pytest.approx(expected_m, abs=1.0)


def test_the_elements_are_mean_so_that_no_da_means_no_drift():
    """Osculating elements with δa = 0 would differ by tens of metres in the mean, and drift by kilometres a day."""
    scene = scene_of(RelativeElements(dlambda_m=-30e3), forces=J2)
    case, later_s = scene.problem, 1000.0 + 15 * period_s(A_M)
    ours, theirs = (
        scene.fly(case.target, state, (1000.0, later_s)).final
        for state in (scene.aim_final, scene.target_final)
    )
    assert curvilinear_m(ours, theirs) == pytest.approx([0.0, -30e3, 0.0], abs=60.0)  # J2 times 30 km


@pytest.mark.parametrize(
    ("relative", "cause"),
    [
        (RelativeElements(da_m=-300.0), "inside limits.keep_out"),
        (RelativeElements(dex_m=9e6), "under the ground"),
    ],
)
def test_an_impossible_relative_orbit_is_refused(relative, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        _ = scene_of(relative, limits=Limits(keep_out_m=500.0)).aim_final
    assert refusal.value.key == "hold_point.relative"
