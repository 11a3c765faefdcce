"""The solvers' work, counted and not timed, so that a limit on it gives the same result on every machine.

The innermost steps ``spend`` it, in about the milliseconds of one core. That also keeps the progress moving.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf

from rdvopt.planning.plan import Progress

# Nobody knows how long a search will take. Its progress shows a half after this much work.
_USUAL_WORK = 2000.0


@dataclass
class Meter:
    most: float
    on_step: Callable[[], None] | None
    spent: float = 0.0


class _SpentError(Exception):
    """Its argument is the effort that is used up."""


_OPEN: ContextVar[tuple[Meter, ...]] = ContextVar("efforts", default=())


def spend(work: float) -> None:
    for one in _OPEN.get():
        one.spent += work
        if one.spent > one.most:
            raise _SpentError(one)
        if one.on_step:
            one.on_step()


@contextmanager
def effort(most: float = inf, on_step: Callable[[], None] | None = None) -> Iterator[Meter]:
    """Count the work of a block, and leave it wherever it stands once that is over ``most``."""
    token = _OPEN.set((*_OPEN.get(), own := Meter(most, on_step)))
    try:
        yield own
    except _SpentError as error:
        if error.args[0] is not own:
            raise
    finally:
        _OPEN.reset(token)


@contextmanager
def ticking(progress: Progress) -> Iterator[Progress]:
    """A ``Progress`` whose last activity is told again, a little further on, at every step of a solver."""
    activity, left = "Planning", 1.0

    def tell(new: str, fraction: float) -> None:
        nonlocal activity, left
        activity, left, since.spent = new, 1.0 - fraction, 0.0
        progress(new, fraction)

    with effort(on_step=lambda: progress(activity, 1.0 - left / (1.0 + since.spent / _USUAL_WORK))) as since:
        yield tell
