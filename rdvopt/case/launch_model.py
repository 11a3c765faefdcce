"""An orbit of type ``launch``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rdvopt.case import values
from rdvopt.case.values import Measure, Section, typed_default
from rdvopt.earth.launch import ANY, NORTH, SOUTH, Launch
from rdvopt.errors import InputError

Heading = Annotated[str, values.choice(NORTH, SOUTH, ANY)]
_Altitude = Annotated[Measure, values.quantity("m", "80 km", "1e6 km")]


class SiteSection(Section):
    """The pad."""

    latitude: Annotated[Measure, values.quantity("rad", "-89 deg", "89 deg")] = Field(
        description="Geodetic, such as 28.6 deg."
    )
    longitude: Annotated[Measure, values.quantity("rad", "-180 deg", "360 deg")] = Field(
        description="East of Greenwich, such as -80.6 deg."
    )


class AscentSection(Section):
    """What stands for the launcher."""

    time: Annotated[Measure, values.quantity("s", "0 s", "12 h")] = typed_default(
        "540 s", "From lift-off to insertion."
    )
    range: Annotated[Measure, values.quantity("rad", "0 deg", "3600 deg")] = typed_default(
        "15 deg", "The angle in the orbit's plane from the site to the insertion."
    )
    plane_time: Annotated[Measure, values.quantity("s", "-2 h", "2 h")] = typed_default(
        "240 s", "The orbit's plane passes through the site as that stands this long after lift-off."
    )


class LaunchOrbit(Section):
    """A chaser that lifts off at the case's epoch, and is inserted at perigee."""

    type: Annotated[str, values.choice("launch")]
    site: SiteSection = Field(description="Such as {latitude: 28.6 deg, longitude: -80.6 deg}.")
    heading: Heading = Field(NORTH, description="north or south; `windows` also takes any.")
    perigee_altitude: _Altitude = Field(description="Osculating, at insertion, such as 200 km.")
    apogee_altitude: _Altitude | None = Field(None, description="By default the orbit is a circle.")
    i: Annotated[Measure, values.quantity("rad", "0 deg", "180 deg")] | None = Field(
        None, description="Osculating. By default the mean inclination is the target's or the goal's."
    )
    ascent: AscentSection = typed_default({}, "The launcher's time, range and plane_time.")

    @model_validator(mode="after")
    def _apsides_in_order(self) -> Self:
        if self.apogee_altitude and self.apogee_altitude.si < self.perigee_altitude.si:
            raise InputError("it is above apogee_altitude", "perigee_altitude")
        return self

    @property
    def epoch(self) -> None:
        return None

    @property
    def launch(self) -> Launch:
        site, ascent = self.site, self.ascent
        apsides_m = self.perigee_altitude.si, (self.apogee_altitude or self.perigee_altitude).si
        return Launch(
            *(site.latitude.si, site.longitude.si, self.heading, *apsides_m, self.i.si if self.i else None),
            *(ascent.time.si, ascent.range.si, ascent.plane_time.si),
        )
