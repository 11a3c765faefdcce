"""Flying burns that are already chosen, and what reports want to know about the flight."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array, rotate_state
from rdvopt.orbits.elements import Elements, elements_from_orbit, elements_from_state
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.polar import polar_from_orbit, state_from_polar
from rdvopt.planning.flown.safety import with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight, missed
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.flight import Integrator
from rdvopt.propagation.trajectory import Trajectory

DENSITY_FACTOR = 1.1


class DensityShift(NamedTuple):
    """How far a denser atmosphere moves the chaser's arrival, and how far it moves it from the aim."""

    chaser_m: float
    miss_m: float


def replay(
    problem: Problem,
    impulses: Sequence[Impulse] = (),
    integrator: Integrator = "picard",
    progress: Progress = silent,
) -> Plan:
    """Fly both craft. The plan is ``converged`` if it arrives within the tolerance and keeps the limits."""
    scene = Scene(problem, progress, integrator)
    flown = scene.fly_chaser(impulses)
    prediction = scene.judge(flown)
    # The reserve is kept for corrections, and these burns may be just that.
    problem = replace(problem, limits=replace(problem.limits, reserve_s=0.0))
    broken = broken_in_flight(problem, flown)
    plan = scene.plan(flown, [prediction], missed(problem, prediction) or broken)
    plan = replace(plan, notes=(f"A limit is broken: {broken}.",) if broken else ())
    return with_approach(scene, flown, plan)


def fly_both(problem: Problem, impulses: Sequence[Impulse]) -> tuple[Trajectory, Trajectory | None]:
    """The chaser's and the target's flights from the epoch to the arrival, if the target has one."""
    scene = Scene(problem)
    return scene.fly_chaser(impulses), scene.target_path(
        problem.duration_s
    ) if scene.has_target_path else None


def mean_elements(problem: Problem, trajectory: Trajectory, t_s: Array) -> Elements:
    """On the equator of date."""
    states = problem.forces.on_equators(problem.epoch, t_s, trajectory.states(t_s))
    return elements_from_orbit(mean_from_state(states, problem.forces.body))


def initial_elements(problem: Problem, state: Array) -> tuple[Elements, Elements]:
    """The osculating and the mean elements of a state, both on GCRF axes, as a case file gives them."""
    scene, mu_m3_s2 = Scene(problem), problem.forces.body.mu_m3_s2
    mean_state = rotate_state(
        scene.equator.T, state_from_polar(polar_from_orbit(scene.mean_of(state), mu_m3_s2))
    )
    return elements_from_state(state, mu_m3_s2), elements_from_state(mean_state, mu_m3_s2)


def density_shift(problem: Problem, impulses: Sequence[Impulse]) -> DensityShift:
    """Fly the same burns through air that is 10 % denser."""
    forces = replace(problem.forces, density_scale=DENSITY_FACTOR * problem.forces.density_scale)
    scenes = Scene(problem), Scene(replace(problem, forces=forces))
    usual, denser = (scene.fly_chaser(impulses).final for scene in scenes)
    moved_m = (denser - usual)[:3]
    if problem.goal:
        miss_m = scenes[1].miss_of_goal(scenes[1].elements_of(denser))[0]
    else:
        miss_m = np.linalg.norm(moved_m - (scenes[1].aim_final - scenes[0].aim_final)[:3])
    return DensityShift(float(np.linalg.norm(moved_m)), float(miss_m))
