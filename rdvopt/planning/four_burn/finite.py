"""The paper's four burns as finite ones: planned as impulses, given their lengths, and closed by Newton's method."""

from dataclasses import replace

from rdvopt.errors import NoPlanError
from rdvopt.planning.closing.attempt import Planner
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.solve.closure import close

_START_WITHIN_M = 100.0


class BurnsTooLongError(NoPlanError):
    """The engine is too weak for four burns."""


def closed_as_finite(
    model: SecularModel, constraints: Constraints, path: Path, within_m: float = _START_WITHIN_M
) -> Path:
    finite = model.fly(path.schedule)
    found, closed = close(model, finite, constraints, within_m)
    if not closed:
        longest = f"the longest would last {model.durations_s(path.schedule).max(initial=0.0) / 60.0:.4g} min"
        raise BurnsTooLongError(
            f"the four burns do not close as finite ones at this chaser.thrust ({longest}): "
            "the case needs `rdvopt optimize`, which spreads them over more revolutions"
        )
    return found


class FiniteFourBurnPlanner:
    extrapolates = True

    def __init__(self, impulsive: Planner) -> None:
        self._impulsive = impulsive

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        return closed_as_finite(
            model, constraints, self._impulsive.start(replace(model, engine=None), constraints)
        )

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        return closed_as_finite(
            model, constraints, path if len(path.t_s) else self.start(model, constraints), within_m
        )
