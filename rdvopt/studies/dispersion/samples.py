"""What came of each sample, and how sure one can be of figures drawn from so many."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, stdtrit

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.share import TAIL, interval_95

#: The limits that hold a chaser in, each with the name of the share of flights that break it.
HELD_IN = {key: f"{key}_breached" for key in ("box", "corridor", "max_speed", "keep_goal")}
PERCENTILES = {"p1": 0.01, "p50": 0.5, "p99": 0.99}


class Sample(NamedTuple):
    """One flight. The miss's three parts follow the aim's orbit. ``if_missed_m`` is infinite with no drift to watch,
    and ``missed_burn_t_s`` is the time of the burn that it is worst to miss.

    A sample whose correction failed flies on, and has its figures. One that could not be flown to the end has NaN.
    ``was_steered`` says of a quick one that a correction had to go round the sphere.
    """

    total_dv_mps: float = np.nan
    miss_m: float = np.nan
    miss_mps: float = np.nan
    miss_radial_m: float = np.nan
    miss_along_track_m: float = np.nan
    miss_normal_m: float = np.nan
    closest_approach_m: float = np.nan
    closest_approach_t_s: float = np.nan
    if_missed_m: float = np.nan
    missed_burn_t_s: float = np.nan
    failure: str | None = None
    failed_at_s: float = np.nan
    was_steered: bool = False
    #: Beside an ellipsoid, the two least ranges as ``limits.keep_out`` measures them.
    squeezed_m: tuple[float, float] | None = None
    #: The largest part that is used of each of these limits, if it is set.
    box_used: float = np.nan
    corridor_used: float = np.nan
    max_speed_used: float = np.nan
    keep_goal_used: float = np.nan


class Estimate(NamedTuple):
    """A figure, and its 95 % interval. An end that the samples are too few to bound is infinite."""

    value: float
    low: float
    high: float


def column(samples: Sequence[Sample], name: str) -> Array:
    """A sample that has no figure counts as the worst: at the target's centre, and without limit in the rest."""
    values = np.array([getattr(sample, name) for sample in samples], float)
    return np.where(
        np.isnan(values), 0.0 if name in ("closest_approach_m", "if_missed_m") else np.inf, values
    )


def clearances_m(samples: Sequence[Sample]) -> Array:
    """Two rows to compare with ``keep_out_m``: with every burn made, and after a missed one."""
    ranges_m = [sample.squeezed_m or (sample.closest_approach_m, sample.if_missed_m) for sample in samples]
    return np.nan_to_num(np.reshape(ranges_m, (-1, 2)).T, posinf=np.inf)


def spread(values: Array) -> dict[str, Estimate]:
    """The mean, with Student's interval; and percentiles, whose intervals assume no distribution."""
    count, ordered = len(values), np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    with np.errstate(invalid="ignore"):
        mean = float(values.mean())
        error = (
            float(stdtrit(count - 1, 1.0 - TAIL) * values.std(ddof=1) / np.sqrt(count))
            if count > 1
            else np.inf
        )
    figures = {"mean": Estimate(mean, mean - error, mean + error)}
    for name, part in PERCENTILES.items():
        # How many samples fall under the true percentile is binomial.
        low, high = np.searchsorted(bdtr(np.arange(count + 1), count, part), [TAIL, 1.0 - TAIL])
        value = np.quantile(values, part, method="inverted_cdf")
        figures[name] = Estimate(float(value), float(ordered[low]), float(ordered[high + 1]))
    return figures


def fraction(is_counted: Array) -> Estimate:
    """With Clopper and Pearson's interval."""
    count = int(np.count_nonzero(is_counted))
    return Estimate(count / len(is_counted), *interval_95(count, len(is_counted)))
