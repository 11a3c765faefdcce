"""One step on all the arcs together: a sparse quadratic program in each burn's place, size and direction."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import Array
from rdvopt.planning.secular.many.arcs import Arcs, unit
from rdvopt.planning.secular.many.response import AIM_ROWS, Demand, Response

#: Burns are planned this far inside their windows and apart, and this part inside the limits on their size. That
#: costs next to nothing, and leaves closing some room even where every limit binds.
SLACK_S, SIZE_SLACK = 0.4, 1e-3
# Closing may use up all but this part of the slack.
_LEFT_BY_CLOSING = 0.05
#: A burn's four unknowns, all in m/s.
PLACE, SIZE, ACROSS, UNKNOWNS = 0, 1, slice(2, 4), 4
# A burn of no size moves as freely as one of this part of the mean, or it could never grow.
_LEAST_SHARE = 0.05
_LEAST_MPS = 1e-6
# A limit further off than this many times the step's own scale only spoils the solver's conditioning.
_FAR = 1e4


class Step(NamedTuple):
    """``change`` is ``(burns, 4)``. ``prices`` are the multipliers of the demand's rows after it."""

    change: Array
    prices: Array


def levers_mps(arcs: Arcs) -> Array:
    """For each unknown, the m/s that a radian of change is worth. Only the two ends of a long burn move with it."""
    size_mps = np.maximum(arcs.size_mps, _LEAST_SHARE * arcs.size_mps.mean())
    ends_mps = size_mps / np.maximum(2.0 * arcs.half_rad_per_mps * size_mps, 1.0)
    return np.column_stack([ends_mps, ends_mps, size_mps, size_mps])


def moved(arcs: Arcs, change: Array) -> Arcs:
    levers = levers_mps(arcs)
    tilt = np.einsum("jxt,jt->jx", arcs.across, change[:, ACROSS] / levers[:, ACROSS])
    return arcs._replace(
        middle_rad=arcs.middle_rad + change[:, PLACE] / levers[:, PLACE],
        size_mps=np.maximum(arcs.size_mps + change[:, SIZE], _LEAST_MPS),
        direction=unit(arcs.direction + tilt),
    )


def effect_slopes(response: Response, arcs: Arcs) -> Array:
    """Of each burn's effect against its unknowns, as ``(burns, 7, 4)``."""
    first_rad, last_rad, width_rad = response.spans(arcs)
    first, last = (response.slopes.effect(rad) @ arcs.direction[..., None] for rad in (first_rad, last_rad))
    per_mps = (arcs.size_mps[:, None] / levers_mps(arcs))[:, None]
    by_place = (last - first) / width_rad * per_mps[..., :1]
    by_direction = response.mean_effects(arcs) @ arcs.across * per_mps[..., ACROSS]
    return np.concatenate([by_place, 0.5 * (first + last), by_direction], axis=2)


def size_range_mps(response: Response, arcs: Arcs) -> tuple[float, Array]:
    track = response.track
    bounds = track.bounds
    longest_rad = track.phase_at(track.time_at(arcs.middle_rad) + 1.0) - arcs.middle_rad
    longest_mps = bounds.max_burn_time_s * longest_rad / (2.0 * arcs.half_rad_per_mps + 1e-300)
    return bounds.min_burn_mps, np.minimum(bounds.max_burn_mps, longest_mps)


