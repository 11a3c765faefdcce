"""YAML as mappings, lists and text, with the line of every key.

Scalars stay text, for the key that they belong to to read. YAML 1.1's own guesses would make ``017`` fifteen,
``1e-5`` text, and an epoch a ``datetime`` with no second 60.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import yaml

from rdvopt.errors import InputError
from rdvopt.files.plain.text import error_at, shown

KeyPath: TypeAlias = tuple[str, ...]

MAX_DEPTH = 12
# Counted with aliases written out. A case with a whole 70×70 field inlined has about 5,000.
MAX_VALUES = 30_000
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "timestamp", "map", "seq")
}


def parse_yaml(text: str, label: str, numbered: bool = True) -> tuple[Any, dict[KeyPath, int]]:
    """The data of one YAML document, and the line of each key and list item."""
    try:
        builder = _Builder(yaml.parse(text, yaml.SafeLoader))
        return builder.document(), builder.lines
    except _RefusalError as refusal:
        line, problem = refusal.args
    except yaml.MarkedYAMLError as error:
        line, problem = _syntax_problem(error, text, numbered)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        problem = f"the control character U+{error.character:04X} is not allowed"
    except (ValueError, OverflowError):
        line, problem = None, "YAML syntax error: a quoted text has an escape that is no character"
    raise error_at(label, line if numbered else None, problem)


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, numbered: bool) -> tuple[int, str]:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    problem = f"YAML syntax error: {error.problem}"
    if numbered and error.context_mark and error.context_mark.line + 1 != line:
        problem += f", {error.context} that begins on line {error.context_mark.line + 1}"
    if "\\t" in problem:
        problem += "; use spaces, not tabs"
    elif "escape" in problem:
        problem += "; put a path with backslashes in single quotes"
    source = "".join(text.split("\n")[line - 1 : line]).strip()
    return line, f"{problem} (in {shown(source)})" if source else problem


class _RefusalError(Exception):
    """A line, and what is wrong there."""


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._events = events
        self._anchors: dict[str, tuple[Any, KeyPath]] = {}
        self._count = 0

    def document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if data is not None and value is not None:
                    raise _RefusalError(
                        _line(event), "a second YAML document begins here; a file holds one case"
                    )
                data = data if value is None else value
        return data

    def _admit(self, path: KeyPath, line: int) -> None:
        self._count += 1
        if len(path) > MAX_DEPTH:
            raise _RefusalError(line, f"the nesting is deeper than the limit of {MAX_DEPTH} levels")
        if self._count > MAX_VALUES:
            raise _RefusalError(line, f"with aliases written out, the limit of {MAX_VALUES} values is passed")

    def _value(self, event: Any, path: KeyPath) -> Any:
        line = _line(event)
        self._admit(path, line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _RefusalError(line, f"the alias *{event.anchor} has no finished anchor before it")
            return self._copy(*self._anchors[event.anchor], path, line)
        if event.tag not in _PLAIN_TAGS:
            raise _RefusalError(line, f"the YAML tag {shown(event.tag)} is not allowed")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.style is None and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, path
        return value

    def _list(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            inner = (*path, str(len(items)))
            self.lines[inner] = _line(event)
            items.append(self._value(event, inner))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _RefusalError(_line(event), "a key must be a plain word")
            inner = (*path, event.value)
            if event.value in entries:
                problem = f"{'.'.join(inner)}: the key is repeated; it is also on line {self.lines[inner]}"
                raise _RefusalError(_line(event), problem)
            self.lines[inner] = _line(event)
            entries[event.value] = self._value(next(self._events), inner)
        if "<<" in entries:
            self._merge(entries, path)
        return entries

    def _merge(self, entries: dict[str, Any], path: KeyPath) -> None:
        """YAML's ``<<`` key: the mapping's own keys win, then those of the earlier base."""
        bases, at = entries.pop("<<"), (*path, "<<")
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise _RefusalError(self.lines[at], "<< takes the alias of a mapping")
            for key in [key for key in base if key not in entries]:
                entries[key] = self._copy(base[key], (*at, key), (*path, key), self.lines[at])

    def _copy(self, value: Any, origin: KeyPath, path: KeyPath, line: int) -> Any:
        self._admit(path, line)
        self.lines.setdefault(path, self.lines.get(origin, line))
        if isinstance(value, dict):
            return {key: self._copy(item, (*origin, key), (*path, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [
                self._copy(item, (*origin, str(n)), (*path, str(n)), line) for n, item in enumerate(value)
            ]
        return value


def dotted(*parts: object) -> str:
    """Keys joined by dots, leaving out those that are None or empty."""
    return ".".join(str(part) for part in parts if part not in (None, ""))


def under(key: str, error: InputError) -> InputError:
    """An error whose key is counted from one level further out."""
    return InputError(str(error), dotted(key, error.key))
