"""Flying a craft through a list of burns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.integrate import solve_ivp

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.propagation import DEFAULT_ACCURACY_M
from rdvopt.propagation.burn import Burn, Engine, Impulse
from rdvopt.propagation.burn_solver import BurnSolver, SolvedWindows
from rdvopt.propagation.crosscheck import Crosscheck
from rdvopt.propagation.picard import Picard
from rdvopt.propagation.pieces import Piece, lay_out
from rdvopt.propagation.reentry import REENTRY_RADIUS_M, FlightEndedError
from rdvopt.propagation.trajectory import Arc, Trajectory

Integrator: TypeAlias = Literal["picard", "DOP853"]


@dataclass(frozen=True)
class _Watch:
    """The event that ``solve_ivp`` looks at after every step: it reports progress and finds re-entry."""

    start_s: float
    span_s: float
    progress: Callable[[float], None] | None
    terminal = True

    def report(self, t_s: float) -> None:
        if self.progress:
            self.progress((t_s - self.start_s) / self.span_s)

    def __call__(self, t_s: float, state: Array) -> float:
        self.report(t_s)
        return float(dot(state, state) - REENTRY_RADIUS_M**2)


def _with_thrust(model: ForceModel, piece: Piece, burn: Impulse) -> Callable[[float, Array], Array]:
    """The right-hand side during a finite burn."""
    thrust_mps2 = piece.thrust_mps2 / np.linalg.norm(burn.vector_mps) * burn.vector_mps

    def derivative(t_s: float, state: Array) -> Array:
        mass = piece.mass_at(t_s)
        rates = model.lighter(1.0 / mass).derivative(t_s, state)
        rates[3:] += (thrust_mps2 @ rtn_axes(state) if burn.frame == "RTN" else thrust_mps2) / mass
        return rates

    return derivative


def _by_solve_ivp(model: ForceModel, piece: Piece, state: Array, options: dict[str, Any]) -> Arc:
    light = model.lighter(1.0 / piece.mass)
    derivative = _with_thrust(model, piece, piece.burn) if piece.burn else light.derivative
    flown = solve_ivp(
        derivative, (piece.start_s, piece.end_s), state, dense_output=True, model=light, **options
    )
    if flown.status != 0:
        raise FlightEndedError(float(flown.t[-1]), flown.message if flown.status < 0 else None)
    t_s, r_m = flown.t, np.sqrt(dot(flown.y, flown.y))
    if options["method"] is Picard:
        t_s = np.concatenate([t_s[:1], *(window.node_t_s for window in flown.sol.interpolants)])
        r_m = np.concatenate([r_m[:1], *(window.node_r_m for window in flown.sol.interpolants)])
        # The last node meets the end only to the solver's accuracy.
        t_s = np.clip(t_s, min(piece.start_s, piece.end_s), max(piece.start_s, piece.end_s))
    return Arc(flown.t, flown.y, flown.sol.interpolants, t_s, r_m, thrusting=piece.burn is not None)


def _amplification(state: Array, pieces: Sequence[Piece], first: int = 0) -> float:
    """How much the burns from piece ``first`` on may magnify an error made before them, as a power of two.

    A burn that is fixed in space meets a craft that is a little late at a slightly different angle, and changes
    its energy. That matters in mid-flight, where there is an error to magnify and time for it to grow. An impulse
    in RTN counts too, so that it gives the same flight when it is flown again in GCRF.
    """
    start_s, end_s = pieces[0].start_s, pieces[-1].end_s
    burns = (
        piece.burn
        for piece in pieces[first:]
        if piece.burn and (piece.is_impulse or piece.burn.frame == "GCRF")
    )
    levers_m = [
        math.hypot(*burn.vector_mps) * (burn.t_s - start_s) * (end_s - burn.t_s) / (end_s - start_s)
        for burn in burns
        if start_s < burn.t_s < end_s
    ]
    return 2.0 ** np.floor(np.log2(1.0 + sum(levers_m) / np.sqrt(dot(state, state))))


def _join(pieces: Sequence[Piece], state: Array, arc_of: Callable[[int, Array], Arc]) -> Trajectory:
    """Fly each piece from where the last one ended. ``arc_of`` flies one that has a length, by its index."""
    coasts: list[Arc] = []
    burns: list[Burn] = []
    thrust_arcs: list[Arc] = []
    for index, piece in enumerate(pieces):
        if piece.burn and piece.is_impulse:
            burns.append(piece.burn.at(state))
            state = state + np.append(np.zeros(3), burns[-1].dv_gcrf_mps)
            continue
        radius_m = math.hypot(*state[:3])
        if radius_m < REENTRY_RADIUS_M:
            raise FlightEndedError(piece.start_s)
        if piece.start_s == piece.end_s:
            t_s = np.array([piece.start_s])
            arc = Arc(t_s, state[:, None], (), t_s, np.array([radius_m]), thrusting=piece.burn is not None)
        else:
            arc = arc_of(index, state)
        if piece.burn:
            middle = arc.solution(np.array(0.5 * (arc.start_s + arc.end_s))) if arc.steps else state
            burns.append(piece.burn.at(middle))
        (thrust_arcs if piece.burn else coasts).append(arc)
        state = arc.final
    return Trajectory(tuple(coasts), tuple(burns), tuple(thrust_arcs))


def fly(
    model: ForceModel,
    state: Array,
    start_s: float,
    end_s: float,
    impulses: Sequence[Impulse] = (),
    *,
    engine: Engine | None = None,
    accuracy_m: float = DEFAULT_ACCURACY_M,
    flight_s: float | None = None,
    integrator: Integrator = "picard",
    name: str = "craft",
    progress: Callable[[float], None] | None = None,
    known: Sequence[Arc] = (),
    windows: SolvedWindows | None = None,
) -> Trajectory:
    """Fly from a GCRF state, forward through the burns or backward without any.

    Burns that have a length need an ``engine``. With one, every burn uses propellant, and drag and solar pressure
    rise from those of ``model``, which are for the engine's ``mass_kg``.

    ``accuracy_m`` is the error allowed at the end. Give ``flight_s`` when this is part of a longer flight, whose
    end that then means. The same arguments always give the same trajectory, so ``known`` coasts of a
    flight with the same model and settings are taken over where they start and end alike, and so are the
    ``windows`` of its burns.
    """
    pieces = lay_out(impulses, (start_s, end_s), engine)
    watch = _Watch(start_s, end_s - start_s, progress)
    options: dict[str, Any] = {"events": watch, "method": Crosscheck}
    burn_solver = None
    if integrator == "picard":
        flight_s = max(flight_s or 0.0, abs(end_s - start_s))
        options |= {"method": Picard, "accuracy_m": accuracy_m, "flight_s": flight_s}
        solved = {} if windows is None else windows
        burn_solver = BurnSolver(
            model,
            pieces,
            accuracy_m / _amplification(state, pieces),
            flight_s,
            watch.report,
            solved,
        )
    known_by_span = {(coast.start_s, coast.end_s): coast for coast in known}

    def arc_of(index: int, state: Array) -> Arc:
        piece = pieces[index]
        if burn_solver and burn_solver.takes(piece):
            return burn_solver.arc(index, state)
        old = known_by_span.get((piece.start_s, piece.end_s))
        if old and piece.burn is None and (old.initial == state).all():
            return old
        later = {"amplification": _amplification(state, pieces, index)} if burn_solver else {}
        return _by_solve_ivp(model, piece, state, options | later)

    try:
        return _join(pieces, np.array(state, float), arc_of)
    except FlightEndedError as ended:
        when = f"{(model.epoch + ended.t_s).iso(0)} UTC, {ended.t_s / DAY_S:.3f} d from the epoch"
        if ended.cause is None:
            raise ReentryError(f"the {name} re-enters at {when}") from None
        raise NoPlanError(f"the {name} cannot be flown past {when}: {ended.cause}") from None
