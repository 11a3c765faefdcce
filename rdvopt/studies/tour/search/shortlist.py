"""Where only some of many objects are to be visited: the cheapest paths through all of them, roughly.

Each object keeps, for each date, the one cheapest path of so many visits that ends there. A path grows by a leg from
one of the object's nearest neighbours, unless it has been there before.
"""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.closed_form import unphased_costs
from rdvopt.planning.plan import Progress
from rdvopt.studies.tour.search.table import AT_ONCE, DriftingEnds

#: Time and memory grow with this. Fewer would run out inside a cluster, where most neighbours have been visited.
NEIGHBOURS = 16
# Neighbours are sought anew this often in the longest leg, and at most so often in all: each time compares all pairs.
_LISTS_A_LEG, _MOST_LISTS = 3, 60


def _neighbours(tracks: DriftingEnds, date: int, count: int) -> Array:
    """For each object, those from which the longest leg that can arrive on that date is cheapest."""
    grid, rows = tracks.grid, max(AT_ONCE // tracks.objects, 1)
    span = max(grid.longest - date, 0)
    origins = tracks.departures[:, None, : tracks.objects, date - grid.longest + span]
    origins, found = np.ascontiguousarray(origins), []
    for start in range(0, tracks.objects, rows):
        targets = tracks.arrivals[:, start : start + rows, date, None]
        with np.errstate(all="ignore"):
            costs_mps = unphased_costs(origins, targets, grid.span_s(span), tracks.terms.body)
        np.fill_diagonal(costs_mps[:, start:], np.inf)
        found.append(np.argpartition(costs_mps, count - 1, axis=1)[:, :count])
    return np.concatenate(found)


def _legs(tracks: DriftingEnds, progress: Progress) -> tuple[Array, Array]:
    """The origins by date, target and neighbour; and the Δv by date, target, span and neighbour."""
    grid, count = tracks.grid, min(NEIGHBOURS, tracks.objects - 1)
    origins = np.zeros((grid.dates, tracks.objects, count), np.int32)
    costs_mps = np.full((grid.dates, tracks.objects, grid.spans, count), np.inf, np.float32)
    every = max(grid.longest // _LISTS_A_LEG, grid.dates // _MOST_LISTS, 1)
    for first in range(grid.shortest, grid.dates, every):
        progress("Pricing legs between neighbours", first / grid.dates)
        origins[first : first + every] = near = _neighbours(
            tracks, min(first + every // 2, grid.dates - 1), count
        )
        for date in range(first, min(first + every, grid.dates)):
            arrivals = np.ascontiguousarray(tracks.arrivals[:, :, date, None])
            for span in range(max(grid.longest - date, 0), grid.spans):
                departures = np.ascontiguousarray(tracks.departures[:, :, date - grid.longest + span]).take(
                    near, 1
                )
                costs_mps[date, :, span] = tracks.costs(departures, arrivals, span, np.array(date))
    return origins, costs_mps


def _first_visits(tracks: DriftingEnds) -> Array:
    """The Δv to be at each object on each date, as the first of a path."""
    grid = tracks.grid
    if not tracks.parked:
        return np.zeros((grid.dates, tracks.objects), np.float32)
    sums_mps = np.full((grid.dates, tracks.objects), np.inf, np.float32)
    for date in range(grid.shortest, min(grid.longest + 1, grid.dates)):
        ends = tracks.departures[:, -1:, 0], tracks.arrivals[:, :, date]
        sums_mps[date] = tracks.costs(*ends, grid.longest - date, np.array(date))
    return sums_mps


def _grown(
    tracks: DriftingEnds, origins: Array, costs_mps: Array, sums_mps: Array, paths: Array
) -> tuple[Array, Array]:
    """The sums and the paths with one more visit."""
    grid, objects = tracks.grid, np.arange(tracks.objects)
    longer_mps = np.full_like(sums_mps, np.inf)
    longer = np.zeros((*sums_mps.shape, paths.shape[-1] + 1), paths.dtype)
    longer[..., -1] = objects
    for date in range(grid.shortest, grid.dates):
        left = np.maximum(date - grid.longest + np.arange(grid.spans), 0)
        options_mps = sums_mps[left][:, origins[date]].transpose(1, 0, 2) + costs_mps[date]
        options_mps, rows = options_mps.reshape(tracks.objects, -1), objects
        while len(rows):
            best = options_mps[rows].argmin(axis=1)
            spans, places = np.divmod(best, origins.shape[-1])
            before = paths[left[spans], origins[date, rows, places]]
            longer[date, rows, :-1], longer_mps[date, rows] = before, options_mps[rows, best]
            again = (before == rows[:, None]).any(axis=1) & (longer_mps[date, rows] < np.inf)
            options_mps[rows, best], rows = np.inf, rows[again]
    return longer_mps, longer


def cheapest_paths(tracks: DriftingEnds, visits: int, objects: int, progress: Progress) -> list[list[int]]:
    """Distinct paths, cheapest first, until they hold so many objects. They are shorter if none is long enough."""
    sums_mps = _first_visits(tracks)
    paths = np.broadcast_to(np.arange(tracks.objects, dtype=np.int16)[:, None], (*sums_mps.shape, 1))
    legs = _legs(tracks, progress) if visits > 1 else None
    for done in range(1, visits):
        assert legs is not None
        progress("Finding the cheapest paths", done / visits)
        longer_mps, longer = _grown(tracks, *legs, sums_mps, paths)
        if longer_mps.min() == np.inf:
            break
        sums_mps, paths = longer_mps, longer
    found: dict[tuple[int, ...], None] = {}
    held: set[int] = set()
    for end in np.argsort(sums_mps, axis=None, kind="stable")[: np.isfinite(sums_mps).sum()]:
        path = paths[divmod(end, tracks.objects)].tolist()
        if len(held | set(path)) > objects:
            break
        found[tuple(path)] = None
        held.update(path)
    return list(map(list, found))
