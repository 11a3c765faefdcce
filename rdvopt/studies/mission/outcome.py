"""A mission as it is given to the user: its phases, its budget and its verdict."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rdvopt.earth.epoch import Epoch
from rdvopt.planning.flown.safety import is_about_a_close_pass
from rdvopt.results.document import Document, opening_keys
from rdvopt.results.wording import sentence
from rdvopt.studies.mission.budget import MissionBudget, budget_of, burnt_kg, with_margins_mps
from rdvopt.studies.mission.phase import Phase

PHASES_FOLDER = "phases"

_LONGEST_FOLDER_NAME = 40
_OF_A_PHASE = (
    "dv_mps",
    "propellant_kg",
    "mass_after_kg",
    "folder",
    "converged",
    "reason",
    "closest_approach_m",
)


def with_folders(phases: Sequence[Phase]) -> tuple[Phase, ...]:
    """Named by the number, and by as much of the name as every file system takes."""

    def folder(number: int, name: str) -> str:
        words = "-".join(re.findall(r"[A-Za-z0-9]+", name))[:_LONGEST_FOLDER_NAME]
        return f"{PHASES_FOLDER}/{number:02}-{words.lower()}".rstrip("-")

    return tuple(
        replace(phase, folder=folder(number, phase.name) if phase.result else None)
        for number, phase in enumerate(phases, 1)
    )


def named_notes(by_phase: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each note once, with the names of the phases that have it unless all do."""
    names: dict[str, list[str]] = {}
    for name, notes in by_phase:
        for note in notes:
            names.setdefault(note, []).append(name)
    return [note if len(own) == len(by_phase) else f"{', '.join(own)}: {note}" for note, own in names.items()]


