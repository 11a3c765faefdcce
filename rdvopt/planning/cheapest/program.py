"""The problem linearised about one path, with burns and floor checks added as they turn out to matter."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Slot, Solved, solve_cone
from rdvopt.planning.cheapest.floor import Floor
from rdvopt.planning.secular.arcs import radius_m
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.effects import Effects, Samples
from rdvopt.planning.secular.linear import SIZE, Linear
from rdvopt.planning.secular.model import Path, SecularModel

# A burn is offered these angles around its own, and moves to the mean of those that are taken.
_SPREAD_RAD = np.array([0.0, -0.25, -0.04, 0.04, 0.25])
# Burns closer than this are one burn, unless limits.max_burn forbids it.
APART_RAD = 0.3
# Only a burn that saves something is worth adding.
_NEW_BURN_PRICE = 1.0002
# A peak of the primer under this gets no slot. Nearer to 1 takes more rounds, for gains that closing undoes.
_WORTH_A_SLOT = 1.0005
# Fewer new slots a round take more rounds, and more make each round's program larger. Six burns always suffice.
_NEW_SLOTS = 6
# Each breach of the floor adds checks and takes another solve. What is left after these, the closure mends.
_FLOOR_ROUNDS = 4
# A program with more slots times checks than this is hovering, and would only add burns that cannot be kept.
_LARGEST = 800
# Burns under these parts of the largest are tried without, the bolder cut first.
_CRUMBS = (0.05, 0.005)


class Found(NamedTuple):
    """Slots, and the cheapest use of them."""

    slots: list[Slot]
    solved: Solved


class Dual(NamedTuple):
    """A solution for its multipliers, with the times of their primer's peaks and the highest of those."""

    solved: Solved
    peaks_s: Array
    highest: float

    @property
    def bound_mps(self) -> float:
        return self.solved.dual_mps / max(self.highest, 1.0)


