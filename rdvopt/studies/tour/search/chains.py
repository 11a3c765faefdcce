"""Chains of annealing that run side by side on the workers, in stages, each of which is stored."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.studies.tour.search.anneal import Annealer, GridTour, first_routes
from rdvopt.studies.tour.search.table import CostTable, DriftingEnds
from rdvopt.studies.tour.search.timetable import Route
from rdvopt.studies.tour.work import Work
from rdvopt.studies.workers.task import Task

# A stage is what an interruption can lose, and what the workers wait for each other after: a few seconds.
_ROUNDS_A_STAGE, _LEAST_STAGES = 400, 5
# At these parts of the way, the dearest chain is dropped for a copy of the cheapest. Sooner, and it is a matter of
# luck which is which; later, and the copy has no time to go its own way.
_CULLED_AT = (0.6, 0.7, 0.8, 0.9)

_tables: dict[str, CostTable] = {}
_building = threading.Lock()


class Effort(NamedTuple):
    """``rounds`` are of each chain. The search is cut short so as to end by ``end_s``, on the monotonic clock."""

    seed: int
    rounds: int
    chains: int
    kept: int
    limit_s: float = math.inf
    end_s: float = math.inf


class _Chain(NamedTuple):
    """Where a chain stands between stages. With no ``routes`` it makes its first."""

    routes: Sequence[Route] | None
    penalties: Sequence[float] | None = None


class _ChainStage(NamedTuple):
    """One chain's part in a stage. ``others`` are tours that it only prices."""

    chain: _Chain
    others: Sequence[Sequence[Route]]
    seed: tuple[int, int, int]
    cooled: tuple[float, float]
    rounds: int
    kept: int


def _candidate(stored: Any) -> GridTour:
    cost, routes = stored
    return GridTour(cost, tuple(Route(tuple(order), tuple(dates), *rest) for order, dates, *rest in routes))


def _advance(
    name: str, tracks: DriftingEnds, rules: Rules, stage: _ChainStage, seconds: float
) -> dict[str, Any]:
    """What a worker does. It keeps the table from one stage to the next, since that is too large to send."""
    start_s = time.monotonic()
    with _building:
        if name not in _tables:
            _tables.clear()
            _tables[name] = CostTable(tracks)
        table = _tables[name]
    routes = stage.chain.routes or first_routes(table, rules, np.random.default_rng(stage.seed))
    annealer = Annealer(table, rules, routes, stage.seed, stage.chain.penalties)
    for other in stage.others:
        annealer.note(other)
    whole = annealer.run(stage.rounds, stage.cooled, seconds - (time.monotonic() - start_s))
    best = sorted(annealer.seen.values())[: stage.kept]
    return {
        "current": annealer.current,
        "penalties": annealer.penalties.in_legs.tolist(),
        "standing": annealer.standing,
        "best": best,
        "rounds": stage.rounds if whole else 0,
    }


def _next_chains(outcomes: Sequence[Any], cooled: tuple[float, float]) -> list[_Chain]:
    chains = [_Chain(_candidate(each["current"]).routes, each["penalties"]) for each in outcomes]
    if any(cooled[0] < part <= cooled[1] for part in _CULLED_AT):
        standings = [each["standing"] for each in outcomes]
        chains[np.argmax(standings)] = chains[np.argmin(standings)]
    return chains


class _Pace:
    """Fits the stages that are left into the time that is left, so that a search that is cut short still cools."""

    def __init__(self, end_s: float) -> None:
        self._end_s, self._times_s, self._rounds = end_s, list[float](), list[int]()

    @property
    def left_s(self) -> float:
        return self._end_s - time.monotonic()

    def add(self, spent_s: float, rounds: int) -> None:
        self._times_s.append(spent_s)
        self._rounds.append(rounds)

    def rounds(self, wanted: int, stages: int) -> int:
        """The first stage that is run does not count: it builds the table."""
        if len(self._times_s) < 2:
            return wanted
        round_s = sum(self._times_s[1:]) / sum(self._rounds[1:])
        return int(max(min(wanted, self.left_s / stages / round_s), 1))


def _run_stage(
    work: Work,
    advance: Callable[..., Any],
    stages: list[_ChainStage],
    names: list[str],
    pace: _Pace,
    left: int,
    limit_s: float,
) -> list[Any]:
    """A stage that is cut short is stored under its time limit too, so that only a run with that limit takes it up."""
    wanted, start_s = stages[0].rounds, time.monotonic()
    rounds, short = pace.rounds(wanted, left), [work.name(name, limit_s) for name in names]
    names = [
        cut if work.has(cut) and not work.has(name) else name for name, cut in zip(names, short, strict=True)
    ]
    is_new = not any(map(work.has, names))
    outcomes = work.run(
        names,
        lambda key: Task(key, advance, (stages[key]._replace(rounds=rounds), pace.left_s)),
        lambda key, outcome: names[key] if outcome["rounds"] == wanted else short[key],
    )
    if is_new:
        pace.add(time.monotonic() - start_s, rounds)
    return outcomes


def anneal(
    tracks: DriftingEnds,
    rules: Rules,
    starts: Sequence[Sequence[Route]],
    effort: Effort,
    work: Work,
    show: Callable[[GridTour, float], None],
) -> tuple[list[GridTour], bool]:
    """The cheapest tours found, in order; and whether the search ran in full. ``starts`` may be none."""
    table = work.name("table", tracks.grid, tracks.barred, rules.max_propellant_kg)
    advance, pace = partial(_advance, table, tracks, rules), _Pace(effort.end_s)
    count = min(max(math.ceil(effort.rounds / _ROUNDS_A_STAGE), _LEAST_STAGES), effort.rounds)
    rounds, whole = math.ceil(effort.rounds / count), True
    chains = [_Chain(starts[key] if key < len(starts) else None) for key in range(effort.chains)]
    best: dict[tuple[tuple[int, ...], ...], GridTour] = {}
    try:
        for done in range(count):
            cooled = done / count, (done + 1) / count
            stages = [
                _ChainStage(
                    chain,
                    () if done or key else starts,
                    (effort.seed, key, done),
                    cooled,
                    rounds,
                    effort.kept,
                )
                for key, chain in enumerate(chains)
            ]
            names = [work.name(table, stage) for stage in stages]
            outcomes = _run_stage(work, advance, stages, names, pace, count - done, effort.limit_s)
            for found in (_candidate(each) for outcome in outcomes for each in outcome["best"]):
                best[found.orders] = min(found, best.get(found.orders, found))
            chains = _next_chains(outcomes, cooled)
            whole = whole and all(outcome["rounds"] == rounds for outcome in outcomes)
            show(min(best.values()), cooled[1])
            if pace.left_s <= 0.0 and done + 1 < count:
                return sorted(best.values())[: effort.kept], False
    finally:
        _tables.pop(table, None)
    return sorted(best.values())[: effort.kept], whole
