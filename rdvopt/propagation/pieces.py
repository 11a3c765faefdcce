"""A list of burns, checked and laid out as the coasts and burns of one flight, each with its mass."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.errors import InputError
from rdvopt.propagation.burn import Engine, Impulse

# A finite burn this near to the one before it, on either side, follows it at once and keeps its length. It covers
# times that were rounded to microseconds, and moves a burn of 100 m/s by a millimetre.
_TOUCHING_S = 1e-5


class Piece(NamedTuple):
    """A coast, or a ``burn`` whose vector is its Δv. Masses are parts of the one that the flight starts with."""

    start_s: float
    end_s: float
    mass: float
    burn: Impulse | None = None
    flow_per_s: float = 0.0
    #: The thrust over the flight's first mass.
    thrust_mps2: float = 0.0

    @property
    def is_impulse(self) -> bool:
        return self.burn is not None and not self.burn.duration_s

    def mass_at(self, t_s: float) -> float:
        return self.mass - self.flow_per_s * (t_s - self.start_s)


def _check_place(number: int, burn: Impulse, after_s: float, span_s: tuple[float, float]) -> None:
    """``after_s`` is when the burn before it ends."""
    start_s, end_s = span_s
    spare_s = _TOUCHING_S if burn.duration_s else 0.0
    inside = start_s - spare_s <= burn.start_s and burn.end_s <= end_s + spare_s
    if not inside:
        when = f"lasts from {burn.start_s:.10g} s to" if burn.duration_s else "is at"
        raise InputError(
            f"burns must be in time order, between {start_s:.10g} s and {end_s:.10g} s: "
            f"burn {number} {when} {burn.end_s:.10g} s"
        )
    if burn.start_s < after_s - _TOUCHING_S:
        raise InputError(
            f"burns must be in time order and must not overlap: burn {number} starts at {burn.start_s:.10g} s, "
            f"{after_s - burn.start_s:.6g} s before burn {number - 1} ends"
        )


def _finite(number: int, burn: Impulse, start_s: float, mass: float, engine: Engine | None) -> Piece:
    lasts = f"burn {number} lasts {burn.duration_s:g} s"
    if engine is None:
        raise InputError(f"{lasts}, but the craft has no engine: give it a thrust, a mass and an isp")
    if burn.duration_s < 0.0:
        raise InputError(f"{lasts}; a length cannot be negative")
    length = math.hypot(*burn.vector_mps)
    if not 0.0 < length < math.inf:
        raise InputError(f"{lasts}, but has no direction")
    flow_per_s = engine.flow_kg_s / engine.mass_kg
    if flow_per_s * burn.duration_s >= mass:
        raise InputError(
            f"{lasts}, which takes {engine.flow_kg_s * burn.duration_s:.6g} kg of propellant, "
            f"and the whole craft then weighs {mass * engine.mass_kg:.6g} kg"
        )
    dv_mps = -engine.exhaust_mps * math.log1p(-flow_per_s * burn.duration_s / mass)
    sized = replace(burn, vector_mps=np.asarray(burn.vector_mps) * (dv_mps / length))
    return Piece(
        start_s, start_s + burn.duration_s, mass, sized, flow_per_s, engine.thrust_n / engine.mass_kg
    )


def lay_out(burns: Sequence[Impulse], span_s: tuple[float, float], engine: Engine | None) -> list[Piece]:
    """Coasts and burns by turns, from a coast to a coast. With an engine, impulses use propellant too."""
    t_s, end_s = span_s
    pieces, mass, listed_end_s = [], 1.0, -math.inf
    for number, burn in enumerate(burns, 1):
        _check_place(number, burn, listed_end_s, span_s)
        if burn.duration_s:
            start_s = t_s if burn.start_s < t_s + _TOUCHING_S else burn.start_s
            piece = _finite(number, burn, start_s, mass, engine)
            piece = piece._replace(end_s=min(piece.end_s, end_s))
        else:
            piece = Piece(max(t_s, burn.t_s), max(t_s, burn.t_s), mass, burn)
        pieces += [Piece(t_s, piece.start_s, mass), piece]
        if engine and piece.burn:
            mass *= math.exp(-math.hypot(*piece.burn.vector_mps) / engine.exhaust_mps)
        t_s, listed_end_s = piece.end_s, burn.end_s
    return [*pieces, Piece(t_s, end_s, mass)]
