"""What passes from one phase of a mission to the next: the time, and both craft in a case's keys."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rdvopt.case.build import lasting
from rdvopt.case.load import Case
from rdvopt.case.rest import cartesian_keys
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.files.plain.quantities import parse_quantity
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes

Keys: TypeAlias = dict[str, Any]

_AREAS = ("drag_area", "srp_area")
_HANDED = "where the phase before left it"
# Masses and areas that differ by no more than this are the same but for rounding.
_ROUNDING = 1e-6


class Load(NamedTuple):
    """What the chaser gains. A release has all three negative."""

    mass_kg: float
    drag_area_m2: float
    srp_area_m2: float


def _si(keys: Keys, key: str, unit: str) -> float | None:
    return None if keys.get(key) is None else parse_quantity(keys[key], unit)


def _state(orbit: Keys) -> Array:
    position = [parse_quantity(part, "m") for part in orbit["position"]]
    return np.array([*position, *(parse_quantity(part, "m/s") for part in orbit["velocity"])])


@dataclass(frozen=True)
class Handover:
    """Epochs are text, so that all of it can be stored. ``cut_off`` is that of the last burn so far.

    A target that was captured is ``aboard_kg`` of the chaser's mass, at ``offset`` from it in RTN.
    ``targets`` counts those that there have been.
    """

    epoch: str
    chaser: Keys
    target: Keys | None = None
    targets: int = 0
    cut_off: str | None = None
    aboard_kg: float | None = None
    offset: list[float] | None = None

    @property
    def mass_kg(self) -> float | None:
        return _si(self.chaser, "mass", "kg")

    def weighing(self, mass_kg: float) -> "Handover":
        return replace(self, chaser={**self.chaser, "mass": f"{float(mass_kg)!r} kg"})

    def with_areas(self) -> "Handover":
        """A craft keeps its area as its mass changes, so a ratio becomes the area that it stands for."""
        ratio, mass_kg = _si(self.chaser, "area_to_mass", "m2/kg"), self.mass_kg
        if ratio is None or mass_kg is None:
            return self
        return replace(self, chaser={**self.chaser, "area_to_mass": None, "area": f"{ratio * mass_kg!r} m2"})

    def aimed_at(self, target: Keys) -> "Handover":
        return replace(self, target=target, targets=self.targets + 1, aboard_kg=None, offset=None)

    def after(self, case: Case, duration_s: float, chaser: Array, mass_kg: float | None) -> "Handover":
        """The chaser at the end of a flight."""
        keys = {**self.with_areas().chaser, "orbit": cartesian_keys(chaser, _HANDED)}
        later = replace(self, epoch=epoch_text(case.problem.epoch + duration_s), chaser=keys)
        return later if mass_kg is None else later.weighing(mass_kg)

    def beside(self, case: Case, target: Array) -> "Handover":
        """With the target of that flight. One that follows its ephemeris goes on doing so."""
        assert self.target is not None and case.problem.target is not None
        keys = case.document["target"]
        if case.problem.target.follows:
            orbit = self.target["orbit"]
        else:
            orbit = cartesian_keys(target, _HANDED) | {"epoch": self.epoch}
            orbit["source"]["notes"] = lasting(keys["orbit"].get("source", {}).get("notes", []))
        ours = _state(self.chaser["orbit"])
        offset = ((target - ours).reshape(2, 3) @ rtn_axes(ours).T).ravel().tolist()
        return replace(self, target={**keys, "orbit": orbit}, aboard_kg=None, offset=offset)

    def loaded(self, load: Load, is_capture: bool) -> "Handover":
        """A capture takes the target aboard. The release that gives its mass back sets it free."""
        chaser = self.with_areas().chaser
        if self.mass_kg is None:
            raise InputError("the chaser has no mass for this to change; give chaser.mass", "mass")
        if self.mass_kg + load.mass_kg <= 0.0:
            raise InputError(f"the chaser has only {self.mass_kg:g} kg by then", "mass")
        areas = {}
        for key, more_m2 in zip(_AREAS, load[1:], strict=True):
            own_m2 = _si(chaser, key if chaser.get(key) else "area", "m2")
            if own_m2 is not None and own_m2 + more_m2 < -_ROUNDING:
                raise InputError(f"the chaser has only {own_m2:g} m2 by then", "area")
            areas[key] = None if own_m2 is None else f"{max(own_m2 + more_m2, 0.0)!r} m2"
        if areas["drag_area"] == areas["srp_area"]:
            areas = {**dict.fromkeys(_AREAS), "area": areas["drag_area"]}
        later = replace(self, chaser={**chaser, "area": None, **areas}).weighing(self.mass_kg + load.mass_kg)
        if self.offset is None or (self.aboard_kg is None and not is_capture):
            return later
        aboard_kg = (self.aboard_kg or 0.0) + load.mass_kg
        return (
            replace(later, aboard_kg=aboard_kg) if is_capture or aboard_kg > _ROUNDING else later._freed(load)
        )

    def _freed(self, load: Load) -> "Handover":
        """The target, as far from the chaser as when it was captured. One that had no area has that of the load."""
        assert self.target is not None and self.offset is not None
        ours, keys = _state(self.chaser["orbit"]), dict(self.target)
        state = ours + (np.reshape(self.offset, (2, 3)) @ rtn_axes(ours)).ravel()
        keys["orbit"] = cartesian_keys(state, "where it was released") | {"epoch": self.epoch}
        if not any(keys.get(key) for key in ("area_to_mass", "area", *_AREAS)) and load.mass_kg:
            sizes = (f"{abs(size)!r} {unit}" for size, unit in zip(load, ("kg", "m2", "m2"), strict=True))
            keys |= zip(("mass", *_AREAS), sizes, strict=True)
        return replace(self, target=keys, aboard_kg=None)
