"""What a flight is to reach: k conditions on the mean orbit, at a time."""

from dataclasses import dataclass, field

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.orbit import Orbit


@dataclass(frozen=True, eq=False)
class Goal:
    """At ``t_s``, each of the k ``rows`` times the ``difference`` from ``orbit`` must be zero.

    A craft is the goal with all six rows. With fewer, what they leave out is free, and ``orbit`` is any orbit that
    meets the goal: the seeds aim at it.
    """

    orbit: Orbit
    t_s: float
    rows: Array = field(default_factory=lambda: np.eye(6))

    def __len__(self) -> int:
        return len(self.rows)

    def miss_m(self, deviation: Array) -> float:
        """About the distance at arrival, or a thousand seconds of the relative speed."""
        residuals = self.rows @ deviation
        return float(self.orbit.a_m * np.sqrt(residuals @ residuals))
