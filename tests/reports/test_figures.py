from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import rdvopt
from rdvopt.reports import facts, orbit_figures, plan_figures
from rdvopt.results.reflight import fly_again
from tests.surface import flown, quick_case, quick_plan


@cache
def optimized():
    return rdvopt.optimize(quick_case())


def drawn(draw, *arguments):
    figure = Figure()
    draw(*arguments, figure)
    return figure.axes[0]


@pytest.mark.parametrize("labels", [[None] * 5, ["optimize"] * 3 + ["iterate"] * 2])
def test_no_line_joins_the_flights_of_two_searches(labels):
    result, misses_m = quick_plan(), [3e4, 2.0, 0.003, 2e4, 0.01]
    flights = [
        replace(result.plan.iterations[0], miss_m=miss_m, search=label)
        for miss_m, label in zip(misses_m, labels, strict=True)
    ]
    axes = drawn(
        plan_figures.draw_convergence, replace(result, plan=replace(result.plan, iterations=flights))
    )
    assert [list(line.get_ydata()) for line in axes.lines[:2]] == [misses_m[:3], misses_m[3:]]


def test_the_primers_axis_shows_a_thousandth_below_1_and_zero_too():
    result = optimized()
    evidence = replace(result.plan.evidence, t_s=np.array([0.0, 1e4, 1e5]), primer=np.array([0.0, 1.0, 3.0]))
    axes = drawn(plan_figures.draw_primer, result, evidence)
    zero, near, one, three = (axes.transScale + axes.transLimits).transform(
        [[0, y] for y in (0, 0.999, 1, 3)]
    )[:, 1]
    assert 0.0 < zero < three < 1.0
    assert one - near > 0.04


@pytest.mark.parametrize(
    ("duration", "unit", "end"), [("50 min", "Minutes", 50), ("6 h", "Hours", 6), ("5 d", "Days", 5)]
)
def test_altitude_is_drawn_above_the_floor_in_the_flights_own_unit(tmp_path, duration, unit, end):
    result = flown(tmp_path, quick_case(duration=duration, limits__min_altitude="300 km"), (60, 0, -20, 0))
    altitudes = fly_again(result).altitudes
    axes = drawn(orbit_figures.draw_altitude, result, altitudes)
    assert axes.get_xlabel() == f"{unit} from the epoch"
    assert axes.get_xlim()[1] == pytest.approx(end, rel=0.02)  # the margin
    assert axes.get_ylim()[0] < 300.0 == axes.lines[-1].get_ydata()[0]
    # A 200th of a swing of under 100 km.
    assert altitudes.chaser_m.min() == pytest.approx(result.plan.min_altitude_m, abs=500.0)


def test_a_plan_with_no_bound_shows_why():
    why = "There is no lower bound: the burns are too large for the linearisation."
    result = replace(optimized(), plan=replace(optimized().plan, evidence=None), notes=("Another note.", why))
    assert dict(facts.details(result))["Lower bound"] == why
