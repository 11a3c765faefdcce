"""A study flies a target once, and gives the very plans that its cases give alone."""

import pytest

import rdvopt
from rdvopt.planning.flown import scene
from tests.surface import STARTER

SHORT = {"duration": "1 d"}


@pytest.fixture
def target_flights(monkeypatch):
    """Those that last the whole duration."""
    flights, fly = [], scene.fly

    def counted(model, state, start_s, end_s, *burns, name, **options):
        if name == "target" and end_s - start_s == 86_400.0:
            flights.append(state)
        return fly(model, state, start_s, end_s, *burns, name=name, **options)

    monkeypatch.setattr(scene, "fly", counted)
    return flights


def test_a_grid_flies_each_of_its_targets_once(target_flights):
    vary = {"chaser.mass": ["400 kg", "500 kg"], "target.orbit.mean_anomaly": ["20 deg", "25 deg"]}
    rows = rdvopt.sweep(STARTER, vary, overrides=SHORT)
    assert len(rows) == 4 and len(target_flights) == 2


def test_only_the_same_target_under_the_same_forces_is_shared(target_flights):
    changes = [
        {},
        {"chaser.orbit.raan": "40.4 deg"},
        {"target.area_to_mass": "0.02 m2/kg"},
        {"forces.drag.f107": 151},
        {"plan.accuracy": "2 cm"},
        {"epoch": "2026-03-02T00:00:00"},
    ]
    cases = [rdvopt.load_case(STARTER, SHORT | {"plan.max_iterations": 0} | change) for change in changes]
    rows = rdvopt.batch(cases)
    assert len(target_flights) == len(cases) - 1
    assert [row.miss_m for row in rows] == [rdvopt.iterate(case).miss_m for case in cases]
