"""What ``disperse`` returns for a mission: each phase's outcome, the totals, and the budget at 99 %."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.orbits.arrays import Array
from rdvopt.reports.text import Facts, Table, figure_text
from rdvopt.results.document import opening_keys
from rdvopt.results.wording import distance_text
from rdvopt.studies.dispersion import tables
from rdvopt.studies.dispersion.folder import (
    DISPERSION_FOLDER,
    Dispersion,
    dispersion_files,
)
from rdvopt.studies.dispersion.outcome import LABELS, MANY, figure_keys, finite, percent
from rdvopt.studies.dispersion.samples import PERCENTILES, Sample, column, fraction, spread
from rdvopt.studies.mission.budget import MissionBudget, budget_of, burnt_kg
from rdvopt.studies.mission.folder import Mission
from rdvopt.studies.mission.outcome import named_notes
from rdvopt.studies.mission.tables import assumptions, used_columns

_DRY = "it needs more propellant than chaser.dry_mass leaves"


@dataclass(frozen=True, eq=False, repr=False)
class MissionDispersion:
    """A Monte Carlo of a whole mission. ``phases`` has an outcome for each phase in which time passes."""

    mission: Mission
    phases: tuple[Dispersion, ...]
    solve_time_s: float

    def __repr__(self) -> str:
        return f"<Dispersion of the mission {self.mission.name!r}: {self.budget.dv_mps:.3f} m/s at 99 %>"

    @property
    def _kinds(self) -> list[str]:
        return ["quick", *["flown"] * bool(self.phases[0].flown)]

    @property
    def _named(self) -> Iterator[tuple[str, Dispersion]]:
        return zip((phase.name for phase in self.mission.flights), self.phases, strict=True)

    def _dv_mps(self, kind: str) -> Array:
        """By phase and sample, with none in a capture or a release."""
        flown = np.array([column(getattr(each, kind), "total_dv_mps") for each in self.phases])
        dv_mps = np.zeros((len(self.mission.phases), flown.shape[1]))
        dv_mps[[phase.result is not None for phase in self.mission.phases]] = flown
        return dv_mps

    def columns(self, kind: str) -> dict[str, Array]:
        mission, dv_mps = self.mission, self._dv_mps(kind)
        total_mps = dv_mps.sum(axis=0)
        columns = {"total_dv_mps": total_mps, "extra_dv_mps": total_mps - (mission.total_dv_mps or 0.0)}
        if mission.propellant_kg is not None and mission.start_mass_kg:
            columns["propellant_kg"] = burnt_kg(mission.phases, dv_mps, mission.start_mass_kg).sum(axis=0)
        return columns

    def _runs_dry(self, kind: str) -> Array:
        columns, tank_kg = self.columns(kind), self.budget.tank_kg
        return columns["total_dv_mps"] < 0.0 if tank_kg is None else columns["propellant_kg"] > tank_kg

    def verdicts(self, kind: str) -> dict[str, Array]:
        """Whether each thing goes wrong in any phase. A sample fails too if the tank runs dry."""
        found = {"failed_fraction": self._runs_dry(kind)}
        for each in self.phases:
            verdicts = each.verdicts(getattr(each, kind))
            for name in each.fractions(each.quick):
                found[name] = found.get(name, False) | verdicts[name]
        return found

    @property
    def budget(self) -> MissionBudget:
        """At 99 % of the quick samples, with the residuals. The samples take the place of the margin on the Δv."""
        mission = self.mission
        return budget_of(
            mission.phases, self._dv_mps("quick"), mission.margins[1], mission.dry_mass_kg, PERCENTILES["p99"]
        )

    @property
    def _failed(self) -> float:
        """The part whose corrections fail."""
        return float(
            np.any([each.verdicts(each.quick)["failed_fraction"] for each in self.phases], axis=0).mean()
        )

    @property
    def alarms(self) -> list[str]:
        return [f"{name}: {alarm}" for name, each in self._named for alarm in each.alarms]

    @property
    def warnings(self) -> list[str]:
        others = [f"{name}: {warning}" for name, each in self._named for warning in each.warnings]
        if dry := self._runs_dry("quick").mean():
            others.append(f"The tank runs dry in {percent(dry)} of the flights.")
        return list(dict.fromkeys([*self.alarms, *others]))

    @property
    def notes(self) -> list[str]:
        notes = named_notes([(name, each.notes) for name, each in self._named])
        for phase in self.mission.flights:
            if phase.kind == "plan" and phase.watch:
                notes.append(
                    f"{phase.name}: a phase with a goal is dispersed without its distances from the target."
                )
        return notes

    def _figures(self, kind: str) -> dict[str, Any]:
        verdicts = self.verdicts(kind)
        spreads = {name: spread(values) for name, values in self.columns(kind).items()}
        return figure_keys(
            spreads, {name: fraction(each) for name, each in verdicts.items()}, verdicts["failed_fraction"]
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``dispersion.json``."""
        mission, budget = self.mission, self.budget._asdict()
        return {
            **opening_keys("disperse"),
            "warnings": self.warnings,
            "name": mission.name,
            "epoch": mission.epoch_at(0.0),
            "seed": self.phases[0].seed,
            "planned_dv_mps": mission.total_dv_mps,
            **self._figures("quick"),
            "budget": {
                key: finite(value) if isinstance(value, float) else value for key, value in budget.items()
            },
            "flown": self._figures("flown") if "flown" in self._kinds else None,
            "phases": [each.to_dict() | {"name": name} for name, each in self._named],
            "notes": [*self.warnings, *self.notes],
            "solve_time_s": self.solve_time_s,
        }

    def headline(self) -> Facts:
        mission, budget = self.mission, self.budget
        if self._failed > MANY:
            return [("FAILED", f"{percent(self._failed)} of the flights, so their Δv is no budget")]
        facts = [("Δv at 99 %", f"{budget.dv_mps:.3f} m/s, for {mission.total_dv_mps:.3f} planned")]
        if budget.propellant_kg is not None:
            residuals = " with the residuals" * bool(budget.residuals_kg)
            text = f"{budget.propellant_kg:.3f} kg{residuals}, for {mission.propellant_kg:.3f} planned"
            facts.append(("Propellant, 99 %", text))
        if budget.tank_kg is not None:
            facts.append(("Tank", f"{budget.tank_kg:.6g} kg: {'holds it' if budget.fits else 'is SHORT'}"))
        return facts

    def risks(self) -> Facts:
        """In any phase, with the 95 % interval of that."""
        texts: dict[str, list[str]] = {}
        has_sphere = any(each.result.case.problem.limits.keep_out_m for each in self.phases)
        for kind in self._kinds:
            for name, each in self.verdicts(kind).items():
                if has_sphere or name != "keep_out_breached":
                    texts.setdefault(name, []).append(
                        tables.share_text(fraction(each), kind * (len(self._kinds) > 1))
                    )
        return [(LABELS[name][0], ", ".join(texts[name])) for name in LABELS if name in texts]

    def table(self) -> Table:
        rows = []
        for phase, each in zip(self.mission.flights, self.phases, strict=True):
            spreads, fractions = each.spreads(each.quick), each.fractions(each.quick)
            is_planned, nearest = phase.kind == "plan", spreads.get("closest_approach_m")
            costs = (phase.dv_mps, *(spreads["total_dv_mps"][key].value for key in ("p50", "p99")))
            breached = np.any(
                [v for k, v in each.verdicts(each.quick).items() if k != "failed_fraction"], axis=0
            )
            rows.append(
                [
                    phase.name,
                    *(figure_text(cost if is_planned else None) for cost in costs),
                    str(len(each.corrections_s)) * is_planned,
                    distance_text(spreads["miss_m"]["p99"].value) * is_planned,
                    distance_text(nearest["p1"].value) if nearest else "",
                    percent(float(breached.mean())) * bool(nearest),
                    percent(fractions["failed_fraction"].value) * is_planned,
                ]
            )
        headings = ["Phase", "Planned\nm/s", "Median\nm/s", "99 %\nm/s", "Corrections", "Miss\n99 %"]
        headings += ["Closest approach\n1 %", "May breach", "Failed"]
        return used_columns(
            Table(f"The phases, in {len(self.phases[0].quick):,} quick samples", headings, rows, 1)
        )

    def _samples_csv(self, kind: str) -> str:
        columns, runs_dry = self.columns(kind), self._runs_dry(kind)

        def row(number: int, *samples: Sample) -> list[Cell]:
            names = (phase.name for phase in self.mission.flights)
            failures = [
                f"{name}: {each.failure}" for name, each in zip(names, samples, strict=True) if each.failure
            ]
            failures += [_DRY] * bool(runs_dry[number])
            figures = [
                *(values[number] for values in columns.values()),
                *(each.total_dv_mps for each in samples),
            ]
            return [
                number,
                *(finite(float(each)) for each in figures),
                bool(failures),
                next(iter(failures), None),
            ]

        own = [f"phase_{self.mission.phases.index(phase) + 1}_dv_mps" for phase in self.mission.flights]
        rows = map(row, range(len(runs_dry)), *(getattr(each, kind) for each in self.phases))
        return csv_text(["sample", *columns, *own, "failed", "failure"], rows)

    def save(self, folder: str | PathLike[str], messages: Mapping[Path, Content] | None = None) -> None:
        """Write ``dispersion.json``, the samples and the page, in place of any earlier run's."""
        from rdvopt.reports.drawing import Picture, png
        from rdvopt.studies.dispersion.figures import draw_dv

        totals_mps = [self.columns(kind)["total_dv_mps"] for kind in self._kinds]
        drawn = png(
            partial(draw_dv, totals_mps, self.mission.total_dv_mps or 0.0),
            f"{self.mission.name}: the spread of Δv",
            3.8,
        )
        settings = [
            (name, "; ".join(map(": ".join, tables.setting(each)[:-1]))) for name, each in self._named
        ]
        contents = dispersion_files(
            self,
            [self._samples_csv(kind) for kind in self._kinds],
            [Picture("dispersion-dv", "The Δv that each flight spends in all its phases.", drawn)],
            name=self.mission.name,
            command=self.mission.command,
            headline=self.headline(),
            risks=self.risks(),
            spread=self.table(),
            setting=[*settings, ("Seed", str(self.phases[0].seed))],
            assumptions=assumptions(self.mission)[:-1],
        )
        DISPERSION_FOLDER.write(Path(folder), contents, messages=messages)
