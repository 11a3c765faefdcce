"""Plans that are made once: a result is kept under a digest of all in its case that bears on the burns."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdvopt._version import __version__
from rdvopt.case import Case
from rdvopt.case.load import with_duration
from rdvopt.errors import InputError
from rdvopt.results.reader import load_result
from rdvopt.results.result import Result
from rdvopt.studies.folder import clear_partials

_OF_THE_MASS = ("mass", "isp", "area", "drag_area", "srp_area", "area_to_mass")


def digest_of(*inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:24]


def mass_matters(case: Case) -> bool:
    problem = case.problem
    return bool(
        problem.engine or problem.forces.weather or problem.forces.srp or problem.limits.max_total_mps
    )


def _name(case: Case) -> str:
    keys: dict[str, Any] = case.document | {"name": None}
    if "confidence" not in keys["limits"]:
        keys["errors"] = None
    if not mass_matters(case):
        keys["chaser"] = keys["chaser"] | dict.fromkeys(_OF_THE_MASS)
    return digest_of(__version__, keys)


class KeptPlans:
    """In a folder, from which a later run resumes, or in memory. ``resumed`` counts those of an earlier run."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._results, self.resumed = folder, dict[str, Result](), 0

    def get(self, case: Case) -> Result | None:
        """With this very case in it, or with the duration that was chosen from its range."""
        name = _name(case)
        if self._folder is not None and name not in self._results:
            with suppress(InputError):
                self._results[name] = load_result(self._folder / name)
                self.resumed += 1
        if (result := self._results.get(name)) is None:
            return None
        if case.problem.shortest_s is not None and result.case.problem.shortest_s is None:
            case = with_duration(case, result.case.problem.duration_s)
        return replace(result, case=case)

    def put(self, case: Case, result: Result) -> Result:
        self._results[name := _name(case)] = result
        if self._folder is not None:
            clear_partials(self._folder / name)
            result.save(self._folder / name)
        return result
