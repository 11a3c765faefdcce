"""Small input files for the readers' tests, and references that come from other libraries."""

import json
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from rdvopt.case import case_from_mapping
from rdvopt.errors import InputError

MU_M3_S2 = 398_600.4418e9

CASE = """\
name: sample
epoch: 2020-03-01T00:00:00
duration: 3 d
chaser:
  orbit:
    type: osculating
    a: 7000 km
    e: 0.001
    i: 51.6 deg
    raan: 30 deg
    argp: 40 deg
    mean_anomaly: 50 deg
  area_to_mass: 0.01 m2/kg
target:
  orbit:
    type: cartesian
    position: [7100 km, 0 km, 0 km]
    velocity: [0 km/s, 4.6 km/s, 5.9 km/s]
  area_to_mass: 0.02 m2/kg
forces:
  gravity: j2
  drag: {f107: 150, ap: 15}
plan:
  max_iterations: 7
"""

# An invented object. Day 61.25 of 2020 is 1 March, 06:00.
OMM = {
    "OBJECT_NAME": "KESTREL (DEMO)",
    "OBJECT_ID": "2019-042C",
    "EPOCH": "2020-03-01T06:00:00.000000",
    "MEAN_MOTION": "15.21234567",
    "ECCENTRICITY": ".0012345",
    "INCLINATION": "97.4321",
    "RA_OF_ASC_NODE": "123.4567",
    "ARG_OF_PERICENTER": "81.2345",
    "MEAN_ANOMALY": "279.8765",
    "EPHEMERIS_TYPE": "0",
    "NORAD_CAT_ID": "4321",
    "BSTAR": ".54321E-4",
}
_METADATA = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}


def tle(number="04321", bstar=" 54321-4", motion="15.21234567", day="061.25000000", year="20"):
    """The two lines of ``OMM``'s object."""
    return [
        fix_checksum(f"1 {number}U 19042C   {year}{day}  .00001234  00000+0 {bstar} 0  999"),
        fix_checksum(f"2 {number}  97.4321 123.4567 0012345  81.2345 279.8765 {motion} 1234"),
    ]


def kvn(kind, fields):
    return f"CCSDS_{kind}_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())


def tags(fields):
    return "\n".join(f"<{key}>{value}</{key}>" for key, value in fields.items())


def xml(kind, metadata, data):
    segment = f"<segment><metadata>\n{tags(metadata)}\n</metadata><data>\n{data}\n</data></segment>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind}><header/><body>{segment}</body></{kind}>\n'


def element_file(form, **changes):
    """``OMM``'s object in one of the five forms."""
    fields = OMM | changes
    return {
        "tle": "\n".join([fields["OBJECT_NAME"], *tle()]) + "\n",
        "csv": ",".join(fields) + "\n" + ",".join(fields.values()) + "\n",
        "json": json.dumps([fields], indent=1),
        "kvn": kvn("OMM", _METADATA | fields),
        "xml": xml("omm", _METADATA, f"<meanElements>\n{tags(fields)}\n</meanElements>"),
    }[form]


FORMS = ("tle", "csv", "json", "kvn", "xml")
METADATA = {
    "OBJECT_NAME": "HERON",
    "OBJECT_ID": "2019-043A",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "GCRF",
    "TIME_SYSTEM": "UTC",
}
STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
OPM_STATE = np.array([6000e3, 3000e3, 2000e3, -3.9e3, 4.6e3, 4.7e3])
OPM_VECTOR = {"EPOCH": "2020-03-01T00:00:00", **dict(zip(STATE_KEYS, OPM_STATE / 1e3, strict=True))}


def opm(**changes):
    return kvn("OPM", METADATA | OPM_VECTOR | changes)


def circle(t_s, radius_m=7000e3):
    """States on an inclined circular orbit, in closed form."""
    rate_rad_s = np.sqrt(MU_M3_S2 / radius_m**3)
    turn = np.exp(1j * rate_rad_s * np.asarray(t_s, dtype=float))
    return radius_m * np.array(
        [part for z in (turn, 1j * rate_rad_s * turn) for part in (z.real, 0.6 * z.imag, 0.8 * z.imag)]
    )


