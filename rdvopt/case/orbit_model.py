"""The ``orbit`` of a craft, in each of its types."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from rdvopt.case import values
from rdvopt.case.launch_model import Heading, LaunchOrbit
from rdvopt.case.tree import under
from rdvopt.case.values import Flag, Kind, Measure, Moment, Notes, OrbitMoment, Section, Text, typed_default
from rdvopt.case.words_model import ANGLE, ORBIT_EPOCH, NominalOrbit
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.frames import FRAMES, frame_named
from rdvopt.files.plain.text import shown

_Angle = Annotated[Measure, ANGLE]
_Offset = Annotated[Measure, values.quantity("m", "-1000 km", "1000 km")]
_INERTIAL = [frame for frame in FRAMES if frame != "ITRF"]


def _inertial_frame(value: Any) -> str:
    with suppress(InputError):
        if (frame := frame_named(value)) in _INERTIAL:
            return frame
    raise InputError(f"{shown(value)} is not one of {', '.join(_INERTIAL)}, the frames for elements")


def _lines_of_text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{shown(value)} will not do; give text with a state on each line")
    return value


def _tle_lines(value: Any) -> list[str]:
    lines = [line for line in value.split("\n") if line.strip()] if isinstance(value, str) else value
    if not isinstance(lines, list) or len(lines) not in (2, 3):
        raise InputError(
            f"{shown(value)} will not do; give a list of the two lines, or of a name and the two"
        )
    return list(values.listed(values.TEXT).read(lines))


_Lines = Annotated[
    list[str],
    Kind(
        _tle_lines, {"type": ["array", "string"], "items": {"type": "string"}, "minItems": 2, "maxItems": 3}
    ),
]


class ElementsOrbit(Section):
    """Classical elements, on GCRF axes unless ``frame`` names others."""

    type: Annotated[str, values.choice("osculating", "mean")] = Field(
        description="Mean elements lack the short-period terms of J2."
    )
    a: Annotated[Measure, values.quantity("m", most="1e6 km", positive=True)] = Field(
        description="The semi-major axis, from the Earth's centre, such as 7000 km."
    )
    e: Annotated[float, values.number(0.0, 1.0, below_most=True)] = Field(
        description="The eccentricity, in [0, 1)."
    )
    i: Annotated[Measure, values.quantity("rad", "-180 deg", "180 deg")] = Field(
        description="The inclination, such as 51.6 deg."
    )
    raan: _Angle = Field(description="The right ascension of the ascending node, such as 120 deg.")
    argp: _Angle = Field(description="The argument of perigee, such as 0 deg.")
    mean_anomaly: _Angle | None = Field(None, description="Give this or true_anomaly.")
    true_anomaly: _Angle | None = Field(None, description="Give this or mean_anomaly.")
    frame: Annotated[str, Kind(_inertial_frame, {"type": "string", "examples": _INERTIAL})] | None = Field(
        None, description="GCRF (the default), TOD for the true equator and equinox of date, EME2000 or TEME."
    )
    epoch: OrbitMoment | None = Field(None, description=ORBIT_EPOCH)

    @model_validator(mode="after")
    def _one_anomaly(self) -> Self:
        self.require_one_of("mean_anomaly", "true_anomaly")
        return self


class Provenance(Section):
    """Where a state came from. rdvopt writes this into results; it changes no figure."""

    description: Text = Field(description="The file, its format and the object.")
    lines: _Lines | None = Field(None, description="The element set, if it was a TLE.")
    notes: Notes = Field([], description="What the user was told when it was read.")
    liftoff: Moment | None = Field(None, description="If the state is that of an insertion.")
    heading: Heading | None = Field(None, description="That of the launch.")


class CartesianOrbit(Section):
    """A position and a velocity."""

    type: Annotated[str, values.choice("cartesian")]
    position: Annotated[
        list[Measure],
        values.listed(values.quantity("m", "-1e9 km", "1e9 km"), 3, "[7000 km, 0 km, 0 km]"),
    ] = Field(description="Three lengths, such as [7000 km, 0 km, 0 km].")
    velocity: Annotated[
        list[Measure],
        values.listed(values.quantity("m/s", "-1e5 km/s", "1e5 km/s"), 3, "[0 km/s, 7.5 km/s, 0 km/s]"),
    ] = Field(description="Three speeds, such as [0 km/s, 7.5 km/s, 0 km/s].")
    frame: Annotated[str, Kind(frame_named, {"type": "string", "examples": list(FRAMES)})] = Field(
        "GCRF", description=f"One of {', '.join(FRAMES)}."
    )
    epoch: OrbitMoment | None = Field(None, description=ORBIT_EPOCH)
    covariance: Annotated[list[float], values.listed(values.number(-1e30, 1e30), 21)] | None = Field(
        None,
        description="The lower triangle by rows, in GCRF, m and m/s. rdvopt writes an orbit file's here.",
    )
    source: Provenance | None = None


class TleOrbit(Section):
    """A two-line element set, carried to the epoch by SGP4."""

    type: Annotated[str, values.choice("tle")]
    lines: _Lines = Field(description="The two lines, as a list, with or without a name before them.")
    epoch: OrbitMoment | None = Field(None, description=ORBIT_EPOCH)


class FileOrbit(Section):
    """An object from a TLE, OMM, OPM, OEM, OCM, STK, Starlink or SP3 file, or from GTOC9's table of debris."""

    type: Annotated[str, values.choice("file")]
    path: Text = Field(description="The file, from the case file's folder.")
    object: Text | None = Field(None, description="A catalogue number or a name, if the file holds several.")
    epoch: OrbitMoment | None = Field(None, description=ORBIT_EPOCH)
    ignore_manoeuvres: Flag = Field(False, description="Coast through the manoeuvres that an OPM lists.")
    follow: Flag = Field(
        False,
        description="The target is where its ephemeris says all along, reboosts included, and never coasts.",
    )


