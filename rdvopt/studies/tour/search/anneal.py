"""Ruin and recreate under simulated annealing: take out a few short runs of visits, and put objects back in."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.studies.tour.search.draft import Draft
from rdvopt.studies.tour.search.objective import Objective
from rdvopt.studies.tour.search.table import Table
from rdvopt.studies.tour.search.timetable import Route, Timetable

# The temperature at the start and at the end, as a part of what the average leg adds to the cost. Colder at the
# start, and the chasers never leave the clusters that they first took; warmer at the end, and nothing settles.
_HOT, _COLD = 2.5, 0.25
# Larger ruins make larger changes, but take longer and are seldom mended well.
_MOST_RUNS, _LONGEST_RUN = 3, 10
# Each further run is about an object that is this far down the list of the nearest, on average. The nearer, the
# likelier it is that the runs can trade objects, and the likelier that they are one and the same.
_NEIGHBOURS = 6.0
# Blurs the price of each place by this part of the least. Without it, most small ruins are mended as they were.
_NOISE = 0.1


class Candidate(NamedTuple):
    """A tour on the grid, with a route for each chaser, used or not."""

    cost: float
    routes: tuple[Route, ...]

    @property
    def orders(self) -> tuple[tuple[int, ...], ...]:
        return tuple(route.objects for route in self.routes)


class Annealer:
    """``current`` is where the chain stands, and ``seen`` the best dates found for each order that it has tried."""

    def __init__(self, table: Table, rules: Rules, start: Sequence[Route], seed: Sequence[int]) -> None:
        self._table, self._rules, self._objective = table, rules, Objective(rules)
        self._random = np.random.default_rng(seed)
        self._timetable = Timetable(table, self._objective, len(start))
        self._draft = Draft(self._timetable, self._random)
        self.seen: dict[tuple[tuple[int, ...], ...], Candidate] = {}
        self._accept(start, math.inf)

    def note(self, guesses: Sequence[Route]) -> None:
        """Give another tour its dates and add it to those seen, without moving to it."""
        self._accept(guesses, -math.inf)
        self._draft.undo()

    def _accept(self, guesses: Sequence[Route], threshold: float) -> bool:
        routes = self._timetable.settle(guesses)
        if routes is None:
            return False
        found = Candidate(sum(self._objective(len(r.objects), r.dv_mps) for r in routes), tuple(routes))
        if found.cost < self.seen.get(found.orders, found._replace(cost=math.inf)).cost:
            self.seen[found.orders] = found
        if found.cost > threshold:
            return False
        self._timetable.look_back(guesses, routes)
        self._draft.keep(routes)
        self.current = found
        return True

    def run(self, rounds: int, cooled: tuple[float, float], seconds: float = math.inf) -> bool:
        """Cool from one part of the way to another. False if the time ran out first."""
        end_s = time.monotonic() + seconds
        for part in np.linspace(*cooled, rounds).tolist():
            if time.monotonic() > end_s:
                return False
            temperature = self._leg_cost() * _HOT * (_COLD / _HOT) ** part
            if not self._round(self.current.cost + temperature * self._random.exponential()):
                self._draft.undo()
        return True

    def _leg_cost(self) -> float:
        """What the average leg adds to the cost."""
        routes = self.current.routes
        legs = sum(len(route.objects) - (not self._rules.parked) for route in routes if route.objects)
        return sum(self._objective.slope(len(r.objects), r.dv_mps) * r.dv_mps for r in routes) / max(legs, 1)

    def _round(self, threshold: float) -> bool:
        draft, random = self._draft, self._random
        ruined = self._ruined()
        draft.take_out(ruined)
        choosing = self._rules.visits < self._table.count
        for each in random.permutation(ruined)[:, None]:
            objects = draft.unvisited if choosing else each
            if not draft.put_in(objects, _NOISE):
                return False
        if draft.cost > threshold or tuple(map(tuple, draft.orders)) == self.current.orders:
            return False
        return self._accept(draft.guesses(), threshold)

    def _ruined(self) -> list[int]:
        """Runs of visits, each near an object of an earlier run: on that one's date, or on its own."""
        draft, table, random = self._draft, self._table, self._random
        visited = np.flatnonzero(draft.chaser[: table.count] >= 0)
        ruined: list[int] = []
        centre = int(visited[random.integers(len(visited))])
        for _ in range(random.integers(_MOST_RUNS) + 1):
            order = draft.orders[draft.chaser[centre]]
            length = min(int(random.integers(_LONGEST_RUN)) + 1, len(order))
            first = min(max(order.index(centre) - int(random.integers(length)), 0), len(order) - length)
            ruined += [each for each in order[first : first + length] if each not in ruined]
            one = ruined[random.integers(len(ruined))]
            dates = draft.date[visited] if random.random() < 0.5 else draft.date[one]
            near = visited[table.nearness[visited, one, dates // table.block].argsort(kind="stable")].tolist()
            near = [each for each in near if each not in ruined]
            if not near:
                break
            centre = near[min(int(random.exponential(_NEIGHBOURS)), len(near) - 1)]
        return ruined


def first_routes(table: Table, rules: Rules, random: np.random.Generator) -> list[Route]:
    """As many chasers as fit, with equal shares of the visits and the time, each going on to the nearest object."""
    grid, fleet = table.grid, max(table.grid.fleets(rules))
    legs = max(grid.last_date(rules, fleet) - (fleet - 1) * (grid.handover or 0), 1) / grid.shortest
    pace = min(grid.shortest + (grid.dates - 1 - grid.last_date(rules, fleet)) / legs, grid.longest)
    left, routes, date = random.permutation(table.count).tolist(), [], 0.0
    for share in np.array_split(np.arange(rules.visits), fleet):
        objects, dates, origin = [], [], table.count
        for place in range(len(share)):
            date += pace if place or rules.parked else 0.0
            dates.append(min(int(date), grid.dates - 1))
            origin = left.pop(int(table.nearness[origin, left, dates[-1] // table.block].argmin()))
            objects.append(origin)
        routes.append(Route(tuple(objects), tuple(dates), 0, 0.0))
        date = 0.0 if grid.handover is None else date + grid.handover
    return routes + [Route((), (), 0, 0.0)] * (min(rules.chasers, rules.visits) - fleet)
