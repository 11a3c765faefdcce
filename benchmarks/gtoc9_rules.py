"""A checker of GTOC9's rules that reads a tour's files alone, and shares no code with rdvopt.

It works out the debris' states from the competition's table, flies each leg's burns with the DOP853 of SciPy's
``ode``, and follows each mission's mass. The meaning of the two 30-day rules and the last date are from memory.
"""

import csv
import json
import math
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import ode
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

MU, J2, RADIUS_M, DAY_S = 398600.4418e9, 1.08262668e-3, 6378137.0, 86400.0
FIRST_DAY, LAST_DAY = 23467.0, 26419.0
STAY_DAYS, BETWEEN_ARRIVALS_DAYS, BETWEEN_MISSIONS_DAYS = 5.0, 30.0, 30.0
DRY_KG, PACKAGE_KG, MOST_PROPELLANT_KG, EXHAUST_MPS = 2000.0, 30.0, 5000.0, 340.0 * 9.80665
LEAST_PERIAPSIS_M, MISS_M, MISS_MPS, MOST_BURNS = 6600e3, 100.0, 1.0, 5
LAUNCH_MEUR, MEUR_PER_KG2 = 55.0, 2e-6
_ROUNDING_DAYS = 1e-9


class Verdict(NamedTuple):
    cost_meur: float
    missions: int
    dv_mps: float
    miss_m: float
    periapsis_m: float
    broken: list[str]


def debris_state(row, day):
    a_m, ecc, inc, raan, argp, anomaly = (
        float(row[key]) for key in ("a_m", "e", "i_rad", "raan_rad", "argp_rad", "M_rad")
    )
    swept = math.sqrt(MU / a_m**3) * (day - float(row["epoch_mjd2000"])) * DAY_S
    drift = 0.75 * J2 * (RADIUS_M / (a_m * (1.0 - ecc**2))) ** 2 * swept
    mean = (anomaly + swept) % math.tau
    eccentric = newton(lambda angle: angle - ecc * math.sin(angle) - mean, mean, tol=1e-13)
    cosine, sine, root = math.cos(eccentric), math.sin(eccentric), math.sqrt(1.0 - ecc**2)
    speed = math.sqrt(MU / a_m) / (1.0 - ecc * cosine)
    angles = raan - 2.0 * drift * math.cos(inc), inc, argp + drift * (5.0 * math.cos(inc) ** 2 - 1.0)
    in_plane = [[a_m * (cosine - ecc), a_m * root * sine, 0.0], [-speed * sine, speed * root * cosine, 0.0]]
    return Rotation.from_euler("ZXZ", angles).apply(in_plane).ravel()


def _derivative(_, state):
    x, y, z, vx, vy, vz = state.tolist()
    r2 = x * x + y * y + z * z
    pull, oblate = -MU / (r2 * math.sqrt(r2)), 1.5 * J2 * RADIUS_M * RADIUS_M / r2
    level = pull * (1.0 + oblate * (1.0 - 5.0 * z * z / r2))
    return [vx, vy, vz, level * x, level * y, (level + 2.0 * pull * oblate) * z]


def _periapsis_m(state):
    position, velocity = state[:3], state[3:]
    momentum = np.cross(position, velocity)
    ecc = np.linalg.norm(np.cross(velocity, momentum) / MU - position / np.linalg.norm(position))
    return momentum @ momentum / MU / (1.0 + ecc)


def fly(state, burns, duration_s):
    """The end state, and the least osculating periapsis just before and after each burn."""
    t_s, periapses_m = 0.0, []
    for end_s, dv_mps in [*((burn["t_s"], burn["dv_gcrf_mps"]) for burn in burns), (duration_s, [0.0] * 3)]:
        if end_s > t_s + 1e-6:
            solver = ode(_derivative).set_integrator("dop853", rtol=1e-13, atol=1e-9, nsteps=10**7)
            state = solver.set_initial_value(state, t_s).integrate(end_s)
        before, state, t_s = state, state + np.array([0.0, 0.0, 0.0, *dv_mps]), end_s
        periapses_m += [_periapsis_m(before), _periapsis_m(state)]
    return state, min(periapses_m)


