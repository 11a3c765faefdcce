"""Figures and reasons as a person would say them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.words import WORDS, file_key
from rdvopt.planning.plan import Confidence
from rdvopt.planning.problem import HoldPoint, RelativeElements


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


def span_text(span_s: float, digits: int = 6) -> str:
    if span_s < 2.0 * MINUTES.size_s:
        return f"{span_s:.{digits}g} s"
    unit = DAYS if span_s == DAY_S else time_unit(span_s)
    return f"{span_s / unit.size_s:.{digits}g} {unit.symbol}"


def clock_text(time_h: float) -> str:
    minutes, seconds = divmod(round(3600.0 * time_h) % 86_400, 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"


def word_text(name: str, reached: Mapping[str, float]) -> str:
    """One of a designer's words, from a result's ``reached``."""
    value = reached[file_key(name)]
    texts = {
        "m": f"{value / 1e3:.3f} km",
        "deg": f"{value:z.4f} deg",
        "h": clock_text(value),
        "": f"{value:.6f}",
    }
    return texts[WORDS[name].unit]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def length_text(length_m: float) -> str:
    """A length that the user gave, with all its figures."""
    return f"{length_m / 1e3:g} km" if abs(length_m) >= 1e3 else f"{length_m:g} m"


def speed_text(speed_mps: float) -> str:
    return f"{speed_mps * 1e3:.3f} mm/s" if speed_mps < 0.1 else f"{speed_mps:.3f} m/s"


def distance_text(distance_m: float) -> str:
    """A distance to about three figures, in the unit in which a person would say it."""
    if distance_m >= 999.5:
        return f"{distance_m / 1e3:.{0 if distance_m >= 1e5 else 1 if distance_m >= 1e4 else 2}f} km"
    return f"{distance_m:.3g} m" if distance_m >= 0.1 else f"{distance_m:.3f} m"


def sentence(text: str) -> str:
    """With a capital and a full stop. A case key at its start keeps its spelling."""
    starts_with_key = any(mark in text.partition(" ")[0] for mark in "._")
    return f"{text[0] if starts_with_key else text[0].upper()}{text[1:].rstrip('.')}."


def _offsets(*offsets: tuple[float, str, str]) -> str:
    """Each offset that is not zero, with the word for its sign."""
    return " and ".join(
        f"{length_text(abs(offset_m))} {positive if offset_m > 0 else negative}"
        for offset_m, positive, negative in offsets
        if offset_m
    )


def _relative_orbit_text(orbit: RelativeElements) -> str:
    """The sizes of the relative eccentricity and inclination vectors are those of the radial and normal swings."""
    centre = _offsets((orbit.dlambda_m, "ahead of", "behind"), (orbit.da_m, "above", "below"))
    swings = " and ".join(
        f"{distance_text(swing_m)} {direction}"
        for swing_m, direction in (
            (math.hypot(orbit.dex_m, orbit.dey_m), "radially"),
            (math.hypot(orbit.dix_m, orbit.diy_m), "across the track"),
        )
        if swing_m
    )
    is_coelliptic = orbit.da_m and not (orbit.dex_m or orbit.dey_m)
    kind = "a coelliptic orbit" if is_coelliptic else "a relative orbit centred"
    return f"on {kind} {centre or 'on'} the target" + (f", swinging by {swings}" if swings else "")


def hold_point_text(point: HoldPoint) -> str | None:
    """Where the plan arrives, in words; None when that is the target's centre."""
    if point.relative is not None and point.relative != RelativeElements():
        return _relative_orbit_text(point.relative)
    offsets = _offsets(
        (point.along_track_m, "ahead of", "behind"),
        (point.radial_m, "above", "below"),
        (point.normal_m, "to the +N side of", "to the -N side of"),
    )
    return f"{offsets} the target" if offsets else None


def percent_text(part: float) -> str:
    return f"{100.0 * part:.4g} %"


def share_text(share: Confidence) -> str:
    low, high = (
        f"{100.0 * end:.2g} %" if end < 0.1 else f"{100.0 * end:.0f} %" for end in (share.low, share.high)
    )
    return f"{share.unsafe:,} of {share.samples:,} quick samples are unsafe (95 % interval: {low} to {high})"
