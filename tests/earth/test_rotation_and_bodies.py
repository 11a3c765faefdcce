"""The Earth's rotation, the Sun and the Moon, against astropy.

astropy rests on ERFA too. So these check our units, time scales, tables and fits, and Orekit's flights check ERFA.
"""

import erfa
import numpy as np
import pytest
from astropy import units
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation, get_body_barycentric
from astropy.time import Time, TimeDelta

from rdvopt.earth.bodies import MEEUS_MOON, MOON, SUN
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.earth.rotation import equator_of_date, itrf_axes

MILLIARCSECOND = np.radians(1e-3 / 3600)
T_S = np.sort(np.random.default_rng(5).uniform(-10 * DAY_S, 20 * DAY_S, 40))
# The second span holds a leap second.
each_date = pytest.mark.parametrize("date", [(2005, 3, 17), (2016, 12, 25), (2023, 8, 2)], ids=str)


def times_of(date):
    return Time("{}-{}-{}".format(*date), scale="utc") + TimeDelta(T_S, format="sec")


@each_date
def test_earth_fixed_axes_match_astropy(date):
    """3 mas is 10 cm in low orbit. astropy leaves out the celestial pole's offsets, of up to 1 mas."""
    times, axes = times_of(date), itrf_axes(Epoch.from_calendar(*date), T_S)
    for row, axis in enumerate(np.eye(3)):
        fixed = ITRS(CartesianRepresentation(np.outer(axis, np.ones(len(T_S))) * units.m), obstime=times)
        expected = fixed.transform_to(GCRS(obstime=times)).cartesian.xyz.to_value("m")
        assert abs(axes[row] - expected).max() < 3 * MILLIARCSECOND


def test_the_earth_turns_evenly_through_a_leap_second():
    """Its rate is 7.292115e-5 rad/s (WGS84). A jump of a second, spread over a day, would add 1e-5 of that."""
    x_axis = itrf_axes(Epoch.from_calendar(2017, 1, 1), np.arange(-6, 7) * DAY_S / 4 + 0.5)[0]
    turned_rad = np.arccos((x_axis[:, 1:] * x_axis[:, :-1]).sum(axis=0))
    assert turned_rad == pytest.approx(7.292115e-5 * DAY_S / 4, rel=2e-7)


def test_beyond_the_tables_ut1_is_utc_and_the_pole_does_not_wander():
    tt, utc = erfa.dtf2d("TT", 2064, 7, 5, 4, 20, 21.184), erfa.dtf2d("", 2064, 7, 5, 4, 19, 12.0)
    axes = itrf_axes(Epoch.from_calendar(2064, 7, 5, 4, 19, 12), np.zeros(1))[..., 0]
    assert axes == pytest.approx(erfa.c2t06a(*tt, *utc, 0.0, 0.0), abs=MILLIARCSECOND)


def test_the_pole_of_date_has_precessed():
    """By 2004.19 arcseconds a century (IERS Conventions 2010, Eq. 5.16), give or take 10 of nutation."""
    pole = equator_of_date(Epoch.from_calendar(2064, 7, 5))[2]
    assert pole[0] / (1e3 * MILLIARCSECOND) == pytest.approx(2004.19 * 0.6451, abs=10.0)


@each_date
@pytest.mark.parametrize(("name", "series"), [("sun", SUN), ("moon", MEEUS_MOON)], ids=["sun", "moon"])
def test_bodies_are_geometric_and_geocentric(date, name, series):
    """The fit is held to 1e-7 of the distance. Light time is 1e-4, and UTC taken for TT is 1e-5 or more."""
    times = times_of(date)
    apart = get_body_barycentric(name, times, "builtin") - get_body_barycentric("earth", times, "builtin")
    expected_m = apart.xyz.to_value("m")
    errors_m = np.linalg.norm(series(Epoch.from_calendar(*date), T_S) - expected_m, axis=0)
    assert (errors_m < 1e-7 * np.linalg.norm(expected_m, axis=0)).all()


@pytest.mark.parametrize(
    ("date", "de440_m"),
    [
        ((2003, 2, 9), [286_797_993, 265_561_547, 101_356_408]),
        ((2026, 5, 1), [-338_013_400, -183_387_512, -111_156_442]),
        ((2041, 11, 23), [-241_595_209, -277_331_306, -131_102_113]),
        ((2064, 7, 5), [400_636_145, -45_757_697, 5_422_702]),
    ],
)
def test_the_moon_is_where_jpl_has_it(date, de440_m):
    """The fit leaves 100 m as a rule and 400 m at worst, where ERFA alone is kilometres out."""
    epoch = Epoch.from_calendar(*date, 0, 0, 0, "TT")
    fitted_m, meeus_m = (
        np.linalg.norm(series(epoch, np.zeros(1))[:, 0] - de440_m) for series in (MOON, MEEUS_MOON)
    )
    assert fitted_m < 400.0 < meeus_m


def test_the_moon_covers_the_sun_at_the_eclipse_of_2017():
    """At greatest eclipse the shadow's axis passed 0.4367 Earth radii from the centre (its Besselian elements).

    Light time moves the axis by 40 km, and ERFA documents its Moon to 32 km at worst.
    """
    epoch = Epoch.from_calendar(2017, 8, 21, 18, 26, 40, "TT")
    sun_m, moon_m = (series(epoch, np.zeros(1))[:, 0] for series in (SUN, MOON))
    miss_m = np.linalg.norm(np.cross(sun_m, moon_m)) / np.linalg.norm(sun_m - moon_m)
    assert miss_m == pytest.approx(0.4367 * 6_378_137.0, abs=72e3)


def test_a_value_does_not_depend_on_what_was_asked_before():
    epoch = Epoch.from_calendar(2023, 8, 2)
    among_many = MOON(epoch, T_S)[:, 7]
    MOON.forget()
    assert MOON(epoch + 3 * DAY_S, T_S[7:8] - 3 * DAY_S)[:, 0] == pytest.approx(among_many, abs=1e-3)
