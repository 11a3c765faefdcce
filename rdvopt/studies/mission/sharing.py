"""Sharing a mission's time among the phases that have a range.

A way is a duration for each phase so far, priced on the secular model, phase after phase. A sweep tries a few
durations of each, and of the ways that end at about the same time carries on only the cheapest: dynamic programming
over the dates. The first sweep spans the ranges, and later ones close in on the cheapest ways.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from rdvopt._version import __version__
from rdvopt.api.planners import optimize
from rdvopt.case import Case
from rdvopt.case.handover import Handover
from rdvopt.case.mission_file import MissionFile
from rdvopt.case.stage import MissionStage
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.orbits.words import NODE_WORDS, PHASE_WORDS
from rdvopt.planning import tuning
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.plan import Progress
from rdvopt.planning.propellant import mass_steps
from rdvopt.planning.search.trade import Trade
from rdvopt.studies.kept import digest_of
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.mission.phase import handed_on

# The durations that the first sweep tries in each range; and for each halving of that step, how many of the cheapest
# ways are looked about. With these, ``python -m benchmarks.missions`` finds no split that is 0.5 % cheaper.
_POINTS, _CENTRES = 9, (3, 2, 1, 1, 1)
# Ways that end with no target may be on different orbits at one date, so this many of them go on.
_ORBITS = 3
_ALONG_THE_PATH = ("box", "corridor", "max_speed", "keep_goal")
# A phase that ends at a date lasts at least this long.
_SHORTEST_S = 1.0
_ROUNDING_S = 1e-5


class _Way(NamedTuple):
    durations_s: tuple[float, ...]
    cost_mps: float
    end: Handover
    end_s: float


def _feels_the_date(stage: MissionStage, before: Sequence[MissionStage]) -> bool:
    """Whether its cost depends on the length of the first of those before. Beside a target, all days are alike."""
    if stage.has_range or stage.is_dated or stage.target:
        return True
    if stage.kind != "plan":
        return False
    beside = [each.aims_at_target for each in before if each.kind == "plan"]
    if stage.aims_at_target:
        return not (beside and beside[-1])
    return not any(beside) or any(word in (*NODE_WORDS, *PHASE_WORDS, "argp") for word in stage.keys["goal"])


def _must_be_planned(stage: MissionStage, start: Handover, is_last: bool) -> bool:
    """The model's price leaves out the limits along the path. And many impulsive plans reach a goal for the same cost,
    each with its own node and phase, so the next phase must start from the very one that ``optimize`` picks."""
    if stage.has_range and any(stage.limits.get(key) for key in _ALONG_THE_PATH):
        return True
    return "goal" in stage.keys and not (is_last or (start.chaser | stage.engine).get("thrust"))


class TimeShares:
    """The durations of a mission's phases. What a search finds is kept in the ``store``."""

    def __init__(self, file: MissionFile, store: Store) -> None:
        self._file, self._store = file, store
        self._chosen: dict[int, tuple[float, float]] = {}
        self._latest_s = [inf if file.max_duration_s is None else file.max_duration_s]
        for stage in file.stages[:0:-1]:
            shortest_s, longest_s = stage.span_s(file.epoch)
            last_s = min(self._latest_s[0], longest_s) if stage.is_dated else self._latest_s[0]
            self._latest_s.insert(0, last_s - (_SHORTEST_S if stage.is_dated else shortest_s))

    def forget(self) -> None:
        self._chosen.clear()

    def allowed_s(self, place: int, start_s: float) -> tuple[float, float]:
        """A stage's own range, as far as it leaves the later ones their time."""
        shortest_s, longest_s = self._file.stages[place].span_s(self._file.epoch + start_s)
        shortest_s = max(shortest_s, min(_SHORTEST_S, longest_s)) if longest_s > 0.0 else shortest_s
        return shortest_s, max(shortest_s, min(longest_s, self._latest_s[place] - start_s))

    def span_s(self, place: int, start: Handover, progress: Progress) -> tuple[float, float] | None:
        """One duration; or a range for ``optimize``, if no later phase cares. None leaves the stage as it is."""
        stages, start_s = self._file.stages, max(parse_epoch(start.epoch) - self._file.epoch, 0.0)
        if not stages[place].has_range:
            return None
        later = range(place + 1, len(stages))
        last = max((at for at in later if _feels_the_date(stages[at], stages[place:at])), default=place)
        allowed_s = self.allowed_s(place, start_s)
        if last == place and stages[place].kind == "coast":
            return allowed_s[0], allowed_s[0]
        if last == place or stages[place].is_urgent or allowed_s[0] == allowed_s[1]:
            return None if allowed_s == stages[place].span_s(self._file.epoch + start_s) else allowed_s
        if abs(self._chosen.get(place, (inf,))[0] - start_s) > _ROUNDING_S:
            durations_s = self._kept(range(place, last + 1), start, start_s, progress)
            starts_s = start_s + np.cumsum([0.0, *durations_s])
            self._chosen = dict(enumerate(zip(starts_s.tolist(), durations_s, strict=False), place))
        return (self._chosen[place][1],) * 2

    def _kept(self, places: range, start: Handover, start_s: float, progress: Progress) -> list[float]:
        stages = [self._file.stages[place] for place in places]
        asked = [(stage.keys | {"errors": None}, stage.engine, stage.target, stage.load) for stage in stages]
        files = [digest_of(path.read_text("latin-1")) for path in self._file.outside_files]
        name = digest_of(__version__, asdict(start), asked, self._latest_s[places.start : places.stop], files)
        if not self._store.has(name):
            allowed = [partial(self.allowed_s, place) for place in places]
            with np.errstate(all="ignore"):
                found_s = _Splits(stages, allowed, _Way((), 0.0, start, start_s), progress).cheapest_s()
            self._store.put(name, np.array(found_s))
        return self._store.get(name).tolist()


