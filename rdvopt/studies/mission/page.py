"""``mission.html``, with its figures."""

from functools import partial
from itertools import groupby

from rdvopt.files.plain.atomic import Content
from rdvopt.reports.drawing import Picture, flight_png
from rdvopt.reports.templates import page_files
from rdvopt.studies.mission import tables
from rdvopt.studies.mission.figures import draw_gates, draw_timeline, seen_from_target, views_of
from rdvopt.studies.mission.outcome import MissionPlan

_MOST_TARGETS = 6
_TIMELINE = (
    "Above, the phases on the calendar. Below, each phase at the same width, whatever its length, with the chaser's "
    "mean perigee and apogee, the Δv spent so far, and the range to the target."
)
_APPROACH = (
    "The approach as the target sees it, each row nearer than the last. A square is a gate, where the phase of that "
    "number ends. A dashed outline is the keep-out zone of the phase of its colour."
)


def _pictures(mission: MissionPlan) -> list[Picture]:
    if not mission.flights:
        return []
    seen, height_in = seen_from_target(mission), 7.0 + 0.2 * len(mission.phases)
    title = mission.name, mission.converged
    pictures = [
        Picture("timeline", _TIMELINE, flight_png(partial(draw_timeline, mission, seen), *title, height_in))
    ]
    for _, group in groupby(seen, lambda each: each.phase.start.targets):
        approach = list(group)
        if (views := views_of(approach)) and len(pictures) <= _MOST_TARGETS:
            name = "approach" if len(pictures) == 1 else f"approach-{len(pictures)}"
            drawn = flight_png(partial(draw_gates, approach, views), *title, 1.2 + 2.9 * len(views))
            pictures.append(Picture(name, _APPROACH, drawn))
    return pictures


def page_and_figures(mission: MissionPlan) -> dict[str, Content]:
    return page_files(
        "rdvopt.studies.mission",
        "mission.html",
        _pictures(mission),
        mission=mission,
        outcome=tables.outcome(mission),
        budget=tables.budget_table(mission),
        gates=tables.gates_table(mission),
        burns=tables.burns_table(mission),
        assumptions=tables.assumptions(mission),
        phases=tables.phase_facts(mission),
    )
