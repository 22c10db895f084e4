"""Splits of an average that are balanced over polarities and over a derived condition's parts."""

from typing import NamedTuple

import numpy as np

from aepflow.model.scatter import Scatter
from aepflow.model.trials import Array, Trials

_MOST_PARTS = 128


class Stratum(NamedTuple):
    """The trials of one of `Trials.cells`, in the order of recording."""

    rows: Array
    weights: Array
    """Signed: ``weights @ epochs[rows]`` is what these trials add to the average."""


class Split(NamedTuple):
    parts_uv: Array
    """(parts, times) waves from consecutive stretches of the recording. They sum to the average."""
    shares: Array
    """(parts,) each one's share of the weight."""
    halves_uv: Array
    """(2, times) the averages of every stratum's odd and even trials."""


def strata(trials: Trials, condition: str, channel_index: int) -> list[Stratum]:
    """The sets of trials within which a condition's single trials have one expected value."""
    return [
        Stratum(rows, coefficient * trials.weights[channel_index, rows])
        for coefficient, rows in trials.cells(condition)
    ]


def why_untestable(trials: Trials, condition: str, channel_index: int, least: int = 2) -> str:
    """Why the noise cannot be told from ``least`` trials of every stratum; "" if it can."""
    if why := trials.why_absent(condition, trials.channels[channel_index], least):
        return why
    if not trials.averages[condition].standard_error_uv[channel_index].any():
        return "the epochs are all the same, so there is no noise to compare with"
    return ""


def split_average(epochs_uv: Array | Scatter, groups: list[Stratum]) -> Split:
    """Split the average of (trials, times). Every stratum needs two trials.

    A part takes trials from every stratum. What a stratum has of its own (the stimulus artefact,
    or a response that cancels in a derived condition) is taken out of the parts, so that it does
    not pass for noise when one of them is inverted.
    """
    scatter = epochs_uv if isinstance(epochs_uv, Scatter) else Scatter(epochs_uv)
    count = min(_MOST_PARTS, *(len(group.rows) for group in groups))
    n_times = scatter.epochs.shape[1]
    parts, halves = np.zeros((count, n_times)), np.zeros((2, n_times))
    shares, taken = np.zeros(count), []
    for rows, weights in groups:
        edges = np.arange(count + 1) * len(rows) // count
        by_half = weights * (np.arange(len(rows)) % 2 == [[0], [1]])
        sums = scatter.sums(rows, by_half, edges)
        totals, of_halves = np.add.reduceat(weights, edges[:-1]), sums.sum(axis=0)
        whole = of_halves.sum(axis=0)
        parts += sums[:, 0]
        parts += sums[:, 1]
        taken.append((totals / totals.sum(), whole))
        halves += of_halves * totals.sum() / by_half.sum(axis=1, keepdims=True)
        shares += np.abs(totals)
    shares /= shares.sum()
    own_shares, wholes = map(np.array, zip(*taken, strict=True))
    parts += (shares - own_shares).T @ wholes
    return Split(parts, shares, halves)
