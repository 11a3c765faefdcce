"""A state as a poliastro or boinor ``Orbit``, without importing either."""

from typing import Any

from astropy import units
from astropy.time import Time

from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array


def orbit_like(like: Any, state: Array, epoch: Epoch) -> Any:
    """An orbit of the class of ``like``. Those libraries' equatorial frame has GCRF's axes."""
    attractor = getattr(like, "attractor", None)
    if getattr(attractor, "name", None) != "Earth" or not hasattr(like, "from_vectors"):
        raise InputError("`like` must be a poliastro or boinor Orbit about the Earth")
    time = Time(epoch.tai_mjd, epoch.tai_s / DAY_S, format="mjd", scale="tai")
    time.format = "isot"
    position, velocity = state[:3] / 1e3 * units.km, state[3:] / 1e3 * units.km / units.s
    return type(like).from_vectors(attractor, position, velocity, time)
