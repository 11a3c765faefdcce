"""A chaser on a circle 1 km below the target's passes under it, in the 6 h of the flight."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import rdvopt
from rdvopt.planning.problem import Limits
from rdvopt.reports import approach_figures, zones
from rdvopt.reports.burn_list import burns_table
from rdvopt.reports.console import print_result
from rdvopt.results.reflight import fly_again
from tests.surface import flown

A_KM = 6800.0


def circle(a_km, behind_km):
    anomaly = f"{-math.degrees(behind_km / A_KM)} deg"
    angles = {"i": "51.6 deg", "raan": "0 deg", "argp": "0 deg", "mean_anomaly": anomaly}
    return {"orbit": {"type": "osculating", "a": f"{a_km} km", "e": 0, **angles}}


@pytest.fixture(scope="module")
def passing(tmp_path_factory):
    case = {
        "epoch": "2026-04-27",
        "duration": "6 h",
        "chaser": circle(A_KM - 1.0, 30.0),
        "target": circle(A_KM, 0.0),
        "forces": {"gravity": "point_mass"},
        "hold_point": {"along_track": "5 km"},
        "limits": {"keep_out": "500 m", "free_drift": "12 h"},
    }
    return flown(tmp_path_factory.mktemp("pass"), rdvopt.case_from_mapping(case), (3600, 0, 0, 0.2))


def test_the_approach_shows_the_plan_the_sphere_and_the_missed_burns_drift(passing):
    figure = Figure()
    approach_figures.draw_approach(passing, fly_again(passing).tracks, figure)
    along, across = ({line.get_label(): line.get_xydata() for line in axes.lines} for axes in figure.axes[2:])
    assert figure.axes[2].get_xlabel() == "T, ahead (km)"
    assert figure.axes[2].patches[0].radius == 0.5
    # The drift is the first circle itself, and the burn adds a swing of Δv / n across the track.
    assert np.nanmax(abs(along["Burn 1 missed"][:, 1] + 1.0)) < 1e-3
    assert np.nanmax(abs(across["Burn 1 missed"][:, 0])) < 1e-3
    swing_km = 0.2e-3 / math.sqrt(398600.4418 / A_KM**3)
    assert np.nanmax(abs(across["Plan"][:, 0])) == pytest.approx(swing_km, rel=0.01)  # steps of 4°


@pytest.mark.slow
def test_a_close_pass_is_told_beside_the_verdict(passing, tmp_path, capsys):
    assert burns_table(passing).rows[0][-1] == "1.000"
    passing = rdvopt.propagate(passing.case.with_overrides({"limits": "{}"}), passing)
    print_result(passing)
    assert capsys.readouterr().out.splitlines()[-2].startswith("CAUTION: The chaser passes")
    assert 'class="banner caution">The chaser passes' in passing.write_report(tmp_path).read_text("utf-8")
    assert (tmp_path / "approach.png").exists() and (tmp_path / "range.png").exists()


def test_a_path_beside_an_ellipsoid_is_faint_and_one_inside_it_is_red():
    limits, styles = Limits(keep_out_m=100.0, keep_out_axes_m=(100.0, 400.0, 100.0)), []
    for normal_m in (150.0, 50.0):
        path_m = np.array([np.zeros(21), np.linspace(-1000.0, 1000.0, 21), np.full(21, normal_m)])
        axes = Figure().subplots()
        zones.draw_path(axes, limits, path_m, zones.T, 1.0, label="Plan")
        plan, *others = axes.lines
        drawn = np.isfinite(plan.get_xdata()[:-1] + plan.get_xdata()[1:])
        assert abs(plan.get_xdata()[:-1][drawn]).min() >= 400.0
        styles.append([line.get_label().split()[0] for line in others])
    assert styles == [["Clear"], ["Inside"]]
