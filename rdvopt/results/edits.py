"""Finding out that a result's burns are not those that were flown. Its file says each of them several times."""

import math
from collections.abc import Sequence

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.plan import Plan
from rdvopt.propagation.burn import Burn
from rdvopt.results.document import Document

# Copies differ by rounding alone, even after a tool has printed them to 15 figures.
_SAME = 1e-9
_SAME_TIME_S = 2e-6  # epochs are written to a microsecond
# A craft that is flown again a distance d away has its RTN axes turned by about d over its radius. A wider margin
# passes smaller edits; a narrower one would take the integrator's error in mid-flight for an edit.
_TURN_MARGIN = 10.0


def _same(first: float, second: object) -> bool:
    return isinstance(second, int | float) and math.isclose(first, second, rel_tol=_SAME, abs_tol=_SAME)


def _is_at(epoch: Epoch, t_s: float, text: object) -> bool:
    earliest, latest = ((epoch + (t_s + slack_s)).iso(6) for slack_s in (-_SAME_TIME_S, _SAME_TIME_S))
    return isinstance(text, str) and earliest <= text <= latest


def disagreement(document: Document, plan: Plan, epoch: Epoch) -> str | None:
    """Where the copies of a burn in ``result.json`` differ, if they do. ``plan`` was read from ``document``."""
    for number, (burn, listed) in enumerate(zip(plan.burns, document["impulses"], strict=True), start=1):
        sizes_mps = float(np.linalg.norm(burn.dv_rtn_mps)), listed.get("dv_mps", burn.dv_mps)
        if not all(_same(burn.dv_mps, size_mps) for size_mps in sizes_mps):
            return f"dv_mps, dv_rtn_mps and dv_gcrf_mps of burn {number} differ in size"
        if "epoch" in listed and not _is_at(epoch, burn.t_s, listed["epoch"]):
            return f"t_s and epoch of burn {number} differ"
        if "ignition" in listed and not _is_at(epoch, burn.start_s, listed["ignition"]):
            return f"start_s and ignition of burn {number} differ"
    if not _same(plan.total_dv_mps, document.get("total_dv_mps", plan.total_dv_mps)):
        return "the burns do not add up to total_dv_mps"
    return None


def was_predicted(plan: Plan) -> bool:
    """Whether the plan's own history has a flight of exactly its burns."""

    def numbers(burns: Sequence[Burn]) -> list[list[object]]:
        return [[burn.t_s, burn.duration_s, burn.held, *burn.dv_rtn_mps, *burn.dv_gcrf_mps] for burn in burns]

    listed = numbers(plan.burns)
    return any(numbers(prediction.burns) == listed for prediction in reversed(plan.iterations))


def unlike_flown(listed: Sequence[Burn], flown: Sequence[Burn], slack_m: float) -> int | None:
    """The number of the first burn that, flown in one frame, is not as listed in the other."""
    turn_rad = _TURN_MARGIN * slack_m / EARTH_RADIUS_M
    for number, (ours, theirs) in enumerate(zip(listed, flown, strict=True), start=1):
        apart_mps = ours.dv_rtn_mps - theirs.dv_rtn_mps, ours.dv_gcrf_mps - theirs.dv_gcrf_mps
        if max(map(np.linalg.norm, apart_mps)) > turn_rad * ours.dv_mps + _SAME:
            return number
    return None
