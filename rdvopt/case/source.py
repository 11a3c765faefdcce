"""A case as it was given, its overrides, and where each key came from."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rdvopt.case.objects import plain_data
from rdvopt.case.tree import MAX_DEPTH, KeyPath, parse_yaml
from rdvopt.errors import InputError
from rdvopt.files.plain.text import error_at, shown
from rdvopt.orbits.words import NODE_WORDS, PHASE_WORDS

# Overriding a key removes those that say the same thing another way.
_RIVALS = {
    "duration": ("arrival",),
    "arrival": ("duration",),
    "mean_anomaly": ("true_anomaly",),
    "true_anomaly": ("mean_anomaly",),
    "area_to_mass": ("area", "drag_area", "srp_area"),
    "area": ("area_to_mass",),
    "space_weather": ("f107", "ap"),
    "f107": ("space_weather",),
    "file": ("field",),
    "goal": ("target",),
    "target": ("goal",),
    **{name: rivals for rivals in (("a", "altitude"), NODE_WORDS, PHASE_WORDS) for name in rivals},
}


@dataclass(frozen=True)
class Source:
    """``folder`` is where the case's paths start, and ``label`` its file, if it has one."""

    data: dict[str, Any]
    folder: Path
    label: str | None = None
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    overridden: tuple[KeyPath, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """Its file's name, as far as that can be shown."""
        return "".join(filter(str.isprintable, Path(self.label).stem if self.label else "")).strip()

    def with_overrides(self, overrides: Mapping[str, Any] | None) -> "Source":
        """Text values are read as YAML. A null removes its key."""
        data, overridden = copy.deepcopy(self.data), list(self.overridden)
        for key, value in (overrides or {}).items():
            label = f"override {key}"
            path = tuple(part.strip() for part in str(key).replace("[", ".").replace("]", "").split("."))
            if not all(path) or len(path) > MAX_DEPTH:
                raise InputError(f"override {shown(key)}: give a dotted key, such as plan.max_iterations")
            if isinstance(value, str):
                value = parse_yaml(value, label, numbered=False)[0]
            try:
                _assign(data, path, plain_data(value))
            except InputError as error:
                raise InputError(f"{label}: {error}", ".".join(path)) from None
            overridden.append(path)
        return replace(self, data=data, overridden=tuple(overridden))

    def locate(self, error: InputError) -> InputError:
        """The error with the file, line and key, or the override, in front of its message."""
        key = error.key
        path = tuple(key.split(".")) if key else ()
        message = f"{key}: {error}" if key else str(error)
        for changed in reversed(self.overridden):
            inside = path[: len(changed)] == changed
            if inside or (path and path not in self.lines and changed[: len(path)] == path):
                name = ".".join(changed)
                return InputError(
                    f"override {message}" if name == key else f"override {name}: {message}", key
                )
        if related := [".".join(changed) for changed in self.overridden if changed[:1] == path[:1]]:
            message += f" (with the override of {', '.join(dict.fromkeys(related))})"
        if self.label is None:
            return InputError(message, key)
        while path and path not in self.lines:
            path = path[:-1]
        return InputError(str(error_at(self.label, self.lines.get(path), message)), key)


def _assign(data: dict[str, Any], path: KeyPath, value: Any) -> None:
    holder: Any = data
    for part in path[:-1]:
        slot = _slot(holder, part)
        if not isinstance(holder[slot] if isinstance(holder, list) else holder.get(slot), dict | list):
            holder[slot] = {}
        holder = holder[slot]
    slot = _slot(holder, path[-1])
    if isinstance(holder, list):
        holder[slot] = value
        return
    if value is not None:
        for rival in _RIVALS.get(path[-1], ()):
            holder.pop(rival, None)
    holder[slot] = value


def _slot(holder: Any, part: str) -> Any:
    if isinstance(holder, dict):
        return part
    if part not in map(str, range(len(holder))):
        raise InputError(f"{shown(part)} is no place in a list of {len(holder)}; places are counted from 0")
    return int(part)
