"""Writing files so that a reader finds the old one or the new one, never a part of either."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from rdvopt.errors import InputError


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"cannot write to {path}: a file is in the place of a folder") from error
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror or error}") from error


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
        raise InputError(f"cannot write to {path}: it is a folder, and a file's name is needed")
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


@contextmanager
def replacing(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of ``path`` when the block ends without an error. Text is UTF-8.

    Missing folders are made. A pipe or a device cannot be replaced, and is written to directly.
    """
    mode, encoding, newline = ("wb", None, None) if binary else ("w", "utf-8", "")
    # A file name that the system could not decode must not stop a result from being written.
    errors = None if binary else "backslashreplace"
    with _explaining(path):
        if _is_stream(path):
            with path.open(mode, encoding=encoding, errors=errors, newline=newline) as file:
                yield file
            return
        final = Path(os.path.realpath(path))
        final.parent.mkdir(parents=True, exist_ok=True)
        partial = final.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            nameless = _open_nameless(final.parent)
            target = partial if nameless is None else nameless
            with open(target, mode, encoding=encoding, errors=errors, newline=newline) as file:  # noqa: PTH123
                yield file
                if nameless is not None:
                    file.flush()
                    _give_name(nameless, partial)
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path, binary=True) as file:
        file.write(content)


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    with _explaining(path):
        path.unlink(missing_ok=True)
