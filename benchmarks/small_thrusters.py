"""Capped impulses in half of each day: ``optimize`` against a cone program on fixed slots."""

import argparse
import sys
import time

import clarabel
import numpy as np
from scipy import sparse

from benchmarks.publish import metres, publish, table
from benchmarks.transfers import CONFIRMED_M, EPOCH, independent_flight
from benchmarks.yardstick import Yardstick
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.forces.settings import Forces
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.elements import Elements, state_from_elements
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.learning import learn
from rdvopt.planning.model.secular import Schedule, SecularModel
from rdvopt.planning.plan import silent
from rdvopt.planning.problem import Craft, Limits, Problem
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.solve.about_arcs import AboutArcs

_ROUNDS, _STEP, _CHANGE_PRICE_PER_MPS, _SLACK_PRICE = 12, 0.6, 0.05, 50.0
_OFFSETS, _TURNS = (0.0, 1 / 3, 2 / 3), (-1, 0, 1)
# The program is not closed to the metre. It counts as solved when under this part of its cost is left open,
# and stops when the cost moves by less than the second part.
_LEFT_OPEN, _SETTLED = 2e-3, 1e-3


def small_thruster(seed: int) -> Problem:
    """Near-circular orbits up to 50 km and 0.1° apart, any phase, and a burn at most every 30 to 100 minutes."""
    draw = np.random.default_rng([seed, 2]).uniform
    a_m, inc_rad = EARTH_RADIUS_M + draw(450e3, 700e3), np.radians(draw(40.0, 100.0))
    craft = []
    for reach in (0.0, 1.0):
        plane_rad = np.array([inc_rad, 1.0]) + reach * np.radians(draw(-0.1, 0.1, 2))
        elements = Elements(
            a_m + reach * draw(-50e3, 50e3), draw(0.0, 0.001), *plane_rad, *draw(0.0, 2 * np.pi, 2)
        )
        craft.append(Craft(state_from_elements(elements, J2_EARTH.mu_m3_s2)))
    closes_s = draw(0.0, 0.5 * DAY_S) + DAY_S * np.arange(14)
    limits = Limits(
        max_burn_mps=draw(0.5, 2.0),
        min_spacing_s=60.0 * draw(30.0, 100.0),
        no_burn_s=tuple(zip(closes_s.tolist(), (closes_s + 0.5 * DAY_S).tolist(), strict=True)),
    )
    return Problem(EPOCH, draw(8.0, 14.0) * DAY_S, *craft, Forces(J2_EARTH), limits=limits)


def _cone_program(effects: np.ndarray, wanted: np.ndarray, last_mps: np.ndarray, cap_mps: float) -> tuple:
    """The unknowns are a size and a vector for each slot, and the same for what is left open."""
    count = len(last_mps)
    is_vector = np.append(np.tile([0.0, 1.0, 1.0, 1.0], count), np.zeros(7))
    prices = np.column_stack([np.ones(count), -_CHANGE_PRICE_PER_MPS * last_mps]).ravel()
    aim = np.hstack([np.pad(effects, ((0, 0), (0, 0), (1, 0))).reshape(6, -1), np.eye(7)[1:]])
    unknowns = sparse.eye_array(len(is_vector), format="csr")
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.diags_array(_CHANGE_PRICE_PER_MPS * is_vector, format="csc"),
        np.append(prices, _SLACK_PRICE * np.eye(7)[0]),
        sparse.vstack([aim, unknowns[: 4 * count : 4], -unknowns], format="csc"),
        np.concatenate([wanted, np.full(count, cap_mps), np.zeros(len(is_vector))]),
        [
            clarabel.ZeroConeT(6),
            clarabel.NonnegativeConeT(count),
            *[clarabel.SecondOrderConeT(4)] * count,
            clarabel.SecondOrderConeT(7),
        ],
        settings,
    ).solve()
    return np.reshape(solution.x[:-7], (-1, 4))[:, 1:], solution.x[-7]


