"""An analysis in words, for a paper's Methods section."""

from aepflow.model.options import as_list
from aepflow.statistics.settings import (
    BEST,
    CHANNEL,
    CORRECTIONS,
    SELECTED,
    Analysis,
    Where,
)

_SENTENCES = {
    "paired": "were compared across {factors} with a two-sided paired t-test (effect size: "
    "Cohen's dz)",
    "wilcoxon": "were compared across {factors} with a two-sided Wilcoxon signed-rank test "
    "(effect size: rank-biserial r)",
    "independent": "were compared across {factors} with Student's two-sided t-test (effect size: "
    "Cohen's d)",
    "welch": "were compared across {factors} with Welch's two-sided t-test (effect size: "
    "Cohen's d)",
    "mann-whitney": "were compared across {factors} with a two-sided Mann-Whitney U test (effect "
    "size: rank-biserial r)",
    "auto within": "were compared across {factors} with a paired t-test, or with Wilcoxon's "
    "signed-rank test where Shapiro-Wilk's test rejected the normality of the differences at 5%",
    "auto between": "were compared across {factors} with Student's t-test, with Welch's where "
    "Levene's median-centred test rejected equal variances at 5%, or with the Mann-Whitney U test "
    "where Shapiro-Wilk's test rejected normality in a group",
    "one-sample": "were compared with zero by a two-sided t-test (effect size: Cohen's d)",
    "anova within": "were analysed by a repeated-measures ANOVA with {design}, with "
    "Greenhouse-Geisser correction (effect size: partial eta squared)",
    "anova between": "were analysed by an ANOVA with {design}, with Type III sums of squares "
    "(effect size: partial eta squared)",
    "anova mixed": "were analysed by a mixed ANOVA with {design}, with Type III sums of squares "
    "and Greenhouse-Geisser correction (effect size: partial eta squared)",
    "anova-blocked": "were analysed by an ANOVA with {design}, with subjects as blocks and one "
    "pooled error term (effect size: partial eta squared)",
    "assumptions": "were checked for normality in each cell with Shapiro-Wilk's test, and for "
    "equal variances with Levene's median-centred test",
    "correlation": "were correlated {pair} across subjects, by Pearson's r, or by Spearman's rho "
    "where Shapiro-Wilk's test rejected normality at 5%",
    "pearson": "were correlated {pair} across subjects, by Pearson's r",
    "spearman": "were correlated {pair} across subjects, by Spearman's rho",
    "mcnemar": "were compared across {factors} as detection rates, with McNemar's test, both with "
    "continuity correction and exact",
    "detection-rate": "were summarised as detection rates with Clopper-Pearson 95% intervals",
    "count": "were compared across {factors} by counting the subjects in whom the first was "
    "larger, with a two-sided sign test",
    "classify": "were used to classify {factors} with a support vector machine (RBF kernel, C = 1) "
    "and {classifier.neighbours} nearest neighbours, in {classifier.folds}-fold cross-validation "
    "split by subject, with features standardised inside each fold; chance and p came from "
    "{classifier.permutations} permutations of the labels",
}


def methods_sentence(analysis: Analysis) -> str:
    within, between = as_list(analysis.within), as_list(analysis.between)
    kind = "mixed" if within and between else "within" if within else "between"
    design = [
        f"{_and([_with_levels(name, analysis.where) for name in names])} {place} subjects"
        for names, place in ((within, "within"), (between, "between"))
        if names
    ]
    factors = _and([_with_levels(name, analysis.where) for name in analysis.factors])
    test = (_SENTENCES.get(analysis.test) or _SENTENCES[f"{analysis.test} {kind}"]).format(
        factors=factors,
        design=" and ".join(design),
        pair=f"with {analysis.against}" if analysis.against else f"between levels of {factors}",
        classifier=analysis.classifier,
    )
    by = [_with_levels(name, analysis.where) for name in as_list(analysis.by)]
    repeats = f", separately for each {_and(by)}" if by else ""
    return " ".join([f"{_values(analysis)} {test}{repeats}.", *_additions(analysis)])


def _values(analysis: Analysis) -> str:
    branches = list(analysis.branches)
    measures = dict.fromkeys(name for where in branches for name in as_list(where.get("measure")))
    fixed = [
        f"{column} {_levels(column, analysis.where)}"
        for column in analysis.where
        if column not in ("measure", *analysis.factors, *as_list(analysis.by))
    ]
    subject = f"Values of {_and(list(measures))}" if measures else "The values"
    return subject + (f" ({'; '.join(fixed)})" if fixed else "")


def _additions(analysis: Analysis) -> list[str]:
    sentences = []
    for column, levels in analysis.where_for.items():
        for level, where in levels.items():
            own = "; ".join(f"{key} {_levels(key, where)}" for key in where)
            sentences.append(f"The {column} {level} was taken at {own}.")
    if analysis.pairs != "one":
        every = analysis.pairs == "all"
        sentences.append(
            "Every pair of levels was tested." if every else "The first level was paired with each."
        )
    if rules := analysis.detected_if:
        named = rules if isinstance(rules, dict) else {"a value": rules}
        sentences.append(f"Detection meant {_and([f'{k} {rule}' for k, rule in named.items()])}.")
    if analysis.uses_best_channel:
        best = analysis.best
        score = _and(as_list(best.where.get("measure"))) or "value"
        sentences.append(
            f"A listener's best channel had the {'lowest' if best.lowest else 'highest'} mean "
            f"{score}; as it was chosen from the same data, its values are optimistic."
        )
    if analysis.include:
        rule = _and([f"{c} {', '.join(as_list(own))}" for c, own in analysis.include.items()])
        sentences.append(f"Only participants with {rule} were included.")
    if method := CORRECTIONS.get(analysis.correct):
        over = _and(as_list(analysis.correct_over))
        scope = f"across {over}" if over else "together"
        sentences.append(f"The p-values of these tests were corrected {scope} ({method}).")
    if effects := as_list(analysis.follow_up):
        method = CORRECTIONS.get(analysis.correct_follow_up, "no")
        sentences.append(
            f"Levels of {_and(effects)} were compared in pairs by t-tests (Welch's between "
            f"groups), with {method} correction."
        )
    return sentences


def _levels(column: str, where: Where) -> str:
    words = {SELECTED: "as selected", BEST: "each listener's best"} if column == CHANNEL else {}
    return ", ".join(words.get(level, level) for level in as_list(where.get(column)))


def _with_levels(column: str, where: Where) -> str:
    return f"{column} ({_levels(column, where)})" if column in where else column


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
