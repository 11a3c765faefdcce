"""The cheapest burns on one linearisation: a cone program, with slots and cuts added as they turn out to matter.

Its multipliers give the primer vector, whose peaks above 1 say where another burn would pay.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import Cuts
from rdvopt.planning.model.arcs import unit
from rdvopt.planning.model.linear import SIZE
from rdvopt.planning.model.linearisation import Offer, Slots, shares
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.cone import ConicProgram
from rdvopt.planning.solve.slots import at_peaks, first_slots
from rdvopt.planning.solve.subproblem import Subproblem


class TrustRegion(NamedTuple):
    """How far each burn may move, and what changing it by its own size costs, as twice a part of that size."""

    move_rad: float = tuning.TRUST_RAD
    caution: float = 0.0


WIDE = TrustRegion()


class Solution(NamedTuple):
    """The vector at each place of an offer. ``cost_mps`` includes the price of ``shortfall_mps``, the residual left.

    The primer vector at a time is its effect, transposed, times the costate there. That jumps at ``jumps_s``, where
    the cuts begin and end. ``merit_mps`` adds the prices of the burns, and of any limit that is left broken.
    """

    offer: Offer
    dv_mps: Array
    cost_mps: float
    dual_mps: float
    shortfall_mps: float
    multipliers: Array
    jumps_s: Array
    costates: Array
    merit_mps: float = np.inf
    depth_mps: float = np.inf

    @property
    def is_met(self) -> bool:
        """Whether it reaches the goal and keeps the limits along the path."""
        return not self.depth_mps and self.shortfall_mps < self.rounding_mps + tuning.NEGLIGIBLE_MPS

    @property
    def sizes_mps(self) -> Array:
        """By slot."""
        return self.offer.by_slot(np.linalg.norm(self.dv_mps, axis=1))

    @property
    def rounding_mps(self) -> float:
        """A burn under this is the solver's. So is a cost under zero, where no burn is needed."""
        cost_mps = abs(self.cost_mps)
        return tuning.NEGLIGIBLE * cost_mps + min(tuning.NEGLIGIBLE_MPS, 1e-4 * cost_mps)

    @property
    def burns(self) -> int:
        return int(np.count_nonzero(self.sizes_mps > self.rounding_mps))

    def primer(self, t_s: Array, effects: Array) -> Array:
        """Its magnitude."""
        if len(self.jumps_s):
            vectors = np.einsum("ns,nsx->nx", self.costates[np.searchsorted(self.jumps_s, t_s)], effects)
        else:
            vectors = effects.reshape(len(t_s), 3 * SIZE) @ np.kron(self.costates.T, np.eye(3))
        return np.sqrt(np.einsum("nx,nx->n", vectors, vectors))


