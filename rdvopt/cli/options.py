"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from rdvopt.errors import InputError

CaseFile = Annotated[
    Path,
    typer.Argument(metavar="CASE", help="A case file; `rdvopt example` prints some.", show_default=False),
]
OutOfFile = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: results/<file's stem>]")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where to write.  [default: results/<case file's stem>]"),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a case key, as in plan.max_iterations=1. May be repeated.",
    ),
]


def default_folder(path: Path) -> Path:
    return Path("results") / path.stem


def parse_overrides(settings: list[str] | None) -> dict[str, str]:
    """The ``--set`` options by dotted key. The case reader reads each value as it would in the file."""
    overrides: dict[str, str] = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set {setting}: write KEY=VALUE, as in --set "duration=3 d"')
        overrides.pop(key.strip(), None)  # a repeated key takes its last place in the order
        overrides[key.strip()] = value
    return overrides
