"""A mission file, checked as far as can be before any phase is planned."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case.build import lasting, section
from rdvopt.case.craft import craft_surface
from rdvopt.case.handover import Handover, Keys, Load
from rdvopt.case.limits import build_limits
from rdvopt.case.load import Case, read_source
from rdvopt.case.mission_model import MissionModel, PhaseSection, validate_mission
from rdvopt.case.model import MAX_DAYS, validate
from rdvopt.case.resolve import named_files, resolve_files
from rdvopt.case.rest import cartesian_keys, time_s
from rdvopt.case.source import Source
from rdvopt.case.stage import ENGINE, WATCHED, MissionStage
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.files.plain.quantities import parse_quantity

# Limits that mean nothing without a target, or without a goal. A phase inherits only those that suit its aim.
_OF_A_TARGET, _OF_A_GOAL = ("box", "corridor", "confidence"), ("keep_goal",)
_NEED_A_SPHERE = ("free_drift", "any_cutoff")
_NEED_THRUST = ("max_burn_time", "duty")
_ROUNDING_S = 1e-6
# Stand-ins, for a case that is only asked where the chaser starts.
_AN_HOUR_S, _HEAVY = 3600.0, "1e9 kg"
# Orbits that are read for the time at which they are needed. The others hold at an epoch.
_READ_TYPES = ("file", "tle", "table")


@dataclass(frozen=True, eq=False)
class MissionFile:
    """Times count from ``epoch``, the start of the first phase. ``dry_kg`` is the chaser's at that time.

    If ``is_sized`` the mass is to be found, and ``start`` has the dry mass in its place.
    """

    name: str
    epoch: Epoch
    start: Handover
    stages: tuple[MissionStage, ...]
    max_duration_s: float | None
    margins: tuple[float, float]
    dry_kg: float | None
    is_sized: bool
    notes: tuple[str, ...]
    document: Keys
    outside_files: tuple[Path, ...]
    inputs: tuple[Path, ...]


def load_mission_file(
    given: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> MissionFile:
    """From a file, or from a mapping with its keys, whose paths start at the working folder."""
    source, model, stages = _read(given, overrides)
    first = next(stage for stage in stages if not stage.load)
    opening, is_sized = _opening(model, first)
    start, epoch, dry = (
        _start(model, first, opening, is_sized),
        opening.problem.epoch,
        model.chaser.get("dry_mass"),
    )
    stages = tuple(_dated(stage, epoch) for stage in stages)
    inputs, notes, least_s = _check(stages, start, epoch)
    if model.max_duration and least_s > model.max_duration.si + _ROUNDING_S:
        problem = (
            f"{model.max_duration.text!r} is too short: the phases last {least_s / DAY_S:.6g} d at least"
        )
        raise source.locate(InputError(problem, "max_duration"))
    own = [Path(source.label).absolute()] if source.label else []
    return MissionFile(
        model.name or source.stem or "mission",
        epoch,
        start,
        stages,
        model.max_duration.si if model.max_duration else None,
        (model.margins.dv.si, model.margins.residuals.si),
        None if dry is None else parse_quantity(dry, "kg"),
        is_sized,
        (*source.notes, *notes),
        source.data,
        tuple(dict.fromkeys(inputs)),
        tuple(dict.fromkeys([*own, *opening.inputs, *inputs])),
    )


def first_phase(given: object, overrides: Mapping[str, Any] | None) -> Case | None:
    """Of a mission file, the case of its first flight with the chaser as it is typed. None for any other file."""
    if not isinstance(given, str | PathLike) or not Path(given).is_file() or "phases" not in _keys_of(given):
        return None
    source, model, stages = _read(given, overrides)
    first = next(stage for stage in stages if not stage.load)
    chaser = model.chaser | {
        "mass": model.chaser.get("mass") or model.chaser.get("dry_mass"),
        "dry_mass": None,
    }
    document = first.document(first.begun(Handover(model.epoch.text, chaser, model.target)))
    case = first.case_of(document | {"name": model.name or source.stem or "mission"})
    return replace(case, inputs=(Path(given).absolute(), *case.inputs))


def _read(
    given: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> tuple[Source, MissionModel, tuple[MissionStage, ...]]:
    source = read_source(given, "mission")
    phases = source.data.get("phases")
    names = (
        [isinstance(each, dict) and each.get("name") for each in phases] if isinstance(phases, list) else []
    )
    source = source.with_overrides(by_place(overrides, names))
    try:
        model = validate_mission(source.data)
        stages = tuple(_stages(model, source))
    except InputError as error:
        raise source.locate(error) from None
    return source, model, stages


def _keys_of(path: str | PathLike[str]) -> Keys:
    with suppress(InputError):
        return read_source(path, "mission").data
    return {}


def by_place(overrides: Mapping[str, Any] | None, names: Sequence[Any]) -> dict[str, Any]:
    """``phases.NAME.KEY`` as ``phases.PLACE.KEY``, where one phase has that name."""

    def placed(key: str) -> str:
        for place, name in enumerate(names):
            if names.count(name) == 1 and not str(name).isdigit() and f"{key}.".startswith(f"phases.{name}."):
                return f"phases.{place}{key.removeprefix(f'phases.{name}')}"
        return key

    return {placed(str(key).strip()): value for key, value in (overrides or {}).items()}


def _load(phase: PhaseSection) -> Load | None:
    if (given := phase.capture or phase.release) is None:
        return None
    sizes = given.mass, given.drag_area or given.area, given.srp_area or given.area
    return Load(*(size.si if phase.capture else -size.si for size in sizes))


def _stages(model: MissionModel, source: Source) -> Iterator[MissionStage]:
    hold_point, goal, has_target = model.hold_point, model.goal, model.target is not None
    errors = model.errors or {}
    for place, (phase, typed) in enumerate(zip(model.phases, source.data["phases"], strict=True)):
        name = phase.name or f"phase {place + 1}"
        if load := _load(phase):
            yield MissionStage(
                name, "capture" if phase.capture else "release", load=load, source=source, place=place
            )
            continue
        if phase.goal is not None or phase.hold_point is not None or phase.target is not None:
            goal = phase.goal
        hold_point = hold_point if phase.hold_point is None else phase.hold_point
        has_target |= phase.target is not None
        if not (phase.coast or has_target or goal is not None):
            problem = (
                "missing; this phase has nothing to aim at. Give it a goal, or give the mission a target"
            )
            raise InputError(problem, f"phases.{place}.{'goal' if hold_point is None else 'target'}")
        aim = {} if phase.coast else {"hold_point": hold_point} if goal is None else {"goal": goal}
        engine = (typed.get("chaser") or {}) | {key: typed[key] for key in ("thrust", "isp") if key in typed}
        has_thrust = (model.chaser | engine).get("thrust") is not None
        keys = {
            "arrival" if phase.arrival else "duration": typed[phase.kind],
            **aim,
            "forces": model.forces,
            "limits": _limits(model.limits or {}, phase.limits or {}, aim, has_thrust),
            "plan": (model.plan or {}) | (phase.plan or {}),
            "errors": errors | (phase.errors or {}) or None,
            **({"fixed_burns": phase.fixed_burns} if phase.fixed_burns else {}),
        }
        errors = {key: value for key, value in errors.items() if key != "initial"}  # those of the very start
        yield MissionStage(
            name,
            "coast" if phase.coast else "plan",
            keys,
            engine if has_thrust or "thrust" not in engine else {"steering": None} | engine,
            phase.target and _held_at(phase.target, model.epoch.text),
            margin=(phase.margins or model.margins).dv.si,
            source=source,
            place=place,
        )


def _limits(shared: Keys, own: Keys, aim: Keys, has_thrust: bool) -> Keys:
    """A phase's own are laid over the mission's, and a null lifts one."""
    unsuited = [*(_OF_A_GOAL if "hold_point" in aim else _OF_A_TARGET), *(() if has_thrust else _NEED_THRUST)]
    if (shared | own).get("keep_out") is None and "keep_out" in own:
        unsuited += _NEED_A_SPHERE
    suited = (key for key in shared if key not in unsuited and (aim or key in (*WATCHED, "min_altitude")))
    return {key: shared[key] for key in suited} | own


def _held_at(craft: Keys, epoch: str) -> Keys:
    """An orbit with no epoch of its own holds at the mission's, whenever the phase that needs it begins."""
    orbit = craft.get("orbit")
    if not isinstance(orbit, dict) or orbit.get("epoch") or str(orbit.get("type")).lower() in _READ_TYPES:
        return craft
    return craft | {"orbit": orbit | {"epoch": epoch}}


