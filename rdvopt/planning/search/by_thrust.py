"""The search for many or finite burns, on one model."""

from dataclasses import replace
from functools import partial

import numpy as np

from rdvopt.orbits.arrays import counted
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.plan import Progress
from rdvopt.planning.search.joining import joined
from rdvopt.planning.search.placing import placed
from rdvopt.planning.search.relaxed import Relaxed, relax
from rdvopt.planning.search.shortening import preferred
from rdvopt.planning.search.thinning import cut_down, thinned
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.cells import Cadence
from rdvopt.planning.solve.closure import close
from rdvopt.planning.solve.refiner import ArcSolution, refine

# Impulses are worth trying where they stand, as finite burns or trains of burns, up to this half-angle.
_SHORT_ARC_RAD = 1.0


class ThrustSearch:
    def __init__(self, model: SecularModel, constraints: Constraints, progress: Progress) -> None:
        self._model, self._constraints, self._progress = model, constraints, progress
        self._allowance = constraints.allowance

    def cheapest(self, impulsive: Path) -> Path | None:
        """From the cheapest impulses of any size, which need not be closed. None if no path keeps the limits."""
        model, allowance, paths, least_mps = self._model, self._allowance, [], impulsive.cost_mps
        self._progress("Spreading the thrust", 0.0)
        if model.engine:
            free = relax(model, self._constraints, impulsive)
            if free is None or not free.profile.in_reach:
                return None
            least_mps = free.profile.cost_mps
            paths.append(self._from_profile(free, False))
        # Trains have only been seen to beat a profile by being fewer.
        if not any(path and len(path.t_s) <= len(impulsive.t_s) for path in paths):
            paths.append(self._from_impulses(impulsive))
        best = preferred(paths)
        if (model.engine and not allowance.is_discrete) or (
            best and best.cost_mps < tuning.DEARER * least_mps
        ):
            return best
        lin = AboutArcs(replace(model, engine=None), self._constraints, impulsive, model.engine)
        if not len(lin.allowance.windows_s):
            return None
        needs_slots = allowance.is_spaced or allowance.count or not model.engine
        if needs_slots and least_mps > tuning.FEW_BURNS * Cadence.of(lin, least_mps).cap_mps:
            self._progress("Laying slots", 0.0)
            slotted = relax(model, self._constraints, impulsive, in_slots=True)
            best = preferred([best, slotted and self._from_profile(slotted, True)])
        self._progress("Placing the burns", 0.0)
        about = AboutArcs(model, self._constraints, best) if best else lin
        return placed(model, about, partial(self._finished, plan=None, thin=True), best)

    def _from_impulses(self, impulsive: Path) -> Path | None:
        """Each impulse as a train of burns that keep the limits on size and spacing, where the trains are short."""
        model, schedule = self._model, impulsive.schedule.free
        if not len(schedule.phase_rad):
            return None
        lengths_s, sizes_mps = model.durations_s(schedule), schedule.sizes_mps
        too_large = sizes_mps / self._allowance.largest_mps(lengths_s / sizes_mps)
        counts = np.ceil(too_large * (1.0 + tuning.SLACK_PART)).astype(int).clip(1)
        gaps_s = (counts > 1) * (self._allowance.spacing_s + tuning.SLACK_S)
        pitch_rad = model.rate_rad_s * (lengths_s / counts + gaps_s)
        if 0.5 * (counts * pitch_rad).max() > _SHORT_ARC_RAD:
            return None
        burn, number = counted(counts)
        phase_rad = schedule.phase_rad[burn] + (number - 0.5 * (counts[burn] - 1)) * pitch_rad[burn]
        trains = Schedule(phase_rad, (schedule.dv_mps / counts[:, None])[burn], schedule.goal_rad)
        return self._finished(trains.in_order(), None, thin=True)

    def _from_profile(self, relaxed: Relaxed, in_slots: bool) -> Path | None:
        lin, profile = relaxed
        self._progress("Joining the burns", 0.2)
        if not profile.in_reach:
            return None
        tried = 0
        for finely in (False, True):
            arcs = joined(lin, profile, in_slots, finely)
            if len(arcs.size_mps) == tried:
                break
            # A burn under half of the least size allowed goes. A larger one will grow to it.
            large = arcs.pick(arcs.size_mps >= min(0.5 * self._allowance.least_mps, arcs.size_mps.max()))
            plan = refine(lin, ArcSolution(large, profile.multipliers), profile.turns, tuning.TRIAL_STEPS)
            tried = len(arcs.size_mps)
            if plan.meets_demand:
                break
        return self._finished(lin.schedule(plan.arcs, profile.turns), plan, thin=True)

    def from_path(self, path: Path) -> Path | None:
        """The same burns, moved to where they are cheapest on this model, and closed."""
        return self._finished(path.schedule, None, thin=False)

    def _finished(self, schedule: Schedule, plan: ArcSolution | None, thin: bool) -> Path | None:
        settled, most = self._settled(schedule, plan), self._allowance.count
        if settled is None:
            return None
        lin, plan = settled
        if thin:
            self._progress("Shortening the list", 0.6)
            fewer = cut_down(lin, plan, most)
            fewer = thinned(lin, fewer) if fewer.meets_demand else fewer
            if fewer is not plan and (path := self._finished(lin.schedule(fewer.arcs), fewer, thin=False)):
                return path
        if most and len(plan.arcs.size_mps) > most:
            return None
        path = self._model.fly(lin.schedule(plan.arcs))
        path, closed = close(self._model, path, self._constraints, tuning.SEARCH_WITHIN_M)
        return path if closed else None

    def _settled(self, schedule: Schedule, plan: ArcSolution | None) -> tuple[AboutArcs, ArcSolution] | None:
        """Fly, linearise and refine, until the burns stay where they are."""
        model, last = self._model, None
        for _ in range(tuning.MOST_ROUNDS):
            lin = AboutArcs(model, self._constraints, model.fly(schedule))
            if not model.is_sound(lin.path) or not len(lin.allowance.windows_s):
                return None
            if not np.isfinite(
                lin.linear.path.t_s
            ).all():  # lumped into impulses, very large burns may escape
                return None
            found = refine(lin, _started(lin, plan, last))
            if not (found.meets_demand or plan is None or plan.meets_demand):
                return None
            if last and plan and abs(found.cost_mps / plan.cost_mps - 1.0) < tuning.SETTLED_LIST:
                break
            schedule, plan, last = lin.schedule(found.arcs), found, lin
        return lin, found


def _started(lin: AboutArcs, plan: ArcSolution | None, last: AboutArcs | None) -> ArcSolution:
    """The path's own burns, with the last multipliers, or those at which each of the burns just pays."""
    arcs, count = lin.arcs, len(lin.rows)
    if plan and plan.meets_demand and last:
        return ArcSolution(arcs, np.linalg.solve(lin.whiten.T, last.whiten.T @ plan.multipliers[:count]))
    weights = np.sqrt(arcs.size_mps)[:, None]
    primers = (lin.rows @ lin.mean_effects(arcs)).transpose(0, 2, 1) * weights[..., None]
    directions = (arcs.direction * weights).ravel()
    return ArcSolution(arcs, np.linalg.lstsq(primers.reshape(-1, count), directions, rcond=1e-3)[0])
