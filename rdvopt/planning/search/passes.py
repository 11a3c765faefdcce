"""Seeds for an impulse too large for the engine or the limits: a part of it on each of several passes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.polar import polar_from_orbit
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.solve.descent import Descent


def _counts(model: SecularModel, constraints: Constraints, path: Path, arc_rad: float) -> Array:
    """How many passes each impulse needs, if the chaser may turn through this angle in one."""
    ends = path.ends.pick(slice(-1)), path.starts.pick(slice(1, None))
    turning_rad_s = sum(
        0.5 * p.h_m2_s / p.r_m**2 for p in (polar_from_orbit(end, model.body.mu_m3_s2) for end in ends)
    )
    lengths_s, sizes_mps = model.durations_s(path.schedule), path.schedule.sizes_mps
    too_large = sizes_mps / constraints.allowance.largest_mps(lengths_s / sizes_mps)
    return np.ceil(np.maximum(lengths_s * turning_rad_s / arc_rad, tuning.PASS_SPARE * too_large)).astype(int)


def _split(model: SecularModel, path: Path, burn: int, count: int, last_s: float) -> Schedule:
    """The parts have one direction in space. Where time runs out, the longest waits lose revolutions."""
    old, polar = path.schedule, polar_from_orbit(path.ends.pick(burn), model.body.mu_m3_s2)
    repeats = np.where(np.arange(len(path.t_s)) == burn, count, 1)
    dv_mps, parts = np.repeat(old.dv_mps / repeats[:, None], repeats, axis=0), slice(burn, burn + count)
    across_mps = complex(*dv_mps[burn, 1:])
    turned_mps = across_mps * np.exp(-1j * np.angle(polar.h_m2_s / polar.r_m + across_mps * np.arange(count)))
    dv_mps[parts, 1:] = np.column_stack([turned_mps.real, turned_mps.imag])
    gaps_rad = np.insert(
        np.diff(old.phase_rad, prepend=model.start.phase_rad), burn + 1, [TURN_RAD] * (count - 1)
    )
    is_wait = np.insert(np.ones(len(repeats), bool), burn + 1, [False] * (count - 1))
    while True:
        path = model.nearest_turn(Schedule(model.start.phase_rad + np.cumsum(gaps_rad), dv_mps, old.goal_rad))
        if not path.t_s[-1] > last_s or gaps_rad[longest := (gaps_rad * is_wait).argmax()] < TURN_RAD:
            return path.schedule
        gaps_rad[longest] -= TURN_RAD


def _steered(model: SecularModel, path: Path) -> Schedule:
    """The burns that do the same while held in RTN, whose axes turn with the plane: the velocity runs on a spiral."""
    polar, dv_mps = polar_from_orbit(path.ends.pick(slice(-1)), model.body.mu_m3_s2), path.schedule.dv_mps
    speed_mps = polar.h_m2_s / polar.r_m
    turn = np.log(1.0 + (dv_mps[:, 1] + 1j * dv_mps[:, 2]) / speed_mps)
    across_mps = speed_mps * turn * exprel(turn.real)
    return path.schedule._replace(dv_mps=np.column_stack([dv_mps[:, 0], across_mps.real, across_mps.imag]))


def _with_engine(model: SecularModel, loose: Constraints, path: Path) -> Path:
    """What the engine loses in one burn may be a whole revolution at arrival, so its thrust comes down in steps."""
    if not (engine := model.engine):
        return path
    schedule = _steered(model, path) if engine.steering == "RTN" else path.schedule
    for factor in tuning.THRUST_STEPS:
        stronger = replace(model, engine=replace(engine, thrust_n=factor * engine.thrust_n))
        path = Descent(stronger, loose, tuning.SEARCH_WITHIN_M).realise(schedule).path
        schedule = path.schedule
    return path


def in_passes(
    model: SecularModel, constraints: Constraints, loose: Constraints, impulsive: Path
) -> Iterator[Path]:
    """Paths inside the ``loose`` limits, the most finely split first. A split that does not close is left."""
    descent = Descent(replace(model, engine=None), loose, tuning.SEARCH_WITHIN_M)
    last_s, tried = constraints.allowance.span_s[1], set[int]()
    for arc_rad in tuning.PASS_ARCS_RAD:
        path, counts = impulsive, _counts(model, constraints, impulsive, arc_rad)
        if counts.sum() > tuning.MOST_PASSES or counts.sum() in tried:
            continue
        tried.add(counts.sum())
        for burn in np.flatnonzero(counts > 1)[::-1]:
            found = descent.realise(_split(descent.model, path, burn, counts[burn], last_s))
            path = found.path if found.is_closed else path
        yield _with_engine(model, loose, path)
