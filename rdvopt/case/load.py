"""Loading a case from a file or a mapping."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case.build import build_problem, case_notes
from rdvopt.case.craft import CraftInfo, craft_info
from rdvopt.case.launch import launched
from rdvopt.case.model import CaseModel, validate
from rdvopt.case.objects import plain_data
from rdvopt.case.resolve import named_files
from rdvopt.case.source import Source
from rdvopt.case.tree import parse_yaml
from rdvopt.earth.launch import ANY
from rdvopt.errors import InputError
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.files.plain.text import MEGABYTE, read_text, shown
from rdvopt.planning.problem import Problem

MAX_BYTES = MEGABYTE

# The keys by which each kind of file is known, the command that takes it, and the keys that it needs.
_KINDS = {
    "mission": (
        {"phases"},
        "mission",
        "epoch, chaser, forces and phases; `rdvopt example resupply` prints one",
    ),
    "tour": (
        {"tour"},
        "tour",
        "epoch, duration, targets, tour and forces; `rdvopt example tour` prints one",
    ),
    "case": ({"duration", "target"}, "optimize", "epoch, duration, chaser, target and forces"),
}


@dataclass(frozen=True, eq=False)
class Case:
    """A checked rendezvous case.

    ``problem`` is the case in SI units and GCRF. ``document`` is the case in its file's own keys, with
    defaults filled in and outside files resolved: ``case_from_mapping(case.document)`` gives the same
    problem, to the bit, with no file at hand. ``notes`` are one-line remarks for the user. ``inputs`` are the
    files that it was read from. ``target`` is None in a case with a goal.
    """

    name: str
    problem: Problem = field(repr=False)
    document: dict[str, Any] = field(repr=False)
    notes: tuple[str, ...]
    chaser: CraftInfo
    target: CraftInfo | None
    inputs: tuple[Path, ...] = field(repr=False)
    _source: Source = field(repr=False)

    @property
    def liftoff(self) -> str | None:
        """In UTC, if the chaser is launched. The problem's epoch is then the insertion."""
        return self.document["chaser"]["orbit"].get("source", {}).get("liftoff")

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Case":
        """The case as it was given, with some dotted keys changed. Its outside files are read again."""
        return _case(self._source.with_overrides(overrides))

    def locate(self, error: InputError) -> InputError:
        """An error that carries a case key, with the file, the line and that key in front of its message."""
        if error.key is None:
            return error
        by_arrival = error.key == "duration" and "arrival" in self.document
        return self._source.locate(InputError(str(error), "arrival") if by_arrival else error)


def with_duration(case: Case, duration_s: float) -> Case:
    """In place of a range, under the key that gave it. No file is read, so a worker can do this."""
    chosen = {"duration": f"{float(duration_s)!r} s".replace(".0 s", " s")}
    if "arrival" in case.document:
        chosen = {"arrival": epoch_text(case.problem.epoch + duration_s)}
    return with_keys(case, **chosen)


def with_keys(case: Case, section: str | None = None, **keys: Any) -> Case:
    """With keys that planning has chosen, at the top or in one section. They name no file."""
    chosen = {section: case.document[section] | keys} if section else keys
    model = validate(case.document | chosen)
    source = replace(case._source, data=case._source.data | chosen)
    return replace(case, problem=build_problem(model), document=case.document | chosen, _source=source)


def check_one_duration(case: Case, command: str) -> None:
    if case.problem.shortest_s is not None:
        problem = (
            f"only `optimize` chooses from a range, and `{command}` needs one value, such as the one it chose"
        )
        raise case.locate(InputError(problem, "duration"))


def as_given(case: Case) -> CaseModel:
    """Before its files were read and its launch became a state."""
    return validate(case._source.data)


def check_one_heading(case: Case) -> None:
    if case.document["chaser"]["orbit"].get("source", {}).get("heading") == ANY:
        problem = "only `windows` takes any; give north or south"
        raise case.locate(InputError(problem, "chaser.orbit.heading"))


def load_case(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. ``overrides`` maps dotted keys to values; text is read as YAML."""
    return _case(read_source(path, "case").with_overrides(overrides))


def read_source(given: str | PathLike[str] | Mapping[str, Any], kind: str) -> Source:
    """A case, tour or mission file; or a mapping with its keys, whose paths start at the working folder."""
    if isinstance(given, Mapping):
        try:
            return Source(plain_data(given), Path.cwd())
        except InputError as error:
            raise InputError(f"{error.key}: {error}", error.key) from None
    notes: list[str] = []
    data, lines = parse_yaml(read_text(Path(given), MAX_BYTES, notes), str(given))
    if data is None:
        raise InputError(f"{given}: the file is empty but for comments")
    if not isinstance(data, dict):
        raise InputError(f"{given}, line 1: {_not_one(data, kind)}")
    if {"format", "command"} <= data.keys():
        remedy = "; `rdvopt report` takes it" * bool({"case", "phases"} & data.keys())
        raise InputError(f"{given} is a result, not a {kind} file{remedy}")
    kinds = [each for each, (marks, _, _) in _KINDS.items() if marks <= data.keys()]
    if kinds and kind not in kinds and not (kind == "tour" and "targets" in data):
        raise InputError(
            f"{given} is a {kinds[0]} file, not a {kind} file; `rdvopt {_KINDS[kinds[0]][1]}` takes it"
        )
    return Source(data, Path(given).absolute().parent, str(given), lines, notes=tuple(notes))


def case_from_mapping(
    data: Mapping[str, Any], folder: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Case:
    """A case from a mapping with a case file's keys. Its paths start at ``folder``, or the working folder.

    Values may also be astropy quantities and times, ``datetime`` objects and NumPy arrays, and an ``orbit``
    may be a poliastro or boinor ``Orbit``.
    """
    if not isinstance(data, Mapping):
        raise InputError(_not_one(data, "case"))
    source = replace(read_source(data, "case"), folder=Path(folder or ".").absolute())
    return _case(source.with_overrides(overrides))


def _not_one(data: object, kind: str) -> str:
    return f"{shown(data)} is not a {kind}, which maps the keys {_KINDS[kind][2]}"


def _case(source: Source) -> Case:
    try:
        given = validate(source.data)
        model = launched(given, source.folder)
        problem = build_problem(model)
    except InputError as error:
        raise source.locate(error) from None
    name = model.name or source.stem or "case"
    document = {"name": name, **model.model_dump(exclude_none=True)}
    notes = source.notes + case_notes(model, problem)
    if "gravity" not in given.forces.model_fields_set:
        notes += ("forces.gravity is left out, so the Earth is a point mass, with no J2.",)
    own = (source.folder / Path(source.label).name,) if source.label else ()
    inputs = (*own, *named_files(given, source.folder))
    crafts = craft_info(model.chaser), craft_info(model.target) if model.target else None
    return Case(name, problem, document, notes, *crafts, inputs, source)
