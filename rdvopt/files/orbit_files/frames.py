"""States in the frames that files use, turned into GCRF."""

import re

import erfa
import numpy as np

from rdvopt.earth.epoch import DAY_S, TT_LESS_TAI_S, Epoch
from rdvopt.earth.rotation import itrf_axes
from rdvopt.earth.tables import MJD_ZERO_JD, tai_less_utc_s
from rdvopt.errors import InputError
from rdvopt.files.plain.text import shown
from rdvopt.orbits.arrays import Array

FRAMES = ("GCRF", "EME2000", "TOD", "TEME", "ITRF")
RTN_NAMES = ("RTN", "RSW", "RIC", "QSW", "UVW")
#: Frames with an axis along the velocity. Each matrix gives the parts outward from the velocity, along it, and along
#: the angular momentum, which on a circle are R, T and N. The N of TNW points inward, and that of NTW outward.
ON_VELOCITY = {
    **dict.fromkeys(("VNB", "VNC"), np.array([[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])),
    "TNW": np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]),
    "NTW": np.eye(3),
}
# About the Earth's centre, ICRF axes are GCRF's. The realisations of ITRF differ by centimetres.
_OTHER_NAMES = {
    "GCRS": "GCRF",
    "ICRF": "GCRF",
    "J2000": "EME2000",
    "ITRS": "ITRF",
    "ICRF2": "GCRF",
    "ICRF3": "GCRF",
}
_ITRF_REALISATION = re.compile(r"ITRF[-_ ]?(\d\d|\d{4})")
# Half the step over which a frame's rate is taken: it leaves under 1e-6 m/s in the Earth-fixed frame.
_STEP_S = 1.0
# Nutation is slow to work out, and over this time is linear to 1e-12 rad.
_SLOW_S = 300.0


def frame_named(name: object) -> str:
    """Which of ``FRAMES`` a name stands for."""
    upper = str(name).strip().upper()
    frame = "ITRF" if _ITRF_REALISATION.fullmatch(upper) else _OTHER_NAMES.get(upper, upper)
    if frame not in FRAMES:
        raise InputError(f"the frame {shown(name)} is not one of {', '.join(FRAMES)}")
    return frame


def _axes(frame: str, epoch: Epoch, t_s: Array) -> Array:
    """Matrices from GCRF to the frame, of shape ``(len(t_s), 3, 3)``."""
    if frame == "ITRF":
        return np.moveaxis(itrf_axes(epoch, t_s), -1, 0)
    if len(t_s) > 100 and len(t_s) > 2 * (count := int(np.ptp(t_s) / _SLOW_S) + 2):
        grid_s = np.linspace(t_s.min(), t_s.max(), count)
        entries = _axes(frame, epoch, grid_s).reshape(-1, 9).T
        return np.array([np.interp(t_s, grid_s, entry) for entry in entries]).T.reshape(-1, 3, 3)
    day = MJD_ZERO_JD + epoch.tai_mjd
    tt_days = (epoch.tai_s + t_s + TT_LESS_TAI_S) / DAY_S
    if frame == "EME2000":
        return np.broadcast_to(erfa.bp06(erfa.DJ00, 0.0)[0], (len(t_s), 3, 3))
    if frame == "TOD":
        return erfa.pnm06a(day, tt_days)
    # TEME's x axis lies the 1982 mean sidereal time west of Greenwich (Vallado et al., AIAA 2006-6753).
    # That angle less the rotation angle moves by 7e-12 rad a second, so UTC can stand in for UT1.
    ut_days = (epoch.tai_s + t_s - tai_less_utc_s(float(epoch.tai_mjd))) / DAY_S
    return erfa.rz(erfa.era00(day, ut_days) - erfa.gmst82(day, ut_days), erfa.c2i06a(day, tt_days))


def to_gcrf(
    states: Array, frame: str, epoch: Epoch, t_s: Array | float = 0.0, axes_epoch: Epoch | None = None
) -> Array:
    """States of shape ``(6,)`` or ``(6, n)``, all at one time or each at its own, in seconds from the epoch.

    Velocities take in the frame's own turning. ``axes_epoch`` holds TOD's or TEME's axes at that date.
    """
    if frame == "GCRF":
        return states
    times_s = np.atleast_1d(np.asarray(t_s, dtype=float))
    if axes_epoch is not None and frame in ("TOD", "TEME"):
        axes = before = after = _axes(frame, axes_epoch, np.zeros(1))
    else:
        before, axes, after = (_axes(frame, epoch, times_s + step_s) for step_s in (-_STEP_S, 0.0, _STEP_S))
    rows = states.reshape(6, -1).T[:, np.newaxis]
    position = rows[..., :3] @ axes
    velocity = rows[..., 3:] @ axes + rows[..., :3] @ ((after - before) / (2.0 * _STEP_S))
    return np.concatenate([position[:, 0].T, velocity[:, 0].T]).reshape(states.shape)
