"""The covariances that orbit files give, and the way from their frames to GCRF."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.frames import FRAMES, ON_VELOCITY, RTN_NAMES, frame_named, to_gcrf
from rdvopt.files.orbit_files.message import STATE_UNITS, Message, number_in
from rdvopt.files.plain.text import shown
from rdvopt.orbits.arrays import Array, cross
from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.rtn import rtn_axes

# The columns of each are its axes in RTN. CCSDS's LVLH has z toward the Earth and y against the angular momentum.
_ON_RADIUS = {
    **dict.fromkeys(RTN_NAMES, np.eye(3)),
    "LVLH": np.array([[0.0, 0.0, -1.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0]]),
}
# Files round their entries, so a matrix of correlations may have eigenvalues this far below zero.
_ROUNDING = 1e-3
_LARGEST_M2 = 1e18


class StatedCovariance(NamedTuple):
    """A 6 by 6 matrix in SI units, in the file's frame."""

    epoch: Epoch
    matrix: Array
    frame: str
    axes_epoch: Epoch | None = None

    def in_gcrf(self, state: Array) -> Array:
        """``state`` is the craft's at the ``epoch``, in GCRF."""
        check_covariance(self.matrix)
        name = self.frame.upper().removesuffix("_INERTIAL").removesuffix("_ROTATING")
        if name in _ON_RADIUS or name in ON_VELOCITY:
            turn = _from_local(name, self.frame.upper().endswith("_ROTATING"), state)
            return turn @ self.matrix @ turn.T
        try:
            turn = to_gcrf(np.eye(6), frame_named(self.frame), self.epoch, axes_epoch=self.axes_epoch)
        except InputError:
            known = ", ".join((*_ON_RADIUS, *ON_VELOCITY, *FRAMES))
            raise InputError(f"its frame, {shown(self.frame)}, is not one of {known}") from None
        return turn @ self.matrix @ turn.T


def check_covariance(matrix: Array) -> None:
    if not abs(matrix).max() < _LARGEST_M2:
        raise InputError("the matrix is far larger than any orbit")
    sigmas = np.sqrt(abs(np.diag(matrix))) + 1e-30
    if np.linalg.eigvalsh(matrix / np.outer(sigmas, sigmas))[0] < -_ROUNDING:
        raise InputError("the matrix is not positive semidefinite")


def _from_local(name: str, is_turning: bool, state: Array) -> Array:
    """Only a frame that is named as rotating has velocities relative to its turning axes, as in Orekit."""
    outward, along, normal = rtn_axes(state)
    radius_m, speed_mps = np.linalg.norm(state.reshape(2, 3), axis=1)
    rate_rad_s = along @ state[3:] / radius_m
    if name in ON_VELOCITY:
        outward, along = cross(state[3:] / speed_mps, normal), state[3:] / speed_mps
        rate_rad_s = J2_EARTH.mu_m3_s2 / radius_m**3 * (outward @ state[:3]) / speed_mps
    axes = np.column_stack([outward, along, normal]) @ (_ON_RADIUS | ON_VELOCITY)[name]
    return np.block([[axes, 0.0 * axes], [is_turning * rate_rad_s * np.cross(normal, axes.T).T, axes]])


def from_triangle(values: Sequence[float], size: int = 6, is_upper: bool = False) -> Array:
    """The first six rows and columns, in SI units, of a triangle in km and km/s that is given row by row."""
    if len(values) != (count := size * (size + 1) // 2):
        raise InputError(f"it has {len(values)} numbers, where a triangle of {size} rows has {count}")
    matrix, indices = np.zeros((size, size)), (np.triu_indices if is_upper else np.tril_indices)(size)
    matrix[indices] = matrix[indices[::-1]] = values
    return 1e6 * matrix[:6, :6]


def of_message(message: Message) -> StatedCovariance:
    """That of an OPM, or one of an OEM's: by keywords, or in rows."""
    if message.rows:
        values = [number_in(word, "") for _, words in message.rows for word in words]
    else:
        keys = [(row, column) for at, row in enumerate(STATE_UNITS) for column in [*STATE_UNITS][: at + 1]]
        units = ("km2", "km2/s", "km2/s2")
        values = [message.number(f"C{r}_{c}", units[f"{r}{c}".count("DOT")]) for r, c in keys]
    frame = message.fields.get("COV_REF_FRAME") or message.text("REF_FRAME")
    is_own = frame.upper() == message.text("REF_FRAME").upper()
    held = message.frame()[1] if is_own else None
    return StatedCovariance(message.epoch("EPOCH"), from_triangle(values), frame, held)


def stated_or_fault(read: Callable[[], Sequence[StatedCovariance]]) -> tuple[StatedCovariance, ...] | str:
    """A plan needs no covariance, so one that cannot be read costs the file nothing else."""
    try:
        return tuple(read())
    except InputError as error:
        return str(error)
