"""Tasks on a Dask cluster that is running. Its scheduler gives a dead worker's tasks to the others."""

import pickle
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from rdvopt._version import __version__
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
_MOST_NAMED = 3


class _Sealed:
    """A task that runs when it is unpickled, so that Dask handles only bytes.

    The scheduler then needs no rdvopt, and a worker that lacks it reports an error. Otherwise it would die.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return perform, (self._task,)


def _described(address: str, identity: dict[str, Any], version: str | Exception) -> str:
    name = identity.get("name", address)
    worker = f"the Dask worker {'' if name == address else f'{shown(str(name))} '}at {address}"
    if isinstance(version, Exception):
        return f"{worker} cannot load rdvopt ({one_line(version)})"
    return f"{worker} has rdvopt {version}"


class ClusterWorkers:
    """``idle`` is called now and then while the cluster has no worker. The run waits for one to join."""

    def __init__(self, address: str, idle: Callable[[], None]) -> None:
        self._address, self._idle = address, idle
        self._known: set[str] = set()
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
            if not future.cancelled() and future.exception():  # perhaps on a worker that joined a moment ago
                self._ask(self._check_versions)
            yield task.key, self._ask(future.result)

    def _room(self) -> int:
        if time.monotonic() - self._counted_s >= _COUNT_EVERY_S:
            threads = self._ask(self._client.nthreads)
            if not threads.keys() <= self._known:
                self._ask(self._check_versions)
                self._known = set(threads)
            self._threads = sum(threads.values())
            self._counted_s = time.monotonic()
            if not self._threads:
                self._idle()
        return 3 * max(self._threads, 1)

    def _check_versions(self) -> None:
        """Asked with no code of ours, since a task may not even load under another version."""
        found = self._client.run(pkgutil.resolve_name, "rdvopt:__version__", on_error="return")
        # A worker that has just died answers with an OSError, and is the scheduler's to deal with.
        others = [
            at for at, said in sorted(found.items()) if said != __version__ and not isinstance(said, OSError)
        ]
        if not others:
            return
        workers = self._client.sync(self._client.scheduler.identity)["workers"]
        listed = "; ".join(_described(at, workers.get(at, {}), found[at]) for at in others[:_MOST_NAMED])
        more = f"; and {len(others) - _MOST_NAMED:,} more differ" if len(others) > _MOST_NAMED else ""
        raise InputError(f"{listed}{more}. Each worker needs this version, rdvopt {__version__}")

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
