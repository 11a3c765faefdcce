"""Finished plans flown again by Orekit: its own forces, Earth orientation, Sun, Moon and integrator."""

import argparse
import csv
import os
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

import rdvopt
from benchmarks.flight import Flight, apart_m
from benchmarks.high_orbits import real_pair
from benchmarks.peers import with_orekit
from benchmarks.publish import metres, publish, table
from benchmarks.spiral_cases import real_spiral
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Craft, Problem
from rdvopt.propagation.burn import Impulse
from rdvopt.results.burn_table import impulses_csv

_TARGET_M = 10.0
# Pairs of high_orbits.py, by their arguments there.
_REAL = {
    "GEO to GEO, 450 N": (0, False, True),
    "GTO to GEO, 450 N": (0, True, True),
    "Molniya to GEO, impulses": (1, True, False),
}
_SPIRAL = "Ariane stage to 50 km behind Intelsat 10-02"
# By the table's marker: a bundled case, a command, and the steering of an engine.
_PLANS = {
    "plans": [(name, command, None) for name in ("gtoc9", "atv") for command in ("iterate", "optimize")],
    "finite plans": [
        (name, "optimize", steering) for name in ("cargo", "servicer") for steering in ("rtn", "inertial")
    ],
    "high plans": [(name, "optimize", None) for name in _REAL],
    "spiral": [(_SPIRAL, "optimize", None)],
}


def _flight(problem: Problem, craft: Craft, initial: Array) -> Flight:
    return Flight(problem.epoch, problem.duration_s, initial, problem.forces, craft.surface)


def _final(flight: Flight) -> Array:
    return with_orekit.flier(flight, with_orekit.SETTINGS[-1])()


def _as_listed(row: dict[str, str], epoch: datetime) -> Impulse:
    """A row of impulses.csv, as an analyst would type it into another program. No leap second may intervene."""
    in_rtn = row.get("steering") == "rtn"
    vector_mps = np.array([float(row[f"dv_{axis}_mps"]) for axis in ("rtn" if in_rtn else "xyz")])
    if "ignition" not in row:
        return Impulse(float(row["t_s"]), vector_mps, "GCRF")
    start_s, duration_s = (
        (datetime.fromisoformat(row["ignition"]) - epoch).total_seconds(),
        float(row["duration_s"]),
    )
    direction = vector_mps / np.linalg.norm(vector_mps)
    return Impulse(start_s + 0.5 * duration_s, direction, "RTN" if in_rtn else "GCRF", duration_s)


def by_orekit(result: rdvopt.Result) -> tuple[Array, Array | None]:
    """Where the chaser ends with the listed burns, and any target."""
    problem, plan = result.case.problem, result.plan
    epoch = datetime.fromisoformat(problem.epoch.iso())
    burns = tuple(
        _as_listed(row, epoch) for row in csv.DictReader(impulses_csv(result.to_dict()).splitlines())
    )
    coasting = _flight(problem, problem.chaser, plan.chaser_initial)
    chaser = _final(replace(coasting, impulses=burns, engine=problem.engine))
    return chaser, problem.target and _final(_flight(problem, problem.target, plan.target_initial))


def _row(name: str, command: str, steering: str | None) -> tuple[list[object], bool]:
    """And whether the plan meets the target. A hold point lies where the plan has it from its own target."""
    overrides = {"chaser.steering": steering} if steering else {}
    if name == _SPIRAL:
        case = real_spiral(Path(os.environ["RDVOPT_DATA"]))
    else:
        case = real_pair(*_REAL[name]) if name in _REAL else rdvopt.load_example(name, overrides)
    result = getattr(rdvopt, command)(case)
    plan, burns, (chaser, target) = result.plan, result.plan.burns, by_orekit(result)
    miss_m = apart_m(chaser, target + plan.aim_final - plan.target_final)
    distances_m = plan.miss_m, miss_m, apart_m(chaser, plan.chaser_final), apart_m(target, plan.target_final)
    row = [name, f"`{steering or command}`", len(burns), *map(metres, distances_m)]
    print(*row, file=sys.stderr, flush=True)
    return row, plan.converged and (name == _SPIRAL or miss_m < (2.0 if name in _REAL else 1.0) * _TARGET_M)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_PLANS, help="one of the tables")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    met = True
    for marker in [args.only] if args.only else _PLANS:
        rows, verdicts = zip(*(_row(*plan) for plan in _PLANS[marker]), strict=True)
        header = [
            "Case",
            "Steering" if marker == "finite plans" else "Command",
            "Burns",
            "Own miss",
            "Miss in Orekit",
        ]
        text = table([*header, "Chasers apart", "Targets apart"], rows)
        publish(text, f"orekit {marker}", "make orekit-plans", args.write)
        met &= all(verdicts)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
