"""The evenly spaced dates on which the search lets a chaser arrive."""

import math
from typing import NamedTuple

import numpy as np

from rdvopt.case.tour_rules import Rules
from rdvopt.orbits.arrays import Array

# Steps from one arrival to the next after the longest leg. The table grows as the square of this, and the dates are
# refined afterwards, so more would only help to tell orders of nearly equal cost apart.
_STEPS = 10
# The estimator needs two revolutions, and legs of only a few are dear.
SHORTEST_LEG_S = 6 * 3600.0
# No leg is sought that is longer than this many of the average one. Longer ones would coarsen the dates for all.
_LONGEST_IN_AVERAGES = 4.0
_ROUNDING = 1e-9


class DateGrid(NamedTuple):
    """Arrivals are at ``first_s + step_s * date``. A parked chaser counts as arriving a stay before it leaves.

    The longest leg takes ``longest`` steps from arrival to arrival, and each of ``spans`` one step less than the last.
    ``handover`` is the least number of steps from one chaser's last date to the next one's first, if they take turns.
    """

    first_s: float
    step_s: float
    dates: int
    longest: int
    spans: int
    stay_s: float
    handover: int | None

    @property
    def shortest(self) -> int:
        return self.longest - self.spans + 1

    @property
    def arrivals_s(self) -> Array:
        return self.first_s + self.step_s * np.arange(self.dates)

    def span_s(self, span: int) -> float:
        return (self.longest - span) * self.step_s - self.stay_s

    def last_date(self, rules: Rules, chasers: int) -> int:
        """The soonest that so many chasers can make the last of the visits."""
        if self.handover is None:
            return (math.ceil(rules.visits / chasers) - (not rules.parked)) * self.shortest
        legs = rules.visits - (0 if rules.parked else chasers)
        return legs * self.shortest + (chasers - 1) * self.handover

    def fleets(self, rules: Rules) -> list[int]:
        """The numbers of chasers that can make the visits in time."""
        counts = range(1, min(rules.chasers, rules.visits) + 1)
        return [count for count in counts if self.last_date(rules, count) < self.dates]


def shortest_leg_s(rules: Rules) -> float:
    return min(SHORTEST_LEG_S, rules.max_leg_s)


def _grid(rules: Rules, longest_s: float, steps: int) -> DateGrid:
    step_s = (rules.stay_s + longest_s) / steps
    first_s = -rules.stay_s if rules.parked else 0.0
    dates = math.floor((rules.duration_s - rules.stay_s - first_s) / step_s + _ROUNDING) + 1
    spans = math.floor((longest_s - shortest_leg_s(rules)) / step_s + _ROUNDING) + 1
    if rules.between_s is None or rules.chasers == 1:
        return DateGrid(first_s, step_s, dates, steps, spans, rules.stay_s, None)
    handover = math.ceil((rules.between_s + rules.stay_s + first_s) / step_s - _ROUNDING)
    return DateGrid(first_s, step_s, dates, steps, spans, rules.stay_s, handover)


def _legs_and_time_s(rules: Rules, chasers: int) -> tuple[int, float]:
    """The legs that must be flown one after another, and the time that the stays and the handovers leave for them."""
    if rules.between_s is None:
        visits = math.ceil(rules.visits / chasers)
        return visits - (not rules.parked), rules.duration_s - visits * rules.stay_s
    legs = rules.visits - (0 if rules.parked else chasers)
    return legs, rules.duration_s - rules.visits * rules.stay_s - (chasers - 1) * rules.between_s


def shortest_tour_s(rules: Rules) -> float:
    """The least duration in which the visits can be made."""
    options = (_legs_and_time_s(rules, count) for count in range(1, min(rules.chasers, rules.visits) + 1))
    return min(rules.duration_s - time_s + legs * shortest_leg_s(rules) for legs, time_s in options)


def grid_for(rules: Rules, most_entries: float) -> DateGrid | None:
    """The finest grid worth having with at most so many dates times spans, or None if the visits fit on none."""
    options = [_legs_and_time_s(rules, count) for count in range(1, min(rules.chasers, rules.visits) + 1)]
    average_s = max(time_s / max(legs, 1) for legs, time_s in options)
    room_s = max(time_s - (max(legs, 1) - 1) * shortest_leg_s(rules) for legs, time_s in options)
    # Where time is too tight for legs of several lengths, they are all of the average one.
    for longest_s in (min(_LONGEST_IN_AVERAGES * average_s, room_s), average_s):
        longest_s = max(min(longest_s, rules.max_leg_s), shortest_leg_s(rules))
        # Long stays take more steps, so that the legs still have a choice of lengths.
        wanted = max(_STEPS, min(math.floor(0.8 * _STEPS * (1.0 + rules.stay_s / longest_s)), 4 * _STEPS))
        for steps in (*range(wanted, 0, -1), *range(wanted + 1, 4 * wanted)):
            grid = _grid(rules, longest_s, steps)
            if grid.dates * grid.spans <= most_entries and grid.fleets(rules):
                return grid
    return None
