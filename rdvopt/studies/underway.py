"""``replan`` and ``disperse``, which take a mission as they take a result."""

from collections.abc import Mapping
from typing import Any, overload

from rdvopt.api import in_flight
from rdvopt.api.in_flight import ResultLike
from rdvopt.planning.plan import Progress, silent
from rdvopt.results.result import Result
from rdvopt.studies.dispersion import run
from rdvopt.studies.dispersion.folder import Dispersion
from rdvopt.studies.mission.carrying import disperse_mission
from rdvopt.studies.mission.dispersion import MissionDispersion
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


@overload
def disperse(result: Mission, overrides: _Overrides = None, **options: Any) -> MissionDispersion: ...
@overload
def disperse(result: ResultLike, overrides: _Overrides = None, **options: Any) -> Dispersion: ...
def disperse(
    result: Any, overrides: _Overrides = None, *, advice: bool = True, **options: Any
) -> Dispersion | MissionDispersion:
    """A seeded Monte Carlo of a result's flight, or of a mission, with its ``errors`` and the corrections on the way.

    The options are ``samples``, ``seed``, ``flown``, ``jobs``, ``scheduler``, ``advice`` and ``progress``. The first
    ``flown`` of the quick samples also go through the propagator and ``replan``. A mission gets no advice.
    """
    if is_mission(result):
        return disperse_mission(result, overrides, **options)
    return run.disperse(result, overrides, advice=advice, **options)
