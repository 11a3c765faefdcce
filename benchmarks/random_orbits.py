"""The default propagator on seeded random orbits: short flights against DOP853, long ones against itself.

DOP853 takes several seconds for a day under all forces, so it cannot check many flights of a month. Those are
checked against the same propagator at 1 mm, which the short flights tie to DOP853.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np

from benchmarks.careful_dop853 import careful_final
from benchmarks.flight import Flight, apart_m
from benchmarks.orbit_families import FAMILIES, random_flight
from benchmarks.publish import metres, publish, table

_TIGHT_M = 1e-3
_SHORT_DAYS, _LONG_DAYS = (0.3, 1.5), (3.0, 30.0)
_LONG_SEEDS_FROM = 1000


class _Errors(NamedTuple):
    error_m: float
    allowed_m: float
    #: How far DOP853 is from the tight flight. The two share only the forces, so it estimates their errors.
    doubt_m: float


def _measure(flight: Flight, by_dop853: bool) -> _Errors:
    tight = flight.fly(accuracy_m=_TIGHT_M).final
    truth = careful_final(flight) if by_dop853 else tight
    return _Errors(apart_m(flight.fly().final, truth), flight.allowed_m(), apart_m(tight, truth))


def _family(name: str, seeds: range, days: tuple[float, float], by_dop853: bool) -> tuple[list[str], bool]:
    """A row of the table, and whether every flight met the target."""
    found = []
    for seed in seeds:
        found.append(_measure(random_flight(name, seed, days), by_dop853))
        print(f"{name}, seed {seed}: {metres(found[-1].error_m)}", file=sys.stderr, flush=True)
    error_m, allowed_m, doubt_m = np.array(found).T
    row = [name, str(len(found)), metres(np.median(error_m)), metres(error_m.max())]
    row += [f"{100 * (error_m / allowed_m).max():.1f} %", *[metres(doubt_m.max())] * by_dop853]
    return row, bool((error_m < allowed_m).all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", type=int, default=6, help="flights of each family against DOP853")
    parser.add_argument("--long", type=int, default=8, help="long flights of each family")
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    header = ["Family", "Flights", "Median error", "Largest", "Largest share of the target"]
    met = True
    for marker, seeds, days, more in (
        ("short flights", range(args.short), _SHORT_DAYS, ["DOP853 from the 1 mm flight"]),
        ("long flights", range(_LONG_SEEDS_FROM, _LONG_SEEDS_FROM + args.long), _LONG_DAYS, []),
    ):
        if seeds:
            rows, verdicts = zip(*(_family(name, seeds, days, bool(more)) for name in FAMILIES), strict=True)
            publish(table(header + more, rows), marker, "make random-orbits", args.write)
            met &= all(verdicts)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
