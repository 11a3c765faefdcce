"""Reports of coasts under a point mass, whose every figure is known by hand."""

import math

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from matplotlib.figure import Figure

import rdvopt
from rdvopt.reports import orbit_figures, tables
from rdvopt.results.history import deviations
from rdvopt.results.reflight import fly_again

MU_KM, R_KM, GEO_KM = 398600.4418, 6378.137, 42164.17


def craft(a_km, e=0.0, i=0.0, raan=0.0, argp=0.0, anomaly=0.0):
    angles = {"i": i, "raan": raan, "argp": argp, "mean_anomaly": anomaly}
    keys = {key: f"{value} deg" for key, value in angles.items()}
    return {"orbit": {"type": "osculating", "a": f"{a_km} km", "e": e, **keys}}


def coast(chaser, target, days=2):
    case = {"epoch": "2026-05-01", "duration": f"{days} d", "chaser": chaser, "target": target}
    return fly_again(
        rdvopt.propagate(rdvopt.case_from_mapping({**case, "forces": {"gravity": "point_mass"}}))
    )


def panels(reflight):
    figure = Figure()
    orbit_figures.draw_elements(reflight.result, reflight.history, figure)
    return {axes.get_title(): axes.lines[0].get_ydata() for axes in figure.axes}


def test_near_geo_there_is_a_longitude_and_an_inclination_vector_but_no_node():
    """The nodes are opposite, and the craft at one longitude."""
    reflight = coast(craft(GEO_KM, i=0.01, raan=30, anomaly=70), craft(GEO_KM, i=0.02, raan=210, anomaly=250))
    drawn = panels(reflight)
    with iers.conf.set_temp("auto_download", False):
        greenwich_deg = Time("2026-05-01").earth_rotation_angle("tio").deg
    # The radius is typed to 10 m, which drifts by 1e-4° a day.
    assert drawn["Longitude (deg east)"] == pytest.approx(100.0 - greenwich_deg, abs=3e-4)
    assert drawn["iy = i sin Ω (deg)"] == pytest.approx(0.005)
    (row,) = deviations(reflight.result)
    assert [row["diy_deg"], row["dlon_deg"]] == pytest.approx([0.015, 0.0], abs=1e-9)
    headings = [
        *tables.deviations_table(reflight.result).headings,
        *tables.orbits_table(reflight.history).headings,
    ]
    assert not any(word in text.lower() for text in (*drawn, *headings) for word in ("raan", "du\n"))
    assert tables.elements_table(reflight.initial).rows[0][5] == "-"


def test_an_eccentric_orbit_shows_its_perigee_and_apogee():
    reflight = coast(craft(26600, 0.74, 63.4, anomaly=11), craft(26600, 0.74, 63.4, anomaly=50), days=10)
    drawn = panels(reflight)
    assert drawn["Perigee altitude (km)"] == pytest.approx(26600 * 0.26 - R_KM)
    assert drawn["Apogee altitude (km)"] == pytest.approx(26600 * 1.74 - R_KM)
    assert drawn["Phase, chaser less target (deg)"] == pytest.approx(-39.0)
    # Each of the 20 perigees is drawn within half a step, or 5.6°, of its place: 14 km up.
    assert (reflight.altitudes.chaser_m < (26600 * 0.26 - R_KM + 15.0) * 1e3).sum() >= 20


def test_a_chaser_that_laps_the_target_is_counted_in_turns():
    """It gains more than half a turn between samples."""
    lead = panels(coast(craft(6560, i=28.5), craft(384_000, i=20), days=20))[
        "Phase, chaser less target (turns)"
    ]
    rate_rad_s = math.sqrt(MU_KM / 6560**3) - math.sqrt(MU_KM / 384_000**3)
    assert np.ptp(lead) == pytest.approx(rate_rad_s * 20 * 86400 / math.tau, abs=1e-3)
