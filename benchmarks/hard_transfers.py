"""Short arcs with Lambert's answer to them, and climbs on which the floor binds."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.optimize import brentq

from benchmarks.publish import ROOT
from benchmarks.transfers import EPOCH, coast
from rdvopt.case import load_case
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.problem import Craft, Problem

_MU_M3_S2 = POINT_MASS_EARTH.mu_m3_s2


def _lambert_mps(
    start: np.ndarray, end: np.ndarray, duration_s: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The velocities at both ends of the direct ellipse, by universal variables (Curtis, Algorithm 5.2)."""
    first_m, second_m = np.linalg.norm(start[:3]), np.linalg.norm(end[:3])
    way = np.sign(np.cross(start[:3], end[:3]) @ np.cross(start[:3], start[3:]))
    span_m = way * np.sqrt(first_m * second_m + start[:3] @ end[:3])

    def y_and_late(z: float) -> tuple[float, float]:
        c, s = (1.0 - np.cos(z**0.5)) / z, (z**0.5 - np.sin(z**0.5)) / z**1.5
        y_m = max(first_m + second_m + span_m * (z * s - 1.0) / c**0.5, 0.0)
        return y_m, ((y_m / c) ** 1.5 * s + span_m * y_m**0.5) / _MU_M3_S2**0.5 - duration_s

    if y_and_late(1e-3)[1] > 0.0:
        return None
    y_m, _ = y_and_late(brentq(lambda z: y_and_late(z)[1], 1e-3, 4.0 * np.pi**2 - 1e-3, xtol=1e-13))
    g_s = span_m * np.sqrt(y_m / _MU_M3_S2)
    return (end[:3] - (1.0 - y_m / first_m) * start[:3]) / g_s, (
        (1.0 - y_m / second_m) * end[:3] - start[:3]
    ) / g_s


def _craft(altitude_m: float, ecc: float, *angles_deg: float) -> Craft:
    elements = Elements(EARTH_RADIUS_M + altitude_m, ecc, *np.radians(angles_deg))
    return Craft(state_from_elements(elements, _MU_M3_S2))


def short_arcs() -> Iterator[tuple[Problem, float]]:
    """Two-body flights of 25 to 80 minutes, with the cost of Lambert's arc, where that clears the floor for under
    2,000 m/s. The orbits lie at 300 to 900 km, with e to 0.01, planes within 1.5° and phases within 25°.
    """
    for seed in count():
        draw = np.random.default_rng(seed).uniform
        inc, raan, latitude, apart = draw(5.0, 175.0), draw(0.0, 360.0), draw(0.0, 360.0), draw(0.0, 1.0) ** 2
        craft = []
        for reach in (0.0, 1.0):
            plane = np.array([inc, raan]) + reach * apart * draw(-1.0, 1.0, 2)
            argp, ahead = draw(0.0, 360.0), reach * draw(-25.0, 25.0)
            craft.append(_craft(draw(300e3, 900e3), draw(0.0, 0.01), *plane, argp, latitude + ahead - argp))
        problem = Problem(EPOCH, 60.0 * draw(25.0, 80.0), *craft, Forces(POINT_MASS_EARTH))
        start, end = craft[0].state, coast(problem, craft[1].state, 0.0, problem.duration_s)[0]
        velocities_mps = _lambert_mps(start, end, problem.duration_s)
        if velocities_mps is None:
            continue
        cost_mps = float(np.linalg.norm(np.subtract(velocities_mps, [start[3:], end[3:]]), axis=1).sum())
        if cost_mps >= 2000.0:
            continue
        _, lowest_m = coast(problem, np.append(start[:3], velocities_mps[0]), 0.0, problem.duration_s)
        if lowest_m > EARTH_RADIUS_M + problem.limits.min_altitude_m:
            yield problem, cost_mps


def climb(hours: float, behind_deg: float) -> Problem:
    """From about 190 by 240 km to a station at 420 km, under J2. Far behind, the chaser rides the floor to catch up."""
    chaser = _craft(221e3, 0.0038, 51.6, 40.0 + 0.02 * hours, 0.0, 0.0)
    return Problem(
        EPOCH, 3600.0 * hours, chaser, _craft(420e3, 0.0, 51.6, 40.0, 0.0, behind_deg), Forces(J2_EARTH)
    )


def under_all_forces(problem: Problem) -> Problem:
    """With the forces and the surfaces of the bundled ATV case."""
    atv = load_case(ROOT / "cases" / "atv.yaml").problem
    chaser, target = (
        replace(atv.chaser, state=problem.chaser.state),
        replace(atv.target, state=problem.target.state),
    )
    return replace(problem, forces=atv.forces, chaser=chaser, target=target)
