"""Flying a result again, for what its report shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.elements import Elements
from rdvopt.orbits.words import is_near_equator, without_node
from rdvopt.planning.flown.replay import density_shift, initial_elements, mean_elements
from rdvopt.planning.flown.tracks import Readings, Track, relative_tracks
from rdvopt.planning.plan import Progress, silent
from rdvopt.propagation.trajectory import Trajectory
from rdvopt.results.history import History
from rdvopt.results.result import Result
from rdvopt.results.revolutions import ByRevolution
from rdvopt.results.wording import distance_text, sentence

_LEAST_SAMPLES = 601
# Half a low revolution.
_LONGEST_STEP_S = 2_700.0
_BESIDE_BURN_S = 1e-3
# This many altitudes to a revolution find its perigee to a 200th of the swing; more only take longer.
_ALTITUDES_A_REVOLUTION = 32
# Each drift after a missed burn is one more flight, and a figure with more than these is a tangle.
_MOST_DRIFTS = 6


class Altitudes(NamedTuple):
    """At even steps over a flight in which the chaser makes about this many ``revolutions``."""

    t_s: Array
    chaser_m: Array
    target_m: Array | None
    revolutions: float
    position_m: Array


class TargetView(NamedTuple):
    """``DrawnTracks``, with the size and the period of the target's orbit."""

    flown: Track
    burns: Track
    drifts: dict[int, Track]
    readings: Readings | None
    a_m: float
    period_s: float


class InitialElements(NamedTuple):
    """One craft at the epoch, on GCRF axes."""

    craft: str
    osculating: Elements
    mean: Elements

    def from_x_axis(self) -> "InitialElements":
        """Near the equator: with no RAAN, and the longitude of the perigee in place of its argument."""
        if not is_near_equator(self.mean):
            return self
        both = (
            orbit._replace(raan_rad=np.nan, argp_rad=np.angle(without_node(orbit._replace(ecc=1.0))[0]))
            for orbit in (self.osculating, self.mean)
        )
        return InitialElements(self.craft, *both)


@dataclass(frozen=True, eq=False)
class Reflight:
    """A result as it stands after its burns are flown again, and what that flight shows.

    ``history``, ``altitudes`` and ``tracks`` are None when the burns cannot be flown, and ``tracks`` for an estimate
    too. ``drag`` is the word on drag, if it is on.
    """

    result: Result
    initial: tuple[InitialElements, ...] = ()
    history: History | None = None
    drag: str | None = None
    warnings: tuple[str, ...] = ()
    altitudes: Altitudes | None = None
    tracks: TargetView | None = None
    revolutions: ByRevolution | None = None


def fly_again(result: Result, progress: Progress = silent) -> Reflight:
    if result.status == "no plan":
        return Reflight(result)
    progress("Flying the plan", 0.0)
    try:
        chaser, target = result.flights
    except NoPlanError as error:
        failure = f"these burns cannot be flown to the arrival: {error}"
        return Reflight(
            result.withdrawn(failure) if result.is_sound else result, warnings=(sentence(failure),)
        )
    problem = result.case.problem
    flights = {"Chaser": chaser} | ({"Target": target} if target else {})
    initial = tuple(
        InitialElements(name, *initial_elements(problem, one.initial)) for name, one in flights.items()
    )
    history = _history(result, chaser, target)
    altitudes = _altitudes(result, history, chaser, target)
    progress("Flying the plan", 0.5)
    warnings = _warnings(result, chaser, target)
    tracks = _target_view(result, history.target.a_m[-1], chaser) if result.flown and history.target else None
    revolutions = ByRevolution.of(result, history, altitudes.t_s, altitudes.position_m)
    return Reflight(
        result.as_flown(), initial, history, _word_on_drag(result), warnings, altitudes, tracks, revolutions
    )


def _target_view(result: Result, a_m: float, chaser: Trajectory) -> TargetView:
    problem, nearest_missed = result.case.problem, np.argsort(result.plan.if_missed_m)[:_MOST_DRIFTS].tolist()
    period_s = TURN_RAD * np.sqrt(a_m**3 / problem.forces.body.mu_m3_s2)
    return TargetView(*relative_tracks(problem, chaser, nearest_missed), a_m, period_s)


def _history(result: Result, chaser: Trajectory, target: Trajectory | None) -> History:
    problem = result.case.problem
    count = max(_LEAST_SAMPLES, int(problem.duration_s / _LONGEST_STEP_S))
    beside_burns_s = np.append(
        result.start_s - _BESIDE_BURN_S, result.start_s + result.burn_duration_s + _BESIDE_BURN_S
    )
    t_s = np.union1d(
        np.linspace(0.0, problem.duration_s, count), beside_burns_s.clip(0.0, problem.duration_s)
    )
    ours, theirs = (
        mean_elements(problem, chaser, t_s),
        mean_elements(problem, target, t_s) if target else None,
    )
    return History(t_s, ours, theirs, problem.forces.bearings(problem.epoch, t_s))


def _altitudes(result: Result, history: History, chaser: Trajectory, target: Trajectory | None) -> Altitudes:
    """The steps suit the quickest passage of a perigee, so that an eccentric orbit's is not stepped over."""
    problem = result.case.problem
    a_m, ecc = (np.array([orbit[at] for orbit in history.crafts]) for at in (0, 1))
    turns = problem.duration_s * np.sqrt(problem.forces.body.mu_m3_s2 / a_m**3) / TURN_RAD
    count = (turns * np.sqrt(1.0 + ecc) / (1.0 - ecc) ** 1.5).max() * _ALTITUDES_A_REVOLUTION
    t_s = np.linspace(0.0, problem.duration_s, max(_LEAST_SAMPLES, int(count)))

    places_m = [flight.states(t_s)[:3] for flight in (chaser, target) if flight]
    ours_m, *theirs_m = (np.linalg.norm(each, axis=0) - EARTH_RADIUS_M for each in places_m)
    return Altitudes(t_s, ours_m, theirs_m[0] if target else None, float(turns[0].mean()), places_m[0])


def _word_on_drag(result: Result) -> str | None:
    problem = result.case.problem
    if problem.forces.weather is None:
        return None
    try:
        shift = density_shift(problem, [burn.impulse() for burn in result.plan.burns])
    except NoPlanError as error:
        outcome = f"the flight does not reach its end: {str(error).rstrip('.')}"
    else:
        miss = distance_text(shift.miss_m)
        outcome = f"it misses the goal by {miss}" if problem.goal else f"by {miss} relative to the target"
        outcome = f"the chaser's arrival moves by {distance_text(shift.chaser_m)}, and {outcome}"
    return f"The miss is numerical, not a forecast. If the air is 10 % denser than modelled, {outcome}."


def _warnings(result: Result, chaser: Trajectory, target: Trajectory | None) -> tuple[str, ...]:
    if result.miss_m is not None or target is None:
        return ()
    apart = distance_text(float(np.linalg.norm(chaser.final[:3] - target.final[:3])))
    return (f"Flown as they stand, as in the figures, these burns end {apart} from the target.",)