def _cheapest(lin: Subproblem, offer: Offer, prices: Array, wanted_mps: Array) -> Solution | None:
    """Least Σ price · |Δv| that meets the goal and the cuts, or pays for what it leaves. None if the solver fails."""
    wanted_mps = wanted_mps - lin.rows @ offer.present.effects.sum(axis=0)
    program, unit_mps, slot = ConicProgram(), float(np.linalg.norm(wanted_mps)) + 1e-9, offer.slot
    unit_mps = max(unit_mps, tuning.LEAST_SHARE * lin.total_mps)  # the cuts may ask for all of it
    if lin.constraints.confinements:
        unit_mps = max(lin.total_mps, tuning.SMALL_BURN_MPS)
    costs = np.column_stack([prices, -offer.stiffness[:, None] * offer.present.dv_mps])[slot]
    burns = program.unknowns(costs)
    shortfall = program.unknowns(tuning.SHORTFALL_PRICE * np.eye(1, 1 + len(wanted_mps)))
    for cones in (burns, shortfall):
        program.add(program.second_order(np.zeros(cones.shape)), cones, 1.0)
    size, vector = burns[:, 0], burns[:, 1:]
    goal = program.zero(-wanted_mps / unit_mps)
    program.add(goal[:, None], vector[:, None], lin.rows @ offer.effects)
    program.add(goal, shortfall[0, 1:], 1.0)
    if (is_capped := offer.most_mps < 1e4 * unit_mps).any():
        rows = program.nonnegative(np.where(is_capped, offer.most_mps / unit_mps, 1.0))
        program.add(rows[slot], size, -1.0 * is_capped[slot])
    if least_mps := lin.constraints.allowance.least_mps:
        rows = program.nonnegative(np.where(offer.slots.burn < 0, 1.0, -least_mps / unit_mps))
        along = unit(offer.present.dv_mps) * (offer.slots.burn[:, None] >= 0)
        program.add(rows[slot, None], vector, along[slot])
    if offer.stiffness.any():
        first, second = np.nonzero(slot[:, None] == slot)
        program.curve(vector[first], vector[second], unit_mps * offer.stiffness[slot[first], None])
    cuts = lin.cuts
    cut_rows = _add_cuts(program, lin, offer, cuts, vector, unit_mps)
    found = program.minimise(tuning.CONE_TOLERANCE, refine=not len(cuts.price))
    if found is None and lin.constraints.confinements:
        found = program.minimise(10.0 * tuning.CONE_TOLERANCE)
    if found is None:
        return None
    x, z = unit_mps * found[0], np.append(found[1], 0.0)
    jumps, order = np.einsum("ci,cis->cs", z[cut_rows], cuts.rows), np.argsort(cuts.span_s.T, axis=None)
    costates = np.cumsum([z[goal] @ lin.rows, *np.vstack([jumps, -jumps])[order]], axis=0)
    left_mps, jumps_s = float(x[shortfall[0, 0]]), cuts.span_s.T.ravel()[order]
    cost_mps = float(x[size].sum()) + tuning.SHORTFALL_PRICE * left_mps
    return Solution(offer, x[vector], cost_mps, unit_mps * found[2], left_mps, z[goal], jumps_s, costates)


def _add_cuts(
    program: ConicProgram, lin: Subproblem, offer: Offer, cuts: Cuts, vector: Array, unit_mps: float
) -> Array:
    """Returns their rows, with −1 for those that a cut lacks.

    Written out, a cut is a dense row. With the summed effect of all later places as seven more unknowns wherever a
    cut begins or ends, it has fourteen entries, and the program solves ten times sooner.
    """
    if not len(cuts.price):
        return np.zeros((0, 3), int)
    middles_s, (begins_s, ends_s) = offer.edges_s.mean(axis=1), cuts.span_s.T
    to_arrival = lin.model.rate_rad_s * lin.model.start.a_m * lin.linear.to_end[-1]
    if lin.constraints.confinements and not lin.model.goal.has_phase:
        # A phase that nothing holds sums to thousands of times the rest, and the solver loses its digits.
        to_arrival = to_arrival / np.maximum(abs(to_arrival @ offer.effects).max(axis=(0, 2)), 1.0)[:, None]
    later = np.searchsorted(np.sort(middles_s), cuts.span_s)
    firsts = np.unique(later[later < len(middles_s)])
    sums, link = program.unknowns(np.zeros((len(firsts), SIZE))), np.searchsorted(firsts, later)
    chain = program.zero(np.zeros(sums.shape))
    own_link = np.searchsorted(firsts, np.argsort(np.argsort(middles_s)), "right")
    program.add(chain, sums, -1.0)
    program.add(chain[:-1], sums[1:], 1.0)
    is_summed = own_link > 0
    arrivals = to_arrival @ offer.effects[is_summed]
    program.add(chain[own_link[is_summed] - 1, :, None], vector[is_summed, None], arrivals)

    surplus = offer.present.until(ends_s) - offer.present.until(begins_s)
    constants = cuts.constant_mps + np.einsum("cis,cs->ci", cuts.rows, surplus)
    constants[:, 0] += tuning.CUT_SLACK_MPS * np.isinf(begins_s) * (begins_s < 0.0)
    is_cone, rows = cuts.rows[:, 1:].any(axis=(1, 2)), np.full(constants.shape, -1)
    rows[is_cone] = program.second_order(constants[is_cone] / unit_mps)
    rows[~is_cone, 0] = program.nonnegative(constants[~is_cone, 0] / unit_mps)
    on_sums = cuts.rows @ np.linalg.inv(to_arrival)
    for side, sign in enumerate((1.0, -1.0)):
        has_sum = link[:, side] < len(firsts)
        program.add(rows[has_sum, :, None], sums[link[has_sum, side], None], sign * on_sums[has_sum])
    # A cut inside an arc feels only a part of it.
    part = shares(ends_s, offer.edges_s) - (middles_s < ends_s[:, None])
    cut, place = np.nonzero(part)
    felt = part[cut, place, None, None] * cuts.rows[cut] @ offer.effects[place]
    program.add(rows[cut, :, None], vector[place, None], felt)
    cut, place = np.nonzero((cuts.burn[:, None] == offer.slot) & cuts.by_burn[:, 1:].any(1, keepdims=True))
    program.add(rows[cut, :1], vector[place], cuts.by_burn[cut, 1:])
    # Cuts over one span pay once, for the deepest.
    _, one, span = np.unique(np.nan_to_num(cuts.span_s, posinf=1e30, neginf=-1e30) @ [1.0, 1j], True, True)
    depths = program.unknowns(cuts.price[one])
    program.add(rows[:, 0], depths[span], 1.0)
    program.add(program.nonnegative(np.zeros(len(depths))), depths, 1.0)
    return rows


