"""Quick samples against what the geometry allows, and against their flown twins."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rdvopt
from benchmarks.in_flight import DENSITY, ERRORS, FLIGHTS
from rdvopt.cli import in_flight as command
from rdvopt.studies.dispersion.agreement import verdicts
from rdvopt.studies.dispersion.samples import Sample, column
from tests.case.test_follow import case as followed_case
from tests.in_flight import plan


@cache
def low_pair():
    """Like craft, which the air moves hundreds of kilometres together."""
    overrides = {"duration": "6 d", "chaser.area_to_mass": "0.08 m2/kg", "target.area_to_mass": "0.08 m2/kg"}
    case = list(FLIGHTS.values())[-1] | {"errors": ERRORS | DENSITY}
    result = rdvopt.optimize(rdvopt.case_from_mapping(case, overrides=overrides))
    times = {"errors.corrections": "[3 h, 100 h, 130 h, 137 h, 141 h, 142.7 h, 143.4 h]"}
    return rdvopt.disperse(result, times, samples=40, flown=2, advice=False)


def test_no_closest_approach_exceeds_the_hold_distance_plus_the_miss():
    """The triangle inequality at arrival. Air changes the speed, and so the hold point's distance, by millimetres;
    the quick path is good to a metre or two."""
    found = low_pair()
    assert (
        column(found.quick, "closest_approach_m") < found.hold_m + column(found.quick, "miss_m") + 3.0
    ).all()


def test_twins_agree_though_the_air_moves_both_craft_far():
    assert low_pair().apart == {}


def test_twins_agree_on_a_target_that_follows_its_ephemeris(tmp_path):
    """It makes a reboost, and no error of the density moves it."""
    errors = ERRORS | DENSITY | {"corrections": ["1.2 h", "3.3 h"]}
    drag = {
        "forces.drag": "{f107: 200, ap: 30}",
        "chaser.area_to_mass": "0.1 m2/kg",
        "target.area_to_mass": "0.1 m2/kg",
    }
    result = rdvopt.optimize(followed_case(tmp_path, overrides=drag | {"errors": errors}))
    found = rdvopt.disperse(result, samples=3, flown=3, advice=False)
    assert found.apart == {} and not any(sample.failure for sample in found.flown)


def test_twins_that_are_apart_are_the_first_thing_said(tmp_path, capsys):
    found = rdvopt.disperse(plan(), {"errors.corrections": "[]"}, samples=3)
    nearer = found.quick[1]._replace(closest_approach_m=492.0)
    found = replace(found, flown=(found.quick[0], nearer))
    figures, start = found.to_dict(), "Quick and flown samples disagree, in 1 of 2."
    assert figures["flown_apart"] == {"closest_approach_m": [1]}
    assert figures["warnings"][0].startswith(start) and "492 flown" in figures["warnings"][0]
    assert list(figures)[:4] == ["format", "version", "command", "warnings"]
    command._print(found)
    assert capsys.readouterr().out.startswith(start)
    found.save(tmp_path / "out")
    page = (tmp_path / "out" / "dispersion.html").read_text()
    assert page.index(start) < page.index("Δv at 99 %")


def test_where_many_fail_that_is_the_headline(capsys):
    result = plan({"limits.min_spacing": "20 min"})
    command._print(rdvopt.disperse(result, {"errors.corrections": "[9.8 h]"}, samples=5, advice=False))
    out = capsys.readouterr().out
    assert out.startswith("5 of the 5 quick samples failed") and "Δv at 99 %" not in out


@pytest.mark.parametrize(("closest_m", "drift_m"), [(100.0, 900.0), (900.0, 100.0), (100.0, np.inf)])
def test_a_breach_with_every_burn_made_is_a_possible_breach_too(closest_m, drift_m):
    found = verdicts([Sample(closest_approach_m=closest_m, if_missed_m=drift_m)], 300.0)
    assert found["if_missed_breached"].all()
