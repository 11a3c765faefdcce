"""How one craft's flight answers small errors, as effects in the sense of ``Linear``.

The secular model says how an error grows. Where that puts the craft is always taken from the flight itself: an error
of hundreds of kilometres along the track, laid off in a direction that is out by a thousandth, is out by hundreds of
metres.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from rdvopt.orbits.arrays import TURN_RAD, Array, rotate_state
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import difference, shift
from rdvopt.planning.flown.ephemeris import FlownArcs
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.linear import SIZE, Linear
from rdvopt.planning.model.secular import PHASE_ROW
from rdvopt.planning.problem import Craft
from rdvopt.propagation.burn import Burn

# The step of differences in an orbit's six small numbers: about a metre.
_STEP = 1e-7
_NUDGES = _STEP * np.eye(6, 7, k=1)[..., None]
# A change of state moves the phase that fires the burns as it does the phase itself.
_WITH_FIRING_ROW = np.eye(6)[[*range(6), PHASE_ROW]]
# Drag is summed over this many points a revolution. More follow a low perigee better, and cost density calls.
_DRAG_POINTS = 24


class Sensitivity:
    """A flight, and the secular model linearised about it.

    ``day_edges_s`` are those of the days whose density is uncertain, if any is. ``burns`` are those that make the
    craft lighter. With ``leaves`` another and one of its coasts, the flight is that coast, carried on past its burns.
    """

    def __init__(
        self,
        scene: Scene,
        craft: Craft,
        flown: FlownArcs,
        linear: Linear,
        day_edges_s: Array | None,
        burns: Sequence[Burn] = (),
        leaves: "tuple[Sensitivity, int] | None" = None,
    ) -> None:
        self.scene, self.craft, self.flown, self.linear, self.burns = scene, craft, flown, linear, burns
        self.day_edges_s, self._leaves = day_edges_s, leaves
        model = linear.model
        self.period_s = TURN_RAD * float(np.sqrt(model.aim.a_m**3 / model.body.mu_m3_s2))
        edges_s = np.clip(model.coast_edges_s(linear.path), 0.0, model.duration_s)
        self._own_from_s = float(edges_s[leaves[1] + 1]) if leaves else 0.0

    def times_s(self, start_s: float, end_s: float, a_revolution: int) -> Array:
        """With more on an eccentric orbit, which passes its perigee quickly."""
        ecc = min(float(abs(self.linear.path.starts.ecc).max()), 0.9)
        count = int(a_revolution * (end_s - start_s) / self.period_s / (1.0 - ecc) ** 1.5) + 2
        return np.linspace(start_s, end_s, max(count, 2))

    def maps(self, t_s: Array, states: Array) -> tuple[Array, Array]:
        """At the flight's states: ``(times, 7, 7)`` from an effect to the change of orbit, and ``(times, 6, 6)`` from
        that to the change of GCRF state."""
        model, middles_s = self.linear.model, self.linear.path.t_s
        coast = np.full(len(t_s), self._leaves[1]) if self._leaves else np.searchsorted(middles_s, t_s)
        orbits, transitions = self.linear.at(t_s, coast)
        true = shift(orbits, difference(self.scene.mean_of(states), orbits))
        near = state_from_mean(shift(true, _NUDGES), model.body)
        slopes = rotate_state(self.scene.equator.T, (near[:, 1:] - near[:, :1]).reshape(6, -1)) / _STEP
        return transitions, slopes.reshape(6, 6, -1).transpose(2, 0, 1)

    def from_state(self, t_s: Array, states: Array) -> Array:
        """``(times, 7, 6)``: the effect of a change of GCRF state."""
        transitions, slopes = self.maps(t_s, states)
        return np.linalg.solve(transitions, _WITH_FIRING_ROW @ np.linalg.inv(slopes))

    def of_start(self, state: Array, errors: Array) -> Array:
        """``(samples, 7)``: the effects of errors ``(samples, 6)`` of the GCRF state at the epoch, before any burn."""
        start = self.linear.model.start
        changes = difference(self.scene.mean_of(state[:, None] + errors.T), start)
        return (changes - difference(self.scene.mean_of(state[:, None]), start)).T @ _WITH_FIRING_ROW.T

    def positions_m(self, t_s: float, effects: Array) -> Array:
        """``(3, samples)``, on the axes of the mean orbits."""
        orbit, transitions = self.linear.at(np.array([t_s]))
        flown = self.scene.mean_of(self.flown.states(np.array([t_s])))
        changes = difference(flown, orbit) + transitions[0, :6] @ effects.T
        return state_from_mean(shift(orbit, changes), self.linear.model.body)[:3]

    @cached_property
    def _drag_sums(self) -> tuple[Array, Array]:
        """Times, and the effect of all the drag up to each."""
        t_s = self.times_s(self._own_from_s, max(self.flown.end_s, self._own_from_s + 1e-6), _DRAG_POINTS)
        states = self.flown.states(np.minimum(t_s, self.flown.end_s))
        drag_mps2 = self.scene.forces_on(self.craft).perturbation(t_s, states).drag
        if drag_mps2 is None or self.craft.follows:
            return t_s, np.zeros((len(t_s), SIZE))
        if self.burns and (engine := self.scene.problem.engine):
            spent_mps = np.cumsum([0.0, *(burn.dv_mps for burn in self.burns)])
            lighter = np.array([engine.mass_kg / engine.mass_after_kg(each) for each in spent_mps])
            drag_mps2 = drag_mps2 * lighter[np.searchsorted([burn.t_s for burn in self.burns], t_s)]
        rates = np.einsum("tsx,xt->ts", self.from_state(t_s, states)[..., 3:], drag_mps2)
        return t_s, cumulative_trapezoid(rates, t_s, axis=0, initial=0.0)

    def density_effects(self, t_s: Array) -> Array:
        """``(times, 7, days)``: the effect so far of each day's density, were it doubled."""
        if self.day_edges_s is None:
            return np.zeros((len(t_s), SIZE, 0))
        sums_s, sums = self._drag_sums
        until_s = np.clip(np.minimum(t_s[:, None], self.day_edges_s), sums_s[0], sums_s[-1])
        effects = np.diff(make_interp_spline(sums_s, sums, k=1)(until_s), axis=1).transpose(0, 2, 1)
        if self._leaves:
            return effects + self._leaves[0].density_effects(np.minimum(t_s, self._own_from_s))
        return effects
