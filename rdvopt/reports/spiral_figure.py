"""What a reviewer asks of a spiral."""

import numpy as np
from matplotlib.figure import Figure

from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.reports.drawing import BLUE, GREEN, GREY, ORANGE, RED, legend_below
from rdvopt.reports.timeline import TimeAxis
from rdvopt.results.history import History
from rdvopt.results.result import Result
from rdvopt.results.revolutions import ByRevolution


def draw_spiral(result: Result, history: History, revolutions: ByRevolution, figure: Figure) -> None:
    grid, timeline, orbit = figure.subplots(3, 2, sharex=True), TimeAxis(result), history.chaser
    (apsides, plane), (shares, spent), (yaw, pitch) = grid
    times, edges = timeline.at(history.t_s), timeline.at(revolutions.edges_s)
    for name, way, colour in (("Apogee", 1.0, ORANGE), ("Perigee", -1.0, BLUE)):
        apsides.plot(
            times, (orbit.a_m * (1.0 + way * orbit.ecc) - EARTH_RADIUS_M) / 1e3, color=colour, label=name
        )
    apsides.set_title("Mean perigee and apogee altitudes (km)")
    plane.plot(times, np.degrees(orbit.inc_rad), color=BLUE)
    plane.set_title("Inclination (deg)")
    shares.stairs(100.0 * revolutions.thrusting, edges, fill=True, color=RED, alpha=0.6, label="Under thrust")
    shares.stairs(
        100.0 - 100.0 * revolutions.eclipsed, edges, baseline=100.0, fill=True, color=GREY, label="In eclipse"
    )
    shares.set(title="Share of each revolution (%)", ylim=(0.0, 100.0))
    corners_s = np.column_stack([result.start_s, result.start_s + result.burn_duration_s])
    total_mps = np.cumsum([0.0, *(burn.dv_mps for burn in result.plan.burns)]).repeat(2)
    spent.plot(timeline.at([0.0, *corners_s.ravel(), result.case.problem.duration_s]), total_mps, color=RED)
    spent.set(title="Δv so far (m/s)", ylim=(0.0, None))
    for axes, title, angles_deg, most_deg in (
        (yaw, "Yaw, out of the plane (deg)", revolutions.yaw_deg, 90),
        (pitch, "Pitch, from transverse toward radial (deg)", revolutions.pitch_deg, 180),
    ):
        axes.hlines(angles_deg, *timeline.at(corners_s).T, color=GREEN, linewidth=1.6, capstyle="round")
        axes.set(
            title=title, ylim=(-1.05 * most_deg, 1.05 * most_deg), yticks=np.linspace(-most_deg, most_deg, 5)
        )
        timeline.span_flight(axes)
    legend_below(figure, apsides, shares)
