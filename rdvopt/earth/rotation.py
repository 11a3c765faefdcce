"""GCRF to the Earth-fixed ITRF, by the IERS 2010 conventions with daily Earth orientation."""

import erfa
import numpy as np

from rdvopt.earth.epoch import DAY_S, TT_LESS_TAI_S, Epoch
from rdvopt.earth.series import Instants, SlowSeries
from rdvopt.earth.tables import MJD_ZERO_JD, orientation, tai_less_utc_s
from rdvopt.orbits.arrays import TURN_RAD, Array, cross
from rdvopt.orbits.body import SPIN_RAD_S


def _slow_parts(tai_mjd: Array) -> Array:
    """Nine entries of the GCRF-to-intermediate matrix, two of polar motion, and the spin angle's lag."""
    tt_mjd = tai_mjd + TT_LESS_TAI_S / DAY_S
    eop = orientation(tai_mjd - tai_less_utc_s(tai_mjd) / DAY_S)
    x, y, s = erfa.xys06a(MJD_ZERO_JD, tt_mjd)
    matrix = erfa.c2ixys(x + eop.dx_rad, y + eop.dy_rad, s)
    lag_rad = SPIN_RAD_S * eop.ut1_tai_s + erfa.sp00(MJD_ZERO_JD, tt_mjd)
    return np.vstack([matrix.reshape(-1, 9).T, eop.xp_rad, eop.yp_rad, lag_rad])


SLOW_PARTS = SlowSeries(_slow_parts)


def itrf_axes(epoch: Epoch, t_s: Array) -> Array:
    """The ITRF axes in GCRF at seconds from the epoch, as the rows of an array of shape ``(3, 3, len(t_s))``."""
    return itrf_axes_at(Instants(epoch, t_s))


def itrf_axes_at(instants: Instants) -> Array:
    epoch, t_s, slow = instants.epoch, instants.t_s, SLOW_PARTS.at(instants)
    angle_rad = (
        erfa.ufunc.era00(MJD_ZERO_JD + epoch.tai_mjd, epoch.tai_s / DAY_S) + SPIN_RAD_S * t_s + slow[11]
    )
    cosine, sine = np.cos(angle_rad), np.sin(angle_rad)
    x_axis, y_axis, pole = (
        cosine * slow[0:3] + sine * slow[3:6],
        cosine * slow[3:6] - sine * slow[0:3],
        slow[6:9],
    )
    # Polar motion is 2e-6 rad, so its square is left out.
    xp_rad, yp_rad = slow[9], slow[10]
    return np.array(
        [x_axis + xp_rad * pole, y_axis - yp_rad * pole, pole - xp_rad * x_axis + yp_rad * y_axis]
    )


def greenwich_and_sun_rad(epoch: Epoch, t_s: Array) -> tuple[Array, Array]:
    """The right ascensions of Greenwich and of the mean Sun, which stands over it at 12:00 UT1.

    They count from the celestial intermediate origin, which keeps within 0.1″ of the meridian of GCRF's x axis.
    """
    ut1_days = (epoch.tai_s + t_s + SLOW_PARTS(epoch, t_s)[11] / SPIN_RAD_S) / DAY_S
    greenwich_rad = erfa.ufunc.era00(MJD_ZERO_JD + epoch.tai_mjd, ut1_days)
    return greenwich_rad, greenwich_rad - TURN_RAD * (ut1_days % 1.0 - 0.5)


def equator_of_date(epoch: Epoch) -> Array:
    """The matrix from GCRF to axes that do not spin, with z along the Earth's axis of rotation."""
    return erfa.c2i06a(MJD_ZERO_JD + epoch.tai_mjd, (epoch.tai_s + TT_LESS_TAI_S) / DAY_S)


def equators_of_date(epoch: Epoch, t_s: Array) -> Array:
    """The same at many times, as ``(3, 3, len(t_s))``."""
    return SLOW_PARTS(epoch, t_s)[:9].reshape(3, 3, -1)


def angular_velocity_rad_s(epoch: Epoch, t_s: Array) -> Array:
    """The ITRF's mean rotation between each time and the next, in GCRF: its spin, and the drift of its axis."""
    slow = SLOW_PARTS(epoch, t_s)
    first, second, spans_s = slow[6:9, :-1], slow[6:9, 1:], np.diff(t_s)
    spin_rad_s = SPIN_RAD_S + np.diff(slow[11]) / spans_s
    return 0.5 * spin_rad_s * (first + second) + cross(first, second) / spans_s
