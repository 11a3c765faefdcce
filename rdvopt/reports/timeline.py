"""The time axis that a result's figures share, and the marks on it."""

import numpy as np
from matplotlib.axes import Axes

from rdvopt.orbits.arrays import Array, Values
from rdvopt.reports.drawing import GREY, RED
from rdvopt.results.result import Result
from rdvopt.results.wording import time_unit

# A burn at either end of the flight is drawn whole, at the cost of this part of the axis.
_MARGIN = 0.015
_MOST_MARKS = 600


class TimeAxis:
    """Days, hours or minutes from the epoch, as the flight's length suits."""

    def __init__(self, result: Result) -> None:
        self._problem = result.case.problem
        self._unit = time_unit(self._problem.duration_s)

    def at(self, t_s: Values) -> Array:
        return np.asarray(t_s) / self._unit.size_s

    def label(self, axes: Axes) -> None:
        axes.set_xlabel(f"{self._unit.name.capitalize()} from the epoch")

    def span_flight(self, axes: Axes) -> None:
        end = float(self.at(self._problem.duration_s))
        axes.set_xlim(-_MARGIN * end, (1.0 + _MARGIN) * end)
        self.label(axes)

    def shade_closed(self, axes: Axes) -> None:
        """The windows in which no burn is allowed."""
        windows = self.at(np.array(self._problem.limits.closed_s(self._problem.duration_s)))
        if not windows.size:
            return
        axes.broken_barh(
            [(start, end - start) for start, end in windows],
            (0.0, 1.0),
            transform=axes.get_xaxis_transform(),
            color=GREY,
            alpha=0.25,
            linewidth=0,
            label="No burn allowed",
        )


def mark_burns(axes: Axes, x: Array, y: Array) -> None:
    """The more burns, the smaller their dots, so that the curve under them still shows. Thousands get none."""
    if 0 < len(x) <= _MOST_MARKS:
        size = np.interp(len(x), [12, 60, 400], [5.0, 3.0, 1.8])
        axes.plot(x, y, "o", color=RED, markersize=size, markeredgewidth=0, label="Burn", zorder=3)
