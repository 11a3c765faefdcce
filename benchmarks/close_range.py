"""Flights beside a target that nobody picked, and two checks of them that share no code with the planner.

One is a cone program on Clohessy and Wiltshire's equations. The other flies a plan with SciPy's DOP853, under J2.
"""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import expm

from benchmarks.approaches import by_dop853, thrusting
from benchmarks.transfers import EPOCH
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Corridor, Craft, HoldPoint, Limits, Problem
from rdvopt.propagation.burn import Engine

MU, J2 = J2_EARTH.mu_m3_s2, Forces(J2_EARTH)
STEP_S = 10.0
# No peak between samples this far apart is a millimetre higher than they are.
_SAMPLE_S = 1.0


def _axes(target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R, T and N as rows, and their spin, for states that are rows."""
    r_m, momentum = target[..., :3], np.cross(target[..., :3], target[..., 3:])
    axes = np.stack([r_m, np.cross(momentum, r_m), momentum], axis=-2)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True), momentum / (r_m**2).sum(
        axis=-1, keepdims=True
    )


def _relative(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (axes, spin), apart = _axes(theirs), ours - theirs
    parts = apart[..., :3], apart[..., 3:] - np.cross(spin, apart[..., :3])
    return tuple(np.einsum("...ij,...j->...i", axes, part) for part in parts)


def beside(
    start_m,
    hold_m,
    duration_s,
    radius_m=6790e3,
    inc_deg=51.6,
    start_mps=(0.0, 0.0, 0.0),
    engine=None,
    **limits,
) -> Problem:
    """From one place on the axes of a target to another."""
    target = state_from_elements(Elements(radius_m, 0.0, np.radians(inc_deg), 0.0, 0.0, 0.0), MU)
    axes, spin = _axes(target)
    offset_m = np.array(start_m, float) @ axes
    chaser = target + np.append(offset_m, np.array(start_mps) @ axes + np.cross(spin, offset_m))
    ends = Craft(chaser), Craft(target)
    return Problem(
        EPOCH, duration_s, *ends, J2, limits=Limits(**limits), hold_point=HoldPoint(*hold_m), engine=engine
    )


def hover(**more) -> Problem:
    return beside((-350.0, 0.0, 0.0), (-350.0, 0.0, 0.0), 2400.0, **({"box_m": (15.0,) * 3} | more))


def climb(**more) -> Problem:
    limits = {"corridor": Corridor("-R", np.radians(8.0)), "max_speed_mps": 0.25}
    return beside((-300.0, 0.0, 0.0), (-30.0, 0.0, 0.0), 1680.0, **(limits | more))


def random_close_range(seed: int) -> Problem:
    """Even seeds hold a box of 5 to 100 m for 10 to 120 min, up to 600 m away, from anywhere in it. Odd ones close
    from up to 1.2 km, or back away, in a corridor of 4° to 25° about any axis, most with little speed to spare.

    Of every five, one has an engine, one a closed window, one a spacing and one a largest burn.
    """
    random = np.random.default_rng([24, seed])
    draw = random.uniform
    if seed % 2:
        corridor = Corridor(
            str(random.choice(["-R", "+R", "-T", "+T", "+N", "-R"])), np.radians(draw(4.0, 25.0))
        )
        across = np.cross(corridor.direction, random.normal(size=3))
        off = np.tan(draw(0.0, 0.9) * corridor.half_angle_rad) * across / np.linalg.norm(across)
        start_m, hold_m = (
            draw(150.0, 1200.0) * (corridor.direction + off),
            draw(10.0, 100.0) * corridor.direction,
        )
        start_m, hold_m = (hold_m, start_m) if draw() < 0.2 else (start_m, hold_m)
        duration_s, limits = STEP_S * random.integers(90, 540), {"corridor": corridor}
        if draw() < 0.7:
            limits["max_speed_mps"] = draw(1.05, 2.5) * np.linalg.norm(start_m - hold_m) / duration_s
    else:
        hold_m, half_m = (
            draw(-600.0, 600.0, 3) * (draw(size=3) < 0.7),
            np.exp(draw(np.log(5.0), np.log(100.0), 3)),
        )
        start_m, duration_s = hold_m + draw(-0.95, 0.95, 3) * half_m, STEP_S * random.integers(60, 720)
        limits = {"box_m": tuple(half_m), "max_speed_mps": draw(0.08, 0.3) if draw() < 0.3 else None}
    closes_s, engine = (
        STEP_S * (draw(0.1, 0.7) * duration_s // STEP_S),
        Engine(10.0 ** draw(0.6, 2.0), 220.0, 1000.0),
    )
    limits |= [
        {},
        {"engine": replace(engine, steering="GCRF" if draw() < 0.3 else "RTN")},
        {"no_burn_s": ((closes_s, closes_s + STEP_S * random.integers(10, 50)),)},
        {"min_spacing_s": STEP_S * random.integers(3, 15)},
        {"max_burn_mps": draw(0.03, 0.2)},
    ][seed // 2 % 5]
    start_mps = random.normal(size=3) * 0.15 * min(limits.get("max_speed_mps") or 0.1, 0.1)
    return beside(
        start_m,
        hold_m,
        duration_s,
        EARTH_RADIUS_M + draw(400e3, 900e3),
        draw(20.0, 100.0),
        start_mps,
        **limits,
    )


def cone_program_mps(problem: Problem) -> float:
    """The least cost with a burn every ten seconds, or every ``min_spacing``. It is infinite if there is no plan."""
    limits, hold, count = problem.limits, problem.hold_point, round(problem.duration_s / STEP_S) + 1
    rate = np.sqrt(MU / np.linalg.norm(problem.target.state[:3]) ** 3)
    dynamics = np.eye(6, k=3)
    dynamics[3, 0], dynamics[3, 4], dynamics[4, 3], dynamics[5, 2] = (
        3 * rate**2,
        2 * rate,
        -2 * rate,
        -(rate**2),
    )
    t_s, hold_m = STEP_S * np.arange(count), np.array([hold.radial_m, hold.along_track_m, hold.normal_m])
    most_mps = np.full(count, limits.max_burn_mps or 100.0)
    if problem.engine:
        most_mps[:] = problem.engine.thrust_n / problem.engine.mass_kg * STEP_S
        most_mps[[0, -1]] *= 0.5
    for closes_s, opens_s in limits.no_burn_s:
        most_mps[(closes_s < t_s) & (t_s < opens_s)] = 0.0
    if limits.min_spacing_s:
        most_mps[:-1] *= (t_s % limits.min_spacing_s == 0.0)[:-1] & (
            t_s[:-1] <= t_s[-1] - limits.min_spacing_s
        )
    # At each time: the state before the burn, the burn's size, and its vector.
    before, size, vector = np.split(np.eye(10), [6, 7])
    after, each, first, last = (
        before + np.eye(6, 3, k=-3) @ vector,
        sparse.eye(count),
        *np.eye(count)[[0, -1], None],
    )
    start = np.concatenate(_relative(problem.chaser.state, problem.target.state))
    coasts = sparse.kron(each.tocsr()[1:], before) - sparse.kron(
        each.tocsr()[:-1], expm(STEP_S * dynamics) @ after
    )
    rows = [sparse.kron(first, before), sparse.kron(last, after), coasts, -sparse.kron(each, size)]
    constants = [-start, -np.append(hold_m, np.zeros(3)), np.zeros(6 * count - 6), most_mps]
    cones = [clarabel.ZeroConeT(6 * count + 6), clarabel.NonnegativeConeT(count)]

    def at_each_time(matrix, constant, cone):
        rows.append(sparse.kron(each, matrix))
        constants.append(np.tile(constant, count))
        cones.extend([cone(len(matrix))] * count)

    at_each_time(np.vstack([size, vector]), np.zeros(4), clarabel.SecondOrderConeT)
    for sign in (1.0, -1.0) if limits.box_m else ():
        at_each_time(sign * before[:3], limits.box_m - sign * hold_m, clarabel.NonnegativeConeT)
    if corridor := limits.corridor:
        along = corridor.direction @ before[:3] / np.cos(corridor.half_angle_rad)
        at_each_time(np.vstack([along, before[:3]]), np.zeros(4), clarabel.SecondOrderConeT)
    for state in (before, after) if limits.max_speed_mps else ():
        at_each_time(
            np.vstack([0 * size, state[3:]]), [limits.max_speed_mps, 0, 0, 0], clarabel.SecondOrderConeT
        )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    program = sparse.csc_matrix((10 * count,) * 2), np.tile(size[0], count), -sparse.vstack(rows, "csc")
    solution = clarabel.DefaultSolver(*program, np.concatenate(constants), cones, settings).solve()
    return solution.obj_val if str(solution.status) in ("Solved", "AlmostSolved") else np.inf


def independent_track(problem: Problem, plan: Plan) -> tuple[np.ndarray, ...]:
    """Places, velocities and offsets from the hold point on the target's turning axes, as rows: every second, and on
    both sides of every burn. The target's last step is drawn out for a hold point that is a moment ahead or behind."""
    target, hold = by_dop853(problem.target.state, 0.0, problem.duration_s), problem.hold_point
    state, now_s, samples = problem.chaser.state, 0.0, []
    mass_kg = problem.engine.mass_kg if problem.engine else 0.0

    def fly_to(end_s: float, *derivative) -> tuple[np.ndarray, float]:
        t_s = np.linspace(now_s, end_s, int((end_s - now_s) / _SAMPLE_S) + 2)
        ours = by_dop853(state, now_s, end_s, *derivative)(t_s).T if end_s > now_s else np.tile(state, (2, 1))
        theirs = target(t_s).T
        centre = target(t_s + hold.along_track_m / np.linalg.norm(theirs[:, 3:], axis=1)).T
        centre[:, :3] += [hold.radial_m, 0.0, hold.normal_m] @ _axes(centre)[0]
        samples.append((*_relative(ours, theirs), _relative(ours - centre + theirs, theirs)[0]))
        return ours[-1], end_s

    for burn in plan.burns:
        state, now_s = fly_to(burn.start_s)
        if burn.duration_s:
            state, now_s = fly_to(burn.end_s, thrusting(problem, burn, mass_kg))
            mass_kg -= burn.duration_s * problem.engine.thrust_n / (9.80665 * problem.engine.isp_s)
        else:
            state = state + np.append(np.zeros(3), burn.dv_gcrf_mps)
    fly_to(problem.duration_s)
    return tuple(np.concatenate(part) for part in zip(*samples, strict=True))


def independent_use(problem: Problem, plan: Plan) -> tuple[float, float]:
    """The largest part of any limit that is used, and the miss."""
    (place_m, velocity_mps, from_hold_m), limits = independent_track(problem, plan), problem.limits
    range_m, parts = np.linalg.norm(place_m, axis=1), [0.0]
    if limits.box_m:
        parts.append((abs(from_hold_m) / limits.box_m).max())
    if limits.corridor:
        cosines = (place_m @ limits.corridor.direction / range_m)[range_m > problem.settings.tolerance_m]
        parts.append(np.arccos(min(cosines.min(), 1.0)) / limits.corridor.half_angle_rad)
    if limits.max_speed_mps:
        speeds_mps = np.linalg.norm(velocity_mps[range_m < limits.speed_within_m], axis=1)
        parts.append(speeds_mps.max(initial=0.0) / limits.max_speed_mps)
    return float(max(parts)), float(np.linalg.norm(from_hold_m[-1]))
