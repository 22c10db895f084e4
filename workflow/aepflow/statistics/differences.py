"""Tests of two levels: t-tests, their rank counterparts, and the choice among them."""

from dataclasses import replace
from itertools import product
from math import sqrt

import numpy as np
from scipy import special, stats

from aepflow.statistics import intervals
from aepflow.statistics.assumptions import levene, shapiro_wilk
from aepflow.statistics.outcome import (
    ALPHA,
    Array,
    Estimate,
    NotTestable,
    Outcome,
    p_text,
    require_subjects,
    varies,
)
from aepflow.statistics.sample import Sample

# SciPy tries every pattern of signs up to this n too, but with ties takes over a second for it.
_ALL_SIGNS_UP_TO = 13


def paired(sample: Sample) -> Outcome:
    return _against_zero("paired", "Cohen's dz", sample, differences_of(sample))


def one_sample(sample: Sample) -> Outcome:
    return _against_zero("one-sample", "Cohen's d", sample, sample.values)


def describe(sample: Sample) -> Outcome:
    """For values such as thresholds and latencies, whose zero means nothing."""
    require_subjects(sample.n, 1)
    mean, error = sample.values.mean(), np.nan
    if varies(sample.values - mean, sample.values):
        error = sample.values.std(ddof=1) / sqrt(sample.n)
    raw = intervals.with_limits("mean", mean, error, sample.n - 1)
    return Outcome("describe", sample.effect, sample.n, raw=raw)


def _against_zero(test: str, size_name: str, sample: Sample, values: Array) -> Outcome:
    require_subjects(sample.n, 2)
    if not varies(values - values.mean(), sample.values):
        what = "difference" if sample.within else "value"
        raise NotTestable(f"every subject has the same {what}, {values.mean():.4g}")
    mean, error, df = values.mean(), values.std(ddof=1) / sqrt(sample.n), sample.n - 1
    t = mean / error
    size = Estimate(size_name, *(x / sqrt(sample.n) for x in (t, *intervals.noncentral_t(t, df))))
    raw = intervals.with_limits(_mean_name(sample), mean, error, df)
    p = 2 * special.stdtr(df, -abs(t))
    return Outcome(test, sample.effect, sample.n, t, df, None, p, size, raw, sample.levels)


def independent(sample: Sample) -> Outcome:
    student, other = _two_groups(sample, equal_variances=True), welch(sample)
    assert other.p is not None
    student.notes.append(f"Welch's t({other.df1:.4g}) = {other.statistic:.4g}, {p_text(other.p)}")
    return student


def welch(sample: Sample) -> Outcome:
    return _two_groups(sample, equal_variances=False)


def _two_groups(sample: Sample, equal_variances: bool) -> Outcome:
    a, b = _groups_of(sample, 2)
    if not varies(np.concatenate([a - a.mean(), b - b.mean()]), sample.values):
        raise NotTestable("the values do not vary within the groups")
    summaries = [x for group in (a, b) for x in (group.mean(), group.std(ddof=1), len(group))]
    t, p = stats.ttest_ind_from_stats(*summaries, equal_var=equal_variances)
    variances, sizes = np.array([a.var(ddof=1), b.var(ddof=1)]), np.array([len(a), len(b)])
    if equal_variances:
        name, df = "Cohen's d", sample.n - 2.0
        sd = sqrt(variances @ (sizes - 1) / df)
        error = sd * sqrt((1 / sizes).sum())
    else:
        name, sd = "Cohen's d (mean of the two variances)", sqrt(variances.mean())
        error = sqrt((variances / sizes).sum())
        df = error**4 / ((variances / sizes) ** 2 / (sizes - 1)).sum()
    size = Estimate(name, *(x * error / sd for x in (t, *intervals.noncentral_t(t, df))))
    raw = intervals.with_limits(_mean_name(sample), a.mean() - b.mean(), error, df)
    test = "independent" if equal_variances else "welch"
    notes = [f"group sizes {len(a)} and {len(b)}"]
    return Outcome(test, sample.effect, sample.n, t, df, None, p, size, raw, sample.levels, notes)


