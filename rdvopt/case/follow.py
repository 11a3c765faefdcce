"""``follow: true``: the part of an ephemeris that a flight needs, as one table."""

from itertools import pairwise

import numpy as np

from rdvopt.case.table import MOST_ARC_RAD
from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.ephemeris import EDGE_S, Ephemeris, EphemerisBurn, Segment
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.tabulated import StateTable

FOLLOWABLE = "only an ephemeris (OEM, STK, Starlink or SP3) can be followed"
# A state is left out of the case if the path passes it this closely anyway, in m and in m/s. In steps shorter than
# the second arc, what is left is mostly the file's rounding, so there it may be ten times as much.
_KEPT_TO = np.array([[0.1], [1e-3]])
_LONGEST_KEPT_RAD, _SHORT_RAD = 0.3, 0.02
# With states left out of NASA's ISS ephemeris, the worst errors are under these times the arc cubed, and squared.
_ERROR_M, _ERROR_MPS = 15.0, 0.05
_NOTED_ERROR_M, _NOTED_JUMP_M = 1.0, 10.0
_MOST_LISTED = 5
# A step that is too long is a gap if it is this many of the usual ones, and else a sign of a coarse file.
_GAP_STEPS = 3.0


def followed(
    ephemeris: Ephemeris, start: Epoch, arrival_s: float, end_s: float
) -> tuple[StateTable, list[str]]:
    """The states from ``start`` to ``end_s``, the end of the free drift, and notes on how well they are known."""
    edges_s = np.unique([edge - start for each in ephemeris.segments for edge in (each.start, each.stop)])
    _check_cover(ephemeris, start, edges_s, arrival_s, end_s)
    for own_s in (0.0, arrival_s, end_s):
        edges_s[abs(edges_s - own_s) <= EDGE_S] = own_s
    edges_s = edges_s[np.append(True, np.diff(edges_s) > EDGE_S)]
    pieces, notes = [], _burn_notes(ephemeris, start, end_s)
    for first_s, last_s in pairwise(edges_s.tolist()):
        # Of a piece that begins at the very end, the first state counts: it is that after a burn.
        if first_s <= end_s and last_s > 0.0:
            middle = start + 0.5 * (first_s + last_s)
            segment = next((each for each in ephemeris.segments[::-1] if each.covers(middle, 0.0)), None)
            span_s = max(first_s, 0.0), min(last_s, end_s)
            if segment:
                pieces.append(
                    _cut(_part_of(segment, start, span_s, notes), span_s, arrival_s, start, segment)
                )
            elif first_s < end_s:
                pieces.append(
                    _cut(_bridge(ephemeris, start, first_s, last_s, notes), span_s, arrival_s, start)
                )
    rows = np.hstack([np.vstack([piece.t_s, piece.given]) for piece in pieces])
    rows = rows[:, np.append(True, np.diff(rows).any(axis=0))]
    for state in rows[1:, [0, -1]].T:
        check_orbit(state)
    return _thinned(StateTable(rows[0], rows[1:]), arrival_s), notes


def burns_within(ephemeris: Ephemeris, first: Epoch, last: Epoch) -> list[EphemerisBurn]:
    """The state at an impulse's own time is that after it, so one at ``first`` is past."""
    return [burn for burn in ephemeris.burns if burn.stop - first > EDGE_S and burn.start - last < EDGE_S]


def burns_text(burns: list[EphemerisBurn]) -> str:
    items = [
        f"{burn.dv_mps:.3g} m/s"
        + (f" and a jump of {burn.jump_m:.0f} m" if burn.jump_m > _NOTED_JUMP_M else "")
        + f" at {burn.start.iso(0)}"
        for burn in burns[:_MOST_LISTED]
    ]
    count = f"{len(burns)} burns" if len(burns) > 1 else "a burn"
    return f"{count} ({', '.join(items)}{', ...' if len(burns) > _MOST_LISTED else ''})"


