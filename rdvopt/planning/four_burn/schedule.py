"""The paper's four burns on the secular model: from the estimator's pairs to a schedule, and back."""

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError
from rdvopt.orbits.anomalies import mean_from_true, true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.elements import elements_from_orbit
from rdvopt.orbits.orbit import stack
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.four_burn.estimator.solve import Estimates, shortest_duration_s, transfers_between
from rdvopt.planning.four_burn.estimator.transfer import Transfers
from rdvopt.planning.four_burn.pairs import Pair, pair_from_burns
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.plan import TenParameters

# A line that the craft has passed by no more than this is still taken at once, and not half a revolution later.
_GRACE_RAD = 1e-6
# A pair that changes the plane and the eccentricity by under this part of the size has a line of mere round-off.
_NO_LINE = 1e-3


def check_duration(model: SecularModel, pair_gap_revs: int) -> None:
    least_s = float(shortest_duration_s(model.start, model.aim, pair_gap_revs, model.body))
    if model.duration_s < least_s:
        gaps = f" with plan.pair_gap_revs {pair_gap_revs}" if pair_gap_revs else ""
        raise InputError(
            f"{model.duration_s:g} s is too short for two pairs of burns{gaps}; they need "
            f"{2 * pair_gap_revs + 2} revolutions, at least {np.ceil(least_s):.0f} s ({least_s / DAY_S:.3f} d)",
            key="duration",
        )


def transfer_of(model: SecularModel, min_altitude_m: float, pair_gap_revs: int) -> Transfers:
    """The model's rendezvous as the estimator's array of one."""
    ends = stack([model.start]), stack([model.aim])
    return transfers_between(*ends, model.duration_s, model.body, min_altitude_m, pair_gap_revs)


def _with_lines(model: SecularModel, solution: Estimates) -> Estimates:
    """A pair that only changes the size may lie on any line. It takes the one through the chaser's start."""
    start_rad = true_from_mean(model.start.phase_rad, model.start.ecc)

    def line_rad(pair: Pair, found_rad: Array) -> Array:
        is_free = np.linalg.norm([pair.normal, pair.kt, pair.kr]) < _NO_LINE * abs(pair.alpha)
        return np.where(is_free, start_rad, found_rad)

    return solution._replace(
        first_line_rad=line_rad(solution.first, solution.first_line_rad),
        second_line_rad=line_rad(solution.second, solution.second_line_rad),
    )


def schedule_of(
    model: SecularModel, solution: Estimates, pair_gap_revs: int, late_rad: float = 0.0
) -> Schedule:
    """Fire the first pair at the first chance and end the second at the last (Eqs. 13 to 18, and 35).

    ``late_rad`` is how much further the phase runs than the estimator thinks, as it does under drag.
    """
    start, aim, solution = model.start, model.aim, _with_lines(model, solution)
    goal_rad = float(start.phase_rad + solution.swept_rad + (pair_gap_revs + 1) * TURN_RAD + late_rad)
    apart_rad = np.pi + pair_gap_revs * TURN_RAD
    passed = np.ceil(
        (true_from_mean(start.phase_rad, start.ecc) - _GRACE_RAD - solution.first_line_rad) / np.pi
    )
    first_rad = solution.first_line_rad + np.pi * passed + np.array([0.0, apart_rad])
    # The aim's eccentricity vector, on the axes that the chaser has carried to the arrival.
    ecc = aim.ecc * np.exp(1j * (goal_rad - aim.phase_rad))
    left = np.floor(
        (true_from_mean(np.float64(goal_rad), ecc) + _GRACE_RAD - solution.second_line_rad) / np.pi
    )
    second_rad = solution.second_line_rad + np.pi * left - np.array([apart_rad, 0.0])
    first = solution.first.reversed() if passed % 2 else solution.first
    second = solution.second if left % 2 else solution.second.reversed()
    burns_mps = np.concatenate([first.burns_mps(), second.burns_mps()])
    # Each burn is placed on the orbit that leads to it, whose eccentricity the other burn of its pair changes.
    kicks = (
        (2.0 * burns_mps[:, 1] - 1j * burns_mps[:, 0])
        / first.speed_mps
        * np.exp(1j * np.append(first_rad, second_rad))
    )
    eccs = np.array([start.ecc, start.ecc + kicks[0], ecc - kicks[2] - kicks[3], ecc - kicks[3]])
    phase_rad = mean_from_true(np.append(first_rad, second_rad), eccs)
    if model.offset is not None:
        gap_s = apart_rad / rates_of(start, model.body).phase_rad_s
        *_, offset_rad = model.offset.at(np.array([0.0, gap_s, model.duration_s - gap_s, model.duration_s]))
        phase_rad -= offset_rad
    return Schedule(phase_rad, burns_mps, goal_rad)


def pairs_of(model: SecularModel, path: Path) -> tuple[Pair, Pair, Array]:
    """The two pairs of a four-burn path, and the true angles of their first burns."""
    a_m = path.starts.a_m
    speeds_mps = np.sqrt(model.body.mu_m3_s2 / np.sqrt(a_m[[0, 2]] * a_m[[2, 4]]))
    firing = model.true(path.ends.pick([0, 2]), path.t_s[[0, 2]])
    first, second = (
        pair_from_burns(path.schedule.dv_mps[2 * at : 2 * at + 2], speeds_mps[at]) for at in (0, 1)
    )
    return first, second, true_from_mean(firing.phase_rad, firing.ecc)


def ten_parameters(model: SecularModel, path: Path) -> TenParameters:
    """The changes of a, i and the node across each pair, less the drift, and the paper's four k."""
    first, second, _ = pairs_of(model, path)
    before = elements_from_orbit(path.ends.pick(slice(4)))
    after = elements_from_orbit(path.starts.pick(slice(1, None)))
    jumps = after.a_m - before.a_m, after.inc_rad - before.inc_rad, wrap(after.raan_rad - before.raan_rad)
    sums = [value for jump in jumps for value in jump.reshape(2, 2).sum(axis=1)]
    # Eq. 12 points each line along its plane change.
    first, second = (pair if pair.normal >= 0 else pair.reversed() for pair in (first, second))
    return TenParameters(*map(float, (*sums, first.kt, second.kt, first.kr, second.kr)))
