"""What a fitted model gives: F tests, estimated marginal means, and their differences in pairs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy import special

from aepflow.statistics import intervals
from aepflow.statistics.intervals import with_limits
from aepflow.statistics.outcome import Array, Estimate, Outcome
from aepflow.statistics.sample import Sample

Estimator = Callable[[Array], tuple[float, float, float]]
"""From a weight for each cell, between factors first: the sum, its standard error and its df."""
_MOST_IN_NOTE = 8


def f_outcome(test: str, effect: str, n: int, f: float, df1: float, df2: float) -> Outcome:
    size, p = _eta_squared(f, df1, df2), special.fdtrc(df1, df2, f)
    return Outcome(test, effect, n, f, df1, df2, p, size, family="effects")


def add_means(outcomes: Sequence[Outcome], sample: Sample, estimate: Estimator) -> None:
    """Those of the levels go to each main effect, and those of the cells to the highest effect."""
    for outcome in outcomes:
        if outcome.effect in sample.factors:
            factors = {outcome.effect: sample.factors[outcome.effect]}
        elif outcome.effect == sample.effect:
            factors = sample.factors
        else:
            continue
        for levels in product(*factors.values()):
            at = dict(zip(factors, levels, strict=True))
            mean = with_limits(" ".join(levels), *estimate(_weights(sample, at)))
            outcome.means.append((at, mean))
        if len(outcome.means) <= _MOST_IN_NOTE:
            texts = (
                f"{m.name} {m.value:.4g} ({m.low:.4g} to {m.high:.4g})" for _, m in outcome.means
            )
            outcome.notes.append(f"estimated means: {', '.join(texts)}")


def follow_ups(sample: Sample, effects: Sequence[str], estimate: Estimator) -> Iterator[Outcome]:
    """t-tests of each pair of a factor's means; for ``a:b``, of a's at each level of b."""
    for effect in effects:
        factor, *fixed = effect.split(":")
        for levels in product(*(sample.factors[name] for name in fixed)):
            at = dict(zip(fixed, levels, strict=True))
            place = "".join(f" at {name} {level}" for name, level in at.items())
            for pair in combinations(sample.factors[factor], 2):
                first, second = (_weights(sample, at | {factor: level}) for level in pair)
                outcome = Outcome("marginal-t", effect, sample.n, levels=list(pair))
                outcome.family, outcome.is_follow_up = f"pairs of {effect}", True
                outcome.notes.append(f"follow-up{place}")
                _t_test(outcome, *estimate(first - second))
                yield outcome


def _t_test(outcome: Outcome, value: float, error: float, df: float) -> None:
    if not error:
        outcome.notes += [", ".join(outcome.levels), "this does not vary between subjects"]
        return
    t, name = value / error, f"estimated difference, {' minus '.join(outcome.levels)}"
    outcome.statistic, outcome.df1, outcome.p = t, df, 2 * special.stdtr(df, -abs(t))
    outcome.raw, outcome.size = with_limits(name, value, error, df), _eta_squared(t**2, 1, df)


def _eta_squared(f: float, df1: float, df2: float) -> Estimate:
    share = f * df1 / (f * df1 + df2)
    low, high = intervals.partial_eta_squared(f, df1, df2)
    # The estimate is biased upwards, and for a tiny F would lie above its own interval.
    return Estimate("partial eta squared", share, low, max(high, share))


def _weights(sample: Sample, at: Mapping[str, str]) -> Array:
    """The levels of the factors that are not in ``at`` count equally."""
    parts = [
        np.array([level == at[factor] if factor in at else 1 / len(levels) for level in levels])
        for factor, levels in (sample.between | sample.within).items()
    ]
    return np.asarray(reduce(np.multiply.outer, parts), dtype=float).ravel()
