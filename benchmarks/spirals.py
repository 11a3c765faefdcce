"""Electric transfers: published optima, seeded ones, growth with the revolutions, refusals, and pyqlaw beside them."""

import argparse
import re
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

import rdvopt
from benchmarks.finite_flight import by_dop853
from benchmarks.publish import metres, publish, table
from benchmarks.spiral_cases import published, seeded
from benchmarks.yardstick import yardstick_s
from rdvopt.earth.epoch import DAY_S

# The least time in days; a longer one, and the Δv there. Haberkorn's are his. The others come from indirect shooting
# on the averaged equations, and the circular climbs have only the Δv of their least time.
FIGURES = {
    "Petropoulos A": (14.42, 16.0, 4465.4),
    "Petropoulos B": (137.29, 200.0, 1686.1),
    "Edelbaum": (186.35, 200.0, 5635.0),
    "Haberkorn": (84.66 / 24, 1.5 * 84.66 / 24, 1654.3),
}
ALL_FORCES = {
    "forces": {
        "gravity": {"degree": 20, "order": 20},
        "third_bodies": ["sun", "moon"],
        "drag": {"f107": 150, "ap": 15},
        "srp": True,
    },
    "limits": {"sunlit_burns": True},
}


def timed(case: dict[str, Any], command: Callable[..., rdvopt.Result] = rdvopt.optimize) -> tuple[Any, float]:
    """The result or the refusal, and its CPU seconds."""
    loaded, start_s = rdvopt.case_from_mapping(case), time.process_time()
    try:
        return command(loaded), time.process_time() - start_s
    except rdvopt.NoPlanError as error:
        return error, time.process_time() - start_s


def is_closed(result: Any) -> bool:
    return isinstance(result, rdvopt.Result) and result.converged


def apart_m(result: rdvopt.Result) -> float:
    """DOP853's end from the plan's own."""
    problem, plan = result.case.problem, result.plan
    burns = [burn.impulse() for burn in plan.burns]
    final, _ = by_dop853(
        problem.forces.body, plan.chaser_initial, (0.0, problem.duration_s), burns, problem.engine
    )
    return float(np.linalg.norm(final[:3] - plan.chaser_final[:3]))


def said(row: list[object]) -> list[object]:
    print(*row, file=sys.stderr, flush=True)
    return row


def published_table(unit_s: float) -> str:
    rows = []
    for name, (least_d, longer_d, dv_mps) in FIGURES.items():
        for to in ("goal", "target"):
            row: list[object] = [name, to]
            for days in ((0.8 * least_d, 1.4 * least_d), longer_d):
                result, cpu_s = timed(published(name, to, days))
                if not is_closed(result):
                    row += ["no plan", "", "", ""]
                    continue
                value, figure, unit = (result.total_dv_mps, dv_mps, "m/s")
                if days != longer_d:
                    value, figure, unit = result.case.problem.duration_s / DAY_S, least_d, "d"
                against = f"{value:.5g} {unit}, {value / figure - 1.0:+.1%}"
                row += [against, len(result.plan.burns), metres(apart_m(result)), f"{cpu_s / unit_s:.1f}"]
            rows.append(said(row))
    each = ["Burns", "DOP853 apart", "Yardsticks"]
    return table(["Case", "To a", "Soonest", *each, "In a longer time", *each], rows)


def seeded_table(unit_s: float, count: int = 30) -> str:
    found = []
    for seed in range(count):
        kinds, case = seeded(seed)
        result, cpu_s = timed(case)
        if not is_closed(result):
            said([seed, kinds, getattr(result, "reason", result)])
            continue
        averaged_mps = float(re.search(r"optimum is about (\S+) m/s", " ".join(result.notes))[1])
        over = 100.0 * (result.total_dv_mps / averaged_mps - 1.0)
        found.append(said([seed, kinds, over, len(result.plan.burns), apart_m(result), cpu_s / unit_s])[2:])
    names = "Over the averaged optimum, %", "Burns", "DOP853 apart, m", "Yardsticks"
    rows = [
        [f"{name}: median, most", f"{np.median(values):.{digits}f}, {max(values):.{digits}f}"]
        for name, values, digits in zip(names, np.transpose(found), (2, 0, 2, 1), strict=True)
    ]
    return table(["", f"{count} transfers"], [["Closed", len(found)], *rows])


