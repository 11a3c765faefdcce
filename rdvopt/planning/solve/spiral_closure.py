"""Closing a spiral: the least change of its burns' edges and directions that meets the goal inside the limits.

The trace is mended in the same steps, so it stays near the averaged one however far the first burns would miss.
"""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.arcs import across, unit
from rdvopt.planning.model.spiral import OUTWARD, STATE, TIME, SpiralFlight, Sweeps, Trace
from rdvopt.planning.solve.about_spiral import EDGES, OF_A_BURN, TURNS, WHOLE, AboutSpiral
from rdvopt.planning.solve.boxed import Boxed
from rdvopt.planning.solve.spiral_room import SpiralRoom

# A closure that gains next to nothing in so many steps is given up. It is nearly closed within these metres.
_PATIENCE, _NEAR_M = 6, 1e3
# A refinement takes about so many points of the trace, over all its steps.
_REFINED_POINTS = 2e4


def _bounds(here: AboutSpiral, room: SpiralRoom) -> tuple[Array, Array]:
    """An edge that is outside its room must move."""
    room_rad, trust_rad = room.radians(), tuning.TRUST_RAD
    whole = np.floor(np.maximum(room_rad - trust_rad, 0.0) / TURN_RAD) * here.is_long
    outward, inward = np.concatenate(
        [np.minimum(room_rad, trust_rad), np.full(whole.shape, trust_rad), whole], axis=2
    )
    inward, is_late = np.maximum(inward, -outward), np.resize(OUTWARD, OF_A_BURN) > 0.0
    low, high = np.where(is_late, [-inward, outward], [-outward, inward])
    is_free = np.arange(len(low))[:, None] >= here.settled
    sooner_rad = 0.2 * np.ptp(here.flight.sweeps.edges_rad[-1]) if here.ends_firing else trust_rad
    return np.append(is_free * low, -min(sooner_rad, trust_rad)), np.append(is_free * high, trust_rad)


def _curvature(flight: SpiralFlight) -> Array:
    """About that of the cost. An edge trades the m/s of a radian for ones that are worth less, and a short burn
    grows by no more than itself. Whole revolutions and the arrival's place are nearly free."""
    sweeps, sizes_mps = flight.sweeps, np.maximum(flight.sizes_mps, 1e-6)[:, None]
    edge_mps = flight.thrust_mps2[:, None] * flight.axes.s_per_rad(
        flight.at_edges, np.exp(1j * sweeps.edges_rad)
    )
    of_whole = 0.1 * sizes_mps / np.maximum(np.diff(sweeps.edges_rad) / TURN_RAD, 1.0) ** 2
    of_edges = np.maximum(0.5 * edge_mps, 0.02 * edge_mps**2 / sizes_mps)
    of_burns = sweeps.primer[:, None] * np.hstack([of_edges, sizes_mps, sizes_mps, of_whole, of_whole])
    return np.append(of_burns, 0.2 * TURN_RAD * sizes_mps.sum() / np.ptp(flight.trace.longitude_rad))


def _moved(here: AboutSpiral, change: Array, end_rad: float) -> SpiralFlight:
    """The trace takes each burn's change as if it were spread evenly over that burn."""
    flight, sweeps = here.flight, here.flight.sweeps
    change[-1, 1] += here.ends_firing * end_rad
    total = np.cumsum(made := np.einsum("jus,ju->js", here.effects[..., :STATE], change), axis=0)
    at_edges = Trace(flight.edges.ravel(), np.stack([total - made, total], axis=1).reshape(-1, STATE).T)
    trace = flight.mended(np.diff(at_edges.linear_at(np.arange(len(flight.trace.longitude_rad)))).T).near
    last_rad, last = sweeps.end_rad + end_rad, trace.states[:, -1].copy()
    if end_rad > 0.0:
        last[TIME] += end_rad * flight.axes.s_per_rad(last, np.exp(1j * sweeps.end_rad))
        trace = Trace(np.append(trace.longitude_rad, last_rad), np.column_stack([trace.states, last]))
    edges_rad = np.minimum(sweeps.edges_rad + change[:, EDGES] + TURN_RAD * change[:, WHOLE], last_rad)
    direction = unit(sweeps.direction + np.einsum("jxt,jt->jx", across(sweeps.direction), change[:, TURNS]))
    return replace(flight, sweeps=Sweeps(edges_rad, direction, sweeps.primer, last_rad), near=trace)


