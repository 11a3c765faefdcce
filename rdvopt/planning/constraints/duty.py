"""The most time that the engine may be on: in any span of one revolution, or of one day.

A spiral keeps it burn by burn. The other searches keep it as a longest burn and a least spacing.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import DutyCycle, Limits

# The part of the limit that burns are aimed under, and that an averaged spiral leaves for closure.
_INSIDE, _SPARE = 2e-3, 0.015
# A share that no smoothing brings within reach.
_NO_LIMIT = 2.0


@dataclass(frozen=True)
class Duty(Constraint):
    keys: ClassVar = {"duty": "duty"}
    most: DutyCycle

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return cls(limits.duty) if limits.duty else None

    def share(self, periods_s: Array) -> Array:
        """Of the time, for thrust that is alike in each revolution. A day may hold one more of its arcs than that."""
        whole, rest_s = np.divmod(DAY_S, periods_s)
        arcs_s = np.maximum(
            self.most.per_day_s / (whole + 1.0), (self.most.per_day_s - rest_s) / np.maximum(whole, 1.0)
        )
        of_day = arcs_s / periods_s if self.most.per_day_s < DAY_S else np.ones(len(periods_s))
        shares = np.minimum(self.most.per_revolution, of_day)
        return np.where(shares < 1.0, (1.0 - _SPARE) * shares, _NO_LIMIT)

    def growth_s(self, edges_s: Array, periods_s: Array, slack: float) -> Array:
        """How much longer each burn may be, if all grow alike. The fullest spans begin or end with a burn."""
        lengths_s = np.diff(edges_s)[:, 0]
        fired_s = np.cumsum(lengths_s)[:, None] - lengths_s[:, None] * [1.0, 0.0]
        factors = np.full(len(edges_s), np.inf)
        for spans_s, share in ((periods_s, self.most.per_revolution), (DAY_S, self.most.per_day_s / DAY_S)):
            if share < 1.0:
                from scipy.ndimage import minimum_filter1d  # slow to import, and few cases need it

                far_s = edges_s + spans_s * np.array([1.0, -1.0])
                used_s = abs(np.interp(far_s, edges_s.ravel(), fired_s.ravel()) - fired_s)
                reach = abs(np.searchsorted(edges_s[:, 0], far_s) - np.arange(len(edges_s))[:, None]).max()
                own = ((1.0 - slack * _INSIDE) * share * spans_s / used_s).min(axis=1)
                factors = np.minimum(factors, minimum_filter1d(own, 2 * int(reach) + 1))
        return lengths_s * (factors - 1.0)


def duty_of(each: tuple[Constraint, ...]) -> Duty:
    return next((one for one in each if isinstance(one, Duty)), Duty(DutyCycle()))


def _periods_s(model: SecularModel) -> Array:
    """The shortest and the longest of the flight, with a little to spare."""
    sizes_m = np.sort([model.start.a_m, model.aim.a_m]) * [0.99, 1.01]
    return TURN_RAD * np.sqrt(sizes_m**3 / model.body.mu_m3_s2)


def apart_from_fixed(limits: Limits, model: SecularModel) -> Limits:
    """A spiral counts only its own burns against the duty, so they share no span with a fixed one."""
    if not (limits.duty and model.fixed):
        return limits
    span_s = max(
        _periods_s(model)[1] * (limits.duty.per_revolution < 1.0), DAY_S * (limits.duty.per_day_s < DAY_S)
    )
    closed_s = model.edges_s(model.coasting()) + span_s * np.array([-1.0, 1.0])
    return replace(limits, no_burn_s=(*limits.no_burn_s, *map(tuple, closed_s.tolist())))


def in_slots(limits: Limits, model: SecularModel) -> list[Limits]:
    """Limits on length and spacing that keep the duty: with two burns to a revolution, and with one to its span.

    A span cut into equal slots, each of which ends in a whole pause, is on for no more than its share wherever it lies.
    """
    assert limits.duty is not None
    shortest_s, longest_s = _periods_s(model)
    revolution, day = limits.duty.per_revolution, limits.duty.per_day_s / DAY_S
    choices = []
    for counts in (
        (2, np.ceil(2.0 * DAY_S / shortest_s)),
        (1, 1 if revolution >= 1.0 else DAY_S // longest_s or 1),
    ):
        slots_s = [(limits.max_burn_time_s or np.inf, limits.min_spacing_s)]
        slots_s += [(revolution * shortest_s / counts[0], (1.0 - revolution) * longest_s / counts[0])] * (
            revolution < 1.0
        )
        slots_s += [(day * DAY_S / counts[1], (1.0 - day) * DAY_S / counts[1])] * (day < 1.0)
        lengths_s, pauses_s = zip(*slots_s, strict=True)
        choices.append(
            replace(limits, max_burn_time_s=float(min(lengths_s)), min_spacing_s=float(max(pauses_s)))
        )
    return choices
