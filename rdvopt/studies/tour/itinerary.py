"""A tour as objects and times, with what each leg is taken to cost; and the best of some times for each stop."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.orbits.arrays import Array
from rdvopt.studies.tour.objects import PARKED
from rdvopt.studies.tour.search.grid import shortest_leg_s
from rdvopt.studies.tour.search.objective import Objective

#: Times that are meant to be equal differ by less than this.
ROUNDING_S = 1e-6


class Hop(NamedTuple):
    """A leg, before it is flown."""

    origin: str
    target: str
    depart_s: float
    arrive_s: float


class Journey(NamedTuple):
    """One chaser's stops, its arrivals, and each leg's Δv. It is at ``PARKED`` a stay before it leaves."""

    stops: tuple[str, ...]
    arrivals_s: tuple[float, ...]
    legs_mps: tuple[float, ...]

    @property
    def visits(self) -> int:
        return len(self.stops) - (PARKED in self.stops)

    def hops(self, stay_s: float) -> list[Hop]:
        ends = zip(pairwise(self.stops), pairwise(self.arrivals_s), strict=True)
        return [Hop(*stops, there_s + stay_s, arrive_s) for stops, (there_s, arrive_s) in ends]


#: The chasers that are used, in the order in which they start.
Itinerary: TypeAlias = tuple[Journey, ...]


def stored_itinerary(stored: Any) -> Itinerary:
    return tuple(Journey(*map(tuple, journey)) for journey in stored)


def hops_of(itinerary: Itinerary, rules: Rules) -> list[Hop]:
    return [hop for journey in itinerary for hop in journey.hops(rules.stay_s)]


def cost_of(itinerary: Itinerary, rules: Rules) -> float:
    return sum(Objective(rules)(journey.visits, sum(journey.legs_mps)) for journey in itinerary)


def allowed(spans_s: Array, rules: Rules) -> Array:
    return (spans_s >= shortest_leg_s(rules) - ROUNDING_S) & (spans_s <= rules.max_leg_s + ROUNDING_S)


def _in_time(stop: str, times_s: Array, is_first: bool, rules: Rules) -> Array:
    if stop != PARKED:
        return (times_s >= 0.0) & (times_s + rules.stay_s <= rules.duration_s + ROUNDING_S)
    return (times_s == -rules.stay_s) | (not is_first)


def best_times(
    itinerary: Itinerary, options_s: Sequence[Array], costs_mps: Sequence[Array], rules: Rules
) -> Itinerary:
    """By dynamic programming, of the options for each stop in turn, which must include those of the itinerary.

    ``costs_mps`` has a matrix for each leg: a row for each option at its origin, and a column for each at its target.
    """
    options, legs = iter(options_s), iter(costs_mps)
    sums, last_s = np.zeros(1), np.full(1, -np.inf)
    steps: list[tuple[Array, Array, Array]] = []
    for chaser, journey in enumerate(itinerary):
        weight = Objective(rules).slope(journey.visits, sum(journey.legs_mps))
        for place, stop in enumerate(journey.stops):
            times_s = next(options)
            spans_s = times_s - last_s[:, None] - rules.stay_s
            if place:
                leg_mps = np.where(allowed(spans_s, rules), next(legs), np.inf)
            elif rules.between_s is None:
                leg_mps = np.zeros_like(spans_s)
            else:
                apart_s = spans_s + (rules.stay_s if stop == PARKED else 0.0)
                leg_mps = np.where(apart_s >= rules.between_s - ROUNDING_S, 0.0, np.inf)
            through = sums[:, None] + weight * leg_mps
            in_time = _in_time(stop, times_s, not chaser or rules.between_s is None, rules)
            sums, last_s = np.where(in_time, through.min(axis=0), np.inf), times_s
            steps.append((times_s, leg_mps, through.argmin(axis=0)))
    chosen, journeys = int(sums.argmin()), list[Journey]()
    for journey in reversed(itinerary):
        arrivals_s, legs_mps = list[float](), list[float]()
        for _ in journey.stops:
            times_s, leg_mps, before = steps.pop()
            arrivals_s.insert(0, float(times_s[chosen]))
            legs_mps.insert(0, float(leg_mps[before[chosen], chosen]))
            chosen = int(before[chosen])
        journeys.insert(0, Journey(journey.stops, tuple(arrivals_s), tuple(legs_mps[1:])))
    return tuple(journeys)
