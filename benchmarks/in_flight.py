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
DENSITY = {"density": {"bias": "20 %", "daily": "15 %"}}
_IN_AIR = {"epoch": "2026-03-01T00:00:00", "forces": {"gravity": "j2", "drag": {"f107": 140, "ap": 12}}}
FLIGHTS = {
    "1 d: phasing at 330 km, to 10 km behind": _IN_AIR
    | {
        "duration": "1 d",
        "chaser": {"orbit": _orbit(6703, 0.001, 97.0, 120.0, 0), "area_to_mass": "0.02 m2/kg"},
        "target": {"orbit": _orbit(6708, 0.001, 97.0, 120.0, 6), "area_to_mass": "0.005 m2/kg"},
        "hold_point": {"along_track": "-10 km"},
        "limits": {"reserve": "3 h", "keep_out": "2 km", "free_drift": "3 h"},
    },
    "4 d: finite burns, to a safe ellipse": _IN_AIR
    | {
        "duration": "4 d",
        "chaser": {
            "orbit": _orbit(6878, 0.0012, 97.45, 135.0, 80),
            "mass": "150 kg",
            "area": "1.5 m2",
            "isp": "220 s",
            "thrust": "4 N",
        },
        "target": {"orbit": _orbit(6903, 0.001, 97.5, 135.03, 140), "area_to_mass": "0.007 m2/kg"},
        "hold_point": {"relative": {"dlambda": "-1 km", "dey": "1200 m", "diy": "1200 m"}},
        "limits": {"reserve": "4.5 h", "keep_out": "300 m", "free_drift": "12 h"},
    },
    "10 d: climb of 170 km, to 5 km behind": _IN_AIR
    | {
        "duration": "10 d",
        "chaser": {"orbit": _orbit(6758, 0.002, 51.6, 42.0, 0), "area_to_mass": "0.005 m2/kg"},
        "target": {"orbit": _orbit(6928, 0.0005, 51.62, 40.0, 150), "area_to_mass": "0.01 m2/kg"},
        "hold_point": {"along_track": "-5 km"},
        "limits": {"reserve": "4.5 h", "keep_out": "1 km"},
    },
    "30 d: like craft at 430 km, to 1 km behind": _IN_AIR
    | {
        "duration": "30 d",
        "chaser": {"orbit": _orbit(6788, 0.001, 97.45, 135.0, 0), "area_to_mass": "0.008 m2/kg"},
        "target": {"orbit": _orbit(6808, 0.001, 97.45, 135.0, 60), "area_to_mass": "0.008 m2/kg"},
        "hold_point": {"along_track": "-1 km"},
        "limits": {"reserve": "4.5 h", "keep_out": "500 m"},
    },
}
# Each kind of error, and whether the flight is corrected. Blind, navigation has no effect.
KINDS = {
    "Burns, blind": ({"burn": ERRORS["burn"]}, False),
    "Density, blind": (DENSITY, False),
    "Burns": ({"burn": ERRORS["burn"]}, True),
    "Navigation": ({"navigation": ERRORS["navigation"]}, True),
    "Density": (DENSITY, True),
    "All": (ERRORS | DENSITY, True),
}


def _row(found: rdvopt.Dispersion) -> list[str]:
    quick, flown, cells = found.columns(found.quick), found.columns(found.flown), []
    for name in ("total_dv_mps", "miss_m", "closest_approach_m", "if_missed_m"):
        gaps = abs(quick[name] - flown[name]) if name in quick else np.zeros(0)
        text = metres if name.endswith("_m") else "{:.3f}".format
        cells.append(f"{text(np.median(gaps))}, {text(gaps.max())}" if len(gaps) else "")
    for name in ("if_missed_breached", "failed_fraction"):
        cells.append(", ".join(str(found.verdicts(each)[name].sum()) for each in (found.quick, found.flown)))
    return cells


def agreement(flown: int, jobs: int, write: bool) -> bool:
    rows, apart_count = [], 0
    for flight, case in FLIGHTS.items():
        result = rdvopt.optimize(rdvopt.case_from_mapping(case | {"errors": ERRORS | DENSITY}))
        times = [f"{t_s} s" for t_s in rdvopt.disperse(result, samples=1, advice=False).corrections_s]
        for number, (kind, (errors, is_corrected)) in enumerate(KINDS.items()):
            overrides = {"errors": errors | {"corrections": times * is_corrected}}
            found = rdvopt.disperse(result, overrides, samples=flown, flown=flown, jobs=jobs, advice=False)
            apart = set().union(*found.apart.values())
            steered = {at for at, sample in enumerate(found.quick) if sample.was_steered}
            counts = (
                f"{len(apart & steered)} of {len(steered)}",
                f"{len(apart - steered)} of {flown - len(steered)}",
            )
            rows.append([flight * (not number), kind, *_row(found), *counts])
            apart_count += len(apart)
            print(*rows[-1], found.apart, sep=" | ", file=sys.stderr, flush=True)
    header = [
        "Flight",
        "Errors",
        "Δv, m/s",
        "Miss",
        "Closest approach",
        "Drift",
        "May breach",
        "Failed",
        "Apart, steered",
        "Apart, others",
    ]
    text = (
        f"Each row has {flown} samples. The four figures are the median and the largest difference between twins, and "
        f"the next two counts are quick, flown. Steered samples are those that a correction takes round the sphere."
        f"\n\n{table(header, rows)}"
    )
    publish(text, "agreement", "make in-flight", write)
    return not apart_count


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
    figures = rdvopt.disperse(result, advice=False).to_dict()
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
    publish(table([CLIMB["name"], ""], rows), "climb", "make in-flight", write)
    is_quick = max(replans_s) < 0.5 * yardstick_s and disperse_s < 8.0 * yardstick_s
    return bool(miss_m["p50"] < 150.0 and extra["p99"] < 0.05 and is_quick)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flown", type=int, default=8, help="samples of each row; 0 leaves that table out")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    met = [climb(args.write), not args.flown or agreement(args.flown, args.jobs, args.write)]
    if not all(met):
        sys.exit("A figure misses its target, or twins disagree.")


if __name__ == "__main__":
    main()
