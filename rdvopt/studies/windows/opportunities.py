"""When a launch reaches the plane of its aim, by J2's secular rates: a guess each time that the site comes round."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rdvopt.case.launch import aimed, insertion_state
from rdvopt.earth.epoch import Epoch
from rdvopt.earth.launch import Launch
from rdvopt.orbits.arrays import TURN_RAD, Array, rotate_state, wrap
from rdvopt.orbits.elements import Elements, elements_from_orbit
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import Rates, drift, secular_rates
from rdvopt.orbits.words import NODE_WORDS, nearest
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Problem

# A guess this far outside the days that are asked for may still have a window inside them.
_MARGIN_S = 1800.0
# A target that leads by nearly a turn, or that takes most of the flight to catch, may be cheaper to wait for.
_NEARLY = 0.8
_STEP_S = 60.0


@dataclass(frozen=True, eq=False)
class Opportunity:
    """The problem of one lift-off, from which those near it are made. Times are in seconds after that lift-off."""

    problem: Problem
    launch: Launch

    @property
    def liftoff(self) -> Epoch:
        return self.problem.epoch + -self.launch.time_s

    def at(self, later_s: float) -> Problem:
        """The target drifts under J2 alone for that while, which keeps the cost a smooth function of it."""
        problem, forces = self.problem, self.problem.forces
        chaser = replace(problem.chaser, state=insertion_state(self.launch, self.liftoff + later_s, forces))
        if target := problem.target:
            drifted = state_from_mean(drift(self._mean(target.state), later_s, forces.body), forces.body)
            target = replace(
                target, state=rotate_state(forces.equator(problem.epoch).T, drifted), follows=None
            )
        return replace(problem, epoch=problem.epoch + later_s, chaser=chaser, target=target, shortest_s=None)

    def _mean(self, state: Array) -> Orbit:
        forces = self.problem.forces
        return mean_from_state(rotate_state(forces.equator(self.problem.epoch), state), forces.body)

    def _rates(self, orbit: Elements) -> Rates:
        return secular_rates(orbit.a_m, orbit.ecc**2, math.cos(orbit.inc_rad), self.problem.forces.body)

    def orbits(self, later_s: float) -> tuple[Elements, Elements]:
        """The mean ones of the chaser and of its aim, at the insertion."""
        problem = self.at(later_s)
        chaser = elements_from_orbit(self._mean(problem.chaser.state))
        if target := problem.target:
            return chaser, elements_from_orbit(
                drift(self._mean(target.state), -target.t_s, problem.forces.body)
            )
        words = {
            name: 0.5 * sum(asked) if name in NODE_WORDS and isinstance(asked, tuple) else asked
            for name, asked in (problem.goal or {}).items()
        }
        aim = nearest(words, chaser, problem.forces.bearings(problem.epoch, problem.duration_s)) or chaser
        return chaser, aim._replace(raan_rad=aim.raan_rad - self._rates(aim).node_rad_s * problem.duration_s)

    def _apart_rad(self, later_s: float) -> float:
        chaser, aim = self.orbits(later_s)
        return float(wrap(chaser.raan_rad - aim.raan_rad))

    @cached_property
    def period_s(self) -> float:
        """The time in which the site comes round to the aim's plane again."""
        return float(TURN_RAD * _STEP_S / wrap(self._apart_rad(_STEP_S) - self._apart_rad(0.0)))

    @property
    def climb_mps(self) -> float:
        """The difference of the two circular speeds, which no plan between near circles beats."""
        ours_mps, theirs_mps = (
            math.sqrt(self.problem.forces.body.mu_m3_s2 / one.a_m) for one in self.orbits(0.0)
        )
        return abs(ours_mps - theirs_mps)

    def coplanar_s(self, near_s: float = 0.0) -> float:
        """The nearest lift-off at which the two nodes agree at the insertion."""
        for _ in range(2):
            near_s -= self._apart_rad(near_s) * self.period_s / TURN_RAD
        return near_s

    def guesses_s(self, coplanar_s: float) -> list[float]:
        """Lift-offs whose nodes agree at arrival. The first gains the least phase, and the others a turn more or less.

        The chaser waits on its first orbit for as long as the phase takes, or as a weak engine keeps it there. What is
        left, it gains by height, and the node then moves by 7/3 of its rate for each part of the mean motion.
        """
        problem, period_s, (chaser, aim) = self.problem, self.period_s, self.orbits(coplanar_s)
        ours, theirs = self._rates(chaser), self._rates(aim)
        gain_rad_s = float(ours.phase_rad_s - theirs.phase_rad_s) or 1e-30
        node_rad_s, way = float(ours.node_rad_s - theirs.node_rad_s), math.copysign(1.0, gain_rad_s)
        least_s = (
            min(0.5 * problem.engine.duration_s(self.climb_mps), problem.duration_s)
            if problem.engine
            else 0.0
        )

        def liftoff_s(gain_rad: float) -> float:
            """A sooner lift-off finds the target less far ahead, and so has less to gain."""
            later_s = 0.0
            for _ in range(2):
                lead_rad = gain_rad + theirs.phase_rad_s * later_s * (abs(later_s) < _MARGIN_S)
                wait_s = np.clip(lead_rad / gain_rad_s, least_s, problem.duration_s)
                by_height_rad = (
                    7.0 / 3.0 * theirs.node_rad_s / theirs.phase_rad_s * (lead_rad - wait_s * gain_rad_s)
                )
                later_s = -(wait_s * node_rad_s + by_height_rad) * period_s / TURN_RAD
            return coplanar_s + float(later_s)

        if problem.target is None:
            return [coplanar_s - least_s * node_rad_s * period_s / TURN_RAD]
        least_rad, most_rad = abs(gain_rad_s) * least_s, abs(gain_rad_s) * problem.duration_s
        gain_rad = least_rad + (way * (aim.u_rad - chaser.u_rad) - least_rad) % TURN_RAD
        turns = [0, *[-1] * bool(gain_rad > _NEARLY * min(most_rad, TURN_RAD))]
        turns += [1] * bool(_NEARLY * (gain_rad + TURN_RAD) < most_rad)
        return [liftoff_s(way * (gain_rad + TURN_RAD * count)) for count in turns]

    def phase_deg(self, later_s: float) -> float | None:
        """The target's lead at the insertion, in the chaser's plane, from 0° to 360°."""
        scene = Scene(self.at(later_s))
        if not scene.has_target_path:
            return None
        (ours_m, velocity_mps), theirs_m = np.split(scene.chaser_initial, 2), scene.target_initial[:3]
        # At perigee the velocity is square to the radius.
        ahead, out = (theirs_m @ vector / np.linalg.norm(vector) for vector in (velocity_mps, ours_m))
        return math.degrees(math.atan2(ahead, out)) % 360.0


