"""Why a plan may not be flown, in words."""

from collections.abc import Sequence
from itertools import pairwise

from rdvopt.earth.epoch import DAY_S
from rdvopt.planning.plan import Prediction
from rdvopt.planning.problem import Limits, Problem
from rdvopt.propagation.burn import Burn

NEEDS_OPTIMIZE = "The four-burn method cannot plan around that limit: it needs `rdvopt optimize`"


def broken_limit(limits: Limits, burns: Sequence[Burn]) -> str | None:
    """The first limit on burns that these break."""
    if limits.max_burns is not None and len(burns) > limits.max_burns:
        return f"the plan has {len(burns)} burns and limits.max_burns is {limits.max_burns}"
    for number, burn in enumerate(burns, 1):
        if limits.max_burn_mps is not None and burn.dv_mps > limits.max_burn_mps:
            return (
                f"burn {number} is {burn.dv_mps:.3f} m/s and limits.max_burn is {limits.max_burn_mps:g} m/s"
            )
        for start_s, end_s in limits.no_burn_s:
            if start_s < burn.t_s < end_s:
                window = f"from {start_s / DAY_S:g} d to {end_s / DAY_S:g} d"
                return f"burn {number}, at {burn.t_s / DAY_S:.4f} d, is inside the limits.no_burn window {window}"
    for number, (first, second) in enumerate(pairwise(burns), 1):
        if (gap_s := second.t_s - first.t_s) < limits.min_spacing_s:
            apart = f"{gap_s:.0f} s apart and limits.min_spacing is {limits.min_spacing_s:g} s"
            return f"burns {number} and {number + 1} are {apart}"
    return None


def below_floor(limits: Limits, altitude_m: float, who: str = "the chaser") -> str | None:
    if altitude_m >= limits.min_altitude_m:
        return None
    floor = f"limits.min_altitude is {limits.min_altitude_m / 1e3:g} km"
    return f"{who} comes down to {altitude_m / 1e3:.2f} km and {floor}"


def missed(problem: Problem, prediction: Prediction) -> str | None:
    settings = problem.settings
    if prediction.miss_m <= settings.tolerance_m and prediction.miss_mps <= settings.tolerance_mps:
        return None
    return (
        f"the miss is {prediction.miss_m:.4g} m and {prediction.miss_mps:.3g} m/s, "
        f"where plan.tolerance allows {settings.tolerance_m:g} m and {settings.tolerance_mps:g} m/s"
    )
