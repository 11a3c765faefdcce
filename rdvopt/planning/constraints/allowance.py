"""When burns may fire and how large they may be: what all the limits on burns leave, and the rows that say so."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning

Block = TypeVar("Block")


class Margins(NamedTuple, Generic[Block]):
    """What may not be negative, by name. Each is linear in the burns' ignitions, cut-offs and sizes."""

    after_opening_s: Block
    before_closing_s: Block
    apart_s: Block
    first_in_time_s: Block
    last_in_time_s: Block
    under_longest_s: Block
    over_least_mps: Block
    under_most_mps: Block


def margin_terms(ignition: Any, cutoff: Any, size: Any, stack: Callable[[Any], Any] = np.concatenate) -> Any:
    """The margins less their constants. Given rows of slopes, one for each burn, it gives the margins' slopes."""
    apart = ignition[1:] - cutoff[:-1]
    first, last = -ignition[:1], cutoff[-1:]
    return stack(Margins(ignition, -cutoff, apart, first, last, ignition - cutoff, size, -size))


@dataclass(frozen=True, eq=False)
class Allowance:
    """``windows_s`` are the open spans, as rows in order. The first burn is due by ``first_by_s``, and the last waits
    until ``last_from_s``."""

    windows_s: Array
    spacing_s: float = tuning.INSIDE_S
    first_by_s: float = np.inf
    last_from_s: float = -np.inf
    longest_s: float = np.inf
    least_mps: float = 0.0
    most_mps: float = np.inf
    count: int | None = None

    @property
    def is_spaced(self) -> bool:
        return self.spacing_s > tuning.INSIDE_S

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self.most_mps))

    @property
    def is_discrete(self) -> bool:
        """Whether it matters how the thrust is divided into burns."""
        is_sized = self.is_capped or self.longest_s < np.inf or self.least_mps > 0.0
        return is_sized or self.is_spaced or self.count is not None

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first open time to the last."""
        return self.windows_s[0, 0], self.windows_s[-1, 1]

    def within(self, spans_s: Array) -> "Allowance":
        """With only the time that also lies in these spans, which are in order and do not overlap."""
        edges_s = np.union1d(self.windows_s, spans_s)
        parts_s = np.column_stack([edges_s[:-1], edges_s[1:]])
        middles_s = parts_s.mean(axis=1)
        ours, theirs = (np.searchsorted(each.ravel(), middles_s) % 2 for each in (self.windows_s, spans_s))
        return replace(self, windows_s=parts_s[ours & theirs == 1])

    def window_of(self, t_s: Array) -> Array:
        """The open window that holds each time, or the nearest one, as rows."""
        return self.windows_s[np.searchsorted(0.5 * (self.windows_s[:-1, 1] + self.windows_s[1:, 0]), t_s)]

    def nearest_open_s(self, t_s: Array) -> Array:
        return np.clip(t_s, *np.moveaxis(self.window_of(t_s), -1, 0))

    def margins(self, edges_s: Array, sizes_mps: Array) -> Array:
        """Of burns with these ignitions and cut-offs, as rows. A limit that is not set gives infinite ones."""
        opens_s, closes_s = self.window_of(edges_s.mean(axis=1)).T
        times_s = -opens_s, closes_s, -self.spacing_s, self.first_by_s, -self.last_from_s, self.longest_s
        constants = Margins(*times_s, -(self.least_mps or -np.inf), self.most_mps)
        ignition_s, cutoff_s = edges_s.T
        terms = margin_terms(ignition_s, cutoff_s, sizes_mps, tuple)
        return np.concatenate([term + constant for term, constant in zip(terms, constants, strict=True)])

    def slack(self, edges_s: Array, sizes_mps: Array, slack_s: float, part: float) -> Array:
        """For each margin, these seconds or this part of the burn."""
        lengths_s, each = np.diff(edges_s)[:, 0], np.full(len(sizes_mps), slack_s)
        edge_s = np.minimum(each, 0.25 * np.diff(self.window_of(edges_s.mean(axis=1)))[:, 0])
        times_s = edge_s, edge_s, each[1:], each[:1], each[:1], part * lengths_s
        least_mps = np.minimum(sizes_mps, self.least_mps)
        return np.concatenate(Margins(*times_s, part * least_mps, part * sizes_mps))

    def is_kept(self, edges_s: Array, sizes_mps: Array) -> bool:
        """Whether no margin is under zero by more than half of what the limits were aimed inside."""
        slack = self.slack(edges_s, sizes_mps, tuning.INSIDE_S, tuning.INSIDE_PART)
        return bool((self.margins(edges_s, sizes_mps) >= -0.5 * slack).all())

    def room_s(self, edges_s: Array, is_made: Array | bool = True) -> Array:
        """How far each burn may move back and on: inside its window, and its half of each gap.

        ``edges_s`` may hold many lists, as ``(..., burns, 2)``, in which only those that ``is_made`` count.
        """
        windows_s, room_s = self.window_of(edges_s.mean(axis=-1)), []
        for side, way in ((0, 1), (1, -1)):
            near_s, far_s = way * edges_s[..., side], np.where(is_made, way * edges_s[..., 1 - side], -np.inf)
            passed_s = np.maximum.accumulate(np.insert(far_s[..., ::way], 0, -np.inf, axis=-1), axis=-1)
            gaps_s = near_s - passed_s[..., :-1][..., ::way] - self.spacing_s
            room_s.append(np.minimum(near_s - way * windows_s[..., side], 0.5 * gaps_s))
        return np.stack(room_s, axis=-1)

    def largest_mps(self, s_per_mps: Array | float) -> Array:
        """For burns that take so long for each m/s."""
        return np.minimum(self.most_mps, self.longest_s / (s_per_mps + 1e-30))
