"""The orders worth flying: a shortlist of objects, the search on their table, and finer dates for its best tours."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.planning.four_burn.estimator.closed_form import Ends, ends_of
from rdvopt.planning.plan import Progress
from rdvopt.studies.tour.dates import redated
from rdvopt.studies.tour.itinerary import ROUNDING_S, Itinerary, Journey, cost_of, stored_itinerary
from rdvopt.studies.tour.objects import PARKED, Objects
from rdvopt.studies.tour.search.anneal import GridTour
from rdvopt.studies.tour.search.chains import Effort, anneal
from rdvopt.studies.tour.search.grid import DateGrid, grid_for
from rdvopt.studies.tour.search.shortlist import NEIGHBOURS, cheapest_paths
from rdvopt.studies.tour.search.table import DriftingEnds
from rdvopt.studies.tour.search.timetable import Route
from rdvopt.studies.tour.setting import Setting
from rdvopt.studies.tour.terms import Terms
from rdvopt.studies.tour.work import Work
from rdvopt.studies.workers.task import Task

# The most legs in the search's table and in the shortlist's, at four bytes each. Past these the dates get coarser.
_MOST_ENTRIES, _MOST_NEAR_ENTRIES = 1.5e8, 6e7
# The shortlist holds this many objects more than are visited. The table grows as its square.
_SPARE_OBJECTS = 70
# The shift of each pass over the dates, in steps of the grid. They share no measure, so that each tries new phases.
_PASSES = (0.5, 0.19, 0.31, 0.07, 0.13, 0.023, 0.041, 0.011)
# As many orders get finer dates as have this many visits between them; and as many are flown as have this many.
_REDATED_VISITS, _FLOWN_VISITS = 150, 20
# An order whose estimate is this many times the cheapest is dropped: after the first pass, and after the last.
# Narrower would miss those that gain most from their phases, or from being flown.
_DROPPED_OVER = (1.4, 1.1)
# The default rounds of a chain, for each visit. The time grows with it, and the cost of a large tour falls slowly.
_ROUNDS_A_VISIT = 80


def effort_of(setting: Setting, seed: int) -> Effort:
    search, visits = setting.file.model.search, setting.rules.visits
    rounds = search.rounds or _ROUNDS_A_VISIT * visits
    return Effort(seed, rounds, search.chains, max(_REDATED_VISITS // visits, 1))


def _grid(rules: Rules, most_entries: float) -> DateGrid:
    grid = grid_for(rules, most_entries) or grid_for(rules, math.inf)
    assert grid is not None  # the caller has checked that the visits fit
    return grid


def tracks_of(objects: Objects, grid: DateGrid, terms: Terms, progress: Progress) -> DriftingEnds:
    keys, dates = objects.candidates, list[np.ndarray]()
    for date, t_s in enumerate(grid.arrivals_s):
        progress("Following the objects", date / grid.dates)
        states = objects.states(keys, max(t_s, 0.0)), objects.states(list(objects.entries), t_s + grid.stay_s)
        means = objects.zonals.centred(objects.mean(np.hstack(states)))
        dates.append(ends_of(means, terms.body))
        Ends(*dates[-1]).j2_rad_s[:] *= 1.0 + objects.zonals.node_excess(means)
    ends = np.stack(dates, axis=-1)
    return DriftingEnds(grid, ends[:, : len(keys)], ends[:, len(keys) :], terms)


def _shortlist(setting: Setting, rules: Rules, work: Work) -> tuple[Objects, list[list[str]]]:
    """The objects for the search, and the cheapest paths through them."""
    objects = setting.objects
    keys, wanted = objects.candidates, rules.visits + _SPARE_OBJECTS
    if rules.visits == len(keys):
        return objects, []
    paths = work.get(name := work.name("paths"))
    if paths is None:
        grid = _grid(rules, _MOST_NEAR_ENTRIES / (NEIGHBOURS * len(keys)))
        visits = math.ceil(rules.visits / max(grid.fleets(rules)))
        found = cheapest_paths(
            tracks_of(objects, grid, setting.terms, work.progress), visits, wanted, work.progress
        )
        paths = work.put(name, [[keys[place] for place in path] for path in found])
    ranked = dict.fromkeys([*(key for path in paths for key in path), *keys])
    return objects.only(list(ranked)[:wanted]), paths


def _itinerary(found: GridTour, keys: Sequence[str], grid: DateGrid, rules: Rules) -> Itinerary:
    """Times are rounded down to whole seconds, where the rules' own are whole: then that breaks none of them."""
    limits_s = rules.stay_s, rules.max_leg_s, rules.between_s or 0.0
    is_whole = all(float(limit_s).is_integer() for limit_s in limits_s)
    arrivals_s = np.floor(grid.arrivals_s + ROUNDING_S) if is_whole else grid.arrivals_s
    journeys = []
    for route in (route for route in found.routes if route.objects):
        stops, dates = [keys[place] for place in route.objects], list(route.dates)
        if rules.parked:
            stops, dates = [PARKED, *stops], [route.start, *dates]
        legs_mps = [route.dv_mps / (len(stops) - 1) for _ in stops[1:]]
        journeys.append(Journey(tuple(stops), tuple(arrivals_s[dates].tolist()), tuple(legs_mps)))
    return tuple(sorted(journeys, key=lambda journey: (journey.arrivals_s, journey.stops)))


