"""Approaches that nobody picked, under J2, and an integrator that shares no code with rdvopt to watch their range."""

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.transfers import EPOCH
from benchmarks.yardstick import j2_derivative
from rdvopt.earth.epoch import DAY_S
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.elements import Elements, orbit_from_elements
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.relative import orbit_beside
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Craft, HoldPoint, Limits, Problem, RelativeElements

# Between samples this far apart the relative motion is straight: to a centimetre at 100 m, and under 0.4 m/s² of
# thrust to 0.2 m.
_SAMPLE_S = 2.0


def _hold_point(seed: int, radius_m: float, draw) -> HoldPoint:
    """1.1 to 4 radii away. Of every five, three are on the target's path, one is off it and one is a relative orbit."""
    apart_m, side = radius_m * draw(1.1, 4.0), 1.0 if draw() < 0.3 else -1.0
    if seed // 2 % 5 < 3:
        return HoldPoint(along_track_m=side * apart_m)
    if seed // 2 % 5 == 3:
        way = draw(-1.0, 1.0, 3)
        return HoldPoint(*(apart_m * way / np.linalg.norm(way)))
    if draw() < 0.5:
        return HoldPoint(relative=RelativeElements(side * apart_m, draw(0.0, 10.0) * side * apart_m))
    return HoldPoint(relative=RelativeElements(0.0, draw(-2.0, 2.0) * apart_m, dey_m=apart_m, diy_m=apart_m))


def _drawn(seed: int, draw) -> Problem:
    """A target at 400 to 900 km with e to 0.01, a sphere of 200 m to 1.5 km, and 24 h of free drift.

    Even seeds start from far: up to 150 km lower or 100 km higher, phased for 1 to 5 days of drift. Odd ones start
    15 to 60 km along the track, on an orbit that differs by up to 2 km, with 6 to 36 hours. Three in five need no
    change of plane, which is the harder kind: nothing keeps the craft apart across the track.
    """
    a_m, ecc, radius_m = EARTH_RADIUS_M + draw(450e3, 900e3), draw(0.0, 0.01), draw(200.0, 1500.0)
    target = orbit_from_elements(Elements(a_m, ecc, np.radians(draw(20.0, 100.0)), *draw(0.0, 2 * np.pi, 3)))
    in_plane = draw() < 0.6
    if seed % 2:
        behind_m = draw(15e3, 60e3) * (1.0 if draw() < 0.7 else -1.0)
        relative = np.array([draw(-2e3, 2e3), -behind_m, *draw(-1.4e3, 1.4e3, 4)]) / a_m
        relative[4:] *= not in_plane
        duration_s = draw(0.25, 1.5) * DAY_S
    else:
        size, duration_s = draw(20e3, 150e3) / a_m * (-1.0 if draw() < 0.7 else 0.7), draw(1.0, 5.0) * DAY_S
        rates = rates_of(target, J2_EARTH)
        drifting_s = draw(0.3, 0.9) * duration_s * size
        node_rad = 3.5 * rates.node_rad_s * drifting_s * np.sqrt(1.0 - target.cos_inc**2)
        tilt_rad = np.radians(draw(-0.2, 0.2, 2)) * (not in_plane) + [0.0, node_rad]
        relative = np.array([size, 1.5 * rates.phase_rad_s * drifting_s, *draw(-2e-3, 2e-3, 2), *tilt_rad])
    craft = (Craft(state_from_mean(orbit, J2_EARTH)) for orbit in (orbit_beside(target, relative), target))
    limits, hold = Limits(keep_out_m=radius_m, free_drift_s=DAY_S), _hold_point(seed, radius_m, draw)
    return Problem(EPOCH, duration_s, *craft, Forces(J2_EARTH), limits=limits, hold_point=hold)


def random_approach(seed: int) -> Problem:
    """Drawn again where the chaser's own orbit runs into the sphere, since no plan can then miss its first burn."""
    draw = np.random.default_rng([13, seed]).uniform
    while True:
        problem = _drawn(seed, draw)
        chaser, target = (by_dop853(craft.state, 0.0, DAY_S) for craft in (problem.chaser, problem.target))
        if _least_range_m(chaser, target) > 1.1 * problem.limits.keep_out_m:
            return problem


def by_dop853(state: np.ndarray, start_s: float, end_s: float, derivative=j2_derivative):
    return solve_ivp(
        derivative, (start_s, end_s), state, "DOP853", rtol=1e-13, atol=1e-9, dense_output=True
    ).sol


