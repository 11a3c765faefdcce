"""The best dates for given orders of visits, by dynamic programming, kept up to date as the orders change.

For each visit and date, ``before`` is the least Δv with which its chaser can be there then, and ``after`` the least
with which it can go on to its end. Together they price an object put in anywhere, with every other date free to move.
Where chasers take turns, a chaser's start and end carry what its dates cost the others, as of the last ``settle``.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rdvopt.orbits.arrays import Array
from rdvopt.studies.tour.search.objective import Objective
from rdvopt.studies.tour.search.table import CostTable

# Between two settlings, a chaser that takes turns may move by this many of the longest legs. More is slower.
_MARGIN_LEGS = 2
_least = np.minimum.reduce


class Route(NamedTuple):
    """One chaser's objects and their dates. ``start`` is the date on which it leaves its orbit, or else its first."""

    objects: tuple[int, ...]
    dates: tuple[int, ...]
    start: int
    dv_mps: float


class Timetable:
    """Nodes are the objects, and after them one for each chaser: its start in ``before``, and its end in ``after``."""

    def __init__(self, table: CostTable, objective: Objective, chasers: int) -> None:
        self.table, self.objective = table, objective
        dates, longest, spans = table.grid.dates, table.grid.longest, table.grid.spans
        self.sums = np.full((2, table.count + chasers, dates + longest), np.inf, np.float32)
        self.before, self.after = self.sums[0, :, longest:], self.sums[1, :, :dates]
        # By node, span and date: ``before`` at the other end of a leg that arrives then, ``after`` of one that leaves.
        self.behind = sliding_window_view(self.sums[0], dates, axis=1)[:, :spans]
        self.ahead = sliding_window_view(self.sums[1], dates, axis=1)[:, ::-1][:, :spans]
        self.windows = [slice(0, dates)] * chasers
        # What a chaser's least sum holds besides its own Δv.
        self.offsets_mps = [0.0] * chasers

    def _start(self, chaser: int) -> Array:
        """The cost of each start date. It is a leg earlier in ``before`` where the first leg is only a stand-in."""
        node = self.table.count + chaser
        return self.before[node] if self.table.parked else self.sums[0, node, : self.table.grid.dates]

    def _end(self, chaser: int) -> Array:
        return self.sums[1, self.table.count + chaser, self.table.grid.longest :]

    def any_start(self, chaser: int, random: np.random.Generator) -> int:
        """One of the dates on which a chaser with no visits would be least in the others' way."""
        costs_mps = self._start(chaser) + self._end(chaser)
        return int(random.choice(np.flatnonzero(costs_mps <= costs_mps.min())))

    def forward(self, chaser: int, objects: Sequence[int], first: int = 0) -> None:
        """Work out ``before`` from the visit at place ``first`` on."""
        window, count, costs_mps = self.windows[chaser], self.table.count, self.table.by_arrival
        node = objects[first - 1] if first else count + chaser
        origin = min(node, count)
        for target in objects[first:]:
            sums_mps = self.behind[node, :, window] + costs_mps[origin, target, :, window]
            _least(sums_mps, 0, out=self.before[target, window])
            node = origin = target

    def backward(self, chaser: int, objects: Sequence[int], stop: int) -> None:
        """Work out ``after`` for the visits before place ``stop``."""
        window, count, costs_mps = self.windows[chaser], self.table.count, self.table.by_departure
        node = objects[stop] if stop < len(objects) else count + chaser
        target = min(node, count)
        for origin in reversed(objects[:stop]):
            sums_mps = self.ahead[node, :, window] + costs_mps[origin, target, :, window]
            _least(sums_mps, 0, out=self.after[origin, window])
            node = target = origin

    def settle(self, guesses: Sequence[Route]) -> list[Route] | None:
        """The best dates of all chasers together, each near those of its guess; None if they do not fit in time.

        ``look_back`` must follow before the timetable is used for these routes.
        """
        self.sums.fill(np.inf)
        grid = self.table.grid
        ready = np.zeros(grid.dates)
        for chaser, guess in enumerate(guesses):
            window = self.windows[chaser] = self._window(guess)
            weight = self.objective.slope(len(guess.objects), guess.dv_mps)
            self._start(chaser)[window] = ready[window] / weight
            if self.table.parked and not any(
                each.objects for each in guesses[:chaser] if grid.handover is not None
            ):
                self._start(chaser)[1:] = np.inf
            if not guess.objects:
                continue
            self.forward(chaser, guess.objects)
            done = np.minimum.accumulate(self.before[guess.objects[-1]])
            if done[-1] == np.inf:
                return None
            if grid.handover is not None:
                ready = _delayed(weight * (done - done[-1]), grid.handover)
        routes, latest = list(guesses), grid.dates - 1
        for chaser, guess in reversed(list(enumerate(guesses))):
            if guess.objects:
                routes[chaser] = self._traced(chaser, guess.objects, latest)
                latest = latest if grid.handover is None else routes[chaser].start - grid.handover
        return routes

    def _window(self, guess: Route) -> slice:
        grid = self.table.grid
        if grid.handover is None or not guess.objects:
            return slice(0, grid.dates)
        margin = _MARGIN_LEGS * grid.longest
        first = 0 if self.table.parked else max(min(guess.dates) - margin, 0)
        return slice(first, min(max(guess.dates) + margin + 1, grid.dates))

    def _traced(self, chaser: int, objects: tuple[int, ...], latest: int) -> Route:
        count, longest = self.table.count, self.table.grid.longest
        dates, dv_mps = [int(self.before[objects[-1], : latest + 1].argmin())], 0.0
        for target, node in pairwise((*reversed(objects), count + chaser)):
            costs_mps = self.table.by_arrival[min(node, count), target, :, dates[-1]]
            span = int((self.behind[node, :, dates[-1]] + costs_mps).argmin())
            dv_mps += float(costs_mps[span])
            dates.append(dates[-1] - longest + span)
        start = dates.pop()
        return Route(objects, tuple(reversed(dates)), start if self.table.parked else dates[-1], dv_mps)

    def look_back(self, guesses: Sequence[Route], routes: Sequence[Route]) -> None:
        """Work out ``after`` for the routes that ``settle`` has just made of these guesses."""
        grid, count = self.table.grid, self.table.count
        later, following = np.zeros(grid.dates), np.zeros(grid.dates)
        for chaser, (guess, route) in reversed(list(enumerate(zip(guesses, routes, strict=True)))):
            window, weight = self.windows[chaser], self.objective.slope(len(guess.objects), guess.dv_mps)
            self._end(chaser)[window] = later[window] / weight
            if not route.objects:
                self.offsets_mps[chaser] = float((self._start(chaser) + following / weight).min())
                continue
            self.backward(chaser, route.objects, len(route.objects))
            first = route.objects[0]
            self.offsets_mps[chaser] = float((self.before[first] + self.after[first]).min()) - route.dv_mps
            if grid.handover is not None:
                leaving = self.after[first]
                if self.table.parked:
                    leaving = _least(self.ahead[first] + self.table.by_departure[count, first])
                from_last = np.minimum.accumulate(leaving[::-1])
                from_last = weight * (from_last - from_last[-1])
                later, following = _delayed(from_last, grid.handover)[::-1], from_last[::-1]


def _delayed(costs: Array, steps: int) -> Array:
    return np.concatenate([np.full(steps, np.inf), costs])[: len(costs)]
