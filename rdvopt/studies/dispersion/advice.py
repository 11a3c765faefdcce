"""What to change where samples enter the keep-out sphere."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.results.wording import distance_text
from rdvopt.studies.dispersion.samples import Sample, column, spread

# Where flights come within this part of the planned distance, others have passed on the target's other side.
_PAST_THE_TARGET = 0.25
_KINDS = ("closest_approach_m", "closest_approach_t_s"), ("if_missed_m", "missed_burn_t_s")


class Advice(NamedTuple):
    """``suggested_m`` is the sphere to plan with, for 99 % of the flights to stay out of the present one.

    ``is_at_hold`` says that most breaches come after the plan's last burn, and ``is_drift`` that a burn is missed in
    them.
    """

    keep_out_m: float
    suggested_m: float
    is_at_hold: bool
    is_drift: bool

    def text(self, hold_m: float) -> str:
        larger = f"about {distance_text(self.suggested_m - self.keep_out_m)} larger"
        text = f"To keep {distance_text(self.keep_out_m)} clear, plan with limits.keep_out {larger}, at "
        text += f"{distance_text(self.suggested_m)}."
        if self.is_at_hold and self.is_drift:
            return (
                f"{text} That alone will not do: most breaches follow the plan's last burn, where errors leave the "
                "chaser drifting along the track. Hold on an orbit that stays that far from the target's, radially "
                "or across it: see hold_point.relative."
            )
        if self.is_at_hold:
            return (
                f"{text} That alone will not do: most breaches follow the plan's last burn. Move the hold point out "
                "by as much, or correct sooner after that burn."
            )
        return f"{text} The hold point must then move out too." if self.suggested_m >= hold_m else text


def advice_on(
    samples: Sequence[Sample], keep_out_m: float, planned_m: tuple[float, float], last_burn_s: float
) -> Advice | None:
    """``planned_m`` are the plan's own least distances: as flown, and after a missed burn.

    A plan comes as near as its sphere lets it, so the new sphere is the present one and what the errors take off.
    """
    found = []
    for (distance, time), own_m, is_drift in zip(_KINDS, planned_m, (False, True), strict=True):
        distances_m = column(samples, distance)
        is_breach = distances_m < keep_out_m
        if not is_breach.any():
            continue
        is_at_hold = bool(np.mean(column(samples, time)[is_breach] > last_burn_s) > 0.5)
        # The plan has no burn to miss at the hold point. There the samples' own median stands for it.
        usual_m = max(float(np.median(distances_m)), keep_out_m) if is_at_hold and is_drift else np.inf
        margin_m = _margin_m(distances_m, min(own_m, usual_m, max(distances_m.max(), keep_out_m)), keep_out_m)
        found.append(Advice(keep_out_m, keep_out_m + margin_m, is_at_hold, is_drift))
    return max(found, default=None)


def _margin_m(distances_m: Array, planned_m: float, keep_out_m: float) -> float:
    """How much nearer than planned the worst 1 % of the flights come, or the very worst if fewer enter the sphere."""
    figures = spread(distances_m)
    near_m, far_m = figures["p1"].value, figures["p99"].value
    if near_m >= keep_out_m:
        return planned_m - float(distances_m.min())
    # Errors that carry a flight right past the target do not show as nearness. They show on the far side.
    is_past = near_m < _PAST_THE_TARGET * planned_m and math.isfinite(far_m)
    return max(planned_m - near_m, far_m - planned_m if is_past else 0.0)
