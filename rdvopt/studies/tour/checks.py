"""Which rule is in the way: before any search, and again on the flown legs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from rdvopt.case.tour_rules import Rules
from rdvopt.results.wording import counted, span_text
from rdvopt.studies.tour.itinerary import ROUNDING_S
from rdvopt.studies.tour.outcome import Chaser
from rdvopt.studies.tour.search.grid import grid_for, shortest_leg_s, shortest_tour_s
from rdvopt.studies.tour.setting import Setting

# Masses that are meant to be equal differ by less than this part.
_ROUNDING = 1e-12


def impossible(setting: Setting) -> str | None:
    rules, usable = setting.rules, len(setting.objects.candidates)
    if usable < max(rules.visits, 1):
        name, why = next(iter(setting.skipped.items()))
        wanted = f"tour.visits is {rules.visits}, but only {usable}" if usable else "none"
        return f"{wanted} of the candidates can be used; {name} is left out, since {why}"
    if grid_for(rules, math.inf) is not None:
        return None
    visits = f"{counted(rules.visits, 'visit')} with a tour.stay of {span_text(rules.stay_s)}"
    legs = f"legs of at least {span_text(shortest_leg_s(rules))}"
    turns = rules.between_s is not None and rules.chasers > 1
    if turns and grid_for(replace(rules, between_s=None), math.inf):
        legs += ", with chasers that take turns as tour.between_chasers asks,"
    need = span_text(shortest_tour_s(rules))
    need = need if shortest_tour_s(rules) > rules.duration_s else f"somewhat more than {need}"
    reason = f"duration is {span_text(rules.duration_s)}, but {visits} and {legs} need {need}"
    if shortest_tour_s(replace(rules, max_leg_s=0.0)) < rules.duration_s < shortest_tour_s(rules):
        return f"{reason}; shorter legs are sought only under a shorter tour.max_leg"
    return reason


def broken_rules(chasers: Sequence[Chaser], rules: Rules) -> Iterator[str]:
    """Read from the tour as it is reported, and owing nothing to the search."""
    for number, chaser in enumerate(chasers, 1):
        for leg in chaser.legs:
            name = f"chaser {number}'s leg from {leg.origin or 'its orbit'} to {leg.target}"
            if not leg.result.converged:
                yield f"{name} has no plan, and no other dates or order that were tried did better: {leg.result.reason}"
            if not 0.0 < leg.result.case.problem.duration_s <= rules.max_leg_s + ROUNDING_S:
                yield f"{name} is longer than tour.max_leg"
        if chaser.start_s < 0.0 or chaser.visits[-1].depart_s > rules.duration_s + ROUNDING_S:
            yield f"chaser {number}'s visits do not lie inside the duration"
        yield from _broken_masses(number, chaser, rules)
    for number, (first, second) in enumerate(pairwise(chasers), 2):
        apart_s = second.start_s - first.visits[-1].depart_s
        if rules.between_s is not None and apart_s < rules.between_s - ROUNDING_S:
            yield f"chaser {number} starts sooner than tour.between_chasers allows"
    visited = [visit.object for chaser in chasers for visit in chaser.visits]
    if not len(set(visited)) == len(visited) == rules.visits or len(chasers) > rules.chasers:
        yield "the tour does not have the objects and chasers that tour.visits and tour.chasers ask for"


def _broken_masses(number: int, chaser: Chaser, rules: Rules) -> Iterator[str]:
    if chaser.start_mass_kg is None or chaser.propellant_kg is None:
        return
    needed_kg = rules.masses_kg([leg.dv_mps or 0.0 for leg in chaser.legs])[0]
    if chaser.start_mass_kg < needed_kg * (1.0 - _ROUNDING):
        yield f"chaser {number} ends under chaser.dry_mass: each time it was given more propellant, it needed more"
    if rules.max_propellant_kg is not None and chaser.propellant_kg > rules.max_propellant_kg:
        yield (
            f"tour.max_propellant is {rules.max_propellant_kg:g} kg, but in the best tour found chaser {number} "
            f"needs {chaser.propellant_kg:.3f} kg"
        )
