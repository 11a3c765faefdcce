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