def solve(
    lin: Subproblem,
    slots: Slots,
    turns: int = 0,
    *,
    trust: TrustRegion = WIDE,
    rounds: int = tuning.CUT_ROUNDS,
    gathering_mps: float = 0.0,
    given: Array | None = None,
    above_mps: float = np.inf,
) -> Solution | None:
    """The best use of these slots, in a few rounds of cuts. ``given`` is the effect of burns that will be added.

    ``gathering_mps``, a price on each burn, makes one round's small burns dearer in the next, so that they gather.
    More cuts only add to the cost, so it stops at one that is ``above_mps``.
    """
    if not len(slots.t_s) or not lin.model.is_sound(lin.path):
        return None
    obstacle, offer, best = lin.constraints.obstacle, lin.offer(slots, trust.move_rad), None
    sizes_mps = np.maximum(np.linalg.norm(offer.present.dv_mps, axis=1), tuning.SMALL_BURN_MPS)
    offer = offer._replace(stiffness=offer.stiffness + trust.caution / sizes_mps)
    lin.start(offer)
    wanted_mps = lin.wanted_mps(turns) - (0.0 if given is None else lin.rows @ given)
    prices = 1.0 + tuning.NEW_BURN_PRICE * (slots.burn < 0) * (trust.move_rad > 0.0)
    burn_mps = obstacle.burn_price_mps if obstacle else gathering_mps
    for _ in range(rounds):
        solution = _cheapest(lin, offer, prices, wanted_mps)
        if solution is None:
            break
        depth_mps = lin.check(offer.firings(solution.dv_mps))
        merit_mps = solution.cost_mps + burn_mps * solution.burns + tuning.DEPTH_PRICE * depth_mps
        gain_mps = best.merit_mps - merit_mps if best else np.inf
        if best is None or not gain_mps <= 0.0 or np.isinf(merit_mps):
            best = solution._replace(merit_mps=merit_mps, depth_mps=depth_mps)
        if not obstacle and (solution.cost_mps > above_mps or 0.0 < depth_mps < np.inf):
            break
        # Half-spaces move up to a trial that is clear, and prices change, so the next may be better.
        if not depth_mps and (not burn_mps or abs(gain_mps) < 0.1 * burn_mps):
            break
        if gathering_mps:
            sizes_mps = solution.sizes_mps
            prices = 1.0 + gathering_mps / (sizes_mps + tuning.SMALL_BURN_MPS)
            prices += sizes_mps < tuning.CRUMB_MPS
    return best


