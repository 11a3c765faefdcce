"""One opportunity to launch, and what came of its plan."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.studies.row import Row


@dataclass(frozen=True)
class LaunchWindow:
    """One opportunity. Its lift-offs are UTC in ISO 8601, and ``row`` is what came of the plan at the ``best``.

    Without a converged plan there is a ``reason``, and no cost or edges. ``phase_deg`` is the target's lead at the
    insertion. ``folder`` holds the result, for ``load_result``, if one was written.
    """

    best: str
    open: str | None
    close: str | None
    heading: str
    phase_deg: float | None = None
    dv_mps: float | None = None
    converged: bool = False
    reason: str | None = None
    folder: Path | None = None
    row: Row = field(default_factory=lambda: Row("", {}), repr=False)

    @property
    def width_s(self) -> float | None:
        return (
            round(parse_epoch(self.close) - parse_epoch(self.open), 3) if self.open and self.close else None
        )

    def planned(self, row: Row) -> "LaunchWindow":
        window = replace(self, converged=row.converged, reason=row.error, folder=row.folder, row=row)
        return (
            replace(window, dv_mps=row.total_dv_mps)
            if row.converged
            else replace(window, open=None, close=None)
        )
