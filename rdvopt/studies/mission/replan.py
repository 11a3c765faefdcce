"""The rest of a mission: what is left of the present phase, and all that follow, each from its old burns."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rdvopt.api.in_flight import plan_rest, rest_of
from rdvopt.api.planners import propagate
from rdvopt.case import Case
from rdvopt.case.handover import Handover, Keys
from rdvopt.case.mission_file import by_place
from rdvopt.case.source import Source
from rdvopt.case.stage import ENGINE, MissionStage
from rdvopt.errors import InputError
from rdvopt.files.plain.quantities import parse_quantity
from rdvopt.planning.plan import Progress, silent
from rdvopt.results.result import Result
from rdvopt.results.times import seconds_from
from rdvopt.studies.mission.budget import with_tank_checked
from rdvopt.studies.mission.chain import chained, solved
from rdvopt.studies.mission.folder import Mission
from rdvopt.studies.mission.outcome import with_folders
from rdvopt.studies.mission.phase import Phase
from rdvopt.studies.mission.reader import MissionLike, sound_mission

_ROUNDING_S = 1e-6
# Overrides of these hold for the later phases too, and those of the craft are handed on.
_LASTING = ("forces", "plan", "errors", *(f"chaser.{key}" for key in ENGINE))


def _under(overrides: Mapping[str, Any], *starts: str) -> dict[str, Any]:
    return {
        key: value for key, value in overrides.items() if f"{key}.".startswith(tuple(f"{s}." for s in starts))
    }


def _changed(keys: Keys, overrides: Mapping[str, Any]) -> Keys:
    return Source(keys, Path.cwd()).with_overrides(overrides).data


def _stored_target(case: Case) -> Keys:
    """With the epoch at which its orbit holds, so that it serves a case that starts at another."""
    target = case.document["target"]
    dated = {} if target["orbit"]["type"] == "table" else {"epoch": case.document["epoch"]}
    return target | {"orbit": dated | target["orbit"]}


def _stage(phase: Phase, document: Keys, target: Keys | None = None) -> MissionStage:
    """One that stands on a stored case, and so needs no file."""
    keys = {key: value for key, value in document.items() if key not in ("name", "epoch", "chaser", "target")}
    if phase.watch:
        keys["limits"] = phase.watch.document["limits"] | keys["limits"]
    engine = {key: document["chaser"].get(key) for key in ENGINE}
    return MissionStage(
        phase.name, "coast" if phase.kind == "coast" else "plan", keys, engine, target, margin=phase.margin
    )


class RestOfMission:
    """A mission from the time ``at``, with overrides. Making one checks them, and ``planned`` does the work."""

    def __init__(
        self,
        given: MissionLike,
        at: Any,
        overrides: Mapping[str, Any] | None,
        *,
        missed: Iterable[int] = (),
        bias: float | str = 0.0,
    ) -> None:
        self._mission = mission = sound_mission(given, "replan")
        overrides = by_place(overrides, [phase.name for phase in mission.phases])
        self._first, t_s = self._place_of(at)
        self._old = mission.phases[self._first :]
        present, result = self._old[0], self._old[0].result
        assert result is not None
        later = _under(overrides, *(f"phases.{place}" for place in range(self._first, len(mission.phases))))
        if stray := _under(overrides, "phases", "margins", "max_duration").keys() - later.keys():
            raise InputError(
                f"override {min(stray)}: only a phase that is still to be flown can be changed here"
            )
        own = {key: value for key, value in overrides.items() if key not in later} | self._own(0, overrides)
        self._target_overrides, dry = _under(own, "target"), own.pop("chaser.dry_mass", None)
        if present.watch:
            own = {key: value for key, value in own.items() if key not in self._target_overrides}
        self._rest = rest_of(result, t_s, own, missed=self._of_this_phase(missed, t_s), bias=bias)
        self.epoch, self.inputs = self._rest.case.problem.epoch, (*mission.inputs, *self._rest.case.inputs)
        self._start, self._dry_kg = self._handover(own), self._dry_mass_kg(dry)
        self._stages = [_stage(present, self._rest.case.document)]
        self._stages += (self._later_stage(place, overrides) for place in range(1, len(self._old)))

    def _place_of(self, at: Any) -> tuple[int, float]:
        """The phase that is being flown, and the time from its start. Where two meet, it is the later."""
        mission = self._mission
        try:
            t_s = seconds_from(mission.epoch, at)
            if t_s.ndim:
                raise InputError("give one time")
        except InputError as error:
            raise InputError(f"the time to replan at: {error}") from None
        for place, phase in enumerate(mission.phases):
            if phase.result and phase.start_s - _ROUNDING_S <= t_s < phase.end_s - _ROUNDING_S:
                return place, max(float(t_s) - phase.start_s, 0.0)
        span = f"from {mission.epoch_at(0.0, 0)} to {mission.epoch_at(mission.duration_s, 0)}"
        raise InputError(
            f"the time to replan at: {t_s / 3600.0:.6g} h from the epoch is outside the mission, {span}"
        )

    def _of_this_phase(self, missed: Iterable[int], t_s: float) -> list[int]:
        """The mission's numbers of burns, as the present phase's."""
        *earlier, present = (
            each.result.plan.burns for each in self._mission.phases[: self._first + 1] if each.result
        )
        before, numbers = sum(map(len, earlier)), list(missed)
        due = range(before + 1, before + sum(burn.start_s < t_s - _ROUNDING_S for burn in present) + 1)
        for number in (number for number in numbers if number not in due):
            own = f"burns {due[0]} to {due[-1]}" if len(due) > 1 else f"burn {due[0]}" if due else "no burn"
            remedy = "for a burn of an earlier phase, give chaser.orbit and chaser.mass as they are now"
            raise InputError(
                f"burn {number!r} cannot have been missed in this phase, of which {own} came due; {remedy}"
            )
        return [number - before for number in numbers]

    def _own(self, place: int, overrides: Mapping[str, Any]) -> dict[str, Any]:
        start = f"phases.{self._first + place}"
        return {key.removeprefix(f"{start}."): value for key, value in _under(overrides, start).items()}

    def _handover(self, overrides: Mapping[str, Any]) -> Handover:
        """The craft as they are now. The areas are the true ones, which the rest of a case may have scaled."""
        present, document = self._old[0], self._rest.case.document
        chaser = _changed({"chaser": present.start.with_areas().chaser}, _under(overrides, "chaser"))[
            "chaser"
        ]
        chaser |= {key: document["chaser"].get(key) for key in ("orbit", "mass")}
        target = present.start.target
        if case := present.about_target:
            target = _changed({"target": _stored_target(case)}, self._target_overrides)["target"]
        return replace(present.start, epoch=document["epoch"], chaser=chaser, target=target)

    def _dry_mass_kg(self, typed: Any) -> float | None:
        if typed is not None:
            try:
                return parse_quantity(_changed({}, {"mass": typed})["mass"], "kg")
            except InputError as error:
                raise InputError(f"override chaser.dry_mass: {error}") from None
        dry_kg, loads = (
            self._mission.dry_mass_kg,
            (phase.load for phase in self._mission.phases[: self._first]),
        )
        return None if dry_kg is None else dry_kg + sum(load.mass_kg for load in loads if load)

    def _later_stage(self, place: int, overrides: Mapping[str, Any]) -> MissionStage:
        phase, own = self._old[place], self._own(place, overrides)
        if phase.result is None:
            if own:
                raise InputError(
                    f"override phases.{self._first + place}: a {phase.kind} cannot be changed here"
                )
            return MissionStage(
                phase.name, "capture" if phase.kind == "capture" else "release", load=phase.load
            )
        document = _changed(phase.result.case.document, _under(overrides, *_LASTING) | own)
        case, target = phase.about_target, None
        is_new = phase.start.targets != self._old[place - 1].start.targets
        is_renewed = (
            phase.start.targets == self._old[0].start.targets and "target.orbit" in self._target_overrides
        )
        if case and (is_new or (case.document["target"]["orbit"]["type"] == "table" and not is_renewed)):
            target = _changed({"target": _stored_target(case)}, _under(own, "target"))["target"]
        engine, old = phase.result.case.problem.engine, self._old[0].result
        if engine and old and old.case.document["chaser"].get("thrust") == document["chaser"].get("thrust"):
            document["chaser"]["thrust"] = self._rest.case.document["chaser"].get("thrust")  # with its bias
        stage = _stage(phase, document, target)
        if own:
            stage.case_of(document)
        return stage

    def _solve(self, place: int, told: Progress, start: Handover) -> Result:
        stage, old = self._stages[place], self._old[place].result
        assert old is not None
        case = stage.case_of(stage.document(start)) if place else self._rest.case
        if stage.kind == "coast":
            return solved("propagate", partial(propagate, case, progress=told), case)
        # The lead time counts from now, and not from the start of each phase.
        problem, limits = case.problem, case.problem.limits
        limits = replace(limits, lead_time_s=max(limits.lead_time_s - (problem.epoch - self.epoch), 0.0))
        rest = rest_of(old, 0.0) if place else self._rest
        rest = rest._replace(case=replace(case, problem=replace(problem, limits=limits)))
        return replace(solved("replan", partial(plan_rest, rest, told), case), case=case)

    def planned(self, progress: Progress = silent) -> Mission:
        phases = [
            replace(new, start=replace(new.start, targets=old.start.targets))
            for new, old in zip(
                chained(self._stages, self._start, self._solve, progress), self._old, strict=False
            )
        ]
        return replace(
            self._mission,
            epoch=self.epoch,
            phases=with_folders(with_tank_checked(phases, self._dry_kg)),
            unplanned=tuple(phase.name for phase in self._old[len(phases) :]),
            dry_mass_kg=self._dry_kg,
            is_sized=False,
            remarks=(),
            command="replan",
            inputs=self.inputs,
        )
