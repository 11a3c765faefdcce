"""What a result assumes, in words: the forces, the craft, the engine and the limits."""

from math import degrees, inf

import numpy as np

from rdvopt.case import Case
from rdvopt.forces.settings import Forces, SpaceWeather
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import Body
from rdvopt.planning.problem import Limits, Problem
from rdvopt.propagation.burn import Engine
from rdvopt.results.wording import counted, length_text, span_text, time_unit

# More closed windows than this are counted; the figure of the burns shows them all.
_MOST_WINDOWS_LISTED = 6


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


def _engine_text(engine: Engine | None) -> str:
    if engine is None:
        return "impulsive and exact; they do not change the area-to-mass ratio"
    thrust = f"{engine.thrust_n:g} N" if engine.thrust_n >= 1.0 else f"{engine.thrust_n * 1e3:g} mN"
    return (
        f"finite and exact, at {thrust} ({engine.thrust_n / engine.mass_kg:.3g} m/s² at the start), each with its "
        f"direction held in {engine.steering}; the mass falls and the areas stay"
    )


def _limits_on_burns(limits: Limits) -> list[str]:
    parts = []
    if limits.max_burns is not None:
        parts.append(f"at most {counted(limits.max_burns, 'burn')}")
    if limits.max_burn_mps is not None:
        parts.append(f"no burn above {limits.max_burn_mps:g} m/s")
    if limits.min_burn_mps:
        parts.append(f"no burn under {limits.min_burn_mps:g} m/s")
    if limits.max_burn_time_s is not None:
        parts.append(f"no burn longer than {span_text(limits.max_burn_time_s)}")
    if limits.min_spacing_s:
        parts.append(f"burns at least {span_text(limits.min_spacing_s)} apart")
    if limits.max_total_mps is not None:
        by_mass = limits.max_total_key == Limits.max_total_key
        most = "propellant above the dry mass for" if by_mass else "in all at most"
        parts.append(f"{most} {limits.max_total_mps:.1f} m/s")
    return parts


def _limits_on_times(case: Case) -> list[str]:
    limits, unit = case.problem.limits, time_unit(case.problem.duration_s)
    parts = [
        f"no burn from {start_s / unit.size_s:g} to {end_s / unit.size_s:g} {unit.symbol}"
        for start_s, end_s in limits.no_burn_s
    ]
    if len(parts) > _MOST_WINDOWS_LISTED:
        parts = [f"{parts[0]}, nor in {len(parts) - 1} other windows"]
    daily = case.document["limits"].get("no_burn_daily") or ()
    parts += (f"no burn from {start} to {end} UTC on any day" for start, end in daily)
    parts += (
        f"a fixed burn at {burn.t_s / unit.size_s:g} {unit.symbol}" for burn in case.problem.fixed_burns
    )
    duty = case.document["limits"].get("duty") or {}
    parts += (
        f"the engine on for at most {most} {key.replace('_', ' ')}" for key, most in duty.items() if most
    )
    if limits.sunlit_burns:
        parts.append("no burn in the Earth's shadow")
    if limits.reserve_s:
        parts.append(f"the last {span_text(limits.reserve_s)} kept for corrections")
    return parts


def _limits_on_the_path(limits: Limits) -> list[str]:
    parts = [f"altitude at least {limits.min_altitude_m / 1e3:g} km"]
    if limits.keep_out_m is not None:
        drift = (
            f", nor for {span_text(limits.free_drift_s)} after a missed burn" if limits.free_drift_s else ""
        )
        size = f"an ellipsoid ({limits.keep_out_text})" if limits.squeeze else length_text(limits.keep_out_m)
        parts.append(f"never within {size} of the target{drift}")
    if limits.box_m:
        sizes = (
            f"±{length_text(size_m)} in {axis}"
            for axis, size_m in zip("RTN", limits.box_m, strict=True)
            if size_m < inf
        )
        parts.append(f"a box about the hold point ({', '.join(sizes)})")
    if limits.corridor:
        parts.append(f"within {degrees(limits.corridor.half_angle_rad):g}° of {limits.corridor.axis}")
    if limits.kept_ranges:
        parts.append("inside the goal's ranges all along")
    if limits.max_speed_mps:
        within = f" within {length_text(limits.speed_within_m)}" if limits.speed_within_m < inf else ""
        parts.append(f"no faster than {limits.max_speed_mps:g} m/s{within}")
    return parts


def force_facts(problem: Problem) -> list[tuple[str, str]]:
    forces = problem.forces
    bodies = [name for name, on in (("Sun", forces.sun), ("Moon", forces.moon)) if on]
    return [
        ("Gravity", _gravity_text(forces)),
        ("Third bodies", " and ".join(bodies) or "off"),
        ("Drag", _drag_text(forces.weather)),
        ("Solar pressure", "on a sphere, with a conical shadow" if forces.srp else "off"),
    ]


def craft_facts(case: Case) -> list[tuple[str, str]]:
    problem, forces, facts = case.problem, case.problem.forces, []
    for label, craft, flown in (
        ("Chaser", case.chaser, problem.chaser),
        ("Target", case.target, problem.target),
    ):
        if craft is None or flown is None:
            continue
        dry_mass = case.document[label.lower()].get("dry_mass")
        parts = [
            craft.name if craft.name and craft.name.lower() != label.lower() else None,
            craft.object_id,
            craft.mass_kg and f"{craft.mass_kg:g} kg",
            dry_mass and f"{dry_mass} dry",
            craft.isp_s and f"Isp {craft.isp_s:g} s",
        ]
        if flown.follows:
            parts.append("follows its ephemeris, whatever the forces")
        else:
            parts.append(forces.weather and f"Cd A/m {flown.surface.drag_m2_kg:.4g} m²/kg")
            parts.append(forces.srp and f"Cr A/m {flown.surface.srp_m2_kg:.4g} m²/kg")
        if text := ", ".join(str(part) for part in parts if part):
            facts.append((label, text))
    return facts


def planning_facts(case: Case) -> list[tuple[str, str]]:
    limits, settings = case.problem.limits, case.problem.settings
    tolerance = f"{settings.tolerance_m:g} m and {settings.tolerance_mps * 1e3:g} mm/s"
    return [
        ("Burns", _engine_text(case.problem.engine)),
        (
            "Limits",
            "; ".join([*_limits_on_the_path(limits), *_limits_on_burns(limits), *_limits_on_times(case)]),
        ),
        ("Tolerance", f"{tolerance}, with the integrator held to {settings.accuracy_m:g} m a flight"),
    ]
