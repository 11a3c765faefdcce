"""The matrix cut into blocks of whole rows. The cuts depend on its shape alone, never on the workers."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdvopt._version import __version__
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array, rotate_state
from rdvopt.orbits.body import Body
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import drift
from rdvopt.planning.four_burn.estimator.solve import estimate_costs, shortest_duration_s, within_range
from rdvopt.studies.matrix.pairs import Pairs

# Enough blocks to share out and to show progress, none costly to lose. The estimator is a fifth slower on the least.
_WANTED_BLOCKS = 16
_LEAST_PAIRS, _MOST_PAIRS = 4096, 65_536


class EstimateTerms(NamedTuple):
    """What the estimator needs besides the orbits."""

    duration_s: float
    body: Body
    min_altitude_m: float
    pair_gap_revs: int


@dataclass(frozen=True, eq=False)
class Sheet:
    """The matrix at one duration: mean orbits of the origins at the start and of the targets at the arrival.

    ``unfit`` are the places of objects that are out of the method's range whatever they are paired with.
    """

    duration: str
    terms: EstimateTerms
    chasers: Orbit
    aims: Orbit
    unfit: Array


class Block(NamedTuple):
    """Some rows of a sheet. The name changes with anything that their costs depend on."""

    name: str
    sheet: Sheet
    rows: slice


def sheet_of(pairs: Pairs, duration: str) -> Sheet:
    """The steps of ``planning.estimate``, for all objects at once."""
    problem = pairs.case(pairs.origins[0], pairs.targets[0], duration).problem
    duration_s, body, gap_revs = problem.duration_s, problem.forces.body, problem.settings.pair_gap_revs
    terms = EstimateTerms(duration_s, body, problem.limits.min_altitude_m, gap_revs)
    equator = problem.forces.equator(problem.epoch + 0.5 * duration_s)
    with np.errstate(all="ignore"):
        means = mean_from_state(rotate_state(equator, pairs.snapshot.states), body)
        used = means.pick(pairs.used)
        unfit = pairs.used[~within_range(used, used, body, terms.min_altitude_m)]
        least_s = np.fmin.reduce(shortest_duration_s(used, used, gap_revs, body))
        aims = drift(means.pick(pairs.targets), duration_s, body)
    if duration_s < least_s:
        need = f"{2 * gap_revs + 2} revolutions, at least {np.ceil(least_s):.0f} s"
        raise InputError(f"duration: {duration} is too short for two pairs of burns; they need {need}")
    return Sheet(duration, terms, means.pick(pairs.origins), aims, unfit)


def rows_in_a_block(height: int, width: int) -> int:
    size = min(max(height * width // _WANTED_BLOCKS, _LEAST_PAIRS), _MOST_PAIRS)
    return max(1, size // width)


def blocks_of(pairs: Pairs, sheet: Sheet) -> list[Block]:
    height, width = len(pairs.origins), len(pairs.targets)
    step = rows_in_a_block(height, width)
    digest = hashlib.sha256(repr((__version__, sheet.terms, height, width, step)).encode())
    for array in (*sheet.chasers, *sheet.aims, pairs.origins, pairs.targets):
        digest.update(array.tobytes())
    return [
        Block(f"{digest.hexdigest()[:24]}-{row}", sheet, slice(row, min(row + step, height)))
        for row in range(0, height, step)
    ]


def distinct(pairs: Pairs, block: Block) -> Array:
    """Which entries of a block are pairs, and not an object with itself."""
    return pairs.origins[block.rows, None] != pairs.targets


def block_costs(chasers: Orbit, aims: Orbit, wanted: Array, terms: EstimateTerms) -> Array:
    """What a worker does: the costs in m/s, a row a chaser; NaN where not ``wanted`` or out of range."""
    rows, columns = np.nonzero(wanted)
    costs_mps = np.full(wanted.shape, np.nan)
    costs_mps[rows, columns] = estimate_costs(chasers.pick(rows), aims.pick(columns), *terms)
    return costs_mps
