"""Can SciPy's differential evolution beat ``optimize``? Ten random pairs under J2.

It searches the places of four burns, the vectors of the middle two, and the revolution count, with no hint of our
answer. Newton's method finds the first and last vectors that meet the target. Flights are on the secular model,
corrected by one flight of our plan, because the search needs millions of them.
"""

import argparse
import sys

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.publish import publish, table
from benchmarks.transfers import random_pair
from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.orbits.orbit import Orbit
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.learning import learn
from rdvopt.planning.search.optimize import optimize

_KICK_MPS = 1e-3
_NEWTON_STEPS = 5
_FAILED_MPS = 1e5


class _Objective:
    """The total m/s of a whole population at once."""

    def __init__(self, problem, plan):
        scene = Scene(problem)
        flown = scene.fly_chaser([burn.impulse() for burn in plan.burns])
        self._model = learn(model_of(scene), flown, scene.mean_of)
        self._floor_m = Constraints.of(problem.limits, self._model).floor.radius_m
        self._goal_rad = self._model.coasting().schedule.goal_rad
        self._revolutions = self._goal_rad / TURN_RAD
        turns, reach_mps = int(0.12 * self._revolutions) + 2, plan.total_dv_mps
        self.bounds = [
            (-turns, turns),
            *[(-0.7, 1.0)] * 4,
            *[(0.0, TURN_RAD)] * 4,
            *[(-reach_mps, reach_mps)] * 6,
        ]

    def _fly(self, phases_rad, burns_mps, goal_rad):
        model, t_s = self._model, 0.0
        orbit = Orbit(*(np.broadcast_to(field, goal_rad.shape) for field in model.start))
        lowest_m = np.inf
        for phase_rad, dv_mps in zip(phases_rad, burns_mps, strict=True):
            orbit, span_s = model.coast(orbit, phase_rad - orbit.phase_rad, by_phase=True)
            t_s = t_s + span_s
            orbit = model.burn(orbit, t_s, dv_mps)
            lowest_m = np.minimum(lowest_m, model.lowest_m(orbit))
        return model.deviation(model.coast(orbit, model.duration_s - t_s)[0], goal_rad), lowest_m

    def __call__(self, x):
        goal_rad = self._goal_rad + TURN_RAD * x[0]
        # Two burns are counted on from the start and two back from the end, mostly within a few revolutions.
        away_rad = TURN_RAD * np.floor(self._revolutions * np.maximum(x[1:5], 0.0) ** 3) + x[5:9]
        phases_rad = np.concatenate(
            [
                self._model.start.phase_rad + np.sort(away_rad[:2], axis=0),
                goal_rad - np.sort(away_rad[2:], axis=0)[::-1],
            ]
        )
        outer_mps = np.zeros((6, 1, x.shape[1]))
        for _ in range(_NEWTON_STEPS):
            trials_mps = outer_mps + _KICK_MPS * np.eye(6, 7, k=1)[..., None]
            deviation, _ = self._fly(phases_rad, [trials_mps[:3], x[9:12], x[12:], trials_mps[3:]], goal_rad)
            slopes = np.nan_to_num((deviation[:, 1:] - deviation[:, :1]) / _KICK_MPS).transpose(2, 0, 1)
            step = np.linalg.solve(slopes + 1e-14 * np.eye(6), deviation[:, :1].transpose(2, 0, 1))
            outer_mps = np.clip(np.nan_to_num(outer_mps - step.transpose(1, 2, 0)), -2000.0, 2000.0)
        burns_mps = [outer_mps[:3, 0], x[9:12], x[12:], outer_mps[3:, 0]]
        deviation, lowest_m = self._fly(phases_rad, burns_mps, goal_rad)
        sound = (
            (abs(deviation).max(axis=0) < 1e-6)
            & (lowest_m >= self._floor_m)
            & (phases_rad[1] <= phases_rad[2])
        )
        return np.where(
            sound,
            np.linalg.norm(burns_mps, axis=1).sum(axis=0),
            _FAILED_MPS + np.nan_to_num(abs(deviation).max(axis=0), nan=1e3),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--generations", type=int, default=2500)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    rows, least = [], np.inf
    for seed in range(args.count):
        problem = random_pair(seed)
        plan = optimize(problem)
        objective = _Objective(problem, plan)
        with np.errstate(all="ignore"):
            found = differential_evolution(
                objective,
                objective.bounds,
                strategy="randtobest1bin",
                popsize=8,
                recombination=0.9,
                maxiter=args.generations,
                tol=0.0,
                seed=seed,
                polish=False,
                updating="deferred",
                vectorized=True,
                integrality=np.arange(len(objective.bounds)) == 0,
            )
        excess = found.fun / plan.total_dv_mps - 1.0
        least = min(least, excess)
        tried = f"{len(found.population) * (found.nit + 1):,}"
        rows.append(
            [
                seed,
                f"{problem.duration_s / 86_400:.1f}",
                f"{plan.total_dv_mps:.2f}",
                f"{found.fun:.2f}",
                f"{excess:+.2%}",
                tried,
            ]
        )
        print(*rows[-1], file=sys.stderr)
    header = ["Pair", "Days", "`optimize`, m/s", "Evolution, m/s", "Difference", "Plans tried"]
    publish(table(header, rows), "evolution", "make evolution", args.write)
    if least < -0.002:
        sys.exit("Differential evolution found a plan more than 0.2 % cheaper.")


if __name__ == "__main__":
    main()
