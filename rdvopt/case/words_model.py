"""The keys of an orbit in a designer's words. ``orbits/words.py`` has their meanings."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rdvopt.case import values
from rdvopt.case.values import Kind, Measure, OrbitMoment, Section
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError
from rdvopt.files.plain.quantities import parse_quantity
from rdvopt.files.plain.text import shown
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.words import (
    GEOSTATIONARY,
    NODE_WORDS,
    PHASE_WORDS,
    SHAPE_WORDS,
    SUN_SYNCHRONOUS,
    WORDS,
    pinned,
)

ORBIT_EPOCH = "When the orbit holds: an epoch, or 'arrival'. The default is the case's epoch."
ANGLE = values.quantity("rad", "-36000 deg", "36000 deg")


def _or_word(kind: Kind, word: str) -> Kind:
    def read(value: Any) -> Any:
        if re.sub(r"[- ]", "_", str(value).strip().lower()) == word:
            return word
        try:
            return kind.read(value)
        except InputError as error:
            raise InputError(f"{error}; the word '{word}' is allowed too") from None

    return Kind(read, {"anyOf": [kind.schema, {"const": word}]})


def _local_time(value: Any) -> Measure:
    """As an angle. A bare number is refused: YAML 1.1's parsers make 630 of an unquoted 10:30."""
    time_s = values.clock_s(str(value).strip())
    try:
        time_s = parse_quantity(value, "s") if time_s is None else time_s
    except InputError:
        time_s = math.inf
    if not 0.0 <= time_s <= DAY_S:
        raise InputError(
            f'{shown(value)} is not a local time; give one such as "10:30", in quotes, or 10.5 h'
        )
    return Measure(value.strip(), math.tau * time_s / DAY_S)


def _radius(value: Any) -> Measure:
    radius = _SIZE.read(value)
    if radius.si <= EARTH_RADIUS_M:
        raise InputError(f"{shown(value)} is inside the Earth: a counts from its centre. Was altitude meant?")
    return radius


_SIZE, _HEIGHT = values.quantity("m", most="1e6 km"), values.quantity("m", "0 km", "1e6 km")
_LOCAL_TIME = Kind(_local_time, {"type": "string", "examples": ["10:30"]})
_INCLINATION = values.quantity("rad", "0 deg", "180 deg")
_AXIS, _ECC = Kind(_radius, _SIZE.schema), values.number(0.0, 1.0, below_most=True)


def _si(value: Any) -> Any:
    """A range of an angle rises through a whole turn where it must. One of no width is a value."""
    if isinstance(value, list):
        low, high = map(_si, value)
        return low if low == high else (low, high + math.tau * (high < low))
    return value.si if isinstance(value, Measure) else value


class _Words(Section):
    """What is checked wherever the words are used."""

    @property
    def words(self) -> dict[str, Any]:
        """Those that are given, in SI units."""
        return {name: _si(getattr(self, name)) for name in WORDS if getattr(self, name) is not None}

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        words = self.words
        for rivals in (("a", "altitude"), NODE_WORDS, PHASE_WORDS):
            if len(given := [name for name in rivals if name in words]) > 1:
                raise InputError(
                    f"give {given[0]} or {given[1]}, not both: they fix the same thing", given[1]
                )
        return self

    def refuse_on_equator(self, *names: str) -> None:
        for name in names:
            if name in self.words and self.words.get("i") in (0.0, math.pi):
                raise InputError(f"{name} counts from the node, and an equatorial orbit has none", name)


