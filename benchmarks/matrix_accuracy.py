"""Set the matrix against flown `iterate` plans, on a seeded sample of its pairs under 500 m/s."""

import argparse

import numpy as np

import rdvopt
from benchmarks.debris_clouds import CLOUDS, DURATION, EPOCH, cloud_path
from benchmarks.publish import publish, table
from rdvopt.cli.terminal import progress_display

SEED, UNDER_MPS = 0, 500.0
FORCES = {"gravity": {"degree": 20, "order": 20}, "third_bodies": ["sun", "moon"]}
HEADER = ("Catalogue", "Pairs under 500 m/s", "Converged", "Mean difference", "Mean, signed", "Worst")


def case_of(path, origin, target):
    """As a user would write it, and not through the matrix's own states."""
    ends = {"chaser": origin, "target": target}
    craft = {role: {"orbit": {"type": "file", "path": path, "object": end}} for role, end in ends.items()}
    return rdvopt.case_from_mapping({"epoch": EPOCH, "duration": DURATION, "forces": FORCES, **craft})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cloud", choices=CLOUDS, default="Iridium 33")
    parser.add_argument("--sample", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    options = parser.parse_args()
    path = cloud_path(options.cloud)
    with progress_display() as progress:
        found = rdvopt.matrix(path, EPOCH, DURATION, jobs=options.jobs, progress=progress)
        cheap = np.argwhere(found.dv_mps[0] < UNDER_MPS)
        sample = np.random.default_rng(SEED).choice(cheap, options.sample, replace=False)
        ends = [(found.origins[row], found.targets[column]) for row, column in sample]
        rows = rdvopt.batch([case_of(path, *pair) for pair in ends], jobs=options.jobs, progress=progress)
    for (origin, target), row in zip(ends, rows, strict=True):
        if not row.converged:
            print(f"{origin} to {target}: {row.error}")
    estimates_mps = found.dv_mps[0][tuple(sample.T)]
    flown_mps = np.array([row.total_dv_mps if row.converged else np.nan for row in rows])
    errors = estimates_mps / flown_mps - 1.0
    worst = int(np.nanargmax(abs(errors)))
    row = [
        options.cloud,
        f"{len(sample)} of {len(cheap):,}",
        int(np.isfinite(errors).sum()),
        f"{100 * np.nanmean(abs(errors)):.2f} %",
        f"{100 * np.nanmean(errors):+.2f} %",
        f"{100 * errors[worst]:+.1f} %: {' to '.join(ends[worst])}, {estimates_mps[worst]:.1f} m/s "
        f"against {flown_mps[worst]:.1f} flown",
    ]
    publish(table(HEADER, [row]), "matrix-accuracy", "make bench-matrix-accuracy", options.write)


if __name__ == "__main__":
    main()
