"""What ``disperse`` returns, and the files that it writes."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Content
from rdvopt.files.plain.csv_writer import Cell, csv_text
from rdvopt.files.plain.output import FileSet, write_message
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.scatter import Scatter
from rdvopt.results.document import json_text
from rdvopt.studies.dispersion.outcome import Outcome, finite
from rdvopt.studies.dispersion.samples import Sample

if TYPE_CHECKING:
    from rdvopt.reports.drawing import Picture

DOCUMENT_FILE, QUICK_FILE, FLOWN_FILE, PAGE_FILE = (
    "dispersion.json",
    "samples.csv",
    "flown.csv",
    "dispersion.html",
)
_IS_SAMPLES = marks.table_headed(r"sample,total_dv_mps,extra_dv_mps,[a-z0-9_,]*,failed,failure")
DISPERSION_FOLDER = FileSet(
    {
        DOCUMENT_FILE: marks.is_document,
        QUICK_FILE: _IS_SAMPLES,
        FLOWN_FILE: _IS_SAMPLES,
        PAGE_FILE: marks.is_page,
    }
)


def dispersion_files(
    outcome: Any, sample_tables: Sequence[str], pictures: Sequence["Picture"], **shown: object
) -> dict[str, Content]:
    """Those of a result's dispersion or a mission's. The tables are of the quick samples, and of any flown ones."""
    from rdvopt.reports.templates import page_files

    return {
        DOCUMENT_FILE: json_text(outcome.to_dict()),
        **dict(zip((QUICK_FILE, FLOWN_FILE), sample_tables, strict=False)),
        **page_files("rdvopt.studies.dispersion", PAGE_FILE, pictures, outcome=outcome, **shown),
    }


class Dispersion(Outcome):
    """A Monte Carlo of a result's flight. ``to_dict`` has its figures, and ``quick`` and ``flown`` its samples."""

    def __repr__(self) -> str:
        total_mps = self.spreads(self.quick)["total_dv_mps"]["p99"].value
        return f"<Dispersion of {self.result.case.name!r}: {len(self.quick)} samples, {total_mps:.3f} m/s at 99 %>"

    def write_oem(self, path: str | PathLike[str], step_s: float | None = None) -> None:
        """As ``Result.write_oem``, with the covariance of the quick samples at each state."""
        write_message(Path(path), self.message("OEM", step_s), self.result.inputs)

    def write_ocm(self, path: str | PathLike[str], step_s: float | None = None) -> None:
        """As ``Result.write_ocm``, with that covariance."""
        write_message(Path(path), self.message("OCM", step_s), self.result.inputs)

    def message(self, kind: str, step_s: float | None = None) -> Iterator[str]:
        problem = self.result.case.problem
        assert problem.errors and self.histories
        with np.errstate(all="ignore"):
            scatter = Scatter(Quick(Scene(problem), self.result.flights[0], problem.errors), self.histories)
        return self.result.message(kind, step_s, scatter)

    def save(self, folder: str | PathLike[str], messages: Mapping[Path, Content] | None = None) -> None:
        """Write ``dispersion.json``, the samples, the page and its figures, in place of any earlier run's."""
        from rdvopt.reports import facts
        from rdvopt.studies.dispersion import tables
        from rdvopt.studies.dispersion.figures import draw_figures

        contents = dispersion_files(
            self,
            [self._table(samples) for samples in (self.quick, self.flown) if samples],
            draw_figures(self),
            name=self.result.case.name,
            command=self.result.command,
            headline=tables.headline(self),
            risks=tables.risks(self),
            spread=tables.spread_table(self),
            setting=tables.setting(self),
            assumptions=[fact for fact in facts.assumptions(self.result) if fact[0] != "Burns"],
        )
        DISPERSION_FOLDER.write(Path(folder), contents, self.result.inputs, messages=messages)

    def _table(self, samples: tuple[Sample, ...]) -> str:
        columns = self.columns(samples)
        parts = ["miss_radial_m", "miss_along_track_m", "miss_normal_m", "closest_approach_t_s"]
        parts *= self.result.case.target is not None
        parts += ["missed_burn_t_s"] * ("if_missed_m" in columns)

        def row(number: int, sample: Sample) -> list[Cell]:
            figures = [
                *(values[number] for values in columns.values()),
                *(getattr(sample, part) for part in parts),
            ]
            is_lost = finite(sample.total_dv_mps) is None
            cells = [None if is_lost else finite(float(figure)) for figure in figures]
            return [number, *cells, bool(sample.failure), sample.failure]

        header = ["sample", *columns, *parts, "failed", "failure"]
        return csv_text(header, (row(number, sample) for number, sample in enumerate(samples)))
