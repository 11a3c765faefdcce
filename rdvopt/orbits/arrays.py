"""Array types and the smallest helpers that the numerics share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# One number or an array of them, real or complex. NumPy's stubs cannot follow code that takes either.
Values: TypeAlias = Any

TURN_RAD = 2.0 * np.pi


def wrap(angle_rad: Values) -> Values:
    """The same angle in [−π, π)."""
    return (angle_rad + np.pi) % TURN_RAD - np.pi


def dot(first: Array, second: Array) -> Values:
    """Scalar product of vectors whose components come first."""
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def cross(first: Array, second: Array) -> Array:
    """Vector product of vectors whose components come first; several times quicker than ``np.cross``."""
    return np.array(
        [
            first[1] * second[2] - first[2] * second[1],
            first[2] * second[0] - first[0] * second[2],
            first[0] * second[1] - first[1] * second[0],
        ]
    )


def square(value: Values) -> Values:
    """Squared magnitude of a complex number."""
    return value.real**2 + value.imag**2


def rotate_state(matrix: Array, state: Array) -> Array:
    """A state, or states, on other axes that do not turn."""
    return np.concatenate([matrix @ state[:3], matrix @ state[3:]])


def keep_heap() -> None:
    """Stop the C library from handing NumPy's temporaries back to the system after every expression.

    glibc keeps freed memory up to the size of the largest block that it has yet seen freed. Until it has seen a
    large one, page faults can cost more than the arithmetic. The block is never touched, so this is free.
    """
    np.empty(24_000_000, np.uint8)


def counted(counts: Array) -> tuple[Array, Array]:
    """For ``counts[i]`` items of each i: that i, and the item's number from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
