"""An object's states, from a file of any format, in segments that are never interpolated across."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.cutting import Burn, cut_at_burns, gcrf_states
from rdvopt.files.orbit_files.segment import MAX_ERROR_M, Sample, Segment
from rdvopt.files.orbit_files.table import EDGE_S, SAME_INSTANT_S, Table
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

__all__ = ["EDGE_S", "MAX_ERROR_M", "Burn", "Ephemeris", "Sample", "Segment"]


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """One object's states. ``kind`` names the format, ``cut_off`` any sign of a lost end; ``craft`` holds case keys."""

    number: str | None
    name: str | None
    object_id: str | None
    tables: tuple[Table, ...]
    kind: str
    cut_off: str | None = None
    craft: dict[str, str] = field(default_factory=dict)
    #: What the reader passed over or assumed.
    notes: tuple[str, ...] = ()

    @cached_property
    def _cut(self) -> tuple[tuple[Segment, ...], tuple[Burn, ...]]:
        return cut_at_burns(self.tables)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Each ends at a boundary of the file's, at an impulse, or at the ignition or cut-off of a long burn."""
        return self._cut[0]

    @property
    def burns(self) -> tuple[Burn, ...]:
        """In the order of time, whether the file marks them or not."""
        return self._cut[1]

    @property
    def epoch(self) -> Epoch:
        return min(table.start for table in self.tables)

    def covers(self, epoch: Epoch) -> bool:
        return any(epoch - table.start >= -EDGE_S and table.stop - epoch >= -EDGE_S for table in self.tables)

    def sample(self, epoch: Epoch) -> Sample:
        """Where two segments meet or overlap, the later in the file holds: that is the state after a burn."""
        for margin_s in (SAME_INSTANT_S, EDGE_S):
            for segment in reversed(self.segments):
                if segment.covers(epoch, margin_s):
                    return segment.sample(epoch)
        spans: list[list[Epoch]] = []
        for segment in sorted(self.segments, key=lambda segment: segment.start):
            if spans and segment.start - spans[-1][1] <= EDGE_S:
                spans[-1][1] = max(spans[-1][1], segment.stop)
            else:
                spans.append([segment.start, segment.stop])
        covered = ", ".join(f"{epoch_text(start, 6)} to {epoch_text(stop, 6)}" for start, stop in spans[:5])
        more = f", and {len(spans) - 5} more spans" if len(spans) > 5 else ""
        cause = f"; {self.cut_off}" if self.cut_off else ""
        raise InputError(
            f"{epoch_text(epoch, 6)} UTC is outside the ephemeris, which covers {covered}{more}{cause}"
        )

    def gcrf_table(self) -> tuple[Array, Array]:
        """Every state in the file's order: seconds from ``epoch``, and GCRF states of shape ``(6, n)``."""
        times_s = [table.times_s + (table.origin - self.epoch) for table in self.tables]
        return np.concatenate(times_s), np.hstack([gcrf_states(table) for table in self.tables])
