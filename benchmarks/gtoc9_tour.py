"""The whole of GTOC9 by `rdvopt tour`, for some seeds, each checked against the competition's rules."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import rdvopt
from benchmarks import gtoc9_rules
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.cli.terminal import progress_display

#: The best solution that we found in public, when ``optimize`` flies its legs.
BEST_MEUR = 648.0
HEADER = (
    "Seed",
    "Chasers",
    "Rounds a chain",
    "Cost, MEUR",
    "Δv, m/s",
    "Largest miss",
    "Least periapsis",
    "Minutes",
    "Yardsticks",
)


def gtoc9_file(debris: Path, chasers: int = 10) -> dict:
    """The floor is 18 km over the rule's, which is on the osculating periapsis: J2 swings that by about as much."""
    return {
        "name": "GTOC9",
        "epoch": f"MJD {gtoc9_rules.FIRST_DAY + 51544}",
        "duration": f"{gtoc9_rules.LAST_DAY - gtoc9_rules.FIRST_DAY} d",
        "chaser": {"dry_mass": "2000 kg", "isp": "340 s"},
        "targets": {"path": debris},
        "tour": {
            "stay": "5 d",
            "max_leg": "25 d",
            "drop_mass": "30 kg",
            "max_propellant": "5000 kg",
            "chasers": chasers,
            "between_chasers": "30 d",
            "minimize": "mass_squared",
        },
        "forces": {"gravity": "j2"},
        "limits": {"min_altitude": "240 km", "max_burns": 5},
    }


def _row(debris, folder, seed, options):
    yardstick, start_s = Yardstick(time.perf_counter), time.perf_counter()
    with progress_display() as show:
        found = rdvopt.tour(
            gtoc9_file(debris, options.chasers),
            folder,
            overrides={"search.rounds": options.rounds},
            seed=seed,
            time_limit=options.time_limit,
            jobs=options.jobs,
            progress=show,
        )
    spent_s = time.perf_counter() - start_s
    if not found.converged:
        sys.exit(f"Seed {seed}: {found.verdict}")
    verdict = gtoc9_rules.check(folder, debris)
    if verdict.broken:
        sys.exit(f"Seed {seed}: {'; '.join(verdict.broken)}")
    row = [
        seed,
        verdict.missions,
        f"{'under ' * found.search['cut_short']}{found.search['rounds']:,}",
        f"{verdict.cost_meur:.1f}",
        f"{verdict.dv_mps:,.0f}",
    ]
    row += [
        metres(verdict.miss_m),
        f"{verdict.periapsis_m / 1e3:,.0f} km",
        f"{spent_s / 60.0:.1f}",
        f"{spent_s / yardstick.seconds():.0f}",
    ]
    print(row, flush=True)
    return row, verdict.cost_meur


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--chasers", type=int, default=9)
    parser.add_argument("--rounds", type=int, default=150_000, help="of each chain")
    parser.add_argument("--time-limit", default="27 min", help="of the search")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, help="keep each seed's tour in this folder")
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options = parser.parse_args()
    debris = Path(os.environ.get("RDVOPT_DATA", ""), "gtoc9", "debris.csv").absolute()
    if not debris.is_file():
        sys.exit("set RDVOPT_DATA to a folder that holds gtoc9/debris.csv")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        rows, costs_meur = zip(
            *(_row(debris, folder / str(seed), seed, options) for seed in options.seeds), strict=True
        )
    publish(table(HEADER, rows), "gtoc9-tour", "make gtoc9-tour", options.write)
    if max(costs_meur) > BEST_MEUR:
        sys.exit(f"A tour costs more than the best in public, {BEST_MEUR:.0f} MEUR.")


if __name__ == "__main__":
    main()
