"""Sentinel-3B's first six burns, of May and June 2018: flown from an element set, and then planned again.

It uses the public functions, as an analyst would. Nothing is fitted.
"""

import argparse
import csv
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import rdvopt
from benchmarks.publish import metres, publish, table
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.files.orbit_files.element_set import ElementSet, sgp4_states
from rdvopt.files.orbit_files.formats import parse_entries
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes

_BURNS = 6
# The mass is the published one at launch, and the thrust gives the burns' 3 mm/s². The area and the Isp are guesses.
_CRAFT = {"mass": "1150 kg", "area": "10 m2"}
_ENGINE = {"thrust": "3.5 N", "isp": "220 s"}
# The weather is the mean of those weeks, at the bottom of the solar cycle.
_FORCES = {
    "gravity": {"degree": 70, "order": 70},
    "third_bodies": ["sun", "moon"],
    "drag": {"f107": 73, "ap": 6},
    "srp": True,
}
# Sets that were fitted across a burn have a drag term hundreds of times this orbit's, for some days.
_MOST_BSTAR = 1e-3
_DAYS_AFTER, _EVERY = 14.0, 2
_OTHER_STARTS = 4
# The transfer is over at the first whole hour after its last burn. Its burns all fell between 04:00 and 15:00.
_ARRIVAL = "2018-06-06T15:00:00"
_AS_OPERATED = {"no_burn_daily": [["15:00", "04:00"]], "max_burn_time": "670 s", "min_spacing": "90 min"}


def _orbit(elements: ElementSet) -> dict[str, Any]:
    return {"type": "tle", "lines": list(elements.lines)}


def _cartesian(state: Array, epoch: str) -> dict[str, Any]:
    position, velocity = [f"{x} m" for x in state[:3]], [f"{x} m/s" for x in state[3:]]
    return {"type": "cartesian", "epoch": epoch, "position": position, "velocity": velocity}


def _state(elements: ElementSet) -> Array:
    return sgp4_states([elements], elements.epoch)[0][:, 0]


def _case(start: ElementSet, arrival: str, target: dict[str, Any], finite: bool = True) -> rdvopt.Case:
    chaser = {"orbit": _orbit(start), **_CRAFT, **(_ENGINE if finite else {})}
    craft = {"chaser": chaser, "target": {"orbit": target, **_CRAFT}}
    return rdvopt.case_from_mapping(
        {"epoch": start.epoch.iso(), "arrival": arrival, "forces": _FORCES, **craft}
    )


def _fly(start: ElementSet, end: Epoch, burns: list[dict[str, str]], finite: bool = True) -> rdvopt.Result:
    """The target of the result is the same craft without its burns."""
    rows = [f"{burn['mid_burn_tai']} TAI,{','.join(_parts(burn))}" for burn in burns]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "burns.csv"
        path.write_text("\n".join(["epoch,dv_r_mps,dv_t_mps,dv_n_mps", *rows]))
        return rdvopt.propagate(_case(start, (end + 1.0).iso(), _orbit(start), finite), path)


def _parts(burn: dict[str, str]) -> list[str]:
    return [burn[f"dv_{axis}_mps"] for axis in ("radial", "along", "cross")]


def _apart_m(result: rdvopt.Result, elements: ElementSet, craft: str = "chaser") -> Array:
    """A flight less an element set at its own epoch, in RTN."""
    state = _state(elements)
    return rtn_axes(state) @ (result.states(elements.epoch.iso(), craft) - state)[:3]


def _flight_table(
    before: list[ElementSet], later: list[ElementSet], burns: list[dict[str, str]], finite: rdvopt.Result
) -> str:
    impulsive = _fly(before[-1], later[-1].epoch, burns, finite=False)
    rows = []
    for elements in later:
        flights = (finite, "chaser"), (impulsive, "chaser"), (finite, "target")
        ours_m, *others_m = (_apart_m(result, elements, craft) for result, craft in flights)
        distances = [metres(np.linalg.norm(apart_m)) for apart_m in others_m]
        rows.append([elements.epoch.iso(0)[:10], *map(metres, abs(ours_m)), *distances])
    earlier = before[-2 : -2 - _OTHER_STARTS : -1]
    ends_m = [np.linalg.norm(_apart_m(_fly(start, later[0].epoch, burns), later[0])) for start in earlier]
    header = [
        "Element set",
        "Radial",
        "Along track",
        "Normal",
        "Distance, as impulses",
        "Distance, with no burns",
    ]
    return (
        f"{table(header, rows)}\n\nStarted from each of the {_OTHER_STARTS} sets before that one, going back, "
        f"the flight passes {', '.join(map(metres, ends_m))} from the first of these."
    )


def _plan_table(start: ElementSet, end: ElementSet, flown: rdvopt.Result) -> str:
    as_flown = _case(start, _ARRIVAL, _cartesian(flown.states(_ARRIVAL), _ARRIVAL))
    as_tracked = _case(start, _ARRIVAL, _cartesian(_state(end), end.epoch.iso()))
    rows = [["As flown", len(flown.t_s), f"{flown.total_dv_mps:.2f} m/s", "", ""]]
    for name, case in (
        (f"To the element set of {end.epoch.iso(0)[:10]}, flown back", as_tracked),
        ("To where the six burns take rdvopt's flight", as_flown),
        (
            "The same, within the hours, lengths and spacing flown",
            as_flown.with_overrides({"limits": _AS_OPERATED}),
        ),
    ):
        plan = rdvopt.optimize(case)
        if not plan.converged:
            sys.exit(f"{name}: {plan.reason}")
        costs = (f"{dv_mps:.2f} m/s" for dv_mps in (plan.total_dv_mps, plan.lower_bound_mps))
        rows.append([name, len(plan.t_s), *costs, metres(plan.miss_m)])
    return table(["Transfer", "Burns", "Δv", "Lower bound", "Miss"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    data = Path(os.environ.get("RDVOPT_DATA", "")) / "sentinel3"
    if not data.is_dir():
        sys.exit("RDVOPT_DATA must name the folder of public data files, with sentinel3/")
    burns = list(csv.DictReader((data / "3b-burns.csv").read_text().splitlines()))[:_BURNS]
    first, last = (parse_epoch(burns[at]["mid_burn_tai"], "TAI") for at in (0, -1))
    sets = [
        each for each in parse_entries((data / "3b.tle").read_text(), "3b.tle") if each.bstar < _MOST_BSTAR
    ]
    before = [each for each in sets if each.epoch - first < 0.0]
    later = [each for each in sets if 0.0 < each.epoch - last < _DAYS_AFTER * DAY_S][::_EVERY]
    flown = _fly(before[-1], later[-1].epoch, burns)
    for marker, text in (
        ("sentinel flight", _flight_table(before, later, burns, flown)),
        ("sentinel plans", _plan_table(before[-1], later[0], flown)),
    ):
        publish(text, marker, "make sentinel", args.write)


if __name__ == "__main__":
    main()
