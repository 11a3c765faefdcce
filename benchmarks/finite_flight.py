"""Finite burns by a plain DOP853 with the thrust in its right-hand side, sharing no code with the propagator."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import ode

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M, Body
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn, Engine, Impulse

# SciPy's tightest. At 1e-13 a month's flight errs by about a metre.
_SETTINGS = {"rtol": 2.3e-14, "atol": 1e-11, "nsteps": 10**8}


def _rtn(
    x: float, y: float, z: float, vx: float, vy: float, vz: float, vector: Sequence[float]
) -> list[float]:
    """A vector given along R, T and N, in GCRF."""
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    r, h = math.hypot(x, y, z), math.hypot(hx, hy, hz)
    radial, transverse, normal = vector[0] / r, vector[1] / (r * h), vector[2] / h
    return [
        radial * x + transverse * (hy * z - hz * y) + normal * hx,
        radial * y + transverse * (hz * x - hx * z) + normal * hy,
        radial * z + transverse * (hx * y - hy * x) + normal * hz,
    ]


def _derivative(state: Array, body: Body, thrust_n: list | None, in_rtn: bool, flow_kg_s: float) -> list:
    x, y, z, vx, vy, vz, mass_kg = state.tolist()
    r2 = x * x + y * y + z * z
    central = -body.mu_m3_s2 * r2**-1.5
    oblate = 1.5 * body.j2 * body.radius_m**2 / r2
    scale = central * (1.0 + oblate * (1.0 - 5.0 * z * z / r2))
    ax, ay, az = scale * x, scale * y, (scale + 2.0 * central * oblate) * z
    if thrust_n is None:
        return [vx, vy, vz, ax, ay, az, 0.0]
    fx, fy, fz = _rtn(x, y, z, vx, vy, vz, thrust_n) if in_rtn else thrust_n
    return [vx, vy, vz, ax + fx / mass_kg, ay + fy / mass_kg, az + fz / mass_kg, -flow_kg_s]


def _steps(derivative: Callable[[float, Array], list], state: Array, duration_s: float) -> Array:
    """A row of time and state for each step. This is Hairer's code, several times quicker than ``solve_ivp``'s."""
    rows = []
    solver = ode(derivative).set_integrator("dop853", **_SETTINGS)
    solver.set_solout(lambda t_s, now: rows.append([t_s, *now.tolist()]))
    solver.set_initial_value(state).integrate(duration_s)
    if not solver.successful():
        raise ArithmeticError(f"DOP853 stopped at {solver.t:g} of {duration_s:g} s")
    return np.array(rows)


def _least_radius_m(derivative: Callable[[float, Array], list], steps: Array) -> float:
    """Each step that holds a perigee is flown again to near it. From there r² is a parabola, as r·v is straight."""
    squares_m2 = list((steps[:, 1:4] ** 2).sum(axis=1))
    climbs = (steps[:, 1:4] * steps[:, 4:7]).sum(axis=1)
    slopes = np.diff(climbs) / np.diff(steps[:, 0])
    for at in np.flatnonzero((climbs[:-1] * climbs[1:] < 0.0) & (slopes > 0.0)):
        near = _steps(derivative, steps[at, 1:], -climbs[at] / slopes[at])[-1]
        squares_m2.append(near[1:4] @ near[1:4] - (near[1:4] @ near[4:7]) ** 2 / slopes[at])
    return math.sqrt(min(squares_m2))


def by_dop853(
    body: Body,
    state: Array,
    span_s: tuple[float, float],
    burns: Sequence[Impulse] = (),
    engine: Engine | None = None,
) -> tuple[Array, float]:
    """The last state and the least altitude. Of a finite burn it takes the ignition, length and direction alone."""
    exhaust_mps = 9.80665 * engine.isp_s if engine else math.inf
    state = np.append(state, engine.mass_kg if engine else 1.0)
    radii_m = [math.hypot(*state[:3])]

    def advance(state: Array, duration_s: float, *thrust: object) -> Array:
        if duration_s == 0.0:
            return state
        forces = body, *(thrust or (None, False, 0.0))

        def derivative(_t_s: float, now: Array) -> list:
            return _derivative(now, *forces)

        steps = _steps(derivative, state, duration_s)
        radii_m.append(_least_radius_m(derivative, steps))
        return steps[-1, 1:]

    t_s, end_s = span_s
    for burn in burns:
        state, t_s = advance(state, burn.start_s - t_s), burn.end_s
        size, in_rtn = math.hypot(*burn.vector_mps), burn.frame == "RTN"
        if burn.duration_s:
            thrust_n = (engine.thrust_n / size * burn.vector_mps).tolist()
            state = advance(state, burn.duration_s, thrust_n, in_rtn, engine.thrust_n / exhaust_mps)
        else:
            dv_mps = _rtn(*state[:6], burn.vector_mps) if in_rtn else burn.vector_mps
            state = np.array([*state[:3], *(state[3:6] + dv_mps), state[6] * math.exp(-size / exhaust_mps)])
    return advance(state, end_s - t_s)[:6], min(radii_m) - EARTH_RADIUS_M


def as_listed(burn: Burn, engine: Engine | None) -> Impulse:
    if engine and burn.duration_s and engine.steering == "RTN":
        return Impulse(burn.t_s, burn.dv_rtn_mps, "RTN", burn.duration_s)
    return Impulse(burn.t_s, burn.dv_gcrf_mps, "GCRF", burn.duration_s)


def independent_finite_flight(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """A plan's miss in position and in velocity, and its least altitude, under J2 or two-body gravity.

    Both craft are flown from the problem's states. A hold point is taken as the plan's offset from its target.
    """
    forces, chaser, target = problem.forces, problem.chaser, problem.target
    body = forces.gravity
    if not isinstance(body, Body) or forces.sun or forces.moon or forces.weather or forces.srp:
        raise ValueError("the independent flight knows only the point mass and J2")
    burns = [as_listed(burn, problem.engine) for burn in plan.burns]
    initial, _ = by_dop853(body, chaser.state, (chaser.t_s, 0.0))
    final, least_m = by_dop853(body, initial, (0.0, problem.duration_s), burns, problem.engine)
    arrival, _ = by_dop853(body, target.state, (target.t_s, problem.duration_s))
    miss = final - arrival - (plan.aim_final - plan.target_final)
    return math.hypot(*miss[:3]), math.hypot(*miss[3:]), least_m
