"""The paper's two cases under all their forces, through the command line."""

import json

import pytest

from tests.surface import ROOT, cli


@pytest.fixture
def plan(tmp_path):
    def run(command, name, *options):
        ran = cli(command, ROOT / "cases" / f"{name}.yaml", "--json", "--out", tmp_path, *options)
        assert ran.out, ran.err
        return json.loads(ran.out), ran

    return run


def predictions_to_reach(result, miss_m):
    return next(count for count, row in enumerate(result["iterations"], start=1) if row["miss_m"] < miss_m)


def test_gtoc9_estimate_is_the_papers(plan):
    result, _ = plan("estimate", "gtoc9")
    assert result["total_dv_mps"] == pytest.approx(161.82, rel=0.005)  # its Table 3, row 0


def test_gtoc9_iterates_to_a_metre(plan):
    """The paper has 161.9 m/s, and 1.5 km after six predictions."""
    result, ran = plan("iterate", "gtoc9")
    assert (ran.status, result["converged"], len(result["impulses"])) == (0, True, 4)
    assert 161.0 < result["total_dv_mps"] < 162.3
    assert predictions_to_reach(result, 10.0) <= 4
    assert result["miss_m"] <= 1.0 and result["miss_mps"] <= 1e-3
    assert ran.err.count("Note:") == 3  # 2064 is beyond the tables, and both orbits are sun-synchronous


def test_gtoc9_lambert_after_one_correction_is_within_the_papers_30_m(plan):
    result, ran = plan("refine-lambert", "gtoc9", "--set", "plan.max_iterations=1")
    assert result["miss_m"] < 30.0
    assert (ran.status, result["converged"]) == (0, True)


def test_atv_iterates_to_a_metre(plan):
    """The paper has 62.6 m/s, with force parameters that it does not print."""
    result, ran = plan("iterate", "atv")
    assert (ran.status, result["converged"]) == (0, True)
    assert result["total_dv_mps"] < 59.0  # 3 % over a plan that is known to fly, of 57.37 m/s
    assert predictions_to_reach(result, 10.0) <= 6
    assert result["miss_m"] <= 1.0
    t1_s, t2_s, t3_s, t4_s = (burn["t_s"] for burn in result["impulses"])
    # Between the chaser's 6638 km and the target's 6720 km, a revolution takes 5380 to 5480 s.
    assert [t2_s - t1_s, t4_s - t3_s] == pytest.approx([17.5 * 5430.0] * 2, rel=0.015)
