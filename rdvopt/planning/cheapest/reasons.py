"""Why ``optimize`` has no plan, in words."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.cheapest.search import Search
from rdvopt.planning.four_burn.estimate import out_of_range
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import Bounds, open_windows_s
from rdvopt.planning.secular.model import SecularModel

# The search's time grows faster than its number of burns, and is minutes at this many.
_MOST_BURNS = 300
# The cost without limits is the search's, so the true least may be this part lower.
_SEARCH_ERROR = 0.005
# The floor is lifted to here, where a flight counts as a re-entry.
_NO_FLOOR_M = 100e3


def check_open_time(limits: Limits, duration_s: float) -> None:
    if not len(open_windows_s(limits.closed_s(duration_s), duration_s)):
        keys = [f"limits.{key}" for key, windows in limits.closed_by_key(duration_s).items() if windows]
        raise NoPlanError(f"{' with '.join(keys)} leaves no time at which a burn is allowed")


def check_capacity(limits: Limits, duration_s: float, needed_mps: float) -> None:
    """Refuse at once a limit on the size of burns that the number of burns cannot make up for."""
    if limits.max_burn_mps is None:
        return
    counts = {f"rdvopt plans at most {_MOST_BURNS} burns": float(_MOST_BURNS)}
    if limits.max_burns is not None:
        counts[f"limits.max_burns is {limits.max_burns}"] = limits.max_burns
    if limits.min_spacing_s:
        room = (
            np.diff(open_windows_s(limits.closed_s(duration_s), duration_s)) // limits.min_spacing_s + 1
        ).sum()
        counts[f"limits.min_spacing leaves room for {room:.0f} burns"] = room
    cause, count = min(counts.items(), key=lambda item: item[1])
    if count * limits.max_burn_mps < (1.0 - _SEARCH_ERROR) * needed_mps:
        size = f"limits.max_burn is {limits.max_burn_mps:g} m/s"
        raise NoPlanError(f"the transfer needs about {needed_mps:.4g} m/s, but {size} and {cause}")


def _cheapest(model: SecularModel, limits: Limits) -> float | None:
    path = Search(model, Bounds.of(limits, model), limits.max_burns).cheapest()
    return path.cost_mps if path else None


def why_no_plan(model: SecularModel, limits: Limits) -> str:
    """Lift the limits one at a time, and name the first whose lifting gives a plan."""
    lifted = {
        "max_burns": replace(limits, max_burns=None),
        "max_burn": replace(limits, max_burn_mps=None),
        "min_spacing": replace(limits, min_spacing_s=0.0),
        "no_burn": replace(limits, no_burn_s=()),
        "min_altitude": replace(limits, min_altitude_m=min(limits.min_altitude_m, _NO_FLOOR_M)),
    }
    lifted = {f"limits.{name}": other for name, other in lifted.items() if other != limits}
    for name, other in lifted.items():
        cost_mps = _cheapest(model, other)
        if cost_mps is not None:
            return (
                f"no plan was found that keeps {name}; without that limit there is one of {cost_mps:.4g} m/s"
            )
    cost_mps = _cheapest(model, Limits(_NO_FLOOR_M))
    if cost_mps is not None:
        return f"no plan was found that keeps {' and '.join(lifted)}; without them there is one of {cost_mps:.4g} m/s"
    return f"no plan was found: {out_of_range(model) or 'the orbits are too far apart for the time allowed'}"
