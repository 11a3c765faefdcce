"""The frames in which other people give burns, and the way from each to RTN or GCRF."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Impulse

_POINTS_IN_BURN = 32
_NOTED_MPS = 1e-4


def _climbs_rad(states: Array) -> Array:
    """The flight path angles."""
    radial_mps, along_mps, _ = np.einsum("ijn,jn->in", rtn_axes(states), states[3:])
    return np.arctan2(radial_mps, along_mps)


def _in_rtn(burn: Impulse, climb_rad: float) -> Impulse:
    outward, along, normal = burn.vector_mps
    cosine, sine = np.cos(climb_rad), np.sin(climb_rad)
    return replace(
        burn, vector_mps=np.array([cosine * outward + sine * along, cosine * along - sine * outward, normal])
    )


def turned_to_rtn(
    impulses: Sequence[Impulse], on_velocity: Sequence[bool], problem: Problem
) -> tuple[list[Impulse], list[str]]:
    """The burns, and notes. Each that is given on the velocity is turned where the burns before it bring the chaser.

    No engine holds such axes, so a finite burn is held in RTN, at the mean of its flight path angles.
    """
    from rdvopt.planning.flown.scene import Scene

    burns, worst = list(impulses), (0.0, 0.0)
    state, at_s, flown = Scene(problem).chaser_initial, 0.0, 0

    def scene(before: int) -> Scene:
        spent_mps = sum(float(np.linalg.norm(burn.vector_mps)) for burn in burns[:before])
        return Scene(replace(problem, engine=problem.engine and problem.engine.after(spent_mps)))

    for index in np.flatnonzero(on_velocity).tolist():
        given = burns[index]
        start_s = max(given.start_s, at_s)
        state = scene(flown).fly(problem.chaser, state, (at_s, start_s), burns[flown:index]).final
        at_s, flown, climbs_rad = start_s, index, _climbs_rad(state[:, None])
        for _ in range(4 if given.duration_s else 0):
            tried = _in_rtn(given, climbs_rad.mean())
            arc = scene(index).fly(problem.chaser, state, (at_s, given.end_s), [tried])
            parts = (np.arange(_POINTS_IN_BURN) + 0.5) / _POINTS_IN_BURN
            climbs_rad = _climbs_rad(arc.states(at_s + parts * given.duration_s))
        burns[index] = _in_rtn(given, climbs_rad.mean())
        strays_rad = abs(climbs_rad - climbs_rad.mean())
        worst = max(worst, (float(strays_rad.mean() * np.hypot(*given.vector_mps[:2])), given.start_s))
    if worst[0] < _NOTED_MPS:
        return burns, []
    return burns, [
        "Warning: a finite burn that is given on the velocity's axes is flown at its mean direction in RTN, and does "
        f"not turn with the velocity. That misdirects most in the burn from {worst[1]:.1f} s: {worst[0]:.2g} m/s in "
        "all, to one side and then to the other."
    ]
