"""The objects of an orbit file, and their states at one epoch."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.choice import choose, described, identity, nearest, object_key
from rdvopt.files.orbit_files.damaged import Damaged
from rdvopt.files.orbit_files.debris import Debris, debris_states
from rdvopt.files.orbit_files.element_set import ElementSet, sgp4_states
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.formats import Entry, parse_entries
from rdvopt.files.orbit_files.opm import Opm
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.plain.text import MEGABYTE, one_line, read_text
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.secular import drift

__all__ = [
    "Catalogue",
    "Entry",
    "Snapshot",
    "described",
    "has_age",
    "identity",
    "read_catalogue",
    "read_ephemeris",
]

MAX_BYTES = 150 * MEGABYTE


class Snapshot(NamedTuple):
    """GCRF states of shape ``(6, n)``, a column for each of ``entries``; and what was left out, with why."""

    entries: tuple[Entry, ...]
    states: Array
    rejected: tuple[tuple[Entry | Damaged, str], ...]


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Each entry has an ``epoch``, and as text or None a catalogue ``number``, ``name`` and ``object_id``.

    ``identity(entry)`` is its number, or what stands in for it, and ``described(entry)`` suits a message.
    ``damaged`` are the entries that could not be read; their objects cannot be used.
    """

    label: str
    entries: tuple[Entry, ...]
    damaged: tuple[Damaged, ...]
    notes: tuple[str, ...]

    def find(self, number_or_name: str | int | None = None, near: Epoch | None = None) -> Entry:
        """The object meant, or the file's only one. Of its entries: the nearest in time, or the latest."""
        return choose(self.entries + self.damaged, number_or_name, near, self.label)

    def states_at(self, epoch: Epoch) -> Snapshot:
        """Each object once, in the file's order.

        Element sets go through SGP4 and ephemerides are interpolated. A lone state drifts under secular J2,
        and GTOC9's debris move by the competition's rule.
        """
        objects: dict[tuple[str | None, ...], list[Entry]] = {}
        lost = {entry.number or described(entry) for entry in self.damaged}
        for entry in self.entries:
            if (entry.number or described(entry)) not in lost:
                objects.setdefault(object_key(entry), []).append(entry)
        # A table of pairs names objects by their identities, so each of those serves one orbit.
        rivals: dict[str, list[Entry]] = {}
        for entries in objects.values():
            rivals.setdefault(identity(entries[0]), []).extend(nearest(entries, epoch))
        chosen = [entries[-1] for entries in rivals.values()]
        states = np.zeros((6, len(chosen)))
        faults: dict[int, str] = {}
        sets = {column: entry for column, entry in enumerate(chosen) if isinstance(entry, ElementSet)}
        if columns := list(sets):
            states[:, columns], failed = sgp4_states(list(sets.values()), epoch)
            faults = {columns[place]: reason for place, reason in failed.items()}
        debris = {column: entry for column, entry in enumerate(chosen) if isinstance(entry, Debris)}
        if debris:
            states[:, list(debris)] = debris_states(list(debris.values()), epoch)
        for column, entry in enumerate(chosen):
            if isinstance(entry, Opm | Ephemeris):
                try:
                    states[:, column] = _drifted(entry, epoch)
                except InputError as error:
                    faults[column] = str(error)
        kept = [column for column in range(len(chosen)) if column not in faults]
        rejected: list[tuple[Entry | Damaged, str]] = [(entry, entry.brief) for entry in self.damaged]
        rejected += [(chosen[column], faults[column]) for column in sorted(faults)]
        for best, entries in zip(chosen, rivals.values(), strict=True):
            others = {entry.name: entry for entry in entries if entry.name != best.name}
            rejected += [(entry, f"its number is also that of {best.name}") for entry in others.values()]
        return Snapshot(tuple(chosen[column] for column in kept), states[:, kept], tuple(rejected))


def has_age(entry: Entry) -> bool:
    """Whether its state gets worse away from its epoch. That of an ephemeris or of GTOC9's rule does not."""
    return isinstance(entry, ElementSet | Opm)


def _drifted(entry: Opm | Ephemeris, epoch: Epoch) -> Array:
    if isinstance(entry, Opm) and entry.manoeuvres_within(min(entry.epoch, epoch), max(entry.epoch, epoch)):
        raise InputError(f"its {entry.kind} lists a manoeuvre between its state and the epoch")
    known = entry.sample(epoch) if isinstance(entry, Ephemeris) else entry
    check_orbit(known.state)
    if known.epoch == epoch:
        return known.state
    with np.errstate(invalid="ignore"):
        mean = drift(mean_from_state(known.state, J2_EARTH), epoch - known.epoch, J2_EARTH)
        state = state_from_mean(mean, J2_EARTH)
    check_orbit(state)
    return state


def read_catalogue(path: str | Path) -> Catalogue:
    """Read a file of any of the formats, which is told from its content."""
    notes: list[str] = []
    text = read_text(path, MAX_BYTES, notes)
    return _catalogue(text, str(path), tuple(notes))


# Both craft of a case, and every case of a sweep, often name one file.
@lru_cache(maxsize=2)
def _catalogue(text: str, label: str, notes: tuple[str, ...]) -> Catalogue:
    damaged: list[Damaged] = []
    told = list(notes)
    entries = parse_entries(text, label, damaged, told)
    signs = [entry.cut_off for entry in entries if isinstance(entry, Ephemeris) and entry.cut_off]
    told += [f"Warning: {one_line(Path(label).name)}: {sign}." for sign in signs[-1:]]
    return Catalogue(label, tuple(entries), tuple(damaged), tuple(told))


def read_ephemeris(path: str | Path, name: str | None = None) -> tuple[Epoch, Array, Array]:
    """All states of an ephemeris: its first epoch, the seconds from it, and GCRF states of shape ``(6, n)``."""
    entry = read_catalogue(path).find(name)
    if not isinstance(entry, Ephemeris):
        raise InputError(f"{path}: this is not an OEM or another ephemeris")
    return entry.epoch, *entry.gcrf_table()