@dataclass(frozen=True, eq=False, repr=False)
class MissionPlan:
    """``phases`` end with the first that has no plan, and ``unplanned`` names the rest.

    ``margins`` are the parts that the budget adds to the Δv and to the propellant. ``is_sized`` says that the mass at
    the start was found from the dry mass. ``resumed`` counts the plans that were taken from an earlier run.
    """

    name: str
    epoch: Epoch
    phases: tuple[Phase, ...]
    unplanned: tuple[str, ...]
    margins: tuple[float, float]
    dry_mass_kg: float | None
    is_sized: bool
    remarks: tuple[str, ...]
    file: dict[str, Any]
    command: str = "mission"
    inputs: tuple[Path, ...] = ()
    resumed: int = 0

    @property
    def flights(self) -> list[Phase]:
        """The phases in which time passes, as far as their burns are known."""
        return [phase for phase in self.phases if phase.result and phase.has_burns]

    @property
    def reason(self) -> str | None:
        failed = ((number, phase) for number, phase in enumerate(self.phases, 1) if not phase.converged)
        return next((f"phase {n}, {phase.name!r}, has no plan: {phase.reason}" for n, phase in failed), None)

    @property
    def converged(self) -> bool:
        return self.reason is None

    @property
    def status(self) -> str:
        return "converged" if self.converged else "not converged"

    @property
    def verdict(self) -> str:
        if self.reason is None:
            return (
                "CONVERGED: every phase was flown under the mission's forces, from where the last one ends."
            )
        return f"NOT CONVERGED: do not fly this mission. {sentence(self.reason)}"

    @property
    def liftoff(self) -> str | None:
        """Of a mission that starts on the pad, whose ``epoch`` is the insertion."""
        return next((phase.result.case.liftoff for phase in self.phases if phase.result), None)

    @property
    def duration_s(self) -> float:
        return self.phases[-1].end_s

    @property
    def start_mass_kg(self) -> float | None:
        return self.phases[0].start.mass_kg

    @property
    def total_dv_mps(self) -> float | None:
        """None unless the burns of every phase are known."""
        is_whole = not self.unplanned and all(phase.has_burns for phase in self.phases)
        return math.fsum(phase.dv_mps or 0.0 for phase in self.phases) if is_whole else None

    @property
    def propellant_kg(self) -> float | None:
        if self.budget is None or self.budget.propellant_kg is None:
            return None
        return math.fsum(phase.propellant_kg or 0.0 for phase in self.phases)

    @property
    def budget(self) -> MissionBudget | None:
        if self.total_dv_mps is None:
            return None
        return budget_of(self.phases, with_margins_mps(self.phases), self.margins[1], self.dry_mass_kg)

    @property
    def phase_budgets(self) -> list[tuple[float | None, float | None]]:
        """Each phase's Δv with its margin, and the propellant for that."""
        dv_mps = with_margins_mps(self.phases)
        used_kg = burnt_kg(self.phases, dv_mps, self.start_mass_kg or 0.0).tolist()
        return [
            (float(mps) if phase.has_burns else None, None if phase.propellant_kg is None else kg)
            for phase, mps, kg in zip(self.phases, dv_mps, used_kg, strict=True)
        ]

    def _of_phases(self, are_cautions: bool) -> list[str]:
        return named_notes(
            [
                (
                    phase.name,
                    [note for note in phase.result.notes if is_about_a_close_pass(note) == are_cautions],
                )
                for phase in self.phases
                if phase.result
            ]
        )

    @property
    def cautions(self) -> list[str]:
        """What must be seen with the verdict."""
        cautions = self._of_phases(are_cautions=True)
        if (budget := self.budget) and budget.fits is False:
            needs = f"{budget.propellant_kg:.3f} kg of propellant with the margins"
            cautions.append(
                f"The tank does not hold the budget, which is {needs}: it has {budget.tank_kg:.3f} kg."
            )
        return cautions

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys([*self.remarks, *self._of_phases(are_cautions=False)]))

    def epoch_at(self, t_s: float, digits: int = 6) -> str:
        return (self.epoch + t_s).iso(digits)

    def _burns(self) -> list[Document]:
        burns = []
        for phase in self.flights:
            for burn in phase.result.to_dict()["impulses"] if phase.result else ():
                times = {key: phase.start_s + burn[key] for key in ("t_s", "start_s") if key in burn}
                burns.append({"phase": phase.name, **burn, **times})
        return burns

    def _phase_keys(self, phase: Phase, dv_mps: float | None, propellant_kg: float | None) -> Document:
        return {
            **{key: getattr(phase, key) for key in ("name", "kind", "start_s", "end_s")},
            "start": self.epoch_at(phase.start_s),
            "end": self.epoch_at(phase.end_s),
            **{key: getattr(phase, key) for key in _OF_A_PHASE},
            "miss_m": phase.result.miss_m if phase.result else None,
            "budget": {"margin": phase.margin, "dv_mps": dv_mps, "propellant_kg": propellant_kg},
            "load": phase.load and phase.load._asdict(),
            "handed": asdict(phase.start),
            "watch": phase.watch and phase.watch.document,
        }

    def to_dict(self) -> Document:
        """The contents of ``mission.json``."""
        keys = (
            "liftoff converged reason status duration_s total_dv_mps propellant_kg start_mass_kg dry_mass_kg"
        )
        return {
            **opening_keys(self.command),
            "name": self.name,
            "epoch": self.epoch_at(0.0),
            **{key: getattr(self, key) for key in keys.split()},
            "mass_found": self.is_sized,
            "margins": dict(zip(("dv", "residuals"), self.margins, strict=True)),
            "budget": self.budget._asdict() if self.budget else dict.fromkeys(MissionBudget._fields),
            "phases": [
                self._phase_keys(phase, *budget)
                for phase, budget in zip(self.phases, self.phase_budgets, strict=True)
            ],
            "unplanned": list(self.unplanned),
            "impulses": self._burns(),
            "cautions": self.cautions,
            "notes": self.notes,
            "file": self.file,
        }