def scheduled(lin: Subproblem, solution: Solution, turns: int = 0, part: float = 1.0) -> Schedule:
    """The burns ``part`` of the way from the path's to the solution's. A burn that has no slot fades out."""
    offer, own, goal_rad = solution.offer, lin.own_slots, lin.path.schedule.goal_rad
    burn = np.append(offer.slots.burn, np.setdiff1d(own.burn, offer.slots.burn))
    group = np.append(offer.slot, np.argsort(burn)[len(burn) - len(own.burn) :])
    dv_mps = np.vstack([part * solution.dv_mps, (1.0 - part) * lin.own.dv_mps])
    both = Schedule(np.append(offer.phase_rad, own.phase_rad), dv_mps, goal_rad)
    kept = np.bincount(group, both.sizes_mps) > solution.rounding_mps
    return with_turns(lin, lin.scheduled(both.merged(group).pick(kept), burn[kept]), turns)


def with_turns(lin: Subproblem, schedule: Schedule, turns: int) -> Schedule:
    """To gain ``turns`` more revolutions, each burn moves by whole ones, so as to keep about its time."""
    phase_rad, start_rad, goal_rad = schedule.phase_rad, lin.model.start.phase_rad, lin.path.schedule.goal_rad
    phase_rad = phase_rad + TURN_RAD * np.round(turns * (phase_rad - start_rad) / (goal_rad - start_rad))
    return Schedule(phase_rad, schedule.dv_mps, goal_rad + TURN_RAD * turns).in_order()


class Round(NamedTuple):
    """A solution, and the times and heights of its primer's peaks."""

    solution: Solution
    peaks_s: Array
    heights: Array


def with_peaks(lin: AboutImpulses, solution: Solution) -> Round:
    grid = lin.effects.grid
    peaks = lin.effects.at(lin.effects.peaks_s(solution.primer(grid.t_s, grid.effects)))
    return Round(solution, peaks.t_s, solution.primer(peaks.t_s, peaks.effects))


def widening(
    lin: AboutImpulses, turns: int, rounds: int, trust: TrustRegion, above: float
) -> Iterator[Round]:
    """Solutions over ever more slots, which are added where the primer is ``above`` this, and ever more cuts."""
    slots = first_slots(lin)
    for number in range(rounds + tuning.CUT_ROUNDS - 1):
        solution = solve(lin, slots, turns, trust=trust, rounds=1)
        if solution is None:
            return
        yield (found := with_peaks(lin, solution))
        # A program with very many slots and cuts is hovering, and would only add burns that cannot be kept.
        if trust.move_rad and len(slots.t_s) * len(lin.cuts.price) >= tuning.LARGEST_PROGRAM:
            rounds = min(rounds, number + 1)
        more, is_high = slots, found.heights >= above
        if number + 1 < rounds and is_high.any():
            heights = found.heights * is_high
            more = at_peaks(lin, slots, found.peaks_s, heights, solution.cost_mps, trust.move_rad > 0.0)
        if (len(more.t_s) == len(slots.t_s) and np.isfinite(solution.merit_mps)) or number > rounds + 1:
            return
        slots = more


def cheapest_anywhere(
    lin: AboutImpulses, turns: int = 0, rounds: int = tuning.SLOT_ROUNDS, above_mps: float = np.inf
) -> Solution | None:
    """Over all allowed times. It stops early once the dual shows that no burns can cost less than ``above_mps``."""
    solution = None
    for solution, _, heights in widening(lin, turns, rounds, WIDE, tuning.WORTH_A_SLOT):
        if solution.dual_mps > above_mps * heights.max(initial=1.0):
            return solution
    if solution is None:
        return None
    # Where many burns are equally good the solver takes a little of each, so the small ones are tried without.
    for part in tuning.CRUMBS:
        is_large = solution.sizes_mps > part * solution.sizes_mps.max()
        if is_large.sum() >= solution.burns - 1:
            break
        fewer = solve(lin, solution.offer.slots.pick(is_large), turns)
        if fewer and fewer.cost_mps < (1.0 + tuning.NEW_BURN_PRICE) * solution.cost_mps:
            return fewer
    return solution


def turn_price_mps(lin: Subproblem, solution: Solution) -> float:
    """What gaining one more revolution costs, to first order."""
    return float(solution.multipliers @ (lin.wanted_mps(1) - lin.wanted_mps()))
