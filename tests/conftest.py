import gc
import os
from pathlib import Path

import pytest

# The tests run a process a core. These are read on import, here and in each process that a test starts.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
# boinor's few calls take milliseconds as plain Python, and many seconds to compile.
os.environ["NUMBA_DISABLE_JIT"] = "1"
# As the command line does. At Python's 700, the search for garbage keeps going over all that is imported.
gc.set_threshold(50_000)


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are composed but not turned into pixels, which is most of a report's time."""
    from tests.surface import PNG

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write(PNG))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data files, which are not part of the repository."""
    folder = os.environ.get("RDVOPT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RDVOPT_DATA does not name the folder of public data files")
    return Path(folder)
