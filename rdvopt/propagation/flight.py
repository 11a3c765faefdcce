"""Flying a craft through a list of burns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.integrate import solve_ivp

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError, NoPlanError, ReentryError
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array, dot
from rdvopt.propagation import DEFAULT_ACCURACY_M
from rdvopt.propagation.burn import Burn, Impulse
from rdvopt.propagation.crosscheck import Crosscheck
from rdvopt.propagation.picard import Picard
from rdvopt.propagation.reentry import REENTRY_RADIUS_M, FlightEndedError
from rdvopt.propagation.trajectory import Coast, Trajectory

Integrator: TypeAlias = Literal["picard", "DOP853"]


@dataclass(frozen=True)
class _Watch:
    """The event that ``solve_ivp`` looks at after every step: it reports progress and finds re-entry."""

    start_s: float
    span_s: float
    progress: Callable[[float], None] | None
    terminal = True

    def __call__(self, t_s: float, state: Array) -> float:
        if self.progress:
            self.progress((t_s - self.start_s) / self.span_s)
        return float(dot(state, state) - REENTRY_RADIUS_M**2)


def _coast(model: ForceModel, state: Array, span_s: tuple[float, float], options: dict[str, Any]) -> Coast:
    start_s, end_s = span_s
    radius_m = np.sqrt([dot(state, state)])
    if radius_m[0] < REENTRY_RADIUS_M:
        raise FlightEndedError(start_s)
    if start_s == end_s:
        return Coast(np.array([start_s]), state[:, None], None, np.array([start_s]), radius_m)
    flown = solve_ivp(model.derivative, span_s, state, dense_output=True, **options)
    if flown.status != 0:
        raise FlightEndedError(float(flown.t[-1]), flown.message if flown.status < 0 else None)
    t_s, r_m = flown.t, np.sqrt(dot(flown.y, flown.y))
    if options["method"] is Picard:
        t_s = np.concatenate([[start_s], *(window.node_t_s for window in flown.sol.interpolants)])
        r_m = np.concatenate([radius_m, *(window.node_r_m for window in flown.sol.interpolants)])
    return Coast(flown.t, flown.y, flown.sol, t_s, r_m)


def _amplification(state: Array, impulses: Sequence[Impulse], start_s: float, end_s: float) -> float:
    """How much the burns may magnify an error made before them, as a power of two.

    A burn that is fixed in space meets a craft that is a little late at a slightly different angle, and changes
    its energy. That matters in mid-flight, where there is an error to magnify and time for it to grow.
    """
    levers_m = [
        np.linalg.norm(impulse.vector_mps)
        * (impulse.t_s - start_s)
        * (end_s - impulse.t_s)
        / (end_s - start_s)
        for impulse in impulses
        if start_s < impulse.t_s < end_s
    ]
    return 2.0 ** np.floor(np.log2(1.0 + sum(levers_m) / np.sqrt(dot(state, state))))


def fly(
    model: ForceModel,
    state: Array,
    start_s: float,
    end_s: float,
    impulses: Sequence[Impulse] = (),
    *,
    accuracy_m: float = DEFAULT_ACCURACY_M,
    flight_s: float | None = None,
    integrator: Integrator = "picard",
    name: str = "craft",
    progress: Callable[[float], None] | None = None,
    known: Sequence[Coast] = (),
) -> Trajectory:
    """Fly from a GCRF state, forward through the impulses or backward without any.

    ``accuracy_m`` is the error allowed at the end. Give ``flight_s`` when this is part of a longer flight, whose
    end that then means. The same arguments always give the same trajectory, so ``known`` coasts of a
    flight with the same model and settings are taken over where they start and end alike.
    """
    times_s = [start_s, *(impulse.t_s for impulse in impulses), end_s]
    if impulses and (np.diff(times_s) < 0).any():
        raise InputError(f"burns must be in time order, between {start_s:g} s and {end_s:g} s")
    options: dict[str, Any] = {"events": _Watch(start_s, end_s - start_s, progress)}
    if integrator == "DOP853":
        options |= {"method": Crosscheck, "model": model}
    else:
        flight_s = flight_s or abs(end_s - start_s)
        accuracy_m /= _amplification(state, impulses, start_s, end_s)
        options |= {"method": Picard, "model": model, "accuracy_m": accuracy_m, "flight_s": flight_s}

    def coast(state: Array, span_s: tuple[float, float]) -> Coast:
        for old in known:
            if (old.start_s, old.end_s) == span_s and (old.initial == state).all():
                return old
        return _coast(model, state, span_s, options)

    coasts: list[Coast] = []
    burns: list[Burn] = []
    try:
        coasts.append(coast(np.array(state, float), (start_s, times_s[1])))
        for impulse, next_s in zip(impulses, times_s[2:], strict=False):
            burns.append(impulse.at(coasts[-1].final))
            state = coasts[-1].final + np.append(np.zeros(3), burns[-1].dv_gcrf_mps)
            coasts.append(coast(state, (impulse.t_s, next_s)))
    except FlightEndedError as ended:
        when = f"{(model.epoch + ended.t_s).iso(0)} UTC, {ended.t_s / DAY_S:.3f} d from the epoch"
        if ended.cause is None:
            raise ReentryError(f"the {name} re-enters at {when}") from None
        raise NoPlanError(f"the {name} cannot be flown past {when}: {ended.cause}") from None
    return Trajectory(tuple(coasts), tuple(burns))