def iso(t_s):
    """Seconds from the epoch of ``CASE``, as text."""
    return str(np.datetime64("2020-03-01T00:00:00") + np.timedelta64(round(1e6 * t_s), "us"))


def oem_segment(times_s, states=None, digits=9, **changes):
    states = circle(times_s) if states is None else states
    span = {"START_TIME": iso(times_s[0]), "STOP_TIME": iso(times_s[-1])}
    head = "".join(f"{key} = {value}\n" for key, value in (METADATA | span | changes).items())
    rows = [
        f"{iso(t_s)} " + " ".join(f"{part / 1e3:.{digits + 3 * (n > 2)}f}" for n, part in enumerate(state))
        for t_s, state in zip(times_s, states.T, strict=True)
    ]
    return f"META_START\n{head}META_STOP\n" + "\n".join(rows) + "\n"


def oem(*segments):
    return kvn("OEM", {"CREATION_DATE": "2020-01-01T00:00:00", "ORIGINATOR": "TEST"}) + "".join(segments)


def stk(
    times_s, keywords="CoordinateSystem ICRF", table="EphemerisTimePosVel", states=None, stamp="{:.6f}".format
):
    """An STK ephemeris from the epoch of ``CASE``, in metres unless ``states`` are not."""
    states = circle(times_s) if states is None else states
    rows = "".join(
        f"{stamp(t_s)} {' '.join(f'{x:.14e}' for x in state)}\n"
        for t_s, state in zip(times_s, states.T, strict=True)
    )
    head = f"NumberOfEphemerisPoints {len(times_s)}\nScenarioEpoch 1 Mar 2020 00:00:00.000\n{keywords}\n{table}\n"
    return f"stk.v.11.0\nBEGIN Ephemeris\n{head}{rows}END Ephemeris\n"


def starlink(minutes):
    """``circle`` in Starlink's format, at some minutes of the first hour of ``CASE``."""
    head = f"created:\nephemeris_start:2020-03-01 00:00:00 UTC ephemeris_stop:2020-03-01 00:{minutes[-1]:02d}:00 UTC\n"
    return f"{head}ephemeris_source:blend\nUVW\n" + "".join(
        f"202006100{minute:02d}00.000 {' '.join(f'{x / 1e3:.10f}' for x in circle(60.0 * minute))}\n"
        + 3 * (" ".join(7 * ["4.1765592910e-07"]) + "\n")
        for minute in minutes
    )


def sp3(minutes, system="UTC", frame="GCRF", kinds="PV", radii_m=(7000e3,)):
    """The same in SP3-c, with the satellites L01, L02 and so on."""
    text = f"#c{kinds[-1]}2020  3  1  0  0  0.00000000 {len(minutes):7d} ORBIT {frame:5} FIT TEST\n"
    text += f"## 2095      0.00000000    60.00000000 58909 0.0000000000000\n%c L  cc {system} ccc cccc\n/* invented\n"
    for minute in minutes:
        text += f"*  2020  3  1  0 {minute:2d}  0.00000000\n"
        for number, radius_m in enumerate(radii_m, 1):
            state = circle(60.0 * minute, radius_m)
            for kind, vector in zip(kinds, (state[:3] / 1e3, 10.0 * state[3:]), strict=False):
                text += f"{kind}L{number:02d}{''.join(f'{x:14.6f}' for x in vector)} 999999.999999\n"
    return text + "EOF\n"


