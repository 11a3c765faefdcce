"""What changing and moving each of a path's burns does, and the windows in which a correction may work."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array, wrap
from rdvopt.orbits.orbit import shift
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.fixed import at_fixed_times
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.effects import Effects
from rdvopt.planning.model.learning import learn, path_flown
from rdvopt.planning.model.linear import FIRING_ROW, SIZE, Linear
from rdvopt.planning.model.linearisation import Firings, Linearisation
from rdvopt.planning.model.path import ECC_ROWS
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.planning.solve.closure import linearised
from rdvopt.propagation.trajectory import Trajectory

#: A burn moves by no more than this in one correction. Further, and its effect is no longer nearly linear.
MOST_TURN_RAD = 0.3
#: The number, in place of one in the plan, of a burn that a correction added.
ADDED = -1
# The slope of a vector's length serves for a change of this part of it.
_SMALL_CHANGE = 0.1
# The effect of a burn is fitted over these moves.
_FIT_RAD = MOST_TURN_RAD * np.array([-1.0, 0.0, 0.5, 1.0])


def as_flown(model: SecularModel, flown: Trajectory, scene: Scene) -> tuple[SecularModel, Path]:
    """The model that has learnt a flight, and that flight on it, aimed at the target's nearest revolution."""
    model = learn(model, flown, scene.mean_of)
    if not model.is_sound(path := path_flown(model, flown)):
        raise NoPlanError("the model of corrections cannot follow these burns")
    goal_rad = float(path.ends.phase_rad[-1] - wrap(path.lead_rad))
    deviation = model.deviation(path.ends.pick(-1), goal_rad)
    is_fixed = at_fixed_times(scene.problem, flown.burns) if model.fixed else None
    schedule = path.schedule._replace(goal_rad=goal_rad, is_fixed=is_fixed)
    return model, path._replace(schedule=schedule, deviation=deviation)


def correction_constraints(limits: Limits, model: SecularModel) -> Constraints:
    """The reserve is open, as a window of its own, so that closing carries no burn into it."""
    edge_s = model.duration_s - limits.reserve_s
    return Constraints.of(
        replace(limits, reserve_s=0.0, no_burn_s=(*limits.no_burn_s, (edge_s, edge_s))), model
    )


def terms(turn_rad: Array) -> Array:
    """A burn's effect is a wave in its place, and a drift that grows with the time left."""
    return np.array([np.ones_like(turn_rad), turn_rad, np.sin(turn_rad) - turn_rad, 1.0 - np.cos(turn_rad)])


