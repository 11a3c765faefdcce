"""ARCHITECTURE.md's recipe for a limit, followed twice. Each is one class, and every solver then keeps it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.elements import elements_from_state
from rdvopt.planning.constraints.constraint import Constraint, Cuts
from rdvopt.planning.flown.replay import fly_both
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.replan import OldBurn, replan
from rdvopt.planning.problem import Craft, Errors, Limits
from rdvopt.planning.search.optimize import optimize
from tests.planning.powered import climb
from tests.planning.problems import DAY_S, MU, POINT_MASS, at_km, problem


@dataclass(frozen=True)
class MoreLimits(Limits):
    """Stands for the case's keys."""

    warm_up_s: float = 0.0
    max_axis_m: float = 0.0


@dataclass(frozen=True)
class WarmUp(Constraint):
    """A limit on burns: none until the engine is warm."""

    keys: ClassVar = {}
    until_s: float

    @classmethod
    def of(cls, limits, model):
        return cls(limits.warm_up_s) if getattr(limits, "warm_up_s", 0.0) else None

    def narrow(self, allowance):
        return allowance.within(np.array([[self.until_s, 1e12]]))


@dataclass(frozen=True)
class Ceiling(Constraint):
    """A limit along the path, on the semi-major axis."""

    is_on_path = True
    most_m: float

    @classmethod
    def of(cls, limits, model):
        return cls(limits.max_axis_m) if getattr(limits, "max_axis_m", 0.0) else None

    def cuts(self, lin, trial=None):
        t_s = np.linspace(0.0, lin.model.duration_s, 61)[1:-1]
        a_m, mps_per_m = lin.model.true(lin.model.along(lin.path, t_s), t_s).a_m, 0.5 * lin.model.rate_rad_s
        rows = -a_m[:, None] * lin.linear.at(t_s)[1][:, 0]
        return Cuts.at(lin, t_s, mps_per_m * (self.most_m - a_m), mps_per_m * rows)


@pytest.mark.parametrize(
    ("thrust_mps2", "limits"),
    [(None, {}), (None, {"max_burn_mps": 2.0}), (0.01, {}), (None, {"keep_out_m": 500.0})],
)
def test_a_limit_on_burns_holds_for_impulses_engines_and_approaches(thrust_mps2, limits):
    case = replace(climb(thrust_mps2), limits=MoreLimits(warm_up_s=0.6 * DAY_S, **limits))
    if case.limits.keep_out_m:
        case = replace(case, hold_point=replace(case.hold_point, along_track_m=600.0))
    plan = optimize(case)
    assert plan.converged and plan.burns[0].start_s >= 0.6 * DAY_S


def test_it_holds_in_a_replan():
    """The error calls for a burn at once, which the limit forbids."""
    case = replace(climb(), limits=MoreLimits(warm_up_s=0.6 * DAY_S))
    burns = optimize(case).burns
    flown = fly_both(case, [burn.impulse() for burn in burns])[0]
    old = [OldBurn(burn, flown.states(np.array([burn.t_s]))[:, 0]) for burn in burns]
    plan = replan(replace(case, chaser=Craft(case.chaser.state + np.eye(6)[4])), old)
    assert plan.converged and plan.burns[0].start_s >= 0.6 * DAY_S


@pytest.mark.parametrize("engine", [None, climb(0.05).engine])
def test_a_limit_along_the_path_holds_for_impulses_and_engines(engine):
    """To drop back 20° in the day takes an orbit 17 km higher. Kept under 10 km, the chaser gains 340° instead."""
    most_m = EARTH_RADIUS_M + 810e3
    ends = at_km(800), at_km(800, anomaly=-20.0)
    case = problem(*ends, 1.0 * DAY_S, POINT_MASS, engine=engine, limits=MoreLimits(max_axis_m=most_m))
    plan = optimize(case)
    states = fly_both(case, [burn.impulse() for burn in plan.burns])[0].states(np.linspace(0.0, DAY_S, 61))
    assert plan.converged and elements_from_state(states, MU).a_m.max() < most_m + 50.0  # the cuts' slack
    # Phasing by δ in N revolutions costs 2Vδ/(3 · 2πN). The second order adds a few parts in a hundred.
    a_m = EARTH_RADIUS_M + 800e3
    revolutions = DAY_S * np.sqrt(MU / a_m**3) / TURN_RAD
    assert plan.total_dv_mps == pytest.approx(
        2 * np.sqrt(MU / a_m) * (340 / 360) / (3 * revolutions), rel=0.06
    )


def test_the_quick_samples_keep_a_limit_along_the_path():
    """The plan drifts back at its ceiling. A sample whose first burn was too small would go higher to make up."""
    ends = at_km(800), at_km(800, anomaly=-20.0)
    free = problem(*ends, DAY_S, POINT_MASS)
    flown = fly_both(free, [burn.impulse() for burn in optimize(free).burns])[0]
    t_s, errors = np.linspace(0.0, DAY_S, 61)[20:-10], Errors(size=0.01)
    planned_m = elements_from_state(flown.states(t_s), MU).a_m

    def highest_m(limits):
        quick = Quick(Scene(replace(free, limits=limits)), flown, errors)
        flights = quick.fly([0.21 * DAY_S], quick.draw(1, 20, 1))
        assert np.isnan(flights.failed_at_s).all()
        stretches, slopes = flights.stretches, quick.nominal.linear.at(t_s)[1][:, 0]
        is_on = (stretches.from_s[:, None] <= t_s) & (t_s < stretches.to_s[:, None])
        return (is_on * planned_m * (1.0 + stretches.effects @ slopes.T)).max()

    most_m = planned_m.max() + 10.0
    assert highest_m(Limits()) > most_m + 40.0
    assert highest_m(MoreLimits(max_axis_m=most_m)) < most_m + 20.0  # the correction has errors of its own
