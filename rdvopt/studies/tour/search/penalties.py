"""Where every object must be visited, the search may still leave a few out for a while, each at a penalty.

An object that no chaser comes near would otherwise cost so much that no chaser could ever leave its cluster. The
penalty of one that is left out rises, as a Lagrange multiplier does, until it pays some chaser to go and get it.
"""

import math
from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import Array

# The first penalty, in average legs. Lower, and whole clusters are dropped; higher, and the start is frozen in.
_FIRST = 2.0
# An object that is left out for the whole search would see its penalty grow by e to this power. More learns sooner,
# but makes the chasers swing from one cluster to another.
_GROWTH = 15.0
# The penalties settle where this part of the objects is left out at the start, and none from that part of the way on.
_LEFT_OUT, _ALL_IN_AT = 0.065, 0.8
# After that they grow this many times as fast.
_HASTE = 4.0
# Never is more than this part left out, or the average leg, which is the measure of all penalties, could shrink away.
_MOST_LEFT_OUT = 0.15


class Penalties:
    """``in_legs`` is each object's penalty over what the average leg adds to the cost."""

    def __init__(self, count: int, in_legs: Sequence[float] | None) -> None:
        self.in_legs = np.full(count, _FIRST) if in_legs is None else np.array(in_legs)
        self.most_left_out = math.floor(_MOST_LEFT_OUT * count)

    def learn(self, left_out: Array, part: float, step: float) -> None:
        """``part`` of the search is done, and ``step`` of it since the last call."""
        self.in_legs[left_out] *= math.exp(_GROWTH * step * (1.0 if part < _ALL_IN_AT else _HASTE))
        self.in_legs *= math.exp(-_GROWTH * step * _LEFT_OUT * max(1.0 - part / _ALL_IN_AT, 0.0))
