"""Is there a response in an average? The test behind `snr`, thresholds and the MMN."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aepflow.trials import Array, Trials

DRAWS = 1999
_MOST_PARTS = 128
_LEAST_PARTS_TO_FLIP = 12


class ResponseTest(NamedTuple):
    fmp: float
    p: float


class Stratum(NamedTuple):
    """The trials of one recorded condition and polarity, in the order of recording."""

    rows: Array
    weights: Array
    """Signed: ``weights @ epochs[rows]`` is what these trials add to the average."""


def strata(trials: Trials, condition: str, channel_index: int) -> list[Stratum]:
    """The sets of trials within which a condition's single trials have one expected value."""
    weights = trials.weights[channel_index]
    found = []
    for name, coefficient in trials.coefficients(condition).items():
        members = np.flatnonzero((trials.condition == name) & (weights > 0))
        for sign in np.unique(trials.polarity[members]):
            rows = members[trials.polarity[members] == sign]
            found.append(Stratum(rows, coefficient * weights[rows]))
    return found


def response_test(
    trials: Trials,
    condition: str,
    channel_index: int,
    window: slice,
    random: np.random.Generator,
    *,
    draws: int = DRAWS,
    keep_mean: bool = False,
    epochs_uv: Array | None = None,
) -> ResponseTest:
    """Fmp, and the chance that noise alone gives an average with so much variance in the window.

    Both are NaN where there is no estimate of the noise: a flat channel, or a single trial.

    Parameters
    ----------
    keep_mean
        Count the average's mean over the window as response too, in p only. This suits a slow
        wave that fills the window, and needs a baseline or a high-pass.
    epochs_uv
        ``trials.read_channel(channel_index)``, if the caller has read it already.
    """
    average = trials.averages[condition]
    noise_uv = average.residual_noise_uv(window)[channel_index]
    if trials.why_absent(condition, trials.channels[channel_index], 2) or not noise_uv > 0:
        return ResponseTest(np.nan, np.nan)
    fmp = np.var(average.mean_uv[channel_index, window]) / noise_uv**2
    if epochs_uv is None:
        epochs_uv = trials.read_channel(channel_index)
    parts, shares = split_average(epochs_uv[:, window], strata(trials, condition, channel_index))
    if not keep_mean:
        parts -= parts.mean(axis=1, keepdims=True)
    if len(parts) >= _LEAST_PARTS_TO_FLIP:
        return ResponseTest(float(fmp), _flip_p(parts, random, draws))
    return ResponseTest(float(fmp), _rotation_p(parts, shares, random, draws))


def split_average(epochs_uv: Array, groups: list[Stratum]) -> tuple[Array, Array]:
    """(parts, times) waves that add up to the average, and each one's share of the weight.

    A part takes consecutive trials from every stratum. What the strata have of their own (the
    stimulus artefact, or the responses that cancel in a derived condition) is taken out, so
    that it does not pass for noise when a part is inverted.
    """
    count = min(_MOST_PARTS, *(len(group.rows) for group in groups))
    parts, shares = np.zeros((count, epochs_uv.shape[1])), np.zeros(count)
    average = np.zeros(epochs_uv.shape[1])
    for rows, weights in groups:
        edges = np.arange(count + 1) * len(rows) // count
        sums = np.array([weights[a:b] @ epochs_uv[rows[a:b]] for a, b in pairwise(edges)])
        totals = np.add.reduceat(weights, edges[:-1])
        parts += sums - np.outer(totals / totals.sum(), sums.sum(axis=0))
        average += sums.sum(axis=0)
        shares += np.abs(totals)
    shares /= shares.sum()
    return parts + np.outer(shares, average), shares


def resampled_p(observed: float, null: Array) -> float:
    """(k + 1) / (B + 1). Draws that differ from the data only by rounding count as ties."""
    return float((np.sum(null >= observed * (1 - 1e-9)) + 1) / (len(null) + 1))


def _flip_p(parts: Array, random: np.random.Generator, draws: int) -> float:
    """The energy of the sum against that of sums with random signs."""
    products = parts @ parts.T
    signs = random.integers(0, 2, (draws, len(parts)), np.int8) * 2.0 - 1
    return resampled_p(products.sum(), np.einsum("dp,dp->d", signs @ products, signs))


def _rotation_p(parts: Array, shares: Array, random: np.random.Generator, draws: int) -> float:
    """For a few parts, which have too few sign patterns: resample each frequency on its own.

    In stationary Gaussian noise the cosine coefficients are nearly independent, and the average
    of n parts holds a Beta(1/2, (n-1)/2) fraction of each one's power, whatever the spectrum.
    """
    from scipy.fft import dct

    power = (1 / shares) @ dct(parts, norm="ortho") ** 2
    fractions = random.beta(0.5, (len(parts) - 1) / 2, (draws, len(power)))
    return resampled_p(np.sum(parts.sum(axis=0) ** 2), fractions @ power)
