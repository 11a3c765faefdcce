"""Which figures a result has, and what is said under each."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from rdvopt.reports import approach_figures, orbit_figures, plan_figures, zones
from rdvopt.reports.burn_list import MOST_BURNS_LISTED
from rdvopt.reports.drawing import Picture, png
from rdvopt.reports.spiral_figure import draw_spiral
from rdvopt.results.reflight import Reflight

# A flight that never comes this near has no approach to draw.
_NEAR_M = 1000e3


class _Sketch(NamedTuple):
    name: str
    title: str
    height_in: float
    draw: Callable[[Figure], None]
    caption: str


def _of_the_approach(reflight: Reflight) -> Iterator[_Sketch]:
    result, tracks = reflight.result, reflight.tracks
    if tracks is None:
        return
    drifts = (
        "A dashed line is the free drift when a burn and all later ones are missed" if tracks.drifts else ""
    )
    if 0 < len(tracks.drifts) < len(result.plan.burns):
        drifts += f", for the {len(tracks.drifts)} that come nearest"
    if tracks.flown.range_m.min() < _NEAR_M:
        caption = "The chaser in the target's RTN frame, with T measured along the target's orbit."
        caption += f" {drifts}." if drifts else ""
        draw = partial(approach_figures.draw_approach, result, tracks)
        yield _Sketch("approach", "Approach", 7.8, draw, caption)
    if tracks.readings:
        height = 1.2 + 1.5 * len(zones.panels_of(result.case.problem.limits, tracks.readings))
        caption = "What the limits along the path hold, on the target's turning axes."
        yield _Sketch(
            "limits",
            "Limits along the path",
            height,
            partial(zones.draw_readings, result, tracks.readings),
            caption,
        )
    caption = "The straight-line distance to the target's centre. Anything under 1 m is drawn at 1 m."
    yield _Sketch("range", "Range", 3.9, partial(approach_figures.draw_range, result, tracks), caption)


def _of_the_plan(reflight: Reflight) -> Iterator[_Sketch]:
    result, plan = reflight.result, reflight.result.plan
    if reflight.history and reflight.revolutions:
        caption = (
            "An eclipse counts while any of the Sun's disc is hidden. Each burn holds one yaw and one pitch."
        )
        draw = partial(draw_spiral, result, reflight.history, reflight.revolutions)
        yield _Sketch("burns", "Spiral", 8.0, draw, caption)
    elif len(plan.burns) > MOST_BURNS_LISTED:
        caption = "Each burn's Δv, its radial, transverse and normal parts, and the running total."
        yield _Sketch("burns", "Burns", 5.6, partial(plan_figures.draw_many_burns, result), caption)
    elif plan.burns:
        caption = "Each burn's Δv against time."
        caption += " A bar is as wide as its burn is long." if result.burn_duration_s.any() else ""
        yield _Sketch("burns", "Burns", 3.0, partial(plan_figures.draw_burns, result), caption)
    if plan.trade:
        caption = (
            "The cost at each duration that was tried: the secular model's, corrected by the flown plans."
        )
        yield _Sketch("trade", "Δv against duration", 3.4, partial(plan_figures.draw_trade, result), caption)
    if len(plan.iterations) > 1:
        caption = (
            "The miss at each flight of the chaser under the case's forces, with a line for each search."
        )
        yield _Sketch(
            "convergence", "Convergence", 3.0, partial(plan_figures.draw_convergence, result), caption
        )
    if plan.evidence and len(plan.evidence.t_s):
        caption = (
            "The primer vector of the problem linearised about this flight, on an axis that is stretched about 1. "
            "A burn is worth making where its magnitude reaches 1; where it is above 1, a limit keeps out Δv that "
            "would save."
        )
        draw = partial(plan_figures.draw_primer, result, plan.evidence)
        yield _Sketch("primer", "Primer vector (linearised)", 3.6, draw, caption)


def _of_the_orbits(reflight: Reflight) -> Iterator[_Sketch]:
    result, history = reflight.result, reflight.history
    if reflight.altitudes:
        caption = "The distance from the Earth's centre, less 6378.137 km, and the floor that the chaser must clear."
        draw = partial(orbit_figures.draw_altitude, result, reflight.altitudes)
        yield _Sketch("altitude", "Altitude", 3.4, draw, caption)
    if history:
        caption = "Mean elements on the equator of date. A phase is counted through whole turns."
        caption += " A craft has a longitude while it is nearly geosynchronous." * history.is_near_geo
        draw = partial(orbit_figures.draw_elements, result, history)
        yield _Sketch("elements", "Mean elements", 5.6, draw, caption)
        caption = f"The mean eccentricity vector, from the {'node' if history.has_node else 'x axis'}."
        draw = partial(orbit_figures.draw_eccentricity, result, history)
        yield _Sketch("eccentricity", "Eccentricity vector", 3.6, draw, caption)


def draw_figures(reflight: Reflight) -> list[Picture]:
    """Those figures that the result has the makings of. Their titles say if the plan is not sound."""
    result, pictures = reflight.result, []
    alarm = not result.is_sound
    flag = f"{result.status.upper()}. " if alarm else ""
    for sketch in (*_of_the_approach(reflight), *_of_the_plan(reflight), *_of_the_orbits(reflight)):
        image = png(sketch.draw, f"{flag}{sketch.title}: {result.case.name}", sketch.height_in, alarm)
        pictures.append(Picture(sketch.name, sketch.caption, image))
    return pictures
