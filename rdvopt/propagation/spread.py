"""A change of variable on [−1, 1] that spreads a Gauss rule's nodes more evenly.

Gauss nodes crowd at a panel's ends, and the gravity field is as rough in its middle. Taken through a few terms of the
arcsine's series, a fifth fewer nodes do as well (Hale and Trefethen, SIAM J. Numer. Anal. 46, 2008).
"""

import numpy as np

from rdvopt.orbits.arrays import Array

# Of arcsin(0.95 s), in odd powers. A stronger map gains a node on the field, and loses more on the smooth motion.
_SERIES = np.array([1.0, 1.0 / 6.0, 3.0 / 40.0, 5.0 / 112.0]) * 0.95 ** np.arange(0, 8, 2)
_A1, _A3, _A5, _A7 = (_SERIES / _SERIES.sum()).tolist()


def spread(s: Array) -> Array:
    square = s * s
    return s * (_A1 + square * (_A3 + square * (_A5 + square * _A7)))


def spread_slope(s: Array) -> Array:
    square = s * s
    return _A1 + square * (3.0 * _A3 + square * (5.0 * _A5 + square * (7.0 * _A7)))


# Fine enough for one Newton step to reach the last bits, and it runs past the ends as far as a node may be moved.
_TABLE_S = np.linspace(-1.1, 1.1, 8193)
_TABLE_X = spread(_TABLE_S)


def unspread(x: Array) -> Array:
    """Inverse of ``spread``."""
    s = np.interp(x, _TABLE_X, _TABLE_S)
    return s - (spread(s) - x) / spread_slope(s)
