"""The closing loop's planner for ``replan``: it starts from the old burns, and changes them as little as pays."""

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.in_flight.small_burns import closed, closed_without_small_burns
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits

# A large deviation is not linear, and takes a few corrections in turn.
_MOST_CORRECTIONS = 4
#: Closing more finely than this on the first model costs Newton steps, and saves no flight.
FIRST_WITHIN_M = 0.02


class Corrector:
    """``path`` is the old burns at their old times, each ``ahead_rad`` from its old place, on a model that has learnt
    their flight."""

    extrapolates = True

    def __init__(self, path: Path, ahead_rad: Array, limits: Limits) -> None:
        self._path, self._ahead_rad, self._limits = path, ahead_rad, limits

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        """Each burn goes back to its own place in the orbit, unless a window holds it to its time."""
        schedule, is_free = self._path.schedule, ~Nominal(model, constraints, self._path).pinned
        path = model.fly(schedule._replace(phase_rad=schedule.phase_rad - is_free * self._ahead_rad))
        return self._steered(model, constraints, path, FIRST_WITHIN_M)

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        nearer = closed(model, constraints, path, within_m)
        return self._steered(model, constraints, path, within_m) if nearer is None else nearer

    def _steered(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        for _ in range(_MOST_CORRECTIONS):
            if not (model.is_sound(path) and len(constraints.allowance.windows_s)):
                break
            guidance = Guidance(nominal := Nominal(model, constraints, path), self._limits)
            burns = guidance.correct(Burns.of_plan(nominal, 1), View.of_one(path.deviation))[0]
            path = model.fly(guidance.schedule(burns))
            if found := closed_without_small_burns(model, constraints, self._limits, path, within_m):
                return found
        raise NoPlanError("the old burns cannot be corrected")
