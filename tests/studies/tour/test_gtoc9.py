"""Small samples under GTOC9's rules, judged by a checker that shares no code with rdvopt."""

import json
import shutil

import pytest

import rdvopt
from benchmarks import gtoc9_rules
from benchmarks.gtoc9_tour import gtoc9_file
from benchmarks.tour_orders import debris_table
from tests.studies.tour.samples import read_tour

pytestmark = pytest.mark.slow
# Short legs are quick to fly again.
SMALL = {"duration": "60 d", "tour.max_leg": "2 d", "search.rounds": 30, "search.chains": 1}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gtoc9")
    table = folder / "debris.csv"
    table.write_text(debris_table(4, seed=1, spread_rad=0.01))
    return rdvopt.tour(gtoc9_file(table, chasers=2), folder / "out", overrides=SMALL), folder / "out", table


def test_invented_debris_are_removed_by_the_rules(sample):
    found, out, table = sample
    verdict = gtoc9_rules.check(out, table)
    assert found.converged and verdict.broken == [] and verdict.missions == 2
    # The competition's formula: a base cost for each launch, and a term in the square of the mass.
    assert verdict.cost_meur == pytest.approx(2 * 55.0 + 2e-6 * found.mass_squared_kg2, rel=1e-12)
    assert verdict.miss_m < 2.0  # the plan's tolerance, and as much again for the two integrators


def test_the_checker_sees_a_late_arrival_and_a_light_chaser(sample, tmp_path):
    _, out, table = sample
    shutil.copytree(out / "legs", tmp_path / "legs")
    document = read_tour(out)
    chaser = next(chaser for chaser in document["chasers"] if chaser["legs"])
    chaser["visits"][-1]["arrive_s"] += 1.0
    chaser["start_mass_kg"] -= 0.01
    (tmp_path / "tour.json").write_text(json.dumps(document))
    broken = " ".join(gtoc9_rules.check(tmp_path, table).broken)
    assert "is too short" in broken and "too little propellant" in broken


def test_three_of_the_competitions_debris_are_removed_by_the_rules(data_dir, tmp_path):
    table = data_dir / "gtoc9" / "debris.csv"
    overrides = SMALL | {"tour.visits": 3, "duration": "20 d"}
    found = rdvopt.tour(gtoc9_file(table, chasers=1), tmp_path, overrides=overrides)
    visited = [visit.object for visit in found.chasers[0].visits]
    assert len(set(visited)) == 3 and gtoc9_rules.check(tmp_path, table, visited).broken == []
