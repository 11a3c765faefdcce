"""Figures and reasons as a person would say them."""

from rdvopt.planning.problem import HoldPoint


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
