"""What flown legs teach the choice of dates."""

import math

import pytest

from rdvopt.case.tour_file import load_tour
from rdvopt.studies.tour.dates import redated
from rdvopt.studies.tour.itinerary import Journey, hops_of
from rdvopt.studies.tour.setting import setting_of
from tests.studies.tour.samples import small_tour

HOUR_S = 3600.0


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """An itinerary whose dates move no more, its setting, and what ``redated`` takes with it."""
    setting = setting_of(load_tour(small_tour(tmp_path_factory.mktemp("dates")), {"duration": "9 d"}))
    context = HOUR_S, setting.objects, setting.rules, setting.terms
    stops, arrivals_s = ("101", "102", "103", "104"), (24 * HOUR_S, 60 * HOUR_S, 96 * HOUR_S, 132 * HOUR_S)
    before, itinerary = None, (Journey(stops, arrivals_s, (0.0,) * 3),)
    while itinerary != before:
        before, itinerary = itinerary, redated(itinerary, *context)
    return itinerary, setting, context


@pytest.mark.slow
@pytest.mark.parametrize("surprise", [1.0, 3.0, math.inf])
def test_a_leg_moves_if_and_only_if_it_flew_dearer_than_foreseen(settled, surprise):
    itinerary, setting, context = settled
    hops = hops_of(itinerary, setting.rules)
    flown_mps = dict(zip(hops, itinerary[0].legs_mps, strict=True))
    flown_mps[hops[1]] *= surprise
    assert (hops[1] in hops_of(redated(itinerary, *context, flown_mps), setting.rules)) == (surprise == 1.0)
