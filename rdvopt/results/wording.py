"""Figures and reasons as a person would say them."""

from typing import NamedTuple

from rdvopt.earth.epoch import DAY_S
from rdvopt.planning.problem import HoldPoint


class TimeUnit(NamedTuple):
    size_s: float
    symbol: str
    name: str


DAYS, HOURS, MINUTES = (
    TimeUnit(DAY_S, "d", "days"),
    TimeUnit(3600.0, "h", "hours"),
    TimeUnit(60.0, "min", "minutes"),
)


def time_unit(duration_s: float) -> TimeUnit:
    """The unit for the tables and plots of a flight: the largest of which it lasts at least two."""
    return next((unit for unit in (DAYS, HOURS) if duration_s >= 2.0 * unit.size_s), MINUTES)


def span_text(span_s: float) -> str:
    unit = DAYS if span_s >= DAY_S else time_unit(span_s)
    return f"{span_s / unit.size_s:.6g} {unit.symbol}"


def speed_text(speed_mps: float) -> str:
    return f"{speed_mps * 1e3:.3f} mm/s" if speed_mps < 0.1 else f"{speed_mps:.3f} m/s"


def distance_text(distance_m: float) -> str:
    """A distance to about three figures, in the unit in which a person would say it."""
    if distance_m >= 999.5:
        return f"{distance_m / 1e3:.{0 if distance_m >= 1e5 else 1 if distance_m >= 1e4 else 2}f} km"
    return f"{distance_m:.3g} m" if distance_m >= 0.1 else f"{distance_m:.3f} m"


def sentence(text: str) -> str:
    """With a capital and a full stop. A case key at its start keeps its spelling."""
    starts_with_key = "." in text.partition(" ")[0]
    return f"{text[0] if starts_with_key else text[0].upper()}{text[1:].rstrip('.')}."


def hold_point_text(point: HoldPoint) -> str | None:
    """Where the plan arrives, in words; None when that is the target's centre."""
    parts = [
        f"{abs(offset_m) / 1e3:g} km {positive if offset_m > 0 else negative}"
        for offset_m, positive, negative in (
            (point.along_track_m, "ahead of", "behind"),
            (point.radial_m, "above", "below"),
            (point.normal_m, "to the +N side of", "to the -N side of"),
        )
        if offset_m
    ]
    return f"{' and '.join(parts)} the target" if parts else None
