"""Timing a coarse flight's burns by where the chaser truly is.

Round a high apogee the Moon changes the period by hours. A large burn that kept its time would miss the perigee, and
the flight would then teach the model nothing, if it could be flown at all.
"""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import wrap
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.orbit import difference
from rdvopt.planning.closing.attempt import Attempt
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.path import PHASE_ROW
from rdvopt.propagation import SKETCH

# Under this apogee the Moon moves a perigee pass by less than its length, and under this eccentricity the place
# of a burn matters little.
_HIGH_M, _ECCENTRIC = 1e8, 0.2
_APART_S = 1e-3


def in_place(scene: Scene, attempt: Attempt) -> Attempt:
    """With each burn on an eccentric orbit at its planned mean anomaly. The later ones move with it."""
    model, path, impulses = attempt.model, attempt.path, list(attempt.impulses)
    is_high = model.has_moon and path.starts.apogee_m[1:-1].max(initial=0.0) > _HIGH_M
    if not is_high or model.fixed or model.flies_at_once(len(impulses)) or len(impulses) != len(path.t_s):
        return attempt
    late_s, free_s, phase_rad = 0.0, 0.0, path.schedule.phase_rad.copy()
    for at, burn in enumerate(attempt.impulses):
        planned, t_s = model.true(path.ends.pick(at), path.t_s[at]), max(burn.t_s + late_s, free_s)
        if at and abs(planned.ecc) > _ECCENTRIC:
            flown = scene.fly(scene.problem.chaser, scene.chaser_initial, (0.0, t_s), impulses[:at], SKETCH)
            orbit = scene.mean_of(flown.final)
            ours_rad, due_rad = (elements_from_orbit(each).mean_anomaly_rad for each in (orbit, planned))
            ahead_rad = wrap(ours_rad - due_rad)
            t_s -= ahead_rad * np.sqrt(orbit.a_m**3 / model.body.mu_m3_s2)
            phase_rad[at] += wrap(difference(orbit, planned)[PHASE_ROW] - ahead_rad)
        last_s = model.duration_s - sum(each.duration_s + _APART_S for each in impulses[at:])
        start_s = min(max(t_s - 0.5 * burn.duration_s, free_s), last_s)
        impulses[at] = replace(burn, t_s=float(start_s + 0.5 * burn.duration_s))
        late_s, free_s = impulses[at].t_s - burn.t_s, impulses[at].end_s + 0.5 * _APART_S
    schedule, times_s = path.schedule._replace(phase_rad=phase_rad), np.array([each.t_s for each in impulses])
    return attempt._replace(impulses=impulses, path=path._replace(schedule=schedule, t_s=times_s))
