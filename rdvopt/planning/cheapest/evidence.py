"""The lower bound and the primer vector of a finished plan."""

import numpy as np

from rdvopt.planning.cheapest.program import Program
from rdvopt.planning.plan import Evidence
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# A burn this near to a window's edge is held there by it.
_AT_EDGE_S = 2.0
# The bound is loose by as much as the primer is left above 1. Each round that lowers it is one more cone program.
_PRIMER_WITHIN = 2e-4
_ROUNDS = 20
# More points than this make the result's file larger, and show nothing more in a figure.
_MOST_POINTS = 8000


def evidence_for(model: SecularModel, bounds: Bounds, path: Path) -> Evidence | None:
    """By weak duality, any multipliers whose primer is nowhere above 1 bound the linearised cost from below.

    The closed windows and the floor are part of that problem. The limits on the number, size and spacing of burns
    are not, so under them the bound holds but is less tight.
    """
    if not len(path.t_s):
        return Evidence(0.0, 0.0, np.array([0.0, model.duration_s]), np.zeros(2))
    pinned = abs(bounds.window_of(path.t_s) - path.t_s[:, None]).min(axis=1) < _AT_EDGE_S
    program = Program(model, bounds, path._replace(deviation=np.zeros(6)), pinned)
    found = program.generate(rounds=_ROUNDS, within=_PRIMER_WITHIN, relaxed=True)
    if found is None:
        return None
    slots, solved = found
    at_slots = solved.primer(
        np.array([slot.t_s for slot in slots]), np.concatenate([slot.effects for slot in slots])
    )
    peaks, heights = program.peaks(solved)
    highest = float(max(heights.max(initial=0.0), at_slots.max()))
    samples = program.effects.at(
        np.union1d(program.effects.times_over(0.0, model.duration_s), np.append(peaks.t_s, path.t_s))
    )
    primer = solved.primer(samples.t_s, samples.effects)
    # A long flight keeps the highest point of each stretch, which is what matters in it.
    stretches = np.array_split(np.arange(len(primer)), min(len(primer), _MOST_POINTS))
    kept = slice(None) if len(primer) <= _MOST_POINTS else [part[primer[part].argmax()] for part in stretches]
    bound_mps = min(solved.dual_mps / max(highest, 1.0), path.cost_mps)
    return Evidence(bound_mps, highest, samples.t_s[kept], primer[kept])
