"""Restoring a window's energy from the potential of the gravity field.

An error in the energy grows along the track, and outweighs all others. But gravity's work between two points is the
change of its potential, less what the Earth's rotation carries (Jacobi's integral). So most of what single
precision, too few nodes and an unfinished iteration have done to the energy can be measured, and taken out again.
"""

import numpy as np

from rdvopt.earth.rotation import SPIN_RAD_S, angular_velocity_rad_s
from rdvopt.forces.harmonics import potential_m2_s2
from rdvopt.forces.model import ForceModel
from rdvopt.forces.oblateness import j2_acceleration
from rdvopt.orbits.arrays import TURN_RAD, Array, cross, dot, square
from rdvopt.propagation.frame import ECC, INVERSE_H, Frame
from rdvopt.propagation.window import Window

# Directions around the first revolution, from its start. Terms that more would tell apart are too small to matter.
_RING = np.exp(1j * TURN_RAD * np.arange(16) / 16)


def part_left(frame: Frame) -> float:
    """What is left of an error: the torque's share of the work, which is the Earth's rate over the orbit's."""
    return min(1.0, SPIN_RAD_S / frame.motion_rad_s)


def _kepler_energy(elements: Array) -> Array:
    """Of the osculating orbit, in the frame's units."""
    return 0.5 * (square(elements[ECC]) - elements[INVERSE_H].real ** 2)


def foreseen_lag(model: ForceModel, window: Window) -> float:
    """The part by which a window that knows only J2 is early: it keeps the potential of its start, not the mean."""
    frame = window.frame
    assert model.field is not None
    elements = np.repeat(frame.start[:, None], len(_RING), axis=1)
    ring_m2_s2 = potential_m2_s2(model.field, frame.positions_m(elements, _RING))
    surplus_m2_s2 = ring_m2_s2[0] - ring_m2_s2.mean()
    binding_m2_s2 = -_kepler_energy(frame.start) * frame.speed_mps**2
    return float(-1.5 * surplus_m2_s2 / binding_m2_s2)


def spin_by_panel_rad_s(model: ForceModel, window: Window) -> Array:
    """The Earth's angular velocity. It changes too slowly for the panels' later moves to matter."""
    return angular_velocity_rad_s(model.epoch, np.append(window.frame.t_s, window.times_s()[-1]))


def other_work(window: Window, states: Array, harmonics: Array, spin_rad_s: Array) -> Array:
    """The work in each panel that no potential tells, in the frame's units. The forces have just been held."""
    assert window.held is not None
    frame, elements, shape = window.frame, window.elements, window.direction.shape
    states, harmonics = states.reshape(6, *shape), harmonics.reshape(3, *shape)
    over_ground_mps = states[3:] - cross(spin_rad_s[:, None], states[:3])
    inverse_h, along = elements[INVERSE_H].real, elements[ECC] * window.back
    transverse_speed = inverse_h + along.real
    radial, transverse, _ = window.held
    power = transverse * transverse_speed - radial * along.imag
    power -= dot(harmonics, over_ground_mps) / (frame.acceleration_mps2 * frame.speed_mps)
    return _by_panel(window, power / (inverse_h * transverse_speed * transverse_speed))


def work_along(window: Window, transverse: Array) -> Array:
    """The work in each panel of a further transverse acceleration."""
    return _by_panel(
        window, transverse * window.frame.radii_m(window.elements, window.direction) / window.frame.length_m
    )


def _by_panel(window: Window, per_radian: Array) -> Array:
    return window.rule.weights @ window.steps(per_radian)[0][:-1]


def restore_energy(model: ForceModel, window: Window, work: Array) -> float:
    """Mend the size of the orbit, and then the time. Returns the largest relative change of the semi-major axis."""
    frame = window.frame
    ends = np.column_stack([frame.start, window.elements[:, -1]])
    position_m = frame.axes.T @ frame.positions_m(ends, np.append(1.0, window.direction[-1]))
    potential = model.harmonics_potential_m2_s2(frame.times_s(ends), position_m)
    potential -= dot(position_m, j2_acceleration(position_m, frame.axes[2, :, None], model.body)) / 3.0
    potential /= frame.speed_mps**2
    energy = _kepler_energy(ends) - potential
    excess = np.append(0.0, np.cumsum(np.diff(energy) - work))
    inside = excess[:-1] + 0.5 * (window.rule.points[:, None] + 1.0) * np.diff(excess)
    inverse_h = window.elements[INVERSE_H].real
    inverse_h += inside / inverse_h
    window.settle()
    return float(abs(excess / energy).max())
