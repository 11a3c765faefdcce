import numpy as np
import pytest
from scipy import stats

from rdvopt.studies.dispersion.samples import PERCENTILES, Sample, column, fraction, spread


@pytest.mark.parametrize("name", PERCENTILES)
def test_a_percentiles_interval_is_scipys(name):
    values = np.random.default_rng(0).exponential(size=1000)
    expected = stats.quantile_test(values, p=PERCENTILES[name]).confidence_interval()
    assert spread(values)[name][1:] == tuple(expected)


def test_a_few_samples_do_not_bound_the_99th_percentile():
    assert spread(np.arange(100.0))["p99"].high == np.inf


@pytest.mark.parametrize("count", [0, 7, 50])
def test_a_fractions_interval_is_scipys(count):
    expected = stats.binomtest(count, 50).proportion_ci()
    assert fraction(np.arange(50) < count) == pytest.approx((count / 50, *expected))


def test_a_sample_that_was_lost_counts_as_the_worst():
    samples = [Sample(total_dv_mps=1.0, closest_approach_m=5.0)] * 9 + [Sample(failure="it re-enters")]
    assert spread(column(samples, "total_dv_mps"))["p99"].value == np.inf
    assert spread(column(samples, "closest_approach_m"))["p1"].value == 0.0


@pytest.mark.parametrize("count", [2, 3, 50])
def test_a_means_interval_is_students(count):
    values = np.random.default_rng(0).normal(size=count)
    assert spread(values)["mean"][1:] == pytest.approx(stats.ttest_1samp(values, 0.0).confidence_interval())