def _limits(response: Response, arcs: Arcs, closing: bool) -> tuple[sparse.csr_array, Array]:
    """Rows of the unknowns that may be no more than their room: windows, spacing and size.

    A ``closing`` step leaves alone a burn that is still inside by a part of what it would be moved to.
    """
    track, count = response.track, len(arcs.size_mps)
    ignition_rad, cutoff_rad = arcs.edges_rad.T
    windows_s = track.window_of(track.time_at(arcs.middle_rad))
    opens_rad, closes_rad = track.phase_at(windows_s).T
    free_rad = track.phase_at(track.time_at(cutoff_rad[:-1]) + track.bounds.spacing_s)
    least_mps, most_mps = size_range_mps(response, arcs)
    edge_rad = np.minimum(SLACK_S * track.rate_rad_s, 0.25 * (closes_rad - opens_rad))
    margins = [
        (ignition_rad - opens_rad, edge_rad),
        (closes_rad - cutoff_rad, edge_rad),
        (ignition_rad[1:] - free_rad, np.full(count - 1, SLACK_S * track.rate_rad_s)),
        (arcs.size_mps - least_mps, np.full(count, SIZE_SLACK * least_mps + _LEAST_MPS)),
        (most_mps - arcs.size_mps, SIZE_SLACK * arcs.size_mps),
    ]
    margin, slack = (np.concatenate(parts) for parts in zip(*margins, strict=True))
    slack *= _LEFT_BY_CLOSING if closing else 1.0
    room = margin - slack
    if closing:
        room = np.where(margin > 0.25 * slack, np.maximum(room, 0.0), room)
    # Rows are in m/s, so that all weigh alike.
    lever_mps = levers_mps(arcs)[:, PLACE]
    weight = np.concatenate(
        [lever_mps, lever_mps, np.minimum(lever_mps[1:], lever_mps[:-1]), np.ones(2 * count)]
    )
    burn, half = np.arange(count), arcs.half_rad_per_mps
    entries = [
        (burn, burn, -1.0 / lever_mps, half),
        (count + burn, burn, 1.0 / lever_mps, half),
        (2 * count + burn[:-1], burn[:-1], 1.0 / lever_mps[:-1], half[:-1]),
        (2 * count + burn[:-1], burn[1:], -1.0 / lever_mps[1:], half[1:]),
        (3 * count - 1 + burn, burn, np.zeros(count), -np.ones(count)),
        (4 * count - 1 + burn, burn, np.zeros(count), np.ones(count)),
    ]
    row, column, by_place, by_size = (np.concatenate(parts) for parts in zip(*entries, strict=True))
    places = np.tile(row, 2), np.append(UNKNOWNS * column + PLACE, UNKNOWNS * column + SIZE)
    values = np.append(by_place, by_size) * weight[places[0]]
    return sparse.csr_array((values, places), (len(room), UNKNOWNS * count)), room * weight


def solve_step(
    response: Response,
    arcs: Arcs,
    demand: Demand,
    lacking_mps: Array,
    curvature: Array,
    stiffness: float,
    *,
    closing: bool = False,
    free: Array | None = None,
) -> Step | None:
    """The least cost plus ``curvature`` (a block for each burn) plus half of ``stiffness`` times the shortfall squared.

    A ``closing`` step does not look at the cost. ``free`` marks the unknowns that may change.
    """
    count, rows = len(arcs.size_mps), len(lacking_mps)
    free = np.ones(UNKNOWNS * count, bool) if free is None else free.ravel()
    slopes = np.einsum(
        "cs,jsx,cj->cjx", demand.rows, effect_slopes(response, arcs), demand.shares(arcs.edges_rad)
    )
    limits, room = _limits(response, arcs, closing)
    limits = limits[:, free]
    # The solver's tolerances are absolute, so the program is scaled to the size of the step.
    total_mps = float(arcs.size_mps.sum())
    scale_mps = 0.01 * total_mps
    if closing:
        scale_mps = max(abs(lacking_mps[:AIM_ROWS]).max(), lacking_mps.max(), -room.min(), 1e-12)
    near = (room < _FAR * scale_mps) & (abs(limits).sum(axis=1) > 0.0)
    root = np.sqrt(stiffness * total_mps)
    blocks = sparse.bsr_array((total_mps * curvature, np.arange(count), np.arange(count + 1))).tocsr()
    gradient = np.zeros((count, UNKNOWNS))
    gradient[:, SIZE] = 0.0 if closing else total_mps / scale_mps
    matrix = sparse.block_array(
        [
            [sparse.coo_array(-slopes.reshape(rows, -1)[:, free]), -sparse.eye_array(rows) / root],
            [limits[near], None],
        ],
        format="csc",
    )
    right = np.append(np.minimum(-lacking_mps / scale_mps, _FAR), room[near] / scale_mps)
    if not (np.isfinite(matrix.data).all() and np.isfinite(right).all() and np.isfinite(curvature).all()):
        return None
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.iterative_refinement_enable = closing
    solution = clarabel.DefaultSolver(
        sparse.triu(sparse.block_diag([blocks[free][:, free], sparse.eye_array(rows)]), format="csc"),
        np.append(gradient.ravel()[free], np.zeros(rows)),
        matrix,
        right,
        [clarabel.ZeroConeT(AIM_ROWS), clarabel.NonnegativeConeT(len(right) - AIM_ROWS)],
        settings,
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return None
    unknowns, change = scale_mps * np.array(solution.x), np.zeros(UNKNOWNS * count)
    change[free] = unknowns[:-rows]
    return Step(change.reshape(count, UNKNOWNS), stiffness * unknowns[-rows:] / root)
