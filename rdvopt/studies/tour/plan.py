"""Search, fly, and feed back: flown costs into the dates, and legs that fail or tanks that overflow into the search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rdvopt.case.tour_rules import Rules
from rdvopt.studies.tour.checks import broken_rules
from rdvopt.studies.tour.dates import best_flown, redated
from rdvopt.studies.tour.flights import LegFlights
from rdvopt.studies.tour.itinerary import Itinerary, cost_of, hops_of
from rdvopt.studies.tour.objects import PARKED
from rdvopt.studies.tour.orders import cost_text, find_orders
from rdvopt.studies.tour.outcome import Chaser, chaser_of
from rdvopt.studies.tour.search.chains import Effort
from rdvopt.studies.tour.setting import Setting
from rdvopt.studies.tour.work import Work

# After each round of flights the dates may move by multiples of this part of the search's step: first far enough
# for a leg that failed to get longer, then only to another phase. Each round flies the legs that moved.
_FEEDBACK = (0.29, 0.053)
# Searches in all. Each further one takes as long as the first, and helps only if the last was a near miss.
_MOST_SEARCHES = 3
# A tank that overflows by more than this part will not be mended by sharing the objects out anew.
_NEAR_MISS = 0.15


class Planned(NamedTuple):
    """``whole`` is whether the search ran all of its rounds."""

    chasers: tuple[Chaser, ...]
    broken: list[str]
    whole: bool


def _fed_back(itinerary: Itinerary, step_s: float, setting: Setting, flights: LegFlights) -> Itinerary:
    rules, versions = setting.rules, [itinerary]
    best = best_flown(versions, flights.costs_mps, rules)
    for shift in _FEEDBACK:
        versions.append(
            redated(best, shift * step_s, setting.objects, rules, setting.terms, flights.costs_mps)
        )
        flights.fly(versions[-1:], f"legs flown on other dates{_best_so_far(best, rules, flights)}")
        versions.append(best_flown([*versions, best], flights.costs_mps, rules))
        best = min(best, versions[-1], key=lambda each: cost_of(each, rules))
    return best


def _best_so_far(itinerary: Itinerary, rules: Rules, flights: LegFlights) -> str:
    costs_mps = flights.costs_mps
    dv_mps = sum(costs_mps[hop] for hop in hops_of(itinerary, rules))
    return f" (so far {cost_text(cost_of(itinerary, rules), dv_mps, rules)})" if dv_mps < math.inf else ""


def _flown(
    itineraries: Sequence[Itinerary], step_s: float, setting: Setting, flights: LegFlights
) -> tuple[Chaser, ...]:
    rules = setting.rules
    flights.fly(itineraries, "legs flown")
    flown = [best_flown([each], flights.costs_mps, rules) for each in itineraries]
    best = _fed_back(min(flown, key=lambda each: cost_of(each, rules)), step_s, setting, flights)
    best = tuple(sorted(best, key=lambda journey: journey.arrivals_s))
    return tuple(chaser_of(number, each, setting) for number, each in enumerate(flights.with_masses(best), 1))


def plan_tour(setting: Setting, effort: Effort, work: Work, flights: LegFlights) -> Planned:
    rules, barred, attempts = setting.rules, list[tuple[str, str]](), list[Planned]()
    for _ in range(_MOST_SEARCHES):
        itineraries, grid, whole = find_orders(setting, rules, barred, effort, work)
        chasers = _flown(itineraries, grid.step_s, setting, flights)
        attempts.append(Planned(chasers, list(broken_rules(chasers, setting.rules)), whole))
        legs = [leg for chaser in chasers for leg in chaser.legs]
        failed = [(leg.origin or PARKED, leg.target) for leg in legs if not leg.result.converged]
        if not attempts[-1].broken or len(failed) > max(len(legs) // 2, 2):
            break
        if failed:
            barred += failed
            continue
        tighter = _tighter(rules, setting.rules, chasers)
        if tighter is None:
            break
        rules = tighter
    return min(attempts, key=lambda attempt: len(attempt.broken))


def _tighter(searched: Rules, rules: Rules, chasers: Sequence[Chaser]) -> Rules | None:
    """Rules for another search that leave room for what the flown legs took beyond the tank, if that could help."""
    if not searched.max_propellant_kg or not rules.max_propellant_kg or rules.chasers == 1:
        return None
    over = max(chaser.propellant_kg or 0.0 for chaser in chasers) / rules.max_propellant_kg - 1.0
    if not 0.0 < over < _NEAR_MISS:
        return None
    return replace(searched, max_propellant_kg=searched.max_propellant_kg / (1.0 + 2.0 * over))
