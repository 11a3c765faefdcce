"""The chaser's flight, properties, covariance and burns as an orbit comprehensive message: CCSDS 502.0-B-3, 6.2.

The standard fixes the order of the blocks, and of the keywords in each.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from rdvopt.case import Case
from rdvopt.forces.field import GravityField
from rdvopt.planning.problem import Problem
from rdvopt.planning.propellant import mass_steps
from rdvopt.propagation.burn import Burn, Engine
from rdvopt.results.kvn import Heading, arc_comments, comments, free_text, header, object_name
from rdvopt.results.segments import COVARIANCE_REMARK, DEGREE, Covariances, ListedArc, listed_arcs

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Trajectory

_STATE_UNITS = "[km,km,km,km/s,km/s,km/s]"


def _block(name: str, *parts: Iterator[str] | list[str]) -> Iterator[str]:
    return chain(["", f"{name}_START"], *parts, [f"{name}_STOP"])


def _metadata(heading: Heading, case: Case, arcs: list[ListedArc], blocks: list[str]) -> Iterator[str]:
    yield f"OBJECT_NAME = {object_name(heading, case.chaser)}"
    if identifier := case.chaser.object_id:
        key = "INTERNATIONAL_DESIGNATOR" if re.match(r"\d{4}-\d", identifier) else "OBJECT_DESIGNATOR"
        yield f"{key} = {free_text(identifier)}"
    yield from ("TIME_SYSTEM = UTC", f"EPOCH_TZERO = {arcs[0].span[0]}")
    yield f"OCM_DATA_ELEMENTS = {', '.join(blocks)}"
    yield from (f"START_TIME = {arcs[0].span[0]}", f"STOP_TIME = {arcs[-1].span[1]}")


def _trajectory(heading: Heading, number: int, listed: ListedArc) -> Iterator[str]:
    start, stop = listed.span
    yield from arc_comments(heading, listed.arc.thrusting)
    yield from (f"TRAJ_ID = {number}", "TRAJ_BASIS = PREDICTED")
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {DEGREE}")
    yield from ("CENTER_NAME = EARTH", "TRAJ_REF_FRAME = GCRF")
    yield from (f"USEABLE_START_TIME = {start}", f"USEABLE_STOP_TIME = {stop}")
    yield from ("TRAJ_TYPE = CARTPV", f"TRAJ_UNITS = {_STATE_UNITS}")
    yield from listed.state_lines()


def _physical(case: Case) -> list[str]:
    """An area means nothing without a mass, so a case that has only their ratio gives that in a comment."""
    chaser, problem, dry_kg = case.chaser, case.problem, case.chaser.dry_mass_kg
    drag_m2_kg, srp_m2_kg = problem.chaser.surface.drag_m2_kg, problem.chaser.surface.srp_m2_kg
    if chaser.mass_kg is None:
        ratios = f"Cd A/m is {drag_m2_kg:.10g} m**2/kg, and Cr A/m {srp_m2_kg:.10g}."
        lines = comments(f"The case gives no mass. {ratios}")
        lines += [f"DRAG_COEFF_NOM = {chaser.cd:.8f}", f"SOLAR_RAD_COEFF = {chaser.cr:.8f}"]
        return lines if drag_m2_kg or srp_m2_kg else []
    values = {
        "DRAG_CONST_AREA": (chaser.drag_area_m2, " [m**2]"),
        "DRAG_COEFF_NOM": (None if chaser.drag_area_m2 is None else chaser.cd, ""),
        "WET_MASS": (chaser.mass_kg, " [kg]"),
        "DRY_MASS": (dry_kg, " [kg]"),
        "SRP_CONST_AREA": (chaser.srp_area_m2, " [m**2]"),
        "SOLAR_RAD_COEFF": (None if chaser.srp_area_m2 is None else chaser.cr, ""),
        "MAX_THRUST": (problem.engine and problem.engine.thrust_n, " [N]"),
    }
    return [f"{key} = {value:.10f}{unit}" for key, (value, unit) in values.items() if value is not None]


def _covariance(number: int, listed: ListedArc, covariances: Covariances) -> Iterator[str]:
    yield from (f"COV_ID = {number}", "COV_BASIS = SIMULATED", "COV_REF_FRAME = RSW_INERTIAL")
    yield from ("COV_TYPE = CARTPV", "COV_ORDERING = LTM", f"COV_UNITS = {_STATE_UNITS}")
    yield from (" ".join([epoch, *rows]) for epoch, rows in listed.triangles(covariances))


def _columns(
    burn: Burn, propellant_kg: float | None, engine: Engine | None
) -> Iterator[tuple[str, str, str]]:
    """Each with its unit and value. The thrust and the Δv are two forms of one burn, and are not to be added."""
    vector_mps = burn.dv_rtn_mps if burn.duration_s and burn.held == "RTN" else burn.dv_gcrf_mps
    yield "MAN_DURA", "s", f"{burn.duration_s:.9f}"
    if propellant_kg is not None:
        yield "DELTA_MASS", "kg", f"{-propellant_kg:z.9f}"
    for axis, part_mps in zip("XYZ", vector_mps, strict=True):
        yield f"DV_{axis}", "km/s", f"{part_mps / 1e3:z.14f}"
    if engine and burn.duration_s:
        for axis, part in zip("XYZ", vector_mps / np.linalg.norm(vector_mps), strict=True):
            yield f"THR_{axis}", "N", f"{part * engine.thrust_n:z.14e}"
        yield from (("THR_EFFIC", "n/a", "1.0"), ("THR_INTERP", "n/a", "OFF"))
        yield "THR_ISP", "s", f"{engine.isp_s:.6f}"


def _manoeuvre(
    heading: Heading, problem: Problem, number: int, burn: Burn, kg: float | None
) -> Iterator[str]:
    names, units, values = zip(*_columns(burn, kg, problem.engine), strict=True)
    rtn = ", ".join(f"{part_mps:z.3f}" for part_mps in burn.dv_rtn_mps)
    yield from comments(f"Burn {number} ({heading.status}): {burn.dv_mps:.3f} m/s, in RTN {rtn} m/s")
    yield from (f"MAN_ID = {number}", f"MAN_BASIS = {'PLANNED' if heading.is_sound else 'CANDIDATE'}")
    yield "MAN_DEVICE_ID = ALL"
    yield f"MAN_REF_FRAME = {'RSW_ROTATING' if burn.duration_s and burn.held == 'RTN' else 'GCRF'}"
    yield from ("DC_TYPE = CONTINUOUS", f"MAN_COMPOSITION = TIME_ABSOLUTE, {', '.join(names)}")
    yield f"MAN_UNITS = [{','.join(units)}]"
    yield " ".join([(problem.epoch + burn.start_s).iso(6), *values])


def _perturbations(problem: Problem) -> Iterator[str]:
    forces, gravity = problem.forces, problem.forces.gravity
    if not isinstance(gravity, GravityField):
        yield from comments(
            f"A point mass{f', and a J2 of {gravity.j2} about the z axis' * bool(gravity.j2)}."
        )
    if forces.weather:
        yield "ATMOSPHERIC_MODEL = NRLMSISE-00"
    if isinstance(gravity, GravityField):
        yield f"GRAVITY_MODEL = {free_text(gravity.name).replace(':', '')}: {gravity.degree}D {gravity.order}O"
    yield f"EQUATORIAL_RADIUS = {gravity.radius_m / 1e3:.6f} [km]"
    yield f"GM = {gravity.mu_m3_s2 / 1e9:.6f} [km**3/s**2]"
    if bodies := ["MOON"] * forces.moon + ["SUN"] * forces.sun:
        yield f"N_BODY_PERTURBATIONS = {', '.join(bodies)}"
    if forces.srp:
        yield from ("SHADOW_MODEL = DUAL_CONE", "SHADOW_BODIES = EARTH", "SRP_MODEL = CANNONBALL")


def ocm_lines(
    heading: Heading, case: Case, flight: "Trajectory", step_s: float, covariances: Covariances | None = None
) -> Iterator[str]:
    problem, chaser = case.problem, case.chaser
    arcs, remarks = listed_arcs(problem.epoch, flight, step_s)
    masses_kg: list[float | None] = [None] * len(flight.burns)
    if chaser.mass_kg is not None and chaser.isp_s is not None:
        steps = mass_steps((burn.dv_mps for burn in flight.burns), chaser.mass_kg, chaser.isp_s)
        masses_kg = [step.propellant_kg for step in steps]
    numbered, burns = list(enumerate(arcs, 1)), enumerate(zip(flight.burns, masses_kg, strict=True), 1)
    blocks = [
        *(("TRAJ", _trajectory(heading, *each)) for each in numbered),
        *([("PHYS", iter(physical))] if (physical := _physical(case)) else []),
        *(("COV", _covariance(*each, covariances)) for each in numbered if covariances),
        *(("MAN", _manoeuvre(heading, problem, number, *burn)) for number, burn in burns),
        ("PERT", _perturbations(problem)),
    ]
    names = [name.replace("TRAJ", "ORB") for name, _ in blocks]
    lines = chain(
        header(heading, "OCM", *remarks, *[COVARIANCE_REMARK] * bool(covariances)),
        _block("META", _metadata(heading, case, arcs, names)),
        *(_block(*block) for block in blocks),
    )
    return (f"{line}\n" for line in lines)
