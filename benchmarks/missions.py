"""Missions: the shared time against a grid of splits, the bundled ones' CPU time, and their phases in Orekit."""

import argparse
import copy
import os
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import rdvopt
from benchmarks.flight import apart_m
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.case.examples import example_path

Keys = dict[str, Any]
# The durations that the grid gives each phase but the last, by their number. They are not those that the search tries.
_SPLITS = {1: 14, 2: 6}


def _orbit(rng: np.random.Generator, spread_deg: float = 1.0) -> Keys:
    return {
        "type": "nominal",
        "altitude": f"{rng.uniform(600, 750):.1f} km",
        "i": f"{rng.uniform(97.9, 98.3):.3f} deg",
        "raan": f"{40 + rng.uniform(-spread_deg, spread_deg):.3f} deg",
        "arg_latitude": f"{rng.uniform(0, 360):.1f} deg",
    }


def _visits(rng: np.random.Generator, count: int, days: tuple[float, float], spread_deg: float) -> list[Keys]:
    span = [f"{each:g} d" for each in days]
    return [
        {
            "duration": span,
            "target": {"orbit": _orbit(rng, spread_deg)},
            "hold_point": {"along_track": "-5 km"},
        }
        for _ in range(count)
    ]


def _raise_and_meet(rng: np.random.Generator) -> list[Keys]:
    drift = {"duration": ["0.5 d", "8 d"], "goal": {"altitude": f"{rng.uniform(550, 800):.0f} km", "e": 0}}
    return [drift, *_visits(rng, 1, (1, 8), 1.0)]


def _wait_and_meet(rng: np.random.Generator) -> list[Keys]:
    return [{"coast": ["1 h", "6 d"]}, *_visits(rng, 1, (1, 6), 0.5)]


#: Each with its number of missions, its phases, and the days that they share.
KINDS: dict[str, tuple[int, Callable[[np.random.Generator], list[Keys]], float]] = {
    "Two targets in 20 d": (3, lambda rng: _visits(rng, 2, (2, 18), 1.0), 20.0),
    "Two targets in 2 d": (3, lambda rng: _visits(rng, 2, (0.3, 1.7), 0.1), 2.0),
    "A goal, then a target, in 9 d": (2, _raise_and_meet, 9.0),
    "A coast, then a target, in 7 d": (2, _wait_and_meet, 7.0),
    "Three targets in 18 d": (1, lambda rng: _visits(rng, 3, (2, 14), 1.0), 18.0),
}


def seeded(kind: str, seed: int) -> Keys:
    rng, (_, phases, days) = np.random.default_rng([list(KINDS).index(kind), seed]), KINDS[kind]
    given = {"epoch": "2026-09-01", "chaser": {"orbit": _orbit(rng, 0.0)}, "forces": {"gravity": "j2"}}
    return given | {"phases": phases(rng), "max_duration": f"{days} d"}


def best_split_mps(given: Keys, count: int) -> float:
    """Each phase but the last takes ``count`` durations in turn, and the last as much as is left."""
    keys = ["coast" if "coast" in phase else "duration" for phase in given["phases"]]
    units = {"d": 1.0, "h": 1.0 / 24.0}
    ranges = [
        [float(end.split()[0]) * units[end.split()[1]] for end in phase[key]]
        for phase, key in zip(given["phases"], keys, strict=True)
    ]
    best_mps = np.inf
    for days in product(*(np.linspace(*ends, count).tolist() for ends in ranges[:-1])):
        left = min(float(given["max_duration"].split()[0]) - sum(days), ranges[-1][1])
        if left >= ranges[-1][0] - 1e-9:
            split = copy.deepcopy(given) | {"max_duration": None}
            for phase, key, each in zip(split["phases"], keys, (*days, left), strict=True):
                phase[key] = f"{each} d"
            mission = rdvopt.mission(split)
            best_mps = min(best_mps, mission.total_dv_mps if mission.converged else np.inf)
    return best_mps


def _sharing_row(kind: str) -> tuple[list[object], bool]:
    dearer, times_s = [], []
    for seed in range(KINDS[kind][0]):
        given, start_s = seeded(kind, seed), time.process_time()
        mission = rdvopt.mission(given)
        times_s.append(time.process_time() - start_s)
        assert mission.converged, mission.reason
        dearer.append(mission.total_dv_mps / best_split_mps(given, _SPLITS[len(given["phases"]) - 1]) - 1.0)
        print(kind, seed, f"{dearer[-1]:+.3%} in {times_s[-1]:.1f} s", file=sys.stderr, flush=True)
    figures = (f"{100.0 * part:+.2f} %" for part in (np.median(dearer), max(dearer)))
    return [kind, len(dearer), *figures, f"{np.median(times_s):.0f} s"], max(dearer) <= 0.005


def sharing() -> tuple[str, bool]:
    rows, verdicts = zip(*map(_sharing_row, KINDS), strict=True)
    return table(["Kind", "Missions", "Over the best split, median", "Worst", "CPU, median"], rows), all(
        verdicts
    )


def _bundled_row(name: str, yardstick: Yardstick) -> tuple[list[object], bool]:
    """The time is the whole command's, with its page. A miss in Orekit is from the target as Orekit flies that."""
    from benchmarks.orekit_plans import by_orekit

    with TemporaryDirectory() as folder:
        before_s = sum(os.times()[2:4])
        command = [sys.executable, "-m", "rdvopt", "mission", str(example_path(name)), "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        cpu_s, mission = sum(os.times()[2:4]) - before_s, rdvopt.load_mission(folder)
    misses_m = []
    for phase in mission.flights:
        plan, (chaser, target) = phase.result.plan, by_orekit(phase.result)
        aim = plan.chaser_final if target is None else target + plan.aim_final - plan.target_final
        misses_m.append(apart_m(chaser, aim))
        print(name, phase.name, metres(misses_m[-1]), file=sys.stderr, flush=True)
    times = f"{cpu_s:.0f} s", f"{cpu_s / yardstick.seconds():.0f}"
    row = [name, len(mission.phases), f"{mission.total_dv_mps:.1f} m/s", *times]
    return [*row, metres(misses_m[0]), metres(max(misses_m[1:]))], cpu_s < 60.0 and max(misses_m) < 10.0


def bundled() -> tuple[str, bool]:
    yardstick = Yardstick()
    rows, verdicts = zip(*(_bundled_row(name, yardstick) for name in ("resupply", "removal")), strict=True)
    header = ["Mission", "Phases", "Δv", "CPU", "Yardsticks", "Miss in Orekit, phasing", "Worst other phase"]
    return table(header, rows), all(verdicts)


TABLES = {"sharing": sharing, "bundled": bundled}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, help="one of the tables")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, met = parser.parse_args(), True
    for name in [args.only] if args.only else TABLES:
        text, is_met = TABLES[name]()
        publish(text, f"missions {name}", "make bench-missions", args.write)
        met &= is_met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
