"""Burns that come from outside a planner, fitted to a case: its span, and its engine if it has one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Axes, Burn, Engine, Impulse
from rdvopt.results.burn_axes import turned_to_rtn

# A spreadsheet keeps nine or ten figures of each number.
SAME_TIME_S = 1e-2
SAME_SIZE_MPS = 2e-6
STEERINGS: dict[Axes, str] = {"RTN": "rtn", "GCRF": "inertial"}
# Flying a burn a metre from where it was planned turns its RTN parts by far less than this.
_SAME_DIRECTION = 1e-3
# A length and a Δv this near to each other were rounded, or worked out with no fall in mass. The length is flown, and
# a note says so. More would let a wrong engine through, and less would refuse tables made by hand.
_ROUNDED_BURN = 0.01
# The ends of a burn come from its middle and its length, which round by less than this over 1000 days.
_ROUNDING_S = 1e-7
_TABLES_REMEDY = (
    "To fly the Δv, delete duration_s; to fly the length, head the vector's columns dir_r, dir_t, dir_n "
    "(or dir_x, dir_y, dir_z) and delete any dv_mps"
)


class ListedBurn(NamedTuple):
    """A burn as a list gives it. What the list leaves out is None.

    ``time_s`` lies at ``point`` of the burn, from 0 at ignition to 1 at cut-off. ``vectors`` give its direction in
    one frame or both. ``label`` goes in front of an error. ``on_velocity`` says that the RTN vector is on the axes
    of ``ON_VELOCITY``, and has yet to be turned. ``remedy`` is for a Δv that is not the engine's in that length.
    """

    label: str
    time_s: float
    point: float
    vectors: dict[Axes, Array]
    dv_mps: float | None
    duration_s: float | None = None
    steering: Axes | None = None
    on_velocity: bool = False
    remedy: str = _TABLES_REMEDY


@dataclass(frozen=True, eq=False)
class ImpulseList:
    """Burns to fly, in time order, each one's listed vector in the frame that is not flown, and notes."""

    impulses: tuple[Impulse, ...]
    other_copies_mps: tuple[Array | None, ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of_burns(cls, burns: Sequence[Burn], epoch: Epoch, problem: Problem) -> "ImpulseList":
        """The burns of a result that starts at ``epoch``, to be flown in a problem that need not be its own.

        Finite burns keep their ignitions and lengths, so another engine or mass gives them another Δv.
        """
        if abs(epoch - problem.epoch) > SAME_TIME_S:
            raise InputError(f"the result starts at {epoch.iso(6)}, and the case at {problem.epoch.iso()}")
        listed = [
            ListedBurn(
                f"burn {number} of the result",
                burn.t_s,
                0.5,
                {"RTN": burn.dv_rtn_mps, "GCRF": burn.dv_gcrf_mps},
                burn.dv_mps,
                *((burn.duration_s, burn.held) if burn.duration_s else (None, None)),
            )
            for number, burn in enumerate(burns, 1)
        ]
        return replace(cls.fitted(listed, problem, most_apart=np.inf), other_copies_mps=())

    @classmethod
    def fitted(
        cls, listed: Sequence[ListedBurn], problem: Problem, most_apart: float = _ROUNDED_BURN
    ) -> "ImpulseList":
        """``most_apart`` is the fraction by which a listed Δv may differ from what the engine gives in the length."""
        ordered = sorted(listed, key=lambda burn: burn.time_s)
        impulses: list[Impulse] = []
        spent_mps = 0.0
        for burn in ordered:
            try:
                if problem.engine is None:
                    impulse = _impulsive(burn)
                else:
                    impulse = _finite(burn, problem.engine.after(spent_mps), most_apart)
                impulses.append(_placed(impulse, impulses[-1] if impulses else None, problem.duration_s))
            except InputError as error:
                raise InputError(f"{burn.label}: {error}") from None
            spent_mps += float(np.linalg.norm(impulse.vector_mps))
        notes = _engine_notes(ordered, impulses) if problem.engine else ()
        if any(on_velocity := [burn.on_velocity for burn in ordered]):
            impulses, turning = turned_to_rtn(impulses, on_velocity, problem)
            notes += tuple(turning)
        return cls(tuple(impulses), tuple(map(_other_copy, ordered, impulses)), notes)

    def notes(self, flown: Sequence[Burn]) -> tuple[str, ...]:
        """The remarks, and a word on the first burn whose other copy is not what was flown."""
        for listed_mps, impulse, burn in zip(self.other_copies_mps, self.impulses, flown, strict=False):
            other, flown_mps = (
                ("RTN", burn.dv_rtn_mps) if impulse.frame == "GCRF" else ("GCRF", burn.dv_gcrf_mps)
            )
            apart_mps = 0.0 if listed_mps is None else float(np.linalg.norm(listed_mps - flown_mps))
            if apart_mps > _SAME_DIRECTION * burn.dv_mps + SAME_SIZE_MPS:
                advice = (
                    ""
                    if burn.duration_s
                    else f" To fly the {other} columns, delete the {impulse.frame} ones."
                )
                return (
                    *self.remarks,
                    f"The {impulse.frame} columns were flown. On this flight the {other} columns of the burn at "
                    f"{burn.t_s:.1f} s differ from them by {apart_mps:.3g} m/s.{advice}",
                )
        return self.remarks


def _with_size(vector: Array, dv_mps: float) -> Array:
    """A vector that has that size already keeps its last bits."""
    size = float(np.linalg.norm(vector))
    if not size and dv_mps:
        raise InputError("the burn has no direction")
    return vector if abs(size - dv_mps) <= 1e-12 * dv_mps else vector * (dv_mps / size)


def _other_copy(burn: ListedBurn, flown: Impulse) -> Array | None:
    vector = burn.vectors.get("RTN" if flown.frame == "GCRF" else "GCRF")
    if vector is None or not vector.any():
        return vector
    return _with_size(vector, float(np.linalg.norm(flown.vector_mps)))


def _impulsive(burn: ListedBurn) -> Impulse:
    if burn.duration_s:
        raise InputError(
            f"the burn lasts {burn.duration_s:.6g} s, but the case has no engine. Give chaser.thrust, with mass and "
            "isp; or, to fly impulses, give a table with no lengths and the middle of each burn as t_s"
        )
    if burn.dv_mps is None:
        raise InputError("the burn has a direction, but neither dv_mps nor duration_s")
    frame: Axes = "GCRF" if "GCRF" in burn.vectors else "RTN"
    return Impulse(burn.time_s, _with_size(burn.vectors[frame], burn.dv_mps), frame)


def _finite(burn: ListedBurn, engine: Engine, most_apart: float) -> Impulse:
    """``engine`` is on the craft as it is at ignition."""
    held = burn.steering or (engine.steering if engine.steering in burn.vectors else next(iter(burn.vectors)))
    if held != engine.steering:
        how = (
            "given on the velocity"
            if burn.on_velocity
            else f"{'held' if burn.steering else 'given'} in {held}"
        )
        raise InputError(
            f"the burn's direction is {how}, but the case holds it in "
            f"{engine.steering}; set chaser.steering to {STEERINGS[held]}"
        )
    if held not in burn.vectors:
        raise InputError(f"the burn's direction is held in {held}, so it needs its {held} columns")
    if burn.duration_s is not None:
        duration_s, dv_mps = burn.duration_s, _dv_in_length(burn.duration_s, burn, engine, most_apart)
    elif burn.dv_mps is not None:
        duration_s, dv_mps = float(engine.duration_s(burn.dv_mps)), burn.dv_mps
    else:
        raise InputError("the burn has a direction, but neither dv_mps nor duration_s")
    t_s = burn.time_s + (0.5 - burn.point) * duration_s
    return Impulse(t_s, _with_size(burn.vectors[held], dv_mps), held, duration_s)


def _dv_in_length(duration_s: float, burn: ListedBurn, engine: Engine, most_apart: float) -> float:
    listed_mps = burn.dv_mps
    if engine.flow_kg_s * duration_s >= engine.mass_kg:
        raise InputError(
            f"in {duration_s:.6g} s the engine would burn more than the {engine.mass_kg:.6g} kg that are left"
        )
    dv_mps = float(engine.dv_mps(duration_s))
    if listed_mps is not None and abs(listed_mps - dv_mps) > most_apart * dv_mps + SAME_SIZE_MPS:
        raise InputError(
            f"the burn's Δv is {listed_mps:.6g} m/s, but in its {duration_s:.6g} s the case's engine gives "
            f"{dv_mps:.6g} m/s. {burn.remedy}"
        )
    return dv_mps


def _placed(burn: Impulse, before: Impulse | None, flight_s: float) -> Impulse:
    """The burn inside the flight and after the one before it, trimmed by no more than a spreadsheet's rounding."""
    span = f"from {burn.start_s:.10g} to {burn.end_s:.10g} s" if burn.duration_s else f"at {burn.t_s:.10g} s"
    if burn.start_s < -SAME_TIME_S or burn.end_s > flight_s + SAME_TIME_S:
        where = "reaches outside" if burn.duration_s else "is outside"
        raise InputError(f"the burn {span} {where} the flight, 0 to {flight_s:.10g} s")
    free_s = before.end_s if before else 0.0
    if burn.start_s < free_s - SAME_TIME_S:
        raise InputError(f"the burn {span} overlaps the one before it, which ends at {free_s:.10g} s")
    if not burn.duration_s:
        return replace(burn, t_s=min(max(burn.t_s, free_s), flight_s))
    if burn.start_s >= free_s - _ROUNDING_S and burn.end_s <= flight_s + _ROUNDING_S:
        return burn
    start_s, end_s = (min(max(t_s, free_s), flight_s) for t_s in (burn.start_s, burn.end_s))
    kept = (end_s - start_s) / burn.duration_s
    return Impulse(0.5 * (start_s + end_s), kept * burn.vector_mps, burn.frame, end_s - start_s)


def _engine_notes(listed: Sequence[ListedBurn], flown: Sequence[Impulse]) -> tuple[str, ...]:
    notes = []
    if count := sum(burn.duration_s is None for burn in listed):
        centred = any(burn.duration_s is None and burn.point == 0.5 for burn in listed)
        which = "Each burn" if count == len(listed) else "Each burn with no length"
        notes.append(
            f"{which} lasts as long as the case's engine takes for its Δv"
            f"{', with its listed time in the middle' if centred else ''}."
        )
    pairs = [
        (burn.dv_mps, float(np.linalg.norm(impulse.vector_mps)), impulse.start_s)
        for burn, impulse in zip(listed, flown, strict=True)
        if burn.dv_mps is not None
    ]
    listed_mps, flown_mps, start_s = max(
        pairs, key=lambda pair: abs(pair[0] - pair[1]), default=(0.0, 0.0, 0.0)
    )
    if abs(listed_mps - flown_mps) > SAME_SIZE_MPS:
        notes.append(
            f"The listed lengths were flown, which with the case's engine do not give the listed Δv. The burn that "
            f"differs most ignites at {start_s:.1f} s, and gives {flown_mps:.7g} m/s for {listed_mps:.7g}."
        )
    return tuple(notes)
