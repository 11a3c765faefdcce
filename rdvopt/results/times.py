"""A caller's times, as seconds from a case's epoch."""

from typing import Any

import numpy as np

from rdvopt.case.objects import plain_data
from rdvopt.earth.epoch import Epoch
from rdvopt.files.plain.epochs import looks_like_epoch, parse_epoch
from rdvopt.files.plain.quantities import parse_quantity
from rdvopt.orbits.arrays import Array


def seconds_from(epoch: Epoch, times: Any) -> Array:
    """Numbers are seconds. Spans and instants may be given in any way in which a case takes them."""
    if hasattr(times, "unit"):
        return np.asarray(times.value, dtype=float) * parse_quantity(f"1 {times.unit}", "s")
    if isinstance(times, int | float) or (
        isinstance(times, np.ndarray | np.generic) and times.dtype.kind in "iuf"
    ):
        return np.asarray(times, dtype=float)
    if isinstance(times, list | tuple | range) or len(getattr(times, "shape", ())) > 0:
        return np.array([seconds_from(epoch, each) for each in times], dtype=float)
    text = str(plain_data(times))
    return np.asarray(parse_epoch(text) - epoch if looks_like_epoch(text) else parse_quantity(text, "s"))