def write(folder, text, name="input.txt"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def case_with_target(orbit, folder=None, overrides=None):
    """A one-hour case under J2 whose target has this orbit."""
    chaser = {
        "type": "cartesian",
        "position": ["7000 km", "0 m", "0 m"],
        "velocity": ["0 m/s", "7.6 km/s", "0 m/s"],
    }
    data = {
        "epoch": "2020-03-01T00:00:00",
        "duration": "1 h",
        "chaser": {"orbit": chaser, "area_to_mass": "0.01 m2/kg"},
        "target": {"orbit": orbit},
        "forces": {"gravity": "j2"},
    }
    return case_from_mapping(data, folder, overrides)


def case_with_file(folder, text, overrides=None, **keys):
    return case_with_target({"type": "file", "path": write(folder, text).name, **keys}, folder, overrides)


@contextmanager
def refused(*fragments):
    """The block must raise an InputError whose message holds every fragment."""
    with pytest.raises(InputError) as caught:
        yield
    for fragment in fragments:
        assert fragment in str(caught.value)


def assert_state(state, expected, position_m, velocity_mps):
    assert np.linalg.norm(state[:3] - expected[:3], axis=0).max() <= position_m
    assert np.linalg.norm(state[3:] - expected[3:], axis=0).max() <= velocity_mps


@contextmanager
def offline_astropy():
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def astropy_gcrf(state, frame, utc):
    """States in one of astropy's frames (TEME, TETE, ITRS), turned into GCRS by astropy."""
    from astropy import coordinates, units
    from astropy.time import Time

    with offline_astropy():
        velocity = coordinates.CartesianDifferential(state[3:] * units.m / units.s)
        given = coordinates.CartesianRepresentation(state[:3] * units.m, differentials=velocity)
        time = Time(utc, scale="utc")
        turned = getattr(coordinates, frame)(given, obstime=time).transform_to(coordinates.GCRS(obstime=time))
        return np.concatenate([turned.cartesian.xyz.to_value("m"), turned.velocity.d_xyz.to_value("m/s")])


def sgp4_teme(lines, julian_day, fraction):
    """The sgp4 package's own reading of a TLE: its error code and the TEME state."""
    code, position_km, velocity_km_s = Satrec.twoline2rv(*lines).sgp4(julian_day, fraction)
    return code, 1e3 * np.array(position_km + velocity_km_s)


def weather_csv(rows):
    """Rows of date, Ap, observed flux, type and centred mean. The adjusted columns hold decoys."""
    header = "DATE,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81\n"
    return header + "".join(
        f"{day},{ap},{flux},77.7,{kind},{mean},88.8\n" for day, ap, flux, kind, mean in rows
    )


def weather_fixed(rows):
    """The same rows in FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1)."""
    blocks = {"OBS": "OBSERVED", "PRD": "DAILY_PREDICTED", "PRM": "MONTHLY_PREDICTED"}
    lines, block = ["DATATYPE CssiSpaceWeather", "VERSION 1.2"], None
    for day, ap, flux, kind, mean in rows:
        if kind != block:
            lines.append(f"BEGIN {blocks[block := kind]}")
        indices = " 10" * 8 + "  80" + "   4" * 8 + f"{ap:>4} 0.1 0" if ap != "" else " " * 70
        lines.append(
            f"{day.replace('-', ' ')} 2545  1{indices}  12  77.7 0  66.6  55.5{flux:>6}{mean:>6}  88.8"
        )
    return "\n".join(lines) + "\n"


def march(days):
    """Observed rows for days of March 2020: Ap is the day, the flux 100 more, the mean 200 more."""
    return [(f"2020-03-{day:02d}", day, 100.0 + day, "OBS", 200.0 + day) for day in days]


GFC = """\
An invented field; its radius and norm are given below.
product_type gravity_field
modelname    TOY
earth_gravity_constant 0.3986004418D+15
radius       0.6378137E+07
max_degree   3
end_of_head =====
gfc 2 0 -0.4841D-03 0.0d0
gfc 2 2  0.24D-05 -0.14D-05
gfc 3 0  0.95e-06  0.0
gfc 3 1  0.20e-05  0.25e-06
gfc 3 2  0.90e-06 -0.62e-06
gfc 3 3  0.72e-06  0.14e-05
"""
