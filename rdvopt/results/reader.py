"""Opening a ``result.json``. Format 1 stays readable for ever."""

import json
import math
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rdvopt._version import __version__
from rdvopt.case import case_from_mapping
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.plain.text import read_text
from rdvopt.results.document import FORMAT, Document, plan_from_document
from rdvopt.results.edits import disagreement, was_predicted
from rdvopt.results.folder import RESULT_FILE
from rdvopt.results.result import Result

MAX_BYTES = 100_000_000


def result_from_document(document: Any, source: str = "the result") -> Result:
    """The result that the contents of a ``result.json`` describe. Messages name ``source``."""
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{source} is not a result of rdvopt: it has no `format` key")
    if document["format"] != FORMAT:
        raise InputError(
            f"{source} has format {document['format']!r}, and rdvopt {__version__} reads format {FORMAT}; "
            "a newer rdvopt may read it"
        )
    try:
        plan = plan_from_document(document)
        case = case_from_mapping(_with_its_moon(document["case"]))
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f"{part}." for part in first["loc"])[:-1]
        what = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{source} is damaged: {where + ': ' if where else ''}{what}") from error
    except InputError as error:
        raise InputError(f"{source} holds a case that cannot be used: {error}") from error
    if not math.isclose(document["duration_s"], case.problem.duration_s, abs_tol=1e-6, rel_tol=0.0):
        raise InputError(f"{source} is damaged: duration_s is not the duration of its case")
    notes = tuple(document.get("notes", ()))
    result = Result(document["command"], case, plan, document["solve_time_s"], notes, document["version"])
    return _unless_edited(result, document)


def _with_its_moon(case: dict[str, Any]) -> dict[str, Any]:
    """A stored case that does not name the Moon's series was planned with Meeus's."""
    forces = case.get("forces")
    if (
        isinstance(forces, dict)
        and isinstance(bodies := forces.get("third_bodies"), list)
        and "moon" in bodies
    ):
        return case | {"forces": {"moon_series": "meeus"} | forces}
    return case


def _unless_edited(result: Result, document: Document) -> Result:
    """Burns are flown again only if the file itself does not vouch for them."""
    if not result.converged:
        return result
    if where := disagreement(document, result.plan, result.case.problem.epoch):
        return result.withdrawn(f"{where}, so its file was edited: plan the case again")
    if was_predicted(result.plan):
        return result
    try:
        return result.as_flown()
    except (InputError, NoPlanError) as error:
        return result.withdrawn(f"its file was edited, and the burns cannot be flown: {error}")


def is_result(path: Path) -> bool:
    """Whether ``path`` is meant as a result rather than as a case, which may be JSON too."""
    if path.is_dir() or path.name == RESULT_FILE:
        return True
    if not path.is_file():  # a pipe can be read only once
        return False
    text = read_text(path, MAX_BYTES)
    return text.lstrip().startswith("{") and '"format"' in text


def load_result(path: str | PathLike[str]) -> Result:
    """Read a ``result.json``, or the folder that holds one."""
    path = Path(path)
    if path.is_dir():
        if not (path / RESULT_FILE).exists():
            raise InputError(f"{path} has no {RESULT_FILE}; give the folder that a planning command wrote")
        path = path / RESULT_FILE
    return result_from_document(read_document(path), str(path))


def read_document(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not whole JSON ({error.msg})") from error
    except RecursionError as error:
        raise InputError(f"{path} is not a result of rdvopt: it is nested too deeply") from error
