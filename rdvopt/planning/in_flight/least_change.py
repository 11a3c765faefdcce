"""The cheapest small change to a plan, for many deviations at once, by reweighted least squares.

It is the cone program of ``optimize`` with two differences. Each change carries a small price. And the slope of the
cost at the old plan is taken out, so that with no deviation the answer is the old plan, whether or not that was the
cheapest. An interior-point solver would take each deviation in turn, which is too slow for a Monte Carlo.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.nominal import terms

# The price of a change, beside the 1 of its Δv. Less saves a little Δv, and lets burns jump for next to nothing.
_CHANGE_PRICE = 0.1
# Rounds with every slot, and then with the chosen ones. More gain under 1 % of a correction's cost.
_OPEN_ROUNDS, _CHOSEN_ROUNDS = 25, 20
# Each round takes up this part of the change in the curvature. All of it would swing a lone burn to and fro.
_RELAXATION = 0.5
# Six burns can mend any deviation as cheaply as any number can.
_MOST_NEW_BURNS = 6
# A new burn must save about this part of the correction. Less gives longer lists, for little gain.
_WORTH_A_BURN = 0.05
# A slot's weight stays above this part of the correction, so that it can still grow. One left near it is unused.
_LEAST_WEIGHT, _UNUSED = 1e-7, 1e-5
# While slots are chosen, the others keep this part of their weight. More would hide what the chosen cannot reach.
_NOT_CHOSEN = 1e-3
# A correction that leaves more than this part of the deviation, and this speed, could not be made.
_LEFT_OVER, _NOTHING_MPS = 0.01, 1e-4
# Slots that spend this many times what all of them would are chosen again, without the most used. Less takes longer.
_POOR_CHOICE = 2.0
# Keeps the normal equations regular where the burns cannot reach every deviation.
_RIDGE = 1e-12
# A half-space gives way by this part of the correction for each unit of its multiplier, so that those which clash
# still leave an answer.
_GIVE = 1e-3


class Places(NamedTuple):
    """Where Δv can be spent: the old burns, and then the slots for new ones.

    A place has four unknowns in m/s: the change of its vector, and the angle that it moves by times its size.
    ``gains`` is ``(n, 4, places, k)``, the whitened deviation that each adds, which is none where it is closed.
    ``curvatures`` give what the old burns add beyond the first order. ``old_mps`` is ``(n, burns, 3)``, and
    ``turn_rad`` is ``(n, burns, 2)``: how far each may move back and on. ``crowded`` says which slots exclude each
    other, and ``premiums`` what each m/s in a slot is charged beside its cost.
    """

    gains: Array
    curvatures: Array
    old_mps: Array
    turn_rad: Array
    max_burn_mps: Array
    most_new: Array
    crowded: Array
    premiums: Array

    def pick(self, samples: Array) -> "Places":
        return Places._make([*(field[samples] for field in self[:-2]), self.crowded, self.premiums])


class HalfSpaceRows(NamedTuple):
    """For each of n deviations, conditions that ``rows`` times the unknowns is at least ``least_mps``.

    The shapes are ``(n, half-spaces, 4, places)`` and ``(n, half-spaces)``.
    """

    rows: Array
    least_mps: Array

    def pick(self, samples: Array) -> "HalfSpaceRows":
        return HalfSpaceRows(self.rows[samples], self.least_mps[samples])

    def with_one_more(self, rows: Array, least: Array) -> "HalfSpaceRows":
        """In any unit: it is scaled to the m/s that meet it at the best place."""
        best = np.linalg.norm(rows[:, :3], axis=1).max(axis=1) + 1e-300
        rows = np.concatenate([self.rows, (rows / best[:, None, None])[:, None]], axis=1)
        return HalfSpaceRows(rows, np.column_stack([self.least_mps, least / best]))


def least_change(places: Places, wanted_mps: Array, half_spaces: HalfSpaceRows | None) -> tuple[Array, Array]:
    """The unknowns ``(4, places, n)`` that add each of the ``(n, k)`` wanted deviations, and whether they do."""
    count = places.old_mps.shape[1]
    is_open = abs(places.gains[:, :, count:]).sum(axis=(1, 3)).T > 0.0
    unknowns, spent_mps, ideal_mps = _attempt(places, wanted_mps, is_open, half_spaces)
    # With no burn moving there is no curvature, and the rounds cannot fail to settle.
    for retried in (places, places._replace(turn_rad=0.0 * places.turn_rad)):
        poor = np.nonzero(spent_mps > _POOR_CHOICE * ideal_mps + _NOTHING_MPS)[0]
        if not len(poor):
            break
        new_mps = _norm(unknowns[:, count:, poor])
        is_most_used = (new_mps == new_mps.max(axis=0, initial=0.0)) & (new_mps > 0.0)
        theirs = half_spaces.pick(poor) if half_spaces else None
        found, found_mps, _ = _attempt(
            retried.pick(poor), wanted_mps[poor], is_open[:, poor] & ~is_most_used, theirs
        )
        is_better = found_mps < spent_mps[poor]
        unknowns[..., poor[is_better]], spent_mps[poor[is_better]] = (
            found[..., is_better],
            found_mps[is_better],
        )
    return unknowns, np.isfinite(spent_mps)


def _attempt(
    places: Places, wanted_mps: Array, is_open: Array, half_spaces: HalfSpaceRows | None
) -> tuple[Array, Array, Array]:
    """The unknowns; the sum of their sizes, infinite if they fall short; and that sum while every slot was open."""
    solver, count = _Solver(places, wanted_mps, is_open, half_spaces), places.old_mps.shape[1]
    bent_mps = np.zeros_like(wanted_mps)
    for number in range(_OPEN_ROUNDS + _CHOSEN_ROUNDS):
        if number == _OPEN_ROUNDS:
            ideal_mps = _norm(solver.unknowns).sum(axis=0)
            solver.keep_best_slots()
        bent_mps += _RELAXATION * (solver.curvature() - bent_mps)
        solver.step(wanted_mps - bent_mps, _WORTH_A_BURN * (number >= _OPEN_ROUNDS))
    unknowns = solver.unknowns
    unknowns[:, count:] *= solver.sizes_mps[count:] >= _UNUSED * solver.scale_mps
    added_mps = solver.added(unknowns) + solver.curvature()
    is_mended = _norm((wanted_mps - added_mps).T) <= _LEFT_OVER * _norm(wanted_mps.T) + _NOTHING_MPS
    return unknowns, np.where(is_mended, _norm(unknowns).sum(axis=0), np.inf), ideal_mps


def _norm(vectors: Array) -> Array:
    return np.sqrt(np.einsum("x...,x...->...", vectors, vectors))


def _slopes(places: Places) -> Array:
    """Each old burn's direction, and at each slot the primer vector that fits those best, as ``(4, places, n)``."""
    (samples, count), sizes_mps = places.old_mps.shape[:2], _norm(places.old_mps.T).T[:, None]
    directions = np.pad(places.old_mps.transpose(0, 2, 1) / (sizes_mps + 1e-30), ((0, 0), (0, 1), (0, 0)))
    weights = np.repeat(np.sqrt(sizes_mps), 4, axis=1)
    # A burn that stands at the edge of its window says nothing of the primer's slope there.
    weights[:, 3] *= places.turn_rad.all(axis=2)
    rows = (places.gains[:, :, :count] * weights[..., None]).reshape(
        samples, 4 * count, places.gains.shape[3]
    )
    costates = np.linalg.pinv(rows, 1e-3) @ (directions * weights).reshape(samples, 4 * count, 1)
    primers = (places.gains[:, :, count:] @ costates[:, None])[..., 0]
    return np.concatenate([directions, primers], axis=2).transpose(1, 2, 0).copy()


