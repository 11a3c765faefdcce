"""Keeping away from the Moon. A bi-elliptic transfer would climb to it, and no offset can stand for a fly-by."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.orbit import Orbit
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import NO_CUTS, Constraint, Cuts
from rdvopt.planning.model.linear import slopes_of
from rdvopt.planning.model.linearisation import Firings, Linearisation
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits

# No coast of under a day comes near. From a low perigee, a km of apogee there takes about half a millimetre a second.
_LONG_COAST_S, _MPS_PER_M = 86_400.0, 5e-7


@dataclass(frozen=True)
class Ceiling(Constraint):
    """No key sets it. It holds the apogee of each long coast between two burns, where the Moon acts."""

    is_on_path = True
    radius_m: float

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        """It lies over both ends."""
        ends_m = 1.2 * max(model.start.apogee_m, model.aim.apogee_m)
        return cls(max(tuning.CLEAR_OF_MOON_M, ends_m)) if model.has_moon and not model.is_near else None

    def _high_coasts_s(self, path: Path, part: float) -> Array:
        """The middles of those that reach this part of the ceiling."""
        is_high = path.starts.apogee_m[1:-1] > part * self.radius_m
        return (0.5 * (path.t_s[1:] + path.t_s[:-1]))[is_high & (np.diff(path.t_s) > _LONG_COAST_S)]

    def holds_down(self, path: Path) -> bool:
        """Corrections for the Moon move an apogee that was planned on the ceiling by a few per cent."""
        return len(self._high_coasts_s(path, 0.95)) > 0

    def cuts(self, lin: Linearisation, trial: Firings | None = None) -> Cuts:
        """They are in one over the apogee, which is nearly linear in a burn at the perigee."""

        def room_mps(orbit: Orbit) -> Array:
            return _MPS_PER_M * self.radius_m * (self.radius_m / orbit.apogee_m - 1.0)

        if not len(t_s := self._high_coasts_s(lin.path, 0.5)):
            return NO_CUTS
        orbits, transitions = lin.linear.at(t_s)
        values_mps, slopes = slopes_of(room_mps, orbits)
        return Cuts.at(lin, t_s, values_mps, np.einsum("cs,cst->ct", slopes, transitions))
