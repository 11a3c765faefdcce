"""Keeping corrections inside the limits along the path, with the rows that the constraints give.

Each round holds more rows for each sample that still breaks a limit, and finds its correction again.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.confinement import Confinement
from rdvopt.planning.constraints.constraint import Breaches
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.nearest import PassFinder
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.in_flight.tracking import tracked
from rdvopt.planning.model.tracks import ClosestPasses

# Up to the first, rows are added one by one. Beyond the second, neighbours share one: the time goes with its square.
_FEW_ROWS, _MOST_ROWS = 8, 48


class _Expected(NamedTuple):
    """The flights that samples expect from ``from_s`` on, as ``Trials``."""

    lin: Nominal
    from_s: float
    burns: Burns
    view: View
    finder: PassFinder | None

    @property
    def forced_m(self) -> Array:
        return self.view.forced_m

    def until(self, t_s: Array) -> Array:
        is_before = self.burns.is_before(np.searchsorted(self.lin.path.t_s, t_s)[None], t_s[None])
        return self.view.effects[:, None] + is_before @ self.burns.series[:, :, 0, 0]

    def passes(self, within_m: Array) -> list[ClosestPasses]:
        assert self.finder is not None
        stretches = self.burns.stretches(self.lin, self.view.effects, self.from_s)
        return self.finder.passes(stretches, self.view.others, within_m)


def _worst(limits: Constraints, trials: _Expected) -> list[Breaches]:
    """The deepest of a few rows. Many are held all at once, or a correction would slip between those that are."""
    found = [each for limit in limits.without(Confinement).each for each in limit.breaches(trials)]
    found.sort(key=lambda each: each.until_s.min())
    size = _FEW_ROWS if len(found) <= _FEW_ROWS else -(-len(found) // _MOST_ROWS)
    return [Breaches.deepest(found[at : at + size]) for at in range(0, len(found), size)]


def corrected(guidance: Guidance, burns: Burns, view: View) -> tuple[Burns, Array]:
    """As ``Guidance.correct``, inside the convex limits."""
    if guidance.nominal.constraints.confinements:
        return tracked(guidance, burns, view)
    burns, is_mended = guidance.correct(burns, view)
    return steered(guidance, guidance.nominal.constraints.without(KeepOut).on_path, burns, view)[0], is_mended


def steered(
    guidance: Guidance,
    limits: Constraints,
    burns: Burns,
    view: View,
    finder: PassFinder | None = None,
    rounds: int = tuning.STEERING_ROUNDS,
    more_mps: float = np.inf,
) -> tuple[Burns, Array]:
    """Burns that arrive, changed as far as that adds under ``more_mps``; and which samples called for a change.

    Only the sphere needs a ``finder``.
    """
    count, width = len(view.effects), burns.own.shape[1] + len(guidance.slots.t_s)
    samples, kept, was_held = np.arange(count), burns, np.zeros(count, bool)
    rows, least, unknowns = np.zeros((count, 0, 4, width)), np.zeros((count, 0)), np.zeros((4, width, count))
    some, old, latest = view, burns, burns
    for _ in range(rounds if width else 0):
        trials = _Expected(guidance.nominal, guidance.from_s, latest, some, finder)
        if rows.shape[1] > _FEW_ROWS or not (found := _worst(limits, trials)):
            break
        lacking_mps, slopes, coast, until_s = (np.stack(each, axis=1) for each in zip(*found, strict=True))
        is_before = np.concatenate([each.is_before(coast, until_s) for each in (old, guidance.slots)], 2)
        more = np.einsum("nrs,nxps->nrxp", slopes, guidance.effects(old, some)) * is_before[:, :, None]
        if not (is_held := (more.any(axis=(2, 3)) & (lacking_mps > 0.0)).any(axis=1)).any():
            break
        at_least = (np.einsum("nrxp,xpn->nr", more, unknowns) + lacking_mps) * more.any(axis=(2, 3))
        rows, least = np.concatenate([rows, more], axis=1)[is_held], np.hstack([least, at_least])[is_held]
        samples, some, old = samples[is_held], some.pick(is_held), old.pick(is_held)
        was_held[samples] = True
        unknowns, is_mended = guidance.solve(old, some, (rows, least))
        new = guidance.applied(old, some, unknowns)
        is_mended &= new.sizes_mps.sum(axis=1) < old.sizes_mps.sum(axis=1) + more_mps
        if not is_mended.any():
            break
        samples, rows, least = samples[is_mended], rows[is_mended], least[is_mended]
        some, old, latest = some.pick(is_mended), old.pick(is_mended), new.pick(is_mended)
        unknowns, kept = unknowns[..., is_mended], kept.with_rows(samples, latest)
    return kept, was_held
