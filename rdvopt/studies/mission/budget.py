"""What a mission's phases cost with their margins, and the mass that carries it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2
from rdvopt.studies.mission.phase import Phase

# A mass that was found for the budget holds it, but for rounding.
_ROUNDING = 1e-12


class MissionBudget(NamedTuple):
    """``propellant_kg`` has the residuals in it. ``tank_kg`` is the mass at the start less the dry mass.

    ``wet_mass_kg`` is the mass at the start whose tank would just hold the propellant, if the Δv stayed the same.
    """

    dv_mps: float
    propellant_kg: float | None = None
    residuals_kg: float | None = None
    tank_kg: float | None = None
    fits: bool | None = None
    wet_mass_kg: float | None = None


def with_margins_mps(phases: Sequence[Phase]) -> Array:
    return np.array([(1.0 + phase.margin) * (phase.dv_mps or 0.0) for phase in phases])


def burnt_kg(phases: Sequence[Phase], dv_mps: Array, mass_kg: float) -> Array:
    """The rocket equation through the captures and releases. The phases are along the first axis of each array."""
    burnt, now_kg = np.zeros_like(dv_mps), mass_kg + np.zeros(dv_mps.shape[1:])
    for place, phase in enumerate(phases):
        if phase.isp_s:
            burnt[place] = -now_kg * np.expm1(-dv_mps[place] / (phase.isp_s * STANDARD_GRAVITY_MPS2))
        now_kg = now_kg - burnt[place] + (phase.load.mass_kg if phase.load else 0.0)
    return burnt


def wet_mass_kg(phases: Sequence[Phase], dv_mps: Array, dry_kg: float, residuals: float) -> Array:
    """The propellant is linear in the mass at the start. Infinite if each kilogram needs a kilogram or more."""
    at_dry_kg, at_twice_kg = (
        (1.0 + residuals) * burnt_kg(phases, dv_mps, mass_kg).sum(axis=0)
        for mass_kg in (dry_kg, 2.0 * dry_kg)
    )
    with np.errstate(divide="ignore"):
        return dry_kg + at_dry_kg / np.maximum(1.0 - (at_twice_kg - at_dry_kg) / dry_kg, 0.0)


def budget_of(
    phases: Sequence[Phase], dv_mps: Array, residuals: float, dry_kg: float | None, part: float = 1.0
) -> MissionBudget:
    """For these Δv of each phase. Where each has many samples, the figures are those that this ``part`` keeps to."""

    def figure(samples: Array) -> float:
        return float(np.quantile(samples, part, method="inverted_cdf"))

    total_mps, mass_kg = figure(dv_mps.sum(axis=0)), phases[0].start.mass_kg
    if mass_kg is None or not any(phase.isp_s for phase in phases):
        return MissionBudget(total_mps)
    used_kg = figure(burnt_kg(phases, dv_mps, mass_kg).sum(axis=0))
    needed_kg = (1.0 + residuals) * used_kg
    if dry_kg is None:
        return MissionBudget(total_mps, needed_kg, residuals * used_kg)
    wet_kg, tank_kg = figure(wet_mass_kg(phases, dv_mps, dry_kg, residuals)), mass_kg - dry_kg
    fits = needed_kg <= tank_kg + _ROUNDING * mass_kg
    return MissionBudget(
        total_mps, needed_kg, residuals * used_kg, tank_kg, fits, wet_kg if wet_kg < math.inf else None
    )


def with_tank_checked(phases: Sequence[Phase], dry_kg: float | None) -> list[Phase]:
    """The phase in which the propellant runs out has no plan, nor has any that follows. Their costs stay known."""
    if dry_kg is None:
        return list(phases)
    checked, dry_at = [], None
    left_kg = (phases[0].start.mass_kg or 0.0) - dry_kg
    for phase in phases:
        needed_kg = phase.propellant_kg or 0.0
        if phase.converged and dry_at:
            phase = phase.failed(f"the propellant has run out in the phase {dry_at.name!r}")
        elif phase.converged and needed_kg > left_kg + _ROUNDING * dry_kg:
            reason = f"it needs {needed_kg:.3f} kg of propellant, and chaser.dry_mass leaves {left_kg:.3f} kg by then"
            phase = dry_at = phase.failed(reason)
        left_kg -= needed_kg
        checked.append(phase)
    return checked
