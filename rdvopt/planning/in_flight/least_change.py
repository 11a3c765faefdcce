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
_OPEN_ROUNDS, _CHOSEN_ROUNDS = 12, 15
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
    ``rows`` is ``(n, rows, 4, places)``, and none where a place is closed. Times the unknowns, the first k must be
    ``wanted_mps``: they are the whitened deviation. Any others are half-spaces, and must be at least that.
    ``curvatures`` give what the old burns add to the k beyond the first order. ``old_mps`` is ``(n, burns, 3)``, and
    ``turn_rad`` is ``(n, burns, 2)``: how far each may move back and on. ``crowded`` says which slots exclude each
    other, and ``premiums`` what each m/s in a slot is charged beside its cost.
    """

    rows: Array
    wanted_mps: Array
    curvatures: Array
    old_mps: Array
    turn_rad: Array
    max_burn_mps: Array
    most_new: Array
    crowded: Array
    premiums: Array

    def pick(self, samples: Array) -> "Places":
        return Places._make([*(field[samples] for field in self[:-2]), self.crowded, self.premiums])


def least_change(places: Places) -> tuple[Array, Array]:
    """The unknowns ``(4, places, n)``, and whether they add each of the wanted deviations."""
    count = places.old_mps.shape[1]
    is_open = abs(places.rows[:, 0, :3, count:]).sum(axis=1).T > 0.0
    unknowns, spent_mps, ideal_mps = _attempt(places, is_open)
    # With no burn moving there is no curvature, and the rounds cannot fail to settle.
    for retried in (places, places._replace(turn_rad=0.0 * places.turn_rad)):
        new_mps = _norm(unknowns[:, count:])
        is_most_used = (new_mps == new_mps.max(axis=0, initial=0.0)) & (new_mps > 0.0)
        is_new = is_most_used.any(axis=0) | (retried.turn_rad != places.turn_rad).any(axis=(1, 2))
        if len(poor := np.flatnonzero(is_new & (spent_mps > _POOR_CHOICE * ideal_mps + _NOTHING_MPS))):
            found, found_mps, _ = _attempt(retried.pick(poor), (is_open & ~is_most_used)[:, poor])
            better = poor[is_better := found_mps < spent_mps[poor]]
            unknowns[..., better], spent_mps[better] = found[..., is_better], found_mps[is_better]
    return unknowns, np.isfinite(spent_mps)


def _attempt(places: Places, is_open: Array) -> tuple[Array, Array, Array]:
    """The unknowns; the sum of their sizes, infinite if they fall short; and that sum while every slot was open."""
    solver, unknowns = _Solver(places, is_open), np.zeros(places.rows.shape[2:] + is_open.shape[1:])
    for _ in range(_OPEN_ROUNDS if is_open.any() else 0):
        solver.step(0.0)
    ideal_mps, kept = _norm(solver.unknowns).sum(axis=0), solver.keep_best_slots()
    for _ in range(_CHOSEN_ROUNDS):
        solver.step(_WORTH_A_BURN)
    is_mended, spent_mps = solver.finish(), _norm(solver.unknowns).sum(axis=0)
    np.put_along_axis(unknowns, kept[None], solver.unknowns, axis=1)
    return (
        unknowns,
        np.where(is_mended, spent_mps, np.inf),
        np.where(is_open.any(axis=0), ideal_mps, spent_mps),
    )


def _norm(vectors: Array) -> Array:
    return np.sqrt(np.einsum("x...,x...->...", vectors, vectors))


def _slopes(places: Places) -> Array:
    """Each old burn's direction, and at each slot the primer vector that fits those best, as ``(4, places, n)``."""
    (samples, count), sizes_mps = places.old_mps.shape[:2], _norm(places.old_mps.T).T[:, None]
    directions = np.pad(places.old_mps.transpose(0, 2, 1) / (sizes_mps + 1e-30), ((0, 0), (0, 1), (0, 0)))
    weights = np.repeat(np.sqrt(sizes_mps), 4, axis=1)
    # A burn that stands at the edge of its window says nothing of the primer's slope there.
    weights[:, 3] *= places.turn_rad.all(axis=2)
    gains = np.moveaxis(places.rows[:, : places.curvatures.shape[2]], 1, 3)
    rows = (gains[:, :, :count] * weights[..., None]).reshape(samples, 4 * count, gains.shape[3])
    costates = np.linalg.pinv(rows, 1e-3) @ (directions * weights).reshape(samples, 4 * count, 1)
    primers = (gains[:, :, count:] @ costates[:, None])[..., 0]
    return np.concatenate([directions, primers], axis=2).transpose(1, 2, 0).copy()


