"""What ``disperse`` returns, and the files that it writes."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from rdvopt._version import __version__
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
        from rdvopt.studies.dispersion.figures import draw_figures

        pictures = draw_figures(self)
        contents: dict[str, Content] = {
            DOCUMENT_FILE: json_text(self.to_dict()),
            QUICK_FILE: self._table(self.quick),
            PAGE_FILE: self._page(pictures),
            **{f"{picture.name}.png": picture.png for picture in pictures},
        }
        if self.flown:
            contents[FLOWN_FILE] = self._table(self.flown)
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

    def _page(self, pictures: object) -> str:
        from rdvopt.reports import facts, templates
        from rdvopt.studies.dispersion import tables

        return templates.render(
            "rdvopt.studies.dispersion",
            PAGE_FILE,
            outcome=self,
            name=self.result.case.name,
            command=self.result.command,
            version=__version__,
            headline=tables.headline(self),
            risks=tables.risks(self),
            spread=tables.spread_table(self),
            setting=tables.setting(self),
            assumptions=[fact for fact in facts.assumptions(self.result) if fact[0] != "Burns"],
            pictures=pictures,
        )
