"""What ``mission`` returns, and its folder: ``mission.json``, the budget, the burns, the page and the phases."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Self

from rdvopt.errors import NoPlanError
from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.files.plain.output import FileSet, write_message
from rdvopt.results.burn_table import impulses_csv
from rdvopt.results.document import json_text
from rdvopt.results.folder import IMPULSES_FILE, is_unedited_burn_table
from rdvopt.results.kvn import Heading
from rdvopt.results.oem import OemPart, joined_oem_lines
from rdvopt.results.segments import checked_step_s
from rdvopt.results.times import seconds_from
from rdvopt.results.wording import counted
from rdvopt.studies.flight_folder import FlightFolder
from rdvopt.studies.mission.outcome import PHASES_FOLDER, MissionPlan

MISSION_FILE, BUDGET_FILE, PAGE_FILE = "mission.json", "budget.csv", "mission.html"
_COLUMNS = (
    "phase,name,kind,start,end,start_s,end_s,burns,dv_mps,propellant_kg,mass_after_kg,margin_percent,budget_dv_mps,"
    "budget_propellant_kg,closest_approach_m,converged,error,folder"
)
MISSION_FOLDER = FlightFolder(
    FileSet(
        {
            MISSION_FILE: marks.is_document,
            BUDGET_FILE: marks.table_headed(_COLUMNS),
            IMPULSES_FILE: partial(is_unedited_burn_table, main=MISSION_FILE),
            PAGE_FILE: marks.is_page,
            "timeline.png": marks.is_figure,
        }
    ),
    PHASES_FOLDER,
    r"\d\d+(-[a-z0-9-]+)?",
)


class Mission(MissionPlan):
    """Phases, and their budget. Look at ``converged`` before using it."""

    def __repr__(self) -> str:
        total = f", {self.total_dv_mps:.3f} m/s" if self.converged else ""
        return f"<Mission {self.name!r}: {self.status}{total}>"

    def save(self, folder: str | PathLike[str], messages: Mapping[Path, Content] | None = None) -> None:
        """Write the mission, its page and its phases in one step, in place of an earlier one."""
        from rdvopt.studies.mission.page import page_and_figures

        document = self.to_dict()
        contents: dict[str, Content] = {
            MISSION_FILE: json_text(document),
            BUDGET_FILE: csv_text(_COLUMNS.split(","), self._rows()),
            IMPULSES_FILE: impulses_csv(document),
            **page_and_figures(self),
        }
        results = {phase.folder: phase.result for phase in self.phases if phase.folder and phase.result}
        MISSION_FOLDER.write(Path(folder), contents, results, self.inputs, messages)

    def _rows(self) -> Iterator[list[Cell]]:
        for number, (phase, budget) in enumerate(zip(self.phases, self.phase_budgets, strict=True), 1):
            burns = len(phase.result.plan.burns) if phase.result and phase.has_burns else None
            yield [
                *(number, phase.name, phase.kind, self.epoch_at(phase.start_s), self.epoch_at(phase.end_s)),
                *(phase.start_s, phase.end_s, burns, phase.dv_mps, phase.propellant_kg, phase.mass_after_kg),
                round(100.0 * phase.margin, 9) if phase.kind == "plan" else None,
                *(*budget, phase.closest_approach_m, phase.converged, phase.reason, phase.folder),
            ]
        if (total := self.budget) is None:
            return
        if total.residuals_kg:
            yield ["residuals", *[None] * 12, total.residuals_kg, *[None] * 4]
        yield [
            *(
                "total",
                self.name,
                None,
                self.epoch_at(0.0),
                self.epoch_at(self.duration_s),
                0.0,
                self.duration_s,
            ),
            sum(len(phase.result.plan.burns) for phase in self.phases if phase.result),
            *(self.total_dv_mps, self.propellant_kg, self.phases[-1].mass_after_kg, None),
            *(total.dv_mps, total.propellant_kg, None, self.converged, self.reason, None),
        ]

    def as_flown(self) -> Self:
        """This mission, no longer converged if a phase's burns do not do now what it says that they did."""
        phases = []
        for phase in self.phases:
            if phase.converged and phase.result:
                try:
                    reason = phase.result.as_flown().reason
                except NoPlanError as error:
                    reason = f"its burns cannot be flown to the arrival: {error}"
                phase = replace(phase.failed(reason), mass_after_kg=None) if reason else phase
            phases.append(phase)
        return replace(self, phases=tuple(phases))

    def oem_lines(self, step_s: float | None = None) -> Iterator[str]:
        """The chaser's flight, up to the first phase whose burns are not known."""
        parts: list[OemPart] = []
        for phase in self.phases:
            if not phase.has_burns:
                break
            if result := phase.result:
                own_s = checked_step_s(replace(result.case.problem, duration_s=self.duration_s), step_s)
                parts.append(OemPart(result.case, result.flights[0], own_s, f"Phase: {phase.name}"))
        if not parts:
            raise NoPlanError(f"this mission has no flight: {self.reason}")
        total = f"{math.fsum(phase.dv_mps or 0.0 for phase in self.phases):.3f} m/s"
        summary = (
            f"Mission {self.name}, by rdvopt {self.command}: {total} in {counted(len(self.phases), 'phase')}."
        )
        return joined_oem_lines(Heading(self.status, self.verdict, summary, self.converged, False), parts)

    def write_oem(self, path: str | PathLike[str], step_s: float | None = None) -> None:
        """Write the chaser's whole flight as one CCSDS OEM, at steps of ``step_s`` or less."""
        step_s = None if step_s is None else float(seconds_from(self.epoch, step_s))
        write_message(Path(path), self.as_flown().oem_lines(step_s), self.inputs)