def _burn_notes(ephemeris: Ephemeris, start: Epoch, end_s: float) -> list[str]:
    """Between two states, a steady burn with the same middle would do as well as an impulse."""
    burns = burns_within(ephemeris, start, start + end_s)
    own_s = np.concatenate([table.times_s + (table.origin - start) for table in ephemeris.tables])
    errors_m = [
        burn.jump_m + 0.25 * burn.dv_mps * abs(own_s - (burn.start - start)).min()
        for burn in burns
        if burn.start == burn.stop and not burn.marked
    ]
    notes = [f"Its path holds {burns_text(burns)}."] if burns else []
    if max(errors_m, default=0.0) > _NOTED_ERROR_M:
        notes.append(
            "A burn between two of the file's states is taken as an impulse. "
            f"If it lasts longer, the path is out by up to {np.ceil(max(errors_m)):.0f} m within that step."
        )
    return notes


def _check_cover(ephemeris: Ephemeris, start: Epoch, edges_s: Array, arrival_s: float, end_s: float) -> None:
    first_s, last_s = float(edges_s[0]), float(edges_s[-1])
    if first_s > EDGE_S:
        lack = f"the flight starts at {epoch_text(start, 3)}. Start later"
    elif last_s < arrival_s - EDGE_S:
        lack = f"the flight lasts until {epoch_text(start + arrival_s, 3)}. Arrive sooner"
    elif last_s < end_s - EDGE_S:
        lack = f"limits.free_drift lasts until {epoch_text(start + end_s, 3)}. Shorten that, arrive sooner"
    else:
        return
    span = f"{epoch_text(start + first_s, 3)} to {epoch_text(start + last_s, 3)} UTC"
    cause = f" ({ephemeris.cut_off})" if ephemeris.cut_off else ""
    raise InputError(f"the ephemeris covers {span}{cause}, but {lack}, or give a longer ephemeris")


def _gap_error(first: Epoch, last: Epoch) -> InputError:
    return InputError(
        f"the ephemeris has no states from {epoch_text(first, 3)} to {epoch_text(last, 3)} UTC, where the target "
        "must be followed. Fly before or after that, or give an ephemeris with no gap"
    )


def _part_of(segment: Segment, start: Epoch, span_s: tuple[float, float], notes: list[str]) -> StateTable:
    """The segment's own states in and around a span."""
    t_s = segment.times_s + (segment.origin - start)
    first = min(max(int(np.searchsorted(t_s, span_s[0] + EDGE_S)) - 1, 0), len(t_s) - 2)
    which = slice(first, max(int(np.searchsorted(t_s, span_s[1] - EDGE_S)) + 1, first + 2))
    table = StateTable(t_s[which], segment.gcrf_states(which))
    if segment.slope_errors_m is not None:
        # This refuses positions that are too far apart to give a velocity.
        segment.sample(start + float(table.t_s[segment.slope_errors_m[which].argmax()]))
    widest = int(table.arcs_rad.argmax())
    arc_rad, (from_s, to_s) = table.arcs_rad[widest], table.t_s[widest : widest + 2].tolist()
    step = f"{to_s - from_s:.0f} s apart after {epoch_text(start + from_s, 3)}"
    if arc_rad > MOST_ARC_RAD and to_s - from_s > _GAP_STEPS * np.median(np.diff(t_s)):
        raise _gap_error(start + from_s, start + to_s)
    if arc_rad > MOST_ARC_RAD:
        raise InputError(
            f"its states are {step}, too far to be followed; "
            f"give an ephemeris with a step of {0.5 * (to_s - from_s) / arc_rad:.0f} s or less"
        )
    if _ERROR_M * arc_rad**3 > _NOTED_ERROR_M:
        error = f"{_ERROR_M * arc_rad**3:.0f} m and {1e3 * _ERROR_MPS * arc_rad**2:.0f} mm/s"
        notes.append(f"Its known states are {step}, so between them the path may be out by about {error}.")
    return table


