"""The objects of a tour, wherever their file puts them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.files.orbit_files.catalogue import Catalogue, Entry, described, identity
from rdvopt.files.plain.text import one_line
from rdvopt.orbits.arrays import Array, rotate_state
from rdvopt.orbits.body import Body
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.orbit import Orbit
from rdvopt.studies.tour.zonals import Zonals

#: Stands for the orbit in which chasers are parked, where an object's identity would. No file can give it to one.
PARKED = ""


@dataclass(frozen=True, eq=False)
class Objects:
    """Each object's entries by its identity, in the file's order. Times are seconds from ``epoch``.

    Mean orbits are on the axes that the matrix ``equator`` turns GCRF into.
    """

    entries: dict[str, tuple[Entry, ...]]
    label: str
    epoch: Epoch
    equator: Array
    body: Body
    zonals: Zonals

    @cached_property
    def candidates(self) -> list[str]:
        return [key for key in self.entries if key != PARKED]

    def only(self, keys: Iterable[str]) -> "Objects":
        """These objects, and the parking orbit."""
        kept = [*keys, *([PARKED] if PARKED in self.entries else [])]
        return replace(self, entries={key: self.entries[key] for key in kept})

    def name(self, key: str) -> str | None:
        return self.entries[key][-1].name

    def states(self, keys: Sequence[str], t_s: float) -> Array:
        """In GCRF, a column an object; NaN where the file gives none."""
        entries = tuple(entry for key in keys for entry in self.entries[key])
        snapshot = Catalogue(self.label, entries, (), ()).states_at(self.epoch + float(t_s))
        columns = {identity(entry): column for column, entry in enumerate(snapshot.entries)}
        states = np.column_stack([snapshot.states, np.full(6, np.nan)])
        return states[:, [columns.get(identity(self.entries[key][0]), -1) for key in keys]]

    def mean(self, states: Array) -> Orbit:
        with np.errstate(all="ignore"):
            return mean_from_state(rotate_state(self.equator, states), self.body)

    def means_at(self, keys: Sequence[str], times_s: Iterable[float]) -> Orbit:
        """One mean orbit for each object and its own time."""
        wanted = list(zip(keys, map(float, times_s), strict=True))
        by_time: dict[float, dict[str, None]] = defaultdict(dict)
        for key, t_s in wanted:
            by_time[t_s][key] = None
        states = {
            (key, t_s): state
            for t_s, some in by_time.items()
            for key, state in zip(some, self.states(list(some), t_s).T, strict=True)
        }
        return self.mean(np.array([states[each] for each in wanted]).T)

    def orbit_keys(self, key: str, t_s: float) -> dict[str, Any]:
        """The object's state at that time, as the orbit of a case."""
        state = self.states([key], t_s)[:, 0].tolist()
        origin = f"{described(self.entries[key][-1])} in {self.label}"
        origin = "the chaser's orbit, drifted under secular J2" if key == PARKED else one_line(origin, 1000)
        return {
            "type": "cartesian",
            "position": [f"{part!r} m" for part in state[:3]],
            "velocity": [f"{part!r} m/s" for part in state[3:]],
            "source": {"description": origin},
        }

    def target_keys(self, key: str, t_s: float) -> dict[str, Any]:
        entry, orbit = self.entries[key][-1], {**self.orbit_keys(key, t_s), "epoch": "arrival"}
        return {"name": entry.name, "object_id": entry.object_id or entry.number, "orbit": orbit}
