"""Choosing an object of a file by its number or its name."""

import difflib
import re
from collections.abc import Sequence

from rdvopt.errors import InputError
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.formats import Entry
from rdvopt.files.plain.text import one_line, shown

_MOST_LISTED = 12


def identity(entry: Entry | Damaged) -> str:
    """The catalogue number or, for an object that has none, its designator or its name."""
    return entry.number or entry.object_id or entry.name or "unnamed"


def described(entry: Entry | Damaged) -> str:
    """The name and the number, for a message."""
    key = identity(entry)
    return f"{entry.name} ({key})" if entry.name and entry.name != key else key


def _listing(entries: Sequence[Entry | Damaged]) -> str:
    names = list(dict.fromkeys(map(described, entries)))
    more = f", and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def _folded(name: str | None) -> str:
    return (name or "").casefold()


def _short_designator(object_id: str | None) -> str:
    """``1998-067A`` as a TLE writes it."""
    found = re.fullmatch(r"\d\d(\d\d)-(\d{3}[a-z]+)", _folded(object_id))
    return found[1] + found[2] if found else ""


def entries_of(entries: Sequence[Entry | Damaged], wanted: str | int | None, label: str) -> list[Entry]:
    """All entries of the one object meant. None means the file's only object.

    A damaged entry that may be of that object is never passed over: it could be the one that was meant.
    """
    found = list(entries) if wanted is None else _matches(entries, one_line(wanted), label)
    matches = [entry for entry in found if not isinstance(entry, Damaged)]
    numbers = {entry.number for entry in matches if entry.number}
    for entry in entries:
        if isinstance(entry, Damaged) and (entry.number in numbers or any(entry is each for each in found)):
            raise InputError(entry.problem)
    count = len(set(map(described, matches)))
    if count == 1:
        return matches
    if wanted is None:
        raise InputError(f"{label} holds {count} objects; choose one by number or name: {_listing(matches)}")
    by = "number" if len(set(map(identity, matches))) > 1 else "name"
    raise InputError(
        f"{shown(wanted)} fits {count} objects in {label}; choose one by {by}: {_listing(matches)}"
    )


def _matches(entries: Sequence[Entry | Damaged], wanted: str, label: str) -> list[Entry | Damaged]:
    """By number, else by the whole name or designator, else by one of the names in ``ISS (ZARYA)``.

    A mere part of a name is never taken: it could be that of another object.
    """
    number, name = catalogue_number(wanted), _folded(wanted)
    matches = (
        [entry for entry in entries if number is not None and entry.number == number]
        or [entry for entry in entries if name and name in (_folded(entry.name), _folded(entry.object_id))]
        or [entry for entry in entries if name and name == _short_designator(entry.object_id)]
        or [entry for entry in entries if name and name in re.split(r" ?[()] ?", _folded(entry.name))]
    )
    if matches:
        return matches
    near = [entry for entry in entries if name in _folded(entry.name)]
    if not near and number is None:
        close = difflib.get_close_matches(name, {_folded(entry.name) for entry in entries}, cutoff=0.7)
        near = [entry for entry in entries if _folded(entry.name) in close]
    others = f"the nearest are {_listing(near)}" if near else f"it holds {_listing(entries)}"
    damage = [
        f". An entry could not be read: {entry.brief}" for entry in entries if isinstance(entry, Damaged)
    ]
    raise InputError(f"{shown(wanted)} is not in {label}; {others}{''.join(damage[:1])}")
