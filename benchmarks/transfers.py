"""Transfers that nobody picked, under J2, and an integrator that shares no code with rdvopt to fly their plans."""

import csv
import json
from pathlib import Path

import numpy as np

from benchmarks.finite_flight import by_dop853
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH, Body
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Craft, Limits, Problem

# Under J2 about the z axis nothing depends on the date.
EPOCH = Epoch.from_calendar(2025, 1, 1)
# A plan's own tolerance of 1 m, and as much again for the two integrators over a month.
CONFIRMED_M = 2.0


def random_pair(seed: int) -> Problem:
    """Perigees of 300 to 1200 km up to 200 km apart, e to 0.02, any plane and the other within 3°, any phase.

    The duration is 8 hours to 30 days, evenly in its logarithm.
    """
    draw = np.random.default_rng(seed).uniform
    perigee_m, inc_rad, raan_rad = draw(300e3, 1200e3), draw(0.0, np.pi), draw(0.0, 2 * np.pi)
    lean = np.radians(draw(0.0, 3.0)) * np.exp(1j * draw(0.0, 2 * np.pi))
    node_rad = np.clip(lean.imag / np.sin(inc_rad), -np.radians(3.0), np.radians(3.0))
    other_m = draw(max(300e3, perigee_m - 200e3), min(1200e3, perigee_m + 200e3))
    craft = []
    for altitude_m, *plane in (
        (perigee_m, inc_rad, raan_rad),
        (other_m, inc_rad + lean.real, raan_rad + node_rad),
    ):
        ecc = draw(0.0, 0.02)
        elements = Elements(
            (EARTH_RADIUS_M + altitude_m) / (1.0 - ecc), ecc, *plane, *draw(0.0, 2 * np.pi, 2)
        )
        craft.append(Craft(state_from_elements(elements, J2_EARTH.mu_m3_s2)))
    duration_s = float(np.exp(draw(np.log(DAY_S / 3), np.log(30 * DAY_S))))
    return Problem(EPOCH, duration_s, *craft, Forces(J2_EARTH))


def _debris_state(row: dict[str, str], mjd2000: float) -> np.ndarray:
    """GTOC9's ephemeris: node and perigee drift, the anomaly runs at n, and the elements count as osculating."""
    a_m, ecc, inc_rad, raan_rad, argp_rad, anomaly_rad = (
        float(row[key]) for key in ("a_m", "e", "i_rad", "raan_rad", "argp_rad", "M_rad")
    )
    swept_rad = np.sqrt(J2_EARTH.mu_m3_s2 / a_m**3) * (mjd2000 - float(row["epoch_mjd2000"])) * DAY_S
    drift_rad = 0.75 * J2_EARTH.j2 * (J2_EARTH.radius_m / (a_m * (1.0 - ecc**2))) ** 2 * swept_rad
    raan_rad -= 2.0 * drift_rad * np.cos(inc_rad)
    argp_rad += drift_rad * (5.0 * np.cos(inc_rad) ** 2 - 1.0)
    elements = Elements(a_m, ecc, inc_rad, raan_rad, argp_rad, anomaly_rad + swept_rad)
    return state_from_elements(elements, J2_EARTH.mu_m3_s2)


def jpl_legs(data_dir: Path) -> list[tuple[Problem, float]]:
    """The 113 legs of JPL's winning solution by the competition's rules, each with JPL's own m/s."""
    folder = data_dir / "gtoc9"
    debris = {row["id"]: row for row in csv.DictReader((folder / "debris.csv").read_text().splitlines())}
    floor_m = json.loads((folder / "constants.json").read_text())["min_periapsis_radius_m"]
    legs = []
    for leg in csv.DictReader((folder / "jpl_legs.csv").read_text().splitlines()):
        duration_s = float(leg["transfer_days"]) * DAY_S
        chaser = Craft(_debris_state(debris[leg["from_id"]], float(leg["depart_mjd2000"])))
        target = Craft(_debris_state(debris[leg["to_id"]], float(leg["arrive_mjd2000"])), duration_s)
        limits = Limits(min_altitude_m=floor_m - EARTH_RADIUS_M, max_burns=5)
        legs.append(
            (
                Problem(EPOCH, duration_s, chaser, target, Forces(J2_EARTH), limits=limits),
                float(leg["dv_mps"]),
            )
        )
    return legs


def coast(problem: Problem, state: np.ndarray, start_s: float, end_s: float) -> tuple[np.ndarray, float]:
    """The end state, and the least radius on the way. The Earth's constants are its own too."""
    j2 = 1.08262668e-3 if problem.forces.body.j2 else 0.0
    body = Body(mu_m3_s2=398_600.4418e9, radius_m=6_378_137.0, j2=j2)
    final, least_m = by_dop853(body, state, (start_s, end_s))
    return final, EARTH_RADIUS_M + least_m


def independent_flight(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """Fly the listed burns with SciPy's DOP853, with or without J2: the miss in m and m/s, and the least altitude."""
    state, t_s, radii_m = problem.chaser.state, 0.0, []
    for end_s, dv_mps in [*((burn.t_s, burn.dv_gcrf_mps) for burn in plan.burns), (problem.duration_s, 0.0)]:
        state, radius_m = coast(problem, state, t_s, end_s)
        state, t_s = np.concatenate([state[:3], state[3:] + dv_mps]), end_s
        radii_m.append(radius_m)
    miss = state - coast(problem, problem.target.state, problem.target.t_s, problem.duration_s)[0]
    return float(np.linalg.norm(miss[:3])), float(np.linalg.norm(miss[3:])), min(radii_m) - EARTH_RADIUS_M
