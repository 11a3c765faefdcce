"""The bundled cases, from Python."""

from collections.abc import Mapping
from typing import Any

from rdvopt.case import Case, load_case
from rdvopt.case.examples import example_path


def load_example(name: str, overrides: Mapping[str, Any] | None = None) -> Case:
    """One of the cases that ``rdvopt example`` lists. ``overrides`` is as for ``load_case``."""
    return load_case(example_path(name), overrides)
