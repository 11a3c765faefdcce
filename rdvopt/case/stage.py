"""A phase of a mission as it is asked for, and the ordinary case that it becomes once its start is known."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from rdvopt.case.handover import Handover, Keys, Load
from rdvopt.case.load import Case, case_from_mapping
from rdvopt.case.rest import time_s
from rdvopt.case.source import Source
from rdvopt.case.tree import dotted
from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text, looks_like_epoch, parse_epoch
from rdvopt.files.plain.quantities import parse_quantity

#: The limits about a target that a phase with a goal, or a coast, is checked against.
WATCHED = ("keep_out", "free_drift", "any_cutoff", "max_speed")
#: The keys of the chaser that a phase may set for itself.
ENGINE = ("thrust", "isp", "steering")

# A case needs an aim. Every orbit meets this goal, and this hold point is outside every sphere.
_ANY_ORBIT = {"e": [0, 0.99]}
_FAR_OFF = {"along_track": "-1000 km", "normal": "1 km"}


@dataclass(frozen=True, eq=False)
class MissionStage:
    """``keys`` are a case's, but for the epoch and the craft. ``target`` is a new one, and ``margin`` a part of the Δv.

    ``place`` is where it stands among the ``phases`` of its ``source``.
    """

    name: str
    kind: Literal["plan", "coast", "capture", "release"]
    keys: Keys = field(default_factory=dict)
    engine: Keys = field(default_factory=dict)
    target: Keys | None = None
    load: Load | None = None
    margin: float = 0.0
    source: Source | None = None
    place: int = 0

    @property
    def aims_at_target(self) -> bool:
        return self.kind == "plan" and "goal" not in self.keys

    @property
    def limits(self) -> Keys:
        return self.keys.get("limits") or {}

    @property
    def is_dated(self) -> bool:
        return "arrival" in self.keys

    @property
    def has_range(self) -> bool:
        return isinstance(self.keys.get("arrival" if self.is_dated else "duration"), list)

    @property
    def is_urgent(self) -> bool:
        return str((self.keys.get("plan") or {}).get("minimize")).strip().lower() == "time"

    def span_s(self, start: Epoch) -> tuple[float, float]:
        """The shortest and the longest that it may last. One with a date that is past has them negative."""
        if self.load:
            return 0.0, 0.0
        typed = self.keys["arrival" if self.is_dated else "duration"]
        ends = typed if isinstance(typed, list) else [typed]
        return time_s(ends[0], start), time_s(ends[-1], start)

    def begun(self, start: Handover) -> Handover:
        """With its new target, or its load."""
        if self.load is None:
            return start.aimed_at(self.target) if self.target else start
        try:
            return start.loaded(self.load, self.kind == "capture")
        except InputError as error:
            raise self.locate(InputError(str(error), dotted(self.kind, error.key))) from None

    def document(self, start: Handover, span_s: tuple[float, float] | None = None) -> Keys:
        """``span_s`` takes the place of its own duration."""
        keys = {"name": self.name, "epoch": start.epoch, "chaser": start.chaser | self.engine, **self.keys}
        if span_s:
            ends = [f"{float(end_s)!r} s".replace(".0 s", " s") for end_s in dict.fromkeys(span_s)]
            keys |= {"arrival": None, "duration": ends if len(ends) > 1 else ends[0]}
        if isinstance(corrections := (keys.get("errors") or {}).get("corrections"), list):
            keys["errors"] = keys["errors"] | {"corrections": self._inside(corrections, start, span_s)}
        limits = dict(self.limits)
        if self.kind == "plan" and start.cut_off and limits.get("min_spacing"):
            cut_off = parse_epoch(start.cut_off)
            free = cut_off + parse_quantity(limits["min_spacing"], "s")
            if free > parse_epoch(start.epoch):
                limits["no_burn"] = [
                    *(limits.get("no_burn") or ()),
                    [epoch_text(cut_off + -1.0), epoch_text(free)],
                ]
        if self.aims_at_target:
            return keys | {"target": start.target, "limits": limits}
        unwatched = {key: value for key, value in limits.items() if key not in WATCHED}
        return keys | {"goal": keys.get("goal", _ANY_ORBIT), "limits": unwatched}

    def _inside(self, times: list[Any], start: Handover, span_s: tuple[float, float] | None) -> list[Any]:
        """Of the dates among these, only those in this phase."""
        epoch = parse_epoch(start.epoch)
        length_s = (span_s or self.span_s(epoch))[0]

        def is_outside(typed: Any) -> bool:
            with suppress(InputError):  # the case will say what is wrong with it
                return looks_like_epoch(str(typed)) and not 0.0 <= time_s(typed, epoch) < length_s
            return False

        return [typed for typed in times if not is_outside(typed)]

    def watch_document(self, start: Handover, duration_s: float) -> Keys | None:
        """The same flight beside the target, if it has one that it does not aim at."""
        if self.aims_at_target or start.target is None or start.aboard_kg is not None:
            return None
        keys = self.document(start, (duration_s, duration_s))
        limits = {key: value for key, value in self.limits.items() if key in (*WATCHED, "min_altitude")}
        kept = {key: keys.get(key) for key in ("name", "epoch", "duration", "chaser", "forces", "plan")}
        return kept | {"target": start.target, "hold_point": _FAR_OFF, "limits": limits}

    @property
    def folder(self) -> Path:
        return self.source.folder if self.source else Path.cwd()

    def case_of(self, document: Keys) -> Case:
        try:
            return case_from_mapping(document, self.folder)
        except InputError as error:
            raise self.locate(error) from None

    def locate(self, error: InputError) -> InputError:
        """An error in its case, at the key of the mission file that is the cause."""
        problem, path = str(error).removeprefix(f"{error.key}: "), (error.key or "").split(".")
        if self.source is None:
            return InputError(f"{dotted(*path)}: {problem}".removeprefix(": "), error.key)
        phases: list[Keys] = self.source.data["phases"]
        place, own = self.place, phases[self.place]
        if path[0] in ("target", "hold_point", "goal"):
            place = next((at for at in range(place, -1, -1) if phases[at].get(path[0])), -1)
        elif path == ["duration"] and self.kind == "coast":
            path = ["coast"]
        elif path[0] == "chaser" and path[1:] and own.get(path[1]) is not None:
            path = path[1:]
        elif not _has(own, path[:2]) and (
            path[0] in ("chaser", "forces") or _has(self.source.data, path[:2])
        ):
            place = -1
        if place != self.place and path[0] not in ("chaser", "target", "forces"):
            problem += f" (in the phase {self.name!r})"
        key = dotted(*path) if place < 0 else dotted("phases", place, *path)
        return self.source.locate(InputError(problem, key))


def _has(keys: Any, path: list[str]) -> bool:
    for part in path:
        if not isinstance(keys, dict) or keys.get(part) is None:
            return False
        keys = keys[part]
    return True
