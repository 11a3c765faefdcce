"""Where to look next on a curve of cost against time, of which a few points are known. No plan is an infinite cost."""

from collections.abc import Iterator, Mapping
from math import inf, nan

import numpy as np

from rdvopt.planning import tuning


def valleys(costs_mps: Mapping[float, float]) -> Iterator[tuple[float, float]]:
    """The costs and the times that are promised about each point that is no dearer than its neighbours.

    A steep valley is a hyperbola, so parabolas are laid through the squares of the costs: those of the point and its
    neighbours, and those of the three nearest, which serve better where one side is steeper.
    """
    t_s, mps = np.reshape(sorted(point for point in costs_mps.items() if point[1] < inf), (-1, 2)).T
    for at in range(len(t_s) if len(t_s) > 2 else 0):
        beside = np.arange(max(at - 1, 0), min(at + 2, len(t_s)))
        for three in (beside, np.argsort(abs(t_s - t_s[at]))[:3]):
            if len(three) == 3 and mps[at] == mps[beside].min():
                parabola = np.polynomial.Polynomial.fit(t_s[three], mps[three] ** 2, 2)
                lowest_s = parabola.deriv().roots()[0] if parabola.coef[2] > 0.0 else nan
                if t_s[beside[0]] < lowest_s < t_s[beside[-1]]:
                    yield float(np.sqrt(max(parabola(lowest_s), 0.0))), float(lowest_s)


def crossing_s(costs_mps: Mapping[float, float], wanted_mps: float, near_s: float) -> float:
    """The duration at which the cost falls to that wanted, or NaN. What hurry adds goes about as its reciprocal.

    The secant is through the point at ``near_s`` and the next, or the one before if the next tells nothing of the
    slope, since it is as cheap as any.
    """
    t_s, mps = np.transpose(sorted(costs_mps.items()))
    at = int(np.searchsorted(t_s, near_s))
    other = at - 1 if at and mps[at + 1] <= (1.0 + 0.1 * tuning.SAME_COST) * mps.min() else at + 1
    if not mps[at] + mps[other] < inf or mps[at] == mps[other]:
        return nan
    part = (wanted_mps - mps[at]) / (mps[other] - mps[at])
    return float(1.0 / ((1.0 - part) / t_s[at] + part / t_s[other]))
