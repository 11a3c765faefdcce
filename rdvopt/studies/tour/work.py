"""Tasks whose outcomes are stored under a digest of their inputs, so that a second run takes them up."""

import hashlib
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.plan import Progress
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.workers.choice import Workers
from rdvopt.studies.workers.task import Failure, Task


class Work:
    """Outcomes are whatever JSON can hold, and come back as it gives them. ``resumed`` counts those taken up."""

    def __init__(self, digest: str, store: Store, workers: Workers, progress: Progress) -> None:
        self._digest, self._store, self.workers, self.progress = digest, store, workers, progress
        self._own: set[str] = set()
        self.resumed = 0

    def name(self, *inputs: object) -> str:
        return hashlib.sha256(json.dumps([self._digest, *inputs]).encode()).hexdigest()[:24]

    def get(self, name: str) -> Any:
        """None if it is not stored."""
        if not self._store.has(name):
            return None
        self.resumed += name not in self._own
        self._own.add(name)
        return json.loads(self._store.get(name).tobytes())

    def put(self, name: str, outcome: Any) -> Any:
        self._own.add(name)
        text = json.dumps(outcome)
        self._store.put(name, np.frombuffer(text.encode(), np.uint8))
        return json.loads(text)

    def run(
        self,
        names: Sequence[str],
        task: Callable[[int], Task],
        renamed: Callable[[int, Any], str] | None = None,
    ) -> list[Any]:
        """The outcome under each name. ``renamed`` may store a new one under another name than was asked for."""
        outcomes = [self.get(name) for name in names]
        missing = [key for key, outcome in enumerate(outcomes) if outcome is None]
        for key, outcome in self.workers.run(map(task, missing)):
            if isinstance(outcome, Failure):
                raise NoPlanError(
                    f"a part of the search failed: {outcome.reason}. The rest is kept for the next run"
                )
            outcomes[key] = self.put(renamed(key, outcome) if renamed else names[key], outcome)
        return outcomes

    def has(self, name: str) -> bool:
        return self._store.has(name)
