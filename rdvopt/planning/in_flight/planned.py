"""The burns that quick samples are still to make, and the stretches of coast between them."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.nominal import ADDED, Nominal, terms


class Stretches(NamedTuple):
    """Each row is a sample on one of the plan's coasts, with its effect, from the middle of one burn to the next.

    ``own`` is as in ``Burns``, of the burn that it ends at. That is not ``is_made`` at arrival, or if it was dropped.
    """

    samples: Array
    coast: Array
    effects: Array
    from_s: Array
    to_s: Array
    own: Array
    is_made: Array

    def pick(self, rows: Array) -> "Stretches":
        return Stretches(*(field[rows] for field in self))


class Burns(NamedTuple):
    """Each field begins ``(samples, burns)``, in order of time. Rows are filled up with added burns of no size.

    ``own`` is a burn's number in the plan, or ``ADDED``. ``series`` is as in ``Nominal``, about the burn as it now
    stands, so its first term is its effect beyond the plan's. ``t_s`` is when the plan comes to the burn's place, and
    ``lead_rad`` how far ahead of the plan the sample expects to be there.
    """

    own: Array
    t_s: Array
    dv_mps: Array
    series: Array
    lead_rad: Array

    @classmethod
    def of_plan(cls, nominal: Nominal, count: int) -> "Burns":
        path = nominal.path
        fields = np.arange(len(path.t_s)), path.t_s, path.schedule.dv_mps, nominal.series, 0.0 * path.t_s
        return cls(*(np.broadcast_to(field, (count, *field.shape)) for field in fields))

    @property
    def sizes_mps(self) -> Array:
        return np.sqrt(np.einsum("...x,...x->...", self.dv_mps, self.dv_mps))

    @property
    def is_listed(self) -> Array:
        """One of the plan's own stays when it is dropped, since it parts two of the plan's coasts."""
        return (self.own != ADDED) | self.dv_mps.any(axis=-1)

    def pick(self, index: Array | tuple) -> "Burns":
        return Burns(*(field[index] for field in self))

    def only(self, is_kept: Array) -> "Burns":
        """Those of each row that are kept and listed."""
        is_kept = is_kept & self.is_listed
        order = np.argsort(np.where(is_kept, self.t_s, np.inf), axis=1, kind="stable")
        last = np.arange(is_kept.shape[1])[is_kept.shape[1] - is_kept.sum(axis=1).max(initial=0) :]
        if len(last) and is_kept[:, last].all() and (order[:, : len(last)] == last).all():
            return self.pick((slice(None), slice(last[0], None)))  # with no copy, as most often
        kept = self.pick(
            at := (np.arange(len(order))[:, None], order[:, : is_kept.sum(axis=1).max(initial=0)])
        )
        is_left = ~is_kept[at]
        kept.own[is_left], kept.dv_mps[is_left], kept.series[is_left] = ADDED, 0.0, 0.0
        return kept

    def joined(self, others: "Burns") -> "Burns":
        both = Burns(*(np.concatenate(fields, axis=1) for fields in zip(self, others, strict=True)))
        return both.only(both.is_listed)

    def filled(self, width: int) -> "Burns":
        more = (0, 0), (0, max(width - self.own.shape[1], 0)), *[(0, 0)] * 3
        others = (np.pad(field, more[: field.ndim]) for field in self[1:])
        return Burns(np.pad(self.own, more[:2], constant_values=ADDED), *others)

    def with_rows(self, samples: Array, rows: "Burns") -> "Burns":
        if len(rows.own) in (0, len(self.own)):
            return rows if len(rows.own) else self
        burns = self.filled(rows.own.shape[1])
        for field, new in zip(burns, rows.filled(self.own.shape[1]), strict=True):
            field[samples] = new
        return burns

    def effect(self, change_mps: Array, turn_rad: Array) -> Array:
        """If each is made with its vector changed by this, and this much further round."""
        of_place = np.einsum("t...,...txs->...xs", terms(turn_rad), self.series)
        return of_place[..., 0, :] + np.einsum("...x,...xs->...s", change_mps, of_place[..., 1:, :])

    def changed(self, nominal: Nominal, change_mps: Array, turn_rad: Array) -> "Burns":
        series = self.series.copy()
        series[..., 0, :] += (change_mps[..., None, None, :] @ series[..., 1:, :])[..., 0, :]
        none, sine, cosine = 0.0 * turn_rad, np.sin(turn_rad), np.cos(turn_rad)
        slopes = (
            [none, none + 1.0, cosine - 1.0, sine],
            [none, none, cosine, sine],
            [none, none, -sine, cosine],
        )
        anew = np.moveaxis(np.array([terms(turn_rad), *slopes]), (0, 1), (-2, -1))
        series = (anew @ series.reshape(*turn_rad.shape, 4, 4 * series.shape[-1])).reshape(series.shape)
        t_s = self.t_s + turn_rad / nominal.rates_rad_s[self.own]
        return self._replace(t_s=t_s, dv_mps=self.dv_mps + change_mps, series=series)

    def is_before(self, coast: Array, until_s: Array) -> Array:
        """``(n, times, burns)``, for ``(n, times)`` on these coasts of the plan. A missed burn is not before itself."""
        own, t_s = self.own[..., None, :], self.t_s[..., None, :]
        return np.where(own == ADDED, t_s < until_s[..., None] - 1e-3, own < coast[..., None])

    def half_s(self, nominal: Nominal) -> Array:
        return self.sizes_mps * nominal.half_s_per_mps[self.own]

    def middles_s(self, nominal: Nominal) -> Array:
        return self.t_s - self.lead_rad / nominal.rates_rad_s[self.own]

    def timed(self, nominal: Nominal, effects: Array) -> "Burns":
        """For samples that have these effects now."""
        return self._replace(lead_rad=nominal.lead_rad(self.own, self._effects_before(effects)))

    def _effects_before(self, effects: Array) -> Array:
        added = self.series[:, :, 0, 0]
        return effects[:, None] + np.cumsum(added, axis=1) - added

    def coasts(self, nominal: Nominal) -> Array:
        """The plan's coast that leads to each burn, and one more for after them."""
        own = np.column_stack([self.own, np.full(len(self.own), ADDED)])
        own = np.where(own == ADDED, len(nominal.path.t_s), own)
        return np.minimum.accumulate(own[:, ::-1], axis=1)[:, ::-1]

    def stretches(self, nominal: Nominal, effects: Array, now_s: Array | float) -> Stretches:
        """The flight that samples with these effects expect, until arrival."""
        burns = self.timed(nominal, effects).filled(self.own.shape[1] + 1)
        to_s = np.where(burns.is_listed, burns.middles_s(nominal), nominal.model.duration_s)
        from_s = np.column_stack([now_s + np.zeros(len(effects)), to_s[:, :-1]])
        rows = np.nonzero(np.column_stack([np.ones(len(effects), bool), self.is_listed]))
        fields = self.coasts(nominal), burns._effects_before(effects), from_s, to_s, burns.own
        return Stretches(rows[0], *(field[rows] for field in (*fields, burns.sizes_mps > 0.0)))
