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

JPL_MEUR = 731.0
HEADER = (
    "Seed",
    "Chasers",
    "Rounds a chain",
    "Cost, MEUR",
    "Δv, m/s",
    "Largest miss",
    "Least periapsis",
    "Search, CPU s",
    "In all, yardsticks",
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
    """The search's time runs to the first leg flown."""
    yardstick, flying_s = Yardstick(), []
    start_s = time.process_time()
    with progress_display() as show:

        def progress(activity, fraction):
            if "flown" in activity and not flying_s:
                flying_s.append(time.process_time())
            show(activity, fraction)

        file, overrides = gtoc9_file(debris, options.chasers), {"search.rounds": options.rounds}
        found = rdvopt.tour(file, folder, overrides=overrides, seed=seed, progress=progress)
    spent = (time.process_time() - start_s) / yardstick.seconds()
    if not found.converged:
        sys.exit(f"Seed {seed}: {found.verdict}")
    verdict = gtoc9_rules.check(folder, debris)
    if verdict.broken:
        sys.exit(f"Seed {seed}: {'; '.join(verdict.broken)}")
    row = [
        seed,
        verdict.missions,
        f"{found.search['rounds']:,}",
        f"{verdict.cost_meur:.1f}",
        f"{verdict.dv_mps:,.0f}",
    ]
    row += [
        metres(verdict.miss_m),
        f"{verdict.periapsis_m / 1e3:,.0f} km",
        f"{flying_s[0] - start_s:.0f}",
        f"{spent:.0f}",
    ]
    print(row, flush=True)
    return row, verdict.cost_meur


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--chasers", type=int, default=10)
    parser.add_argument("--rounds", type=int, help="of each chain")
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
    if max(costs_meur) >= JPL_MEUR:
        sys.exit(f"A tour costs more than JPL's {JPL_MEUR:.0f} MEUR.")


if __name__ == "__main__":
    main()