def _bridge(
    ephemeris: Ephemeris, start: Epoch, first_s: float, last_s: float, notes: list[str]
) -> StateTable:
    """Some programs start a segment one step after the last one stops. What a longer gap hides cannot be told."""
    steps_s = [np.median(np.diff(each.times_s)) for each in ephemeris.segments if len(each.times_s) > 1]
    if last_s - first_s > max([1.0, *steps_s]) + EDGE_S:
        raise _gap_error(start + first_s, start + last_s)
    ends = [ephemeris.sample(start + t_s) for t_s in (first_s, last_s)]
    t_s, states = np.array([end.epoch - start for end in ends]), np.array([end.state for end in ends]).T
    gravity = ends[0].segment.gravity
    own_s = t_s + (start - gravity.origin)
    # An impulse joins the two where their coasts come nearest.
    left = gravity.leftovers(own_s, states)[:, 0]
    late_s = np.clip(
        left[:3] @ left[3:] / max(left[3:] @ left[3:], np.finfo(float).tiny), 0.0, t_s[1] - t_s[0]
    )
    sides = gravity.coasted(states, own_s, np.full(2, own_s[1] - late_s))
    apart_m, dv_mps = _sizes(np.diff(sides))[:, 0]
    # A steady burn that fills the gap is furthest from an impulse, by an eighth of its Δv times its length.
    if (error_m := apart_m + dv_mps * (last_s - first_s) / 8.0) > _NOTED_ERROR_M:
        gap = f"from {epoch_text(start + first_s, 3)} to {epoch_text(start + last_s, 3)}"
        notes.append(
            f"The ephemeris has no states {gap}. An impulse of {dv_mps:.3f} m/s joins its two sides, "
            f"so in that time the path may be out by about {error_m:.0f} m."
        )
    return StateTable(
        np.insert(t_s, 1, 2 * [t_s[1] - late_s]), np.hstack([states[:, :1], sides, states[:, 1:]])
    )


def _cut(
    table: StateTable,
    span_s: tuple[float, float],
    arrival_s: float,
    start: Epoch,
    segment: Segment | None = None,
) -> StateTable:
    """With states of its own at the span's ends and at the arrival, as an orbit's ``epoch`` would read them."""
    own_s = np.unique([*span_s, np.clip(arrival_s, *span_s)])
    own = table.states(own_s)
    for index, t_s in enumerate(own_s.tolist()):
        if segment and (sample := segment.sample(start + t_s)).epoch == start + t_s:
            own[:, index] = sample.state if sample.error_m <= _NOTED_ERROR_M else own[:, index]
    inside = (span_s[0] < table.t_s) & (table.t_s < span_s[1])
    inside &= abs(table.t_s - own_s[:, None]).min(axis=0) > EDGE_S
    t_s = np.append(own_s, table.t_s[inside])
    order = np.argsort(t_s, kind="stable")
    return StateTable(t_s[order], np.hstack([own, table.given[:, inside]])[:, order])


def _sizes(states: Array) -> Array:
    """The lengths of the positions and of the velocities, as two rows."""
    return np.linalg.norm(states.reshape(2, 3, -1), axis=1)


def _thinned(table: StateTable, arrival_s: float) -> StateTable:
    """Steps are halved until the path passes all the states that are left out."""
    t_s, keep = table.t_s, table.t_s == arrival_s
    jumps = np.flatnonzero(np.diff(t_s) == 0.0)
    keep[[0, -1, *jumps, *(jumps + 1)]] = True
    keep[:-1] |= np.diff(np.cumsum(np.append(0.0, table.arcs_rad)) // _LONGEST_KEPT_RAD) > 0
    keep[1:] |= table.arcs_rad > _LONGEST_KEPT_RAD
    doubtful = np.flatnonzero(~keep)
    while True:
        kept = np.flatnonzero(keep)
        thin, step = StateTable(t_s[kept], table.given[:, kept]), np.searchsorted(kept, doubtful) - 1
        allowed = _KEPT_TO * np.where(thin.arcs_rad[step] < _SHORT_RAD, 10.0, 1.0)
        missed = (_sizes(thin.states(t_s[doubtful]) - table.given[:, doubtful]) > allowed).any(axis=0)
        if not missed.any():
            return thin
        keep[(kept[step[missed]] + kept[step[missed] + 1]) // 2] = True
        doubtful = doubtful[np.isin(step, step[missed]) & ~keep[doubtful]]
