"""Entropies of a short series, from how often its runs of samples match each other.

Two runs match when no pair of their samples differs by more than the tolerance. All results are
in nats per sample, and NaN where they are undefined.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aepflow.model.trials import Array


def matches(series: Array, length: int, tolerance: float, n_runs: int | None = None) -> Array:
    """For each of the first ``n_runs`` runs, how many of them match it, itself included."""
    from scipy.spatial import KDTree

    runs = sliding_window_view(series, length)[:n_runs]
    return np.asarray(KDTree(runs).query_ball_point(runs, tolerance, p=np.inf, return_length=True))


def approximate_entropy(series: Array, m: int, tolerance: float) -> float:
    """Φ(m) - Φ(m + 1), where Φ is the mean log share of runs that match a run."""

    def phi(length: int) -> float:
        counts = matches(series, length, tolerance)
        return float(np.mean(np.log(counts / len(counts))))

    return phi(m) - phi(m + 1) if len(series) > m + 1 else math.nan


def k2_entropy(series: Array, m: int, steps: int, tolerance: float) -> float:
    """ln(C(m) / C(m + steps)) / steps, where the correlation sum C counts matching pairs."""
    n_runs = len(series) - (m + steps) + 1
    if n_runs < 2:
        return math.nan
    short, long = (
        int(matches(series, length, tolerance, n_runs).sum()) - n_runs for length in (m, m + steps)
    )
    return math.log(short / long) / steps if long else math.nan


def sample_entropy(series: Array, m: int, tolerance: float) -> float:
    """-ln of the chance that two runs which match for ``m`` samples match for one more."""
    return k2_entropy(series, m, 1, tolerance)
