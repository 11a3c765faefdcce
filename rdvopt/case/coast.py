"""What a craft loses by coasting from one state of an ephemeris: the file's burns, and its path."""

from contextlib import suppress

import numpy as np

from rdvopt.case.follow import burns_text, burns_within, followed
from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.problem import Craft, Problem

# So many of the file's states find the widest gap to a few per cent over a month in low orbit.
_MOST_COMPARED = 3000
# With no burn, a gap is worth a warning from this part of the sphere's radius.
_PART_OF_SPHERE = 0.1
_ROUNDING_S = 1e-6


def coast_note(ephemeris: Ephemeris, problem: Problem, of_target: bool) -> str | None:
    """A target coasts to the end of the free drift, and a chaser only to the epoch.

    The gap costs a flight, so it is sought only where there is a burn, or a sphere that depends on it.
    """
    craft = problem.target if of_target else problem.chaser
    assert craft is not None
    end_s = problem.duration_s + problem.limits.free_drift_s if of_target else 0.0
    span_s = min(craft.t_s, 0.0), max(craft.t_s, end_s)
    burns = burns_within(ephemeris, problem.epoch + span_s[0], problem.epoch + span_s[1])
    sphere_m = problem.limits.keep_out_m if of_target else None
    if span_s[0] == span_s[1] or not (burns or sphere_m):
        return None
    gap_m, at_s = _widest_gap(ephemeris, problem, craft, span_s, end_s)
    size = f"{gap_m:.0f} m" if gap_m < 1e3 else f"{gap_m / 1e3:.1f} km"
    gap = f"gets {size} from where its file has it, at {(problem.epoch + at_s).iso(0)}"
    if burns:
        fact = f"its ephemeris has {burns_text(burns)} that its coast leaves out, so it {gap}"
    elif gap_m >= _PART_OF_SPHERE * (sphere_m or 0.0):
        fact = f"it coasts under the case's forces, and {gap}"
    else:
        return f"Its coast stays within {size} of its file's states, as far as they cover the flight."
    if not of_target:
        return f"Warning: {fact}. Give it a state from the same side of every burn as the case's epoch."
    try:
        followed(ephemeris, problem.epoch, problem.duration_s, end_s)
        advice = "Give its orbit 'follow: true'"
    except InputError as error:
        advice = f"'follow: true' would mend that, but {error}"
    return f"Warning: {fact}. Every distance from the target is measured from that coast. {advice}."


def _widest_gap(
    ephemeris: Ephemeris, problem: Problem, craft: Craft, span_s: tuple[float, float], end_s: float
) -> tuple[float, float]:
    """The distance and its time: in the flight, or as near to that as the file goes."""
    forces = ForceModel(problem.forces, craft.surface, problem.epoch)
    coast = FlownArcs(
        arc
        for to_s in span_s
        for arc in coasting(forces, craft.state, (craft.t_s, to_s), problem.settings.accuracy_m)
    )
    t_s, states = _known(ephemeris, problem.epoch, (coast.start_s, coast.end_s), (0.0, end_s, craft.t_s))
    apart_m = np.linalg.norm((coast.states(t_s) - states)[:3], axis=0)
    widest = np.lexsort([-apart_m, abs(t_s - np.clip(t_s, 0.0, end_s))])[0]
    return float(apart_m[widest]), float(t_s[widest])


def _known(
    ephemeris: Ephemeris, epoch: Epoch, span_s: tuple[float, float], also_s: tuple[float, ...]
) -> tuple[Array, Array]:
    """Times in a span and the file's states then: its own, and those at ``also_s`` where it covers them."""
    rows = []
    for t_s in also_s:
        with suppress(InputError):
            sample = ephemeris.sample(epoch + t_s)
            rows.append(np.append(sample.epoch - epoch, sample.state)[:, None])
    for segment in ephemeris.segments:
        own_s = segment.times_s + (segment.origin - epoch)
        first_s, last_s = max(span_s[0], segment.start - epoch), min(span_s[1], segment.stop - epoch)
        (which,) = np.nonzero((first_s <= own_s) & (own_s <= last_s))
        if len(which):
            which = np.union1d(which[:: len(which) // _MOST_COMPARED + 1], which[-1])
            rows.append(np.vstack([own_s[which], segment.gcrf_states(which.tolist())]))
    known = np.hstack(rows)
    known = known[:, abs(known[0] - np.clip(known[0], *span_s)) < _ROUNDING_S]
    return np.clip(known[0], *span_s), known[1:]
