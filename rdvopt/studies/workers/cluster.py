"""Tasks on a Dask cluster that is running. Its scheduler gives a dead worker's tasks to the others."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from rdvopt.errors import InputError
from rdvopt.files.plain.text import one_line, shown
from rdvopt.studies.workers.stream import stream
from rdvopt.studies.workers.task import LOST, Task, perform

try:
    from distributed import Client, KilledWorker
except ImportError:
    raise InputError("a scheduler needs Dask; install it with: pip install 'rdvopt[dask]'") from None

CONNECT_WITHIN_S = 10.0
_COUNT_EVERY_S = 1.0


class _Sealed:
    """A task that runs when it is unpickled, so that Dask handles only bytes.

    The scheduler then needs no rdvopt, and a worker that lacks it reports an error. Otherwise it would die.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return perform, (self._task,)


class ClusterWorkers:
    """``idle`` is called now and then while the cluster has no worker. The run waits for one to join."""

    def __init__(self, address: str, idle: Callable[[], None]) -> None:
        self._address, self._idle = address, idle
        self._threads, self._counted_s = 0, -_COUNT_EVERY_S
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = Client(address, timeout=CONNECT_WITHIN_S, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"no Dask scheduler answers at {shown(address)} ({one_line(error)}); "
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        executor = self._client.get_executor(pure=False)

        def submit(task: Task) -> Any:
            return self._ask(executor.submit, pickle.loads, pickle.dumps(_Sealed(task)))

        for task, future in stream(tasks, submit, self._room):
            yield task.key, self._ask(future.result)

    def _room(self) -> int:
        if time.monotonic() - self._counted_s >= _COUNT_EVERY_S:
            self._threads = sum(self._ask(self._client.nthreads).values())
            self._counted_s = time.monotonic()
            if not self._threads:
                self._idle()
        return 3 * max(self._threads, 1)

    def _ask(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """Tasks return their own errors, so any that is raised here is the cluster's."""
        try:
            return call(*arguments)
        except KilledWorker:
            return LOST
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                problem = "stopped answering"
            else:
                cause = one_line(f"{type(error).__name__}: {error}")
                problem = f"could not run a task ({cause}). Each worker needs this version of rdvopt"
            raise InputError(
                f"the Dask cluster at {self._address} {problem}. Finished results are kept for the next run"
            ) from None

    def close(self) -> None:
        self._client.close(timeout=CONNECT_WITHIN_S)