def _dated(stage: MissionStage, epoch: Epoch) -> MissionStage:
    """The mission's own windows and corrections count from its epoch, and a phase's from the phase's start."""

    def dates(typed: Any) -> Any:
        if isinstance(typed, list):
            return [dates(each) for each in typed]
        with suppress(InputError):  # the case will say what is wrong with it
            return epoch_text(epoch + time_s(typed, epoch))
        return typed

    assert stage.source is not None
    keys, own = dict(stage.keys), stage.source.data["phases"][stage.place]
    for part, key in (("limits", "no_burn"), ("errors", "corrections")):
        if key in (keys.get(part) or {}) and key not in (own.get(part) or {}):
            keys[part] = keys[part] | {key: dates(keys[part][key])}
    return replace(stage, keys=keys)


def _checked_files(stage: MissionStage, document: Keys) -> list[Path]:
    """Check all of a case that does not depend on where the chaser is, and give the files that it reads."""
    try:
        given = validate(document)
        model = resolve_files(given, stage.folder)
        build_limits(model)
        for role, craft in model.crafts.items():
            with section(role):
                craft_surface(craft, model.forces, is_flown=craft.orbit.type != "table")
    except InputError as error:
        raise stage.locate(error) from None
    return named_files(given, stage.folder)


def _opening(model: MissionModel, first: MissionStage) -> tuple[Case, bool]:
    """A case that places the chaser as the first phase would, and whether its mass is to be found."""
    start = first.begun(Handover(model.epoch.text, model.chaser, model.target))
    document, orbit = first.document(start), model.chaser.get("orbit")
    kind = str(orbit.get("type")).lower() if isinstance(orbit, dict) else None
    if kind == "relative" or (kind == "launch" and "i" not in first.keys.get("goal", ())):
        document = first.watch_document(start, _AN_HOUR_S) or document
    if model.chaser.get("mass") is not None or model.chaser.get("dry_mass") is None:
        return first.case_of(document), False
    with suppress(InputError):  # its orbit's file may have a mass
        return first.case_of(document), False
    return first.case_of(document | {"chaser": document["chaser"] | {"mass": _HEAVY}}), True


