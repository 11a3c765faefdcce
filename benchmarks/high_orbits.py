"""Transfers among high and eccentric orbits: those with a closed form, and pairs of real objects."""

import argparse
import os
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.publish import publish, table
from benchmarks.transfers import EPOCH
from benchmarks.yardstick import Yardstick
from rdvopt import Case, case_from_mapping
from rdvopt.errors import NoPlanError
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import POINT_MASS_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Craft, Problem
from rdvopt.planning.search.optimize import optimize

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


def real_pair(seed: int, from_stage: bool, engine: bool) -> Case:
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
    return case_from_mapping(case)


def _planned(name: str, problem: Problem) -> tuple[Plan | None, float]:
    """The plan, if it converges, and the CPU time."""
    start_s = time.process_time()
    try:
        plan = optimize(problem)
        reason = plan.reason
    except NoPlanError as error:
        plan, reason = None, str(error)
    cpu_s = time.process_time() - start_s
    print(name, f"{cpu_s:.1f} s", reason or f"{plan.total_dv_mps:.3f} m/s in {len(plan.burns)}", flush=True)
    return None if reason else plan, cpu_s


def _closed_forms(count: int) -> tuple[str, bool]:
    ratios = {"Hohmann": [], "Bi-elliptic": []}
    for seed in range(count):
        problem, by_formula_mps = closed_form(seed)
        plan, _ = _planned(f"closed form {seed}, {by_formula_mps:.3f} m/s:", problem)
        ratios["Bi-elliptic" if seed % 3 == 2 else "Hohmann"].append(
            plan.total_dv_mps / by_formula_mps if plan else np.inf
        )
    rows = [
        [
            name,
            len(some),
            sum(abs(one - 1.0) <= 1e-3 for one in some),
            *(f"{one - 1.0:+.3%}" for one in (min(some), max(some))),
        ]
        for name, some in ratios.items()
    ]
    text = table(["Transfer", "Cases", "Within 0.1 %", "Over the closed form: least", "Most"], rows)
    return text, max(map(max, ratios.values())) <= 1.001


def _real_pairs(count: int) -> tuple[str, bool]:
    """An engine's burns are impulses too, so neither plan of a pair may lie under the bound on impulses."""
    yardstick, rows, is_met = Yardstick(), [], True
    for name, from_stage in (("GEO to GEO", False), ("Stage to GEO", True)):
        runs = [
            [
                _planned(f"{name} {seed} {engine}:", real_pair(seed, from_stage, engine).problem)
                for seed in range(count)
            ]
            for engine in (False, True)
        ]
        yardstick_s = yardstick.seconds()
        pairs = [(one, other) for (one, _), (other, _) in zip(*runs, strict=True) if one and other]
        losses = [other.total_dv_mps / one.total_dv_mps - 1.0 for one, other in pairs]
        false = sum(
            bool(one.evidence) and other.total_dv_mps < one.evidence.lower_bound_mps for one, other in pairs
        )
        for burns, some in zip(("Impulses", "450 N"), runs, strict=True):
            plans, times = (
                [plan for plan, _ in some if plan],
                [cpu_s / yardstick_s for _, cpu_s in some],
            )
            flights, is_engine = [plan.predictions for plan in plans], some is runs[1]
            rows.append(
                [
                    name,
                    burns,
                    f"{len(plans)} of {count}",
                    f"{np.median(flights):.0f}, {max(flights)}",
                    f"{np.median(losses):.2%}, {max(losses):.1%}" if is_engine else "",
                    sum(bool(plan.evidence) for plan in plans),
                    false if is_engine else "",
                    f"{np.median(times):.1f}, {max(times):.0f}",
                ]
            )
            is_met &= len(plans) >= 0.98 * count and not false
    header = [
        "Pairs",
        "Burns",
        "Converged",
        "Flights: median, most",
        "Over impulses: median, most",
        "With a bound",
    ]
    return table([*header, "Under the bound on impulses", "Yardsticks: median, most"], rows), is_met


def main() -> int:
    tables = {"closed-forms": (_closed_forms, 60), "real-pairs": (_real_pairs, 100)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="one of the tables")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, all_met = parser.parse_args(), True
    for marker in [args.only] if args.only else tables:
        measure, count = tables[marker]
        text, is_met = measure(count)
        publish(text, marker, "make high-orbits", args.write)
        all_met &= is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
