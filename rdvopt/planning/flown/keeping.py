"""How much of its goal's ranges a flight uses, for ``limits.keep_goal``.

The words are of the mean orbit, on the equator of each instant. The longitude is also that of the craft itself, which
swings about the mean one every day, since that is what must stay in an operator's box.
"""

import numpy as np

from rdvopt.orbits.arrays import Array, wrap
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.words import NO_EDGES, WORDS, from_middle
from rdvopt.planning.problem import Problem

_CRAFT = "longitude, with its daily swing,"


def _readings(problem: Problem, t_s: Array, states: Array) -> dict[str, tuple[str, Array, Array]]:
    """By label: the word, its values, and the parts of its range that they use. The tolerance widens each range."""
    forces, ranges, readings = problem.forces, dict(problem.limits.kept_ranges), {}
    dated, at = forces.on_equators(problem.epoch, t_s, states), forces.bearings(problem.epoch, t_s)
    orbits = elements_from_orbit(mean_from_state(dated, forces.body))
    offs = {name: (name, from_middle(name, ranges, orbits, at)) for name in ranges}
    if "longitude" in ranges:
        east_rad = np.arctan2(dated[1], dated[0]) - at.greenwich_rad
        offs[_CRAFT] = "longitude", wrap(east_rad - np.mean(ranges["longitude"]))
    for label, (name, off) in offs.items():
        low, high = ranges[name]
        values = off + 0.5 * (low + high)
        centre = next((end for end in (low, high) if (name, end) in NO_EDGES), 0.5 * (low + high))
        slack = problem.settings.tolerance_m / np.maximum(WORDS[name].lever_m(orbits), 1e3)
        readings[label] = name, values, abs(values - centre) / (max(high - centre, centre - low) + slack)
    return readings


def used_of_goal(problem: Problem, t_s: Array, states: Array) -> Array:
    return np.max([parts for *_, parts in _readings(problem, t_s, states).values()], axis=0)


def outside_goal(problem: Problem, t_s: float, state: Array) -> str:
    """Of a single state, as a column."""
    readings = _readings(problem, np.array([t_s]), state)
    label = max(readings, key=lambda key: readings[key][2][0])
    name, values, _ = readings[label]
    size, unit = (1e3, "km") if WORDS[name].unit == "m" else (WORDS[name].size, WORDS[name].unit)
    low, high = (end / size for end in dict(problem.limits.kept_ranges)[name])
    allowed = f"limits.keep_goal allows {low:.7g} to {high:.7g} {unit}".rstrip()
    return f"outside its goal: its {label} is {values[0] / size:.7g}{unit and ' '}{unit}, and {allowed}"
