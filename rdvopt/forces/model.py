"""All the forces on one craft."""

import math
from typing import NamedTuple

import numpy as np

from rdvopt.earth.bodies import MEEUS_MOON, MOON, SUN
from rdvopt.earth.epoch import Epoch
from rdvopt.earth.rotation import itrf_axes, itrf_axes_at
from rdvopt.earth.series import Instants
from rdvopt.errors import NoPlanError
from rdvopt.forces.atmosphere import air, midnights
from rdvopt.forces.drag import drag_acceleration
from rdvopt.forces.field import GravityField
from rdvopt.forces.harmonics import harmonics_of, potential_m2_s2
from rdvopt.forces.oblateness import j2_acceleration
from rdvopt.forces.sampling import POINTWISE, Sampling
from rdvopt.forces.settings import SOUND_F107, Forces, Surface
from rdvopt.forces.solar_pressure import solar_acceleration
from rdvopt.forces.third_body import MOON_MU_M3_S2, SUN_MU_M3_S2, third_body_acceleration
from rdvopt.orbits.arrays import Array, dot

_Z_AXIS = np.array([[0.0], [0.0], [1.0]])


class Perturbation(NamedTuple):
    """GCRF accelerations of shape ``(3, n)``, by how they behave along an orbit. None is a force that is off."""

    oblateness: Array
    harmonics: Array | None = None
    sun_and_moon: Array | None = None
    drag: Array | None = None
    solar: Array | None = None
    #: One over the air's scale height, of shape ``(n,)``.
    thinning_per_m: Array | None = None

    @property
    def total(self) -> Array:
        parts = self.harmonics, self.sun_and_moon, self.drag, self.solar
        return sum((part for part in parts if part is not None), self.oblateness)

    def lighter(self, factor: Array) -> "Perturbation":
        """On the same craft with its mass divided by a factor at each point."""
        drag, solar = (None if part is None else factor * part for part in (self.drag, self.solar))
        return self._replace(drag=drag, solar=solar)


