"""A plan with the case and the run that made it: what the planning functions return."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np

from rdvopt import results
from rdvopt._version import __version__
from rdvopt.case import Case
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.output import write_message
from rdvopt.orbits.arrays import Array
from rdvopt.planning.plan import Plan
from rdvopt.planning.propellant import MassStep, mass_steps
from rdvopt.results.document import FORMAT, plan_keys
from rdvopt.results.edits import unlike_flown
from rdvopt.results.folder import write_result
from rdvopt.results.kvn import Heading
from rdvopt.results.ocm import ocm_lines
from rdvopt.results.oem import oem_lines
from rdvopt.results.opm import opm_text
from rdvopt.results.segments import Covariances, checked_step_s
from rdvopt.results.times import seconds_from
from rdvopt.results.wording import distance_text, hold_point_text, sentence

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Trajectory

Status: TypeAlias = Literal["converged", "not converged", "no plan", "estimate", "arrives", "does not arrive"]
_Orbit = TypeVar("_Orbit")
_Craft = Literal["chaser", "target"]
# Epochs are written to a microsecond, so the arrival as written may lie just outside the flight.
_ROUNDING_S = 1e-6
# No orbit turns faster, so an error along the track comes with no more than this in velocity for each metre.
_MOST_MOTION_RAD_S = 2e-3


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Burns, and what came of flying them. Look at ``converged`` before using them.

    ``command`` is the name of the command that plans in this way, such as ``refine-lambert``.
    Units are SI, times are seconds from the case's epoch, and states are ``[x, y, z, vx, vy, vz]`` in GCRF.
    """

    command: str
    case: Case
    plan: Plan
    solve_time_s: float
    notes: tuple[str, ...] = ()
    version: str = __version__
    #: Files that the run read besides the case's own.
    also_read: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        total = "" if self.total_dv_mps is None else f", {self.total_dv_mps:.3f} m/s"
        return f"<Result of {self.command} for {self.case.name!r}: {self.status}{total}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the cached flights out of a pickle."""
        return Result, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def status(self) -> Status:
        plan = self.plan
        if not plan.converged and plan.miss_m is None and not plan.burns:
            return "no plan"
        if self.command == "propagate":
            return "arrives" if plan.converged else "does not arrive"
        if not plan.converged:
            return "not converged"
        return "estimate" if plan.miss_m is None else "converged"

    @property
    def is_sound(self) -> bool:
        """Whether the burns were flown, and arrived."""
        return self.status in ("converged", "arrives")

    @property
    def verdict(self) -> str:
        """Whether the burns can be relied on, in one line. Every output carries it."""
        plan = self.plan
        reason = f" {sentence(plan.reason)}" if plan.reason else ""
        tolerance = f"the tolerance of {self.case.problem.settings.tolerance_m:g} m"
        fails = "misses the goal" if self.case.problem.goal else "is not a rendezvous"
        return {
            "converged": f"CONVERGED: flown under the case's forces, these burns arrive within {tolerance}.",
            "not converged": f"NOT CONVERGED: do not fly these burns.{reason}",
            "no plan": f"NO PLAN.{reason}",
            "estimate": "ESTIMATE ONLY: these burns give the cost, but were not flown and will not arrive.",
            "arrives": f"ARRIVES: this flight ends within {tolerance}.",
            "does not arrive": f"DOES NOT ARRIVE: this flight {fails}.{reason}",
        }[self.status]

    @property
    def total_dv_mps(self) -> float | None:
        """The sum of the burns' sizes; None when there is no plan."""
        return None if self.status == "no plan" else self.plan.total_dv_mps

    @property
    def masses(self) -> tuple[MassStep, ...] | None:
        """Propellant and mass after each burn; None unless the chaser has a mass and a specific impulse."""
        mass_kg, isp_s = self.case.chaser.mass_kg, self.case.chaser.isp_s
        if mass_kg is None or isp_s is None or self.status == "no plan":
            return None
        return mass_steps((burn.dv_mps for burn in self.plan.burns), mass_kg, isp_s)

    @property
    def propellant_kg(self) -> float | None:
        """All the propellant; None unless the chaser has a mass and a specific impulse."""
        return None if self.masses is None else sum((step.propellant_kg for step in self.masses), 0.0)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that this result was made from, which writing it never replaces."""
        return (*self.case.inputs, *self.also_read)

    def epoch_at(self, t_s: float, digits: int = 6) -> str:
        """UTC in ISO 8601 at ``t_s`` from the case's epoch."""
        return (self.case.problem.epoch + t_s).iso(digits)

    @property
    def converged(self) -> bool:
        return bool(self.plan.converged)

    @property
    def flown(self) -> bool:
        """Whether the burns were flown under the case's forces. An estimate is ``converged``, but not this."""
        return self.plan.miss_m is not None

    @property
    def reason(self) -> str | None:
        """Why the plan is not ``converged``."""
        return self.plan.reason

    @property
    def miss_m(self) -> float | None:
        """Distance from the aim point at arrival; None for an estimate, which is not flown."""
        return self.plan.miss_m

    @property
    def miss_mps(self) -> float | None:
        return self.plan.miss_mps

    @property
    def reached(self) -> dict[str, float] | None:
        """With a goal, every word's value at arrival, by keys such as ``altitude_m``, ``i_deg`` and ``ltan_h``."""
        return self.plan.reached

    @property
    def closest_approach_m(self) -> float | None:
        """The least distance between the chaser and the target's centre over the flight."""
        return self.plan.closest_approach_m

    @property
    def closest_approach_t_s(self) -> float | None:
        return self.plan.closest_approach_t_s

    @property
    def predictions(self) -> int:
        """How many times the chaser was flown for the whole duration."""
        return self.plan.predictions

    @property
    def lower_bound_mps(self) -> float | None:
        """From ``optimize``: the least that any plan can cost on the problem linearised about this one."""
        return self.plan.evidence.lower_bound_mps if self.plan.evidence else None

    @property
    def primer_max(self) -> float | None:
        """From ``optimize``: the primer vector's largest magnitude over the times open to a burn."""
        return self.plan.evidence.primer_max if self.plan.evidence else None

    @property
    def t_s(self) -> Array:
        """The times of the burns, or of their middles, shape (burns,)."""
        return np.array([burn.t_s for burn in self.plan.burns], dtype=float)

    @property
    def start_s(self) -> Array:
        """The times of ignition, shape (burns,)."""
        return np.array([burn.start_s for burn in self.plan.burns], dtype=float)

    @property
    def burn_duration_s(self) -> Array:
        """The lengths of the burns, shape (burns,); 0 for an impulse."""
        return np.array([burn.duration_s for burn in self.plan.burns], dtype=float)

    @property
    def dv_rtn_mps(self) -> Array:
        """The burns in radial, transverse and normal parts, shape (burns, 3)."""
        return np.array([burn.dv_rtn_mps for burn in self.plan.burns], dtype=float).reshape(-1, 3)

    @property
    def dv_gcrf_mps(self) -> Array:
        """The burns on GCRF axes, shape (burns, 3)."""
        return np.array([burn.dv_gcrf_mps for burn in self.plan.burns], dtype=float).reshape(-1, 3)

    @cached_property
    def flights(self) -> tuple["Trajectory", "Trajectory | None"]:
        """The chaser's and the target's, flown again. A goal has none, nor has a target that comes out of the air."""
        from rdvopt.planning.flown.replay import fly_both

        if self.status == "no plan":
            raise NoPlanError(f"this result has no flight: {self.reason}")
        return fly_both(self.case.problem, [burn.impulse() for burn in self.plan.burns])

    @cached_property
    def _smooth_flights(self) -> list["Trajectory"]:
        return [flight.refined() for flight in self.flights if flight]

    def withdrawn(self, reason: str) -> "Result":
        return replace(self, plan=replace(self.plan, converged=False, reason=reason))

    def as_flown(self) -> "Result":
        """This result, no longer converged if its burns do not do now what it says that they did."""
        plan, settings = self.plan, self.case.problem.settings
        if not self.is_sound or plan.chaser_final is None:
            return self
        chaser, target = self.flights
        moved = chaser.final - plan.chaser_final
        if target and plan.target_final is not None:
            moved -= target.final - plan.target_final
        moved_m = float(np.linalg.norm(moved[:3]))
        # Each craft's flight may be out by the accuracy, both then and now.
        slack_m = settings.tolerance_m + 4.0 * settings.accuracy_m
        moved_mps = float(np.linalg.norm(moved[3:]))
        if moved_m > slack_m:
            found = f"they end {distance_text(moved_m)} from where this result says"
        elif moved_mps > slack_m * _MOST_MOTION_RAD_S:
            found = f"they end {moved_mps:.3g} m/s from the velocity that this result gives"
        elif number := unlike_flown(plan.burns, chaser.burns, slack_m):
            found = f"burn {number} is not the same in RTN as in GCRF"
        else:
            return self
        return self.withdrawn(
            f"flown again by rdvopt {__version__}, {found}. Its file was edited, or the force model or its "
            "tables have changed: plan the case again"
        )

    def states(self, t_s: Any, craft: _Craft = "chaser") -> Array:
        """A craft's states, shape (times, 6), or (6,) for one time. The first call flies the plan again.

        Times are seconds from the epoch, spans with a unit, or instants such as an astropy ``Time``.
        """
        if craft not in ("chaser", "target"):
            raise InputError(f"the craft is {craft!r}; it must be 'chaser' or 'target'")
        times_s = seconds_from(self.case.problem.epoch, t_s)
        duration_s = self.case.problem.duration_s
        if not np.all((times_s >= -_ROUNDING_S) & (times_s <= duration_s + _ROUNDING_S)):
            raise InputError(f"times must lie between 0 and the duration, {duration_s!r} s")
        if craft == "target" and self.flights[1] is None:
            raise InputError("this result has no flight of a target")
        if not times_s.size:
            return np.empty((*times_s.shape, 6))
        flight = self._smooth_flights[craft == "target"]
        return flight.states(times_s.ravel().clip(0.0, duration_s)).T.reshape(*times_s.shape, 6)

    def orbit(self, like: _Orbit, t_s: Any = None, craft: _Craft = "chaser") -> _Orbit:
        """A craft's osculating orbit at ``t_s`` (by default, at arrival) as a poliastro or boinor ``Orbit``.

        ``like`` is any Earth orbit of the library in use, which is how rdvopt need not import it.
        """
        from rdvopt.results.orbit import orbit_like

        time_s = seconds_from(self.case.problem.epoch, self.case.problem.duration_s if t_s is None else t_s)
        state = self.states(time_s, craft)
        if state.ndim != 1:
            raise InputError("an orbit is taken at one time; `states` takes many")
        return orbit_like(like, state, self.case.problem.epoch + float(time_s))

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``result.json``."""
        problem, keys = self.case.problem, plan_keys(self.plan, self.case.problem.epoch)
        for impulse, step in zip(keys["impulses"], self.masses or (), strict=False):
            impulse.update(step._asdict())
        return {
            "format": FORMAT,
            "version": self.version,
            "command": self.command,
            "name": self.case.name,
            "status": self.status,
            "flown": self.flown,
            "liftoff": self.case.liftoff and parse_epoch(self.case.liftoff).iso(),
            "epoch": self.epoch_at(0.0),
            "arrival": self.epoch_at(problem.duration_s),
            "duration_s": float(problem.duration_s),
            "total_dv_mps": self.total_dv_mps,
            "propellant_kg": self.propellant_kg,
            "accuracy_m": float(problem.settings.accuracy_m),
            "solve_time_s": self.solve_time_s,
            "notes": list(self.notes),
            **keys,
            "case": copy.deepcopy(self.case.document),
        }

    def save(self, folder: str | PathLike[str]) -> None:
        """Write ``result.json`` and the CSV tables, in place of any earlier run in the folder."""
        write_result(self.to_dict(), Path(folder), self.inputs)

    def write_report(self, folder: str | PathLike[str]) -> Path:
        """Write ``report.html``, the figures and ``elements.csv``, and return the page's path."""
        return results.report_writer(self, Path(folder))

    def write_oem(self, path: str | PathLike[str], step_s: float | None = None) -> None:
        """Write the chaser's flight as a CCSDS OEM, at steps of ``step_s`` or less: by default 60 s at most."""
        write_message(Path(path), self.as_flown().message("OEM", step_s), self.inputs)

    def write_ocm(self, path: str | PathLike[str], step_s: float | None = None) -> None:
        """Write the chaser's flight, its properties and its burns as a CCSDS OCM, at the steps of ``write_oem``."""
        write_message(Path(path), self.as_flown().message("OCM", step_s), self.inputs)

    def message(
        self, kind: str, step_s: float | None = None, covariances: Covariances | None = None
    ) -> Iterator[str]:
        """The lines of an ``OEM`` or an ``OCM``."""
        problem = self.case.problem
        step_s = None if step_s is None else float(seconds_from(problem.epoch, step_s))
        step_s = checked_step_s(problem, step_s, covariances is not None)
        lines = {"OEM": oem_lines, "OCM": ocm_lines}[kind]
        return lines(self.heading, self.case, self.flights[0], step_s, covariances)

    def write_opm(self, path: str | PathLike[str]) -> None:
        """Write the chaser's initial state as a CCSDS OPM, with the burns as manoeuvres."""
        text = opm_text(self.as_flown().heading, self.case, self.flights[0].initial, self.to_dict())
        write_message(Path(path), text, self.inputs)

    @property
    def heading(self) -> Heading:
        """What a CCSDS message says of this result."""
        summary = f"Case {self.case.name}, by rdvopt {self.command}: {self.plan.total_dv_mps:.3f} m/s"
        if self.miss_m is not None:
            summary += f", miss {distance_text(self.miss_m)}"
        if aim := hold_point_text(self.case.problem.hold_point):
            summary += f", aimed {aim}"
        is_plain_coast = self.command == "propagate" and not self.plan.burns
        return Heading(self.status, self.verdict, f"{summary}.", self.is_sound, is_plain_coast)
