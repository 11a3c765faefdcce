"""Times for very few burns. With two or three, the cost has a narrow valley in every revolution."""

from collections.abc import Iterator

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.cheapest.program import Program
from rdvopt.planning.secular.model import Schedule

# Time against the chance of missing the best valley: some 13,000 sets of times are priced in all.
_FIRST_DRAW = 6000
_PARENTS = 60
_CHILDREN = 15
_GENERATIONS = 8
# A set is charged this for each m/s of deviation left, and for each m/s over the limit on a burn's size. Lower
# prices favour sets that cannot be closed, and higher ones hide the valleys whose floor is narrowly missed.
_MISS_PRICE = 30.0
_EXCESS_PRICE = 10.0
# Two sets whose burns are all within this of each other lie in one valley.
_SAME_VALLEY_RAD = 1.0


def _least_burns(program: Program, t_s: Array, wanted_mps: Array) -> tuple[Array, Array, Array]:
    """For rows of times: the cost by reweighted least squares, the burns and their phases."""
    order = np.argsort(t_s, axis=None)
    samples = program.effects.at(t_s.ravel()[order])
    back = np.argsort(order).reshape(t_s.shape)
    columns = (program.rows @ samples.effects)[back]
    grams = columns @ columns.transpose(0, 1, 3, 2)
    sizes_mps = np.ones(t_s.shape)
    for _ in range(5 if t_s.shape[1] > 2 else 1):
        shares = sizes_mps / sizes_mps.sum(axis=1, keepdims=True)
        matrices = np.einsum("nj,njab->nab", shares, grams) + 1e-9 * np.eye(6)
        multipliers = np.linalg.solve(matrices, wanted_mps)
        dv_mps = np.einsum("njax,na->njx", columns, multipliers) * shares[..., None]
        sizes_mps = np.linalg.norm(dv_mps, axis=2) + 1e-12
    left_mps = np.linalg.norm(np.einsum("njax,njx->na", columns, dv_mps) - wanted_mps, axis=1)
    over_mps = np.maximum(sizes_mps - program.bounds.max_burn_mps, 0.0).sum(axis=1)
    cost_mps = sizes_mps.sum(axis=1) + _MISS_PRICE * left_mps + _EXCESS_PRICE * over_mps
    crowded = (np.diff(t_s, axis=1) < program.bounds.spacing_s).any(axis=1)
    return np.where(crowded, np.inf, cost_mps), dv_mps, samples.phase_rad[back]


def _children_s(program: Program, parents_s: Array, generation: int, random: np.random.Generator) -> Array:
    """Each time moves a little, and three in ten leap by half revolutions. Both shrink with the generations."""
    children_s = np.repeat(parents_s, _CHILDREN, axis=0)
    reach = len(program.effects.grid.t_s) / 100.0 * 0.6**generation + 0.5
    leaps = np.round(random.normal(0.0, reach, children_s.shape)) * (random.random(children_s.shape) < 0.3)
    nudges = random.normal(0.0, 0.06 * 0.7**generation, children_s.shape)
    return children_s + program.effects.period_s * (0.5 * leaps + nudges)


def few_burn_schedules(program: Program, count: int, turns: int, how_many: int) -> Iterator[Schedule]:
    """The best sets of ``count`` burns on the linearised problem, by a small seeded evolution of their times."""
    random, wanted_mps = np.random.default_rng(0), program.wanted_mps(turns)
    grid_s, period_s = program.effects.grid.t_s, program.effects.period_s
    # Half of the first times are drawn near the present burns.
    t_s = random.choice(grid_s, (_FIRST_DRAW, count))
    near_s = random.choice(program.path.t_s, t_s.shape) + period_s * random.normal(0.0, 0.5, t_s.shape)
    t_s = np.where(random.random(t_s.shape) < 0.5, t_s, near_s)
    for generation in range(_GENERATIONS + 1):
        t_s = np.sort(
            np.clip(t_s.ravel(), *program.bounds.window_of(t_s.ravel()).T).reshape(t_s.shape), axis=1
        )
        cost_mps, dv_mps, phase_rad = _least_burns(program, t_s, wanted_mps)
        best = np.argsort(cost_mps)[:_PARENTS]
        if generation < _GENERATIONS:
            t_s = np.concatenate([t_s[best], _children_s(program, t_s[best], generation, random)])
    given: list[Array] = []
    for at in best[np.isfinite(cost_mps[best])]:
        if len(given) < how_many and all(
            abs(phase_rad[at] - other).max() > _SAME_VALLEY_RAD for other in given
        ):
            given.append(phase_rad[at])
            yield Schedule(phase_rad[at], dv_mps[at], program.path.schedule.goal_rad + TURN_RAD * turns)