class Nominal(Linearisation):
    """Effects are counted from the path's own."""

    def __init__(self, model: SecularModel, constraints: Constraints, path: Path) -> None:
        super().__init__(model, path)
        self.constraints, self.allowance = constraints, linearised(model, constraints, path).allowance
        self.is_exact = not model.flies_at_once(len(path.t_s))
        self.motion_rad_s = float(np.sqrt(model.body.mu_m3_s2 / model.aim.a_m**3))
        self.half_s = half_s = 0.5 * model.durations_s(path.schedule)
        #: By burn, and last for any that is added.
        self.is_free = np.isin(np.arange(len(half_s) + 1), [*path.schedule.free_burns, len(half_s)])
        self.pinned = self.is_pinned(path.t_s, half_s) | ~self.is_free[:-1]
        linear = self.linear
        self.effects = Effects(linear, self.allowance.windows_s)
        # These end with an entry for any added burn, which keeps its time.
        self.rates_rad_s = np.append(linear.rate_rad_s, self.motion_rad_s)
        added_s = (
            0.5 * model.engine.mass_after_kg(path.cost_mps) / model.engine.thrust_n if model.engine else 0.0
        )
        self.half_s_per_mps = np.append(half_s / (path.schedule.sizes_mps + 1e-30), added_s)
        self._leads = linear.to_end[:, FIRING_ROW] * np.append(~self.pinned, False)[:, None]
        moves, kicks = linear.moved_burns(_FIT_RAD[:, None] + np.zeros(len(path.t_s)))
        self.most_mps = self.allowance.largest_mps(2.0 * self.half_s_per_mps)
        #: By burn, by each of the ``terms``, and by 1 and the change of the vector.
        self.series = _fitted(moves - moves[1], kicks, half_s * self.motion_rad_s)

    @cached_property
    def linear(self) -> Linear:
        return Linear(self.model, self.path, self.pinned)

    @cached_property
    def own(self) -> Firings:
        return Firings(
            self.model.edges_s(self.path), self.path.schedule.dv_mps, np.zeros((len(self.half_s), SIZE))
        )

    def unmet(self, deviations: Array) -> tuple[Array, Array]:
        """What corrections must remove of deviations, ``(n, k)``, and its slopes against an effect, ``(n, 7, k)``.

        The end of a range has an empty row for each sample that is inside it.
        """
        if not isinstance(goal := self.model.goal, OrbitGoal):
            return deviations, self.linear.to_deviation.T[None]
        (residuals, of_residuals), (margins, of_margins) = goal.about(deviations)
        is_end = [end is not None for _, end in goal.conditions(self.path.deviation[:, None]).edges]
        is_beyond = (margins < 0.0) & np.array(is_end, bool)
        unmet = np.hstack([residuals, (margins * is_beyond)[:, is_beyond.any(axis=0)]])
        slopes = np.hstack([of_residuals, (of_margins * is_beyond[..., None])[:, is_beyond.any(axis=0)]])
        # A change of e that is not small beside e turns the apsides too. So the rest of the shape is then held still.
        inverse = np.linalg.pinv(slopes)
        change = np.linalg.norm(np.einsum("nek,nk->ne", inverse[:, ECC_ROWS], unmet), axis=1)
        is_round = _SMALL_CHANGE * abs(shift(goal.orbit, deviations.T).ecc) < change
        if is_round.any():
            rest = (np.eye(6) - inverse @ slopes)[:, : ECC_ROWS.stop] * is_round[:, None, None]
            unmet, slopes = np.hstack([unmet, 0.0 * rest[..., 0]]), np.hstack([slopes, rest])
        return unmet, (slopes @ self.linear.to_deviation).swapaxes(1, 2)

    def is_pinned(self, t_s: Array, half_s: Array | float = 0.0) -> Array:
        """Which burns are so near the edge of a window that they keep their time, not their place in the orbit."""
        if not len(self.allowance.windows_s) or self.constraints.keep_times:
            return np.ones(len(t_s), bool)
        windows_s = self.allowance.window_of(t_s)
        room_s = np.minimum(t_s - windows_s[:, 0], windows_s[:, 1] - t_s) - half_s
        return room_s * self.motion_rad_s < MOST_TURN_RAD

    def series_at(self, t_s: Array) -> Array:
        """Those of burns of no size, at ascending times."""
        kicks = np.array(
            [self.effects.at(t_s + turn_rad / self.motion_rad_s).effects for turn_rad in _FIT_RAD]
        )
        return _fitted(0.0 * kicks[..., 0], kicks, 0.0 * t_s)

    def lead_rad(self, own: Array, effects: Array) -> Array:
        """How much further round the orbit effects put the craft, at burns that were timed for a place in it."""
        return (effects * self._leads[own]).sum(axis=-1)


def _fitted(moves: Array, kicks: Array, half_rad: Array) -> Array:
    fitted = np.concatenate([moves[..., None], kicks], axis=3)
    constant, slope, sine, cosine = np.einsum("tm,mbsx->tbxs", np.linalg.inv(terms(_FIT_RAD).T), fitted)
    # Over an arc of half-angle h the wave averages to sin h / h of itself.
    kept = np.sinc(half_rad / np.pi)[:, None, None]
    constant[:, 1:] += (1.0 - kept) * cosine[:, 1:]
    return np.stack([constant, slope - (1.0 - kept) * sine, kept * sine, kept * cosine], axis=1)
