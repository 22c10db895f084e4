"""The 95% intervals hold the true effect about 95% of the time, and never break down."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from aepflow.statistics import anova, correlation, differences, intervals, proportions
from aepflow.statistics.sample import Sample

AB = ["a", "b"]
STUDIES = 400


def within(values):
    return Sample(np.arange(len(values)).astype(str), {"c": AB}, {}, values.astype(float), {})


def between(a, b):
    groups = np.repeat(AB, [len(a), len(b)])
    return Sample(np.arange(len(groups)).astype(str), {}, {"g": AB}, np.r_[a, b], {"g": groups})


def shifted(random, n=20):
    return within(np.c_[random.normal(0.8, 1, n), np.zeros(n)])


def groups(random, sd=1):
    return between(random.normal(1, sd, 10), random.normal(0, 1, 20))


# Each gives an outcome for simulated data, and the effect size of the population.
CASES = {
    "paired": lambda r: (differences.paired(shifted(r)), 0.8),
    "independent": lambda r: (differences.independent(groups(r)), 1),
    "welch": lambda r: (differences.welch(groups(r, sd=3)), 1 / np.sqrt(5)),
    "wilcoxon": lambda r: (differences.wilcoxon(shifted(r)), 2 * stats.norm.cdf(0.8 * 2**0.5) - 1),
    "mann-whitney": lambda r: (
        differences.mann_whitney(groups(r)),
        2 * stats.norm.cdf(0.5**0.5) - 1,
    ),
    "anova": lambda r: (anova.anova(groups(r))[0], (2 / 9) / (1 + 2 / 9)),
    "spearman": lambda r: (
        correlation.spearman(within(r.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20))),
        6 / np.pi * np.arcsin(0.3),
    ),
    "mcnemar": lambda r: (proportions.mcnemar(within(r.random((20, 2)) < [0.8, 0.4]))[0], 0.4),
}


@pytest.mark.parametrize("test", CASES)
def test_coverage(test):
    random = np.random.default_rng(1)
    studies = [CASES[test](random) for _ in range(STUDIES)]
    coverage = np.mean([found.size.low <= truth <= found.size.high for found, truth in studies])
    assert 0.92 <= coverage <= 0.985


@given(st.floats(-8, 9), st.sampled_from([-1, 1]), st.sampled_from([1, 2, 3.7, 8, 60, 999]))
def test_noncentral_t_at_any_size(exponent, sign, df):
    t = sign * 10**exponent
    low, high = intervals.noncentral_t(t, df)
    assert low < t < high
    if abs(t) < 30:
        assert stats.nct.cdf(t, df, [low, high]) == approx([0.975, 0.025], abs=1e-6)


@given(st.floats(-8, 14), st.sampled_from([1, 2.3, 15]), st.sampled_from([1, 4.6, 56, 9000]))
def test_eta_squared_at_any_size(exponent, df1, df2):
    f = 10**exponent
    low, high = intervals.partial_eta_squared(f, df1, df2)
    assert 0 <= low <= high <= 1
    assert (low > 0) == (stats.f.sf(f, df1, df2) < 0.025)


@pytest.mark.parametrize("df", [1, 8, 999])
def test_the_limit_for_huge_statistics_joins_the_exact_interval(df):
    edge = 1e3 * np.sqrt(df)
    below, above = (intervals.noncentral_t(edge * step, df) for step in (0.99999, 1.00001))
    assert below == approx(above, rel=2e-3)
    below, above = (intervals.partial_eta_squared(edge**2 * s, 1, df) for s in (0.99999, 1.00001))
    assert 1 - np.array(below) == approx(1 - np.array(above), rel=5e-3)


def test_a_complete_separation_keeps_a_wide_interval():
    size = differences.mann_whitney(between([4.0, 5, 6], [1.0, 2, 3])).size
    assert (size.value, size.high) == (1, 1) and size.low < 0.2
