"""A result and its assumptions in words, as pairs of a label and a text."""

from typing import TypeAlias

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.forces.settings import Forces, SpaceWeather
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import Body
from rdvopt.planning.problem import Limits
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text, hold_point_text, span_text, speed_text

Facts: TypeAlias = list[tuple[str, str]]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def outcome(result: Result) -> Facts:
    """What it costs and how near it comes."""
    plan, facts = result.plan, []
    if result.total_dv_mps is not None:
        facts.append(("Total", f"{result.total_dv_mps:.3f} m/s in {counted(len(plan.burns), 'burn')}"))
    if plan.miss_m is not None and plan.miss_mps is not None:
        facts.append(("Miss", f"{distance_text(plan.miss_m)}, {speed_text(plan.miss_mps)}"))
    if result.propellant_kg is not None:
        facts.append(("Propellant", f"{result.propellant_kg:.3f} kg of {result.case.chaser.mass_kg:g} kg"))
    return facts


def details(result: Result) -> Facts:
    plan, duration_s = result.plan, result.case.problem.duration_s
    span = f"{result.epoch_at(0.0, 3)} to {result.epoch_at(duration_s, 3)} UTC".replace(".000", "")
    facts = [("Flight", f"{span}, {span_text(duration_s)}")]
    if aim := hold_point_text(result.case.problem.hold_point):
        facts.append(("Hold point", f"{aim}; the miss is measured from there"))
    if result.status == "estimate" and result.case.problem.forces.weather is not None:
        facts.append(("Left out", "drag: an estimate sees neither what it costs nor a re-entry"))
    if plan.evidence:
        bound = f"{plan.evidence.lower_bound_mps:.3f} m/s, for the problem linearised about this flight"
        facts.append(("Lower bound", bound))
        facts.append(("Primer maximum", f"{plan.evidence.primer_max:.4f}, on the same linearised problem"))
    if plan.min_altitude_m is not None:
        facts.append(("Lowest altitude", f"{plan.min_altitude_m / 1e3:.1f} km"))
    if result.status != "no plan":
        flights = f"{counted(plan.predictions, 'prediction')}, " if plan.predictions else ""
        facts.append(("Solved in", f"{flights}{result.solve_time_s:.2f} s"))
    return facts


def _gravity_text(forces: Forces) -> str:
    gravity = forces.gravity
    if isinstance(gravity, Body):
        return "J2 alone, about the GCRF z axis" if gravity.j2 else "a point mass"
    return f"{gravity.name} to degree {gravity.degree} and order {gravity.order}, turning with the Earth"


def _range_text(values: Array) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _drag_text(weather: SpaceWeather | None) -> str:
    if weather is None:
        return "off"
    kind = "constant" if len(weather.ap) == 1 else "daily"
    return f"NRLMSISE-00, with {kind} F10.7 {_range_text(weather.f107)} and Ap {_range_text(weather.ap)}"


def _limits_text(limits: Limits) -> str:
    parts = [f"altitude at least {limits.min_altitude_m / 1e3:g} km"]
    if limits.max_burns is not None:
        parts.append(f"at most {counted(limits.max_burns, 'burn')}")
    if limits.max_burn_mps is not None:
        parts.append(f"no burn above {limits.max_burn_mps:g} m/s")
    if limits.min_spacing_s:
        parts.append(f"burns at least {span_text(limits.min_spacing_s)} apart")
    parts += (f"no burn from {start / DAY_S:g} to {end / DAY_S:g} d" for start, end in limits.no_burn_s)
    return "; ".join(parts)


def assumptions(result: Result) -> Facts:
    """The forces, the craft and the limits."""
    case, problem = result.case, result.case.problem
    forces, settings = problem.forces, problem.settings
    bodies = [name for name, on in (("Sun", forces.sun), ("Moon", forces.moon)) if on]
    facts = [
        ("Gravity", _gravity_text(forces)),
        ("Third bodies", " and ".join(bodies) or "off"),
        ("Drag", _drag_text(forces.weather)),
        ("Solar pressure", "on a sphere, with a conical shadow" if forces.srp else "off"),
    ]
    for label, craft, flown in (
        ("Chaser", case.chaser, problem.chaser),
        ("Target", case.target, problem.target),
    ):
        parts = [
            craft.name if craft.name and craft.name.lower() != label.lower() else None,
            craft.object_id,
            craft.mass_kg and f"{craft.mass_kg:g} kg",
            craft.isp_s and f"Isp {craft.isp_s:g} s",
            forces.weather and f"Cd A/m {flown.surface.drag_m2_kg:.4g} m²/kg",
            forces.srp and f"Cr A/m {flown.surface.srp_m2_kg:.4g} m²/kg",
        ]
        if text := ", ".join(str(part) for part in parts if part):
            facts.append((label, text))
    tolerance = f"{settings.tolerance_m:g} m and {settings.tolerance_mps * 1e3:g} mm/s"
    return [
        *facts,
        ("Burns", "instantaneous and exact; they do not change the area-to-mass ratio"),
        ("Limits", _limits_text(problem.limits)),
        ("Tolerance", f"{tolerance}, with the integrator held to {settings.accuracy_m:g} m a flight"),
    ]
