"""``replan``, which takes a mission as it takes a result."""

from collections.abc import Mapping
from typing import Any, overload

from rdvopt.api import in_flight
from rdvopt.api.in_flight import ResultLike
from rdvopt.planning.plan import Progress, silent
from rdvopt.results.result import Result
from rdvopt.studies.mission.folder import Mission
from rdvopt.studies.mission.reader import is_mission
from rdvopt.studies.mission.replan import RestOfMission

_Overrides = Mapping[str, Any] | None


@overload
def replan(result: Mission, at: Any, overrides: _Overrides = None, **options: Any) -> Mission: ...
@overload
def replan(result: ResultLike, at: Any, overrides: _Overrides = None, **options: Any) -> Result: ...
def replan(
    result: Any, at: Any, overrides: _Overrides = None, *, progress: Progress = silent, **options: Any
) -> Result | Mission:
    """The rest of a result's flight, or of a mission, from the time ``at``, as near to its burns as arrives.

    ``at`` is seconds from the epoch, a span with a unit, or an instant. Each craft is where the plan has it, unless
    ``overrides`` gives it a new orbit, as in ``{"chaser.orbit": {...}}``.
    """
    if is_mission(result):
        return RestOfMission(result, at, overrides, **options).planned(progress)
    return in_flight.replan(result, at, overrides, progress=progress, **options)
