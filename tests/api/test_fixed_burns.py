"""Burns that a case fixes: flown to the last digit, by ``optimize`` and ``replan``, and left alone by ``disperse``."""

import numpy as np
import pytest

import rdvopt
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.problem import Errors
from tests.surface import quick_case

AT_S, DV_MPS = 30 * 3600.0, [0.125, 2.0, -0.3]
FIXED = "[{at: 30 h, dv_rtn: [0.125 m/s, 2 m/s, -30 cm/s]}, {at: 0 s, dv_rtn: [0 m/s, 1 m/s, 0 m/s]}]"
ENGINE = {"chaser__mass": "500 kg", "chaser__isp": "220 s", "chaser__thrust": "50 N"}


def fixed_one(result, at_s):
    assert result.converged, result.plan.reason
    (burn,) = (burn for burn in result.plan.burns if abs(burn.start_s - at_s) < 1e-10)
    return burn


def test_impulses_are_flown_to_the_last_digit_and_stay_through_a_replan(tmp_path):
    result = rdvopt.optimize(quick_case(fixed_burns=FIXED))
    assert (burn := fixed_one(result, AT_S)).t_s == AT_S and burn.dv_rtn_mps.tolist() == DV_MPS
    assert fixed_one(result, 0.0).dv_rtn_mps.tolist() == [0.0, 1.0, 0.0]
    result.save(tmp_path)
    again = rdvopt.replan(tmp_path, "10 h", overrides={"forces.gravity": "{degree: 3, order: 3}"})
    assert fixed_one(again, AT_S - 36_000.0).dv_rtn_mps.tolist() == DV_MPS
    assert len(again.case.problem.fixed_burns) == 1


@pytest.mark.parametrize(("steering", "within_mps"), [("rtn", 1e-9), ("inertial", 1e-5)])
def test_a_finite_one_is_lit_at_its_time(steering, within_mps):
    """A direction that is held in space is the given one at the burn's middle, as far as that place is known."""
    result = rdvopt.optimize(quick_case(fixed_burns=FIXED, chaser__steering=steering, **ENGINE))
    assert fixed_one(result, AT_S).dv_rtn_mps == pytest.approx(DV_MPS, abs=within_mps)


def test_a_quick_sample_is_corrected_by_the_other_burns():
    result = rdvopt.optimize(quick_case(fixed_burns=FIXED))
    quick = Quick(Scene(result.case.problem), result.flights[0], Errors(size=0.01))
    own = result.plan.burns.index(fixed_one(result, AT_S))
    stretches = quick.fly([72_000.0], quick.draw(0, 10, 1)).stretches
    assert stretches.to_s[stretches.own == own] == pytest.approx(np.full(10, AT_S), abs=1e-3)


def test_burns_that_leave_one_out_break_the_case():
    judged = rdvopt.propagate(quick_case(fixed_burns=FIXED), rdvopt.optimize(quick_case()))
    assert not judged.converged and "fixed_burns has at 0 h is not flown" in judged.plan.reason


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"fixed_burns": "[{at: 3 d, dv_rtn: [0 m/s, 1 m/s, 0 m/s]}]"},
            "fixed_burns.0.at: .*inside the flight",
        ),
        ({"fixed_burns": "[{at: 1 h, dv_rtn: [0 m/s, 0 m/s, 0 m/s]}]"}, "fixed_burns.0.dv_rtn: .*no size"),
        ({"fixed_burns": "[{at: 1 h, dv_rtn: [0, 1, 0]}]"}, "fixed_burns.0.dv_rtn.0: .*unit"),
        ({"fixed_burns": "{at: 1 h, dv_rtn: [0 m/s, 1 m/s, 0 m/s]}"}, "fixed_burns: .*list"),
        ({"fixed_burns": FIXED.replace("0 s", "30 h")}, "starts before another has ended"),
        ({"fixed_burns": FIXED, "limits__max_burn": "1.5 m/s"}, "fixed_burns: .*limits.max_burn is 1.5"),
    ],
)
def test_a_bad_one_is_named(overrides, words):
    with pytest.raises(rdvopt.InputError, match=words):
        quick_case(**overrides)


def test_the_four_burn_method_refuses_them():
    with pytest.raises(rdvopt.InputError, match="rdvopt optimize"):
        rdvopt.iterate(quick_case(fixed_burns=FIXED))
