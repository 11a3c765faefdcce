"""``rdvopt example``."""

import sys
from typing import Annotated

import typer

from rdvopt.cli.terminal import say


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The case to print.")] = None,
) -> None:
    """List the bundled cases, or print one."""
    from rdvopt.case.examples import example_path, example_paths

    if name is not None:
        sys.stdout.write(example_path(name).read_text(encoding="utf-8"))
        return
    paths = example_paths()
    width = max(map(len, paths))
    for stem, path in paths.items():
        title = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        print(f"{stem:{width}}  {title}")
    sys.stdout.flush()
    missions = " and ".join(example_paths("missions/*.yaml"))
    say(
        f"These are cases. There are also the missions {missions}, for `rdvopt mission`; and tour, for `rdvopt tour`."
    )
