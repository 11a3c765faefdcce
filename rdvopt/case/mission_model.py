"""The keys of a mission file. Those that a case has too are checked in each phase's case."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from rdvopt.case import values
from rdvopt.case.model import ARRIVAL, DURATION, MAX_DAYS, first_fault
from rdvopt.case.values import Instant, Kind, Measure, Moment, Section, Text, typed_default
from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown

MOST_PHASES, MOST_RANGES = 100, 8
KINDS = ("duration", "arrival", "coast", "capture", "release")

# What each kind of phase may have besides its name and its kind; a planned one may have all.
_ALLOWED = {"coast": {"target", "limits", "plan", "errors"}, "capture": set(), "release": set()}


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{shown(value)} will not do; give a mapping, as in a case file")
    return value


_AsInCase = Annotated[dict[str, Any], Kind(_mapping, {"type": "object"})]
_Area = Annotated[Measure, values.quantity("m2", "0 m2", "1e6 m2")]
_Margin = Annotated[Measure, values.percentage(1000.0)]


class LoadSection(Section):
    """What the chaser takes aboard, or lets go."""

    mass: Annotated[Measure, values.quantity("kg", "0 kg", "1e9 kg")] = Field(description="Such as 3000 kg.")
    area: _Area = typed_default("0 m2", "The cross-section that comes or goes with it.")
    drag_area: _Area | None = Field(None, description="That for drag, if it differs.")
    srp_area: _Area | None = Field(None, description="That for solar pressure, if it differs.")


class PhaseEngineSection(Section):
    """The engine of one phase."""

    thrust: Any = None
    isp: Any = None
    steering: Any = None


class PhaseMarginsSection(Section):
    """The margin of one phase."""

    dv: _Margin = typed_default("0 %", "On the Δv.")


class MarginsSection(PhaseMarginsSection):
    """What the budget adds to the plan."""

    residuals: _Margin = typed_default("0 %", "On the propellant, for what cannot be burnt.")


class PhaseSection(Section):
    """One phase: a plan, a coast, a capture or a release."""

    name: Text | None = Field(None, description="The default is its number.")
    duration: Annotated[Measure | list[Measure], DURATION] | None = None
    arrival: Annotated[Instant | list[Instant], ARRIVAL] | None = None
    coast: Annotated[Measure | list[Measure], DURATION] | None = Field(None, description="With no burn.")
    capture: LoadSection | None = None
    release: LoadSection | None = None
    target: _AsInCase | None = Field(None, description="A new one, from this phase on.")
    hold_point: _AsInCase | None = None
    goal: _AsInCase | None = None
    limits: _AsInCase | None = None
    plan: _AsInCase | None = None
    errors: _AsInCase | None = None
    fixed_burns: Any = None
    chaser: PhaseEngineSection | None = None
    thrust: Any = Field(None, description="Short for chaser.thrust.")
    isp: Any = Field(None, description="Short for chaser.isp.")
    margins: PhaseMarginsSection | None = None

    @property
    def kind(self) -> str:
        return next(key for key in KINDS if key in self.model_fields_set)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set
        if not given & set(KINDS):
            raise InputError(f"missing; a phase needs one of {', '.join(KINDS)}", "duration")
        allowed = _ALLOWED.get(self.kind, given - set(KINDS))
        for key in sorted(given - allowed - {"name", self.kind}):
            raise InputError(f"a phase with {self.kind} has no {key}; give that a phase of its own", key)
        if self.goal is not None:
            self.require_one_of("goal", "hold_point")
        for key in ("thrust", "isp"):
            if getattr(self, key) is not None and getattr(self.chaser, key, None) is not None:
                raise InputError(f"give {key} or chaser.{key}, not both", key)
        return self


class MissionModel(Section):
    """A mission for rdvopt to plan."""

    name: Text | None = Field(None, description="The default is the file's name.")
    epoch: Moment = Field(description="The start, in UTC, such as 2026-09-01.")
    chaser: _AsInCase = Field(description="The craft that burns: a mapping with its orbit.")
    target: _AsInCase | None = None
    hold_point: _AsInCase | None = None
    goal: _AsInCase | None = None
    forces: _AsInCase = Field(description="What acts on both craft, such as {gravity: j2}.")
    limits: _AsInCase | None = None
    plan: _AsInCase | None = None
    errors: _AsInCase | None = None
    max_duration: (
        Annotated[Measure, values.quantity("s", most=f"{MOST_PHASES * MAX_DAYS} d", positive=True)] | None
    ) = Field(None, description="Of all the phases together.")
    margins: MarginsSection = typed_default({}, "What the budget adds to the plan.")
    phases: list[PhaseSection] = Field(description="A list, such as [{name: phasing, duration: 2 d}].")

    @field_validator("phases", mode="before")
    @classmethod
    def _is_a_list(cls, phases: Any) -> Any:
        if not isinstance(phases, list) or not phases:
            raise InputError(f"{shown(phases)} will not do; give a list, such as [{{duration: 2 d}}]")
        if len(phases) > MOST_PHASES:
            raise InputError(f"there are {len(phases)} phases, and the limit is {MOST_PHASES}")
        return phases

    @model_validator(mode="after")
    def _has_a_flight(self) -> Self:
        if self.goal is not None:
            self.require_one_of("goal", "hold_point")
        if all(phase.capture or phase.release for phase in self.phases):
            raise InputError("no time passes in any of them; give one a duration", "phases")
        ranges = sum(isinstance(getattr(phase, phase.kind), list) for phase in self.phases)
        if ranges > MOST_RANGES:
            raise InputError(f"{ranges} phases have a range, and the limit is {MOST_RANGES}", "phases")
        return self


def validate_mission(data: dict[str, Any]) -> MissionModel:
    for key in ("duration", "arrival", "fixed_burns"):
        if data.get(key) is not None:
            whole = " max_duration bounds them all together." * (key != "fixed_burns")
            raise InputError(f"in a mission each phase has its own.{whole}".rstrip("."), key)
    try:
        return MissionModel.model_validate(data)
    except ValidationError as failure:
        raise first_fault(failure) from None