class Program:
    """``pinned`` burns keep their time, and the others their place in the orbit. See ``Floor`` for an exact one."""

    def __init__(
        self,
        model: SecularModel,
        bounds: Bounds,
        path: Path,
        pinned: Array | None = None,
        exact_floor: bool = False,
        spread_rad: Array = _SPREAD_RAD,
    ) -> None:
        self.model, self.bounds, self.path = model, bounds, path
        self.linear = Linear(model, path, pinned)
        self.effects = Effects(self.linear, bounds.windows_s)
        self._rad_s = TURN_RAD / self.effects.period_s
        effects = self.effects.coarse_effects()
        rows = self.linear.to_deviation @ effects.transpose(1, 0, 2).reshape(SIZE, -1)
        # The phase is a thousand times stiffer than the rest, so the six rows are whitened.
        left, squares, _ = np.linalg.svd(rows @ rows.T / len(effects))
        self._whiten = (left / np.sqrt(np.maximum(squares, 1e-14 * squares[0]))).T
        self.rows = self._whiten @ self.linear.to_deviation
        self._later_rad, self._moved, self.present = self._offer_moves(spread_rad)
        self.floor = Floor(self.effects, bounds, self.present, exact_floor)

    def _offer_moves(self, spread_rad: Array) -> tuple[Array, Array, Array]:
        """The angles offered to each burn, their effects per m/s, and the effect of the burn as it is.

        A burn stays inside its window and its half of the gaps to its neighbours.
        """
        t_s, bounds = self.path.t_s, self.bounds
        windows_s = bounds.window_of(t_s)
        room_s = 0.5 * (np.diff(t_s) - bounds.spacing_s)
        earliest_s = np.minimum(
            np.maximum(windows_s[:, 0] - t_s, np.append(-np.inf, -room_s)[: len(t_s)]), 0.0
        )
        latest_s = np.maximum(np.minimum(windows_s[:, 1] - t_s, np.append(room_s, np.inf)[: len(t_s)]), 0.0)
        # Near the perigee of an eccentric orbit, the craft turns much faster than its mean phase does.
        firing = self.path.ends.pick(slice(len(t_s)))
        spread_rad = spread_rad[:, None] * np.minimum((radius_m(firing) / firing.a_m) ** 2, 1.0)
        later_rad = np.clip(spread_rad, earliest_s * self._rad_s, latest_s * self._rad_s)
        moves, kicks = self.linear.moved_burns(later_rad)
        # Each matrix is bent so that it moves the present burn exactly, large as that may be.
        dv_mps = self.path.schedule.dv_mps
        missing = moves - moves[0] - np.einsum("mjsx,jx->mjs", kicks - kicks[0], dv_mps)
        along = dv_mps / (self.path.schedule.sizes_mps[:, None] ** 2 + 1e-12)
        return (
            later_rad,
            kicks + missing[..., None] * along[:, None],
            np.einsum("jsx,jx->js", kicks[0], dv_mps),
        )

    def own_slots(self, spread: bool = True) -> list[Slot]:
        """A slot for each of the path's burns that stands at an allowed time."""
        later_rad, effects = self._later_rad, self._moved
        windows_s, slots = self.bounds.window_of(self.path.t_s), list[Slot]()
        for index, t_s in enumerate(self.path.t_s):
            inside = windows_s[index, 0] - 1.0 <= t_s <= windows_s[index, 1] + 1.0
            if inside and not (spread and slots and t_s - slots[-1].t_s < self.bounds.spacing_s - 1.0):
                kept = (
                    np.unique(later_rad[:, index].round(3), return_index=True)[1]
                    if spread
                    else np.zeros(1, int)
                )
                phase_rad = self.path.schedule.phase_rad[index] + later_rad[kept, index]
                slots.append(
                    Slot(
                        float(t_s),
                        phase_rad,
                        effects[kept, index],
                        index,
                        later_rad[kept, index] / self._rad_s,
                    )
                )
        return slots

    def wanted_mps(self, turns: int = 0) -> Array:
        """What the burns must add up to, on the whitened rows, to gain ``turns`` more revolutions."""
        *others, ahead_rad = self.path.deviation
        effect = self.present.sum(axis=0) - (turns * self._of_a_turn if turns else 0.0)
        return self.rows @ effect - self._whiten @ [*others, ahead_rad - TURN_RAD * turns]

    @cached_property
    def _of_a_turn(self) -> Array:
        """With one more revolution in the flight, each burn keeps its time by firing its share of that further on."""
        count = len(self.path.t_s)
        moves, _ = self.linear.moved_burns(np.array([[0.0], [TURN_RAD]]) + np.zeros(count))
        return self.path.t_s / self.model.duration_s @ (moves[1] - moves[0])

    def turn_price_mps(self, solved: Solved) -> float:
        """What gaining one more revolution costs, to first order."""
        multipliers = np.linalg.lstsq(self.rows.T, solved.costates[-1])[0]
        return float(multipliers @ (self.wanted_mps(1) - self.wanted_mps()))

    def _solve_once(self, slots: Sequence[Slot], turns: int, relaxed: bool) -> Solved | None:
        """``relaxed`` lifts the limit on a burn's size."""
        if not slots:
            return None
        prices = np.array([_NEW_BURN_PRICE if slot.burn is None and not relaxed else 1.0 for slot in slots])
        cap_mps = np.inf if relaxed else self.bounds.max_burn_mps
        return solve_cone(slots, prices, self.rows, self.wanted_mps(turns), self.floor.checkpoints, cap_mps)

    def solve(self, slots: Sequence[Slot], turns: int = 0) -> Solved | None:
        """The cheapest use of these slots that clears the floor."""
        for _ in range(_FLOOR_ROUNDS):
            solved = self._solve_once(slots, turns, relaxed=False)
            if solved is None or not self.floor.tighten(slots, solved):
                break
        return solved

    def with_own_burns(self) -> Found | None:
        """The cheapest use of the path's own burns, each free to change and to move a little."""
        slots = self.own_slots()
        solved = self.solve(slots)
        return Found(slots, solved) if solved else None

    def peaks(self, solved: Solved) -> tuple[Samples, Array]:
        """Where the primer has its local maxima over the allowed times, and how high they are."""
        grid = self.effects.grid
        samples = self.effects.at(self.effects.peaks_s(solved.primer(grid.t_s, grid.effects)))
        return samples, solved.primer(samples.t_s, samples.effects)

    def new_slots(
        self, found: Found, samples: Samples, heights: Array, above: float, relaxed: bool
    ) -> list[Slot]:
        """Slots at the primer's highest peaks, clear of the path's own burns."""
        slots, solved = found
        capped = np.isfinite(self.bounds.max_burn_mps) and not relaxed
        count = _NEW_SLOTS
        if capped:
            count += int(min(solved.cost_mps, 2.0 * self.path.cost_mps) / self.bounds.max_burn_mps)
        else:
            # Peaks repeat every revolution, two to a revolution. One from each crest of their envelope is enough.
            padded = np.pad(heights, 2)
            heights = np.where((heights >= padded[:-4]) & (heights >= padded[4:]), heights, 0.0)
        # New slots may crowd one another, and are merged if both get used, unless that would break a limit.
        strict = capped or (self.bounds.spacing_s > APART_RAD / self._rad_s and not relaxed)
        wide_s = max(self.bounds.spacing_s, APART_RAD / self._rad_s)
        taken = [
            (slot.t_s, wide_s if strict or (slot.burn is not None and not relaxed) else 1.0) for slot in slots
        ]
        new: list[Slot] = []
        for at in np.argsort(-heights):
            if heights[at] < above or len(new) == count:
                break
            t_s = float(samples.t_s[at])
            if all(abs(t_s - other_s) >= gap_s for other_s, gap_s in taken):
                new.append(Slot(t_s, samples.phase_rad[at : at + 1], samples.effects[at : at + 1]))
                taken.append((t_s, wide_s if strict else 1.0))
        return new

    def scattered_slots(self, slots: Sequence[Slot]) -> list[Slot]:
        """A few slots spread over the allowed times, to start from where the path has none to offer."""
        grid = self.effects.grid
        wide_s = max(self.bounds.spacing_s, APART_RAD / self._rad_s)
        new: list[Slot] = []
        for at in np.unique([0, 3, len(grid.t_s) // 2, len(grid.t_s) - 4, len(grid.t_s) - 1]):
            if all(abs(grid.t_s[at] - slot.t_s) >= wide_s for slot in (*slots, *new)):
                new.append(Slot(float(grid.t_s[at]), grid.phase_rad[at : at + 1], grid.effects[at : at + 1]))
        return new

    def thinned(self, slots: list[Slot], solved: Solved, turns: int = 0) -> Found:
        """Where many burns are equally good the solver takes a little of each. Leave out the small ones."""
        sizes_mps = np.array([np.linalg.norm(dv_mps, axis=1).sum() for dv_mps in solved.dv_mps])
        used = np.count_nonzero(sizes_mps > NEGLIGIBLE * solved.cost_mps)
        for part in _CRUMBS:
            large = [
                slot
                for slot, size_mps in zip(slots, sizes_mps, strict=True)
                if size_mps > part * sizes_mps.max()
            ]
            if len(large) >= used - 1:
                break
            fewer = self.solve(large, turns)
            if fewer and fewer.cost_mps < _NEW_BURN_PRICE * solved.cost_mps:
                return Found(large, fewer)
        return Found(slots, solved)

    def generate(self, turns: int = 0, *, rounds: int = 6, above_mps: float = np.inf) -> Found | None:
        """Solve over all allowed times, by adding slots until the primer is nowhere much above 1.

        It stops early once the dual shows that no burns can cost less than ``above_mps``.
        """
        slots, best = self._first_slots(spread=True), None
        for number in range(rounds + _FLOOR_ROUNDS):
            solved = self._solve_once(slots, turns, relaxed=False)
            if solved is None:
                break
            best = Found(slots, solved)
            peaks, heights = self.peaks(solved)
            if solved.dual_mps > above_mps * heights.max(initial=1.0):
                return best
            broke_floor = self.floor.tighten(slots, solved)
            if len(slots) * len(self.floor.checkpoints) >= _LARGEST:
                rounds = min(rounds, number + 1)
            new = (
                self.new_slots(best, peaks, heights, _WORTH_A_SLOT, relaxed=False)
                if number + 1 < rounds
                else []
            )
            if not (new or broke_floor) or number > rounds + 1:
                break
            slots = slots + new
        return self.thinned(*best, turns) if best else None

    def best_dual(self, rounds: int, within: float, gap: float) -> Dual | None:
        """The multipliers that bound the cost highest, with no limit on the size or spacing of burns.

        Those of every round give a bound. They end when the primer is ``within`` this of 1, or the bound is under
        the path's cost by no more than the part ``gap``.
        """
        slots, best = self._first_slots(spread=False), None
        for _ in range(rounds):
            solved = self._solve_once(slots, 0, relaxed=True)
            if solved is None:
                break
            peaks, heights = self.peaks(solved)
            at_slots = solved.primer(
                np.array([slot.t_s for slot in slots]), np.concatenate([slot.effects for slot in slots])
            )
            dual = Dual(solved, peaks.t_s, float(max(heights.max(initial=0.0), at_slots.max())))
            best = dual if best is None or dual.bound_mps > best.bound_mps else best
            broke_floor = self.floor.tighten(slots, solved)
            new = self.new_slots(Found(slots, solved), peaks, heights, 1.0 + within, relaxed=True)
            if not (new or broke_floor) or best.bound_mps > (1.0 - gap) * self.path.cost_mps:
                break
            slots = slots + new
        return best

    def _first_slots(self, spread: bool) -> list[Slot]:
        slots = self.own_slots(spread)
        return slots + self.scattered_slots(slots) if len(slots) < 2 else slots
