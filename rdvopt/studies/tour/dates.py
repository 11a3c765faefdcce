"""Finer dates than the search's, priced by the estimator, and by what the legs flown so far have shown of it."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.closed_form import coarse_costs, ends_of
from rdvopt.planning.four_burn.estimator.solve import estimate_costs
from rdvopt.studies.tour.itinerary import Hop, Itinerary, allowed, best_times
from rdvopt.studies.tour.objects import Objects
from rdvopt.studies.tour.terms import BARRED_MPS, Terms

# Each stop is tried at these multiples of a shift. A pass costs the square of their number.
_SHIFTS = np.array([0, -1, 1, -2, 2, -3, 3])
# A leg that is not yet flown must promise this much less than one that is. Less would fly many legs for nothing.
_UNFLOWN = 1.01
# How much of a flown leg's own surprise is expected again on other dates. The rest is put down to its phase.
_PERSISTS = 0.5
# A leg that failed casts this much of a barred leg's price on those of the same pair that are not much longer.
_SHADOW, _MUCH_LONGER = 0.2, 1.5


def estimates(hops: Sequence[Hop], objects: Objects, terms: Terms) -> Array:
    """In m/s. Beyond the estimator's range, the closed form stands in."""
    origins, targets, departs_s, arrivals_s = zip(*hops, strict=True)
    spans_s, zonals = np.subtract(arrivals_s, departs_s), objects.zonals
    chasers = zonals.led(zonals.centred(objects.means_at(origins, departs_s)), spans_s, terms.body)
    aims = zonals.centred(objects.means_at(targets, arrivals_s))
    costs_mps = estimate_costs(chasers, aims, spans_s, terms.body, terms.min_altitude_m)
    with np.errstate(all="ignore"):
        ends = ends_of(chasers, terms.body), ends_of(aims, terms.body)
        coarse_mps = coarse_costs(*ends, spans_s, terms.floor_m, terms.body)
    return terms.charged(np.where(np.isnan(costs_mps), coarse_mps, costs_mps), np.array(arrivals_s), spans_s)


def _hops_between(itinerary: Itinerary, options_s: Sequence[Array], rules: Rules) -> list[list[Hop]]:
    """For each leg, a hop from each option at its origin to each at its target."""
    stops = [(chaser, stop) for chaser, journey in enumerate(itinerary) for stop in journey.stops]
    return [
        [
            Hop(origin, target, *times_s)
            for times_s in product((from_s + rules.stay_s).tolist(), to_s.tolist())
        ]
        for ((chaser, origin), from_s), ((same, target), to_s) in pairwise(zip(stops, options_s, strict=True))
        if chaser == same
    ]


def _best(
    itinerary: Itinerary, options_s: Sequence[Array], prices_mps: Mapping[Hop, float], rules: Rules
) -> Itinerary:
    costs_mps = [
        np.array([prices_mps.get(hop, math.inf) for hop in hops]).reshape(
            len({hop.depart_s for hop in hops}), -1
        )
        for hops in _hops_between(itinerary, options_s, rules)
    ]
    return best_times(itinerary, options_s, costs_mps, rules)


def redated(
    itinerary: Itinerary,
    shift_s: float,
    objects: Objects,
    rules: Rules,
    terms: Terms,
    flown_mps: Mapping[Hop, float] | None = None,
) -> Itinerary:
    """The same order on the best of the dates around its own. ``flown_mps`` is infinite for a leg that failed."""
    shifts_s = max(round(shift_s), 1) * _SHIFTS
    options_s = [t_s + shifts_s for journey in itinerary for t_s in journey.arrivals_s]
    hops = [
        hop
        for some in _hops_between(itinerary, options_s, rules)
        for hop in some
        if allowed(np.array(hop.arrive_s - hop.depart_s), rules) and hop.depart_s >= 0.0
    ]
    if not hops:
        return itinerary
    prices_mps = dict(zip(hops, estimates(hops, objects, terms).tolist(), strict=True))
    if flown_mps:
        prices_mps = _corrected(prices_mps, flown_mps, estimates(list(flown_mps), objects, terms))
    return _best(itinerary, options_s, prices_mps, rules)


def _corrected(
    prices_mps: Mapping[Hop, float], flown_mps: Mapping[Hop, float], foreseen_mps: Array
) -> dict[Hop, float]:
    """Flown legs cost what they did, and the others what those of the same pair of objects suggest."""
    # The added m/s keeps the ratio tame between objects that are all but together.
    ratios = dict(
        zip(flown_mps, (np.array(list(flown_mps.values())) + 1.0) / (foreseen_mps + 1.0), strict=True)
    )
    usual = float(np.median([ratio for ratio in ratios.values() if ratio < math.inf] or [1.0]))
    by_pair: dict[tuple[str, str], list[Hop]] = {}
    for hop in flown_mps:
        by_pair.setdefault((hop.origin, hop.target), []).append(hop)
    corrected = {}
    for hop, price_mps in prices_mps.items():
        known = by_pair.get((hop.origin, hop.target), [])
        own = [ratios[each] for each in known if ratios[each] < math.inf] or [usual]
        corrected[hop] = _UNFLOWN * price_mps * (usual + _PERSISTS * (sum(own) / len(own) - usual))
        for failed in (each for each in known if ratios[each] == math.inf):
            longer = (hop.arrive_s - hop.depart_s) / (failed.arrive_s - failed.depart_s)
            corrected[hop] += _SHADOW * BARRED_MPS * max(_MUCH_LONGER - longer, 0.0)
    return corrected | _finite(flown_mps)


def _finite(flown_mps: Mapping[Hop, float]) -> dict[Hop, float]:
    return {hop: min(dv_mps, BARRED_MPS * 10.0) for hop, dv_mps in flown_mps.items()}


def best_flown(versions: Sequence[Itinerary], flown_mps: Mapping[Hop, float], rules: Rules) -> Itinerary:
    """Of one order on several sets of dates, all flown: the best tour that their legs can be joined into."""
    times_s = [[t_s for journey in version for t_s in journey.arrivals_s] for version in versions]
    options_s = [np.unique(some) for some in zip(*times_s, strict=True)]
    return _best(versions[-1], options_s, _finite(flown_mps), rules)
