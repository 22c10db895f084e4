"""Each test's numbers against pingouin, statsmodels and SciPy."""

from itertools import combinations

import numpy as np
import pandas as pd
import pingouin
import pytest
from pytest import approx
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats import contingency_tables, proportion
from statsmodels.stats.anova import AnovaRM, anova_lm

AB = ["a", "b"]


@pytest.fixture
def random():
    return np.random.default_rng(3)


def two_groups(long, a, b):
    return long([*a, *b]).assign(group=["a"] * len(a) + ["b"] * len(b))


def raw_interval(found, row=0):
    return [found.attrs["details"][row][key] for key in ("estimate_low", "estimate_high")]


def test_paired_and_one_sample(long, analysed, random):
    values = random.normal([1, 0], 1, (11, 2))
    a, b = values.T
    expected = stats.ttest_rel(a, b)
    for found in (
        analysed(long(values, c=AB), "paired", within="c"),
        analysed(long(a - b), "one-sample"),
    ):
        assert [found.statistic[0], found.p[0], found.df1[0]] == approx([*expected, 10])
        assert found.effect_size[0] == approx((a - b).mean() / (a - b).std(ddof=1))
        assert raw_interval(found) == approx(expected.confidence_interval())
        limits = np.sqrt(11) * np.array([found.ci_low[0], found.ci_high[0]])
        assert stats.nct.cdf(expected.statistic, 10, limits) == approx([0.975, 0.025])


@pytest.mark.parametrize("test", ["independent", "welch"])
def test_unequal_groups(long, analysed, random, test):
    a, b = random.normal(2, 3, 7), random.normal(0, 1, 12)
    found = analysed(two_groups(long, a, b), test, between="group")
    expected = stats.ttest_ind(a, b, equal_var=test == "independent")
    assert [found.statistic[0], found.p[0], found.df1[0]] == approx([*expected, expected.df])
    assert raw_interval(found) == approx(expected.confidence_interval())
    unpooled = (a.mean() - b.mean()) / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    d = pingouin.compute_effsize(a, b) if test == "independent" else unpooled
    assert (found.n[0], found.effect_size[0]) == (19, approx(d))


def test_rank_tests_with_ties_and_zeros(long, analysed):
    a = np.array([3, 5, 9, 4, 8, 12, 7, 6, 10, 15, 2, 9, 11, 4, 14, 8.0])
    b = np.array([2, 5, 6, 6, 4, 11, 1, 7, 3, 10, 1, 12, 5, 4, 6, 6.0])
    # In tenths, equal differences are no longer equal as floats.
    found = analysed(long(np.c_[a, b] / 10, c=AB), "wilcoxon", within="c")
    assert [found.statistic[0], found.p[0]] == approx(list(stats.wilcoxon(a, b)))
    assert found.effect_size[0] == approx(pingouin.wilcoxon(a, b).RBC.item())
    found = analysed(two_groups(long, a, b[:9]), "mann-whitney", between="group")
    assert [found.statistic[0], found.p[0]] == approx(list(stats.mannwhitneyu(a, b[:9])))
    assert found.effect_size[0] == approx(np.sign(a[:, None] - b[:9]).mean())


NORMAL = stats.norm.ppf((np.arange(20) + 0.5) / 20)


@pytest.mark.parametrize(
    ("b", "chosen"),
    [(NORMAL + 1, "independent"), (5 * NORMAL, "welch"), (np.exp(2 * NORMAL), "mann-whitney")],
)
def test_auto_between(long, analysed, b, chosen):
    frame = two_groups(long, NORMAL, b)
    found = analysed(frame, "auto", between="group")
    assert found.test[0] == chosen and f"chose {chosen}" in found.note[0]
    assert found.p[0] == analysed(frame, chosen, between="group").p[0]


@pytest.mark.parametrize(
    ("difference", "chosen"), [(NORMAL, "paired"), (np.exp(2 * NORMAL), "wilcoxon")]
)
def test_auto_within_judges_the_differences(long, analysed, random, difference, chosen):
    skewed = 100 * random.lognormal(0, 2, 20)
    found = analysed(long(np.c_[skewed + difference, skewed], c=AB), "auto", within="c")
    assert found.test[0] == chosen


def test_three_within_factors(long, analysed, random):
    frame = long(random.normal(size=(8, 3, 2, 4)), x=["p", "q", "r"], y=AB, z=["k", "l", "m", "n"])
    found = analysed(frame.sample(frac=1, random_state=0), "anova", within=["x", "y", "z"])
    expected = AnovaRM(frame, "value", "subject", ["x", "y", "z"]).fit().anova_table
    assert list(found.effect) == list(expected.index)
    assert list(found.statistic) == approx(list(expected["F Value"]))
    assert list(found.df2 / found.df1) == approx([7] * 7)


