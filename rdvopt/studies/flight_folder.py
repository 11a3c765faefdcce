"""The folder of a tour or a mission: its own files, a result for each part of the flight, and the work so far."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rdvopt.files.plain.atomic import Content, check_folder, remove_if_empty
from rdvopt.files.plain.output import FileSet
from rdvopt.results.folder import RESULT_FOLDER, holds_whole, result_changes
from rdvopt.results.result import Result
from rdvopt.studies.folder import clear_partials

WORK_FOLDER = "work"


@dataclass(frozen=True)
class FlightFolder:
    """The results lie in the subfolder ``parts``, under names that match the ``pattern``."""

    own: FileSet
    parts: str
    pattern: str

    def _part_folders(self, folder: Path) -> list[Path]:
        return [path for path in (folder / self.parts).glob("*") if re.fullmatch(self.pattern, path.name)]

    def check(self, folder: Path, inputs: Sequence[Path]) -> None:
        self.own.check(folder, inputs)
        for name in (self.parts, WORK_FOLDER):
            check_folder(folder / name)
        for path in self._part_folders(folder):
            RESULT_FOLDER.check(path, inputs)

    def write(
        self,
        folder: Path,
        contents: Mapping[str, Content],
        results: Mapping[str, Result],
        inputs: Sequence[Path],
        messages: Mapping[Path, Content] | None = None,
    ) -> None:
        """All in one step, in place of an earlier run and all of its results. One that is the same is left alone."""
        self.check(folder, inputs)
        parts: dict[Path, Content | None] = {}
        dropped = set(self._part_folders(folder)) - {folder / name for name in results}
        for path in dropped:
            parts |= RESULT_FOLDER.changes(path, {}, inputs)
        for name, result in results.items():
            clear_partials(folder / name)
            if not holds_whole(folder / name, document := result.to_dict()):
                parts |= result_changes(document, folder / name, inputs)
        self.own.write(folder, contents, inputs, messages=messages, along=parts)
        for path in dropped:
            remove_if_empty(path)