def _dates_broken(missions):
    """``missions`` hold an (object, arrival, departure) for each visit, in days of MJD2000."""
    for visits in missions:
        if visits[0][1] < FIRST_DAY - _ROUNDING_DAYS or visits[-1][2] > LAST_DAY + _ROUNDING_DAYS:
            yield f"the mission from debris {visits[0][0]} lies outside the dates"
        for name, arrival, departure in visits:
            if departure - arrival < STAY_DAYS - _ROUNDING_DAYS:
                yield f"the stay at debris {name} is too short"
        for (_, earlier, left), (name, later, _) in pairwise(visits):
            if not left < later <= earlier + BETWEEN_ARRIVALS_DAYS + _ROUNDING_DAYS:
                yield f"the arrival at debris {name} is out of time"
    for first, second in pairwise(sorted(missions, key=lambda visits: visits[0][1])):
        if second[0][1] - first[-1][2] < BETWEEN_MISSIONS_DAYS - _ROUNDING_DAYS:
            yield f"the mission from debris {second[0][0]} starts too soon"


def check(folder: Path, table: Path, wanted=None) -> Verdict:
    """``wanted`` are the debris that must be removed; by default, all."""
    debris = {row["id"]: row for row in csv.DictReader(table.read_text().splitlines())}
    tour = json.loads((folder / "tour.json").read_text())
    start = (datetime.fromisoformat(tour["epoch"][:26]) - datetime(2000, 1, 1)).total_seconds() / DAY_S
    missions = [
        [
            (visit["object"], start + visit["arrive_s"] / DAY_S, start + visit["depart_s"] / DAY_S)
            for visit in chaser["visits"]
        ]
        for chaser in tour["chasers"]
    ]
    broken, cost_meur, total_mps, misses_m, periapses_m = list(_dates_broken(missions)), 0.0, 0.0, [], []
    if sorted(name for visits in missions for name, _, _ in visits) != sorted(wanted or debris):
        broken.append("not every debris is removed exactly once")
    for visits, chaser in zip(missions, tour["chasers"], strict=True):
        mass_kg = chaser["start_mass_kg"] - PACKAGE_KG
        for ((origin, _, left), (target, arrival, _)), leg in zip(
            pairwise(visits), chaser["legs"], strict=True
        ):
            burns = json.loads((folder / leg["folder"] / "result.json").read_text())["impulses"]
            duration_s = (arrival - left) * DAY_S
            end, periapsis_m = fly(debris_state(debris[origin], left), burns, duration_s)
            miss_m, miss_mps = np.linalg.norm(
                (end - debris_state(debris[target], arrival)).reshape(2, 3), axis=1
            )
            in_time = all(0.0 <= burn["t_s"] <= duration_s + 1e-3 for burn in burns)
            if not (miss_m < MISS_M and miss_mps < MISS_MPS):
                broken.append(f"the leg to debris {target} misses by {miss_m:.0f} m and {miss_mps:.3f} m/s")
            if periapsis_m < LEAST_PERIAPSIS_M or len(burns) > MOST_BURNS or not in_time:
                broken.append(f"the leg to debris {target} is too low, or its burns too many or out of time")
            dv_mps = sum(math.hypot(*burn["dv_gcrf_mps"]) for burn in burns)
            mass_kg, total_mps = mass_kg * math.exp(-dv_mps / EXHAUST_MPS) - PACKAGE_KG, total_mps + dv_mps
            misses_m.append(miss_m)
            periapses_m.append(periapsis_m)
        loaded_kg = chaser["start_mass_kg"] - DRY_KG
        if mass_kg < DRY_KG - 1e-6 or loaded_kg - PACKAGE_KG * len(visits) > MOST_PROPELLANT_KG:
            broken.append(f"the mission from debris {visits[0][0]} has too little propellant, or too much")
        cost_meur += LAUNCH_MEUR + MEUR_PER_KG2 * loaded_kg**2
    return Verdict(cost_meur, len(missions), total_mps, max(misses_m), min(periapses_m), broken)
