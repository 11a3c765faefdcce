"""The errors of the start, the thrust, missed burns and navigation by range; and the covariance that is written."""

from functools import cache

import numpy as np
import pytest
from oem import OrbitEphemerisMessage

import rdvopt
from rdvopt.case.rest import cartesian_keys
from rdvopt.orbits.rtn import rtn_axes
from tests.files.orbit_files.test_covariance import KEYS
from tests.files.samples import offline_astropy, opm
from tests.in_flight import ENGINE, HOUR_S, coasted, plan
from tests.results.test_ocm_writer import blocks
from tests.surface import cli

SAMPLES = 2000
# A standard deviation from so many is good to 1.6 %, so this is three of those.
SAMPLING = 0.05
INITIAL = {"position": ["50 m", "1 km", "100 m"], "velocity": "5 cm/s"}
SIGMAS = np.array([50.0, 1000.0, 100.0, 0.05, 0.05, 0.05])


def dispersed(result, errors, **options):
    return rdvopt.disperse(result, {"errors": errors}, advice=False, **{"samples": SAMPLES} | options)


def flight(result, until_s, start=0.0, factors=1.0):
    """By DOP853, with each burn at its time and in RTN."""
    state, t_s = result.case.problem.chaser.state + start, 0.0
    for burn_s, dv_mps in zip(result.t_s, result.dv_rtn_mps * np.reshape(factors, (-1, 1)), strict=True):
        if burn_s < until_s:
            state, t_s = coasted(state, burn_s - t_s), burn_s
            state = state + np.concatenate([np.zeros(3), dv_mps @ rtn_axes(state)])
    return coasted(state, until_s - t_s)


@cache
def linear_covariance(until_s):
    """On RTN axes, of ``INITIAL`` and a bias of 0.2 %."""
    result, planned = plan(), flight(plan(), until_s)
    starts = np.kron(np.eye(2), rtn_axes(result.case.problem.chaser.state)) * SIGMAS[:, None]
    ends = [
        *(flight(result, until_s, 0.01 * start) for start in starts),
        flight(result, until_s, factors=1.00002),
    ]
    root = np.kron(np.eye(2), rtn_axes(planned)) @ (np.transpose(ends) - planned[:, None]) / 0.01
    return root @ root.T