def _stepped(here: AboutSpiral, room: SpiralRoom, damping: float | None = None) -> SpiralFlight:
    """As much of the way as the slopes can be trusted for. With a ``damping``, it also goes downhill in the cost."""
    flight, (rows, lacking, equalities) = here.flight, here.rows()
    curvature, gradient = _curvature(flight) * (1.0 + (damping or 0.0)), rows[-1] * (damping is not None)
    program = Boxed(curvature, gradient, *_bounds(here, room), rows[:-1], equalities)
    may_wait = (np.arange(len(lacking)) < equalities) | (lacking > 0.0)
    is_whole = np.arange(len(gradient)) % OF_A_BURN >= WHOLE.start
    for part in 0.5 ** np.arange(6):
        change, cost_mps = program.solve_whole(np.where(may_wait, part, 1.0) * lacking, is_whole)
        if cost_mps < tuning.SPIRAL_STEP_COST * flight.sizes_mps @ flight.sweeps.primer:
            break
    return _moved(here, change[:-1].reshape(-1, OF_A_BURN), change[-1])


def _is_closed(here: AboutSpiral, room: SpiralRoom, within_m: float) -> bool:
    is_on_time = abs(here.unmended[TIME]).max() < max(tuning.INSIDE_S, 0.01 * within_m)
    is_inside = here.miss_m < within_m and room.seconds(0.25)[:, here.settled :].min() >= 0.0
    return bool(is_on_time and is_inside and here.keeps_path)


def close_spiral(
    flight: SpiralFlight,
    constraints: Constraints,
    within_m: float,
    settled: int = 0,
    steps: int = tuning.MOST_STEPS,
) -> tuple[SpiralFlight, bool]:
    """The last flight, and whether it is closed and keeps the limits. The first ``settled`` burns stay as they are.

    The clock's windows keep their longitudes until it is nearly closed. Then they go where its own clock has them.
    """
    misses_m, clock = list[float](), flight.trace
    for _ in range(steps):
        if not (np.isfinite(flight.trace.states).all() and np.hypot(*flight.trace.states[1:3]).max() < 0.99):
            break
        if len(flight.edges) <= settled:
            break
        here = AboutSpiral(flight, constraints, clock, settled)
        if here.miss_m < max(within_m, _NEAR_M) and abs(here.unmended[TIME]).max() < 1.0:
            clock = flight.trace
        if not len((room := SpiralRoom(flight, constraints, clock)).allowance.windows_s) or not np.isfinite(
            here.miss_m
        ):
            break
        if sweeps := room.cut_to_windows(settled):
            flight = replace(flight, sweeps=sweeps, near=flight.trace)
            if len(flight.edges) <= settled:
                break
            here, room = (
                AboutSpiral(flight, constraints, clock, settled),
                SpiralRoom(flight, constraints, clock),
            )
        if clock is flight.trace and _is_closed(here, room, within_m):
            closed = flight.mended()
            vars(closed)["transitions"] = flight.transitions  # they hardly change, and are most of the work
            return closed, True
        misses_m = [] if clock is flight.trace else [*misses_m, here.miss_m]
        if min(misses_m[-_PATIENCE:], default=0.0) > 0.7 * min(misses_m[:-_PATIENCE], default=np.inf):
            break
        flight = _stepped(here, room)
    return flight, False


def refine_spiral(flight: SpiralFlight, constraints: Constraints, fewest: int = 2) -> SpiralFlight:
    """Steps downhill from a closed flight, each closed again. A long one is given only the ``fewest``."""
    damping = 0.3
    for _ in range(
        int(np.clip(_REFINED_POINTS / len(flight.trace.longitude_rad), fewest, tuning.MOST_STEPS))
    ):
        trial = _stepped(
            AboutSpiral(flight, constraints, flight.trace),
            SpiralRoom(flight, constraints, flight.trace),
            damping,
        )
        trial, is_closed = close_spiral(trial, constraints, _NEAR_M, steps=8)
        gain = 1.0 - trial.cost_mps / flight.cost_mps if is_closed else -1.0
        flight, damping = (trial, 0.5 * damping) if gain > 0.0 else (flight, 1.0 + 3.0 * damping)
        if abs(gain) < 0.1 * tuning.SAME_COST or damping > 100.0:
            break
    return flight