def opportunities(
    problem_at: Callable[[Epoch], Problem], launch: Launch, first: Epoch, span_s: float
) -> Iterator[tuple[Opportunity, list[float]]]:
    """Each with its guesses, and found from the one before. ``problem_at`` is asked only for lift-offs in the span."""
    now = _opportunity(problem_at(first), launch, None)
    coplanar_s = now.coplanar_s(-0.5 * now.period_s)
    while (guess_s := now.liftoff - first + now.guesses_s(coplanar_s)[0]) < span_s + _MARGIN_S:
        if guess_s > -_MARGIN_S:
            liftoff = first + float(np.clip(round(guess_s), 0.0, span_s))
            coplanar_s, now = (
                coplanar_s - (liftoff - now.liftoff),
                _opportunity(problem_at(liftoff), launch, now),
            )
            coplanar_s = now.coplanar_s(coplanar_s)
            yield now, now.guesses_s(coplanar_s)
        coplanar_s = now.coplanar_s(coplanar_s + now.period_s)


def _opportunity(problem: Problem, launch: Launch, before: Opportunity | None) -> Opportunity:
    """A target that coasts from an earlier date is brought to the insertion, from the last place that is known."""
    launch, target = aimed(launch, problem), problem.target
    if target and target.t_s < 0.0:
        if before and (last := before.problem.target) and not last.t_s:
            target = replace(last, t_s=before.problem.epoch - problem.epoch)
        state = Scene(replace(problem, target=target)).target_initial
        problem = replace(problem, target=replace(target, state=state, t_s=0.0))
    return Opportunity(problem, launch)