class _Splits:
    """The ways through some stages. Each stage's ``allowed`` gives its range from its start."""

    def __init__(
        self,
        stages: Sequence[MissionStage],
        allowed: Sequence[Callable[[float], tuple[float, float]]],
        root: _Way,
        progress: Progress,
    ) -> None:
        self._stages, self._allowed, self._root, self._progress = stages, allowed, root, progress
        self._trades: dict[tuple[float, ...], tuple[Case, Trade]] = {}
        self._ways: dict[tuple[float, ...], _Way | None] = {}

    def cheapest_s(self) -> tuple[float, ...]:
        """Of ways that cost the same, the shortest. If there is none, the longest, which will show why."""
        self._sweep(lambda at, way: np.linspace(*self._allowed[at](way.end_s), _POINTS))
        for level, count in enumerate(_CENTRES, 1):
            for centre in self._whole()[:count]:
                self._sweep(partial(self._about, centre, 0.5**level / (_POINTS - 1)))
        if whole := self._whole():
            same = (way for way in whole if way.cost_mps <= (1.0 + tuning.SAME_COST) * whole[0].cost_mps)
            return min(same, key=lambda way: way.end_s).durations_s
        durations_s, start_s = [], self._root.end_s
        for at, allowed in enumerate(self._allowed):
            shortest_s, longest_s = allowed(start_s)
            sharers = sum(stage.has_range for stage in self._stages[at:])
            durations_s.append(shortest_s + (longest_s - shortest_s) // max(sharers, 1))
            start_s += durations_s[-1]
        return tuple(durations_s)

    def _whole(self) -> list[_Way]:
        """Those through every stage, cheapest first."""
        whole = (way for way in self._ways.values() if way and len(way.durations_s) == len(self._stages))
        return sorted(whole, key=lambda way: way.cost_mps)

    def _about(self, centre: _Way, part: float, at: int, way: _Way) -> list[float]:
        """The centre's duration, a ``part`` of the range less and more, and that which keeps its date."""
        step_s = part * np.ptp(self._allowed[at](self._root.end_s + sum(centre.durations_s[:at])))
        to_date_s = self._root.end_s + sum(centre.durations_s[: at + 1]) - way.end_s
        return [centre.durations_s[at] + step_s * side for side in (0, -1, 1)] + [to_date_s]

    def _sweep(self, options: Callable[[int, _Way], Iterable[float]]) -> None:
        ways = [self._root]
        for at, stage in enumerate(self._stages):
            longer = []
            for way in ways:
                low_s, high_s = self._allowed[at](way.end_s)
                wanted_s = options(at, way) if low_s < high_s else [low_s]
                tried_s = {float(np.clip(round(each_s), low_s, high_s)) for each_s in wanted_s}
                found = [on for each_s in sorted(tried_s, reverse=True) if (on := self._on(way, each_s))]
                longer += found[-1:] if stage.is_urgent else found
            ways = _cheapest_by_date(longer, 1 if stage.aims_at_target else _ORBITS)

    def _on(self, way: _Way, duration_s: float) -> _Way | None:
        """With one phase more, if the model has a plan for it."""
        if (durations_s := (*way.durations_s, duration_s)) not in self._ways:
            self._progress("Sharing the time", len(self._ways) / (len(self._ways) + 100.0))
            self._ways[durations_s] = None
            with suppress(InputError, NoPlanError):
                cost_mps, end = self._priced(way, duration_s)
                self._ways[durations_s] = _Way(
                    durations_s, way.cost_mps + cost_mps, end, way.end_s + duration_s
                )
        return self._ways[durations_s]

    def _priced(self, way: _Way, duration_s: float) -> tuple[float, Handover]:
        stage = self._stages[at := len(way.durations_s)]
        if stage.load:
            return 0.0, stage.begun(way.end)
        start = stage.begun(way.end) if at else way.end
        if _must_be_planned(stage, start, is_last=at == len(self._stages) - 1):
            result = optimize(stage.case_of(stage.document(start, (duration_s, duration_s))))
            if not result.converged:
                raise NoPlanError("it did not converge")
            return result.plan.total_dv_mps, handed_on(start, result)
        if way.durations_s not in self._trades:
            longest_s = self._allowed[at](way.end_s)[1]
            case = stage.case_of(stage.document(start, (longest_s, longest_s)))
            self._trades[way.durations_s] = case, Trade(Scene(case.problem))
        case, trade = self._trades[way.durations_s]
        cost_mps, most_mps = trade.cost_mps(duration_s), case.problem.limits.max_total_mps
        if cost_mps == inf or (most_mps is not None and cost_mps > most_mps):
            raise NoPlanError("the model has no plan")
        chaser, target = trade.ends(duration_s)
        mass_kg, isp_s = case.chaser.mass_kg, case.chaser.isp_s
        mass_kg = mass_steps([cost_mps], mass_kg, isp_s)[0].mass_after_kg if mass_kg and isp_s else mass_kg
        end = start.after(case, duration_s, chaser, mass_kg)
        return cost_mps, end if target is None else end.beside(case, target)


def _cheapest_by_date(ways: list[_Way], most: int) -> list[_Way]:
    """At ``most`` so many for each part of the span of their ends."""
    if len(ways) <= _POINTS:
        return ways
    ends_s, kept = [way.end_s for way in ways], dict[int, list[_Way]]()
    for way in sorted(ways, key=lambda way: way.cost_mps):
        part = (way.end_s - min(ends_s)) / max(np.ptp(ends_s), _ROUNDING_S)
        kept.setdefault(round(part * (_POINTS - 1)), []).append(way)
    return [way for some in kept.values() for way in some[:most]]
