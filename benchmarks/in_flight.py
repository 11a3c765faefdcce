"""The quick Monte Carlo against flown samples, the corrections that rdvopt chooses, and the speed of both."""

import argparse
import sys
import time
from typing import Any

import numpy as np

import rdvopt
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.case.rest import cartesian_keys

ERRORS = {
    "burn": {"size": "1 %", "pointing": "0.5 deg", "fixed": "2 mm/s"},
    "navigation": {"position": "10 m", "velocity": "1 cm/s"},
}


def _orbit(a_km: float, ecc: float, inc_deg: float, raan_deg: float, anomaly_deg: float) -> dict[str, Any]:
    angles = {"i": inc_deg, "raan": raan_deg, "argp": 0.0, "mean_anomaly": anomaly_deg}
    return {"type": "mean", "a": f"{a_km} km", "e": ecc, **{key: f"{deg} deg" for key, deg in angles.items()}}


CLIMB = {
    "name": "Climb of 170 km in 36 h",
    "epoch": "2026-04-27T12:00:00",
    "duration": "36 h",
    "chaser": {"orbit": _orbit(6628, 0.002, 51.6, 40.3, 0)},
    "target": {"orbit": _orbit(6798, 0.0005, 51.62, 40.0, 150)},
    "forces": {"gravity": "j2"},
    "hold_point": {"along_track": "-5 km"},
    "limits": {"reserve": "4.5 h"},
    "errors": ERRORS,
}
DRAG = {
    "name": "Phasing at 330 km, with density errors",
    "epoch": "2026-04-27T15:00:00",
    "duration": "20 h",
    "chaser": {"orbit": _orbit(6703, 0.001, 97.0, 120.0, 0), "area_to_mass": "0.02 m2/kg"},
    "target": {"orbit": _orbit(6708, 0.001, 97.0, 120.0, 6), "area_to_mass": "0.005 m2/kg"},
    "forces": {"gravity": "j2", "drag": {"f107": 180, "ap": 20}},
    "hold_point": {"along_track": "-10 km"},
    "limits": {"reserve": "2 h"},
    "errors": ERRORS | {"density": {"bias": "15 %", "daily": "10 %"}},
}
FINITE = {
    "name": "Descent and plane change, finite burns",
    "epoch": "2026-04-27T12:00:00",
    "duration": "10 h",
    "chaser": {
        "orbit": _orbit(7158, 0.003, 74.0, 10.0, 20),
        "mass": "900 kg",
        "isp": "290 s",
        "thrust": "44 N",
    },
    "target": {"orbit": _orbit(7098, 0.001, 74.25, 10.1, 0)},
    "forces": {"gravity": "j2"},
    "hold_point": {"along_track": "3 km"},
    "limits": {"reserve": "3 h"},
    "errors": ERRORS,
}


def _agreement(case: dict[str, Any], flown: int, jobs: int) -> tuple[list[list[str]], bool]:
    """Rows for the case blind and corrected, and whether each figure is as near as is promised."""
    result, rows, agrees = rdvopt.optimize(rdvopt.case_from_mapping(case)), [], True
    for overrides in ({"errors.corrections": []}, {}):
        figures = rdvopt.disperse(result, overrides, samples=flown, flown=flown, jobs=jobs).to_dict()
        pairs = [
            (figures[name][part], figures["flown"][name][part])
            for name, part in (("extra_dv_mps", "p50"), ("extra_dv_mps", "p99"), ("miss_m", "p50"))
        ]
        agrees &= all(abs(quick - real) <= max(0.25 * abs(real), 0.1) for quick, real in pairs[:2])
        agrees &= 1.0 / 1.5 <= pairs[2][0] / pairs[2][1] <= 1.5
        rows.append(
            [
                f"{case['name']}: {len(result.t_s)} burns, {result.total_dv_mps:.1f} m/s"
                if overrides
                else "",
                str(len(figures["corrections_s"])),
                *(f"{quick:z.2f}, {real:z.2f}" for quick, real in pairs[:2]),
                ", ".join(map(metres, pairs[2])),
                f"{figures['failed']}, {figures['flown']['failed']}",
            ]
        )
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return rows, agrees


def agreement(flown: int, jobs: int, write: bool) -> bool:
    tables = [_agreement(case, flown, jobs) for case in (CLIMB, DRAG, FINITE)]
    header = ["Case", "Corrections", "Extra Δv, median, m/s", "Extra Δv, 99 %, m/s", "Median miss", "Failed"]
    text = table(header, [row for rows, _ in tables for row in rows])
    text = f"Each cell has the quick figure and then the flown one, of {flown} samples.\n\n{text}"
    publish(text, "in-flight.md", "agreement", "make in-flight", write)
    return all(agrees for _, agrees in tables)


def _replan_s(result: rdvopt.Result, t_s: float, rng: np.random.Generator) -> float:
    """From a state that is out by 1 km and 0.3 m/s on each axis."""
    state = result.states(t_s) + rng.standard_normal(6) * np.repeat([1e3, 0.3], 3)
    start_s = time.process_time()
    assert rdvopt.replan(result, t_s, {"chaser.orbit": cartesian_keys(state, "measured")}).converged
    return time.process_time() - start_s


def climb(write: bool) -> bool:
    yardstick, rng = Yardstick(), np.random.default_rng(0)
    result = rdvopt.optimize(rdvopt.case_from_mapping(CLIMB))
    replans_s = [_replan_s(result, hours * 3600.0, rng) for hours in (3.0, 10.0, 20.0, 28.0, 32.0, 34.0)]
    start_s = time.process_time()
    figures = rdvopt.disperse(result).to_dict()
    disperse_s, yardstick_s = time.process_time() - start_s, yardstick.seconds()
    extra = {part: dv_mps / result.total_dv_mps for part, dv_mps in figures["extra_dv_mps"].items()}
    miss_m = figures["miss_m"]
    rows = [
        ["Corrections chosen", ", ".join(f"{t_s / 3600.0:.1f}" for t_s in figures["corrections_s"]) + " h"],
        ["Miss: median, 99 %", f"{metres(miss_m['p50'])}, {metres(miss_m['p99'])}"],
        [
            f"Extra Δv on {result.total_dv_mps:.1f} m/s: mean, 99 %",
            f"{extra['mean']:.1%}, {extra['p99']:.1%}",
        ],
        ["`replan`, the slowest of six", f"{max(replans_s) / yardstick_s:.2f} yardsticks"],
        ["1,000 quick samples, with the choice of corrections", f"{disperse_s / yardstick_s:.1f} yardsticks"],
    ]
    publish(table([CLIMB["name"], ""], rows), "in-flight.md", "climb", "make in-flight", write)
    is_quick = max(replans_s) < 0.5 * yardstick_s and disperse_s < 8.0 * yardstick_s
    return bool(miss_m["p50"] < 150.0 and extra["p99"] < 0.05 and is_quick)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--flown", type=int, default=300, help="samples of each case; 0 leaves that table out"
    )
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the tables in docs/in-flight.md")
    args = parser.parse_args()
    met = [climb(args.write), not args.flown or agreement(args.flown, args.jobs, args.write)]
    if not all(met):
        sys.exit("A figure is outside what docs/in-flight.md promises.")


if __name__ == "__main__":
    main()
