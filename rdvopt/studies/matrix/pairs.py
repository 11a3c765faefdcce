"""The objects of a catalogue at an epoch, and the case that each pair of them stands for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from rdvopt.case import Case, case_from_mapping
from rdvopt.case.objects import plain_data
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.catalogue import (
    Catalogue,
    Entry,
    Snapshot,
    described,
    has_age,
    identity,
    read_catalogue,
)
from rdvopt.files.orbit_files.element_set import STALE_DAYS
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.orbits.arrays import Array

Choice: TypeAlias = str | int | Iterable[str | int] | None

# A catalogue gives no areas, so there is no drag or solar pressure unless the overrides add them.
_FORCES = {"gravity": {"degree": 20, "order": 20}, "third_bodies": ["sun", "moon"]}
_OPEN_SECTIONS = ("forces", "plan", "limits")


@dataclass(frozen=True, eq=False)
class Pairs:
    """Every origin with every target but itself. Both are arrays of places in the snapshot."""

    epoch: Epoch
    snapshot: Snapshot
    origins: Array
    targets: Array
    overrides: Mapping[str, Any]
    notes: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.origins) * len(self.targets) - len(np.intersect1d(self.origins, self.targets))

    @property
    def used(self) -> Array:
        return np.union1d(self.origins, self.targets)

    def entries(self, places: Iterable[int]) -> list[Entry]:
        return [self.snapshot.entries[place] for place in places]

    def case(self, origin: int, target: int, duration: str) -> Case:
        document = {
            "name": " to ".join(map(identity, self.entries((origin, target)))),
            "epoch": epoch_text(self.epoch),
            "duration": duration,
            "chaser": self._craft(origin),
            "target": self._craft(target),
            "forces": _FORCES,
        }
        return case_from_mapping(document, overrides=self.overrides)

    def _craft(self, place: int) -> dict[str, Any]:
        entry, state = self.snapshot.entries[place], self.snapshot.states[:, place].tolist()
        orbit = {
            "type": "cartesian",
            "position": [f"{part!r} m" for part in state[:3]],
            "velocity": [f"{part!r} m/s" for part in state[3:]],
        }
        return {"name": entry.name, "object_id": entry.object_id or entry.number, "orbit": orbit}

    def stale_note(self) -> str | None:
        dated = [entry for entry in self.entries(self.used) if has_age(entry)]
        stale = [
            (age, entry) for entry in dated if (age := abs(self.epoch - entry.epoch) / DAY_S) > STALE_DAYS
        ]
        if not stale:
            return None
        age_days, entry = max(stale, key=lambda found: found[0])
        return (
            f"Warning: the orbits of {len(stale):,} of the objects date from over {STALE_DAYS:g} d from the "
            f"epoch, so their costs are doubtful. The worst is {described(entry)}, at {age_days:.0f} d."
        )


def read_pairs(
    path: Path, epoch: Any, origins: Choice, targets: Choice, overrides: Mapping[str, Any]
) -> Pairs:
    _check_overrides(overrides)
    try:
        start = parse_epoch(plain_data(epoch))
    except InputError as error:
        raise InputError(f"epoch: {error}") from None
    catalogue = read_catalogue(path)
    snapshot = catalogue.states_at(start)
    ends = (_chosen(catalogue, snapshot, start, choice) for choice in (origins, targets))
    pairs = Pairs(start, snapshot, next(ends), next(ends), overrides, catalogue.notes)
    if not pairs.count:
        why = [f"; {described(entry)} is skipped, since {reason}" for entry, reason in snapshot.rejected[:1]]
        found = f"{len(pairs.used)} can be used at {epoch_text(start)}"
        raise InputError(f"{path}: a pair needs two different objects, and {found}{''.join(why)}")
    return pairs


def _check_overrides(overrides: Mapping[str, Any]) -> None:
    for key in overrides:
        section, *inner = str(key).replace(" ", "").replace("[", ".").split(".")
        of_craft = section in ("chaser", "target") and inner and inner[0] != "orbit"
        if not (of_craft or section in _OPEN_SECTIONS):
            raise InputError(
                f"override {key}: a matrix takes its times from its own options and its orbits from the "
                "catalogue; override forces, plan, limits, or a craft's key such as chaser.area_to_mass"
            )


def _chosen(catalogue: Catalogue, snapshot: Snapshot, epoch: Epoch, choice: Choice) -> Array:
    if choice is None:
        return np.arange(len(snapshot.entries))
    wanted: Sequence[Any] = [choice] if isinstance(choice, str | int | np.integer) else list(choice)
    if not wanted:
        raise InputError("the list of origins or targets is empty; leave it out to take every object")
    places = {described(entry): place for place, entry in enumerate(snapshot.entries)}
    reasons = {described(entry): reason for entry, reason in snapshot.rejected}
    names = dict.fromkeys(described(catalogue.find(each, epoch)) for each in wanted)
    for name in names:
        if name not in places:
            raise InputError(f"{catalogue.label}: {name} cannot be used, since {reasons[name]}")
    return np.array([places[name] for name in names], dtype=int)
