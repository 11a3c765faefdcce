"""Missions that plan in a moment, under J2 alone."""

import copy
import json
from functools import cache

import rdvopt

G0_MPS2 = 9.80665
CHASER = {"type": "nominal", "altitude": "560 km", "i": "51.6 deg", "raan": "40.1 deg"}
STAGE = {"type": "nominal", "altitude": "600 km", "i": "51.6 deg", "raan": "40 deg", "arg_latitude": "40 deg"}
NEAR = {"orbit": {"type": "relative", "along_track": "-2 km"}}
PHASES = [
    {"name": "phasing", "duration": "1 d", "hold_point": {"along_track": "-5 km"}},
    {"name": "wait", "coast": "1 h"},
    {"name": "approach", "duration": "2 h", "hold_point": {"along_track": "-20 m"}},
    {"name": "capture", "capture": {"mass": "1000 kg", "area": "10 m2"}},
    {
        "name": "disposal",
        "duration": "3 h",
        "goal": {"perigee_altitude": "400 km"},
        "chaser": {"isp": "300 s"},
    },
]


def keys(phases=PHASES, chaser=None, **top):
    """A servicer meets a stage, takes it aboard and lowers it."""
    craft = {"orbit": CHASER, "mass": "500 kg", "area": "4 m2", "isp": "220 s"} | (chaser or {})
    given = {"name": "removal", "epoch": "2026-09-01", "chaser": craft, "forces": {"gravity": "j2"}}
    target = {"orbit": STAGE, "area_to_mass": "0.01 m2/kg"}
    return copy.deepcopy(given | {"target": target, "phases": phases} | top)


def written(path, given):
    path.write_text(json.dumps(given, indent=1), encoding="utf-8")
    return path


@cache
def removal():
    return rdvopt.mission(keys(chaser={"dry_mass": "400 kg"}, margins={"dv": "5 %", "residuals": "2 %"}))


def stored(folder):
    """``mission.json``, and each phase's ``result.json`` or None."""
    mission = json.loads((folder / "mission.json").read_text("utf-8"))
    paths = [phase["folder"] and folder / phase["folder"] / "result.json" for phase in mission["phases"]]
    return mission, [path and json.loads(path.read_text("utf-8")) for path in paths]
