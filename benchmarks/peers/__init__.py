"""Other propagators, set up to fly a ``Flight`` with no download. Each module has the same three names.

``NAME`` is the package and its version. ``flier(flight, setting)`` does all that can be done beforehand and
returns a function that flies and gives the final GCRF state. ``SETTINGS`` runs from loose to tight, in the
units that ``SETTING`` names. One that must run for a while before it is timed says so in ``WARM_UP_S``.
"""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


def data_folder(links: Mapping[str, Path]) -> Path:
    """A folder of links to files in installed packages, removed when the process ends."""
    folder = Path(tempfile.mkdtemp(prefix="rdvopt-peer-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, target in links.items():
        (folder / name).symlink_to(target)
    return folder
