"""An object's states, from a file of any format, in segments that are never interpolated across."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import StatedCovariance
from rdvopt.files.orbit_files.cutting import EphemerisBurn, cut_at_burns, gcrf_states
from rdvopt.files.orbit_files.segment import MAX_ERROR_M, DatedState, Segment
from rdvopt.files.orbit_files.table import EDGE_S, SAME_INSTANT_S, FileSegment
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

__all__ = ["EDGE_S", "MAX_ERROR_M", "DatedState", "Ephemeris", "EphemerisBurn", "Segment"]

_NOTED_ERROR_M = 1.0


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """One object's states. ``kind`` names the format, ``cut_off`` any sign of a lost end; ``craft`` holds case keys."""

    number: str | None
    name: str | None
    object_id: str | None
    tables: tuple[FileSegment, ...]
    kind: str
    cut_off: str | None = None
    craft: dict[str, str] = field(default_factory=dict)
    #: What the file does not say, and the reader took for granted.
    assumed: tuple[str, ...] = ()
    #: Or why the file's are not used.
    covariances: tuple[StatedCovariance, ...] | str = ()
    #: The end of each burn that the file lists, and its propellant in kg.
    spent: tuple[tuple[Epoch, float], ...] = ()

    def craft_at(self, epoch: Epoch) -> dict[str, str]:
        spent_kg = sum(kg for end, kg in self.spent if end - epoch < EDGE_S)
        if not spent_kg or "mass" not in self.craft:
            return self.craft
        return self.craft | {"mass": f"{float(self.craft['mass'].split()[0]) - spent_kg!r} kg"}

    @cached_property
    def _cut(self) -> tuple[tuple[Segment, ...], tuple[EphemerisBurn, ...]]:
        return cut_at_burns(self.tables)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Each ends at a boundary of the file's, at an impulse, or at the ignition or cut-off of a long burn."""
        return self._cut[0]

    @property
    def burns(self) -> tuple[EphemerisBurn, ...]:
        """In the order of time, whether the file marks them or not."""
        return self._cut[1]

    @property
    def epoch(self) -> Epoch:
        return min(table.start for table in self.tables)

    def covers(self, epoch: Epoch) -> bool:
        return any(epoch - table.start >= -EDGE_S and table.stop - epoch >= -EDGE_S for table in self.tables)

    def sample(self, epoch: Epoch) -> DatedState:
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

    def accuracy_notes(self, sample: DatedState, wanted: Epoch) -> list[str]:
        """What to say of the state that ``sample(wanted)`` gave. Nothing means that it is good to 1 m and 1 mm/s."""
        notes, size = [], math.ceil(sample.error_m)
        if sample.epoch != wanted:
            notes.append(
                f"The ephemeris cannot be interpolated to {MAX_ERROR_M:g} m at {epoch_text(wanted, 3)}, "
                f"so the craft coasts from its nearest state, of {epoch_text(sample.epoch, 3)}."
            )
        if sample.error_m <= _NOTED_ERROR_M:
            return notes
        segment, t_s = sample.segment, sample.epoch - sample.segment.origin
        beside = any(doubt.times_s[0] <= t_s <= doubt.times_s[-1] for doubt in segment.doubts)
        if not (self.burns and (segment.thrusting or beside)):
            return [*notes, f"Interpolation in the ephemeris is good to {size} m and {size} mm/s."]
        burn = min(self.burns, key=lambda burn: max(burn.start - wanted, wanted - burn.stop))
        length_s = burn.stop - burn.start
        return [
            *notes,
            f"{'Warning: the' if size > MAX_ERROR_M else 'The'} state of {epoch_text(wanted, 3)} lies "
            f"{'in' if segment.thrusting else 'beside'} a burn of {burn.dv_mps:.3g} m/s at "
            f"{epoch_text(burn.start, 0)}, which the ephemeris {'marks' if burn.marked else 'does not mark'}. "
            f"The burn is taken {f'as steady for {length_s:.0f} s' if length_s else 'as an impulse'}, but the file's "
            f"states leave its course open, so this one may be out by up to {size} m and {size} mm/s.",
        ]

    def gcrf_table(self) -> tuple[Array, Array]:
        """Every state in the file's order: seconds from ``epoch``, and GCRF states of shape ``(6, n)``."""
        times_s = [table.times_s + (table.origin - self.epoch) for table in self.tables]
        return np.concatenate(times_s), np.hstack([gcrf_states(table) for table in self.tables])
