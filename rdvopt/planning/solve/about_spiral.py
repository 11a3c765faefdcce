"""The goal, the floor, the focusing and the clock, linearised about a spiral's burns and its trace.

The unknowns are each burn's two edges, two turns, and two moves of its edges by whole revolutions; and last the
longitude of the arrival.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.anomalies import mean_from_true
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.orbit import difference
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.goals import Conditions
from rdvopt.planning.model.arcs import across
from rdvopt.planning.model.equinoctial import SLOW, Equinoctial, least_focusing
from rdvopt.planning.model.spiral import FIRED, OUTWARD, STATE, TIME, SpiralFlight, Trace
from rdvopt.planning.solve.penalised import unmet

EDGES, TURNS, WHOLE, OF_A_BURN = slice(2), slice(2, 4), slice(4, 6), 6
_STEP = 1e-6
# The floor and the focusing are each held once in so many parts of the flight. The floor may be broken by 70 m.
_PARTS, _LEAST_PART_RAD, _FLOOR_SLACK = 12, 10.0 * TURN_RAD, 1e-5
# The clock is held at up to so many edges of windows, and so many burns apart.
_MOST_CLOCKS, _BURNS_A_CLOCK = 24, 12


def conditions_at(axes: Equinoctial, slow: Array, longitude_rad: Array) -> Conditions:
    final = axes.orbit(slow, mean_from_true(longitude_rad, slow[1] + 1j * slow[2]))
    return axes.model.goal.conditions(difference(final, axes.model.aim))


class _OnTrace(NamedTuple):
    """Figures at points of the trace, and their slopes against the state there."""

    points: Array
    values: Array
    slopes: Array


class AboutSpiral:
    """The times are held near those on the trace of the ``clock``. The first ``settled`` burns stay as they are."""

    def __init__(
        self, flight: SpiralFlight, constraints: Constraints, clock: Trace, settled: int = 0
    ) -> None:
        self._reference = clock
        self.flight, self._constraints, self.settled = flight, constraints, settled
        self._model, self._trace, self._sweeps = flight.axes.model, flight.trace, flight.sweeps
        #: Whether the last cut-off is so near to the arrival that it goes with that.
        self.ends_firing = bool(flight.sweeps.end_rad - flight.sweeps.edges_rad[-1, 1] < tuning.TRUST_RAD)

    def _per_rad(self, place: Array) -> Array:
        """``(burns, 2, 8)``: what moving each edge on does to the state and the focusing, were it at these places."""
        flight = self.flight
        s_per_rad = flight.axes.s_per_rad(flight.at_edges, place)
        rates = flight.thrust_rates(flight.at_edges, place, self._sweeps.direction.T[..., None])
        rates = np.array([*rates[:SLOW], -s_per_rad * rates[SLOW], np.ones(place.shape), rates[-1]])
        return (OUTWARD * s_per_rad * rates).transpose(1, 2, 0)

    @cached_property
    def is_long(self) -> Array:
        return np.diff(self._sweeps.edges_rad) > 1.5 * TURN_RAD

    @cached_property
    def effects(self) -> Array:
        """``(burns, 6, 8)``: of each unknown on the state, referred to the start, and on the focusing."""
        flight, place = self.flight, np.exp(1j * self._sweeps.edges_rad)
        effects, back = np.zeros((len(place), OF_A_BURN, STATE + 1)), flight.transitions[1][flight.edges]
        effects[:, EDGES] = self._per_rad(place)
        for angle_rad in TURN_RAD * np.arange(6 * self.is_long.any()) / 6:
            effects[:, WHOLE] += TURN_RAD / 6 * self._per_rad(place * np.exp(1j * angle_rad))
        for part in (EDGES, WHOLE):
            effects[:, part, :STATE] = np.einsum("jeis,jes->jei", back, effects[:, part, :STATE])
        for column, side in enumerate(across(self._sweeps.direction).transpose(2, 0, 1), TURNS.start):
            steps = flight.turned_steps(self._sweeps.direction + _STEP * side) / _STEP
            effects[:, column] = flight.by_burn(
                np.column_stack([flight.to_start(steps[:STATE]), steps[STATE]])
            )
        return effects

    @cached_property
    def _arrival(self) -> tuple[_OnTrace, Array, int]:
        """The time, the residuals and the margins; their slopes against the longitude; and how many must be zero."""
        axes, last = self.flight.axes, np.append(self._trace.states[:SLOW, -1], self._sweeps.end_rad)
        near = last[:, None] + _STEP * np.hstack([np.zeros((6, 1)), np.eye(6), -np.eye(6)])
        residuals, margins, _ = conditions_at(axes, near[:SLOW], near[SLOW])
        values = np.vstack([residuals, margins])
        slopes = np.zeros((1 + len(values), STATE + 1))
        slopes[1:, [*range(SLOW), STATE]] = (values[:, 1:7] - values[:, 7:]) / (2.0 * _STEP)
        slopes[0, TIME] = np.sqrt(self._model.body.mu_m3_s2 / self._model.aim.a_m**3)
        slopes[0, STATE] = slopes[0, TIME] * axes.s_per_rad(last, np.exp(1j * last[SLOW]))
        late = slopes[0, TIME] * (self._trace.states[TIME, -1] - self._model.duration_s)
        points = np.full(len(slopes), len(self._trace.longitude_rad) - 1)
        return (
            _OnTrace(points, np.append(late, values[:, 0]), slopes[:, :STATE]),
            slopes[:, STATE],
            1 + len(residuals),
        )

    @cached_property
    def _floor(self) -> _OnTrace:
        """At the lowest point in each part of the flight, if that is near."""
        axes, floor_m, states = self.flight.axes, self._constraints.floor.radius_m, self._trace.states
        heights, edges = axes.lowest_m(states) / floor_m - 1.0, self.flight.edges
        parts = np.array_split(np.arange(edges[self.settled, 1], edges[-1, 0]), _PARTS)
        at = np.array([part[heights[part].argmin()] for part in parts if len(part)], int)
        at = at[heights[at] < 0.01]
        nudged = axes.lowest_m(states[:, at, None] + _STEP * np.eye(STATE)[:, None]) / floor_m - 1.0
        return _OnTrace(at, heights[at], (nudged - heights[at, None]) / _STEP)

    @cached_property
    def _clock(self) -> _OnTrace:
        """Burns keep their longitudes. If the clock slipped by hours, they would slip into its closed windows."""
        edges_s, windows_s = self.flight.edges_s, self._constraints.allowance.windows_s
        stride = max(_BURNS_A_CLOCK, len(edges_s) // _MOST_CLOCKS)
        burns = np.unique(np.searchsorted(edges_s[:, 1], windows_s.ravel()) // stride * stride)
        at = self.flight.edges[burns[(burns > self.settled) & (burns < len(edges_s) - stride)], 0].repeat(2)
        per_s = self.flight.axes.drift(self._trace.states[:, at]).phase_rad_s / TURN_RAD
        slopes = np.outer(per_s * np.resize(OUTWARD, len(at)), np.eye(STATE)[TIME])
        late_s = self._trace.states[TIME, at] - self._reference.time_at(self._trace.longitude_rad[at])
        return _OnTrace(at, 0.3 * tuning.CLOCK_REVS + slopes[:, TIME] * late_s, slopes)

    @cached_property
    def _focusing(self) -> tuple[Array, Array, Array]:
        """The part of the flight that each burn is in, and each part's focusing and the least that it may have."""
        flight, mu_m3_s2 = self.flight, self._model.body.mu_m3_s2
        first_rad, swept_rad = self._trace.longitude_rad[0], np.ptp(self._trace.longitude_rad)
        count = int(np.clip(swept_rad / _LEAST_PART_RAD, 1, _PARTS))
        along = (self._sweeps.edges_rad.mean(axis=1) - first_rad) / swept_rad
        part = (count * along).astype(int).clip(0, count - 1)
        own = np.bincount(part, flight.by_burn(flight.steps[STATE]), count)
        # The eccentricity that thrust itself forces goes round with the craft, so what it adds here is only seeming.
        speeds_mps = np.sqrt(mu_m3_s2 * np.exp(-flight.at_edges[0].mean(axis=1)))
        forced = np.bincount(
            part, 6.0 * flight.sizes_mps * flight.thrust_mps2 * mu_m3_s2 / speeds_mps**5, count
        )
        return part, own, least_focusing(np.full(count, swept_rad / count)) - forced

    @cached_property
    def unmended(self) -> Array:
        """What the trace must still change by, to obey the model."""
        return self.flight.response(self.flight.to_start(self.flight.defects))

    def _mended(self, figures: _OnTrace) -> Array:
        return figures.values + np.einsum("cs,sc->c", figures.slopes, self.unmended[:, figures.points])

    @cached_property
    def miss_m(self) -> float:
        """With a part of what is still to mend in the trace, by which the slopes may err."""
        arrival, _, count = self._arrival
        values = self._mended(arrival)
        doubt = 1e-4 * np.linalg.norm((values - arrival.values)[:count])
        return float(self._model.aim.a_m * (np.linalg.norm(unmet(values, count)) + doubt))

    @property
    def keeps_path(self) -> bool:
        _, own, least = self._focusing
        is_focused = self.settled > 0 or (own > 2.0 * least).all()
        return bool(is_focused and self._mended(self._floor).min(initial=0.0) > -_FLOOR_SLACK)

    def rows(self) -> tuple[Array, Array, int]:
        """The rows, what each lacks, and how many are equalities. One more row, at the end, is the cost's."""
        (arrival, by_end, count), forward, effects = self._arrival, self.flight.transitions[0], self.effects
        figures = _OnTrace(*map(np.concatenate, zip(arrival, self._floor, self._clock, strict=True)))
        of_state = np.tensordot(
            np.einsum("cs,csi->ci", figures.slopes, forward[figures.points]), effects[..., :STATE], (1, 2)
        )
        of_state *= (self.flight.edges[:, 1] <= figures.points[:, None])[..., None]
        part, own, least = self._focusing
        held = np.flatnonzero((own < 0.05 * abs(own).max() - 3.0 * least) & (not self.settled))
        of_focus = (part == held[:, None])[..., None] * effects[..., STATE]
        of_cost = self.flight.thrust_mps2[-1] * effects[..., :STATE] @ forward[-1, FIRED]
        rows = np.concatenate([of_state, of_focus, of_cost[None]])
        by_end = np.pad(by_end, (0, len(rows) - len(by_end))) + self.ends_firing * rows[:, -1, 1]
        lacking = np.append(-self._mended(figures), (least - own)[held])
        return np.column_stack([rows.reshape(len(rows), -1), by_end]), lacking, count