def _on_slots(model: SecularModel, constraints: Constraints, slots_s: np.ndarray, turns: int) -> float:
    coasting = model.coasting()
    goal_rad, dv_mps = coasting.schedule.goal_rad + 2 * np.pi * turns, np.zeros((len(slots_s), 3))
    lin = AboutArcs(model, constraints, model.fly(coasting.schedule._replace(goal_rad=goal_rad)))
    cost_mps = np.inf
    for done in range(_ROUNDS):
        phase_rad = lin.timeline.phase_at(slots_s)
        effects = np.einsum("cs,jsx->cjx", lin.rows, lin.effect(phase_rad))
        new_mps, open_mps = _cone_program(effects, lin.wanted_mps(), dv_mps, lin.allowance.most_mps)
        last_mps, cost_mps = cost_mps, np.linalg.norm(new_mps, axis=1).sum()
        if done and (open_mps > 0.2 * cost_mps or abs(cost_mps - last_mps) < _SETTLED * cost_mps):
            break
        dv_mps = dv_mps + (_STEP if done else 1.0) * (new_mps - dv_mps)
        # The slots are fixed in time, and the model fires by phase.
        for _ in range(2):
            lin = AboutArcs(
                model, constraints, model.fly(Schedule(lin.timeline.phase_at(slots_s), dv_mps, goal_rad))
            )
    return cost_mps if open_mps < _LEFT_OPEN * cost_mps else np.inf


def fixed_slots_mps(problem: Problem) -> float:
    """The least over the neighbouring revolution counts and some offsets of the grid, on the secular model.

    That first learns from a coast what it leaves out of J2, which is worth a m/s or so to the node.
    """
    scene = Scene(problem, silent)
    model = learn(model_of(scene), scene.fly_chaser([], None, ""), scene.mean_of)
    constraints = Constraints.of(problem.limits, model)

    def cost_mps(offset: float, turns: int) -> float:
        pitch_s, windows_s = constraints.allowance.spacing_s, constraints.allowance.windows_s
        slots_s = [np.arange(opens + offset * pitch_s, closes, pitch_s) for opens, closes in windows_s]
        return _on_slots(model, constraints, np.concatenate(slots_s), turns)

    first_mps, turns = min((cost_mps(_OFFSETS[0], turns), turns) for turns in _TURNS)
    return min(first_mps, *(cost_mps(offset, turns) for offset in _OFFSETS[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, yardstick, runs = parser.parse_args(), Yardstick(), []
    for seed in range(args.count):
        problem, start_s = small_thruster(seed), time.process_time()
        try:
            plan = optimize(problem)
        except NoPlanError:
            plan = None
        cpu_s, closed = time.process_time() - start_s, plan is not None and plan.converged
        own = (plan.total_dv_mps, independent_flight(problem, plan)[0]) if closed else (np.inf, 0.0)
        runs.append((*own, cpu_s, fixed_slots_mps(problem)))
        print(seed, np.round(runs[-1], 3), flush=True)
    own_mps, misses_m, cpu_s, slots_mps = np.transpose(runs)
    solved, solvable, times = np.isfinite(own_mps), np.isfinite(slots_mps), cpu_s / yardstick.seconds()
    over = own_mps[solvable] / slots_mps[solvable] - 1.0
    rows = [
        ["Solved on fixed slots", solvable.sum()],
        ["Of those, closed by `optimize`", (solved & solvable).sum()],
        ["Closed by `optimize` alone", (solved & ~solvable).sum()],
        ["Cost against fixed slots: least, median, most", ", ".join(map("{:+.1%}".format, _range(over)))],
        ["Largest miss by DOP853", metres(misses_m.max())],
        ["Yardsticks to a plan: least, median, most", ", ".join(map("{:.1f}".format, _range(times[solved])))],
    ]
    text = table(["", f"{args.count} cases"], rows)
    publish(text, "small-thrusters", "make small-thrusters", args.write)
    if not (over.max() < 0.02 and misses_m.max() < CONFIRMED_M and times[solvable].max() < 4.0):
        sys.exit("A target was missed.")


def _range(values: np.ndarray) -> np.ndarray:
    return np.percentile(values, [0, 50, 100])


if __name__ == "__main__":
    main()
