"""Normality in each cell, and equal variances across the cells."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from aepflow.statistics.outcome import Array, NotTestable, Outcome, require_subjects, varies
from aepflow.statistics.sample import Sample


def shapiro_wilk(values: Array) -> tuple[float, float]:
    """W and its p-value."""
    require_subjects(len(values), 3)
    if not varies(values - values.mean(), values):
        raise NotTestable("the values do not vary, so normality cannot be tested")
    # Standardised, as SciPy takes a tiny range (of values in V², say) for none.
    w, p = stats.shapiro((values - values.mean()) / values.std())
    return float(w), float(p)


def levene(groups: Sequence[Array]) -> tuple[float, float]:
    """F and its p-value, centred on the medians."""
    require_subjects(min(map(len, groups)), 3)
    distances = [np.abs(group - np.median(group)) for group in groups]
    if not varies(np.concatenate([d - d.mean() for d in distances]), np.concatenate(groups)):
        raise NotTestable("all values of a cell are equally far from its median")
    f, p = stats.levene(*groups, center="median")
    return float(f), float(p)


def assumptions(sample: Sample) -> list[Outcome]:
    cells, outcomes = list(sample.cells()), []
    for cell in cells:
        levels = list(cell.levels.values())
        outcome = Outcome("shapiro-wilk", sample.effect, len(cell.values), levels=levels)
        outcome.family, outcome.notes = "Shapiro-Wilk tests", [", ".join(levels)]
        try:
            outcome.statistic, outcome.p = shapiro_wilk(cell.values)
        except NotTestable as reason:
            outcome.notes.append(str(reason))
        outcomes.append(outcome)
    if len(cells) > 1:
        outcome = Outcome("levene", sample.effect, sample.n, family="Levene tests")
        try:
            outcome.statistic, outcome.p = levene([cell.values for cell in cells])
            outcome.df1, outcome.df2 = len(cells) - 1, sample.values.size - len(cells)
            outcome.notes.append(f"{len(cells)} cells, centred on their medians")
        except NotTestable as reason:
            outcome.notes.append(str(reason))
        outcomes.append(outcome)
    return outcomes