@pytest.mark.filterwarnings("ignore:Epsilon values")
def test_greenhouse_geisser(long, analysed, random):
    values = random.normal(size=(12, 4, 2)) * np.array([1, 1, 2, 6])[:, None]
    frame = long(values, x=["p", "q", "r", "s"], y=AB)
    found = analysed(frame, "anova", within=["x", "y"])
    expected = pingouin.rm_anova(frame, "value", ["x", "y"], "subject", effsize="np2")
    assert expected.eps[0] < 0.7
    assert list(found.df1) == approx(list(expected.ddof1 * expected.eps))
    assert list(found.p) == approx(list(expected.p_GG_corr))
    assert list(found.effect_size) == approx(list(expected.np2))
    assert f"epsilon {expected.eps[0]:.4f}, uncorrected F(3, 33)" in found.note[0]
    assert f"p = {expected.p_unc[0]:.3g}" in found.note[0] and "epsilon" not in found.note[1]


def test_mixed_design(long, analysed, random):
    frame = long(random.normal(size=(15, 3)), x=["p", "q", "r"])
    frame["group"] = np.repeat(list("ABC"), 15)
    found = analysed(frame, "anova", within="x", between="group").set_index("effect")
    expected = pingouin.mixed_anova(frame, "value", "x", "subject", "group")
    ours = found.loc[["group", "x", "x:group"]]
    assert list(ours.statistic) == approx(list(expected.F))
    assert list(ours.effect_size) == approx(list(expected.np2))


def type_3(frame, formula):
    return anova_lm(ols(formula, frame).fit(), typ=3).F


def test_mixed_design_with_unequal_groups(long, analysed, random):
    values, groups = random.normal([1, 0], 1, (14, 2)), np.repeat(list("ABC"), [3, 4, 7])
    frame = long(values, x=AB).assign(group=np.repeat(groups, 2))
    found = analysed(frame, "anova", within="x", between="group")
    wide = pd.DataFrame({"g": groups, "total": values.sum(1), "step": values @ [1, -1]})
    step, total = (type_3(wide, f"{y} ~ C(g, Sum)") for y in ("step", "total"))
    assert list(found.effect) == ["x", "group", "x:group"]
    assert list(found.statistic) == approx([step.iloc[0], total.iloc[1], step.iloc[1]])


def test_epsilon_of_a_mixed_design_ignores_group_differences(long, analysed, random):
    values = random.normal(size=(16, 3))
    plain = long(values, x=["p", "q", "r"])
    centred = values - np.repeat([values[:6].mean(0), values[6:].mean(0)], [6, 10], axis=0)
    plain["group"] = np.repeat(AB, [18, 30])
    plain.loc[0:17:3, "value"] += 20
    found = analysed(plain, "anova", within="x", between="group")
    assert found.df1[0] == approx(2 * pingouin.epsilon(pd.DataFrame(centred), correction="gg"))


def test_unbalanced_between_design(long, analysed, random):
    frame = long(random.normal(size=40))
    frame = frame.assign(g=random.choice(list("ABC"), 40), h=random.choice(AB, 40, p=[0.4, 0.6]))
    found = analysed(frame, "anova", between=["g", "h"])
    expected = type_3(frame, "value ~ C(g, Sum) * C(h, Sum)")
    assert list(found.statistic) == approx(list(expected.iloc[1:4]))
    assert (list(found.df1), set(found.df2)) == ([2, 1, 2], {34})
    without_a_cell = frame[(frame.g != "A") | (frame.h != "a")]
    assert "none in A, a" in analysed(without_a_cell, "anova", between=["g", "h"]).note[0]


def test_blocked_design(long, analysed, random):
    frame = long(random.normal(size=(6, 3, 4)), x=["p", "q", "r"], z=["k", "l", "m", "n"])
    found = analysed(frame, "anova-blocked", within=["x", "z"])
    expected = anova_lm(ols("value ~ subject + x * z", frame).fit()).loc[["x", "z", "x:z"]]
    assert list(found.statistic) == approx(list(expected.F))
    assert list(found.p) == approx(list(expected["PR(>F)"]))


