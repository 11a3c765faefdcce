"""Choosing an object of a file by its number or its name."""

import difflib
import re
from collections.abc import Sequence

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.element_set import ElementSet, catalogue_number, designator_key
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.formats import Entry
from rdvopt.files.plain.text import one_line, shown

_MOST_LISTED = 12
# These numbers are written for any object that has none yet, so they do not say that two entries are of one.
_PLACEHOLDERS = (None, "0", "99999")


def identity(entry: Entry | Damaged) -> str:
    """The catalogue number or, for an object that has none, its designator or its name."""
    return entry.number or entry.object_id or entry.name or "unnamed"


def described(entry: Entry | Damaged) -> str:
    """The name and the number, for a message."""
    key = identity(entry)
    return f"{entry.name} ({key})" if entry.name and entry.name != key else key


def object_key(entry: Entry | Damaged) -> tuple[str | None, ...]:
    """What the entries of one object share. One catalogue number is one object, whatever its names."""
    if entry.number not in _PLACEHOLDERS:
        return (entry.number,)
    return entry.number or designator_key(entry.object_id) or entry.object_id, entry.name


def nearest(entries: Sequence[Entry], near: Epoch | None) -> list[Entry]:
    """Of one object's entries, all that are the nearest in time, or else the latest."""
    if len(entries) == 1:
        return list(entries)
    near = near or max(entry.epoch for entry in entries)
    apart_s = [
        0.0 if isinstance(entry, Ephemeris) and entry.covers(near) else abs(entry.epoch - near)
        for entry in entries
    ]
    least_s = min(apart_s)
    return [entry for entry, span_s in zip(entries, apart_s, strict=True) if span_s == least_s]


def _listing(entries: Sequence[Entry | Damaged], by_name: bool = False) -> str:
    names = list(
        {described(each) if by_name else object_key(each): described(each) for each in entries}.values()
    )
    more = f", and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def _folded(name: str | None) -> str:
    return (name or "").casefold()


def choose(
    entries: Sequence[Entry | Damaged], wanted: str | int | None, near: Epoch | None, label: str
) -> Entry:
    """The entry nearest in time of the one object meant. None means the file's only object.

    A damaged entry that may be of that object is never passed over: it could be the one that was meant.
    """
    found = list(entries) if wanted is None else _matches(entries, one_line(wanted), label)
    matches = [entry for entry in found if not isinstance(entry, Damaged)]
    numbers = {entry.number for entry in matches if entry.number}
    for entry in entries:
        if isinstance(entry, Damaged) and (entry.number in numbers or any(entry is each for each in found)):
            raise InputError(entry.problem)
    keys = set(map(object_key, matches))
    if len(keys) > 1:
        raise _several(matches, len(keys), wanted, label)
    best = nearest(
        [each for each in entries if not isinstance(each, Damaged) and object_key(each) in keys], near
    )
    # Where time cannot tell two names of one number apart, the name must.
    names = {entry.name for entry in matches}
    best = [entry for entry in best if entry.name in names] or best
    orbits = {
        entry._replace(name=None, object_id=None, lines=()) if isinstance(entry, ElementSet) else entry
        for entry in best
    }
    if len(orbits) > 1 and len(rivals := {entry.name for entry in best}) > 1:
        raise InputError(
            f"{label} holds {len(rivals)} orbits of one number and epoch; choose one by name: {_listing(best, True)}"
        )
    return best[-1]


def _several(matches: list[Entry], count: int, wanted: str | int | None, label: str) -> InputError:
    if wanted is None:
        return InputError(f"{label} holds {count} objects; choose one by number or name: {_listing(matches)}")
    by = "number" if len(set(map(identity, matches))) > 1 else "name"
    return InputError(
        f"{shown(wanted)} fits {count} objects in {label}; choose one by {by}: {_listing(matches)}"
    )


def _matches(entries: Sequence[Entry | Damaged], wanted: str, label: str) -> list[Entry | Damaged]:
    """By number, else by the whole name or designator, else by one of the names in ``ISS (ZARYA)``.

    A mere part of a name is never taken: it could be that of another object.
    """
    number, name, designator = catalogue_number(wanted), _folded(wanted), designator_key(wanted)
    matches = (
        [entry for entry in entries if number is not None and entry.number == number]
        or [entry for entry in entries if name and name in (_folded(entry.name), _folded(entry.object_id))]
        or [entry for entry in entries if designator and designator == designator_key(entry.object_id)]
        or [entry for entry in entries if name and name in re.split(r" ?[][()] ?", _folded(entry.name))]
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
