"""The keys of a tour file, with their ranges and defaults."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from rdvopt.case import values
from rdvopt.case.force_model import ForcesSection
from rdvopt.case.launch_model import LaunchOrbit
from rdvopt.case.model import (
    MAX_DAYS,
    ChaserSection,
    LimitsSection,
    PlanSection,
    first_fault,
)
from rdvopt.case.orbit_model import AnyOrbit, HoldPointSection, RelativeOrbit
from rdvopt.case.values import Flag, Measure, Moment, Section, Text, typed_default
from rdvopt.errors import InputError

MOST_CANDIDATES, MOST_VISITS = 5000, 200
_MOST_DAYS = 10_000

_Span = Annotated[Measure, values.quantity("s", "0 s", f"{_MOST_DAYS} d")]
_Mass = Annotated[Measure, values.quantity("kg", "0 kg", "1e9 kg")]


class TourChaserSection(ChaserSection):
    """Each of the chasers. Its mass at the start follows from its legs."""

    orbit: AnyOrbit | None = Field(  # type: ignore[assignment]
        None, description="Where it leaves from. Without one, it starts at its first object."
    )

    @property
    def needs_mass(self) -> bool:
        """Whether its mass can change the burns."""
        return any(key is not None for key in (self.thrust, self.area, self.drag_area, self.srp_area))

    @model_validator(mode="after")
    def _masses(self) -> Self:
        if isinstance(self.orbit, LaunchOrbit):
            raise InputError(
                "a tour has no one target to launch to; give the orbit of the insertion", "orbit.type"
            )
        if isinstance(self.orbit, RelativeOrbit):
            raise InputError("a tour has no one target for an orbit to be relative to", "orbit.type")
        if self.mass is not None:
            raise InputError("a tour works out the mass at the start from its legs; give dry_mass", "mass")
        for key in ("isp", "thrust", "area", "drag_area", "srp_area"):
            if getattr(self, key) is not None and self.dry_mass is None:
                raise InputError(
                    f"missing; {key} needs the mass with no propellant, such as 400 kg", "dry_mass"
                )
        if self.dry_mass is not None and self.isp is None:
            raise InputError("missing; dry_mass needs the engine's specific impulse, such as 220 s", "isp")
        return self


class TargetsSection(Section):
    """The objects that may be visited."""

    path: Text | None = Field(None, description="An orbit file, from the tour file's folder.")
    lines: Annotated[list[str], values.listed(values.TEXT, example="the lines of a TLE file")] | None = Field(
        None, description="The lines of a TLE file, in place of a path."
    )
    objects: Annotated[list[str], values.listed(values.TEXT, example="[33775, 34077]")] | None = Field(
        None, description="The candidates, by number or name. The default is all."
    )
    follow: Flag | None = Field(None, description="Each object is where its ephemeris says, all along.")
    area_to_mass: Annotated[Measure, values.quantity("m2/kg", "0 m2/kg", "100 m2/kg")] | None = Field(
        None, description="Such as 0.02 m2/kg. Drag and solar pressure need it."
    )
    cd: Annotated[float, values.number(0.0, 10.0)] | None = Field(None, description="The drag coefficient.")
    cr: Annotated[float, values.number(0.0, 5.0)] | None = Field(None, description="That of solar pressure.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one_of("path", "lines")
        if self.follow and self.path is None:
            raise InputError("only an ephemeris can be followed; give its path", "follow")
        if self.objects == []:
            raise InputError("the list is empty; leave it out to take every object", "objects")
        return self


class RulesSection(Section):
    """What a tour must do."""

    visits: Annotated[int, values.whole(1, MOST_VISITS)] | None = Field(
        None, description="In all. The default is every candidate."
    )
    stay: _Span = typed_default("0 d", "At each object, the first and the last too.")
    max_leg: Annotated[Measure, values.quantity("s", "1 h", f"{MAX_DAYS} d")] | None = Field(
        None, description="The longest time from a departure to the next arrival."
    )
    drop_mass: _Mass | None = Field(None, description="Left at each object.")
    max_propellant: _Mass | None = Field(None, description="Of one chaser.")
    chasers: Annotated[int, values.whole(1, MOST_VISITS)] = Field(1, description="At most.")
    between_chasers: _Span | None = Field(
        None, description="If given, they fly one after another, at least this far apart."
    )
    minimize: Annotated[Any, values.choice("dv", "mass_squared")] = Field(
        "dv", description="mass_squared is the sum over chasers of (start mass − dry mass)²."
    )


class SearchSection(Section):
    """How much work the search does."""

    rounds: Annotated[int, values.whole(1, 10**7)] | None = Field(None, description="Of each chain.")
    chains: Annotated[int, values.whole(1, 256)] = Field(4, description="Searches that run side by side.")


class TourModel(Section):
    """A tour for rdvopt to plan."""

    name: Text | None = Field(None, description="The default is the file's name.")
    epoch: Moment = Field(description="The start, in UTC, such as 2026-04-28.")
    duration: Annotated[Measure, values.quantity("s", most=f"{_MOST_DAYS} d", positive=True)] = Field(
        description="Every visit begins and ends inside this, such as 365 d."
    )
    chaser: TourChaserSection = typed_default({}, "Each of the chasers.")
    targets: TargetsSection = Field(description="A mapping with the path of an orbit file.")
    tour: RulesSection = typed_default({}, "What the tour must do.")
    forces: ForcesSection = Field(description="What acts on each leg, such as {gravity: j2}.")
    plan: PlanSection | None = None
    limits: LimitsSection | None = None
    hold_point: HoldPointSection | None = None
    search: SearchSection = typed_default({}, "How much work the search does.")

    @model_validator(mode="after")
    def _masses(self) -> Self:
        needs = {
            "drop_mass": self.tour.drop_mass is not None,
            "max_propellant": self.tour.max_propellant is not None,
            "minimize: mass_squared": self.tour.minimize == "mass_squared",
        }
        for key, needed in needs.items():
            if needed and self.chaser.dry_mass is None:
                problem = f"missing; tour.{key} needs the chaser's dry_mass and isp, such as 400 kg and 220 s"
                raise InputError(problem, "chaser.dry_mass")
        return self


def validate_tour(data: Any) -> TourModel:
    try:
        return TourModel.model_validate(data)
    except ValidationError as failure:
        raise first_fault(failure) from None
