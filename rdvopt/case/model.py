"""The keys of a case file, with their ranges and defaults, and its JSON Schema."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from rdvopt.case import values
from rdvopt.case.errors_model import ErrorsSection
from rdvopt.case.force_model import ForcesSection
from rdvopt.case.orbit_model import AnyOrbit, FileOrbit, HoldPointSection, RelativeOrbit, TableOrbit, TleOrbit
from rdvopt.case.path_model import BoxKey, CorridorSection, FixedBurnSection, KeepOutKey, SpeedKey
from rdvopt.case.tree import dotted
from rdvopt.case.values import Flag, Instant, Kind, Measure, Moment, Section, Text, typed_default
from rdvopt.case.words_model import GoalSection
from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown
from rdvopt.planning.problem import Limits, Settings

MAX_DAYS = 1000

_Area = Annotated[Measure, values.quantity("m2", "0 m2", "1e6 m2")]
DURATION = values.or_range(values.quantity("s", most=f"{MAX_DAYS} d", positive=True), "[20 d, 120 d]")
ARRIVAL = values.or_range(values.INSTANT, "[2026-05-01, 2026-06-01]")
_WINDOW = values.listed(values.OFFSET_OR_INSTANT, 2, "[0 d, 1 d], inside the list of windows")


def _time_of_day(value: Any) -> Measure:
    time_s = values.clock_s(re.sub(" ?(Z|UTC)$", "", str(value).strip()))
    if time_s is None or time_s > 86_400.0:
        raise InputError(f'{shown(value)} is not a time of day; give one in UTC, such as "08:00"')
    return Measure(str(value).strip(), time_s)


_DAILY_WINDOW = values.listed(
    Kind(_time_of_day, {"type": "string", "examples": ["08:00"]}),
    2,
    '["08:00", "20:00"], inside the list of windows',
)


class CraftSection(Section):
    """A craft: its orbit, and what drag and solar pressure act on."""

    name: Text | None = Field(None, description="For tables and exported files.")
    object_id: Text | None = Field(None, description="The international designator, such as 1998-067A.")
    orbit: AnyOrbit = Field(
        description="A mapping of type nominal, osculating, mean, cartesian, tle, file or relative."
    )
    area_to_mass: Annotated[Measure, values.quantity("m2/kg", "0 m2/kg", "100 m2/kg")] | None = Field(
        None, description="Such as 0.01 m2/kg. Drag and solar pressure need this, or mass and area."
    )
    mass: Annotated[Measure, values.quantity("kg", most="1e9 kg", positive=True)] | None = Field(
        None, description="The mass at the start."
    )
    area: _Area | None = Field(None, description="The cross-section, for drag and solar pressure alike.")
    drag_area: _Area | None = Field(None, description="The cross-section for drag, if it differs.")
    srp_area: _Area | None = Field(None, description="The cross-section for solar pressure, if it differs.")
    cd: Annotated[float, values.number(0.0, 10.0)] = Field(2.2, description="The drag coefficient.")
    cr: Annotated[float, values.number(0.0, 5.0)] = Field(1.3, description="The solar pressure coefficient.")
    isp: Annotated[Measure, values.quantity("s", "1 s", "100000 s")] | None = Field(
        None, description="The specific impulse. With mass, it adds propellant to the tables."
    )

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        for key in ("area", "drag_area", "srp_area"):
            if getattr(self, key) is not None:
                self.require_one_of("area_to_mass", key)
        return self


class ChaserSection(CraftSection):
    """The craft that burns, and its engine."""

    thrust: Annotated[Measure, values.quantity("N", most="1e8 N", positive=True)] | None = Field(
        None, description="Such as 88 N. It makes burns finite, and needs mass and isp."
    )
    steering: Annotated[Any, values.choice("rtn", "inertial")] | None = Field(
        None,
        description="The frame in which each finite burn's direction is held: rtn (default) or inertial.",
    )
    dry_mass: Annotated[Measure, values.quantity("kg", most="1e9 kg", positive=True)] | None = Field(
        None, description="The mass with no propellant. A plan that needs more than the rest is no plan."
    )

    @model_validator(mode="after")
    def _is_flown(self) -> Self:
        if isinstance(self.orbit, TableOrbit) or getattr(self.orbit, "follow", False):
            key = "orbit.type" if isinstance(self.orbit, TableOrbit) else "orbit.follow"
            raise InputError(
                "only the target can follow an ephemeris; the chaser flies the plan's burns", key
            )
        return self


class PlanSection(Section):
    """How the plan is found."""

    pair_gap_revs: Annotated[int, values.whole(0, 10_000)] = Field(
        Settings.pair_gap_revs, description="Whole revolutions added between the burns of a pair."
    )
    minimize: Annotated[Any, values.choice("dv", "time")] | None = Field(
        None,
        description="What to choose from a range of durations: the cheapest, by default, or the soonest.",
    )
    tolerance: Annotated[Measure, values.quantity("m", most="1000 km", positive=True)] = typed_default(
        f"{Settings.tolerance_m:g} m", "The miss allowed; that of the velocity is this per 1000 s."
    )
    max_iterations: Annotated[int, values.whole(0, 1000)] = Field(
        Settings.max_iterations, description="Predictions after the first."
    )
    corrections: Annotated[Any, values.choice("nested", "single")] = Field(
        Settings.corrections, description="single is one correction a prediction, as in the paper."
    )
    eccentricity_gain: Annotated[float, values.number(0.0, 2.0)] = Field(
        Settings.eccentricity_gain, description="The paper's k_e."
    )
    accuracy: Annotated[Measure, values.quantity("m", "0.001 m", "10 km")] = typed_default(
        f"{Settings.accuracy_m:g} m", "The error allowed to the integrator over one flight."
    )


class DutySection(Section):
    """The most time that the engine is on."""

    per_revolution: Annotated[Measure, values.percentage(100.0)] | None = Field(
        None, description="In any span of one revolution, such as 25 %."
    )
    per_day: Annotated[Measure, values.quantity("s", most="24 h", positive=True)] | None = Field(
        None, description="In any 24 hours, such as 6 h."
    )


class LimitsSection(Section):
    """What a plan must respect."""

    min_altitude: Annotated[Measure, values.quantity("m", "0 km", "100000 km")] = typed_default(
        f"{Limits.min_altitude_m / 1e3:g} km", "The least distance from the centre, less 6378.137 km."
    )
    max_burns: Annotated[int, values.whole(1, 1000)] | None = Field(None, description="The most burns.")
    max_burn: Annotated[Measure, values.quantity("m/s", positive=True)] | None = Field(
        None, description="The largest single burn."
    )
    max_total_dv: Annotated[Measure, values.quantity("m/s", "0 m/s")] | None = Field(
        None, description="The most that the burns may add up to."
    )
    min_spacing: Annotated[Measure, values.quantity("s", "0 s", f"{MAX_DAYS} d")] | None = Field(
        None, description="The least time between burns."
    )
    no_burn: Annotated[list[Any], values.listed(_WINDOW, example="[[0 d, 1 d]]")] | None = Field(
        None, description="Windows with no burn, each [start, end], as offsets from the epoch or as epochs."
    )
    no_burn_daily: (
        Annotated[list[Any], values.listed(_DAILY_WINDOW, example='[["08:00", "20:00"]]')] | None
    ) = Field(
        None, description="Windows of each day with no burn, each [start, end] in UTC. One may span midnight."
    )
    min_burn: Annotated[Measure, values.quantity("m/s", "0 m/s")] | None = Field(
        None, description="The smallest single burn."
    )
    max_burn_time: Annotated[Measure, values.quantity("s", positive=True)] | None = Field(
        None, description="The longest single burn. It needs chaser.thrust."
    )
    duty: DutySection | None = Field(
        None, description="The most time that the engine is on. It needs chaser.thrust."
    )
    sunlit_burns: Flag | None = Field(None, description="Whether burns must stay out of the Earth's shadow.")
    keep_out: KeepOutKey | None = Field(
        None,
        description="What the chaser never enters: a radius about the target, or radial, along_track, normal.",
    )
    free_drift: Annotated[Measure, values.quantity("s", "0 s", "30 d")] | None = Field(
        None, description="How long keep_out also holds after any one burn and all later ones are missed."
    )
    any_cutoff: Flag | None = Field(None, description="Whether free_drift also holds if a burn stops early.")
    box: BoxKey | None = Field(
        None,
        description="The chaser stays within this of the hold point: one length, or radial, along_track, normal.",
    )
    corridor: CorridorSection | None = Field(
        None, description="The chaser stays in this cone: axis and half_angle."
    )
    max_speed: SpeedKey | None = Field(
        None,
        description="On the target's turning axes: a speed, or speed and the range within which it holds.",
    )
    keep_goal: Flag | None = Field(None, description="Whether the goal's ranges hold all along the flight.")
    reserve: Annotated[Measure, values.quantity("s", "0 s", f"{MAX_DAYS} d")] | None = Field(
        None, description="The plan's own burns end this long before arrival."
    )
    confidence: Annotated[Measure, values.percentage(99.99)] | None = Field(
        None,
        description="The share of flights with `errors` that keep the limits along the path, such as 99 %.",
    )
    steer_clear: KeepOutKey | None = Field(
        None,
        description="A wider zone than keep_out, that corrections avoid where they can. confidence sets it.",
    )
    steer_within: Annotated[Measure, values.percentage(100.0)] | None = Field(
        None,
        description="The part of a box, a corridor or a kept goal that plans and corrections use. confidence sets it.",
    )
    lead_time: Annotated[Measure, values.quantity("s", "0 s", f"{MAX_DAYS} d")] | None = Field(
        None, description="A correction changes no burn that starts sooner than this, and adds none."
    )


def _ends(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] * (value is not None)


class CaseModel(Section):
    """A rendezvous for rdvopt to plan."""

    name: Text | None = Field(None, description="The default is the file's name.")
    epoch: Moment = Field(description="The start, in UTC, such as 2026-04-27T12:00:00.")
    duration: Annotated[Measure | list[Measure], DURATION] | None = Field(
        None, description="The time to arrival, such as 3 d, or a range for optimize. Give this or arrival."
    )
    arrival: Annotated[Instant | list[Instant], ARRIVAL] | None = Field(
        None, description="The epoch of arrival, or a range for optimize. Give this or duration."
    )
    chaser: ChaserSection = Field(description="The craft that burns: a mapping with its orbit.")
    target: CraftSection | None = Field(None, description="The craft to meet: a mapping with its orbit.")
    goal: GoalSection | None = Field(None, description="The orbit to arrive on, in place of a target.")
    forces: ForcesSection = Field(description="What acts on both craft, such as {gravity: j2}.")
    plan: PlanSection = typed_default({}, "How the plan is found.")
    limits: LimitsSection = typed_default({}, "What a plan must respect.")
    hold_point: HoldPointSection | None = None
    fixed_burns: list[FixedBurnSection] | None = Field(
        None, description="Burns that are flown exactly as given."
    )
    errors: ErrorsSection | None = None

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        self.require_one_of("duration", "arrival")
        for end, t_s in zip(_ends(self.arrival), self.durations_s, strict=False):
            if not 0.0 < t_s <= MAX_DAYS * 86_400.0:
                problem = f"must come after the epoch, {self.epoch.text}, by at most {MAX_DAYS} d"
                raise InputError(f"{end.text!r} {problem}", "arrival")
        if len(self.durations_s) == 2:
            self._check_range()
        return self

    def _check_range(self) -> None:
        key, (first, last) = "duration" if self.duration else "arrival", _ends(self.duration or self.arrival)
        if not self.durations_s[0] < self.durations_s[1]:
            raise InputError(f"the range from {first.text!r} to {last.text!r} must end after it starts", key)
        for role, craft in self.crafts.items():
            is_typed = not isinstance(craft.orbit, FileOrbit | TableOrbit | TleOrbit)
            if is_typed and craft.orbit.epoch == "arrival":
                raise InputError(
                    f"'arrival' is no date while {key} is a range; give the date", f"{role}.orbit.epoch"
                )

    @property
    def durations_s(self) -> list[float]:
        """The one, or the two ends of the range."""
        return [end.si for end in _ends(self.duration)] or [
            end.epoch - self.epoch.epoch for end in _ends(self.arrival)
        ]

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        self.require_one_of("target", "goal")
        if self.target and isinstance(self.target.orbit, RelativeOrbit):
            raise InputError("only the chaser's orbit can be relative, to the target", "target.orbit.type")
        about_target = {
            "chaser.orbit.type": isinstance(self.chaser.orbit, RelativeOrbit),
            "hold_point": self.hold_point,
            **{
                f"limits.{key}": getattr(self.limits, key)
                for key in ("keep_out", "box", "corridor", "max_speed")
            },
            "limits.free_drift": self.limits.free_drift,
        }
        for key in (key for key, is_given in about_target.items() if is_given and self.goal):
            raise InputError("this is measured from a target, and a case with a goal has none", key)
        return self

    @property
    def crafts(self) -> dict[str, CraftSection]:
        """By role."""
        return {"chaser": self.chaser} | ({"target": self.target} if self.target else {})

    @property
    def duration_s(self) -> float:
        """Of a range, the longest."""
        return self.durations_s[-1]

    @property
    def watched_s(self) -> float:
        """How long the target matters: to the arrival, and on through the free drift."""
        return self.duration_s + (self.limits.free_drift.si if self.limits.free_drift else 0.0)


def validate(data: Any) -> CaseModel:
    """The model of plain data, or the first fault in it as an error with its dotted key."""
    try:
        return CaseModel.model_validate(data)
    except ValidationError as failure:
        raise first_fault(failure) from None


def first_fault(failure: ValidationError) -> InputError:
    first = failure.errors()[0]
    cause = first.get("ctx", {}).get("error", first["msg"])
    return InputError(str(cause), dotted(*first["loc"], getattr(cause, "key", None)) or None)


def case_schema() -> dict[str, Any]:
    """The JSON Schema of a case file, for editors. Units and rules across keys are left to loading."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **CaseModel.model_json_schema(), "title": "rdvopt case"}
