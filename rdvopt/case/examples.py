"""The case files that come with rdvopt."""

from pathlib import Path

from rdvopt.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def example_paths(pattern: str = "*.yaml") -> dict[str, Path]:
    """The cases by name. A wheel carries them inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob(pattern))}


def example_path(name: str) -> Path:
    paths = example_paths() | example_paths("*/*.yaml")
    try:
        return paths[name.lower().removesuffix(".yaml")]
    except KeyError:
        raise InputError(f"there is no example named {name!r}; there are {', '.join(paths)}") from None
