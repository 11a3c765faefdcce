"""Two-burn seeds from Lambert's problem, which owe nothing to a small eccentricity or a long flight.

The ellipses through two points differ only in the part of the eccentricity vector that lies across the chord
(Avanzini, "A simple Lambert algorithm", JGCD 31, 2008). The time of flight is sought along that one number.
"""

import numpy as np
from scipy.optimize import brentq

from rdvopt.orbits.anomalies import mean_from_true
from rdvopt.orbits.arrays import TURN_RAD, Array, Values
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import polar_from_orbit, state_from_polar
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.model.secular import Path, Schedule, SecularModel

# The eccentricity across the chord is tried at these parts of its largest value. Two ellipses of one flight time
# that lie closer together than this are missed, and are then next to the quickest of their family.
_ACROSS = np.linspace(-0.98, 0.98, 99)
# Planes that differ by less than this give the same seed.
_SAME_PLANE_RAD = 1e-6


class _Ends:
    """The chaser at one time and the aim at a later one, as Kepler orbits."""

    def __init__(self, model: SecularModel, first_s: float, last_s: float) -> None:
        self._model, self._first_s, self._last_s = model, first_s, last_s
        self._mu_m3_s2 = model.body.mu_m3_s2
        self._leaving = model.coast(model.start, first_s)[0]
        arriving = model.coast(model.aim, last_s - model.duration_s)[0]
        self._start, self._end = (
            state_from_polar(polar_from_orbit(orbit, self._mu_m3_s2)) for orbit in (self._leaving, arriving)
        )
        self._radii_m = np.linalg.norm([self._start[:3], self._end[:3]], axis=1)
        self._out, self._in = self._start[:3] / self._radii_m[0], self._end[:3] / self._radii_m[1]

    def poles(self) -> list[Array]:
        """Of the plane through both points, and of the chaser's own. Near half a revolution they are far apart."""
        own, across = rtn_axes(self._start)[2], np.cross(self._out, self._in)
        if np.linalg.norm(np.cross(across, own)) <= _SAME_PLANE_RAD * np.linalg.norm(across):
            return [own]
        return [across * np.sign(across @ own) / np.linalg.norm(across), own]

    def sweeps_rad(self, pole: Array) -> Array:
        """The two angles from one point to the other that are nearest to a coast's."""
        usual_rad = (self._last_s - self._first_s) * np.sqrt(self._mu_m3_s2 / self._radii_m.mean() ** 3)
        angle_rad = np.arctan2(np.cross(self._out, self._in) @ pole, self._out @ self._in)
        sweeps_rad = angle_rad + TURN_RAD * (np.floor((usual_rad - angle_rad) / TURN_RAD) + np.arange(2))
        return sweeps_rad[sweeps_rad > 0.0]

    def ellipses(self, swept_rad: float) -> list[Orbit]:
        """Those that sweep this angle in the time. Their x axis lies through the first point."""
        first_m, second_m = self._radii_m
        chord_m = second_m * np.exp(1j * swept_rad) - first_m
        along = (first_m - second_m) / abs(chord_m)

        def ellipse(across: Values) -> Orbit:
            ecc = (along + 1j * across * np.sqrt(1.0 - along**2)) * chord_m / abs(chord_m)
            a_m = first_m * (1.0 + ecc.real) / (1.0 - abs(ecc) ** 2)
            return Orbit(a_m, ecc, mean_from_true(0.0, ecc), 1.0, 0.0)

        def late_s(across: Values) -> Values:
            orbit = ellipse(across)
            mean_rad = mean_from_true(swept_rad, orbit.ecc) - orbit.phase_rad
            return mean_rad * np.sqrt(orbit.a_m**3 / self._mu_m3_s2) - (self._last_s - self._first_s)

        late = late_s(_ACROSS)
        crossings = np.flatnonzero(late[:-1] * late[1:] < 0.0)
        return [ellipse(brentq(late_s, _ACROSS[at], _ACROSS[at + 1])) for at in crossings]

    def path_along(self, arc: Orbit, pole: Array, swept_rad: float) -> Path:
        model, span_s = self._model, self._last_s - self._first_s
        along = np.conjugate(arc.ecc) * np.exp([0.0, 1j * swept_rad])
        speed_mps = np.sqrt(self._mu_m3_s2 / (arc.a_m * (1.0 - abs(arc.ecc) ** 2)))
        out_mps, in_mps = speed_mps * np.column_stack([along.imag, 1.0 + along.real, np.zeros(2)])
        out_axes, in_axes = (np.array([up, np.cross(pole, up), pole]) for up in (self._out, self._in))
        first_mps = rtn_axes(self._start) @ (out_mps @ out_axes - self._start[3:])
        second_mps = in_axes @ self._end[3:] - in_mps
        there = model.coast(model.burn(self._leaving, self._first_s, first_mps), span_s)[0]
        final = model.coast(model.burn(there, self._last_s, second_mps), model.duration_s - self._last_s)[0]
        phase_rad = np.array([self._leaving.phase_rad, there.phase_rad])
        return model.fly(Schedule(phase_rad, np.array([first_mps, second_mps]), float(final.phase_rad)))


def lambert_seeds(model: SecularModel, first_s: float, last_s: float) -> list[Path]:
    """Burns at these two times, the cheapest first. They leave J2, drag and the floor to the closure."""
    ends = _Ends(model, first_s, last_s)
    paths = [
        ends.path_along(arc, pole, swept_rad)
        for pole in ends.poles()
        for swept_rad in ends.sweeps_rad(pole)
        for arc in ends.ellipses(swept_rad)
    ]
    return sorted(filter(model.is_sound, paths), key=lambda path: path.cost_mps)