class TableOrbit(Section):
    """The states that a target follows. rdvopt writes this into results, in place of a file with follow: true."""

    type: Annotated[str, values.choice("table")]
    start: Moment = Field(description="The epoch from which the times count.")
    states: Annotated[str, Kind(_lines_of_text, {"type": "string"})] = Field(
        description="On each line a time in s, and a GCRF position and velocity in m and m/s."
    )
    source: Provenance | None = None

    @property
    def epoch(self) -> str:
        """It holds all along, and is aimed at there."""
        return "arrival"


class RelativeSection(Section):
    """Mean quasi-nonsingular relative orbital elements, times the target's semi-major axis."""

    da: _Offset = typed_default("0 m", "The semi-major axis; negative is below the target.")
    dlambda: _Offset = typed_default("0 m", "The mean longitude; negative is behind the target.")
    dex: _Offset = typed_default("0 m", "The eccentricity vector, along the line of nodes.")
    dey: _Offset = typed_default("0 m", "The eccentricity vector, across the line of nodes.")
    dix: _Offset = typed_default("0 m", "The inclination.")
    diy: _Offset = typed_default("0 m", "The RAAN, times the sine of the inclination.")


class HoldPointSection(Section):
    """Where to arrive, from the target."""

    along_track: _Offset = typed_default("0 m", "Along the target's own path; negative is behind it.")
    radial: _Offset = typed_default("0 m", "Outward.")
    normal: _Offset = typed_default("0 m", "Along the angular momentum.")
    relative: RelativeSection | None = Field(
        None, description="Relative orbital elements, in place of offsets."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.relative is not None and (self.along_track.si or self.radial.si or self.normal.si):
            raise InputError("give relative, or along_track, radial and normal, not both", "relative")
        return self


class RelativeOrbit(HoldPointSection):
    """A chaser that is at a hold point at the epoch."""

    type: Annotated[str, values.choice("relative")]

    @property
    def epoch(self) -> None:
        return None


_TYPES: dict[str, type[Section]] = {
    "nominal": NominalOrbit,
    "osculating": ElementsOrbit,
    "mean": ElementsOrbit,
    "cartesian": CartesianOrbit,
    "tle": TleOrbit,
    "file": FileOrbit,
    "relative": RelativeOrbit,
    "launch": LaunchOrbit,
    "table": TableOrbit,
}


def _orbit_of_its_type(data: Any) -> Section:
    types = ", ".join(name for name in _TYPES if name != "table")
    if not isinstance(data, dict):
        raise InputError(f"{shown(data)} will not do; give a mapping whose type is one of {types}")
    if data.get("type") is None:
        raise InputError(f"missing; an orbit always states its type, one of {types}", "type")
    try:
        name = values.choice(*_TYPES).read(data["type"])
    except InputError as error:
        raise under("type", error) from None
    if data.get("follow") is not None and name != "file":
        if name == "table":
            raise InputError(
                "a table is always followed; to change that, give the whole orbit anew", "follow"
            )
        raise InputError(
            f"only an ephemeris can be followed, by type: file; this orbit is of type {name}", "follow"
        )
    return _TYPES[name].model_validate(data)


AnyOrbit = Annotated[
    NominalOrbit
    | ElementsOrbit
    | CartesianOrbit
    | TleOrbit
    | FileOrbit
    | RelativeOrbit
    | LaunchOrbit
    | TableOrbit,
    BeforeValidator(_orbit_of_its_type),
]