def test_follow_ups(long, analysed, random):
    values = random.normal(size=(12, 3, 2)) + np.array([0, 1, 2])[:, None]
    frame = long(values, x=["p", "q", "r"], y=AB).assign(group=np.repeat(list("AB"), [30, 42]))
    design = {"within": ["x", "y"], "between": "group"}
    found = analysed(frame, "anova", **design, follow_up=["x", "group", "y:group"])
    pairs = found[found.test != "anova"]
    means = values.mean(axis=2)
    of_x = [stats.ttest_rel(means[:, i], means[:, j]).pvalue for i, j in combinations(range(3), 2)]
    of_group = stats.ttest_ind(means[:5].mean(1), means[5:].mean(1), equal_var=False).pvalue
    of_y = [stats.ttest_rel(*part.mean(axis=1).T).pvalue for part in (values[:5], values[5:])]
    assert list(pairs.p) == approx([*of_x, of_group, *of_y])
    assert list(pairs.p_adjusted) == approx(list(np.minimum(pairs.p * [3, 3, 3, 1, 2, 2], 1)))
    assert "a minus b" in pairs.note.iloc[-1] and "at group B" in pairs.note.iloc[-1]


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_corrections_count_only_tests_with_a_p_value(long, analysed, random, ours, theirs):
    values = random.normal([0.6, 0], 1, (10, 6, 2))
    values[:, 5] = np.nan
    frame = long(values, channel=list("uvwxyz"), c=AB)
    found = analysed(frame, "paired", within="c", by="channel", correct=ours)
    assert list(found.p_adjusted[:5]) == approx(
        list(pingouin.multicomp(found.p[:5], method=theirs)[1])
    )
    assert "over 5 tests" in found.note[0] and np.isnan(found.p_adjusted[5])


def test_correlations(long, analysed, random):
    x = random.permutation(NORMAL)
    y = x + random.normal(0, 1, 20)
    found = analysed(long(np.c_[x, y], c=AB), "correlation", within="c").iloc[0]
    expected = pingouin.corr(x, y).iloc[0]
    assert (found.test, found.statistic, found.p) == (
        "pearson",
        approx(expected.r),
        approx(expected.p_val),
    )
    assert [found.ci_low, found.ci_high] == approx(list(expected.CI95), abs=0.005)
    found = analysed(long(np.c_[x, np.exp(2 * y)], c=AB), "correlation", within="c").iloc[0]
    assert (found.test, [found.statistic, found.p]) == (
        "spearman",
        approx(list(stats.spearmanr(x, y))),
    )


def test_spearman_is_exact_for_few_subjects(long, analysed):
    found = analysed(long([[1, 1], [2, 5], [3, 6], [4, 9]], c=AB), "spearman", within="c")
    assert (found.statistic[0], found.p[0]) == (1, approx(2 / 24))


def test_mcnemar_and_rates(long, analysed):
    values = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [36, 12, 2, 0], axis=0)
    found = analysed(long(values, c=AB), "mcnemar", within="c")
    for row, exact in enumerate([False, True]):
        expected = contingency_tables.mcnemar([[36, 12], [2, 0]], exact=exact)
        assert [found.statistic[row], found.p[row]] == approx([expected.statistic, expected.pvalue])
    limits = proportion.proportion_confint(38, 50, method="beta")
    assert [found.effect_size[3], found.ci_low[3], found.ci_high[3]] == approx([0.76, *limits])


def test_mcnemar_without_a_difference(long, analysed):
    for values in ([[1, 1], [0, 0], [1, 1]], [[1, 0], [0, 1], [1, 1]]):
        assert list(analysed(long(values, c=AB), "mcnemar", within="c").p[:2]) == [1, 1]


def test_the_sign_test_leaves_ties_out(long, analysed):
    values = [[2, 1]] * 6 + [[1, 1]] * 2 + [[0, 1]]
    found = analysed(long(values, c=AB), "count", within="c").iloc[0]
    assert (found.statistic, found.n, found.p) == (6, 9, approx(2 * 8 / 2**7))
    assert "equal in 2" in found.note


@pytest.mark.parametrize(
    "differences", [[1, 1, 2, 0, -4, 5, 5, 7], [3, -1, 2, 6, 4, 9, -5], [1, -1]]
)
def test_wilcoxon_is_exact_for_few_subjects(long, analysed, differences):
    found = analysed(long(np.outer(differences, [1, 0]), c=AB), "wilcoxon", within="c")
    assert [found.statistic[0], found.p[0]] == approx(list(stats.wilcoxon(differences)))


def test_the_family_can_be_narrowed(long, analysed, random):
    values = random.normal(size=(10, 2, 3, 2)) + np.array([1.5, 0])
    frame = long(values, level=["70", "100"], channel=list("xyz"), c=AB)
    design = {"within": "c", "by": ["level", "channel"], "correct": "bonferroni"}
    for over, size in [([], 6), ("channel", 3), ("level", 2)]:
        found = analysed(frame, "paired", correct_over=over, **design)
        assert list(found.p_adjusted) == approx(list(np.minimum(size * found.p, 1)))
        assert f"over {size} tests" in found.note[0]
