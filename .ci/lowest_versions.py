"""Print, for pip, the lowest version that pyproject.toml allows of each package that rdvopt runs on."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    print(requirement.replace(">=", "=="))
