"""Coarse flights round a high apogee, where the Moon changes the period."""

import numpy as np
import pytest

import rdvopt
from rdvopt.planning.closing.attempt import Attempt
from rdvopt.planning.closing.in_place import in_place
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.secular import Schedule


def radii_m(apogee_km, moved):
    """Where the second of two small burns fires, each planned for a perigee, and the least radius near it."""
    orbit = {"type": "nominal", "perigee_altitude": "2000 km", "apogee_altitude": f"{apogee_km} km"}
    orbit |= {"i": "20 deg", "arg_latitude": "-1 deg"}
    case = {"epoch": "2026-05-01", "duration": "8 d", "chaser": {"orbit": orbit}, "target": {"orbit": orbit}}
    case |= {"forces": {"gravity": "j2", "third_bodies": ["sun", "moon"]}}
    scene = Scene(rdvopt.case_from_mapping(case).problem)
    model = model_of(scene)
    phase_rad, dv_mps = model.start.phase_rad + np.radians([1.0, 361.0]), np.array([[0.0, 1.0, 0.0]] * 2)
    shapes = model.fly(Schedule(phase_rad, dv_mps, 0.0)).ends.ecc
    phase_rad[1] += np.angle(shapes[1] / shapes[0])  # J2 turns the perigee
    path = model.fly(Schedule(phase_rad, dv_mps, 0.0))
    attempt = Attempt.of(model, Constraints.of(scene.problem.limits, model), path)
    flown = scene.fly_chaser((in_place(scene, attempt) if moved else attempt).impulses)
    t_s = flown.burns[1].t_s + np.append(0.0, np.arange(-36e3, 36e3, 60.0))
    radii = np.linalg.norm(flown.states(t_s)[:3], axis=0)
    return radii[0], radii.min()


def test_a_burn_that_the_clock_would_fire_far_from_the_perigee_is_fired_at_it():
    fired_m, perigee_m = radii_m(250_000, moved=False)
    assert fired_m > 1.03 * perigee_m
    fired_m, perigee_m = radii_m(250_000, moved=True)
    assert fired_m == pytest.approx(perigee_m, rel=1e-3)  # a thirtieth of what the clock loses


def test_burns_keep_their_times_on_lower_orbits():
    assert radii_m(60_000, moved=True) == radii_m(60_000, moved=False)
