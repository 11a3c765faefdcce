"""Corrections of an engine that can do little at a time."""

import pytest

import rdvopt
from benchmarks.electric_corrections import PHASING


@pytest.mark.slow
def test_the_chosen_corrections_are_within_the_engines_reach():
    result = rdvopt.optimize(rdvopt.case_from_mapping(PHASING))
    chosen = rdvopt.disperse(result, samples=200, advice=False).to_dict()
    blind = rdvopt.disperse(result, {"errors.corrections": []}, samples=200, advice=False).to_dict()
    assert chosen["failed_fraction"] < 0.02
    assert chosen["miss_m"]["p50"] < 0.5 * blind["miss_m"]["p50"]


@pytest.mark.slow
def test_an_engine_with_no_time_to_spare_is_told_the_reserve_and_the_duration_that_it_needs():
    tight = rdvopt.case_from_mapping(PHASING, overrides={"duration": "66 h", "errors.burn.bias": "3 %"})
    found = rdvopt.disperse(rdvopt.optimize(tight), samples=50)
    remedy = found.advice.remedy.plan
    hours, reserve_h = (float(remedy[key].removesuffix(" h")) for key in ("duration", "limits.reserve"))
    assert found.many_fail and found.advice.outcome.troubled <= 0.01 and hours == 66 + reserve_h
