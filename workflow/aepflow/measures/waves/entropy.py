"""Entropies of a short series, from how often its runs of samples match each other.

Two runs match when no pair of their samples differs by more than the tolerance. All results are
in nats per sample, and NaN where they are undefined.
"""

import math
from typing import NamedTuple

import numpy as np

from aepflow.model.trials import Array

_BLOCK_PAIRS = 1 << 17


class Entropies(NamedTuple):
    approximate: float
    """Φ(m) - Φ(m + 1), where Φ is the mean log share of runs that match a run."""
    sample: float
    """-ln of the chance that two runs which match for m samples match for one more."""
    k2: float
    """ln(C(m) / C(m + steps)) / steps, where the correlation sum C counts matching pairs."""


def matches(series: Array, lengths: set[int], tolerance: float) -> dict[int, Array]:
    """For each length, how many runs match each run, itself included."""
    n, longest = len(series), max(lengths)
    counts = {length: np.zeros(max(0, n - length + 1), np.int32) for length in lengths}
    step = max(longest, _BLOCK_PAIRS // n)
    for first in range(0, n, step):
        distances = series[first : first + step + longest - 1, None] - series
        match = close = np.abs(distances, out=distances) <= tolerance
        for length in range(1, longest + 1):
            if length > 1:
                match = match[:-1, :-1] & close[length - 1 :, length - 1 :]
            if length in counts:
                counts[length] += match[:step].sum(axis=0, dtype=np.int32)
    return counts


def entropies(series: Array, m: int, steps: int, tolerance: float) -> Entropies:
    counts = matches(series, {m, m + 1, m + steps}, tolerance)

    def phi(length: int) -> float:
        return float(np.log(counts[length] / len(counts[length])).mean())

    def fall(more: int) -> float:
        """Both lengths are counted among the runs that can go on for ``more`` samples."""
        n_runs = len(counts[m + more])
        if n_runs < 2 or not (long := int(counts[m + more].sum()) - n_runs):
            return math.nan
        among_last = int(matches(series[n_runs:], {m}, tolerance)[m].sum()) if more > 1 else 1
        pairs = int(counts[m].sum()) - 2 * int(counts[m][n_runs:].sum()) + among_last
        return math.log((pairs - n_runs) / long) / more

    approximate = phi(m) - phi(m + 1) if len(series) > m + 1 else math.nan
    return Entropies(approximate, fall(1), fall(steps))
