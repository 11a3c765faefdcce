"""A piece of work, and how every kind of worker runs it."""

import platform
from collections.abc import Callable
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from rdvopt._version import __version__
from rdvopt.errors import InputError


class Task(NamedTuple):
    """``key`` tells the caller which task an outcome belongs to. ``version`` is the caller's."""

    key: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    version: str = __version__


class Failure(NamedTuple):
    """The outcome of a task that gave no result. It is not stored, so the next run tries the task again."""

    reason: str


LOST = Failure("its worker died each time it was tried, as happens when memory runs out")


def perform(task: Task) -> Any:
    """What the task's function returns, or a ``Failure``. One BLAS thread gives the same sums everywhere."""
    if task.version != __version__:
        raise InputError(
            f"a worker on {platform.node()} has rdvopt {__version__}, not {task.version}; install the same on all"
        )
    try:
        with threadpool_limits(1):
            return task.function(*task.arguments)
    except Exception as error:
        return failure_of(error)


def failure_of(error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure(str(error))
    return Failure(f"rdvopt failed in a way that it should not ({type(error).__name__}: {error})")
