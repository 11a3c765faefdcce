"""How one craft's flight answers small errors, as effects in the sense of ``Linear``."""

from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from rdvopt.orbits.arrays import TURN_RAD, Array, rotate_state
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import shift
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.problem import Craft
from rdvopt.planning.secular.linear import SIZE, Linear, jacobians, nudged
from rdvopt.planning.secular.model import PHASE_ROW
from rdvopt.propagation.trajectory import Trajectory

#: The step of differences in an orbit's six small numbers: about a metre.
STEP = 1e-7
_NUDGES = STEP * np.eye(6, 7, k=1)[..., None]
# A change of state moves the phase that fires the burns as it does the phase itself.
_WITH_FIRING_ROW = np.eye(6)[[*range(6), PHASE_ROW]]
# Drag is summed over this many points a revolution. More follow a low perigee better, and cost density calls.
_DRAG_POINTS = 24


class Sensitivity:
    """A flight, and the secular model linearised about it.

    ``day_edges_s`` are those of the days whose density is uncertain, if any is. With ``drifts_from`` another and one
    of its coasts, the flight leaves that one on that coast, and makes no burn.
    """

    def __init__(
        self,
        scene: Scene,
        craft: Craft,
        flown: Trajectory,
        linear: Linear,
        day_edges_s: Array | None,
        drifts_from: "tuple[Sensitivity, int] | None" = None,
    ) -> None:
        self.scene, self.craft, self.flown, self.linear = scene, craft, flown, linear
        self._day_edges_s, self._drifts_from = day_edges_s, drifts_from
        self.has_density = day_edges_s is not None
        self.span_s = flown.coasts[0].start_s, flown.coasts[-1].end_s
        model = linear.model
        self.period_s = TURN_RAD * float(np.sqrt(model.aim.a_m**3 / model.body.mu_m3_s2))

    def drift(self, coast: int, until_s: float) -> "Sensitivity":
        """The flight if the burn that ends this coast is missed, with all that follow."""
        burns = self.flown.burns
        start_s = burns[coast - 1].end_s if coast else 0.0
        state = self.flown.states(np.array([start_s]))[:, 0]
        flown = self.scene.fly(self.craft, state, (start_s, until_s))
        return Sensitivity(self.scene, self.craft, flown, self.linear, self._day_edges_s, (self, coast))

    def _maps(self, t_s: Array, coast: Array | int | None) -> tuple[Array, Array]:
        """From an effect to the change of orbit, and from that to the change of GCRF state."""
        model, path = self.linear.model, self.linear.path
        if coast is None:
            coast = self._drifts_from[1] if self._drifts_from else np.searchsorted(path.t_s, t_s)
        coast = coast + np.zeros(len(t_s), int)
        edges_s = model.coast_edges_s(path)
        moved = model.coast(nudged(path.starts.pick(coast)), t_s - edges_s[coast])[0]
        # Beyond its coast a drift keeps the offset that it had, since the later one is of another orbit.
        true = model.true(moved.pick(0), np.minimum(t_s, edges_s[coast + 1]))
        states = state_from_mean(shift(true, _NUDGES), model.body)
        slopes = rotate_state(self.scene.equator.T, (states[:, 1:] - states[:, :1]).reshape(6, -1)) / STEP
        return jacobians(moved) @ self.linear.to_start[coast], slopes.reshape(6, 6, -1).transpose(2, 0, 1)

    def to_state(self, t_s: Array, coast: int | None = None) -> Array:
        """``(times, 6, 7)``: the change of GCRF state that an effect makes."""
        transitions, slopes = self._maps(t_s, coast)
        return slopes @ transitions[:, :6]

    def from_state(self, t_s: Array) -> Array:
        """``(times, 7, 6)``: the effect of a change of GCRF state."""
        transitions, slopes = self._maps(t_s, None)
        return np.linalg.solve(transitions, _WITH_FIRING_ROW @ np.linalg.inv(slopes))

    @cached_property
    def _drag_sums(self) -> tuple[Array, Array]:
        """Times, and the effect of all the drag up to each."""
        start_s, end_s = self.span_s
        t_s = np.linspace(start_s, end_s, int(_DRAG_POINTS * (end_s - start_s) / self.period_s) + 2)
        drag_mps2 = self.scene.forces_on(self.craft).perturbation(t_s, self.flown.states(t_s)).drag
        if drag_mps2 is None:
            return t_s, np.zeros((len(t_s), SIZE))
        rates = np.einsum("tsx,xt->ts", self.from_state(t_s)[..., 3:], drag_mps2)
        return t_s, cumulative_trapezoid(rates, t_s, axis=0, initial=0.0)

    def density_effects(self, t_s: Array) -> Array:
        """``(times, 7, days)``: the effect so far of each day's density, were it doubled."""
        if self._day_edges_s is None:
            return np.zeros((len(t_s), SIZE, 0))
        until_s = np.clip(np.minimum(t_s[:, None], self._day_edges_s), *self.span_s)
        effects = np.diff(make_interp_spline(*self._drag_sums, k=1)(until_s), axis=1).transpose(0, 2, 1)
        if self._drifts_from:
            return effects + self._drifts_from[0].density_effects(np.array(self.span_s[:1]))
        return effects
