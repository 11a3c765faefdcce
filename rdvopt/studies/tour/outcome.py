"""A tour as it is given to the user: its chasers, their visits and flown legs, and whether it keeps the rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rdvopt.case.tour_rules import Rules
from rdvopt.earth.epoch import Epoch
from rdvopt.results.document import opening_keys
from rdvopt.results.result import Result
from rdvopt.results.wording import sentence
from rdvopt.studies.tour.flights import Flown
from rdvopt.studies.tour.objects import PARKED
from rdvopt.studies.tour.setting import Setting

LEGS_FOLDER = "legs"


@dataclass(frozen=True)
class Visit:
    """``object`` is the catalogue number, or what stands in for it. Times are seconds from the tour's epoch."""

    object: str
    name: str | None
    arrive_s: float
    depart_s: float


@dataclass(frozen=True)
class TourLeg:
    """``origin`` is None for the chaser's own orbit. ``folder``, from the tour's, is where ``result`` is stored."""

    origin: str | None
    target: str
    depart_s: float
    arrive_s: float
    folder: str
    result: Result

    @property
    def dv_mps(self) -> float | None:
        """None unless the leg converged."""
        return self.result.total_dv_mps if self.result.converged else None


@dataclass(frozen=True)
class Chaser:
    """The masses are None if the tour file gives no dry mass, or if a leg has no plan."""

    visits: tuple[Visit, ...]
    legs: tuple[TourLeg, ...]
    start_mass_kg: float | None
    propellant_kg: float | None

    @property
    def dv_mps(self) -> float | None:
        return _total([leg.dv_mps for leg in self.legs])

    @property
    def start_s(self) -> float:
        return min([self.visits[0].arrive_s, *(leg.depart_s for leg in self.legs)])


def _total(parts: Sequence[float | None]) -> float | None:
    return None if None in parts else math.fsum(part or 0.0 for part in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Tour:
    """Look at ``converged`` before using it: ``reason`` says which rule is in the way.

    ``skipped`` says, for each object that was left out, why. ``search`` holds the seed and the amount of work.
    ``resumed`` counts the parts of the search and the legs that an earlier run had finished.
    """

    name: str
    epoch: Epoch
    rules: Rules
    chasers: tuple[Chaser, ...]
    reason: str | None
    skipped: dict[str, str]
    notes: tuple[str, ...]
    file: dict[str, Any]
    search: dict[str, Any] = field(default_factory=dict)
    resumed: int = 0

    def __repr__(self) -> str:
        state = f"converged, {self.total_dv_mps:.3f} m/s" if self.converged else "not converged"
        return f"<Tour {self.name!r}: {state}>"

    @property
    def converged(self) -> bool:
        return self.reason is None

    @property
    def legs(self) -> list[TourLeg]:
        return [leg for chaser in self.chasers for leg in chaser.legs]

    @property
    def total_dv_mps(self) -> float | None:
        """None if there is no tour, or a leg has no plan."""
        return _total([chaser.dv_mps for chaser in self.chasers] or [None])

    @property
    def mass_squared_kg2(self) -> float | None:
        """The sum over the chasers of (start mass − dry mass)²."""
        masses_kg, dry_kg = [chaser.start_mass_kg for chaser in self.chasers], self.rules.dry_kg or 0.0
        return _total([mass_kg and (mass_kg - dry_kg) ** 2 for mass_kg in masses_kg] or [None])

    @property
    def verdict(self) -> str:
        if self.reason is None:
            return "CONVERGED: every leg was flown under the tour's forces and arrives, and every rule holds."
        return (
            f"{'NOT CONVERGED: do not fly this tour' if self.chasers else 'NO TOUR'}. {sentence(self.reason)}"
        )

    def epoch_at(self, t_s: float, digits: int = 6) -> str:
        return (self.epoch + t_s).iso(digits)

    def to_dict(self) -> dict[str, Any]:
        """What ``tour.json`` holds."""
        return {
            **opening_keys("tour"),
            "name": self.name,
            "epoch": self.epoch_at(0.0),
            **{
                key: getattr(self, key) for key in ("converged", "reason", "total_dv_mps", "mass_squared_kg2")
            },
            "chasers": list(map(_chaser_keys, self.chasers)),
            "skipped": self.skipped,
            "notes": list(self.notes),
            "search": self.search,
            "file": self.file,
        }


def _chaser_keys(chaser: Chaser) -> dict[str, Any]:
    legs = [
        {
            "from": leg.origin,
            "to": leg.target,
            **{key: getattr(leg, key) for key in ("depart_s", "arrive_s", "dv_mps", "folder")},
            **{key: getattr(leg.result, key) for key in ("converged", "miss_m", "reason")},
        }
        for leg in chaser.legs
    ]
    totals = {key: getattr(chaser, key) for key in ("start_mass_kg", "propellant_kg", "dv_mps")}
    return {**totals, "visits": [dict(vars(visit)) for visit in chaser.visits], "legs": legs}


def chaser_of(number: int, flown: Flown, setting: Setting) -> Chaser:
    journey, rules = flown.journey, setting.rules
    visits = tuple(
        Visit(stop, setting.objects.name(stop), t_s, t_s + rules.stay_s)
        for stop, t_s in zip(journey.stops, journey.arrivals_s, strict=True)
        if stop != PARKED
    )
    legs = tuple(
        TourLeg(hop.origin or None, *hop[1:], f"{LEGS_FOLDER}/{number}-{leg:02}", result)
        for leg, (hop, result) in enumerate(zip(journey.hops(rules.stay_s), flown.results, strict=True), 1)
    )
    if flown.start_kg is None or rules.dry_kg is None:
        return Chaser(visits, legs, None, None)
    propellant_kg = flown.start_kg - rules.dry_kg - len(visits) * rules.drop_kg
    return Chaser(visits, legs, flown.start_kg, max(propellant_kg, 0.0))
