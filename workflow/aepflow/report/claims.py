"""The sentence that says what a test found: its direction, and its size with the unit."""

import math
from collections.abc import Iterator

from aepflow.model.errors import counted
from aepflow.report.analyses import Analysed
from aepflow.report.effects import effects_claim
from aepflow.report.outcomes import DIFFERENCES, Estimate, Outcome
from aepflow.report.wording import (
    amount,
    bracket,
    capital,
    flat,
    joined,
    number,
    percent_with_interval,
    sentence,
    share,
    with_interval,
)
from aepflow.statistics.methods import covariates_in_words
from aepflow.statistics.settings import CORRELATIONS

_MOST_NAMED = 4
_SIGNED = ("peak_amplitude", "component_amplitude", "mean_amplitude")


def claim(analysis: Analysed) -> str:
    """Of an analysis of one measure, with at least one p-value."""
    test, best = analysis.settings.test, analysis.clearest
    if test.startswith(("anova", "mixed")):
        text = effects_claim(analysis)
    elif test == "icc":
        text = _reliability(analysis)
    elif test == "assumptions":
        verdict = "failed a check" if best.is_significant else "passed the checks"
        text = f"{analysis.quantity} {verdict} of normality and of equal variances"
    elif test == "classify":
        text = _classification(analysis, best)
    elif test == "mcnemar":
        text = _of_rates(analysis, best)
    elif test in CORRELATIONS:
        text = _correlation(analysis, best)
    elif test in (*DIFFERENCES, "count"):
        text = _difference(analysis, best)
    else:
        text = _against_zero(analysis, best)
    if covariates := covariates_in_words(analysis.settings):
        text = f"adjusted for {covariates}, {text}"
    return f"{capital(text)}."


def _is_positive(row: Outcome) -> bool:
    """The effect size tells, since ranks and counts can disagree with the means."""
    return row.size.value > (0.5 if row.test == "count" else 0)


def _agree(analysis: Analysed) -> bool:
    """Whether the clear results are of the same levels, and point the same way."""
    return len({(*row.levels, _is_positive(row)) for row in analysis.found}) == 1


def _pair(analysis: Analysed, row: Outcome) -> list[str]:
    return [analysis.naming.of(row.effect, level, row.measure) for level in row.levels]


def _between(analysis: Analysed, row: Outcome) -> str:
    if all(each.levels == row.levels for each in analysis.tested):
        return f"between {joined(_pair(analysis, row))}"
    return f"between {analysis.column_title(row.effect)}s"


def _comparative(analysis: Analysed, row: Outcome) -> tuple[str, bool]:
    """The word, and whether the first level is the one that it is said of."""
    if row.measure not in _SIGNED:
        word = "larger" if row.unit.startswith("µV") else "higher"
        return "longer" if row.measure.endswith("_latency") else word, _is_positive(row)
    rows = [each for found in analysis.found for each in analysis.alike(found)]
    means = [own.number("mean") for each in rows for own in each.summaries]
    if means and all(mean < 0 for mean in means):
        return "more negative", not _is_positive(row)
    labels = {(analysis.common | each.by).get("label") for each in rows}
    point_up = None not in labels and labels.isdisjoint(analysis.naming.downward)
    is_size = means and point_up and all(mean > 0 for mean in means)
    return "larger" if is_size else "more positive", _is_positive(row)


def _has_size(row: Outcome) -> bool:
    """Whether its mean, or difference of means, points the way that the test does."""
    return row.test != "count" and row.raw.is_known and (row.raw.value > 0) == _is_positive(row)


def _spelt_out(analysis: Analysed) -> tuple[Outcome, str]:
    """Of several clear results that agree: the largest if it is one of them, else the clearest."""
    largest = max(filter(_has_size, analysis.tested), key=lambda row: abs(row.raw.value))
    return (largest, "largest") if largest.is_significant else (analysis.clearest, "clearest")


def _unsigned(row: Outcome) -> str:
    value, low, high = row.raw
    raw = row.raw if value > 0 else Estimate(-value, -high, -low)
    return amount(raw, row.raw_unit, row.evidence)


def _signed(analysis: Analysed, row: Outcome) -> str:
    pair = _pair(analysis, row)
    if all(level.isalpha() and level in name for level, name in zip(row.levels, pair, strict=True)):
        pair = row.levels
    if row.test == "count":
        return f"{' above '.join(pair)} in {row.statistic:.0f} of {row.n}"
    return f"{' minus '.join(pair)}: {flat(row.raw, row.raw_unit)}" * row.raw.is_known


def _difference(analysis: Analysed, row: Outcome) -> str:
    what, between, found = analysis.quantity, _between(analysis, row), analysis.found
    size = bracket(_signed(analysis, row), row.evidence)
    if not found or row.has_angles:
        verb = "differed" if found else "did not clearly differ"
        return f"{what} {verb} {between}{analysis.extent(row)}{size}"
    word, is_first = _comparative(analysis, row)
    levels = row.levels if is_first else row.levels[::-1]
    sides = (analysis.naming.at(row.effect, [level], row.measure) for level in levels)
    relation = f"{word} {' than '.join(sides)}"
    if len(found) > 1 and _agree(analysis) and all(map(_has_size, found)):
        row, why = _spelt_out(analysis)
        told = f"The difference was {why}{analysis.where(row)}: {_unsigned(row)}"
        return f"{what} was {relation} {analysis.how_often}. {told}"
    if _has_size(row):
        size = f", by {_unsigned(row)}"
    elif row.test != "count":
        relation += " by rank" + ", though not on average" * row.raw.is_known
    if len(found) == 1 or (row.test == "count" and _agree(analysis)):
        return f"{what} was {relation}{analysis.extent(row)}{size}"
    is_one_pair = len({tuple(each.levels) for each in found}) == 1
    ways = ", in both directions" * (is_one_pair and not _agree(analysis))
    return (
        f"{what} differed {between} {analysis.how_often}{ways}. "
        f"Most clearly, it was {relation}{analysis.where(row)}{size}"
    )