def _start(model: MissionModel, first: MissionStage, case: Case, is_sized: bool) -> Handover:
    chaser = case.document["chaser"] | {key: model.chaser.get(key) for key in ENGINE}
    if chaser["orbit"]["type"] == "relative" and not first.aims_at_target:
        chaser["orbit"] = cartesian_keys(case.problem.chaser.state, "as given relative to the target")
    chaser |= {"dry_mass": None, "mass": chaser["dry_mass"] if is_sized else chaser.get("mass")}
    target = model.target and _held_at(model.target, model.epoch.text)
    return Handover(case.document["epoch"], chaser, target, int(target is not None))


def _check(
    stages: Sequence[MissionStage], start: Handover, epoch: Epoch
) -> tuple[list[Path], list[str], float]:
    """Each phase at its earliest, with the chaser where it starts. Gives the files read, notes and the least time."""
    planned = [stage for stage in stages if stage.kind == "plan"]
    without = [stage for stage in planned if (start.chaser | stage.engine).get("isp") is None]
    if 0 < len(without) < len(planned):
        problem = f"missing; other phases have one, so the budget needs that of the phase {without[0].name!r}"
        raise without[0].locate(InputError(problem, "chaser.isp"))
    inputs, notes, now, state = list[Path](), list[str](), epoch, None
    for place, stage in enumerate(stages):
        start, (shortest_s, longest_s) = stage.begun(start), stage.span_s(now)
        if stage.load:
            continue
        if longest_s <= 0.0:
            problem = f"the phases before it last until {now.iso(0)} at least"
            raise stage.locate(InputError(problem, "arrival"))
        if shortest_s >= longest_s and stage.has_range:
            key = "arrival" if stage.is_dated else "duration"
            raise stage.locate(InputError("the range must end after it starts", key))
        span_s = (shortest_s, shortest_s) if shortest_s > 0.0 else (1.0, 1.0)
        document = stage.document(start, span_s)
        state = state or cartesian_keys(stage.case_of(document).problem.chaser.state, "a stand-in")
        inputs += _checked_files(stage, document)
        if (watch := stage.watch_document(start, span_s[0])) and (
            stage.target or stage.limits.get("keep_out")
        ):
            inputs += _checked_files(stage, watch)
        if stage.target or now == epoch:
            notes += _notes_on_target(stages[place:], start, now)
        now += span_s[0]
        start = replace(
            start, epoch=epoch_text(now), chaser=start.chaser | {"orbit": state}, offset=[0.0] * 6
        )
    return inputs, notes, now - epoch


def _notes_on_target(stages: Sequence[MissionStage], start: Handover, now: Epoch) -> list[str]:
    """A target takes one state of its file and coasts through every phase, and perhaps through the file's burns."""
    orbit = (start.target or {}).get("orbit")
    if not isinstance(orbit, dict) or not orbit.get("path") or orbit.get("follow"):
        return []
    ends = (at for at, stage in enumerate(stages) if at and (stage.target or stage.kind == "capture"))
    whole_s = sum(stage.span_s(now)[1] for stage in stages[: next(ends, None)])
    coast = replace(stages[0], kind="coast")
    with suppress(InputError):
        watch = coast.watch_document(start, min(whole_s, MAX_DAYS * DAY_S))
        return lasting(coast.case_of(watch).notes) if watch else []
    return []
