"""Transfers among high and eccentric orbits: those with a closed form, and pairs of real objects."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.transfers import EPOCH
from rdvopt import case_from_mapping
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.problem import Craft, Problem

MU_M3_S2 = POINT_MASS_EARTH.mu_m3_s2


def by_apsides(
    radii_m: tuple[float, ...], waits_s: tuple[float, float] = (0.0, 0.0)
) -> tuple[Problem, float]:
    """From one circle to another by half ellipses between these radii, with a wait before and after, and its Δv."""
    radii, axes_m = np.array(radii_m), np.convolve(radii_m, [0.5, 0.5], "valid")
    axes_m = np.concatenate([radii[:1], axes_m, radii[-1:]])
    before_mps, after_mps = (
        np.sqrt(MU_M3_S2 * (2.0 / radii - 1.0 / a_m)) for a_m in (axes_m[:-1], axes_m[1:])
    )
    rates_rad_s = np.sqrt(MU_M3_S2 / axes_m**3)
    duration_s = float(sum(waits_s) + (np.pi / rates_rad_s[1:-1]).sum())
    swept_rad = rates_rad_s[[0, -1]] @ waits_s + np.pi * (len(radii) - 1)
    chaser, target = (
        state_from_elements(Elements(r_m, 0.0, 0.5, 1.0, 0.0, angle_rad), MU_M3_S2)
        for r_m, angle_rad in ((radii[0], 0.0), (radii[-1], swept_rad))
    )
    problem = Problem(EPOCH, duration_s, Craft(chaser), Craft(target, duration_s), Forces(POINT_MASS_EARTH))
    return problem, float(abs(after_mps - before_mps).sum())


def closed_form(seed: int) -> tuple[Problem, float]:
    """Circles of 6,700 to 400,000 km, up or down, with waits of up to two revolutions. One in three is bi-elliptic."""
    random = np.random.default_rng(seed)
    radii_m = np.exp(random.uniform(np.log(6.7e6), np.log(4e8), 2))
    if seed % 3 == 2:
        low_m = random.uniform(6.7e6, 1.2e7)
        high_m = low_m * random.uniform(14.0, 25.0)
        radii_m = np.array([low_m, random.uniform(1.2 * high_m, 4e8), high_m])[:: random.choice([1, -1])]
    periods_s = 2.0 * np.pi * np.sqrt(radii_m[[0, -1]] ** 3 / MU_M3_S2)
    return by_apsides(tuple(radii_m), tuple(periods_s * random.uniform(-0.5, 2.0, 2).clip(0.0)))


@cache
def _objects(name: str) -> list[list[str]]:
    lines = (Path(os.environ["RDVOPT_DATA"]) / "tle" / name).read_text().splitlines()
    return [lines[at + 1 : at + 3] for at in range(0, len(lines), 3)]


def real_pair(seed: int, from_stage: bool, engine: bool) -> Problem:
    """To a geosynchronous satellite from another, or from a spent stage, in 3 to 30 days and under all forces."""
    random, clients = np.random.default_rng([seed, from_stage]), _objects("geo-active.tle")
    chasers = _objects("eccentric-stages.tle") if from_stage else clients
    chaser = {"orbit": {"type": "tle", "lines": chasers[random.integers(len(chasers))]}}
    chaser |= {"mass": "2500 kg", "area": "25 m2", "isp": "320 s"} | ({"thrust": "450 N"} if engine else {})
    target = {"orbit": {"type": "tle", "lines": clients[random.integers(len(clients))]}}
    case = {
        "epoch": "2026-04-27T12:00:00" if from_stage else "2026-05-30T12:00:00",
        "duration": f"{3.0 * 10.0 ** random.uniform():.2f} d",
        "chaser": chaser,
        "target": target | {"area_to_mass": "0.02 m2/kg"},
        "forces": {
            "gravity": {"degree": 20, "order": 20},
            "third_bodies": ["sun", "moon"],
            "drag": {"f107": 150, "ap": 15},
            "srp": True,
        },
    }
    return case_from_mapping(case).problem