def by_qlaw() -> list[object]:
    """Untuned, after a first run that compiles it."""
    import pyqlaw

    length_m, mu_m3_s2 = 42_165e3, 398_600.4418e9
    time_s = (length_m**3 / mu_m3_s2) ** 0.5
    start, goal = (
        pyqlaw.kep2mee_with_a(np.array([a_m / length_m, ecc, np.radians(inc_deg), 0.0, 0.0, 0.0]))
        for a_m, ecc, inc_deg in ((24_505.9e3, 0.725, 7.05), (length_m, 0.001, 0.05))
    )
    law = pyqlaw.QLaw(rpmin=6_578e3 / length_m, verbosity=0, use_sundman=True)
    thrust, flow = 0.35 / 2000 * time_s**2 / length_m, 0.35 / (2000 * 9.80665) / 2000 * time_s
    for most_d in (1.0, 300.0):
        law.set_problem(start, goal, 1.0, thrust, flow, most_d * DAY_S / time_s, np.radians(5.0))
        start_s = time.process_time()
        law.solve()
    gap = (law.states[-1][:5] - goal[:5]) * [1, 1, 1, 2, 2]
    dv_mps = -2000 * 9.80665 * np.log(law.masses[-1])
    return [
        law.times[-1] * time_s / DAY_S,
        dv_mps,
        length_m * np.linalg.norm(gap),
        time.process_time() - start_s,
    ]


def speed_table(unit_s: float) -> str:
    rows = []

    def add(name: str, days: float, dv_mps: float, miss_m: float | None, cpu_s: float) -> None:
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        figures = f"{days:.4g}", f"{dv_mps:.0f}" if dv_mps else "", "" if miss_m is None else metres(miss_m)
        rows.append(said([name, *figures, f"{cpu_s / unit_s:.1f}", f"{peak_mb:.0f}"]))

    def plan(name: str, case: dict[str, Any]) -> None:
        result, cpu_s = timed(case)
        assert is_closed(result), result
        add(name, result.case.problem.duration_s / DAY_S, result.total_dv_mps, result.miss_m, cpu_s)

    result, cpu_s = timed(published("Petropoulos B", "goal", 200), rdvopt.estimate)
    add(
        "`estimate` of 200 d, and its least time",
        result.plan.least_time_s / DAY_S,
        result.total_dv_mps,
        None,
        cpu_s,
    )
    refusal, cpu_s = timed(published("Petropoulos B", "goal", 100))
    add(
        "Refusing 100 d, and the time suggested",
        float(re.search(r"(\S+) d would", str(refusal))[1]),
        0,
        None,
        cpu_s,
    )
    for name, factor in (("Twice the thrust", 2.0), ("As published", 1.0), ("Half the thrust", 0.5)):
        case = published("Petropoulos B", "goal", 200 / factor)
        plan(name, case | {"chaser": case["chaser"] | {"thrust": f"{0.35 * factor} N"}})
    plan("The soonest", published("Petropoulos B", "goal", (100, 200)))
    case = published("Petropoulos B", "goal", (100, 200))
    raised = case["chaser"] | {"area": "30 m2"}
    plan("The soonest, under all forces and in sunlight", case | ALL_FORCES | {"chaser": raised})
    with suppress(ImportError):
        add("pyqlaw, untuned", *by_qlaw())
    return table(["Petropoulos's B", "Days", "m/s", "Miss", "Yardsticks", "Peak so far, MB"], rows)


def main() -> None:
    # The first reads the process's peak memory.
    tables = {"speed": speed_table, "published": published_table, "seeded": seeded_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args, unit_s = parser.parse_args(), yardstick_s(2)
    said(["A yardstick is", unit_s])
    for name in args.only or tables:
        publish(tables[name](unit_s), f"spirals-{name}", "make spirals" * (name == "speed"), args.write)


if __name__ == "__main__":
    main()
