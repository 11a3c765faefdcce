"""One ``Result``, flying it again, its folder, and its CSV and CCSDS forms."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

#: What ``Result.write_report`` calls. Reports lie above this package, so the top of ``rdvopt`` supplies it.
report_writer: Callable[[Any, Path], Path]
