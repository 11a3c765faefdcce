"""Whether quick samples agree with their flown twins."""

from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.studies.dispersion.samples import HELD_IN, Sample, clearances_m, column

#: Twins agree within this part of the flown figure, and this much more.
PART = 0.1
_LEAST = {
    "total_dv_mps": 0.1,
    "miss_m": 10.0,
    "miss_mps": 0.02,
    "closest_approach_m": 10.0,
    "if_missed_m": 10.0,
    **{f"{key}_used": 0.0 for key in HELD_IN},
}
# A flight that ends far from its aim has passed the target at another time, which is uncertain by this part of that.
_OF_MISS = 0.005
_DISTANCES = ("closest_approach_m", "if_missed_m")


def verdicts(samples: Sequence[Sample], keep_out_m: float) -> dict[str, Array]:
    """A flight that enters the sphere with every burn made counts among those that may with one missed."""
    enters, drifts_in = clearances_m(samples) < keep_out_m
    has_failed = np.array([bool(sample.failure) for sample in samples], bool)
    return {
        "keep_out_breached": enters,
        "if_missed_breached": enters | drifts_in,
        **{name: column(samples, f"{key}_used") > 1.0 for key, name in HELD_IN.items()},
        "failed_fraction": has_failed,
    }


def apart(
    quick: Sequence[Sample], flown: Sequence[Sample], planned_mps: float, keep_out_m: float
) -> dict[str, Array]:
    """For each figure and verdict, which twins differ in it. Of the Δv, only that over the plan's is weighed."""
    quick, flown, found = quick[: len(flown)], flown[: len(quick)], {}
    for name, least in _LEAST.items():
        ours, real = (column(each, name) - planned_mps * (name == "total_dv_mps") for each in (quick, flown))
        allowed = (
            least + PART * abs(real) + (_OF_MISS * column(quick, "miss_m") if name in _DISTANCES else 0.0)
        )
        with np.errstate(invalid="ignore"):
            found[name] = (ours != real) & ~(abs(ours - real) < allowed)
    said, shown = verdicts(quick, keep_out_m), verdicts(flown, keep_out_m)
    return found | {name: said[name] != shown[name] for name in said}
