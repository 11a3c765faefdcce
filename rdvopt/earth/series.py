"""Slow functions of time as Chebyshev series, so that a thousand instants cost one matrix product."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.orbits.arrays import Array

# Twelve terms over eight days hold the Moon to 1e-8 of its distance and the pole to 0.2 milliarcseconds.
_BLOCK_DAYS = 8
_TERMS = 12
_POINTS = chebyshev.chebpts1(_TERMS)
# Values at the Chebyshev points to coefficients of powers, which are quicker to evaluate.
_TO_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True))
# The highest power known, and how many more one multiplication then gives.
_DOUBLINGS = ((1, 1), (2, 2), (4, 4), (8, 3))
_BLOCKS_KEPT = 512


class Instants:
    """Seconds from an epoch, made ready for any number of series."""

    def __init__(self, epoch: Epoch, t_s: Array) -> None:
        self.epoch, self.t_s = epoch, t_s
        base, day = divmod(epoch.tai_mjd, _BLOCK_DAYS)
        place = (t_s + (epoch.tai_s + day * DAY_S)) / (_BLOCK_DAYS * DAY_S)
        block = np.floor(place)
        first, last = int(block.min()), int(block.max())
        powers = np.empty((_TERMS, len(t_s)))
        powers[0] = 1.0
        powers[1] = 2.0 * (place - block) - 1.0
        for known, more in _DOUBLINGS:
            np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 : known + more + 1])
        #: Of each instant's place in its block; and by block, which instants lie in it.
        self.powers, self.inside = powers, dict[int, Array | slice]({base + first: slice(None)})
        if last > first:
            inside = ((base + other, np.flatnonzero(block == other)) for other in range(first, last + 1))
            self.inside = {number: _as_run(some) for number, some in inside if len(some)}


def _as_run(some: Array) -> Array | slice:
    """A slice needs no copy."""
    return slice(some[0], some[-1] + 1) if some[-1] - some[0] < len(some) else some


class SlowSeries:
    """A vector function of the TAI modified Julian date, fitted one block of days at a time on first use.

    The blocks are fixed in time, so a value does not depend on what else was asked for.
    """

    def __init__(self, exact: Callable[[Array], Array]) -> None:
        self._exact = exact
        self._blocks: dict[int, Array] = {}

    def forget(self) -> None:
        """Drop the fitted blocks."""
        self._blocks.clear()

    def __call__(self, epoch: Epoch, t_s: Array) -> Array:
        """Values of shape ``(components, len(t_s))`` at seconds from the epoch."""
        return self.at(Instants(epoch, t_s))

    def at(self, instants: Instants) -> Array:
        (block, _), *others = instants.inside.items()
        values = self._coefficients(block) @ instants.powers
        for block, some in others:
            values[:, some] = self._coefficients(block) @ instants.powers[:, some]
        return values

    def _coefficients(self, block: int) -> Array:
        if block not in self._blocks:
            if len(self._blocks) >= _BLOCKS_KEPT:
                self.forget()
            self._blocks[block] = self._exact(_BLOCK_DAYS * (block + 0.5 * (_POINTS + 1.0))) @ _TO_POWERS.T
        return self._blocks[block]
