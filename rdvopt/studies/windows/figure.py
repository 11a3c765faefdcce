"""Launch windows by day: the cost, the target's lead and the width."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rdvopt.earth.launch import NORTH, SOUTH
from rdvopt.reports.drawing import BLUE, ORANGE, RED, legend_below, png
from rdvopt.studies.windows.window import LaunchWindow


def windows_png(name: str, allowance_mps: float, windows: Sequence[LaunchWindow]) -> bytes:
    labels = {
        "dv_mps": "Total Δv (m/s)",
        "phase_deg": "Target's lead (°)",
        "width_s": f"Width at +{allowance_mps:g} m/s (s)",
    }
    if all(window.phase_deg is None for window in windows):
        del labels["phase_deg"]
    # To the minute, since NumPy knows no leap second.
    dates = np.array([window.best[:16] for window in windows], dtype="datetime64[m]")
    headings, failed = (
        np.array([window.heading for window in windows]),
        [not window.converged for window in windows],
    )

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(labels), 1, sharex=True)
        for axes, (key, label) in zip(panels, labels.items(), strict=True):
            values = np.array([getattr(window, key) for window in windows], dtype=float)
            for heading, mark, color in ((NORTH, "^", BLUE), (SOUTH, "v", ORANGE)):
                if (own := headings == heading).any():
                    axes.plot(
                        dates[own], values[own], mark, color=color, label=f"Heading {heading}", clip_on=False
                    )
            axes.set_ylabel(label)
            axes.set(**{"phase_deg": {"yticks": range(0, 361, 90)}}.get(key, {}))
        low_mps, high_mps = panels[0].get_ylim()
        spare_mps = 0.5 * max(
            allowance_mps - (high_mps - low_mps), 0.0
        )  # or rounding would look like a trend
        panels[0].set_ylim(max(low_mps - spare_mps, 0.0), high_mps + spare_mps)
        panels[-1].set_ylim(0.0, 1.1 * panels[-1].get_ylim()[1])
        if any(failed):
            on_axis: Any = {"transform": panels[0].get_xaxis_transform(), "clip_on": False}
            panels[0].plot(dates[failed], np.zeros(sum(failed)), "x", color=RED, label="No plan", **on_axis)
        half_day, locator = np.timedelta64(12, "h"), AutoDateLocator()
        panels[-1].set(xlabel="Lift-off (UTC)", xlim=(dates[0] - half_day, dates[-1] + half_day))
        panels[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        legend_below(figure, *panels)

    return png(draw, f"{name}: launch windows", 1.0 + 2.0 * len(labels))
