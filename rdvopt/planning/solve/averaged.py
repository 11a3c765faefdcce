"""The cheapest spiral, averaged over each revolution: Newton's method on the slow elements at the ends of some steps.

The unknowns are what thrust and drag change in each step, on axes that J2 carries along. ``revolution`` gives each
step's cost, so any path has one, and a straight line will do to start from. The goal and the floor are penalties.
The smoothing falls and the prices rise in stages.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.orbit import Orbit, difference
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.duty import duty_of
from rdvopt.planning.effort import spend
from rdvopt.planning.model.equinoctial import (
    SLOW,
    Equinoctial,
    from_eccentric,
    least_focusing,
    turned,
)
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.solve.penalised import Penalised, derivatives, stencil, unmet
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
_STEP, _ROUNDING = 1e-7, 2e-4
_MOST_ECC, _MOST_STEPS = 0.97, 40
# Before this stage the smoothing favours circles.
_SWELLS = 2


class Smoothing(NamedTuple):
    """The smoothing, the prices of overdrive and of a miss, and the part of the cost that a step must gain."""

    softness: float
    stiffness: float
    penalty: float
    least_gain: float


STAGES = tuple(Smoothing(*each) for each in tuning.SPIRAL_STAGES)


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
    #: The part of the duty allowed that each step uses.
    duties: Array
    primer: Array
    steps_mps: Array
    overdrive: float
    efficiency: float
    stage: int

    @property
    def cost_mps(self) -> float:
        return float(self.steps_mps.sum())

    def final(self, model: SecularModel) -> Orbit:
        """At the aim's phase."""
        axes, (node_rad, perigee_rad) = Equinoctial.of(model), self.course.angles_rad[:, -1]
        return axes.orbit(
            turned(self.course.ends[:, -1], node_rad + perigee_rad, node_rad), axes.elements(model.aim)[1]
        )


def _rounded(slow: Array) -> Array:
    """The eccentricity, without the corner at 0 that a chaser on the floor would sit in."""
    return np.sqrt(slow[1] ** 2 + slow[2] ** 2 + _ROUNDING**2)


