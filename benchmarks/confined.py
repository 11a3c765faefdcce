"""``optimize`` in boxes and corridors: against Clohessy and Wiltshire's equations, and against the drag of a month."""

import argparse
import sys
import time
from typing import NamedTuple

import numpy as np

import rdvopt
from benchmarks.close_range import climb, cone_program_mps, hover, independent_use, random_close_range
from benchmarks.publish import publish, table
from rdvopt.errors import NoPlanError
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.optimize import optimize

SAFE_ELLIPSE = {"relative": {"dey": "400 m", "diy": "400 m"}}
#: Where J2 has it thirty days before.
ITS_START = {"relative": {"dex": "-388 m", "dey": "-96 m", "diy": "400 m"}}


class Compared(NamedTuple):
    """``used`` is by DOP853. It is infinite with no plan that arrives."""

    reference_mps: float
    cost_mps: float = np.inf
    burns: int = 0
    used: float = np.inf
    cpu_s: float = 0.0


def compared(name: object, problem: Problem) -> Compared:
    found, start_s = Compared(cone_program_mps(problem)), time.process_time()
    try:
        plan = optimize(problem)
    except NoPlanError as error:
        print(name, error)
    else:
        cpu_s, (used, miss_m) = time.process_time() - start_s, independent_use(problem, plan)
        if plan.converged and miss_m < problem.settings.tolerance_m:
            found = Compared(found.reference_mps, plan.total_dv_mps, len(plan.burns), used, cpu_s)
    print(name, found, flush=True)
    return found


def close_range(count: int) -> tuple[str, bool]:
    groups = {
        "40 min in ±15 m, 350 m below": [compared("hover", hover())],
        "300 to 30 m below in 28 min, within 8° and 0.25 m/s": [compared("climb", climb())],
        "Seeded boxes": [compared(seed, random_close_range(seed)) for seed in range(0, count, 2)],
        "Seeded corridors": [compared(seed, random_close_range(seed)) for seed in range(1, count, 2)],
    }
    rows, is_met = [], True
    for name, group in groups.items():
        reference_mps, cost_mps, burns, used, cpu_s = np.array(group).T
        is_known, is_planned = np.isfinite(reference_mps), np.isfinite(cost_mps)
        dearer = 100.0 * (cost_mps[is_known & is_planned] / reference_mps[is_known & is_planned] - 1.0)
        is_met &= bool((used[is_known | is_planned] < 1.0).all())
        pairs = ((dearer, ".1f"), (burns[is_planned], ".0f"), (cpu_s[is_planned], ".1f"))
        figures = (
            ", ".join(dict.fromkeys(f"{x:{form}}" for x in (np.median(each), each.max())))
            for each, form in pairs
        )
        counts = f"{np.count_nonzero(is_known & is_planned)} of {np.count_nonzero(is_known)}"
        rows.append([name, counts, f"{100.0 * used[is_planned].max():.1f} %", *figures])
    medians = (f"{label}: median, most" for label in ("Dearer, %", "Burns", "CPU seconds"))
    return table(
        ["", "Planned, of those that the program plans", "Most of a limit used", *medians], rows
    ), is_met


def on_station(
    hold: dict, box: object, start: dict | None = None, days: float = 30.0, **chaser: str
) -> rdvopt.Case:
    """At 520 km under all forces, beside a target with a third of the chaser's drag."""
    orbit = {"type": "nominal", "altitude": "520 km", "i": "sun_synchronous", "ltan": "10:30"}
    forces = {"gravity": {"degree": 20, "order": 20}, "third_bodies": ["sun", "moon"], "srp": True}
    return rdvopt.case_from_mapping(
        {
            "epoch": "2026-04-27",
            "duration": f"{days} d",
            "chaser": {
                "orbit": {"type": "relative", **(start or hold)},
                "mass": "200 kg",
                "area": "2.4 m2",
                **chaser,
            },
            "target": {"orbit": orbit, "area_to_mass": "0.004 m2/kg"},
            "forces": forces | {"drag": {"f107": 150, "ap": 15}},
            "hold_point": hold,
            "limits": {"box": box},
        }
    )


def drag_mps(problem: Problem) -> float:
    """The difference of the two craft's drag, summed along the target's flight."""
    scene, t_s = Scene(problem), np.linspace(0.0, problem.duration_s, int(problem.duration_s / 200.0))
    states = scene.target_ephemeris.states(t_s)
    ours, theirs = (
        scene.forces_on(each).perturbation(t_s, states).drag for each in (problem.chaser, problem.target)
    )
    return float(np.linalg.norm(ours - theirs, axis=0).mean() * problem.duration_s)


def months() -> tuple[str, bool]:
    cases = {
        "5 km behind, in ±1 km": on_station({"along_track": "-5 km"}, "1 km"),
        "On a safe ellipse of 400 m, in ±1 km along the track and ±100 m across, with 20 mN": on_station(
            SAFE_ELLIPSE,
            {"radial": "100 m", "along_track": "1 km", "normal": "100 m"},
            ITS_START,
            thrust="20 mN",
            isp="1500 s",
        ),
    }
    rows, is_met = [], True
    for name, case in cases.items():
        start_s, plan = time.process_time(), rdvopt.optimize(case).plan
        cpu_s, own_mps = time.process_time() - start_s, drag_mps(case.problem)
        is_met &= plan.converged and plan.total_dv_mps < 1.2 * own_mps
        rows.append([name, f"{own_mps:.3f}", f"{plan.total_dv_mps:.3f}", len(plan.burns), f"{cpu_s:.0f}"])
        print(rows[-1], plan.reason, [f"{one.miss_m:.2g}" for one in plan.iterations], flush=True)
    return table(["Thirty days", "The drag, m/s", "The plan, m/s", "Burns", "CPU seconds"], rows), is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=["close-range", "months"])
    parser.add_argument("--count", type=int, default=50, help="of the seeded ones")
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    text, is_met = close_range(args.count) if args.which == "close-range" else months()
    publish(text, args.which, "make approaches", args.write)
    if not is_met:
        sys.exit("A plan was not found, or breaks a limit, or costs over 20 % more than the drag.")


if __name__ == "__main__":
    main()
