"""Paths for the search to start from."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.orbits.orbit import difference, shift
from rdvopt.orbits.polar import polar_from_orbit
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.floor import Floor
from rdvopt.planning.constraints.timing import OpenWindows
from rdvopt.planning.four_burn.estimator.solve import shortest_duration_s
from rdvopt.planning.four_burn.search import FourBurnSearch
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.solve.descent import Candidate, Descent

# A fall of this changes the density by a few per cent.
_REBOOST_M = 2e3


def _between(model: SecularModel, first_s: float, last_s: float) -> SecularModel:
    """The transfer that is left if the chaser coasts until ``first_s``, and from ``last_s`` on."""
    tail_s = model.duration_s - last_s
    if first_s + tail_s <= 1.0:
        return replace(model, goal=Goal(model.aim, model.duration_s), fixed=())
    aim = model.aim
    if model.offset is not None:
        final = model.coasting().ends.pick(0)
        aim = shift(aim, difference(final, aim) - difference(shift(final, model.offset.final), aim))
    ends = model.coast(model.start, first_s)[0], model.coast(aim, -tail_s)[0]
    return SecularModel(model.body, ends[0], Goal(ends[1], last_s - first_s), model.decay)


def four_burn_seeds(
    model: SecularModel, constraints: Constraints, within_m: float, quick: bool = False
) -> list[Path]:
    """The paper's burns, made between the first and the last time at which a burn is allowed.

    A ``quick`` seed is the estimate alone. Otherwise it is closed, at the best of several revolution counts.
    """
    inner = _between(model, *constraints.allowance.span_s)
    shortest_s = shortest_duration_s(inner.start, inner.aim, 0, model.body)
    if np.isnan(shortest_s) or inner.duration_s < shortest_s:
        return []
    always_open = Constraints(inner.duration_s, (Floor(constraints.floor.radius_m),))
    tail_rad = model.aim.phase_rad - inner.aim.phase_rad
    search = FourBurnSearch(inner, always_open, 0, within_m)
    paths = list(filter(None, [search.first_guess()])) if quick else search.closed_paths(most=1)
    return [model.fly(path.schedule._replace(goal_rad=path.schedule.goal_rad + tail_rad)) for path in paths]


def climbing_seeds(model: SecularModel, constraints: Constraints, within_m: float) -> list[Path]:
    """For a chaser that is sinking: Hohmann's climb at once, to an orbit that lasts, and four burns from there."""
    if model.decay is None:
        return []
    floor = Floor(constraints.floor.radius_m)
    lasting_m = model.decay.lasting_radius_m(
        floor.radius_m, model.start.cos_inc, model.body, model.duration_s
    )
    if model.start.perigee_m >= lasting_m:
        return []
    top_m, mu_m3_s2 = max(lasting_m, model.aim.a_m), model.body.mu_m3_s2
    orbit, t_s = model.coast(model.start, constraints.allowance.span_s[0])
    phases_rad, burns_mps = [], []
    for _ in range(2):
        here = polar_from_orbit(orbit, mu_m3_s2)
        wanted_mps = np.sqrt(2.0 * mu_m3_s2 * top_m / (here.r_m * (here.r_m + top_m)))
        phases_rad.append(orbit.phase_rad)
        burns_mps.append(np.array([-here.vr_mps, wanted_mps - here.h_m2_s / here.r_m, 0.0]))
        orbit, span_s = model.coast(model.burn(orbit, t_s, burns_mps[-1]), np.pi, by_phase=True)
        t_s = t_s + span_s
    rest = SecularModel(model.body, orbit, Goal(model.aim, model.duration_s - t_s), model.decay)
    later = Constraints(constraints.allowance.span_s[1] - t_s, (floor,))
    seeds = (path.schedule for path in four_burn_seeds(rest, later, within_m))
    return [
        model.fly(Schedule(np.append(phases_rad, phase_rad), np.vstack([burns_mps, dv_mps]), goal_rad))
        for phase_rad, dv_mps, goal_rad, _ in seeds
    ]


def against_drag(model: SecularModel) -> Path:
    """Equal burns that make up for the decay, on either side of the orbit in turn. A coast, if it loses little."""
    period_s = TURN_RAD / model.rate_rad_s
    fall_m = model.start.a_m - model.coast(model.start, period_s)[0].a_m
    a_turn_mps, turns = 0.5 * model.rate_rad_s * fall_m, model.duration_s / period_s
    if fall_m * turns < _REBOOST_M:
        return model.coasting()
    most_mps = 0.5 * model.rate_rad_s * _REBOOST_M
    if model.engine:
        most_mps = min(most_mps, 0.25 * period_s * model.engine.thrust_n / model.engine.mass_kg)
    apart = np.floor(max(most_mps / a_turn_mps - 0.5, 0.0)) + 0.5
    phase_rad = model.start.phase_rad + TURN_RAD * np.arange(0.5 * apart, 0.99 * turns - 0.25, apart)
    dv_mps = np.tile([0.0, min(apart * a_turn_mps, most_mps), 0.0], (len(phase_rad), 1))
    return model.nearest_turn(Schedule(phase_rad, dv_mps, 0.0))


def from_coasting(descent: Descent, turns: int = 0) -> Candidate | None:
    """The program's burns about a coast. It cannot see when the last is due, so at first all must wait for that."""
    model, constraints = descent.model, descent.constraints
    if (last_from_s := constraints.allowance.last_from_s) > 0.0:
        late = OpenWindows(np.array([[last_from_s, model.duration_s]]), np.zeros(0))
        late_only = replace(constraints, each=(*constraints.each, late))
        if len(late_only.allowance.windows_s) and (
            found := Descent(model, late_only, descent.within_m).repair(model.coasting(), turns)
        ):
            return descent.closed(found.path)
    return descent.repair(model.coasting(), turns)
