"""The cost, count of burns and CPU time of every planning case, against a record of them.

Run it before and after a change to ``planning/``. It fails if a plan is lost or is over 0.1 % dearer.
"""

import argparse
import csv
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.plan_cases import FAMILIES, planners
from benchmarks.publish import ROOT, publish, table
from rdvopt.errors import NoPlanError
from rdvopt.planning.plan import Plan

RECORD = ROOT / "benchmarks" / "plans.csv"
DEARER = 1e-3


class Run(NamedTuple):
    """Without a plan the cost is infinite."""

    dv_mps: float
    burns: int
    cpu_s: float


def run(planner: Callable[[], Plan]) -> Run:
    start_s = time.process_time()
    try:
        plan = planner()
    except NoPlanError:
        plan = Plan((), converged=False)
    cpu_s = round(time.process_time() - start_s, 3)
    return (
        Run(round(plan.total_dv_mps, 5), len(plan.burns), cpu_s) if plan.converged else Run(np.inf, 0, cpu_s)
    )


def read(path: Path) -> dict[tuple[str, int], Run]:
    rows = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
    return {
        (family, int(case)): Run(float(dv), int(burns), float(cpu)) for family, case, dv, burns, cpu in rows
    }


def _row(family: str, pairs: list[tuple[Run, Run]]) -> list[object]:
    (old_mps, old_burns, old_s), (new_mps, new_burns, new_s) = np.transpose(pairs, (1, 2, 0))
    both = np.isfinite(old_mps) & np.isfinite(new_mps)
    change = new_mps[both] / old_mps[both] - 1.0
    return [
        family,
        len(pairs),
        np.count_nonzero(np.isfinite(old_mps) & ~both),
        np.count_nonzero(np.isfinite(new_mps) & ~both),
        np.count_nonzero(change > DEARER),
        np.count_nonzero(change < -DEARER),
        f"{change.max(initial=0.0):+.2%}",
        f"{old_burns[both].sum():.0f}, {new_burns[both].sum():.0f}",
        f"{old_s.sum():.1f}, {new_s.sum():.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="FAMILY[:N,N]", help=f"of {', '.join(FAMILIES)}")
    parser.add_argument("--every", type=int, default=1, help="take only every so many cases")
    parser.add_argument("--against", type=Path, default=RECORD)
    parser.add_argument("--record", type=Path, help="add the runs to this file")
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    old, rows = read(args.against), []
    for family, _, numbers in (name.partition(":") for name in args.only or FAMILIES):
        cases, runs = planners(family), {}
        for case in map(int, numbers.split(",")) if numbers else range(0, len(cases), args.every):
            runs[family, case] = run(cases[case])
            print(family, case, *runs[family, case], "was", *old.get((family, case), "-"), flush=True)
        if args.record:
            lines = [",".join(map(str, (*key, *one))) for key, one in (read(args.record) | runs).items()]
            args.record.write_text("\n".join(["family,case,dv_mps,burns,cpu_s", *lines, ""]))
        pairs = [(old[key], new) for key, new in runs.items() if key in old]
        rows += [_row(family, pairs)] if pairs else []
    header = [
        "Family",
        "Cases",
        "Lost",
        "Gained",
        "Dearer",
        "Cheaper",
        "Most",
        "Burns: old, new",
        "CPU s: old, new",
    ]
    publish(table(header, rows), "plans", "make plans", args.write)
    if any(row[2] or row[4] for row in rows):
        sys.exit("A plan was lost, or is over 0.1 % dearer.")


if __name__ == "__main__":
    main()