def _against_zero(analysis: Analysed, row: Outcome) -> str:
    what, extent = analysis.quantity, analysis.extent(row)
    if row.test == "rayleigh":
        if not row.is_significant:
            return f"{what} did not clearly cluster{extent}{bracket(row.evidence)}"
        mean = amount(row.raw, row.unit, row.evidence)
        return f"{what} clustered in one direction{extent}, around {mean}"
    if row.is_pooled and len(analysis.tested) == 1 and row.raw.is_known:
        mean = with_interval(row.raw, row.unit)
        return f"{what}{analysis.where(row)} was {mean}, from the {row.raw_name}"
    verb = "did not clearly differ from zero"
    if row.is_significant:
        side = "positive" if _is_positive(row) else "negative"
        # So that the other places do not seem to have the other sign.
        side = "clearly " * (len(analysis.found) < len(analysis.tested)) + side
        verb = f"was {side}" if _agree(analysis) else "differed from zero, in both directions,"
    if len(analysis.found) > 1 and _agree(analysis) and all(map(_has_size, analysis.found)):
        row, why = _spelt_out(analysis)
        why = "most negative" if why == "largest" and row.raw.value < 0 else why
        mean = amount(row.raw, row.unit, row.evidence)
        return f"{what} {verb} {analysis.how_often}. It was {why}{analysis.where(row)}: {mean}"
    if not row.raw.is_known:
        return f"{what} {verb}{extent}{bracket(row.evidence)}"
    mean = amount(row.raw, row.unit, row.evidence)
    return f"{what} {verb}{extent}, {'pooling to' if row.is_pooled else 'averaging'} {mean}"


def _correlation(analysis: Analysed, row: Outcome) -> str:
    against = analysis.settings.against
    partner = f"with {against}" if against else _between(analysis, row)
    verb = "did not clearly correlate"
    if row.is_significant:
        side = "positively" if _is_positive(row) else "negatively"
        has_side = len(set(map(_is_positive, analysis.found))) == 1 and not row.has_angles
        verb = "correlated" + f" {side}" * has_side
    pair = joined(_pair(analysis, row)) * (analysis.settings.pairs != "one")
    size = f"{row.size_name} = {flat(row.size, '')}" * row.size.is_known
    numbers = bracket(pair, size, row.evidence)
    return f"{analysis.quantity} {verb} {partner}{analysis.extent(row)}{numbers}"


def _of_rates(analysis: Analysed, row: Outcome) -> str:
    rates = {joined(rate.levels): rate for rate in analysis.rates_after(row)}
    counts = (
        share(int(rate.statistic), rate.n, "listener")
        + f" {analysis.naming.at(row.effect, [level], row.measure)}"
        for level, rate in rates.items()
    )
    verb = "differed" if row.is_significant else "did not clearly differ"
    what = analysis.naming.quantity(row.measure, analysis.common, "rate of detection")
    return f"{what} {verb}{analysis.extent(row)}: {' against '.join(counts)}{bracket(row.p_text)}"


def _classification(analysis: Analysed, row: Outcome) -> str:
    verb = "were told apart" if row.is_significant else "were not clearly told apart"
    chance = f"{100 * (row.raw.value - row.size.value):.0f}%"
    return (
        f"the responses {analysis.naming.at(row.effect, row.levels)} {verb}{analysis.extent(row)}: "
        f"the {row.test.upper()} classifier was right for {percent_with_interval(row.raw)}, "
        f"where chance gives {chance}{bracket(row.evidence)}"
    )


def _reliability(analysis: Analysed) -> str:
    """By its size, since an ICC above zero may still be useless."""
    rows = analysis.tested
    lowest, highest = (pick(rows, key=lambda row: row.statistic) for pick in (min, max))
    size = with_interval(lowest.size)
    if len(rows) > 1:
        size = " to ".join(number(r.statistic, 2) + analysis.where(r) for r in (lowest, highest))
    levels = joined(_pair(analysis, lowest))
    return f"{analysis.quantity} had an ICC of {size} across {levels}, in {listeners_of(rows)}"


def listeners_of(rows: list[Outcome]) -> str:
    least, most = min(row.n for row in rows), max(row.n for row in rows)
    return counted(most, "listener") if least == most else f"{least} to {most} listeners"


def of_covariates(analysis: Analysed) -> Iterator[str]:
    """Those that mattered, which the claim leaves out."""
    rows = [row for row in analysis.outcomes if row.is_covariate and math.isfinite(row.p)]
    found = [row for row in rows if row.is_significant]
    if len(found) > _MOST_NAMED:
        yield f"A covariate had an effect in {len(found)} of {len(rows)} tests."
    elif found:
        named = (f"{analysis.row_title(row)} ({row.statistic_text}, {row.p_text})" for row in found)
        yield f"Among the covariates, there was an effect of {'; '.join(named)}."
    elif rows:
        yield "No covariate showed a clear effect."


def model_caveats(analysis: Analysed) -> Iterator[str]:
    places: dict[str, dict[str, None]] = {}
    for row in analysis.main:
        for doubt in row.doubts:
            places.setdefault(doubt, {})[analysis.place(row)] = None
    for doubt, own in places.items():
        yield sentence(f"For {joined(own, 4)}, {doubt}" if any(own) else capital(doubt))
    if kept := {subject for row in analysis.main for subject in row.with_gaps}:
        yield (
            f"The model keeps {counted(len(kept), 'listener')} with missing cells, which biases "
            "the result if small values go missing."
        )