class ForceModel:
    """The forces on a craft at GCRF states, at SI seconds from the epoch."""

    def __init__(self, forces: Forces, surface: Surface, epoch: Epoch) -> None:
        self.forces, self.surface, self.epoch = forces, surface, epoch
        self.body = forces.body
        self.field = forces.gravity if isinstance(forces.gravity, GravityField) else None
        self.weather = forces.weather if surface.drag_m2_kg > 0 else None
        self.srp = forces.srp and surface.srp_m2_kg > 0
        #: Whether the point mass and J2 about the GCRF z axis are all that acts.
        self.only_j2 = not (self.field or self.weather or self.srp or forces.sun or forces.moon)

    def lighter(self, factor: float) -> "ForceModel":
        """The forces on the same craft once its mass has been divided by ``factor``."""
        surface = Surface(factor * self.surface.drag_m2_kg, factor * self.surface.srp_m2_kg)
        return ForceModel(self.forces, surface, self.epoch)

    def j2_axes(self, t_s: float) -> Array:
        """Rows of GCRF unit vectors, of which the last is the pole of J2 at this time."""
        if self.field is None:
            return np.eye(3)
        axes = itrf_axes(self.epoch, np.array([t_s]))[..., 0]
        return 1.5 * axes - 0.5 * axes @ axes.T @ axes  # orthonormal to rounding

    def next_jump_s(self, t_s: float, direction: float) -> float:
        """The next time, going this way, at which a force jumps; infinite if none does."""
        if self.weather is None:
            return direction * math.inf
        ahead_s = direction * (midnights(self.epoch, t_s, t_s)[1] - t_s)
        return t_s + direction * float(ahead_s[ahead_s > 1e-6].min())

    def perturbation(
        self, t_s: Array, state: Array, sampling: Sampling = POINTWISE, nearby: Perturbation | None = None
    ) -> Perturbation:
        """Everything but the point mass, at states of shape ``(6, n)``.

        ``nearby`` is the answer for states within metres of these. Its solar pressure serves again.
        """
        position_m, instants = state[:3], Instants(self.epoch, t_s)
        harmonics = drag = solar = thinning_per_m = None
        if self.field or self.weather:
            axes = itrf_axes_at(instants)
            itrf_m = np.einsum("ijp,jp->ip", axes, position_m)
        oblateness = j2_acceleration(position_m, axes[2] if self.field else _Z_AXIS, self.body)
        if self.field:
            harmonics = np.einsum(
                "ijp,ip->jp", axes, harmonics_of(self.field, sampling.single_precision)(itrf_m)
            )
        if self.weather:
            density, thinning_per_m = sampling.smooth(self._air, np.concatenate([t_s[None], itrf_m]))
            drag = drag_acceleration(state, axes[2], density, self.surface.drag_m2_kg)
        pulls = []
        if self.forces.sun or self.srp:
            sun_m = SUN.at(instants)
        if self.forces.sun:
            pulls.append(third_body_acceleration(position_m, sun_m, SUN_MU_M3_S2))
        if self.forces.moon:
            moon_m = (MEEUS_MOON if self.forces.meeus_moon else MOON).at(instants)
            pulls.append(third_body_acceleration(position_m, moon_m, MOON_MU_M3_S2))
        if self.srp:
            srp_m2_kg = self.surface.srp_m2_kg
            solar = nearby.solar if nearby else solar_acceleration(position_m, sun_m, srp_m2_kg, sampling)
        sun_and_moon = sum(pulls[1:], pulls[0]) if pulls else None
        return Perturbation(oblateness, harmonics, sun_and_moon, drag, solar, thinning_per_m)

    def harmonics_potential_m2_s2(self, t_s: Array, position_m: Array) -> Array:
        """Of the field beyond the point mass and J2, at GCRF positions."""
        assert self.field is not None
        return potential_m2_s2(self.field, np.einsum("ijp,jp->ip", itrf_axes(self.epoch, t_s), position_m))

    def _air(self, time_and_place: Array) -> Array:
        assert self.weather is not None
        t_s, itrf_m = time_and_place[0], time_and_place[1:]
        density, thinning_per_m = air(self.epoch, t_s, itrf_m, self.weather)
        if not np.isfinite(density).all():
            when = (self.epoch + float(t_s[~np.isfinite(density)][0])).iso(0)
            raise NoPlanError(
                f"NRLMSISE-00 gives no density at {when} UTC with this space weather; "
                f"it does up to an F10.7 of {SOUND_F107:g}"
            )
        if factors := dict(self.forces.density_days):
            days, starts_s = midnights(self.epoch, t_s.min(), t_s.max())
            daily = np.array([factors.get(day, 1.0) for day in days.tolist()])
            density *= daily[np.searchsorted(starts_s, t_s, side="right") - 1]
        return np.array([self.forces.density_scale * density, thinning_per_m])

    def derivative(self, t_s: float, state: Array) -> Array:
        """The right-hand side for one state, as ``solve_ivp`` wants it."""
        if self.only_j2:
            return self._j2_derivative(*state.tolist())
        position_m = state[:3]
        central = -self.body.mu_m3_s2 * dot(position_m, position_m) ** -1.5 * position_m
        return np.concatenate(
            [state[3:], central + self.perturbation(np.array([t_s]), state[:, None]).total[:, 0]]
        )

    def _j2_derivative(self, x: float, y: float, z: float, vx: float, vy: float, vz: float) -> Array:
        """Plain floats are ten times quicker than arrays of one point."""
        r2 = x * x + y * y + z * z
        central = -self.body.mu_m3_s2 * r2**-1.5
        oblate = 1.5 * self.body.j2 * self.body.radius_m**2 / r2
        scale = central * (1.0 + oblate * (1.0 - 5.0 * z * z / r2))
        return np.array([vx, vy, vz, scale * x, scale * y, (scale + 2.0 * central * oblate) * z])
