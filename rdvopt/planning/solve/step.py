"""One step on all the burns together: a sparse quadratic program in their unknowns."""

from typing import Any

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.solve.cone import ConicProgram

# A limit further off than this many times the step's own scale only spoils the solver's conditioning.
_FAR = 1e4


def quadratic_step(
    curvature: Array,
    gradient: Array,
    soft: tuple[Array, Array, int],
    hard: tuple[Any, Array],
    softness: float,
    scale_mps: float,
) -> tuple[Array, Array] | None:
    """The change of the least cost, in the gradient's shape, and the multipliers of the soft rows.

    ``curvature`` has a block for each burn. ``soft`` holds rows, what they lack, and how many of them are equalities:
    what they leave unmet costs half its square over ``softness`` squared. ``hard`` holds the rows of margins, and the
    margins. The solver's tolerances are absolute, so the program is scaled to about the size of the step.
    """
    (rows, lacking_mps, equalities), (limits, margins) = soft, hard
    program = ConicProgram()
    change, unmet = program.unknowns(gradient / scale_mps), program.unknowns(np.zeros(len(rows)))
    program.curve(change[..., None], change[:, None], curvature)
    program.curve(unmet, unmet, 1.0)
    constants = np.minimum(-lacking_mps / scale_mps, _FAR)
    demand = np.append(program.zero(constants[:equalities]), program.nonnegative(constants[equalities:]))
    program.add(demand[:, None], change.ravel(), rows)
    program.add(demand, unmet, softness)
    limits = limits.tocoo()
    lengths = np.sqrt(np.bincount(limits.row, limits.data**2, len(margins)))
    is_near = (lengths > 0.0) & (margins < _FAR * scale_mps * lengths)
    numbers, kept = np.zeros(len(margins), int), is_near[limits.row]
    numbers[is_near] = program.nonnegative(margins[is_near] / lengths[is_near] / scale_mps)
    program.add(numbers[limits.row[kept]], limits.col[kept], limits.data[kept] / lengths[limits.row[kept]])
    solution = program.minimise(1e-8, refine=not gradient.any())
    return solution and (scale_mps * solution[0][change], scale_mps * solution[0][unmet] / softness)
