"""Timing calls in this process."""

import gc
import os
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rdvopt.earth.bodies import MOON, SUN
from rdvopt.earth.rotation import SLOW_PARTS

_MOST_ROUNDS = 9
_ENOUGH_S = 2.5


class Timed(NamedTuple):
    cpu_s: float
    value: Any


def keep_to_one_core() -> None:
    """This process and its children, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def cpu_s(call: Callable[[], Any]) -> float:
    start_s = time.process_time()
    call()
    return time.process_time() - start_s


def best_of(calls: Sequence[Callable[[], Any]]) -> list[Timed]:
    """The least CPU time of each call. They take turns, so that a slow spell of the machine falls on all.

    Before each, rdvopt forgets its fits of the Sun, the Moon and the Earth's rotation, as for a new epoch.
    """
    runs: list[list[Timed]] = [[] for _ in calls]
    for _ in range(_MOST_ROUNDS):
        for call, done in zip(calls, runs, strict=True):
            if sum(run.cpu_s for run in done) < _ENOUGH_S:
                for series in (SUN, MOON, SLOW_PARTS):
                    series.forget()
                gc.collect()
                start_s = time.process_time()
                value = call()
                done.append(Timed(time.process_time() - start_s, value))
    return [min(done, key=lambda run: run.cpu_s) for done in runs]
