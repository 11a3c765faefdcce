"""Times for two burns that do as well as three or four. Their cost has a narrow valley in every revolution."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.program import Solution, with_peaks


class _Breeding(NamedTuple):
    """The sets of times that are drawn at first, and then bred from the best of each generation."""

    first_draw: int
    parents: int
    children: int
    generations: int


# Time against the chance of missing the best valley. A glance is for a valley that the primer has already narrowed.
_THOROUGH = _Breeding(6000, 60, 15, 8)
_GLANCE = _Breeding(600, 15, 12, 5)
# The revolutions by which each glance first strays from the primer's peaks: the best pair is mostly right on them.
_STRAYS_REVS = (0.005, 0.02, 0.06)
# Burns that cost about the least stand where the primer is above this.
_NEAR_ONE = 0.99
# A pair is charged this for each m/s of deviation left. Lower prices favour pairs that cannot be closed, and higher
# ones hide the valleys whose floor is narrowly missed.
_MISS_PRICE = 30.0
# Two sets whose burns are all within this of each other lie in one valley.
_SAME_VALLEY_RAD = 1.0


class Sampled(NamedTuple):
    """Burns, and their cost on the linearised problem with the charges for what they miss."""

    schedule: Schedule
    cost_mps: float


def _least_burns(lin: AboutImpulses, t_s: Array, wanted_mps: Array) -> tuple[Array, Array, Array]:
    """For rows of times: the cost by least squares, the burns and their phases."""
    order = np.argsort(t_s, axis=None)
    samples = lin.effects.at(t_s.ravel()[order])
    back = np.argsort(order).reshape(t_s.shape)
    columns = (lin.rows @ samples.effects)[back]
    matrices = (columns @ columns.transpose(0, 1, 3, 2)).sum(axis=1) + 2e-9 * np.eye(len(wanted_mps))
    dv_mps = np.einsum("njax,na->njx", columns, np.linalg.solve(matrices, wanted_mps))
    left_mps = np.linalg.norm(np.einsum("njax,njx->na", columns, dv_mps) - wanted_mps, axis=1)
    cost_mps = np.linalg.norm(dv_mps, axis=2).sum(axis=1) + _MISS_PRICE * left_mps
    crowded = (np.diff(t_s, axis=1) < lin.allowance.spacing_s).any(axis=1)
    return np.where(crowded, np.inf, cost_mps), dv_mps, samples.phase_rad[back]


def _mutated_s(lin: AboutImpulses, random: np.random.Generator, children_s: Array, generation: int) -> Array:
    """Each time moves a little, and three in ten leap by half revolutions. Both shrink with the generations."""
    reach = len(lin.effects.grid.t_s) / 100.0 * 0.6**generation + 0.5
    leaps = np.round(random.normal(0.0, reach, children_s.shape)) * (random.random(children_s.shape) < 0.3)
    nudges = random.normal(0.0, 0.06 * 0.7**generation, children_s.shape)
    return children_s + lin.effects.period_s * (0.5 * leaps + nudges)


def _among_peaks_s(
    peaks_s: Array, stray_s: float, random: np.random.Generator, children_s: Array, generation: int
) -> Array:
    """The same, but four in ten leap to another peak, and keep their distance from it."""
    at, reach = np.searchsorted(0.5 * (peaks_s[1:] + peaks_s[:-1]), children_s), len(peaks_s) / 8.0
    leaps = np.round(random.normal(0.0, reach * 0.6**generation + 1.5, at.shape)).astype(int)
    to = np.clip(at + leaps * (random.random(at.shape) < 0.4), 0, len(peaks_s) - 1)
    return children_s + peaks_s[to] - peaks_s[at] + random.normal(0.0, stray_s * 0.7**generation, at.shape)


def _evolved(
    lin: AboutImpulses, t_s: Array, effort: _Breeding, mutated_s: Callable[[Array, int], Array]
) -> Iterator[Sampled]:
    """The best set of each valley on the linearised problem, the cheapest first, from these first rows of times."""
    wanted_mps = lin.wanted_mps()
    for generation in range(effort.generations + 1):
        t_s = np.sort(lin.allowance.nearest_open_s(t_s), axis=1)
        cost_mps, dv_mps, phase_rad = _least_burns(lin, t_s, wanted_mps)
        best = np.argsort(cost_mps)[: effort.parents]
        if generation < effort.generations:
            children_s = np.repeat(t_s[best], effort.children, axis=0)
            t_s = np.concatenate([t_s[best], mutated_s(children_s, generation)])
    given: list[Array] = []
    for at in best[np.isfinite(cost_mps[best])]:
        if all(abs(phase_rad[at] - other).max() > _SAME_VALLEY_RAD for other in given):
            given.append(phase_rad[at])
            yield Sampled(
                Schedule(phase_rad[at], dv_mps[at], lin.path.schedule.goal_rad), float(cost_mps[at])
            )


def sampled_pairs(lin: AboutImpulses) -> Iterator[Sampled]:
    """By a small seeded evolution of their times. Half start near the present burns."""
    random = np.random.default_rng(0)
    t_s = random.choice(lin.effects.grid.t_s, (_THOROUGH.first_draw, 2))
    near_s = random.choice(lin.path.t_s, t_s.shape)
    near_s += lin.effects.period_s * random.normal(0.0, 0.5, t_s.shape)
    first_s = np.where(random.random(t_s.shape) < 0.5, t_s, near_s)
    return _evolved(lin, first_s, _THOROUGH, partial(_mutated_s, lin, random))


def cheap_part(lin: AboutImpulses, solution: Solution) -> float:
    """The part of the allowed time at which a burn may belong to a plan of about the least cost."""
    grid = lin.effects.grid
    return float((solution.primer(grid.t_s, grid.effects) > _NEAR_ONE).mean())


def pairs_at_peaks(lin: AboutImpulses, solution: Solution) -> Iterator[Sampled]:
    """The best two burns of a few short evolutions, which start from the primer's peaks and the path's own burns."""
    random, (_, peaks_s, heights) = np.random.default_rng(0), with_peaks(lin, solution)
    peaks_s = np.union1d(peaks_s[heights > _NEAR_ONE], lin.path.t_s)
    for stray_revs in _STRAYS_REVS:
        mutated_s = partial(_among_peaks_s, peaks_s, stray_revs * lin.effects.period_s, random)
        first_s = random.choice(peaks_s, (_GLANCE.first_draw, 2))
        yield from islice(_evolved(lin, first_s, _GLANCE, mutated_s), 1)
