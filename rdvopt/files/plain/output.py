"""The one way in which a command writes: never over an input or a user's file, and all files or none."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rdvopt.errors import InputError
from rdvopt.files.plain import marks
from rdvopt.files.plain.atomic import Changes, Content, check_file, check_folder, replace_files
from rdvopt.files.plain.marks import Recognizer


@dataclass(frozen=True)
class FileSet:
    """The files that one run leaves in a folder: each name, and how a file of ours is known under it.

    The first is the main file: a folder that has it is whole. Figures need not be listed, since they are marked
    as they are written; but only a listed name is checked before the work.
    """

    files: Mapping[str, Recognizer]

    @property
    def _main(self) -> str:
        return next(iter(self.files))

    def _recognizer(self, name: str) -> Recognizer:
        return self.files.get(name) or partial(marks.is_figure_beside, self._main)

    def check(
        self, folder: Path, inputs: Iterable[Path] = (), keep: Collection[str] = (), also: Iterable[str] = ()
    ) -> None:
        """Refuse, before the work, a folder that ``write`` would refuse. ``also`` names unlisted figures."""
        check_folder(folder)
        inputs = tuple(inputs)
        for name in (*self.files, *also):
            if name not in keep:
                _check_place(folder / name, self._recognizer(name), inputs)

    def write(
        self,
        folder: Path,
        contents: Mapping[str, Content],
        inputs: Iterable[Path] = (),
        keep: Collection[str] = (),
        messages: Mapping[Path, Content] | None = None,
        along: Changes | None = None,
    ) -> None:
        """Write ``contents`` by name, and delete all else that an earlier run left but for the names in ``keep``.

        ``messages`` are CCSDS files, anywhere, that belong to the same run. ``along`` are the ``changes`` of other
        folders, such as a tour's legs, which are made in the same step.
        """
        inputs, messages = tuple(inputs), messages or {}
        changes = self.changes(folder, contents, inputs, keep)
        check_messages(messages, inputs, [folder / name for name in contents])
        replace_files({**changes, **messages, **(along or {})})

    def changes(
        self,
        folder: Path,
        contents: Mapping[str, Content],
        inputs: Iterable[Path] = (),
        keep: Collection[str] = (),
    ) -> Changes:
        """What ``write`` would do, checked but not done."""
        self.check(folder, inputs, set(keep) - set(contents), also=contents.keys() - self.files.keys())
        names = dict.fromkeys([*self.files, *self.figures(folder), *contents])
        return {
            folder / name: self._marked(name, contents[name]) if name in contents else None
            for name in names
            if name in contents or name not in keep
        }

    def is_in(self, folder: Path) -> bool:
        """Whether the folder has a main file of ours."""
        main = folder / self._main
        return main.is_file() and _is_ours(main, self.files[self._main])

    def figures(self, folder: Path) -> list[str]:
        """The names of the figures that this set has marked in a folder."""
        ours = partial(marks.is_figure_beside, self._main)
        return [path.name for path in folder.glob("*.png") if path.is_file() and _is_ours(path, ours)]

    def _marked(self, name: str, content: Content) -> Content:
        if name.endswith(".png") and isinstance(content, bytes):
            return marks.marked_figure(content, name, self._main)
        if name.endswith(".html") and isinstance(content, str):
            return marks.marked_page(content)
        return content


def check_messages(paths: Iterable[Path], inputs: Iterable[Path] = (), outputs: Iterable[Path] = ()) -> None:
    """Refuse a place for a CCSDS file. ``outputs`` are the other files that the command writes."""
    inputs, taken = tuple(inputs), set(map(os.path.realpath, outputs))
    for path in paths:
        if os.path.realpath(path) in taken:
            raise InputError(f"cannot write to {path}: this command already reads or writes that file")
        taken.add(os.path.realpath(path))
        check_file(path)
        _check_place(path, marks.is_message, inputs)


def write_message(path: Path, content: Content, inputs: Iterable[Path] = ()) -> None:
    check_messages([path], inputs)
    replace_files({path: content})


def _is_ours(path: Path, recognizer: Recognizer) -> bool:
    try:
        return recognizer(path)
    except OSError:
        return False


def _check_place(path: Path, recognizer: Recognizer, inputs: Iterable[Path]) -> None:
    if os.path.isdir(path):  # noqa: PTH112  (unlike Path's, these never raise)
        raise InputError(f"cannot write to {path}: it is a folder; move it, or write elsewhere")
    if not os.path.isfile(path):  # noqa: PTH113
        return
    for given in inputs:
        with suppress(OSError):
            if path.samefile(given):
                raise InputError(
                    f"cannot write to {path}: it would take the place of an input; write elsewhere"
                )
    if not _is_ours(path, recognizer):
        raise InputError(
            f"{path} is in the way: rdvopt did not write it as it is now, and will not replace or delete it. "
            "Move it, or write elsewhere"
        )