def test_the_oem_has_the_linear_covariance_and_that_of_the_samples(tmp_path):
    found = dispersed(plan(), {"initial": INITIAL, "burn": {"bias": "0.2 %"}, "corrections": []})
    found.write_oem(tmp_path / "plan.oem", 600.0)
    with offline_astropy():
        segments = OrbitEphemerisMessage.open(tmp_path / "plan.oem").segments
        first = next(iter(segments[0].states)).epoch
        listed = [
            ((each.epoch - first).sec, 1e6 * each.matrix, each.frame)
            for part in segments
            for each in part.covariances
        ]
        assert len(listed) == sum(len(list(part.states)) for part in segments)
    for _, matrix, frame in listed:
        assert frame == "RTN" and np.linalg.cholesky(matrix).shape == (6, 6)
    for t_s, matrix, _ in (listed[2], listed[len(listed) // 3], listed[-1]):
        expected = linear_covariance(t_s)
        sigmas = np.sqrt(np.diag(expected))
        assert (matrix - expected) / np.outer(sigmas, sigmas) == pytest.approx(0.0, abs=2.0 * SAMPLING)
    along_m = np.array([sample.miss_along_track_m for sample in found.quick])
    assert np.sqrt(listed[-1][1][1, 1]) == pytest.approx(np.sqrt(np.mean(along_m**2)), rel=0.005)


def test_corrections_shrink_the_covariance_of_the_ocm_to_that_of_the_misses(tmp_path):
    plan(ENGINE).save(tmp_path / "plan")
    options = [
        "--samples",
        200,
        "--no-advice",
        "--set",
        "errors.corrections=[3 h, 7.5 h, 9 h]",
        "--oem-step",
        300,
    ]
    assert cli("disperse", tmp_path / "plan", *options, "--ocm", tmp_path / "plan.ocm").status == 0
    text = (tmp_path / "plan.ocm").read_text()
    states, covariances = (
        [line for _, lines in blocks(text, name) for line in lines] for name in ("TRAJ", "COV")
    )
    assert [line[0] for line in states] == [line[0] for line in covariances]
    sigmas_m = 1e3 * np.sqrt(np.array([line[1:] for line in covariances], float)[:, [0, 2, 5]])
    table = np.genfromtxt(
        tmp_path / "plan-dispersion/samples.csv", delimiter=",", names=True, usecols=range(12)
    )
    misses_m = [
        np.sqrt(np.mean(table[f"miss_{axis}_m"] ** 2)) for axis in ("radial", "along_track", "normal")
    ]
    assert sigmas_m[-1] == pytest.approx(misses_m, rel=0.01, abs=1.0)  # the plan's own miss
    assert sigmas_m[:, 1].max() > 10.0 * sigmas_m[-1, 1]


def test_an_opms_covariance_gives_the_miss_of_linear_covariance(tmp_path):
    state = [3186.695143076, 5459.682242390, 2692.426677944, -5.553650641, 0.691041588, 5.171886072]
    entries = dict(zip(KEYS, np.diag([0.01] * 3 + [1e-8] * 3)[np.tril_indices(6)], strict=True))
    vector = dict(zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True))
    (tmp_path / "a.opm").write_text(
        opm(EPOCH="2026-03-01T00:00:00", **vector, COV_REF_FRAME="RTN", **entries)
    )
    angles = {"i": "51.65 deg", "raan": "40 deg", "argp": "30 deg", "true_anomaly": "20 deg"}
    case = {
        "epoch": "2026-03-01T00:00:00",
        "duration": "1 d",
        "chaser": {"orbit": {"type": "file", "path": "a.opm"}},
        "target": {"orbit": {"type": "osculating", "a": "6898 km", "e": 0.001, **angles}},
        "forces": {"gravity": "j2"},
    }
    result = rdvopt.optimize(rdvopt.case_from_mapping(case, tmp_path))
    figures = rdvopt.disperse(result, {"errors.corrections": []}, samples=4000, advice=False).to_dict()
    for name, expected_m in (("p50", 25.8e3), ("p99", 98.5e3)):
        assert figures["miss_m"][name] == pytest.approx(expected_m, rel=0.07)  # three standard errors


def test_a_missed_burn_costs_nothing_and_ends_where_dop853_does():
    result = plan()
    found = dispersed(result, {"burn": {"missed": "10 %"}, "corrections": []})
    sizes_mps, totals_mps = (
        np.linalg.norm(result.dv_rtn_mps, axis=1),
        found.columns(found.quick)["total_dv_mps"],
    )
    assert np.mean(np.isclose(totals_mps, sizes_mps.sum())) == pytest.approx(0.9 ** len(sizes_mps), abs=0.03)
    for number, size_mps in enumerate(sizes_mps):
        sample = found.quick[
            np.flatnonzero(np.isclose(totals_mps, sizes_mps.sum() - size_mps, atol=1e-6, rtol=0))[0]
        ]
        end = flight(result, 10.0 * HOUR_S, factors=np.arange(len(sizes_mps)) != number)
        miss_m = np.linalg.norm((end - result.plan.aim_final)[:3])
        assert sample.miss_m == pytest.approx(miss_m, rel=0.01)  # twice the burn over the orbital speed


def test_navigation_by_range_is_that_part_of_the_range_at_the_correction():
    result, errors = plan(), {"corrections": ["8 h"]}
    range_m = np.linalg.norm((result.states("8 h") - result.states("8 h", "target"))[:3])
    by_range, fixed = (
        dispersed(result, errors | {"navigation": navigation}, samples=20).quick
        for navigation in ({"position": "5 m", "per_range": "1 %"}, {"position": f"{5.0 + 0.01 * range_m} m"})
    )
    assert [each.miss_m for each in by_range] == pytest.approx([each.miss_m for each in fixed], rel=1e-3)


def test_corrections_learn_the_bias():
    """One that is known leaves only the error of the burns made before. Unlearnt, the last burn would miss by 3 %."""
    result, errors = plan(), {"burn": {"bias": "3 %"}, "corrections": ["3 h"]}
    assert result.t_s[0] < 3.0 * HOUR_S < result.t_s[-1]
    unlearnt_m = np.linalg.norm(
        (flight(result, 10.0 * HOUR_S, factors=[1.0, 1.0, 1.03]) - result.plan.aim_final)[:3]
    )
    misses_m = [sample.miss_m for sample in dispersed(result, errors, samples=50).quick]
    assert np.median(misses_m) < 0.02 * unlearnt_m


@pytest.mark.parametrize(
    ("overrides", "errors"),
    [
        ({}, {"initial": INITIAL, "navigation": {"position": ["5 m", "20 m", "5 m"], "per_range": "0.02 %"}}),
        (ENGINE, {"burn": {"size": "0.5 %", "bias": "3 %"}, "navigation": {"velocity": "1 cm/s"}}),
        ({}, {"burn": {"size": "0.5 %", "missed": "30 %"}, "corrections": []}),
    ],
    ids=["start and range", "bias", "missed"],
)
def test_quick_samples_agree_with_flown_ones(overrides, errors):
    found = dispersed(plan(overrides), {"corrections": ["2 h", "7.5 h", "9 h"]} | errors, samples=3, flown=3)
    assert found.apart == {} and not any(sample.failure for sample in found.flown)


def test_the_targets_covariance_is_drawn_too():
    result = plan()
    target = cartesian_keys(result.case.problem.target.state, "measured")
    target["covariance"] = np.diag([100.0] * 3 + [0.01] * 3)[np.tril_indices(6)] ** 2
    for corrections in ([], ["2 h"]):
        keys = {
            "target.orbit": target | {"covariance": target["covariance"].tolist()},
            "errors": {"corrections": corrections},
        }
        found = rdvopt.disperse(result, keys, samples=2, flown=2, advice=False)
        assert found.apart == {} and (found.flown[0].miss_m < 5.0) == bool(corrections)
