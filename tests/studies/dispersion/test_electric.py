"""Corrections of an engine that can do little at a time."""

import pytest

import rdvopt
from benchmarks.electric_corrections import PHASING
from rdvopt.planning.in_flight import nearest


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


@pytest.mark.slow
def test_ruling_out_far_coasts_changes_no_closest_approach(monkeypatch):
    result, found, looked_at = rdvopt.optimize(rdvopt.case_from_mapping(PHASING)), [], []
    lower = nearest.PassFinder._lower
    monkeypatch.setattr(
        nearest.PassFinder, "_lower", lambda *args: (looked_at[-1].add(args[2]), lower(*args))
    )
    for many in (0, 10**6):
        monkeypatch.setattr(nearest, "_MANY_COASTS", many)
        looked_at.append(set())
        blind = rdvopt.disperse(result, {"errors.corrections": []}, samples=50, advice=False)
        found.append([sample.closest_approach_m for sample in blind.quick])
    assert found[0] == found[1] and looked_at[0] < looked_at[1]
