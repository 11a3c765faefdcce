"""Tours of two debris clouds with the default settings, each as a whole process on one core."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.debris_clouds import EPOCH, cloud_path
from benchmarks.publish import metres, publish, table
from benchmarks.whole_process import run_afresh
from benchmarks.yardstick import Yardstick

J2 = {"gravity": "j2"}
ALL_FORCES = {
    "gravity": {"degree": 20, "order": 20},
    "third_bodies": ["sun", "moon"],
    "drag": {"f107": 150, "ap": 15},
    "srp": True,
}
TOURS = {
    "Any 6 of Iridium 33's 108 in 95 d, J2": ("Iridium 33", 6, "95 d", J2),
    "Any 10 of Fengyun 1C's 1,867 in 365 d, J2": ("Fengyun 1C", 10, "365 d", J2),
    "The same, all forces": ("Fengyun 1C", 10, "365 d", ALL_FORCES),
}
HEADER = ("Tour", "Δv flown", "Largest miss", "Left out", "Yardsticks", "Peak memory")


def _run(cloud, visits, duration, forces):
    file = {
        "epoch": EPOCH,
        "duration": duration,
        "chaser": {"area_to_mass": "0.01 m2/kg"},
        "targets": {"path": str(cloud_path(cloud)), "area_to_mass": "0.02 m2/kg"},
        "tour": {"visits": visits, "stay": "5 d", "max_leg": "25 d"},
        "forces": forces,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tour.yaml")
        path.write_text(json.dumps(file))
        return run_afresh("tour", path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options, yardstick = parser.parse_args(), Yardstick()
    runs = {name: _run(*tour) for name, tour in TOURS.items()}
    unit_s, rows = yardstick.seconds(), []
    for name, spent in runs.items():
        found = json.loads(spent.output)
        miss_m = max(leg["miss_m"] for leg in found["chasers"][0]["legs"])
        row = [name, f"{found['total_dv_mps']:.1f} m/s", metres(miss_m), len(found["skipped"])]
        rows.append([*row, f"{spent.cpu_s / unit_s:.0f}", f"{spent.peak_mb:.0f} MB"])
    publish(table(HEADER, rows), "tours", "make bench-tours", options.write)


if __name__ == "__main__":
    main()
