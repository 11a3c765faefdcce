"""The ``forces`` section of a case."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rdvopt.case import values
from rdvopt.case.values import Flag, Kind, Moment, Notes, Section, Text
from rdvopt.errors import InputError
from rdvopt.files.force_files.icgem import MU_RANGE_M3_S2, RADIUS_RANGE_M
from rdvopt.files.force_files.space_weather import AP_RANGE, F107_RANGE
from rdvopt.files.plain.text import shown
from rdvopt.forces.field import MAX_DEGREE

_Coefficients = Annotated[list[list[float]], values.listed(values.listed(values.number(-1.0, 1.0)))]
_FLUX = values.number(*F107_RANGE)
_Fluxes = Annotated[list[float], values.listed(_FLUX)]


class InlineField(Section):
    """The coefficients of a gravity file, as rdvopt writes them into results."""

    name: Text = Field(description="The model's name.")
    mu_m3_s2: Annotated[float, values.number(*MU_RANGE_M3_S2)] = Field(description="The model's own GM.")
    radius_m: Annotated[float, values.number(*RADIUS_RANGE_M)] = Field(description="Its reference radius.")
    cosine: _Coefficients = Field(description="Fully normalised; a row a degree, from 0.")
    sine: _Coefficients = Field(description="Laid out as cosine is.")
    notes: Notes = Field([], description="What the user was told when the file was read.")


class HarmonicsSection(Section):
    """A gravity field that turns with the Earth: EGM2008, or that of a file."""

    degree: Annotated[int, values.whole(0, MAX_DEGREE)] = Field(description=f"At most {MAX_DEGREE}.")
    order: Annotated[int, values.whole(0, MAX_DEGREE)] = Field(
        description="At most the degree; 0 is the zonal terms alone."
    )
    file: Text | None = Field(None, description="An ICGEM .gfc file, from the case file's folder.")
    field: InlineField | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.order > self.degree:
            raise InputError(f"{self.order} must be at most the degree, {self.degree}", "order")
        if self.file is not None:
            self.require_one_of("field", "file")
        return self


class InlineWeather(Section):
    """The days of a space weather file that a case needs, as rdvopt writes them into results."""

    first_day: Moment = Field(description="The UTC day of the first entry.")
    f107: _Fluxes = Field(description="For each day, the observed flux of the day before.")
    f107_mean: _Fluxes = Field(description="For each day, the 81-day mean centred on it.")
    ap: Annotated[list[float], values.listed(values.number(*AP_RANGE))] = Field(description="Daily Ap.")
    source: Text | None = Field(None, description="The file that they came from.")
    notes: Notes = Field([], description="What the user was told when it was read.")

    @model_validator(mode="after")
    def _same_days(self) -> Self:
        if not len(self.f107) == len(self.f107_mean) == len(self.ap) > 0:
            raise InputError("f107, f107_mean and ap must each have one entry a day")
        return self


def _path_or_days(value: Any) -> Any:
    return InlineWeather.model_validate(value) if isinstance(value, dict) else values.TEXT.read(value)


class Drag(Section):
    """NRLMSISE-00, with constant weather or that of a CelesTrak file."""

    f107: Annotated[float, _FLUX] | None = Field(
        None,
        description="The observed F10.7, not adjusted to 1 AU, in solar flux units: daily and over 81 days.",
    )
    ap: Annotated[float, values.number(*AP_RANGE)] | None = Field(
        None, description="Daily Ap. With space_weather, it serves for the days on which the file has none."
    )
    space_weather: Annotated[InlineWeather | str, BeforeValidator(_path_or_days)] | None = Field(
        None, description="A CelesTrak space weather file, from the case file's folder."
    )

    @model_validator(mode="after")
    def _one_weather(self) -> Self:
        self.require_one_of("f107", "space_weather")
        if self.f107 is not None and self.ap is None:
            raise InputError("missing; f107 needs the daily Ap beside it, such as 15", "ap")
        if isinstance(self.space_weather, InlineWeather) and self.ap is not None:
            raise InputError("the days held in the case have their own Ap; leave this key out", "ap")
        return self


def _gravity(value: Any) -> Any:
    if isinstance(value, dict):
        return HarmonicsSection.model_validate(value)
    try:
        return values.choice("j2", "point_mass").read(value)
    except InputError as error:
        raise InputError(f"{error}; for a field, write {{degree: 20, order: 20}}") from None


def _drag(value: Any) -> Any:
    if value is None or values.read_flag(value) is False:
        return False
    if not isinstance(value, dict):
        raise InputError(f"{shown(value)} will not do; give {{f107: 150, ap: 15}} or {{space_weather: FILE}}")
    return Drag.model_validate(value)


_BODIES = values.listed(values.choice("sun", "moon"), example="[sun, moon]")


def _third_bodies(value: Any) -> list[str]:
    bodies: list[str] = _BODIES.read(value)
    if len(set(bodies)) < len(bodies):
        raise InputError("a body is listed twice; give sun, moon or both")
    return bodies


class ForcesSection(Section):
    """What acts on both craft. A member left out is off."""

    gravity: Annotated[HarmonicsSection | Literal["j2", "point_mass"], BeforeValidator(_gravity)] = Field(
        "point_mass", description="j2, point_mass, or a field such as {degree: 20, order: 20}."
    )
    third_bodies: Annotated[list[str], Kind(_third_bodies, _BODIES.schema)] = Field(
        [], description="sun, moon or both."
    )
    moon_series: Annotated[str, values.choice("de440", "meeus")] = Field(
        "de440", description="meeus is 6 km out, and serves to fly the results that were planned with it."
    )
    drag: Annotated[Drag | Literal[False], BeforeValidator(_drag)] = Field(
        False, description="{f107: 150, ap: 15}, or {space_weather: FILE}."
    )
    srp: Flag = Field(False, description="Solar pressure on a sphere, with a conical shadow.")