def cost_text(cost: float, dv_mps: float, rules: Rules) -> str:
    return f"{dv_mps:,.1f} m/s" + (f", {cost:.5g} kg²" if rules.minimize == "mass_squared" else "")


def find_orders(
    setting: Setting, rules: Rules, barred: Sequence[tuple[str, str]], effort: Effort, work: Work
) -> tuple[list[Itinerary], DateGrid, bool]:
    """The cheapest by the estimator, the grid that they were found on, and whether the search ran in full.

    ``rules`` may be tighter than the setting's. No leg is to join a ``barred`` pair of objects.
    """
    objects, paths = _shortlist(setting, rules, work)
    keys, places = objects.candidates, {key: place for place, key in enumerate(objects.entries)}
    grid = _grid(rules, _MOST_ENTRIES / (len(keys) + 1) ** 2)
    tracks = tracks_of(objects, grid, setting.terms, work.progress)
    tracks = tracks._replace(barred=tuple((places[origin], places[target]) for origin, target in barred))
    starts = [
        [Route(tuple(places[key] for key in path), (), 0, 0.0)]
        for path in paths[: 2 * effort.kept]
        if len(path) == rules.visits and rules.chasers == 1
    ]

    def show(best: GridTour, done: float) -> None:
        dv_mps = sum(route.dv_mps for route in best.routes)
        work.progress(f"Searching; the best so far is about {cost_text(best.cost, dv_mps, rules)}", done)

    work.progress("Pricing every leg", 0.0)
    found, whole = anneal(tracks, rules, starts, effort, work, show)
    itineraries = list(dict.fromkeys(_itinerary(each, keys, grid, rules) for each in found))
    return _with_finer_dates(itineraries, replace(setting, rules=rules), grid, work), grid, whole


def _with_finer_dates(
    itineraries: list[Itinerary], setting: Setting, grid: DateGrid, work: Work
) -> list[Itinerary]:
    """The dearer half is dropped after every second pass, down to those that will be flown."""
    rules, flown = setting.rules, max(_FLOWN_VISITS // setting.rules.visits, 1)
    for done, shift in enumerate(_PASSES):
        cost, dv_mps = cost_of(itineraries[0], rules), sum(sum(each.legs_mps) for each in itineraries[0])
        activity = f"Refining the dates; the best so far is about {cost_text(cost, dv_mps, rules)}"
        work.progress(activity, done / len(_PASSES))
        tasks = [
            Task(key, redated, (each, shift * grid.step_s, _visited(setting, each), rules, setting.terms))
            for key, each in enumerate(itineraries)
        ]
        names = [
            work.name("dates", each, shift * grid.step_s, rules.max_propellant_kg) for each in itineraries
        ]
        itineraries = list(map(stored_itinerary, work.run(names, tasks.__getitem__)))
        itineraries.sort(key=lambda each: cost_of(each, rules))
        most = cost_of(itineraries[0], rules) * np.interp(done, (0, len(_PASSES) - 1), _DROPPED_OVER)
        itineraries = itineraries[: max(len(itineraries) // (1 + done % 2), flown)]
        itineraries[1:] = [each for each in itineraries[1:] if cost_of(each, rules) <= most]
    return itineraries[:flown]


def _visited(setting: Setting, itinerary: Itinerary) -> Objects:
    return setting.objects.only(stop for journey in itinerary for stop in journey.stops if stop != PARKED)
