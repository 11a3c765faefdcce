"""How often the corrections of an electric flight fail, at the times that ``disperse`` chooses."""

import argparse
import time
from typing import Any

import numpy as np

import rdvopt
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import yardstick_s
from rdvopt.case.rest import cartesian_keys
from rdvopt.planning.flown.scene import Scene
from rdvopt.propagation.burn import Impulse

_PLANE = {"type": "mean", "e": 0.001, "i": "97.45 deg", "raan": "135 deg", "argp": "90 deg"}
PHASING: dict[str, Any] = {
    "name": "Phasing in 6 d",
    "epoch": "2026-03-01T00:00:00",
    "duration": "6 d",
    "chaser": {
        "orbit": _PLANE | {"a": "6930 km", "mean_anomaly": "0 deg"},
        "mass": "24 kg",
        "isp": "1000 s",
        "thrust": "1.1 mN",
    },
    "target": {"orbit": _PLANE | {"a": "6933 km", "mean_anomaly": "10 deg"}},
    "forces": {"gravity": "j2"},
    "limits": {"max_burn_time": "20 min", "min_spacing": "25 min"},
    "errors": {
        "burn": {"size": "3 %", "pointing": "2 deg"},
        "navigation": {"position": "10 m", "velocity": "1 cm/s"},
    },
}


def climb() -> rdvopt.Case:
    """To where 1,000 even burns along the track end."""
    keys = {
        "name": "Climb in 60 d, bias 3 %",
        "duration": "60 d",
        "chaser.orbit.a": "6840 km",
        "errors.burn.bias": "3 %",
    }
    problem, burns, spent_mps = rdvopt.case_from_mapping(PHASING, overrides=keys).problem, [], 0.0
    for t_s in 3600.0 + 5150.0 * np.arange(1000):
        dv_mps = problem.engine.dv_mps(1100.0, spent_mps)
        burns.append(Impulse(t_s, np.array([0.0, dv_mps, 0.0]), "RTN", 1100.0))
        spent_mps += dv_mps
    end = cartesian_keys(Scene(problem).fly_chaser(burns).final, "flown") | {"epoch": "arrival"}
    return rdvopt.case_from_mapping(PHASING, overrides=keys | {"target.orbit": end})


def _row(case: rdvopt.Case, samples: int) -> list[object]:
    result, start_s = rdvopt.optimize(case), time.process_time()
    found = rdvopt.disperse(result, samples=samples, advice=False).to_dict()
    spent = (time.process_time() - start_s) / yardstick_s(1)
    misses = ", ".join(metres(found["miss_m"][name]) for name in ("p50", "p99"))
    return [
        case.name,
        len(result.t_s),
        len(found["corrections_s"]),
        f"{found['failed']} of {samples}",
        misses,
        f"{spent:.0f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--samples", type=int, default=300, help="of the climb")
    given = parser.parse_args()
    rows = [_row(rdvopt.case_from_mapping(PHASING), 300), _row(climb(), given.samples)]
    header = ["Flight", "Burns", "Corrections", "Failed", "Miss: median, 99 %", "Yardsticks"]
    publish(
        table(header, rows),
        "electric corrections",
        "make in-flight",
        given.write,
    )
