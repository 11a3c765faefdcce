"""The two bundled cases with engines, from the command line."""

import pytest

from tests.surface import ROOT, cli, read_json

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["cargo", "servicer"])
def test_the_plan_arrives_when_its_own_table_is_flown(name, tmp_path):
    case, planned, flown = ROOT / "cases" / f"{name}.yaml", tmp_path / "planned", tmp_path / "flown"
    assert cli("optimize", case, "--out", planned).status == 0
    assert cli("propagate", case, "--impulses", planned / "impulses.csv", "--out", flown).status == 0
    plan, flight = read_json(planned), read_json(flown)
    assert flight["miss_m"] == pytest.approx(plan["miss_m"], abs=0.5)  # plan.accuracy
    assert plan["lower_bound_mps"] <= plan["total_dv_mps"] < 1.02 * plan["lower_bound_mps"]
    for burn in plan["impulses"]:
        assert burn["t_s"] == pytest.approx(burn["start_s"] + 0.5 * burn["duration_s"], abs=1e-6)