def thrusting(problem: Problem, burn, mass_kg: float):
    engine = problem.engine

    def derivative(t_s: float, state: np.ndarray) -> np.ndarray:
        direction = burn.dv_gcrf_mps
        if engine.steering == "RTN":
            radial, normal = state[:3], np.cross(state[:3], state[3:])
            axes = np.array([radial, np.cross(normal, radial), normal])
            direction = burn.dv_rtn_mps @ (axes / np.linalg.norm(axes, axis=1)[:, None])
        now_kg = mass_kg - (t_s - burn.start_s) * engine.thrust_n / (9.80665 * engine.isp_s)
        thrust_mps2 = engine.thrust_n / now_kg * direction / np.linalg.norm(direction)
        return np.add(j2_derivative(t_s, state), [0.0, 0.0, 0.0, *thrust_mps2])

    return derivative


def _least_range_m(chaser, target, weights=(1.0, 1.0, 1.0)) -> float:
    """On the chords between samples: coarse ones to rule out the far times, and fine ones for the rest.

    The ``weights``, of at most 1, multiply R, T and N.
    """
    coarse_s = np.linspace(chaser.t_min, chaser.t_max, int((chaser.t_max - chaser.t_min) / 60.0) + 2)
    relative = chaser(coarse_s) - target(coarse_s)
    ranges_m, reach_m = np.linalg.norm(relative[:3], axis=0), 60.0 * np.linalg.norm(relative[3:], axis=0)
    middles_s = coarse_s[min(weights) * (ranges_m - reach_m) <= ranges_m.min()]
    t_s = np.clip(middles_s[:, None] + np.arange(-30.0, 31.0, _SAMPLE_S), chaser.t_min, chaser.t_max)
    ours, theirs = chaser(t_s.ravel()).T, target(t_s.ravel()).T
    radial, normal = theirs[:, :3], np.cross(theirs[:, :3], theirs[:, 3:])
    axes = np.array([radial, np.cross(normal, radial), normal])
    points_m = (axes * (ours - theirs)[:, :3]).sum(axis=2) / np.linalg.norm(axes, axis=2)
    points_m = (points_m * np.array(weights)[:, None]).reshape(3, *t_s.shape)
    starts_m, chords_m = points_m[..., :-1], np.diff(points_m)
    part = np.clip(-(starts_m * chords_m).sum(axis=0) / ((chords_m**2).sum(axis=0) + 1e-30), 0.0, 1.0)
    return float(np.linalg.norm(starts_m + part * chords_m, axis=0).min())


def independent_passes(problem: Problem, plan: Plan) -> list[float]:
    """By SciPy's DOP853 under J2: the least range of the plan, and with a free drift that after each missed burn."""
    return independent_approach(problem, plan)[0]


def independent_approach(problem: Problem, plan: Plan, weights=(1.0, 1.0, 1.0)) -> tuple[list[float], float]:
    """Those ranges, and how far the flight ends from the hold point."""
    drift_s = problem.limits.free_drift_s
    target = by_dop853(problem.target.state, 0.0, problem.duration_s + drift_s)
    state, t_s, flown_m, missed_m = problem.chaser.state, 0.0, [], []
    mass_kg = problem.engine.mass_kg if problem.engine else None

    def fly_to(end_s: float, derivative=j2_derivative) -> np.ndarray:
        if end_s <= t_s:
            return state
        arc = by_dop853(state, t_s, end_s, derivative)
        flown_m.append(_least_range_m(arc, target, weights))
        return arc(end_s)

    for burn in plan.burns:
        state, t_s = fly_to(burn.start_s), burn.start_s
        if drift_s:
            missed_m.append(_least_range_m(by_dop853(state, t_s, burn.t_s + drift_s), target, weights))
        if burn.duration_s:
            state, t_s = fly_to(burn.end_s, thrusting(problem, burn, mass_kg)), burn.end_s
            mass_kg -= burn.duration_s * problem.engine.thrust_n / (9.80665 * problem.engine.isp_s)
        else:
            state = np.concatenate([state[:3], state[3:] + burn.dv_gcrf_mps])
    miss_m = float(np.linalg.norm((fly_to(problem.duration_s) - plan.aim_final)[:3]))
    return [min(flown_m), *missed_m], miss_m
