"""Teaching a spiral's model what the full forces do. To that model, the case's fixed burns are one more of those."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdvopt.orbits.anomalies import mean_from_true, true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, rotate_state, wrap
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.fixed import at_fixed_times
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.equinoctial import SLOW
from rdvopt.planning.model.spiral import FIRED, TIME, SpiralFlight, Trace
from rdvopt.propagation import SKETCH
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.flight import fly
from rdvopt.propagation.trajectory import Trajectory

# Inside a long arc the flight is looked at once in so many points, which is at each place in the orbit in turn.
_LOOK_EVERY = 13
# The error of the phase grows with the square of a stage's length. In so many revolutions it stays under a degree.
_STAGE_REVS, _MOST_STAGES = 50.0, 16


def _state_at(scene: Scene, flight: SpiralFlight, t_s: float) -> Array:
    """On the model, in GCRF."""
    at = flight.trace.at(flight.trace.longitude_at(np.array([t_s])))
    orbit = flight.axes.orbit(at.states, mean_from_true(at.longitude_rad, at.states[1] + 1j * at.states[2]))
    return rotate_state(scene.equator.T, state_from_mean(orbit, flight.axes.model.body))[:, 0]


def with_fixed(
    scene: Scene, flight: SpiralFlight, own: Sequence[Impulse], flown: Trajectory | None = None
) -> list[Impulse]:
    """The spiral's ``own`` burns and the fixed ones, whose lengths go by the mass that is left by then."""
    burns, engine = list(own), flight.engine
    for one in scene.problem.fixed_burns:
        before = [burn for burn in burns if burn.t_s < one.t_s]
        spent_mps = engine.dv_mps(sum(burn.duration_s for burn in before))
        length_s = float(engine.duration_s(np.linalg.norm(one.vector_mps), spent_mps))
        t_s, vector_mps = one.t_s + 0.5 * length_s, one.vector_mps
        if engine.steering == "GCRF":
            state = flown.states(np.array([t_s]))[:, 0] if flown else _state_at(scene, flight, t_s)
            vector_mps = vector_mps @ rtn_axes(state)
        burns.insert(len(before), Impulse(t_s, vector_mps, engine.steering, length_s))
    return burns


def as_flown(scene: Scene, planned: SpiralFlight, flown: Trajectory) -> SpiralFlight:
    """The burns where they did fire, on the trace that the chaser did take, which the model has learnt to follow."""
    trace, edges = planned.trace, planned.edges.ravel()
    points, t_s = np.arange(len(trace.longitude_rad)), trace.states[TIME].copy()
    ends = np.concatenate([[0], edges, points[-1:]])
    is_own = np.pad(np.repeat(~at_fixed_times(scene.problem, flown.burns), 2), 1, constant_values=True)
    t_s[ends] = np.ravel([(coast.start_s, coast.end_s) for coast in flown.coasts])[is_own]
    since = points - ends[np.searchsorted(ends, points, side="right") - 1]
    inner = np.flatnonzero((since > 0) & (since % _LOOK_EVERY == 0) & (t_s < t_s[-1]))
    at_ends = np.array([state for coast in flown.coasts for state in (coast.initial, coast.final)])[is_own].T
    slow, mean_rad = planned.axes.elements(scene.mean_of(np.hstack([at_ends, flown.states(t_s[inner])])))
    own_rad = mean_from_true(trace.longitude_rad, trace.states[1] + 1j * trace.states[2])
    order = np.argsort(seen := np.append(ends, inner))
    offsets = np.vstack([slow - trace.states[:SLOW, seen], wrap(mean_rad - own_rad[seen])])[:, order]
    offsets[SLOW] = np.unwrap(offsets[SLOW])
    offsets = Trace(seen[order], offsets).linear_at(points)
    states = np.vstack([trace.states[:SLOW] + offsets[:SLOW], t_s, trace.states[FIRED]])
    longitude_rad = np.maximum.accumulate(true_from_mean(own_rad + offsets[SLOW], states[1] + 1j * states[2]))
    sweeps = planned.sweeps._replace(edges_rad=longitude_rad[planned.edges], end_rad=longitude_rad[-1])
    real = SpiralFlight(planned.axes, sweeps, np.delete(longitude_rad, ends), Trace(longitude_rad, states))
    return replace(
        real,
        learnt=Trace(real.trace.longitude_rad, np.cumsum(np.insert(-real.defects, 0, 0.0, axis=1), axis=1)),
    )


def _stage(scene: Scene, whole: SpiralFlight, first: int, last: int, fixed: Sequence[Impulse]) -> Trace:
    """What is learnt between two points of the trace."""
    trace, model, sweeps = whole.trace.pick(slice(first, last + 1)), whole.axes.model, whole.sweeps
    edges_rad = sweeps.edges_rad.clip(*trace.longitude_rad[[0, -1]])
    sweeps = sweeps._replace(edges_rad=edges_rad, end_rad=trace.longitude_rad[-1]).pick(
        np.diff(edges_rad)[:, 0] > 1e-9
    )
    part, start, span_s = (
        replace(whole, sweeps=sweeps, near=trace),
        trace.states[:, 0],
        trace.states[TIME, [0, -1]],
    )
    orbit = whole.axes.orbit(start, mean_from_true(trace.longitude_rad[0], start[1] + 1j * start[2]))
    engine = whole.engine.after(whole.engine.dv_mps(start[FIRED]))
    forces = scene.forces_on(scene.problem.chaser).lighter(whole.engine.mass_kg / engine.mass_kg)
    state = rotate_state(scene.equator.T, state_from_mean(orbit, model.body))
    whole_ones = (one for one in fixed if span_s[0] <= one.start_s and one.end_s < span_s[1])
    burns = sorted([*part.impulses(), *whole_ones], key=lambda one: one.t_s)
    flown = fly(forces, state, span_s[0], span_s[1], burns, engine=engine, accuracy_m=SKETCH, name="chaser")
    real = as_flown(scene, part, flown)
    assert real.learnt is not None
    return real.learnt._replace(
        longitude_rad=np.interp(
            real.trace.longitude_rad, real.trace.longitude_rad[[0, -1]], trace.longitude_rad[[0, -1]]
        )
    )


def sketched(scene: Scene, flight: SpiralFlight) -> SpiralFlight:
    """With what is learnt from flying it in stages, each from the model's own state.

    Flown whole, the chaser would soon be radians from its plan, and its burns would fire at the wrong places.
    """
    longitude_rad, parts = flight.trace.longitude_rad, list[Trace]()
    count = min(int(np.ptp(longitude_rad) / TURN_RAD / _STAGE_REVS) + 1, _MOST_STAGES)
    cuts = np.linspace(0, len(longitude_rad) - 1, count + 1).astype(int)
    fixed = with_fixed(scene, flight, [])
    for number in range(count):
        scene.progress("Sketching the spiral", number / count)
        part = _stage(scene, flight, cuts[number], cuts[number + 1], fixed)
        parts.append(part._replace(states=part.states + (parts[-1].states[:, -1:] if parts else 0.0)))
    return replace(
        flight, learnt=Trace(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
    )
