"""A short climb with errors, for the tests of ``replan`` and ``disperse``."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

import rdvopt
from benchmarks.in_flight import ERRORS
from benchmarks.yardstick import j2_derivative
from rdvopt.case.rest import cartesian_keys
from rdvopt.orbits.rtn import rtn_axes

HOUR_S = 3600.0
ENGINE = {"chaser.thrust": "88 N"}
DRAG = {"forces.drag": "{f107: 150, ap: 15}"}
# From 60 km behind on the target's own orbit, the cheapest way passes close under it. So the plan rides the sphere.
SPHERE = {
    "chaser.orbit.a": "6798 km",
    "chaser.orbit.mean_anomaly": "14.5 deg",
    "hold_point.along_track": "20 km",
    "limits.keep_out": "6 km",
}


def orbit(a_km, anomaly_deg):
    angles = {"i": "51.6 deg", "raan": "40 deg", "argp": "0 deg", "mean_anomaly": f"{anomaly_deg} deg"}
    return {"type": "mean", "a": f"{a_km} km", "e": 0.0, **angles}


CASE = {
    "name": "climb",
    "epoch": "2026-04-27T20:00:00",
    "duration": "10 h",
    "chaser": {"orbit": orbit(6738, 0), "mass": "900 kg", "isp": "290 s", "area": "6 m2"},
    "target": {"orbit": orbit(6798, 15), "area_to_mass": "0.004 m2/kg"},
    "forces": {"gravity": "j2"},
    "hold_point": {"along_track": "-5 km"},
    "limits": {"reserve": "3 h"},
    "errors": ERRORS,
}


@cache
def _plan(overrides):
    return rdvopt.optimize(rdvopt.case_from_mapping(CASE, overrides=dict(overrides)))


def plan(overrides=None):
    return _plan(tuple((overrides or {}).items()))


def coasted(state, span_s):
    """By SciPy's DOP853, under J2."""
    return solve_ivp(j2_derivative, (0.0, span_s), state, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


def kicked(result, t_s, dv_rtn_mps, dr_rtn_m=(0.0, 0.0, 0.0)):
    """The override for a chaser that is off its plan by this much."""
    state = result.states(t_s)
    change = np.array([dr_rtn_m, dv_rtn_mps]) @ rtn_axes(state)
    return {"chaser.orbit": cartesian_keys(state + change.ravel(), "measured")}
