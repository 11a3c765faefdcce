"""The state to arrive at."""

from dataclasses import astuple

import numpy as np

from rdvopt.errors import InputError
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array, cross, dot, rotate_state
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.relative import orbit_beside
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.problem import HoldPoint, Limits, RelativeElements
from rdvopt.propagation.flight import fly


def hold_state(
    hold: HoldPoint, target: Array, t_s: float, model: ForceModel, limits: Limits | None = None
) -> Array:
    """The hold point of a target that is in this state at ``t_s``.

    It lies on the orbit that the target has then, whatever a followed one burnt just before or burns next.
    """
    if hold.relative is None:
        return _at_offsets(hold, target, t_s, model)
    state = _on_relative_orbit(hold.relative, target, t_s, model)
    place_m = rtn_axes(target) @ (state - target)[:3]
    if limits and limits.squeezed_m(place_m) < (limits.keep_out_m or 0.0):
        range_m = np.linalg.norm(place_m)
        raise InputError(
            f"at arrival this orbit is {range_m:.1f} m from the target, "
            f"inside limits.keep_out ({limits.keep_out_text})",
            "hold_point.relative",
        )
    return state


def _at_offsets(hold: HoldPoint, target: Array, t_s: float, model: ForceModel) -> Array:
    if hold.along_track_m:
        lead_s = hold.along_track_m / float(np.linalg.norm(target[3:]))
        target = fly(model, target, t_s, t_s + lead_s, accuracy_m=1e-3, name="target").final
    return beside_path(hold, target)


def beside_path(hold: HoldPoint, target: Array) -> Array:
    """With the radial and normal offsets from these states, at rest on their axes."""
    radial, _, normal = rtn_axes(target)
    offset_m = hold.radial_m * radial + hold.normal_m * normal
    spin_rad_s = cross(target[:3], target[3:]) / dot(target, target)
    return target + np.concatenate([offset_m, cross(spin_rad_s, offset_m)])


def _on_relative_orbit(relative: RelativeElements, target: Array, t_s: float, model: ForceModel) -> Array:
    """The elements are mean ones, on the equator of the arrival's date."""
    equator = model.forces.equator(model.epoch + t_s)
    mean = mean_from_state(rotate_state(equator, target), model.body)
    orbit = orbit_beside(mean, np.array(astuple(relative)) / mean.a_m)
    if orbit.a_m <= 0.0 or orbit.perigee_m <= EARTH_RADIUS_M:
        raise InputError(
            "these elements give an orbit whose perigee is under the ground", "hold_point.relative"
        )
    return rotate_state(equator.T, state_from_mean(orbit, model.body))
