"""A study's folder: held by one run at a time, with a subfolder of its own for each case."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rdvopt.errors import InputError
from rdvopt.files.plain.atomic import check_folder, remove

# What ``files.plain.atomic`` calls a file until it is whole.
_PARTIAL = f".{'[0-9a-f]' * 12}.partial"
_UNFIT = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|]')
# Windows keeps these names for its devices, in any letter case and whatever follows a dot.
_DEVICE = re.compile(r"^(con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
_LONGEST_BYTES = 200


@contextmanager
def holding(folder: Path | None) -> Iterator[None]:
    """Make the folder and keep other runs out of it. The system lets go of the lock if this one is killed."""
    if folder is not None:
        check_folder(folder)
        folder.mkdir(parents=True, exist_ok=True)
    if folder is None or sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}; let it end, or write elsewhere") from None
        except OSError:
            pass  # some network file systems have no locks
        clear_partials(folder)
        yield
    finally:
        os.close(handle)


def clear_partials(folder: Path) -> None:
    """Delete the hidden file that a killed run was about to put in a result's place."""
    for path in folder.glob(_PARTIAL):
        remove(path)


def only_adds_to(path: Path, table: str) -> bool:
    """Whether a table has every line of the one at a path, if there is one."""
    lines = table.encode(errors="backslashreplace").splitlines()
    return not path.exists() or set(path.read_bytes().splitlines()) <= set(lines)


def distinct_names(wanted: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A folder's name for each text, distinct in any letter case. Repeats get ``-2``, ``-3`` and so on."""
    names = [_fit(text) for text in wanted]
    given = {name.casefold() for name in reserved}
    taken = given | {name.casefold() for name in names}
    counts: dict[str, int] = {}
    for place, name in enumerate(names):
        if (folded := name.casefold()) in given:
            while names[place].casefold() in taken:
                counts[folded] = counts.get(folded, 1) + 1
                names[place] = f"{name}-{counts[folded]}"
        given.add(names[place].casefold())
        taken.add(names[place].casefold())
    return names


def _fit(text: str) -> str:
    short = _UNFIT.sub("_", text).encode()[:_LONGEST_BYTES].decode(errors="ignore")
    return _DEVICE.sub(r"\1_", short.strip(" .") or "case")
