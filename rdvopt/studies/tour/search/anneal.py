"""Ruin and recreate under simulated annealing: take out a few short runs of visits, and put objects back in."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.orbits.arrays import Array
from rdvopt.studies.tour.search.draft import Draft
from rdvopt.studies.tour.search.objective import Objective
from rdvopt.studies.tour.search.penalties import Penalties
from rdvopt.studies.tour.search.table import CostTable
from rdvopt.studies.tour.search.timetable import Route, Timetable

# The temperature at the start and at the end, as a part of what the average leg adds to the cost. Colder at the
# start, and the chasers never leave the clusters that they first took; warmer at the end, and nothing settles.
_HOT, _COLD = 0.6, 0.15
# Larger ruins make larger changes, but take longer and are seldom mended well.
_MOST_RUNS, _LONGEST_RUN = 3, 10
# Each further run is about an object that is this far down the list of the nearest, on average. The nearer, the
# likelier it is that the runs can trade objects, and the likelier that they are one and the same.
_NEIGHBOURS = 6.0
# Blurs the price of each place by this part of the least. Without it, most small ruins are mended as they were.
_NOISE = 0.1
# Of the objects that are left out, so many of those nearest to a ruin are tried again in its round, and one other.
_TRIED_AGAIN = 2
# The measure of temperature and penalties moves this part of the way to the average leg in each round. With more, a
# chain that has just left a dear object out would make all penalties cheap at once.
_FOLLOWS = 0.05


class GridTour(NamedTuple):
    """A tour on the grid, with a route for each chaser, used or not."""

    cost: float
    routes: tuple[Route, ...]

    @property
    def orders(self) -> tuple[tuple[int, ...], ...]:
        return tuple(route.objects for route in self.routes)


class Annealer:
    """``current`` is where the chain stands, and ``seen`` the best dates of each whole tour that it has tried."""

    def __init__(
        self,
        table: CostTable,
        rules: Rules,
        start: Sequence[Route],
        seed: Sequence[int],
        penalties: Sequence[float] | None = None,
    ) -> None:
        self._table, self._rules, self._objective = table, rules, Objective(rules)
        self._random = np.random.default_rng(seed)
        self._timetable = Timetable(table, self._objective, len(start))
        self._draft = Draft(self._timetable, self._random)
        self._choosing = rules.visits < table.count
        self.penalties = Penalties(table.count, penalties)
        self.seen: dict[tuple[tuple[int, ...], ...], GridTour] = {}
        self._accept(start, math.inf)
        self._unit = self._leg_cost()

    @property
    def standing(self) -> float:
        """The current cost, with the penalties."""
        return self.current.cost + self._penalty()

    def note(self, guesses: Sequence[Route]) -> None:
        """Give another tour its dates and add it to those seen, without moving to it."""
        self._accept(guesses, -math.inf)
        self._draft.undo()

    def _accept(self, guesses: Sequence[Route], threshold: float) -> bool:
        routes = self._timetable.settle(guesses)
        if routes is None:
            return False
        found = GridTour(sum(self._objective(len(r.objects), r.dv_mps) for r in routes), tuple(routes))
        is_whole = sum(map(len, found.orders)) == self._rules.visits
        if is_whole and found.cost < self.seen.get(found.orders, found._replace(cost=math.inf)).cost:
            self.seen[found.orders] = found
        if found.cost > threshold:
            return False
        self._timetable.look_back(guesses, routes)
        self._draft.keep(routes)
        self.current = found
        return True

    def run(self, rounds: int, cooled: tuple[float, float], seconds: float = math.inf) -> bool:
        """Cool from one part of the way to another. False if the time ran out first."""
        end_s, in_time = time.monotonic() + seconds, True
        parts, step = np.linspace(*cooled, rounds, endpoint=False, retstep=True)
        for part in parts.tolist():
            if not (in_time := time.monotonic() < end_s):
                break
            self._unit += _FOLLOWS * (self._leg_cost() - self._unit)
            self.penalties.learn(self._left_out(), part, float(step))
            temperature = self._unit * _HOT * (_COLD / _HOT) ** part
            if not self._round(self.standing + temperature * self._random.exponential()):
                self._draft.undo()
        self._note_with_all_in()
        return in_time

    def _note_with_all_in(self) -> None:
        """So that there is a whole tour to show, wherever the search is stopped."""
        if all(self._draft.put_in(each, 0.0) for each in self._left_out()[:, None]):
            self.note(self._draft.guesses())
        self._draft.undo()

    def _leg_cost(self) -> float:
        """What the average leg adds to the cost."""
        routes = self.current.routes
        legs = sum(len(route.objects) - (not self._rules.parked) for route in routes if route.objects)
        return sum(self._objective.slope(len(r.objects), r.dv_mps) * r.dv_mps for r in routes) / max(legs, 1)

    def _left_out(self) -> Array:
        return np.empty(0, int) if self._choosing else self._draft.unvisited

    def _penalty(self) -> float:
        return self._unit * float(self.penalties.in_legs[self._left_out()].sum())

    def _round(self, threshold: float) -> bool:
        draft, ruined = self._draft, self._ruined()
        if self._choosing:
            draft.take_out(ruined)
            mended = all(draft.put_in(draft.unvisited, _NOISE) for _ in ruined)
        else:
            mended = self._put_back(ruined)
        threshold -= self._penalty()
        if not mended or draft.cost > threshold or tuple(map(tuple, draft.orders)) == self.current.orders:
            return False
        return self._accept(draft.guesses(), threshold)

    def _put_back(self, ruined: list[int]) -> bool:
        """Take these out. Then each, and some that were left out before, goes in unless its penalty is less."""
        draft, table, left_out, again = self._draft, self._table, self._left_out(), set[int]()
        if len(left_out):
            column = np.array(ruined)[:, None]
            near = table.nearness[column, left_out, draft.date[column] // table.block].min(axis=0)
            again = {*left_out[near.argsort(kind="stable")[:_TRIED_AGAIN]], self._random.choice(left_out)}
        draft.take_out(ruined)
        room = self.penalties.most_left_out - len(left_out) + len(again)
        for each in self._random.permutation([*ruined, *sorted(again)]).tolist():
            penalty = self._unit * self.penalties.in_legs[each] if room else math.inf
            if not draft.put_in(np.array([each]), _NOISE, penalty):
                return False
            room -= not draft.has(each)
        return True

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


def first_routes(table: CostTable, rules: Rules, random: np.random.Generator) -> list[Route]:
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
