"""Flights that many cases have in common, as those of a study have their target's."""

import hashlib
import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # it imports SciPy, which a matrix does without
    from rdvopt.propagation.trajectory import Trajectory

# More would serve a grid whose faster key moves the target, at a few megabytes each for a month's flight.
_MOST_KEPT = 32


class SharedFlights:
    """The latest flights, by all that they depend on. So a plan is the same, to the bit, with them or without."""

    def __init__(self) -> None:
        self._flights: dict[bytes, Trajectory] = {}

    def get(self, depends_on: object, fly: Callable[[], "Trajectory"]) -> "Trajectory":
        key = hashlib.sha256(pickle.dumps(depends_on)).digest()
        self._flights[key] = self._flights.pop(key) if key in self._flights else fly()
        if len(self._flights) > _MOST_KEPT:
            del self._flights[next(iter(self._flights))]
        return self._flights[key]
