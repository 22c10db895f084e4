"""Correlation of two levels across subjects."""

import numpy as np
from scipy import stats

from aepflow.statistics.assumptions import shapiro_wilk
from aepflow.statistics.intervals import fisher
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

_EXACT_UP_TO = 8


def pearson(sample: Sample) -> Outcome:
    r, p = stats.pearsonr(*_variables(sample))
    return _outcome("pearson", sample, Estimate("Pearson's r", r, *fisher(r, sample.n)), p)


def spearman(sample: Sample) -> Outcome:
    x, y = map(stats.rankdata, _variables(sample))
    # The t approximation gives p = 0 for three subjects in order, as chance does one time in three.
    exact = stats.PermutationMethod(np.inf) if sample.n <= _EXACT_UP_TO else None
    rho, p = stats.pearsonr(x, y, method=exact)
    limits = fisher(rho, sample.n, inflation=1 + rho**2 / 2)  # Bonett and Wright
    outcome = _outcome("spearman", sample, Estimate("Spearman's rho", rho, *limits), p)
    if exact:
        outcome.notes.append("exact p")
    return outcome


def correlation(sample: Sample) -> Outcome:
    """Pearson's if both variables pass for normal, or else Spearman's."""
    normality = min(shapiro_wilk(values)[1] for values in _variables(sample))
    outcome = spearman(sample) if normality < ALPHA else pearson(sample)
    outcome.notes.append(f"chose {outcome.test} (lowest Shapiro-Wilk {p_text(normality)})")
    return outcome


def _variables(sample: Sample) -> list[Array]:
    require_subjects(sample.n, 3)
    for level, values in zip(sample.levels, sample.values.T, strict=True):
        if not varies(values - values.mean(), values):
            raise NotTestable(f"{level} is the same in every subject")
    return list(sample.values.T)


def _outcome(test: str, sample: Sample, size: Estimate, p: float) -> Outcome:
    outcome = Outcome(test, sample.effect, sample.n, size.value, sample.n - 2, None, p, size)
    outcome.levels, outcome.notes = sample.levels, [" with ".join(sample.levels)]
    return outcome
