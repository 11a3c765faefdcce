"""Why a plan may not be flown, in words."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.planning.flown.duty import over_duty
from rdvopt.planning.flown.fixed import fixed_left_out
from rdvopt.planning.flown.sunlight import burn_in_shadow
from rdvopt.planning.plan import Prediction
from rdvopt.planning.problem import Limits, Problem, Windows
from rdvopt.propagation.burn import Burn
from rdvopt.propagation.trajectory import Trajectory

NEEDS_OPTIMIZE = "The four-burn method cannot plan around that limit: it needs `rdvopt optimize`"


def broken_in_flight(problem: Problem, flown: Trajectory) -> str | None:
    """The first limit that a flight breaks, but for the sphere, which ``safety`` judges."""
    return below_floor(problem.limits, flown.min_altitude_m) or broken_by_burns(problem, flown)


def broken_by_burns(problem: Problem, flown: Trajectory) -> str | None:
    burns = fixed_left_out(problem, flown.burns) or broken_limit(problem, flown.burns)
    return burns or burn_in_shadow(problem, flown) or over_duty(problem, flown)


def broken_limit(problem: Problem, burns: Sequence[Burn]) -> str | None:
    """The first limit on burns that these break."""
    limits = problem.limits
    if limits.max_burns is not None and len(burns) > limits.max_burns:
        return f"the plan has {len(burns)} burns and limits.max_burns is {limits.max_burns}"
    for number, burn in enumerate(burns, 1):
        if fault := _wrong_size(limits, burn):
            return f"burn {number} {fault}"
    for key, windows in limits.closed_by_key(problem.duration_s).items():
        if fault := _in_closed_window(key, windows, burns):
            return fault
    for number, (first, second) in enumerate(pairwise(burns), 1):
        if limits.min_spacing_s and (gap_s := second.start_s - first.end_s) < limits.min_spacing_s:
            apart = f"{gap_s:.0f} s apart and limits.min_spacing is {limits.min_spacing_s:g} s"
            return f"burns {number} and {number + 1} are {apart}"
    return over_total(limits, sum(burn.dv_mps for burn in burns))


def _wrong_size(limits: Limits, burn: Burn) -> str | None:
    if limits.max_burn_mps is not None and burn.dv_mps > limits.max_burn_mps:
        return f"is {burn.dv_mps:.3f} m/s and limits.max_burn is {limits.max_burn_mps:g} m/s"
    if burn.dv_mps < limits.min_burn_mps:
        return f"is {burn.dv_mps:.3g} m/s and limits.min_burn is {limits.min_burn_mps:g} m/s"
    if limits.max_burn_time_s is not None and burn.duration_s > limits.max_burn_time_s:
        return f"lasts {burn.duration_s:.1f} s and limits.max_burn_time is {limits.max_burn_time_s:g} s"
    return None


def _in_closed_window(key: str, windows: Windows, burns: Sequence[Burn]) -> str | None:
    starts_s, ends_s = np.reshape([(burn.start_s, burn.end_s) for burn in burns], (-1, 2)).T
    for closes_s, opens_s in windows:
        for index in np.nonzero((closes_s < ends_s) & (starts_s < opens_s))[0].tolist():
            window = f"limits.{key} window from {closes_s / DAY_S:g} d to {opens_s / DAY_S:g} d"
            return f"burn {index + 1}, at {burns[index].t_s / DAY_S:.4f} d, is inside the {window}"
    return None


def over_total(limits: Limits, total_mps: float) -> str | None:
    if limits.max_total_mps is None or total_mps <= limits.max_total_mps:
        return None
    allows = "leaves propellant for" if limits.max_total_key == Limits.max_total_key else "is"
    return f"the burns add up to {total_mps:.3f} m/s and {limits.max_total_key} {allows} {limits.max_total_mps:.3f} m/s"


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
