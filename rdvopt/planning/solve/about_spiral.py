"""Closing a spiral: the least change of its burns' edges and directions that meets the goal inside the limits.

The trace is mended in the same steps, so it stays near the averaged one however far the first burns would miss.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rdvopt.orbits.anomalies import mean_from_true
from rdvopt.orbits.arrays import TURN_RAD, Array, counted
from rdvopt.orbits.orbit import difference
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import where_positive
from rdvopt.planning.goals import Conditions
from rdvopt.planning.model.arcs import across, unit
from rdvopt.planning.model.equinoctial import SLOW, Equinoctial, least_focusing
from rdvopt.planning.model.spiral import FIRED, STATE, TIME, SpiralFlight, Sweeps, Trace
from rdvopt.planning.solve.boxed import Boxed

_OUTWARD = np.array([-1.0, 1.0])
_STEP = 1e-6
# The floor and the focusing are each held once in so many parts of the flight.
_PARTS, _LEAST_PART_RAD = 12, 10.0 * TURN_RAD
# The open places are looked for at so many points to each step of the grid.
_LOOKS = 5
# A closure that gains next to nothing in so many steps has never come back.
_PATIENCE = 6
# A burn is dropped under the first length, and cut off where it reaches into a closed window by the second.
_SHORTEST_S, _CUT_S = 0.05, 20.0


def allowance_along(axes: Equinoctial, constraints: Constraints, trace: Trace, grid_rad: Array) -> Allowance:
    """Until the trace arrives on time, the windows are stretched with its clock."""
    allowance, ends_rad = constraints.allowance, trace.longitude_rad[[0, -1]]
    allowance = replace(
        allowance, windows_s=allowance.windows_s * (trace.states[TIME, -1] / constraints.duration_s)
    )
    for one in (one for one in constraints.each if one.moves_with_path):
        steps_rad = np.union1d(
            grid_rad[(ends_rad[0] + 0.01 < grid_rad) & (grid_rad < ends_rad[1] - 0.01)], ends_rad
        )
        looks = trace.at(
            np.interp(
                np.arange(_LOOKS * len(steps_rad) - _LOOKS + 1) / _LOOKS, np.arange(len(steps_rad)), steps_rad
            )
        )
        clear = one.clearance(axes.model, looks.states[TIME], axes.polar(looks.states, looks.longitude_rad))
        allowance = allowance.within(trace.time_at(where_positive(looks.longitude_rad, clear)))
    return allowance


def conditions_at(axes: Equinoctial, slow: Array, longitude_rad: Array) -> Conditions:
    final = axes.orbit(slow, mean_from_true(longitude_rad, slow[1] + 1j * slow[2]))
    return axes.model.goal.conditions(difference(final, axes.model.aim))


class AboutSpiral:
    """The unknowns are each burn's two edges, two turns and two moves by whole revolutions, and then the arrival's
    longitude. The first ``settled`` burns stay as they are."""

    def __init__(self, flight: SpiralFlight, constraints: Constraints, settled: int = 0) -> None:
        self.flight, self._constraints, self._settled = flight, constraints, settled
        self._model, self._trace, self._sweeps = flight.axes.model, flight.trace, flight.sweeps
        self.allowance = allowance_along(flight.axes, constraints, flight.trace, flight.grid_rad)
        self._at_edges = self._trace.states[:, flight.edges]

    @cached_property
    def _thrust_mps2(self) -> Array:
        engine = self.flight.engine
        return engine.thrust_n / (engine.mass_kg - engine.flow_kg_s * self._at_edges[FIRED].mean(axis=1))

    def _s_per_rad(self, states: Array, place: Array) -> Array:
        back = states[1] - 1j * states[2]
        rate_rad_s = self.flight.axes.drift(states).phase_rad_s
        return (1.0 - abs(back) ** 2) ** 1.5 / (1.0 + (back * place).real) ** 2 / rate_rad_s

    def _per_rad(self, place: Array) -> Array:
        """``(8, burns, 2)``: what a radian more of each burn adds to the state and the focusing, at these places."""
        s_per_rad = self._s_per_rad(self._at_edges, place)
        rates = self.flight.thrust_rates(self._at_edges, place, self._sweeps.direction.T[..., None])
        return s_per_rad * np.array(
            [*rates[:SLOW], -s_per_rad * rates[SLOW], 1.0 + 0.0 * s_per_rad, rates[-1]]
        )

    @cached_property
    def _is_long(self) -> Array:
        return np.diff(self._sweeps.edges_rad)[:, 0] > 1.5 * TURN_RAD

    @cached_property
    def _effects(self) -> Array:
        """``(burns, 6, 8)``: of each unknown on the state, referred to the start, and on the focusing."""
        flight, place = self.flight, np.exp(1j * self._sweeps.edges_rad)
        effects = np.zeros((len(place), 6, STATE + 1))
        effects[:, :2] = (_OUTWARD * (at_edges := self._per_rad(place))).transpose(1, 2, 0)
        self._edge_mps = at_edges[FIRED] * self._thrust_mps2[:, None]
        if self._is_long.any():
            round_orbit = [self._per_rad(place * np.exp(1j * TURN_RAD * at / 6)) for at in range(6)]
            effects[:, 4:] = (TURN_RAD * _OUTWARD * np.mean(round_orbit, axis=0)).transpose(1, 2, 0)
        for part in (slice(2), slice(4, 6)):
            effects[:, part, :STATE] = np.einsum(
                "jeis,jes->jei", flight.transitions[1][flight.edges], effects[:, part, :STATE]
            )
        for column, side in enumerate(across(self._sweeps.direction).transpose(2, 0, 1), 2):
            steps = flight.turned_steps(self._sweeps.direction + _STEP * side) / _STEP
            effects[:, column] = flight.by_burn(
                np.column_stack([flight.to_start(steps[:STATE]), steps[STATE]])
            )
        return effects

    @cached_property
    def _arrival(self) -> tuple[Array, Array, int]:
        """Residuals and margins, their slopes against the last state and longitude, and the count of residuals."""
        last, aim = np.append(self._trace.states[:SLOW, -1], self._sweeps.end_rad), self._model.aim
        near = last[:, None] + _STEP * np.hstack([np.zeros((6, 1)), np.eye(6), -np.eye(6)])
        residuals, margins, _ = conditions_at(self.flight.axes, near[:SLOW], near[SLOW])
        values, slopes = (
            np.vstack([residuals, margins]),
            np.zeros((1 + len(residuals) + len(margins), STATE + 1)),
        )
        slopes[1:, [*range(SLOW), STATE]] = (values[:, 1:7] - values[:, 7:]) / (2.0 * _STEP)
        slopes[0, TIME] = np.sqrt(self._model.body.mu_m3_s2 / aim.a_m**3)
        slopes[0, STATE] = slopes[0, TIME] * self._s_per_rad(last, np.exp(1j * last[SLOW]))
        late = slopes[0, TIME] * (self._trace.states[TIME, -1] - self._model.duration_s)
        return np.append(late, values[:, 0]), slopes, 1 + len(residuals)

    @cached_property
    def _floor(self) -> tuple[Array, Array, Array]:
        """The lowest point in each part of the flight, if it is near the floor: its number, margin and slopes."""
        axes, floor_m, states = self.flight.axes, self._constraints.floor.radius_m, self._trace.states
        heights = axes.lowest_m(states) / floor_m - 1.0
        parts = np.array_split(
            np.arange(self.flight.edges[self._settled, 1], self.flight.edges[-1, 0]), _PARTS
        )
        at = np.array([part[heights[part].argmin()] for part in parts if len(part)], int)
        at = at[heights[at] < 0.01]
        nudged = axes.lowest_m(states[:, at, None] + _STEP * np.eye(STATE)[:, None]) / floor_m - 1.0
        return at, heights[at], (nudged - heights[at, None]) / _STEP

    @cached_property
    def _focusing(self) -> tuple[Array, Array, Array]:
        """The part of each burn, and each part's focusing and the least that it may have."""
        first_rad, swept_rad = self._trace.longitude_rad[0], np.ptp(self._trace.longitude_rad)
        count = int(np.clip(swept_rad / _LEAST_PART_RAD, 1, _PARTS))
        part = (
            (count * (self._sweeps.edges_rad.mean(axis=1) - first_rad) / swept_rad)
            .astype(int)
            .clip(0, count - 1)
        )
        own = np.bincount(part, self.flight.by_burn(self.flight.steps[STATE]), count)
        # The eccentricity that thrust itself forces goes round with the craft, so what it adds here is only seeming.
        speeds_mps = np.sqrt(self._model.body.mu_m3_s2 * np.exp(-self._at_edges[0].mean(axis=1)))
        forced = 6.0 * self.flight.sizes_mps * self._thrust_mps2 * self._model.body.mu_m3_s2 / speeds_mps**5
        return part, own, least_focusing(np.full(count, swept_rad / count)) - np.bincount(part, forced, count)

    @cached_property
    def _unmended(self) -> Array:
        return self.flight.response(self.flight.to_start(self.flight.defects))

    @cached_property
    def _values(self) -> Array:
        """The goal's rows and then the floor's, once the trace is mended."""
        (values, slopes, _), (at, heights, rises) = self._arrival, self._floor
        heights = heights + np.einsum("cs,sc->c", rises, self._unmended[:, at])
        return np.append(values + slopes[:, :STATE] @ self._unmended[:, -1], heights)

    @property
    def miss_m(self) -> float:
        """With a part of what is still to mend in the trace, by which the slopes may err."""
        (values, slopes, count), a_m = self._arrival, self._model.aim.a_m
        unmet = np.append(self._values[:count], np.minimum(self._values[count : len(values)], 0.0))
        under = self._values[len(values) :].min(initial=0.0) < -1e-5
        unmended = np.linalg.norm(slopes[:count, :STATE] @ self._unmended[:, -1])
        return float(a_m * (np.linalg.norm(unmet) + 1e-4 * unmended + 1e-5 * under))

    def room_s(self, slack: float = 1.0) -> tuple[Array, Array]:
        """How far each edge may move outward and inward, keeping this part of the usual slack."""
        allowance, edges_s = self.allowance, self.flight.edges_s
        lengths_s, apart_s = np.diff(edges_s), slack * tuning.SLACK_S * tuning.LEFT_BY_CLOSURE
        inside = replace(
            allowance,
            spacing_s=allowance.spacing_s + apart_s,
            windows_s=allowance.windows_s - apart_s * _OUTWARD,
        )
        s_per_mps, part = 1.0 / self._thrust_mps2[:, None], slack * tuning.SLACK_PART
        longest_s = (1.0 - part) * allowance.largest_mps(s_per_mps) * s_per_mps
        outward_s = np.minimum(inside.room_s(edges_s), 0.5 * (longest_s - lengths_s))
        inward_s = np.minimum(
            0.4 * lengths_s, 0.5 * (lengths_s - (1.0 + part) * allowance.least_mps * s_per_mps)
        )
        return outward_s, np.tile(inward_s, 2)

    @property
    def keeps_limits(self) -> bool:
        _, own, least = self._focusing
        is_focused = self._settled > 0 or (own > 2.0 * least).all()
        return bool(is_focused and np.min(self.room_s(0.25), axis=(0, 2))[self._settled :].min() >= 0.0)

    def cut_to_windows(self) -> Sweeps | None:
        """Without what lies well inside a closed window, or is too short to matter. None if nothing does."""
        edges_s, windows_s = self.flight.edges_s, self.allowance.windows_s
        outside_s = (_OUTWARD * (edges_s - self.allowance.window_of(edges_s.mean(axis=1)))).max(axis=1)
        lengths_s = np.diff(edges_s)[:, 0]
        if not ((outside_s > np.minimum(_CUT_S, 0.3 * lengths_s)) | (lengths_s < _SHORTEST_S))[
            self._settled :
        ].any():
            return None
        first = np.searchsorted(windows_s[:, 1], edges_s[:, 0])
        burn, number = counted(np.maximum(np.searchsorted(windows_s[:, 0], edges_s[:, 1]) - first, 0))
        parts_s = np.clip(edges_s[burn], *windows_s[first[burn] + number].T[..., None])
        edges_rad = np.where(
            parts_s == edges_s[burn], self._sweeps.edges_rad[burn], self._trace.longitude_at(parts_s)
        )
        least_s = np.maximum(2.0 * _SHORTEST_S, 0.7 * self.allowance.least_mps / self._thrust_mps2[burn])
        return self._sweeps.pick(burn)._replace(edges_rad=edges_rad).pick(np.diff(parts_s)[:, 0] > least_s)

    @cached_property
    def _ends_firing(self) -> bool:
        """Whether the last cut-off is so near to the arrival that it goes with that."""
        return bool(self._sweeps.end_rad - self._sweeps.edges_rad[-1, 1] < tuning.TRUST_RAD)

    def _rows(self) -> tuple[Array, Array]:
        """Against all the unknowns, and what each lacks. The last row is the cost."""
        (_, slopes, _), (at, _, rises), forward = self._arrival, self._floor, self.flight.transitions[0]
        of_state = np.vstack([slopes[:, :STATE] @ forward[-1], np.einsum("cs,csi->ci", rises, forward[at])])
        rows = np.einsum("cs,jus->cju", of_state, self._effects[..., :STATE])
        rows[len(slopes) :] *= (self.flight.edges[:, 1] <= at[:, None])[..., None]
        part, own, least = self._focusing
        held = (
            np.flatnonzero(own < -3.0 * least + 0.05 * abs(own).max())
            if not self._settled
            else np.zeros(0, int)
        )
        of_focus = (part == held[:, None])[..., None] * self._effects[..., STATE]
        of_cost = self._thrust_mps2[-1] * self._effects[..., :STATE] @ forward[-1, FIRED]
        rows = np.concatenate([rows, of_focus, of_cost[None]]).reshape(-1, of_cost.size)
        by_end = np.pad(slopes[:, STATE], (0, len(rows) - len(slopes))) + self._ends_firing * rows[:, -5]
        return np.column_stack([rows, by_end]), np.append(-self._values, (least - own)[held])

    def stepped(self, damping: float | None = None) -> SpiralFlight:
        """With a ``damping``, it also goes downhill in the cost."""
        flight, sweeps, (rows, lacking) = self.flight, self._sweeps, self._rows()
        outward_rad, inward_rad = (
            way
            * _OUTWARD
            * (self._trace.longitude_at(flight.edges_s + way * _OUTWARD * room_s) - sweeps.edges_rad)
            for way, room_s in zip((1.0, -1.0), self.room_s(), strict=True)
        )
        trust = np.full(sweeps.edges_rad.shape, tuning.TRUST_RAD)
        outward, inward = (
            np.hstack(
                [
                    np.minimum(room_rad, trust),
                    trust,
                    np.floor(np.maximum(room_rad - trust, 0.0) / TURN_RAD) * self._is_long[:, None],
                ]
            )
            for room_rad in (outward_rad, inward_rad)
        )
        inward, ways = np.maximum(inward, -outward), np.tile(_OUTWARD, 3)
        low, high = np.where(ways > 0.0, -inward, -outward), np.where(ways > 0.0, outward, inward)
        low[: self._settled], high[: self._settled] = 0.0, 0.0
        sizes_mps = np.maximum(flight.sizes_mps, 1e-6)[:, None]
        turns = np.maximum(np.diff(sweeps.edges_rad) / TURN_RAD, 1.0)
        edge_mps = np.maximum(0.5 * self._edge_mps, 0.02 * self._edge_mps**2 / sizes_mps)
        curvature = sweeps.primer[:, None] * np.hstack(
            [edge_mps, *[sizes_mps] * 2, *[0.1 * sizes_mps / turns**2] * 2]
        )
        total_mps = float(sizes_mps.sum())
        program = Boxed(
            np.append(curvature, TURN_RAD * total_mps / np.ptp(self._trace.longitude_rad) / 5.0)
            * (1.0 + (damping or 0.0)),
            rows[-1] * (damping is not None),
            np.append(
                low,
                -min(tuning.TRUST_RAD, 0.2 * np.ptp(sweeps.edges_rad[-1]) if self._ends_firing else np.inf),
            ),
            np.append(high, tuning.TRUST_RAD),
            rows[:-1],
            self._arrival[2],
        )
        most_mps = tuning.SPIRAL_STEP_COST * float(sizes_mps[:, 0] @ sweeps.primer)
        for part in 0.5 ** np.arange(6):
            asked = (
                np.where((np.arange(len(lacking)) < program.equalities) | (lacking > 0.0), part, 1.0)
                * lacking
            )
            change, cost_mps = program.solve_whole(
                asked, np.append(np.tile(np.arange(6) >= 4, len(turns)), False)
            )
            if cost_mps < most_mps:
                break
        return self._moved(change[:-1].reshape(-1, 6), change[-1])

    def _moved(self, change: Array, end_rad: float) -> SpiralFlight:
        flight, sweeps = self.flight, self._sweeps
        change[-1, 1] += self._ends_firing * end_rad
        # The trace takes each burn's change where the burn is, as if it were spread evenly.
        made = np.einsum("jus,ju->js", self._effects[..., :STATE], change)
        total = np.cumsum(made, axis=0)
        at_edges = np.stack([total - made, total], axis=1).reshape(-1, STATE).T
        so_far = Trace(flight.edges.ravel(), at_edges).linear_at(np.arange(len(self._trace.longitude_rad)))
        trace = flight.mended(np.diff(so_far).T).near
        if end_rad > 0.0:
            last = trace.states[:, -1].copy()
            last[TIME] += end_rad * self._s_per_rad(last, np.exp(1j * sweeps.end_rad))
            trace = Trace(
                np.append(trace.longitude_rad, sweeps.end_rad + end_rad),
                np.column_stack([trace.states, last]),
            )
        edges_rad = np.minimum(
            sweeps.edges_rad + change[:, :2] + TURN_RAD * change[:, 4:], sweeps.end_rad + end_rad
        )
        direction = unit(sweeps.direction + np.einsum("jxt,jt->jx", across(sweeps.direction), change[:, 2:4]))
        return replace(
            flight, sweeps=Sweeps(edges_rad, direction, sweeps.primer, sweeps.end_rad + end_rad), near=trace
        )


