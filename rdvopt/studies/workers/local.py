"""Tasks on local processes, each with a pipe of its own.

The pools of the standard library and of loky share one pipe among their workers, and wait for ever on a worker
that is killed while it answers. Here its pipe just ends, and only its own task is tried again.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any

from rdvopt.studies.workers.task import LOST, Task, perform

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# More tries outlast more bad luck, and waste more time on a task that kills every worker.
_MOST_TRIES = 3
# On Windows, Python 3.11 waits on at most 63 pipes at once. More are looked at in groups, each for a moment.
_MOST_PIPES = 60
_MOMENT_S = 0.005


def _answered(pipes: list[Any]) -> list[Any]:
    """Wait until some of the pipes can be read, and return those."""
    groups = [pipes[first : first + _MOST_PIPES] for first in range(0, len(pipes), _MOST_PIPES)]
    ready: list[Any] = []
    while not ready:
        ready = [pipe for group in groups for pipe in wait(group, _MOMENT_S if len(groups) > 1 else None)]
    return ready


def _serve(pipe: Connection) -> None:
    """A worker's life. It answers each task with its outcome, or with an error for the caller to raise."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_caller, daemon=True).start()
    with suppress(OSError):  # the caller has gone
        while True:
            try:
                pipe.send(perform(pipe.recv()))
            except Exception as error:
                pipe.send(error)


def _end_with_caller() -> None:
    if caller := multiprocessing.parent_process():
        caller.join()
        os._exit(1)


@contextmanager
def _spawning() -> Iterator[None]:
    """A worker started in here does not run the caller's script again, and Ctrl-C cannot reach it."""
    mask = None
    if os.name == "posix":
        resource_tracker.ensure_running()  # started later, it would unblock the signal
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class LocalWorkers:
    """Processes start when there is a task for them, and last until ``close``."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._processes: dict[Any, multiprocessing.process.BaseProcess] = {}  # by pipe
        self._idle: list[Any] = []

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        waiting = iter(tasks)
        busy: dict[Any, tuple[Task, int]] = {}  # by pipe, with the number of the try
        finished: list[tuple[int, Any]] = []
        while True:
            # Workers get their next tasks first, so that they do not wait while the caller writes results.
            for task in islice(waiting, self._jobs - len(busy)):
                busy[self._send(task)] = task, 1
            yield from finished
            if not busy:
                return
            finished = []
            for pipe in _answered(list(busy)):
                task, tries = busy.pop(pipe)
                outcome = self._receive(pipe)
                if outcome is LOST and tries < _MOST_TRIES:
                    busy[self._send(task)] = task, tries + 1
                else:
                    finished.append((task.key, outcome))

    def _send(self, task: Task) -> Any:
        pipe = self._idle.pop() if self._idle else self._start()
        with suppress(OSError):  # a dead worker is found out when its answer is read
            pipe.send(task)
        return pipe

    def _receive(self, pipe: Any) -> Any:
        try:
            outcome = pipe.recv()
        except (EOFError, OSError):
            self._stop(pipe)
            return LOST
        self._idle.append(pipe)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        pipe, workers_end = context.Pipe()
        process = context.Process(target=_serve, args=(workers_end,), daemon=True)
        with workers_end, _spawning():
            process.start()
            self._processes[pipe] = process
        return pipe

    def _stop(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()

    def close(self) -> None:
        """Stop the workers now. Whatever they had not finished is lost."""
        self._idle.clear()
        for pipe in list(self._processes):
            self._stop(pipe)