class _Solver:
    """Each step bounds every norm by the parabola that touches it at the last answer, and solves for the least sum."""

    def __init__(self, places: Places, is_open: Array) -> None:
        self._places, self._count, self._k = places, places.old_mps.shape[1], places.curvatures.shape[2]
        self._rows = places.rows.reshape(*places.wanted_mps.shape, -1)
        self._slopes, self._most_mps = _slopes(places), places.max_burn_mps.T
        # Where the primer is over 1, as in the reserve, a new burn is priced so that it gains nothing by itself.
        self._prices = np.maximum(_norm(self._slopes), 1.0) + _CHANGE_PRICE
        self._prices[self._count :] += places.premiums[:, None]
        self._old_mps = np.pad(places.old_mps.T, ((0, 1), (0, 0), (0, 0)))
        self._old_sizes_mps, shape = _norm(self._old_mps) + 1e-30, self._prices.shape
        self._wanted_mps, least_mps = np.split(places.wanted_mps, [self._k], axis=1)
        self._scale_mps = _norm(self._wanted_mps.T) + least_mps.max(axis=1, initial=0.0) + 1e-12
        self.unknowns, self._bent_mps = np.zeros((4, *shape)), np.zeros_like(self._wanted_mps)
        self._is_open = np.concatenate([self._old_mps.any(axis=0), is_open])
        self._weights, self._left_mps = np.ones(shape), places.wanted_mps
        self._is_held = np.ones(least_mps.shape, bool)
        # Of each burn as it now stands.
        self._sizes_mps = np.zeros(shape) + self._scale_mps / np.maximum(is_open.sum(axis=0), 1)
        self._sizes_mps[: self._count] = self._old_sizes_mps
        # The parts of their wishes that the limits on size and on moving leave to the burns.
        self._of_size, self._of_turn = np.ones(shape), np.ones((self._count, shape[1]))

    def _added_mps(self, unknowns: Array) -> Array:
        return (self._rows @ unknowns.reshape(-1, len(self._rows)).T.copy()[..., None])[..., 0]

    def _curvature_mps(self) -> Array:
        old, curvatures = self.unknowns[:, : self._count], self._places.curvatures
        vectors = np.concatenate([np.ones_like(old[:1]), old[:3]])
        factors = (terms(old[3] / self._old_sizes_mps)[1:, None] * vectors).transpose(3, 2, 0, 1)
        return (factors.reshape(len(curvatures), 1, curvatures.shape[1]) @ curvatures)[:, 0]

    def step(self, worth_a_burn: float) -> None:
        old, worth_mps = slice(self._count), worth_a_burn * self._scale_mps
        self._bent_mps += _RELAXATION * (self._curvature_mps() - self._bent_mps)
        sizes_mps = self._sizes_mps + _LEAST_WEIGHT * self._scale_mps
        weights = self._is_open * sizes_mps / (self._prices + worth_mps / (sizes_mps + 0.1 * worth_mps))
        changed_mps = np.hypot(self._old_sizes_mps, _norm(self.unknowns[:, old]))
        weights[old] = 1.0 / (1.0 / sizes_mps[old] + _CHANGE_PRICE / changed_mps)
        # What each place would do if the deviation had no price.
        self._weights = weights * self._of_size
        unforced = self._weights * self._slopes
        unforced[:, old] += self._old_mps * (self._of_size[old] - self._weights[old] / sizes_mps[old] - 1.0)
        self._left_mps = self._places.wanted_mps - self._added_mps(unforced)
        self._left_mps[:, : self._k] -= self._bent_mps
        pulls, self._is_held = self._pulls(self._weights, self._is_held)
        self.unknowns = unforced + self._weights * pulls
        wished_rad = self.unknowns[3, old] / self._old_sizes_mps
        self.unknowns[3, old] *= self._of_turn
        self._sizes_mps = _norm(self.unknowns)
        self._sizes_mps[old] = _norm(self.unknowns[:, old] + self._old_mps)
        room_rad = np.where(wished_rad < 0.0, *self._places.turn_rad.T)
        # The slopes of a move are those of the old vector. One that changes much moves less, or the rounds diverge.
        likeness = self._old_sizes_mps / (self._old_sizes_mps + _norm(self.unknowns[:3, old]))
        self._of_turn = np.minimum(room_rad / (abs(wished_rad) + 1e-300), likeness**2)
        self._of_size = np.minimum(self._of_size * self._most_mps / (self._sizes_mps + 1e-300), 1.0)

    def _pulls(self, weights: Array, is_held: Array) -> tuple[Array, Array]:
        """The primer at each place, if they share what is left by these weights; and the half-spaces to hold next.

        Those that are held are met exactly. One that pulls is then let go, and one that is crossed is held.
        """
        rows, weights = self._rows, np.tile(weights.T, 4)
        weights[:, 3 * len(self._prices) :][:, : self._count] *= self._of_turn.T
        normal = (rows * weights[:, None]) @ rows.transpose(0, 2, 1)
        diagonal = np.einsum("nii->ni", normal)
        diagonal += _RIDGE * (diagonal + self._scale_mps[:, None])
        diagonal[:, self._k :] += np.where(is_held, _GIVE, 1.0 / _RIDGE) * self._scale_mps[:, None]
        multipliers = np.linalg.solve(normal, self._left_mps[..., None])[..., 0]
        # With the give on its diagonal, each multiplier has the sign of what its row lacks, held or not.
        return (multipliers[:, None] @ rows)[:, 0].T.reshape(self.unknowns.shape), multipliers[
            :, self._k :
        ] > 0.0

    def keep_best_slots(self) -> Array:
        """Drop all slots but the most needed, and return the places that stay. Each takes over from its neighbours.

        The most used may all lie half a revolution apart, where they could mend the plane only by fighting one
        another. So a slot is also weighed by the primer that those chosen before it would leave there.
        """
        slots, samples, is_open = slice(self._count, None), np.arange(len(self._rows)), self._is_open
        left_mps = np.where(is_open[slots], self._sizes_mps[slots] + _UNUSED * self._scale_mps, 0.0)
        # It takes two burns to mend a deviation, so a slot that excludes all the others is of little use.
        has_partner = 1.0 * ~self._places.crowded @ is_open[slots] > 0.0
        left_mps *= has_partner | ~has_partner.any(axis=0) | (is_open[: self._count].sum(axis=0) > 1)
        is_open[slots] = False
        for number in range(_MOST_NEW_BURNS):
            if not (left_mps := left_mps * (number < self._places.most_new)).any():
                break
            pulls, _ = self._pulls(self._weights * np.where(is_open, 1.0, _NOT_CHOSEN), self._is_held & False)
            best = (left_mps * (1.0 + _norm(pulls[:, slots]))).argmax(axis=0)
            excluded = self._places.crowded[:, best]
            is_open[self._count + best, samples] |= left_mps[best, samples] > 0.0
            self._sizes_mps[self._count + best, samples] += (left_mps * excluded).sum(axis=0) - left_mps[
                best, samples
            ]
            left_mps = left_mps * ~excluded
        order = np.argsort(
            ~is_open & (np.arange(len(is_open))[:, None] >= self._count), axis=0, kind="stable"
        )
        kept = order[: self._count + max(is_open[slots].sum(axis=0).max(), 1)]
        for name in ("_slopes", "_most_mps", "_prices", "unknowns", "_is_open", "_sizes_mps", "_of_size"):
            setattr(self, name, getattr(self, name)[..., kept, samples].copy())
        self._rows = np.take_along_axis(self._places.rows, kept.T[:, None, None], 3).reshape(
            *self._left_mps.shape, -1
        )
        return kept

    def finish(self) -> Array:
        """Empty the slots that are unused. Returns whether each deviation is mended."""
        self.unknowns[:, self._count :] *= self._sizes_mps[self._count :] >= _UNUSED * self._scale_mps
        left_mps = self._wanted_mps - self._added_mps(self.unknowns)[:, : self._k] - self._curvature_mps()
        return _norm(left_mps.T) <= _LEFT_OVER * _norm(self._wanted_mps.T) + _NOTHING_MPS