class Averaged:
    """One transfer, by an engine of which this part is of use. Speeds are in units of a circular one."""

    def __init__(self, model: SecularModel, constraints: Constraints, efficiency: float = 1.0) -> None:
        assert model.engine is not None
        self._engine, self._model, self._constraints = model.engine, model, constraints
        self._axes, self._efficiency = Equinoctial.of(model), efficiency
        self._start, self._aim = (self._axes.elements(orbit)[0] for orbit in (model.start, model.aim))
        self._speed_mps = np.sqrt(model.body.mu_m3_s2 / np.sqrt(model.start.a_m * model.aim.a_m))
        ends_m = self._axes.lowest_m(np.column_stack([self._start, self._aim]))
        self._floor_m = min(constraints.floor.radius_m + tuning.SPIRAL_FLOOR_M, *(1.0 - _ROUNDING) * ends_m)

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

    def _of_goal(self, last: Array, angles_rad: Array) -> tuple[Array, int]:
        """Rows that must be zero, and after so many, rows that may not be negative. Near paths are columns."""
        final = self._axes.orbit(turned(last, angles_rad[0] + angles_rad[1], angles_rad[0]), 0.0)
        residuals, margins = self._model.goal.without_phase(difference(final, self._model.aim))
        return np.vstack([residuals, margins]), len(residuals)

    def _misses_of(self, course: Course) -> tuple[Array, int]:
        """The same, with the heights over the floor."""
        rows, equalities = self._of_goal(course.ends[..., -1], course.angles_rad[..., -1])
        rounding = _rounded(course.ends) - np.hypot(*course.ends[1:3])
        heights = self._axes.lowest_m(course.ends) / self._floor_m - 1.0 - rounding
        return np.vstack([rows, heights[:, 1:-1].T]), equalities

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
        polar = self._axes.polar(
            turned(slow[..., None], node_rad, node_rad + 0.0 * POINTS_RAD), longitudes_rad
        )
        self._shares = 1.0 / (1.0 + allowance.spacing_s / longest_s)[:, None]
        for one in (one for one in self._constraints.each if one.moves_with_path):
            clear = one.clearance(self._model, middles_s[:, None], polar)
            across = 0.5 * abs(np.roll(clear, 1, axis=1) - np.roll(clear, -1, axis=1))
            self._shares = self._shares * np.clip(0.5 + clear / (across + 1e-12), 0.0, 1.0)
        rates_rad_s = self._axes.drift(slow).phase_rad_s
        self._least_focus = least_focusing(self._spans_s * rates_rad_s)
        self._most_duty = duty_of(self._constraints.each).share(TURN_RAD / rates_rad_s)

    def _revolutions(self, middles: Array, stage: Smoothing) -> Revolutions:
        slow = middles[..., None]
        ahead_rad, heights = from_eccentric(slow, POINTS_RAD)
        kicks_mps = self._speed_mps * np.eye(3).reshape(3, 3, *[1] * (slow.ndim - 1))
        effects = self._axes.effects(slow, np.exp(1j * (POINTS_RAD + ahead_rad)), kicks_mps)
        stacked = np.stack([np.moveaxis(each, 0, -2) for each in (*effects[:SLOW], effects[-1])], axis=-3)
        part = (self._edges_s[1:] - 0.5 * self._spans_s) / self._model.duration_s
        tolls = 1.0 + tuning.SPIRAL_TOLL * 4.0 * part * (1.0 - part)
        shares = self._shares * heights / len(POINTS_RAD)
        return Revolutions(stacked, shares, tolls, self._most_duty, *stage[:2])

    def _wanted(self, middles: Array, changes: Array) -> Array:
        by_thrust = np.moveaxis(changes - self._spans_s * self._axes.decay(middles), 0, -1)
        wanted = np.zeros((*by_thrust.shape[:-1], MULTIPLIERS))
        wanted[..., :SLOW], wanted[..., FOCUS] = by_thrust, self._least_focus
        return wanted / self._caps[:, None]

    def _priced(self, unknowns: Array, multipliers: Array, stage: Smoothing) -> tuple[float, Array]:
        spend(3.0)
        course = self._course(unknowns[:, None])
        if not np.hypot(*course.ends[1:3]).max() < _MOST_ECC or not abs(unknowns).max() < 1.0:
            return np.inf, multipliers
        middles, (misses, equalities) = course.middles[:, 0], self._misses_of(course)
        wanted, within = self._wanted(middles, course.changes[:, 0]), 1e-3 * stage.least_gain * self._scale
        costs, multipliers = cheapest(
            self._revolutions(middles, stage), wanted, multipliers, within / self._caps.sum()
        )
        return float(
            self._caps @ costs + 0.5 * stage.penalty / self._scale * (unmet(misses, equalities) ** 2).sum()
        ), multipliers

    def _of_steps(self, course: Course, multipliers: Array, stage: Smoothing) -> tuple[Array, Array, Array]:
        """Against each step's middle and change: its cost's gradient and Hessian, and its multipliers' slopes."""
        around = course.middles[:, None] + stencil(SLOW)[..., None]
        values, slopes = self._revolutions(around, stage).slopes(multipliers)
        wanted, caps = self._wanted(around, course.changes[:, None]), self._caps[:, None, None]
        of_cost, curvature = derivatives((wanted * multipliers).sum(axis=-1) - values, SLOW)
        lacking = np.concatenate(
            [derivatives(wanted - slopes, SLOW)[0], np.eye(MULTIPLIERS, SLOW) / caps], axis=2
        )
        hessian = self._revolutions(course.middles, stage).slopes(multipliers, curved=True)[2]
        response = compliance(hessian, free_of(multipliers)) @ lacking
        blocks = caps * lacking.mT @ response
        blocks[:, :SLOW, :SLOW] += caps * curvature
        return np.hstack([caps[:, 0] * of_cost, multipliers[:, :SLOW]]), blocks, response

    def _of_drift(self, course: Course, gradients: Array, worth: Array) -> Array:
        """The curvature of J2's rates in each step, times what a radian more of each drift is worth."""
        local = np.concatenate([course.middles, course.changes]).T
        of_perigee = (gradients[:, [2, 7]] * local[:, [1, 6]] - gradients[:, [1, 6]] * local[:, [2, 7]]).sum(
            axis=1
        )
        later = np.cumsum(of_perigee[::-1])[::-1] - 0.5 * of_perigee
        node, perigee, _ = self._axes.drift(course.middles[:, None] + stencil(SLOW)[..., None])
        return derivatives(self._spans_s * (worth[0] * node + (worth[1] + later) * perigee), SLOW)[1]

    def _expanded(self, unknowns: Array, multipliers: Array, stage: Smoothing) -> tuple[Penalised, Array]:
        """And the slopes of the multipliers."""
        spend(10.0)
        count, course, price = unknowns.size, self._course(unknowns), stage.penalty / self._scale
        nudges = _STEP * np.eye(count, count + 1, k=1).reshape(*unknowns.shape, -1).swapaxes(1, 2)
        near = self._course(unknowns[:, None] + nudges)
        misses, equalities = self._misses_of(near)
        local, ends = (
            (each[:, 1:] - each[:, :1]).transpose(2, 0, 1) / _STEP
            for each in map(np.concatenate, ([near.middles, near.changes], [near.ends, near.angles_rad]))
        )
        gradients, blocks, response = self._of_steps(course, multipliers, stage)
        # The misses curve too. Far from the goal their forces say little of those at the end, and are scaled down.
        forces = price * unmet(misses[:, 0], equalities)
        forces *= min(1.0, 3.0 * abs(multipliers[:, :SLOW]).max() / (abs(forces).max() + 1e-300))
        last = np.append(course.ends[:, -1], course.angles_rad[:, -1])[:, None] + stencil(SLOW + 2)
        of_goal = self._of_goal(last[:SLOW], last[SLOW:])[0]
        worth, curvature = derivatives(forces[: len(of_goal)] @ of_goal, SLOW + 2)
        blocks[:, :SLOW, :SLOW] += self._of_drift(course, gradients, worth[SLOW:])
        of_floor = (
            ends[1:-1, 1:3] * np.sqrt(-forces[len(of_goal) :] / _rounded(course.ends)[1:-1])[:, None, None]
        )
        flat, of_floor = local.reshape(-1, count), of_floor.reshape(-1, count)
        hessian = (
            flat.T @ (blocks @ local).reshape(-1, count)
            + ends[-1].T @ curvature @ ends[-1]
            + of_floor.T @ of_floor
        )
        slopes = (misses[:, 1:] - misses[:, :1]) / _STEP
        return Penalised(
            gradients.ravel() @ flat, hessian, misses[:, 0], slopes, equalities, price
        ), response @ local

    def _stepped(self, spiral: Spiral, number: int, damping: float) -> tuple[Spiral, float, float]:
        """The next spiral, the next damping, and the part of the cost that was gained."""
        stage, unknowns = STAGES[number], spiral.unknowns
        self._hold(spiral.course, spiral.steps_mps)
        cost, multipliers = self._priced(unknowns, spiral.multipliers, stage)
        program, response = self._expanded(unknowns, multipliers, stage)
        scale, most = max(self._scale, cost), 0.3 * abs(multipliers).max(axis=1, keepdims=True)
        # The cost of a step that does little has a corner near by, so that step is damped most.
        metric = 1.0 / np.tile(
            spiral.steps_mps / self._speed_mps + 1e-3 * self._scale / len(self._caps), SLOW
        )
        program = program.convex(metric)

        def misses_after(step: Array) -> Array:
            return self._misses_of(self._course((unknowns + step.reshape(unknowns.shape))[:, None]))[0][:, 0]

        for _ in range(tuning.TRIAL_STEPS):
            step, promised = program.step(damping * metric, misses_after)
            if abs(promised) < 0.1 * stage.least_gain * scale:
                break
            guess = multipliers + np.clip(response @ step, -most, most)
            guess[:, SLOW:] = np.maximum(guess[:, SLOW:], 0.0)
            trial, found = self._priced(moved := unknowns + step.reshape(unknowns.shape), guess, stage)
            if (gain := cost - trial) > 0.0:
                damping *= 0.2 if gain > 0.6 * promised else 1.0 if gain > 0.25 * promised else 2.0
                return self._spiral(moved, found, number), damping, gain / scale
            damping = 6.0 * max(damping, 1e-3)
        return self._spiral(unknowns, multipliers, number), damping, 0.0

    def _descend(self, spiral: Spiral, number: int) -> Spiral:
        """The mass follows the cost, so that must settle too."""
        least_gain, damping = STAGES[number].least_gain, 0.03
        for _ in range(_MOST_STEPS):
            before_mps, (spiral, damping, gain) = spiral.cost_mps, self._stepped(spiral, number, damping)
            if gain < least_gain and abs(before_mps / spiral.cost_mps - 1.0) < 30.0 * least_gain:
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
            duties / self._most_duty,
            primer,
            steps_mps,
            overdrive,
            self._efficiency,
            number,
        )

    def _swollen(self, spiral: Spiral) -> Spiral:
        """With time to spare, a long climb is cheaper by way of an ellipse. On circles, no slope shows that."""
        ends, climb = spiral.course.ends, abs(self._aim[0] - self._start[0])
        idle = 1.0 - spiral.duties.mean()
        if np.hypot(*ends[1:3]).max() > 0.1 * climb or climb < 0.3 or idle < 0.03:
            return spiral
        unknowns, towards = spiral.unknowns.copy(), np.exp(1j * np.angle(complex(*ends[1:3].sum(axis=1))))
        along = np.cumsum(np.append(0.0, spiral.steps_mps)) / spiral.cost_mps
        unknowns[1:3] += np.outer(
            [towards.real, towards.imag], 0.4 * climb * min(idle, 0.4) * np.diff(np.sin(np.pi * along))
        )
        return spiral._replace(unknowns=unknowns, course=self._course(unknowns))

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
            spiral = self._descend(self._swollen(spiral) if number == _SWELLS else spiral, number)
        return spiral