def wilcoxon(sample: Sample) -> Outcome:
    require_subjects(sample.n, 2)
    differences = _without_rounding_error(differences_of(sample), sample.values)
    unequal = differences[differences != 0]
    if not (count := len(unequal)):
        raise NotTestable("the two levels are equal in every subject")
    ranks = stats.rankdata(np.abs(unequal))
    share = ranks[unequal > 0].sum() / ranks.sum()
    w = min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum())
    if sample.n <= _ALL_SIGNS_UP_TO:
        sums = np.array(list(product((0, 1), repeat=count))) @ ranks
        p = min(2 * (sums <= w).mean(), 1)
    else:
        p = stats.wilcoxon(differences).pvalue
    # Without an effect, the share varies as a proportion of this many trials does.
    trials = 3 * count * (count + 1) / (2 * (2 * count + 1))
    ties = [f"{sample.n - count} with no difference"] if count < sample.n else []
    outcome = _rank_outcome("wilcoxon", sample, share, intervals.wilson(share, trials))
    return replace(outcome, statistic=w, p=p, notes=ties)


def mann_whitney(sample: Sample) -> Outcome:
    a, b = _groups_of(sample, 2)
    if not varies(sample.values - sample.values.mean(), sample.values):
        raise NotTestable("all values are equal")
    u, p = stats.mannwhitneyu(a, b)
    share = u / (len(a) * len(b))
    limits = intervals.superiority(share, len(a), len(b))
    outcome = _rank_outcome("mann-whitney", sample, share, limits)
    return replace(outcome, statistic=u, p=p, notes=[f"group sizes {len(a)} and {len(b)}"])


def _rank_outcome(test: str, sample: Sample, share: float, limits: intervals.Interval) -> Outcome:
    size = Estimate("rank-biserial r", *(2 * x - 1 for x in (share, *limits)))
    try:
        raw = (paired if sample.within else welch)(sample).raw
    except NotTestable:
        raw = None
    return Outcome(test, sample.effect, sample.n, size=size, raw=raw, levels=sample.levels)


def auto(sample: Sample) -> Outcome:
    """Garrett's choice. A paired t-test assumes only that the differences are normal."""
    if sample.within:
        require_subjects(sample.n, 3)
        differences = _without_rounding_error(differences_of(sample), sample.values)
        normality = shapiro_wilk(differences)[1]
        test = wilcoxon if normality < ALPHA else paired
        evidence = f"Shapiro-Wilk of the differences {p_text(normality)}"
    else:
        groups = _groups_of(sample, 3)
        normality, equality = min(shapiro_wilk(g)[1] for g in groups), levene(groups)[1]
        test = mann_whitney if normality < ALPHA else welch if equality < ALPHA else independent
        evidence = f"lowest Shapiro-Wilk {p_text(normality)}, Levene {p_text(equality)}"
    outcome = test(sample)
    outcome.notes.insert(0, f"chose {outcome.test} ({evidence})")
    return outcome


def differences_of(sample: Sample) -> Array:
    return np.asarray(sample.values[:, 0] - sample.values[:, 1])


def _without_rounding_error(differences: Array, values: Array) -> Array:
    """So that 0.3 - 0.2 and 0.2 - 0.1 are a tie."""
    step = 10 ** (np.ceil(np.log10(np.abs(values).max() or 1)) - 12)
    return np.asarray(np.round(differences / step) * step)


def _groups_of(sample: Sample, least: int) -> list[Array]:
    groups = [cell.values for cell in sample.cells()]
    for level, group in zip(sample.levels, groups, strict=True):
        require_subjects(len(group), least, f" in {level}")
    return groups


def _mean_name(sample: Sample) -> str:
    return f"mean difference, {' minus '.join(sample.levels)}" if sample.levels else "mean"
