"""A pair of burns half a revolution apart (the paper's Eqs. 7 to 12, with their misprints mended)."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array, Values


class Pair(NamedTuple):
    """One pair, or arrays of them. All but the speed are pure numbers.

    ``alpha`` is Δa/a and ``normal`` the signed plane change. ``kt`` and ``kr`` change the eccentricity along
    and across the line of the burns, the first by tangential thrust and the second by radial.
    """

    alpha: Values
    normal: Values
    kt: Values
    kr: Values
    speed_mps: Values

    @property
    def cost_mps(self) -> Values:
        tangential = 0.5 * np.maximum(abs(self.alpha), abs(self.kt))
        return self.speed_mps * np.sqrt(tangential**2 + self.normal**2 + self.kr**2)

    def reversed(self) -> "Pair":
        """The same changes, made with the burn at the other end of the line first (Eq. 13)."""
        return Pair(self.alpha, -self.normal, -self.kt, -self.kr, self.speed_mps)

    @property
    def share(self) -> float:
        """The first burn's part of the radial and normal thrust. Parallel burns cost least (Eq. 7)."""
        first, second = abs(self.alpha + self.kt), abs(self.alpha - self.kt)
        return first / (first + second) if first + second > 1e-6 * self.cost_mps / self.speed_mps else 0.5

    def vectors_mps(self, share: float) -> Array:
        """The two burns as RTN rows, to first order (Eqs. 9 and 11)."""
        return self.speed_mps * np.array(
            [
                [share * self.kr, (self.alpha + self.kt) / 4, share * self.normal],
                [(share - 1) * self.kr, (self.alpha - self.kt) / 4, (share - 1) * self.normal],
            ]
        )

    def burns_mps(self) -> Array:
        """The same, each leant back by half its own plane change, which would otherwise raise the orbit."""
        return _lean(self.vectors_mps(self.share), self.speed_mps)


def _lean(vectors_mps: Array, speed_mps: float) -> Array:
    leant = (vectors_mps[:, 1] + 1j * vectors_mps[:, 2]) * np.exp(0.5j * vectors_mps[:, 2] / speed_mps)
    return np.column_stack([vectors_mps[:, 0], leant.real, leant.imag])


def pair_from_burns(burns_mps: Array, speed_mps: float) -> Pair:
    """Inverse of ``Pair.burns_mps``, to second order (Eqs. 8 and 10)."""
    first, second = _lean(burns_mps, -speed_mps) / speed_mps
    total, apart = first + second, first - second
    return Pair(2 * total[1], apart[2], 2 * apart[1], apart[0], speed_mps)
