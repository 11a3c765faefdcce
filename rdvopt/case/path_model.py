"""The keys of the limits along the path, and of the burns that are fixed."""

from math import inf
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rdvopt.case import values
from rdvopt.case.values import Instant, Kind, Measure, Section
from rdvopt.errors import InputError
from rdvopt.planning.problem import Corridor

_LENGTH = values.quantity("m", most="1000 km", positive=True)
_SPEED = values.quantity("m/s", positive=True)
_PART = values.quantity("m/s", "-20 km/s", "20 km/s")
_Length = Annotated[Measure, _LENGTH]
_SIGNED_AXIS = values.choice(*(sign + axis for axis in "RTN" for sign in "+-"))


def _axis(value: Any) -> str:
    text = str(value).strip().replace("−", "-")
    return str(_SIGNED_AXIS.read(f"+{text}" if text.upper() in ("R", "T", "N") else text))


def _one_or(section: type[Section], one: Kind) -> Kind:
    """A single quantity, or a mapping."""
    return Kind(
        lambda value: section.model_validate(value) if isinstance(value, dict) else one.read(value),
        {"anyOf": [one.schema, {"type": "object", "propertyNames": {"enum": list(section.model_fields)}}]},
    )


class BoxSection(Section):
    """Half-sizes about the hold point, on the target's axes. One that is left out is not limited."""

    radial: _Length | None = Field(None, description="Such as 50 m.")
    along_track: _Length | None = Field(None, description="Such as 200 m.")
    normal: _Length | None = Field(None, description="Such as 50 m.")

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not (self.radial or self.along_track or self.normal):
            raise InputError("give radial, along_track or normal, or one length for all three")
        return self


class EllipsoidSection(Section):
    """Semi-axes about the target's centre, on its axes."""

    radial: _Length = Field(description="Such as 1 km.")
    along_track: _Length = Field(description="Such as 2 km.")
    normal: _Length = Field(description="Such as 1 km.")


class CorridorSection(Section):
    """A cone from the target's centre."""

    axis: Annotated[
        str, Kind(_axis, {"enum": [sign + axis for axis in "RTN" for sign in ("+", "-", "")]})
    ] = Field(description="The way from the target: +R, -R, +T, -T, +N or -N.")
    half_angle: Annotated[Measure, values.quantity("rad", most="90 deg", positive=True)] = Field(
        description="Such as 10 deg."
    )


class SpeedSection(Section):
    """A speed on the target's turning axes."""

    speed: Annotated[Measure, _SPEED] = Field(description="Such as 0.3 m/s.")
    within: _Length | None = Field(None, description="The range inside which it holds. By default, any.")


class FixedBurnSection(Section):
    """A burn that is flown exactly as given."""

    at: Annotated[Measure | Instant, values.OFFSET_OR_INSTANT] = Field(
        description="An offset from the epoch, or an epoch: the impulse, or the ignition."
    )
    dv_rtn: Annotated[list[Measure], values.listed(_PART, 3, "[0 m/s, 2 m/s, 0 m/s]")] = Field(
        description="Its radial, transverse and normal parts, such as [0 m/s, 2 m/s, 0 m/s]."
    )


BoxKey = Annotated[Measure | BoxSection, _one_or(BoxSection, _LENGTH)]
KeepOutKey = Annotated[Measure | EllipsoidSection, _one_or(EllipsoidSection, _LENGTH)]
SpeedKey = Annotated[Measure | SpeedSection, _one_or(SpeedSection, _SPEED)]


def sizes_m(key: Measure | BoxSection | EllipsoidSection) -> tuple[float, ...]:
    """In R, T and N."""
    sizes = [key] * 3 if isinstance(key, Measure) else [key.radial, key.along_track, key.normal]
    return tuple(size.si if size else inf for size in sizes)


def keeping_out(key: KeepOutKey | None) -> dict[str, Any]:
    """The fields of ``Limits``."""
    axes_m = sizes_m(key) if key else ()
    return {
        "keep_out_m": min(axes_m, default=None),
        "keep_out_axes_m": axes_m if len(set(axes_m)) > 1 else None,
    }


def confining(box: BoxKey | None, corridor: CorridorSection | None, speed: SpeedKey | None) -> dict[str, Any]:
    """The fields of ``Limits``."""
    most, within = (speed.speed, speed.within) if isinstance(speed, SpeedSection) else (speed, None)
    return {
        "box_m": box and sizes_m(box),
        "corridor": corridor and Corridor(corridor.axis, corridor.half_angle.si),
        "max_speed_mps": most and most.si,
        "speed_within_m": within.si if within else inf,
    }
