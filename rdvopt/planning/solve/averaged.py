"""The cheapest spiral, averaged over each revolution: Newton's method on the slow elements at the ends of some steps.

The unknowns are what thrust and drag change in each step, on axes that J2 carries along. ``revolution`` gives each
step's cost, so any path has one, and a straight line will do to start from. The goal and the floor are penalties.
The smoothing falls and the prices rise in stages.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.orbit import difference
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.effort import spend
from rdvopt.planning.model.equinoctial import (
    SLOW,
    Equinoctial,
    from_eccentric,
    least_focusing,
    turned,
)
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.solve.revolution import (
    FOCUS,
    MULTIPLIERS,
    Revolutions,
    cheapest,
    compliance,
    free_of,
)

#: The eccentric longitudes at which a revolution is sampled, on axes that turn with the drift of the node.
POINTS_RAD = TURN_RAD * (np.arange(tuning.SPIRAL_POINTS) + 0.5) / tuning.SPIRAL_POINTS
_STEP, _PAIRS = 2e-5, np.array(list(combinations(range(SLOW), 2))).T
_STENCIL = _STEP * np.hstack(
    [np.zeros((SLOW, 1)), np.eye(SLOW), -np.eye(SLOW), np.eye(SLOW)[:, _PAIRS].sum(axis=1)]
)
_MOST_ECC, _MOST_STEPS = 0.97, 40


class Stage(NamedTuple):
    """The smoothing, the prices of overdrive and of a miss, and the part of the cost that a step must gain."""

    softness: float
    stiffness: float
    penalty: float
    least_gain: float


STAGES = tuple(Stage(*each) for each in tuning.SPIRAL_STAGES)


class Course(NamedTuple):
    """Slow elements, as ``(5, ..., steps)``: at the steps' ends, on the carried axes; and at their middles, and the
    change in each, on axes that turn with the node. ``angles_rad`` are the drifts of the node and the perigee."""

    ends: Array
    middles: Array
    changes: Array
    angles_rad: Array


class Spiral(NamedTuple):
    """An averaged optimum. ``overdrive`` is the factor on the thrust that it takes, which is 1 if it is in reach."""

    edges_s: Array
    unknowns: Array
    multipliers: Array
    course: Course
    throttle: Array
    duties: Array
    primer: Array
    steps_mps: Array
    overdrive: float
    efficiency: float
    stage: int

    @property
    def cost_mps(self) -> float:
        return float(self.steps_mps.sum())


def _derivatives(values: Array) -> tuple[Array, Array]:
    """From values on the stencil, along the first axis: the slopes and the second derivatives, along the last."""
    middle, up, down, both = np.split(np.moveaxis(values, 0, -1), [1, 1 + SLOW, 1 + 2 * SLOW], axis=-1)
    second = (up - 2.0 * middle + down)[..., None] * np.eye(SLOW)
    mixed = both - up[..., _PAIRS[0]] - up[..., _PAIRS[1]] + middle
    second[..., _PAIRS[0], _PAIRS[1]] = second[..., _PAIRS[1], _PAIRS[0]] = mixed
    return (up - down) / (2.0 * _STEP), second / _STEP**2


class Averaged:
    """One transfer, by an engine of which this part is of use. Speeds are in units of a circular one."""

    def __init__(self, model: SecularModel, constraints: Constraints, efficiency: float = 1.0) -> None:
        assert model.engine is not None
        self._engine, self._model, self._constraints = model.engine, model, constraints
        self._axes, self._efficiency = Equinoctial.of(model), efficiency
        self._start, self._aim = (self._axes.elements(orbit)[0] for orbit in (model.start, model.aim))
        self._speed_mps = np.sqrt(model.body.mu_m3_s2 / np.sqrt(model.start.a_m * model.aim.a_m))
        ends_m = self._axes.lowest_m(np.column_stack([self._start, self._aim]))
        self._floor_m = min(constraints.floor.radius_m + tuning.SPIRAL_FLOOR_M, *ends_m)

    def _lay_steps(self, count: int) -> None:
        """Even in time, but the nearest edges move to those of a long closed window."""
        allowance, self._edges_s = (
            self._constraints.allowance,
            np.linspace(0.0, self._model.duration_s, count + 1),
        )
        closed_s = np.concatenate([[0.0], allowance.windows_s.ravel(), self._edges_s[-1:]]).reshape(-1, 2)
        for t_s in closed_s[np.diff(closed_s)[:, 0] > self._edges_s[1]].ravel():
            if 0 < (at := round(t_s / self._model.duration_s * count)) < count:
                self._edges_s[at] = t_s
        self._spans_s = np.diff(self._edges_s)
        open_s = np.diff(
            np.clip(allowance.windows_s, self._edges_s[:-1, None, None], self._edges_s[1:, None, None])
        )
        self._open_s = np.maximum(open_s.sum(axis=(1, 2)), 1e-3 * self._spans_s)

    def _course(self, unknowns: Array) -> Course:
        start = self._start.reshape(SLOW, *[1] * (unknowns.ndim - 1))
        ends = start + np.cumsum(np.insert(unknowns, 0, 0.0, axis=-1), axis=-1)
        middles = ends[..., 1:] - 0.5 * unknowns
        outer, inner = (np.array(self._axes.drift(each)[:2]) for each in (ends, middles))
        steps_rad = self._spans_s * (outer[..., 1:] + 4.0 * inner + outer[..., :-1]) / 6.0
        angles_rad = np.cumsum(np.insert(steps_rad, 0, 0.0, axis=-1), axis=-1)
        perigee_rad = angles_rad[1, ..., 1:] - 0.5 * steps_rad[1]
        return Course(ends, turned(middles, perigee_rad, 0.0), turned(unknowns, perigee_rad, 0.0), angles_rad)

    def _misses(self, last: Array, angles_rad: Array, ends: Array) -> tuple[Array, int]:
        """Rows that must be zero, and after so many, rows that may not be negative. Near paths are columns."""
        final = turned(last, angles_rad[0] + angles_rad[1], angles_rad[0])
        residuals, margins = self._model.goal.without_phase(
            difference(self._axes.orbit(final, 0.0), self._model.aim)
        )
        heights = self._axes.lowest_m(ends) / self._floor_m - 1.0
        return np.vstack([residuals, margins, heights[:, 1:-1].T]), len(residuals)

    def _misses_of(self, course: Course) -> tuple[Array, int]:
        return self._misses(course.ends[..., -1], course.angles_rad[..., -1], course.ends)

    def _straight(self) -> Array:
        """Where J2 turns the node far, the line keeps to the chaser's node, and the penalty finds the way round."""
        count, gap = len(self._spans_s), self._aim - self._start
        sizes = [np.hypot(*each[1:].reshape(2, 2).T) for each in (self._start, self._aim)]
        last = turned(
            np.array([self._aim[0], sizes[1][0], 0.0, sizes[1][1], 0.0]),
            *np.arctan2(*self._start[1:].reshape(2, 2).T[::-1]),
        )
        node_rad, perigee_rad = self._course(np.outer(last - self._start, np.ones(count) / count)).angles_rad[
            :, -1
        ]
        gap = turned(self._aim, -node_rad - perigee_rad, -node_rad) - self._start
        if abs(node_rad) > 0.5 and sizes[0][1] > 0.5 * sizes[1][1]:
            gap[3:] = (last - self._start)[3:]
        return np.outer(gap, self._open_s / self._open_s.sum())

    def _hold(self, course: Course, steps_mps: Array) -> None:
        """The mass, the shadows and the allowances follow the path, but count for nothing in its slopes."""
        engine, slow, allowance = self._engine, course.middles, self._constraints.allowance
        masses_kg = engine.mass_after_kg(
            np.minimum(np.cumsum(steps_mps) - 0.5 * steps_mps, 2.0 * engine.exhaust_mps)
        )
        thrust_mps2 = engine.thrust_n / masses_kg
        longest_s = np.minimum(allowance.longest_s, allowance.most_mps / thrust_mps2)
        self._caps = self._efficiency * thrust_mps2 * self._open_s / self._speed_mps
        middles_s, node_rad = self._edges_s[1:] - 0.5 * self._spans_s, course.angles_rad[0]
        node_rad = 0.5 * (node_rad[1:] + node_rad[:-1])[:, None]
        longitudes_rad = POINTS_RAD + from_eccentric(slow[..., None], POINTS_RAD)[0] + node_rad
        polar = self._axes.polar(turned(slow[..., None], node_rad, node_rad), longitudes_rad)
        self._shares = 1.0 / (1.0 + allowance.spacing_s / longest_s)[:, None]
        for one in (one for one in self._constraints.each if one.moves_with_path):
            clear = one.clearance(self._model, middles_s[:, None], polar)
            across = 0.5 * abs(np.roll(clear, 1, axis=1) - np.roll(clear, -1, axis=1))
            self._shares = self._shares * np.clip(0.5 + clear / (across + 1e-12), 0.0, 1.0)
        self._least_focus = least_focusing(self._spans_s * self._axes.drift(slow).phase_rad_s)

    def _revolutions(self, middles: Array, stage: Stage) -> Revolutions:
        slow = middles[..., None]
        ahead_rad, heights = from_eccentric(slow, POINTS_RAD)
        kicks_mps = self._speed_mps * np.eye(3).reshape(3, 3, *[1] * (slow.ndim - 1))
        effects = self._axes.effects(slow, np.exp(1j * (POINTS_RAD + ahead_rad)), kicks_mps)
        stacked = np.stack([np.moveaxis(each, 0, -2) for each in (*effects[:SLOW], effects[-1])], axis=-3)
        part = (self._edges_s[1:] - 0.5 * self._spans_s) / self._model.duration_s
        tolls = 1.0 + tuning.SPIRAL_TOLL * 4.0 * part * (1.0 - part)
        shares = self._shares * heights / len(POINTS_RAD)
        return Revolutions(
            stacked, shares, tolls, getattr(self._constraints.allowance, "duty_share", 2.0), *stage[:2]
        )

    def _wanted(self, middles: Array, changes: Array) -> Array:
        by_thrust = np.moveaxis(changes - self._spans_s * self._axes.decay(middles), 0, -1)
        wanted = np.zeros((*by_thrust.shape[:-1], MULTIPLIERS))
        wanted[..., :SLOW], wanted[..., FOCUS] = by_thrust, self._least_focus
        return wanted / self._caps[:, None]

    def _priced(self, unknowns: Array, multipliers: Array, stage: Stage) -> tuple[float, Array]:
        spend(3.0)
        course = self._course(unknowns[:, None])
        if not np.hypot(*course.ends[1:3]).max() < _MOST_ECC or not abs(unknowns).max() < 1.0:
            return np.inf, multipliers
        middles, (misses, equalities) = course.middles[:, 0], self._misses_of(course)
        wanted, within = self._wanted(middles, course.changes[:, 0]), 1e-3 * stage.least_gain * self._scale
        costs, multipliers = cheapest(
            self._revolutions(middles, stage), wanted, multipliers, within / self._caps.sum()
        )
        misses[equalities:] = np.minimum(misses[equalities:], 0.0)
        return float(self._caps @ costs + 0.5 * stage.penalty / self._scale * (misses**2).sum()), multipliers

    def _expanded(
        self, unknowns: Array, multipliers: Array, stage: Stage
    ) -> tuple[Array, Array, Array, Array]:
        """The gradient and Hessian of the cost, the slopes of the misses, and those of the multipliers."""
        spend(10.0)
        count = unknowns.size
        nudges = 1e-7 * np.eye(count, count + 1, k=1).reshape(*unknowns.shape, -1).swapaxes(1, 2)
        course = self._course(unknowns[:, None] + nudges)
        local = np.concatenate([course.middles, course.changes])
        by_unknown = (local[:, 1:] - local[:, :1]).transpose(2, 0, 1) / 1e-7
        misses, equalities = self._misses_of(course)
        around = course.middles[:, :1] + _STENCIL[..., None]
        values, slopes = self._revolutions(around, stage).slopes(multipliers)
        wanted = self._wanted(around, course.changes[:, :1])
        of_cost, curvature = _derivatives((wanted * multipliers).sum(axis=-1) - values)
        inverse_caps = np.eye(MULTIPLIERS, SLOW) / self._caps[:, None, None]
        lacking = np.concatenate([_derivatives(wanted - slopes)[0], inverse_caps], axis=2)
        hessian = self._revolutions(around[:, 0], stage).slopes(multipliers, curved=True)[2]
        response = compliance(hessian, free_of(multipliers)) @ lacking
        blocks = self._caps[:, None, None] * lacking.mT @ response
        blocks[:, :SLOW, :SLOW] += self._caps[:, None, None] * curvature
        gradients = np.hstack([self._caps[:, None] * of_cost, multipliers[:, :SLOW]])
        if self._model.body.j2:
            blocks[:, :SLOW, :SLOW] += self._bend_of_drift(course, gradients, around, stage)
        flat = by_unknown.reshape(-1, count)
        rows = np.column_stack([misses[:, 0], (misses[:, 1:] - misses[:, :1]) / 1e-7])
        self._equalities = equalities
        return (
            gradients.ravel() @ flat,
            flat.T @ (blocks @ by_unknown).reshape(-1, count),
            rows,
            response @ by_unknown,
        )

    def _bend_of_drift(self, course: Course, gradients: Array, around: Array, stage: Stage) -> Array:
        """The curvature of J2's rates, times what a radian more of each drift is worth."""
        angles_rad = course.angles_rad[:, :1, -1] + 1e-7 * np.eye(2, 3, k=1)
        misses, equalities = self._misses(course.ends[:, :1, -1], angles_rad, course.ends[:, [0, 0, 0]])
        misses[equalities:] = np.minimum(misses[equalities:], 0.0)
        worth = stage.penalty / self._scale * misses[:, 0] @ (misses[:, 1:] - misses[:, :1]) / 1e-7
        local = np.concatenate([course.middles[:, 0], course.changes[:, 0]]).T
        of_perigee = (gradients[:, [2, 7]] * local[:, [1, 6]] - gradients[:, [1, 6]] * local[:, [2, 7]]).sum(
            axis=1
        )
        rates, later = self._axes.drift(around), np.cumsum(of_perigee[::-1])[::-1] - 0.5 * of_perigee
        return _derivatives(self._spans_s * (worth[0] * rates[0] + (worth[1] + later) * rates[1]))[1]

    def _trial(
        self, unknowns: Array, gradient: Array, hessian: Array, rows: Array, price: float
    ) -> tuple[Array, float]:
        """The step, bent to follow the curve of the misses, and what it promises."""
        misses, slopes, step = rows[:, 0], rows[:, 1:], np.zeros(len(gradient))
        is_equality = np.arange(len(misses)) < self._equalities

        def penalty(values: Array) -> float:
            return 0.5 * price * float((values[is_equality | (values < 0.0)] ** 2).sum())

        is_held = is_equality | (misses < 0.0)
        for _ in range(tuning.TRIAL_STEPS):
            held = slopes[is_held]
            solved = np.linalg.solve(
                hessian + price * held.T @ held, np.column_stack([gradient, price * held.T])
            )
            step = -solved[:, 0] - solved[:, 1:] @ misses[is_held]
            after, was_held = misses + slopes @ step, is_held
            if ((is_held := is_equality | (after < 0.0)) == was_held).all():
                break
        promised, bent = (
            penalty(misses) - penalty(after) - gradient @ step - 0.5 * step @ hessian @ step,
            step,
        )
        for _ in range(2):
            found = self._misses_of(self._course((unknowns + bent.reshape(unknowns.shape))[:, None]))[0][:, 0]
            bent = (
                bent - solved[:, 1:] @ np.where(is_equality | (found < after), found - after, 0.0)[was_held]
            )
        return bent, float(promised)

    def _descend(self, spiral: Spiral, number: int) -> Spiral:
        stage, damping = STAGES[number], 0.03
        for _ in range(_MOST_STEPS):
            unknowns = spiral.unknowns
            self._hold(spiral.course, spiral.steps_mps)
            cost, multipliers = self._priced(unknowns, spiral.multipliers, stage)
            gradient, hessian, rows, response = self._expanded(unknowns, multipliers, stage)
            # The cost of a step that does little has a corner near by, so that step is damped most.
            sizes = np.tile(spiral.steps_mps / self._speed_mps + 1e-3 * self._scale / len(self._caps), SLOW)
            price, held, unit = (
                stage.penalty / self._scale,
                rows[: self._equalities, 1:],
                np.diag(1.0 / sizes),
            )
            # What curves downward is damped, but only if the goal leaves it free.
            least = np.linalg.eigvalsh((hessian + price * held.T @ held) * np.sqrt(np.outer(sizes, sizes)))[0]
            gain = 0.0
            for _ in range(tuning.TRIAL_STEPS):
                damped = hessian + (damping + 1.5 * max(-least, 0.0)) * unit
                step, promised = self._trial(unknowns, gradient, damped, rows, price)
                if abs(promised) < 0.1 * stage.least_gain * self._scale:
                    break
                guess = multipliers + np.clip(
                    response @ step, *np.outer([-0.3, 0.3], abs(multipliers).max(axis=1))[..., None]
                )
                guess[:, SLOW:] = np.maximum(guess[:, SLOW:], 0.0)
                trial, found = self._priced(unknowns + step.reshape(unknowns.shape), guess, stage)
                if trial < cost:
                    gain, unknowns, multipliers = cost - trial, unknowns + step.reshape(unknowns.shape), found
                    damping *= 0.2 if gain > 0.6 * promised else 1.0 if gain > 0.25 * promised else 2.0
                    break
                damping = 6.0 * max(damping, 1e-3)
            before, spiral = spiral, self._spiral(unknowns, multipliers, number)
            if (
                gain < stage.least_gain * self._scale
                and abs(before.cost_mps / spiral.cost_mps - 1.0) < 30.0 * stage.least_gain
            ):
                break
        return spiral

    def _spiral(self, unknowns: Array, multipliers: Array, number: int) -> Spiral:
        course = self._course(unknowns)
        revolutions = self._revolutions(course.middles, STAGES[number])
        throttle, drive = revolutions.thrust(multipliers)
        duties = (revolutions.shares * throttle).sum(axis=1)
        steps_mps = self._speed_mps * self._caps * duties + 1e-30
        overdrive, primer = float(drive @ steps_mps / steps_mps.sum()), revolutions.primer(multipliers)
        steps_mps = steps_mps * drive
        return Spiral(
            self._edges_s,
            unknowns,
            multipliers,
            course,
            throttle,
            duties,
            primer,
            steps_mps,
            overdrive,
            self._efficiency,
            number,
        )

    def solve(self, near: Spiral | None = None, until: int = len(STAGES) - 1) -> Spiral:
        """Up to this stage. One that is ``near`` saves the first ones."""
        if near is None:
            self._lay_steps(tuning.SPIRAL_STEPS[0])
            turn_rad = abs(self._course(self._straight()).angles_rad[1, -1])
            self._lay_steps(int(np.clip(turn_rad / tuning.SPIRAL_TURN_RAD, *tuning.SPIRAL_STEPS)))
            unknowns = self._straight()
            steps_mps = 0.5 * self._speed_mps * (np.linalg.norm(unknowns, axis=0) + 1e-5)
            self._hold(self._course(unknowns), steps_mps)
            spiral = self._spiral(unknowns, np.zeros((len(steps_mps), MULTIPLIERS)), 0)._replace(
                steps_mps=steps_mps
            )
        else:
            self._lay_steps(len(near.steps_mps))
            spiral = near._replace(course=self._course(near.unknowns))
        for number in range(min(spiral.stage, until), until + 1):
            self._scale = max(spiral.cost_mps / self._speed_mps, 1e-4)
            spiral = self._descend(spiral, number)
        return spiral
