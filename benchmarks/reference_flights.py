"""How far from Orekit's end states rdvopt ends, at default settings. The tests hold the same flights."""

import argparse

from benchmarks.flight import apart_m
from benchmarks.publish import metres, publish, table
from benchmarks.reference import references


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    rows: dict[str, list[str]] = {}
    for (_, forces), (flight, final, allowed_m) in references().items():
        rows.setdefault(forces, [forces]).extend(map(metres, (apart_m(flight.fly().final, final), allowed_m)))
    header = ["Forces", "SSO, 24.88 d", "Allowed", "ATV, 14 d", "Allowed"]
    publish(table(header, rows.values()), "reference", "make reference-flights", args.write)


if __name__ == "__main__":
    main()