def close_spiral(
    flight: SpiralFlight,
    constraints: Constraints,
    within_m: float,
    settled: int = 0,
    steps: int = tuning.MOST_STEPS,
) -> tuple[SpiralFlight, bool]:
    """The last flight, and whether it is closed and keeps the limits."""
    misses_m = list[float]()
    for _ in range(steps):
        states = flight.trace.states
        if len(flight.sweeps.primer) <= settled or not np.hypot(states[1], states[2]).max() < 0.99:
            break
        here = AboutSpiral(flight, constraints, settled)
        if not len(here.allowance.windows_s):
            break
        if sweeps := here.cut_to_windows():
            here = AboutSpiral(replace(flight, sweeps=sweeps, near=flight.trace), constraints, settled)
        if not np.isfinite(here.miss_m):
            break
        if here.miss_m < within_m and here.keeps_limits:
            return here.flight.mended(), True
        misses_m.append(here.miss_m)
        if min(misses_m[-_PATIENCE:]) > max(0.7 * min(misses_m[:-_PATIENCE], default=np.inf), 1e3):
            break
        flight = here.stepped()
    return flight, False


def refine_spiral(flight: SpiralFlight, constraints: Constraints) -> SpiralFlight:
    """Steps downhill from a closed flight, each closed again. A long one gets few."""
    damping = 0.3
    for _ in range(int(np.clip(2e4 / len(flight.trace.longitude_rad), 2, tuning.MOST_STEPS))):
        trial, is_closed = close_spiral(
            AboutSpiral(flight, constraints).stepped(damping), constraints, 1e3, steps=8
        )
        gain = 1.0 - trial.cost_mps / flight.cost_mps if is_closed else -1.0
        flight, damping = (trial, 0.5 * damping) if gain > 0.0 else (flight, 1.0 + 3.0 * damping)
        if abs(gain) < 1e-4 or damping > 100.0:
            break
    return flight
