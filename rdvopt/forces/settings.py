"""Which forces act, and on what."""

from dataclasses import dataclass

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.earth.rotation import equator_of_date, equators_of_date, greenwich_and_sun_rad
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array, Values
from rdvopt.orbits.body import Body
from rdvopt.orbits.words import Bearings

#: Up to this F10.7, daily and over 81 days, NRLMSISE-00 gives a density everywhere.
SOUND_F107 = 500.0


@dataclass(frozen=True, eq=False)
class SpaceWeather:
    """The inputs of NRLMSISE-00 for consecutive UTC days from ``first_mjd``, all finite.

    Each day has the observed flux of the day before it, the 81-day mean centred on it, and its daily Ap.
    The first and last days also serve for times outside the table, so one day makes constant weather.
    """

    first_mjd: int
    f107: Array
    f107_mean: Array
    ap: Array

    @classmethod
    def constant(cls, f107: float, ap: float) -> "SpaceWeather":
        return cls(0, np.array([float(f107)]), np.array([float(f107)]), np.array([float(ap)]))


@dataclass(frozen=True)
class Forces:
    """``gravity`` is a ``Body`` about the GCRF z axis, or a field that turns with the Earth.

    Drag is on when there is ``weather``.
    """

    gravity: Body | GravityField
    sun: bool = False
    moon: bool = False
    weather: SpaceWeather | None = None
    srp: bool = False
    density_scale: float = 1.0
    #: A further factor on the density for each of these UTC days, as (MJD, factor).
    density_days: tuple[tuple[int, float], ...] = ()
    #: Whether the Moon is where ERFA alone puts it.
    meeus_moon: bool = False

    @property
    def body(self) -> Body:
        return self.gravity if isinstance(self.gravity, Body) else self.gravity.body

    def equator(self, epoch: Epoch) -> Array:
        """The matrix from GCRF to the axes on which mean elements are taken: z is the pole of J2."""
        return np.eye(3) if isinstance(self.gravity, Body) else equator_of_date(epoch)

    def on_equators(self, epoch: Epoch, t_s: Array, states: Array) -> Array:
        """GCRF states, each on those axes at its own time."""
        if isinstance(self.gravity, Body):
            return states
        return np.einsum("ijn,kjn->kin", equators_of_date(epoch, t_s), states.reshape(2, 3, -1)).reshape(
            6, -1
        )

    def bearings(self, epoch: Epoch, t_s: Values = 0.0) -> Bearings:
        """On those axes, at one time from the epoch or at many."""
        angles_rad = greenwich_and_sun_rad(epoch, np.atleast_1d(t_s))
        return Bearings(self.body, *(angle.reshape(np.shape(t_s))[()] for angle in angles_rad))


@dataclass(frozen=True)
class Surface:
    """What drag and solar pressure act on: Cd and Cr, each times its area over the mass."""

    drag_m2_kg: float = 0.0
    srp_m2_kg: float = 0.0
