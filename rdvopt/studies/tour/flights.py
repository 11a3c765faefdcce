"""Legs planned by ``optimize``, each once: a result is kept under a digest of its case."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rdvopt.api.planners import no_plan
from rdvopt.case import Case
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.results.result import Result
from rdvopt.studies.cases import solve_case
from rdvopt.studies.kept import KeptPlans
from rdvopt.studies.tally import Tally
from rdvopt.studies.tour.itinerary import Hop, Itinerary, Journey
from rdvopt.studies.tour.objects import PARKED
from rdvopt.studies.tour.setting import Setting
from rdvopt.studies.tour.work import Work
from rdvopt.studies.workers.task import Failure, Task

# Where the mass changes the burns, a chaser is loaded with these parts of its mass to spare, in turn, until it ends
# with no less than its dry mass. A larger first one would be dead weight; a smaller one, often flown for nothing.
_SPARES = (2e-6, 1e-4, 3e-3, 3e-2)
# A leg that is priced at more than this carries a penalty, which is no Δv to load propellant for.
_MOST_LEG_MPS = 1500.0


class Flown(NamedTuple):
    """A journey's legs as they will be stored. ``start_kg`` is None if the chaser has no mass, or a leg no plan."""

    journey: Journey
    results: list[Result]
    start_kg: float | None


def dv_of(result: Result) -> float:
    return result.plan.total_dv_mps if result.converged else math.inf


class LegFlights:
    """``known`` holds the first result of each leg."""

    def __init__(self, setting: Setting, work: Work, folder: Path | None) -> None:
        self._setting, self._work, self.kept = setting, work, KeptPlans(folder)
        self._weighed = setting.file.model.chaser.needs_mass
        self.known: dict[Hop, Result] = {}

    @property
    def costs_mps(self) -> dict[Hop, float]:
        return {hop: dv_of(result) for hop, result in self.known.items()}

    def _case(self, hop: Hop, mass_kg: float | None) -> Case:
        objects, parked = self._setting.objects, self._setting.parked
        orbit = objects.orbit_keys(hop.origin, hop.depart_s)
        if parked is not None and (hop.origin, hop.depart_s) == (PARKED, 0.0):
            orbit = parked.document["chaser"]["orbit"]
        name, target = (
            f"{hop.origin or 'start'} to {hop.target}",
            objects.target_keys(hop.target, hop.arrive_s),
        )
        file, entry = self._setting.file, objects.entries[hop.target][-1]
        if isinstance(entry, Ephemeris) and file.model.targets.path:
            target["orbit"] = file.orbit_in_file(entry)
        return file.leg_case(name, (hop.depart_s, hop.arrive_s), orbit, target, mass_kg)

    def _solve(self, cases: Sequence[Case], noun: str) -> list[Result]:
        results = [self.kept.get(case) for case in cases]
        missing = [key for key, result in enumerate(results) if result is None]
        tally = Tally(self._work.progress, noun, len(cases), len(cases) - len(missing))
        for key, outcome in self._work.workers.run(
            Task(key, solve_case, ("optimize", cases[key])) for key in missing
        ):
            if isinstance(outcome, Failure):
                results[key] = no_plan("optimize", cases[key], outcome.reason)
            else:
                results[key] = self.kept.put(cases[key], outcome)
            tally.add(1)
        return [result for result in results if result]

    def fly(self, itineraries: Sequence[Itinerary], noun: str) -> None:
        """Plan the legs that are not yet known, with the masses that the itineraries' own costs give."""
        rules, masses_kg = self._setting.rules, dict[Hop, float]()
        for journey in (journey for itinerary in itineraries for journey in itinerary):
            _, *legs_kg = rules.masses_kg([min(dv_mps, _MOST_LEG_MPS) for dv_mps in journey.legs_mps])
            masses_kg = dict(zip(journey.hops(rules.stay_s), legs_kg, strict=True)) | masses_kg
        hops = sorted(hop for hop in masses_kg if hop not in self.known)
        cases = [self._case(hop, masses_kg[hop] if self._weighed else None) for hop in hops]
        if cases:
            self.known.update(zip(hops, self._solve(cases, noun), strict=True))

    def with_masses(self, itinerary: Itinerary) -> list[Flown]:
        """The legs of an itinerary that has been flown, each with the mass that the chaser has at its start."""
        rules = self._setting.rules
        flown = [
            Flown(each, [self.known[hop] for hop in each.hops(rules.stay_s)], None) for each in itinerary
        ]
        if rules.dry_kg is None or not all(result.converged for each in flown for result in each.results):
            return flown
        if not self._weighed:
            return list(map(self._labelled, flown))
        short = dict(enumerate(flown))
        for spare in _SPARES:
            for chaser, each in self._fly_in_turn(short, spare).items():
                flown[chaser] = each
            short = {chaser: flown[chaser] for chaser in short if self._falls_short(flown[chaser])}
        return flown

    def _needed_kg(self, flown: Flown) -> list[float]:
        return self._setting.rules.masses_kg(list(map(dv_of, flown.results)))

    def _falls_short(self, flown: Flown) -> bool:
        return flown.start_kg is not None and flown.start_kg < self._needed_kg(flown)[0]

    def _labelled(self, flown: Flown) -> Flown:
        """The mass changes nothing in these plans, so it is only written into their cases."""
        start_kg, *masses_kg = self._needed_kg(flown)
        legs = zip(flown.results, flown.journey.hops(self._setting.rules.stay_s), masses_kg, strict=True)
        results = [replace(result, case=self._case(hop, mass_kg)) for result, hop, mass_kg in legs]
        return Flown(flown.journey, results, start_kg)

    def _fly_in_turn(self, earlier: Mapping[int, Flown], spare: float) -> dict[int, Flown]:
        """Fly each chaser's legs again, one after another, each with the mass that the last one leaves."""
        rules = self._setting.rules
        flown, masses_kg = dict[int, Flown](), dict[int, float]()
        for chaser, each in earlier.items():
            start_kg = self._needed_kg(each)[0] * (1.0 + spare * bool(each.results))
            flown[chaser] = Flown(each.journey, list(each.results), start_kg)
            masses_kg[chaser] = start_kg - (0.0 if rules.parked else rules.drop_kg)
        for leg in range(max((len(each.results) for each in flown.values()), default=0)):
            going = [
                key for key, each in flown.items() if leg < len(each.results) and each.start_kg is not None
            ]
            cases = [self._case(flown[key].journey.hops(rules.stay_s)[leg], masses_kg[key]) for key in going]
            for key, result in zip(going, self._solve(cases, f"chasers on leg {leg + 1}"), strict=True):
                flown[key].results[leg] = result
                masses_kg[key] = masses_kg[key] * math.exp(-dv_of(result) / rules.exhaust_mps) - rules.drop_kg
                if not result.converged:
                    flown[key] = flown[key]._replace(start_kg=None)
        return flown
