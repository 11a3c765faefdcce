"""Writing files so that a reader finds the old ones or the new ones, never a part of either.

Commands write through ``output``, which also asks whose file is being replaced.
"""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from rdvopt.errors import WriteError

#: Text is written as UTF-8. Pieces of text are drawn one at a time, so they may be more than memory holds.
Content: TypeAlias = str | bytes | Iterable[str]
#: Files to write, and with None to delete.
Changes: TypeAlias = Mapping[Path, Content | None]

# Each is held open, and a process may hold as few as 256 files.
_MOST_NAMELESS = 64


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (FileExistsError, NotADirectoryError) as error:
        raise WriteError(f"cannot write to {path}: a file is in the place of a folder") from error
    except OSError as error:
        raise WriteError(f"cannot write to {path}: {error.strerror or error}") from error


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be made or written to. Nothing is left behind."""
    with _explaining(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        tempfile.TemporaryFile(dir=nearest).close()


def check_file(path: Path) -> None:
    """Refuse a path at which a file could not be written."""
    with _explaining(path):
        is_folder, is_stream = path.is_dir(), _is_stream(path)
    if is_folder:
        raise WriteError(f"cannot write to {path}: it is a folder, and a file's name is needed")
    if not is_stream:
        check_folder(path.parent)


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _open_nameless(folder: Path) -> int | None:
    """On Linux, a file that has no name until it is whole, so that not even a kill leaves a part of it."""
    if not (hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir()):
        return None
    try:
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except OSError:
        return None


def _give_name(nameless: int, path: Path) -> None:
    try:
        # Any src_dir_fd, though unused, makes Python follow the link in /proc.
        os.link(f"/proc/self/fd/{nameless}", path, src_dir_fd=nameless)
    except OSError:  # some sandboxes allow no such link
        with os.fdopen(os.dup(nameless), "rb") as whole, path.open("wb") as copy:
            whole.seek(0)
            shutil.copyfileobj(whole, copy)


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.partial")


def _put(file: IO[bytes], content: Content) -> None:
    """Write and close."""
    with file:
        if isinstance(content, bytes):
            file.write(content)
            return
        # A file name that the system could not decode must not stop a result from being written.
        pieces = [content] if isinstance(content, str) else content
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def replace_files(changes: Changes) -> None:
    """Write these files, and delete those whose content is None: all of them, or after an error none.

    The first file is the first to go and the last to come, so while it is there the others are of its run.
    Missing folders are made. A pipe or a device cannot be replaced, and is written to directly.
    """
    partials: dict[Path, Path | None] = {}
    nameless: dict[Path, tuple[int, Path]] = {}
    with ExitStack() as cleanup:
        for path, content in changes.items():
            with _explaining(path):
                if content is None:
                    partials[path] = None
                    continue
                if _is_stream(path):
                    _put(path.open("wb"), content)
                    continue
                final = Path(os.path.realpath(path))
                _make_folder(final.parent, cleanup)
                partials[final] = partial = _hidden_beside(final)
                cleanup.callback(partial.unlink, missing_ok=True)
                if len(nameless) >= _MOST_NAMELESS or (handle := _open_nameless(final.parent)) is None:
                    _put(partial.open("wb"), content)
                    continue
                cleanup.callback(os.close, handle)
                nameless[path] = handle, partial
                _put(os.fdopen(os.dup(handle), "wb"), content)
        for path, (handle, partial) in nameless.items():
            with _explaining(path):
                _give_name(handle, partial)
        _swap({path: partial for path, partial in partials.items() if partial or path.is_file()})


def _make_folder(folder: Path, cleanup: ExitStack) -> None:
    """Those that it makes go again if the write fails."""
    for missing in reversed([path for path in (folder, *folder.parents) if not path.is_dir()]):
        missing.mkdir(exist_ok=True)
        cleanup.callback(remove_if_empty, missing)


def _swap(partials: Mapping[Path, Path | None]) -> None:
    """Move the old files aside and the new ones in. A move can fail: Windows holds a file that is open."""
    arrivals = [(partial, final, final) for final, partial in reversed(list(partials.items())) if partial]
    # One file alone is replaced in a single step, and so is never missing.
    is_alone = len(partials) == len(arrivals) == 1
    departures = [(old, _hidden_beside(old), old) for old in partials if old.is_file() and not is_alone]
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target, shown in departures + arrivals:
            begun.append((source, target))
            with _explaining(shown):
                source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not (is_alone or source.exists()):
                with suppress(OSError):
                    target.replace(source)
        raise
    for _, aside, _ in departures:
        with suppress(OSError):
            aside.unlink()


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    with _explaining(path):
        path.unlink(missing_ok=True)
