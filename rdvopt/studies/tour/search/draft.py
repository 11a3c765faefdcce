"""Routes that are being changed: objects are taken out, and put in again where they cost least."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rdvopt.orbits.arrays import Array
from rdvopt.studies.tour.search.timetable import Route, Timetable

# Places that are priced in full for each object put in. More are slower, and seldom hold a better one.
_PRICED = 6
# A place's first, rough price is seldom this many times its true one. A larger factor prices more places in vain.
_DETOUR_ERROR = 2.0
# Their dates are sought over this many of the longest legs.
_BAND_LEGS = 3
_UNUSED = -1


class Draft:
    """For each node of the timetable: its ``chaser``, its ``date``, and the node that is ``next`` after it."""

    def __init__(self, timetable: Timetable, random: np.random.Generator) -> None:
        self.timetable, self._random = timetable, random
        table, chasers = timetable.table, len(timetable.windows)
        self._band = min(_BAND_LEGS * table.grid.longest, table.grid.dates)
        views = table.by_arrival, table.by_departure, timetable.behind, timetable.ahead
        self._into, self._out_of, self._behind, self._ahead = (
            sliding_window_view(view, self._band, axis=-1) for view in views
        )
        # Chaser, date, next node, and the middle of the leg to that.
        self._nodes = np.full((4, table.count + chasers), _UNUSED)
        self.chaser, self.date, self._next, self._middle = self._nodes
        self.orders: list[list[int]] = [[] for _ in range(chasers)]
        self.dvs_mps = [0.0] * chasers
        self._slopes = np.ones(chasers)

    def keep(self, routes: Sequence[Route]) -> None:
        """Take up the routes that the timetable has just settled and looked back on. ``undo`` returns to them."""
        self.chaser[:] = _UNUSED
        for chaser, route in enumerate(routes):
            self.orders[chaser] = list(route.objects)
            self._link(chaser, np.array(route.dates, int), route.dv_mps)
        timetable = self.timetable
        self._kept = (
            routes,
            self._nodes.copy(),
            self._slopes.copy(),
            timetable.sums.copy(),
            [*timetable.windows],
        )

    def undo(self) -> None:
        routes, self._nodes[:], self._slopes[:], self.timetable.sums[:], self.timetable.windows[:] = (
            self._kept
        )
        self.orders = [list(route.objects) for route in routes]
        self.dvs_mps = [route.dv_mps for route in routes]

    @property
    def cost(self) -> float:
        """Exact for one chaser or those side by side. Those that take turns may both count on the same free time."""
        return sum(map(self.timetable.objective, map(len, self.orders), self.dvs_mps))

    @property
    def unvisited(self) -> Array:
        return np.flatnonzero(self.chaser[: self.timetable.table.count] == _UNUSED)

    def has(self, one: int) -> bool:
        return bool(self.chaser[one] != _UNUSED)

    def guesses(self) -> list[Route]:
        return [
            Route(tuple(order), tuple(self.date[order].tolist()), 0, dv_mps)
            for order, dv_mps in zip(self.orders, self.dvs_mps, strict=True)
        ]

    def take_out(self, objects: Iterable[int]) -> None:
        gone = set(objects)
        for chaser in {int(self.chaser[each]) for each in gone}:
            places = [place for place, each in enumerate(self.orders[chaser]) if each in gone]
            order = self.orders[chaser] = [each for each in self.orders[chaser] if each not in gone]
            self.timetable.forward(chaser, order, places[0])
            self.timetable.backward(chaser, order, places[-1] + 1 - len(places))
            self._refresh(chaser)
        self.chaser[list(gone)] = _UNUSED

    def put_in(self, objects: Array, noise: float, most: float = np.inf) -> bool:
        """Put in the one of these that costs least, give or take a part ``noise``, unless it would add ``most``.

        False if there is no time for one that has to go in.
        """
        table = self.timetable.table
        nodes = np.flatnonzero(self.chaser != _UNUSED)
        origins, targets = np.minimum(nodes, table.count), np.minimum(self._next[nodes], table.count)
        blocks, column = self._middle[nodes] // table.block, objects[:, None]
        detours_mps = table.nearness[origins, column, blocks] + table.nearness[column, targets, blocks]
        detours = (detours_mps - table.nearness[origins, targets, blocks]) * self._slopes[self.chaser[nodes]]
        ranked = detours.argsort(axis=None, kind="stable")
        if most < np.inf:
            ranked = ranked[:_PRICED][detours.take(ranked[:_PRICED]) < _DETOUR_ERROR * most]
        for some in filter(len, (ranked[:_PRICED], ranked[_PRICED : 8 * _PRICED])):
            which, places = np.divmod(some, len(nodes))
            rises = self._rises(objects[which], nodes[places])
            if rises.min() < most:
                best = (rises + noise * abs(rises.min()) * self._random.standard_normal(len(rises))).argmin()
                return self._insert(int(objects[which[best]]), int(nodes[places[best]]))
        return most < np.inf

    def _rises(self, objects: Array, nodes: Array) -> Array:
        """What it adds to the cost to put each object in after each node."""
        timetable, count = self.timetable, self.timetable.table.count
        first = np.minimum(np.maximum(self._middle[nodes] - self._band // 2, 0), self._behind.shape[2] - 1)
        following = self._next[nodes]
        there = self._behind[nodes, :, first] + self._into[np.minimum(nodes, count), objects, :, first]
        onward = (
            self._ahead[following, :, first] + self._out_of[objects, np.minimum(following, count), :, first]
        )
        sums_mps = (there.min(axis=1) + onward.min(axis=1)).min(axis=1)
        objective, rises = timetable.objective, []
        for chaser, sum_mps in zip(self.chaser[nodes].tolist(), sums_mps.tolist(), strict=True):
            visits, dv_mps = len(self.orders[chaser]), sum_mps - timetable.offsets_mps[chaser]
            cost = objective(visits + 1, max(dv_mps, 0.0)) if dv_mps < np.inf else np.inf
            rises.append(cost - objective(visits, self.dvs_mps[chaser]))
        return np.array(rises)

    def _insert(self, new: int, node: int) -> bool:
        chaser = int(self.chaser[node])
        order = self.orders[chaser]
        place = order.index(node) + 1 if node < self.timetable.table.count else 0
        order.insert(place, new)
        self.timetable.sums[:, new] = np.inf
        self.timetable.forward(chaser, order, place)
        self.timetable.backward(chaser, order, place + 1)
        self._refresh(chaser)
        return self.dvs_mps[chaser] < np.inf

    def _refresh(self, chaser: int) -> None:
        timetable, order = self.timetable, np.array(self.orders[chaser], int)
        if not len(order):
            return self._link(chaser, order, 0.0)
        window = timetable.windows[chaser]
        sums_mps = timetable.before[order, window] + timetable.after[order, window]
        dates = sums_mps.argmin(axis=1)
        dv_mps = max(float(sums_mps[0, dates[0]]) - timetable.offsets_mps[chaser], 0.0)
        return self._link(chaser, dates + window.start, dv_mps)

    def _link(self, chaser: int, dates: Array, dv_mps: float) -> None:
        timetable, order = self.timetable, self.orders[chaser]
        grid, own = timetable.table.grid, timetable.table.count + chaser
        if order:
            reach = grid.longest
            ends = np.concatenate([dates[:1] - reach, dates, dates[-1:] + reach])
        else:
            ends = np.full(2, timetable.any_start(chaser, self._random))
        nodes = np.array([own, *order, own])
        self.chaser[nodes], self.date[nodes[1:-1]], self._next[nodes[:-1]] = chaser, dates, nodes[1:]
        self._middle[nodes[:-1]] = np.minimum(np.maximum((ends[:-1] + ends[1:]) // 2, 0), grid.dates - 1)
        self.dvs_mps[chaser] = dv_mps
        self._slopes[chaser] = timetable.objective.slope(len(order), min(dv_mps, 1e6))