class _Solver:
    """Each step bounds every norm by the parabola that touches it at the last answer, and solves for the least sum."""

    def __init__(
        self, places: Places, wanted_mps: Array, is_open: Array, half_spaces: HalfSpaceRows | None
    ) -> None:
        self._places, self._count, self._half_spaces = places, places.old_mps.shape[1], half_spaces
        self._columns = (
            places.gains.reshape(len(wanted_mps), -1, wanted_mps.shape[1]).transpose(0, 2, 1).copy()
        )
        self._slopes = _slopes(places)
        # Where the primer is over 1, as in the reserve, a new burn is priced so that it gains nothing by itself.
        self._prices = np.maximum(_norm(self._slopes), 1.0)
        self._prices[self._count :] += places.premiums[:, None]
        self._old_mps = np.pad(places.old_mps.T, ((0, 1), (0, 0), (0, 0)))
        self._old_sizes_mps = _norm(self._old_mps) + 1e-30
        shape = self._prices.shape
        self.scale_mps = _norm(wanted_mps.T) + 1e-12
        if half_spaces:
            self.scale_mps += np.maximum(half_spaces.least_mps, 0.0).max(axis=1)
            self._is_held = np.ones(half_spaces.least_mps.shape, bool)
        self.unknowns = np.zeros((4, *shape))
        self.is_open = np.concatenate([self._old_mps.any(axis=0), is_open])
        self._weights, self._left_mps = np.ones(shape), wanted_mps
        #: Of each burn as it now stands.
        self.sizes_mps = np.zeros(shape) + self.scale_mps / np.maximum(is_open.sum(axis=0), 1)
        self.sizes_mps[: self._count] = self._old_sizes_mps
        # The parts of their wishes that the limits on size and on moving leave to the burns.
        self._of_size, self._of_turn = np.ones(shape), np.ones((self._count, shape[1]))

    def added(self, unknowns: Array) -> Array:
        return (self._columns @ unknowns.reshape(-1, len(self._columns)).T.copy()[..., None])[..., 0]

    def curvature(self) -> Array:
        old = self.unknowns[:, : self._count]
        factors = terms(old[3] / self._old_sizes_mps)[1:, None] * np.concatenate(
            [np.ones_like(old[:1]), old[:3]]
        )
        curvatures = self._places.curvatures
        return (factors.transpose(3, 2, 0, 1).reshape(len(curvatures), 1, curvatures.shape[1]) @ curvatures)[
            :, 0
        ]

    def step(self, wanted_mps: Array, worth_a_burn: float) -> None:
        old = slice(self._count)
        sizes_mps = self.sizes_mps + _LEAST_WEIGHT * self.scale_mps
        prices = (
            self._prices
            + _CHANGE_PRICE
            + worth_a_burn * self.scale_mps / (sizes_mps + 0.1 * worth_a_burn * self.scale_mps)
        )
        weights = self.is_open * sizes_mps / prices
        changed_mps = np.hypot(self._old_sizes_mps, _norm(self.unknowns[:, old]))
        weights[old] = 1.0 / (1.0 / sizes_mps[old] + _CHANGE_PRICE / changed_mps)
        # What each place would do if the deviation had no price.
        unforced = weights * self._slopes
        unforced[:, old] += self._old_mps * (1.0 - weights[old] / sizes_mps[old])
        unforced, weights = unforced * self._of_size, weights * self._of_size
        unforced[:, old] -= self._old_mps
        self._weights = weights
        self._left_mps = wanted_mps - self.added(unforced)
        pulls = self._pulls(weights, self._half_spaces, unforced)
        self.unknowns = unforced + weights * pulls
        wished_rad = self.unknowns[3, old] / self._old_sizes_mps
        self.unknowns[3, old] *= self._of_turn
        self.sizes_mps = _norm(self.unknowns)
        self.sizes_mps[old] = _norm(self.unknowns[:, old] + self._old_mps)
        room_rad = np.where(wished_rad < 0.0, *self._places.turn_rad.T)
        # The slopes of a move are those of the old vector. One that changes much moves less, or the rounds diverge.
        likeness = self._old_sizes_mps / (self._old_sizes_mps + _norm(self.unknowns[:3, old]))
        self._of_turn = np.minimum(room_rad / (abs(wished_rad) + 1e-300), likeness**2)
        self._of_size = np.minimum(
            self._of_size * self._places.max_burn_mps.T / (self.sizes_mps + 1e-300), 1.0
        )

    def _pulls(self, weights: Array, half_spaces: HalfSpaceRows | None, unforced: Array) -> Array:
        """The primer at each place, if they share what is left of the deviation by these weights.

        The half-spaces that are held are met exactly. One that pulls is then let go, and one crossed is held.
        """
        count, weights = len(self._columns), np.array([weights] * 4)
        weights[3, : self._count] *= self._of_turn
        columns, left_mps, give = self._columns, self._left_mps, np.full(self._left_mps.shape, _RIDGE)
        if half_spaces:
            rows = half_spaces.rows.reshape(*half_spaces.least_mps.shape, -1)
            lacking_mps = half_spaces.least_mps - np.einsum("nwk,kn->nw", rows, unforced.reshape(-1, count))
            columns, left_mps = np.concatenate([columns, rows], axis=1), np.hstack([left_mps, lacking_mps])
            give = np.hstack([give, np.where(self._is_held, _GIVE, 1.0 / _RIDGE)])
        normal = (columns * weights.reshape(-1, count).T.copy()[:, None]) @ columns.transpose(0, 2, 1)
        diagonal = np.einsum("nii->ni", normal)
        diagonal += give * self.scale_mps[:, None] + _RIDGE * diagonal
        multipliers = np.linalg.solve(normal, left_mps[..., None])[..., 0]
        if half_spaces:
            # With the give on its diagonal, each multiplier has the sign of what its row lacks, held or not.
            self._is_held = multipliers[:, self._left_mps.shape[1] :] > 0.0
        return (multipliers[:, None] @ columns)[:, 0].T.reshape(unforced.shape)

    def keep_best_slots(self) -> None:
        """Close all slots but the most needed. Each of those takes over from the neighbours that it excludes.

        The most used may all lie half a revolution apart, where they could mend the plane only by fighting one
        another. So a slot is also weighed by the primer that those chosen before it would leave there.
        """
        slots, samples = slice(self._count, None), np.arange(len(self.scale_mps))
        left_mps = np.where(self.is_open[slots], self.sizes_mps[slots] + _UNUSED * self.scale_mps, 0.0)
        # It takes two burns to mend a deviation, so a slot that excludes all the others is of little use.
        has_partner = ~self._places.crowded @ self.is_open[slots]
        left_mps *= has_partner | ~has_partner.any(axis=0) | (self.is_open[: self._count].sum(axis=0) > 1)
        self.is_open[slots] = False
        for number in range(min(_MOST_NEW_BURNS, len(left_mps))):
            left_mps = left_mps * (number < self._places.most_new)
            weights = self._weights * np.where(self.is_open, 1.0, _NOT_CHOSEN)
            best = (left_mps * (1.0 + _norm(self._pulls(weights, None, self.unknowns)[:, slots]))).argmax(
                axis=0
            )
            excluded = self._places.crowded[:, best]
            self.is_open[self._count + best, samples] |= left_mps[best, samples] > 0.0
            taken_mps = (left_mps * excluded).sum(axis=0) - left_mps[best, samples]
            self.sizes_mps[self._count + best, samples] += taken_mps
            left_mps = left_mps * ~excluded