class NominalOrbit(_Words):
    """Mean elements in a designer's words, on the equator that reports use. An angle that is left out is 0."""

    type: Annotated[str, values.choice("nominal")]
    a: Annotated[Any, _AXIS] | None = Field(None, description="The semi-major axis, from the Earth's centre.")
    altitude: Annotated[Any, _or_word(_HEIGHT, GEOSTATIONARY)] | None = Field(
        None, description="The semi-major axis less 6378.137 km, or geostationary."
    )
    e: Annotated[Any, _ECC] | None = Field(None, description="The eccentricity; by default 0.")
    perigee_altitude: Annotated[Any, _HEIGHT] | None = Field(None, description="In place of a and e.")
    apogee_altitude: Annotated[Any, _HEIGHT] | None = Field(None, description="In place of a and e.")
    i: Annotated[Any, _or_word(_INCLINATION, SUN_SYNCHRONOUS)] = Field(
        description="The inclination, such as 51.6 deg, or sun_synchronous."
    )
    raan: Annotated[Any, ANGLE] | None = Field(None, description="The right ascension of the ascending node.")
    ltan: Annotated[Any, _LOCAL_TIME] | None = Field(None, description="The mean solar time at that node.")
    ltdn: Annotated[Any, _LOCAL_TIME] | None = Field(None, description="The same at the descending node.")
    argp: Annotated[Any, ANGLE] | None = Field(None, description="The argument of perigee.")
    arg_latitude: Annotated[Any, ANGLE] | None = Field(None, description="The mean argument of latitude.")
    longitude: Annotated[Any, ANGLE] | None = Field(
        None, description="The mean longitude, east of Greenwich."
    )
    epoch: OrbitMoment | None = Field(None, description=ORBIT_EPOCH)

    @model_validator(mode="after")
    def _is_determined(self) -> Self:
        words, apsides = self.words, ("perigee_altitude", "apogee_altitude")
        forms = "give a or altitude, with e, or else perigee_altitude and apogee_altitude"
        given = [name for name in apsides if name in words]
        if given and (others := [name for name in ("a", "altitude", "e") if name in words]):
            raise InputError(f"{others[0]} cannot go with {given[0]}; {forms}", others[0])
        if len(given) == 1 or not (given or {"a", "altitude"} & words.keys()):
            lacking = next(name for name in apsides if name not in words) if given else "altitude"
            raise InputError(f"missing; {forms}", lacking)
        if given and words[apsides[0]] > words[apsides[1]]:
            raise InputError("it is above apogee_altitude", apsides[0])
        self.refuse_on_equator("ltan", "ltdn")
        return self


def _or_range(kind: Kind, word: str | None = None, wraps: bool = False) -> Kind:
    one, pair = _or_word(kind, word) if word else kind, values.listed(kind, 2, "[low, high]")

    def read(value: Any) -> Any:
        if not isinstance(value, list):
            return one.read(value)
        low, high = map(_si, ends := pair.read(value))
        # A range may cross midnight or 360°, but one that then spans over half a turn was typed the wrong way round.
        if low > high and not (wraps and low - high > math.pi):
            raise InputError(f"{shown(value)} will not do; give the low end first")
        if wraps and abs(high - low) >= math.tau:
            raise InputError(f"{shown(value)} spans a whole turn; a word that is left out is free")
        return ends

    return Kind(read, {"anyOf": [one.schema, pair.schema]})


class GoalSection(_Words):
    """The orbit to arrive on, in a nominal one's words. Each is a value or [low, high], and free if left out."""

    a: Annotated[Any, _or_range(_AXIS)] | None = None
    altitude: Annotated[Any, _or_range(_HEIGHT, GEOSTATIONARY)] | None = None
    e: Annotated[Any, _or_range(_ECC)] | None = None
    perigee_altitude: Annotated[Any, _or_range(_HEIGHT)] | None = None
    apogee_altitude: Annotated[Any, _or_range(_HEIGHT)] | None = None
    i: Annotated[Any, _or_range(_INCLINATION, SUN_SYNCHRONOUS)] | None = None
    raan: Annotated[Any, _or_range(ANGLE, wraps=True)] | None = None
    ltan: Annotated[Any, _or_range(_LOCAL_TIME, wraps=True)] | None = None
    ltdn: Annotated[Any, _or_range(_LOCAL_TIME, wraps=True)] | None = None
    argp: Annotated[Any, _or_range(ANGLE, wraps=True)] | None = None
    arg_latitude: Annotated[Any, _or_range(ANGLE, wraps=True)] | None = None
    longitude: Annotated[Any, _or_range(ANGLE, wraps=True)] | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not (words := self.words):
            raise InputError(f"it asks for nothing; give one or more of {', '.join(WORDS)}")
        if len(shape := pinned(words, SHAPE_WORDS)) > 2:
            raise InputError(
                f"{shape[0]} and {shape[1]} fix {shape[2]}; give a value for two at most", shape[2]
            )
        self.refuse_on_equator(*NODE_WORDS, "argp", "arg_latitude")
        if "argp" in words and words.get("e") == 0.0:
            raise InputError("a circular orbit has no perigee for argp to place", "argp")
        return self
