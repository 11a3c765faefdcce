"""The look that all figures share. Nothing here touches pyplot, a display or the user's settings."""

import io
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from rdvopt.reports.text import printable

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"

_WIDTH_IN = 10.0
_LONGEST_TITLE = 100
_MOST_IN_A_ROW = 6  # of a legend's entries
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


class Picture(NamedTuple):
    """``name`` is the file's stem."""

    name: str
    caption: str
    png: bytes


def flight_png(draw: Callable[[Figure], None], name: str, converged: bool, height_in: float) -> bytes:
    """Of a tour or a mission, with a warning in the title if it is not to be flown."""
    return png(draw, name if converged else f"NOT CONVERGED: {name}", height_in, not converged)


def legend_below(figure: Figure, *panels: Axes) -> None:
    """One legend for the panels, with each label once."""
    handles = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if handles:
        rows = math.ceil(len(handles) / _MOST_IN_A_ROW)
        figure.legend(
            list(handles.values()),
            list(handles),
            loc="outside lower center",
            ncols=math.ceil(len(handles) / rows),
        )


def logarithmic_y(axes: Axes) -> None:
    """With plain numbers at the ticks, and at least a decade between the ends so that one shows."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 10.0 * low:
        axes.set_ylim(low / 3.2, high * 3.2)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def png(draw: Callable[[Figure], None], title: str, height_in: float, alarm: bool = False) -> bytes:
    """The figure that ``draw`` fills in. A dollar sign is only text; ``alarm`` reddens the title."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
        shown = printable(title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 1]}…")
        figure.suptitle(shown, x=0.005, ha="left", weight="bold", color="#b00020" if alarm else "black")
        draw(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
