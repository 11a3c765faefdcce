"""The tour's search against trying every order, on seeded problems of up to 7 objects and the same table of legs."""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.publish import publish, table
from rdvopt.case.tour_file import load_tour
from rdvopt.planning.plan import silent
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.tour.orders import effort_of, tracks_of
from rdvopt.studies.tour.search.chains import anneal
from rdvopt.studies.tour.search.grid import grid_for
from rdvopt.studies.tour.search.objective import Objective
from rdvopt.studies.tour.search.table import CostTable
from rdvopt.studies.tour.setting import setting_of
from rdvopt.studies.tour.work import Work
from rdvopt.studies.workers.choice import open_workers

_PARKING = {
    "a": "7100 km",
    "e": 0,
    "i": "98.2 deg",
    "raan": "57 deg",
    "argp": "0 deg",
    "mean_anomaly": "0 deg",
}
#: The number of objects, and the overrides.
KINDS = {
    "One chaser, all of 7": (7, {}),
    "One chaser, any 4 of 7": (7, {"tour.visits": 4, "duration": "70 d"}),
    "One chaser from its own orbit, all of 6": (6, {"chaser.orbit": {"type": "mean", **_PARKING}}),
    "Two side by side, all of 6, by mass": (
        6,
        {"tour.chasers": 2, "tour.minimize": "mass_squared", "duration": "60 d"},
    ),
    "Two in turn, all of 6": (6, {"tour.chasers": 2, "tour.between_chasers": "20 d"}),
}
# The table is in single precision, and the two add it up in different orders.
SAME = 1e-5


def debris_table(count, seed, spread_rad=0.1):
    """Invented debris in GTOC9's form, at its first date, in orbits like the competition's."""
    low, high = (
        [7050e3, 0.0, 1.70, 1.0 - spread_rad, 0, 0],
        [7200e3, 0.01, 1.73, 1.0 + spread_rad, 6.28, 6.28],
    )
    rows = np.random.default_rng(seed).uniform(low, high, (count, 6)).tolist()
    lines = [",".join(map(str, [number, 23467, *row])) for number, row in enumerate(rows)]
    return "\n".join(["id,epoch_mjd2000,a_m,e,i_rad,raan_rad,argp_rad,M_rad", *lines, ""])


def every_order(legs_mps, grid, rules):
    """The least cost of any sharing, order and dates. ``legs_mps`` is by origin, target, span and date of arrival."""
    count, objective = len(legs_mps) - 1, Objective(rules)

    def onward(sums_mps, origin, target):
        arrived_mps = np.full(grid.dates, np.inf)
        for span in range(grid.spans):
            steps = grid.longest - span
            through_mps = sums_mps[:-steps] + legs_mps[origin, target, span, steps:]
            arrived_mps[steps:] = np.minimum(arrived_mps[steps:], through_mps)
        return arrived_mps

    def least(sums_mps, here, left, visits, chasers):
        """``sums_mps`` is the Δv to be ``here`` on each date, as the chaser's visit number ``visits``."""
        if count - len(left) == rules.visits or sums_mps.min() == np.inf:
            return objective(visits, sums_mps.min())
        costs = [least(onward(sums_mps, here, to), to, left - {to}, visits + 1, chasers) for to in left]
        if chasers > 1 and grid.handover is None:
            costs.append(objective(visits, sums_mps.min()) + start(np.zeros(grid.dates), left, chasers - 1))
        elif chasers > 1:  # these minimize the Δv, which simply adds up
            free_mps = np.minimum.accumulate(sums_mps)[: -grid.handover]
            costs.append(start(np.concatenate([np.full(grid.handover, np.inf), free_mps]), left, chasers - 1))
        return min(costs)

    def start(sums_mps, left, chasers):
        return min(least(sums_mps, first, left - {first}, 1, chasers) for first in left)

    if rules.parked:
        return least(np.where(np.arange(grid.dates), np.inf, 0.0), count, set(range(count)), 0, 1)
    return start(np.zeros(grid.dates), set(range(count)), rules.chasers)


def both_costs(kind, seed, folder):
    """That of the search with its default effort, and the least there is."""
    (count, overrides), path = KINDS[kind], folder / "debris.csv"
    path.write_text(debris_table(count, seed))
    file = {
        "epoch": "MJD 75011",
        "duration": "120 d",
        "chaser": {"dry_mass": "2000 kg", "isp": "340 s"},
        "targets": {"path": path},
        "tour": {"stay": "5 d", "max_leg": "25 d", "drop_mass": "30 kg"},
        "forces": {"gravity": "j2"},
    }
    setting = setting_of(load_tour(file, overrides))
    grid = grid_for(setting.rules, math.inf)
    tracks = tracks_of(setting.objects, grid, setting.terms, silent)
    with open_workers(1, None, silent) as workers:
        work = Work("", Store(None), workers, silent)
        found, _ = anneal(tracks, setting.rules, [], effort_of(setting, seed), work, lambda *_: None)
    return found[0].cost, every_order(CostTable(tracks).by_arrival, grid, setting.rules)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            found, least = np.array([both_costs(kind, seed, Path(folder)) for seed in range(options.seeds)]).T
            rows.append([kind, options.seeds, int(np.sum(abs(found / least - 1.0) < SAME))])
            print(rows[-1], found / least, flush=True)
    header = ("Problem", "Seeds", "Search finds the least cost")
    publish(table(header, rows), "tour-orders", "make bench-tour-orders", options.write)


if __name__ == "__main__":
    main()
