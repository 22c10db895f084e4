"""How high and how prominent a peak noise alone makes, anywhere in a window."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import cache, lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from aepflow.measures.waves.extremes import bases
from aepflow.model.scatter import Scatter
from aepflow.model.trials import Array, Trials

DRAWS = 999
_MOST_BATCHES = 200
_FEW_DF = 20
_BATCHES_FOR_STEP = 20
_HEIGHT_LOST = 0.012
"""The share of a peak of noise that may be lost between the samples that are drawn."""


class Noise(NamedTuple):
    """What the average might be without a response."""

    draws_uv: Array
    """(samples, draws)"""
    samples: Array
    """Those of the epoch at which they were drawn."""
    in_full: "Callable[[], Noise] | None" = None
    """The same draws at every sample, if these leave some out."""


def residuals(scatter: Scatter, trials: Trials, condition: str, channel: int) -> Array:
    """(batches, times) whose squares sum to the squared standard error of the average.

    Many trials are pooled into batches of neighbours, which keeps this small.
    """
    parts = []
    for coefficient, members in trials.cells(condition):
        count, weights = min(len(members), _MOST_BATCHES), trials.weights[channel, members]
        size, longer = divmod(len(members), count)
        edges = np.arange(count + 1) * size + np.minimum(np.arange(count + 1), longer)
        sums = scatter.sums(members, weights[None], edges)[:, 0]
        shares = np.add.reduceat(weights, edges[:-1])[:, None]
        shares /= shares.sum()
        with np.errstate(invalid="ignore", divide="ignore"):
            sums -= shares * sums.sum(axis=0)
            sums *= coefficient / np.sqrt(1 - shares)
        parts.append(sums)
    return np.concatenate(parts)


def noise_averages(residuals_uv: Array, df: float, seed: int, windows: Sequence[slice]) -> Noise:
    """Over the ``windows`` and a sample to each side of them.

    Each is a random mix of the residuals, scaled as in Student's t because the level of the noise
    is only an estimate. A few residuals, such as two half buffers give, cannot be mixed into new
    shapes; then the noise is taken as stationary, and drawn from their spectrum.
    """
    n_batches, n_times = residuals_uv.shape
    spans = tuple(range(*_around(window).indices(n_times)) for window in windows)
    samples = _samples(spans, 1)
    if df >= _FEW_DF:
        mixed = partial(_mixed, residuals_uv, min(df, n_batches - 1), seed)
        if (step := _step(residuals_uv)) == 1:
            return mixed(samples)
        return mixed(_samples(spans, step))._replace(in_full=cache(partial(mixed, samples)))
    random = np.random.default_rng(seed)
    power = np.sum(np.abs(np.fft.rfft(residuals_uv)) ** 2, axis=0)
    white = np.fft.rfft(random.standard_normal((DRAWS, n_times), dtype=np.float32))
    draws = np.fft.irfft(white * np.sqrt(power / n_times).astype(np.float32), n_times)
    df *= power.sum() ** 2 / np.sum(power**2) if power.any() else 1
    return Noise(np.divide(draws[:, samples].T, _levels(df, random), order="C"), samples)


def _mixed(residuals_uv: Array, df: float, seed: int, samples: Array) -> Noise:
    mixes, random = _mixes(len(residuals_uv), seed)
    draws = residuals_uv[:, samples].astype(np.float32).T @ mixes
    return Noise(np.divide(draws, _levels(df, deepcopy(random)), out=draws), samples)


def _step(residuals_uv: Array) -> int:
    """Noise that is far slower than the sampling shows its peaks in every few samples.

    A step of h loses (ωh)²/24 of a cosine's height on average.
    """
    some = residuals_uv[:: 1 + len(residuals_uv) // _BATCHES_FOR_STEP]
    size, bend = np.linalg.norm(some), np.linalg.norm(np.diff(some, 2))
    return max(1, int(np.sqrt(24 * _HEIGHT_LOST * size / bend))) if bend else 1


@lru_cache(maxsize=16)
def _samples(spans: tuple[range, ...], step: int) -> Array:
    """Those at each span's ends are kept, as they decide whether a peak lies inside it."""
    parts = ((span[:2], span[-span.start % step :: step], span[-2:]) for span in spans)
    return np.unique([sample for own in parts for sample in chain(*own)])


@lru_cache(maxsize=16)
def _mixes(n_batches: int, seed: int) -> tuple[Array, np.random.Generator]:
    """(batches, draws), which are the same for every channel, and the generator after them."""
    random = np.random.default_rng(seed)
    return random.standard_normal((DRAWS, n_batches), dtype=np.float32).T.copy(), random


def _levels(df: float, random: np.random.Generator) -> Array:
    return np.asarray(np.sqrt(random.chisquare(df, DRAWS) / df), np.float32)


def _around(window: slice) -> slice:
    return slice(max(0, window.start - 1), window.stop + 1)


def peak_p_values(
    wave: Array, peaks: Array, noise: Noise, sign: int, window: slice, alpha: float
) -> Array:
    """For each of ``peaks``, the chance that noise makes one as high or as prominent in the window.

    Height finds a broad peak that fills the window, and prominence one that rides on a wave of
    the other sign. Either will do, so the smaller p-value is doubled. ``wave`` is upright: it has
    been multiplied by ``sign``.
    """
    p_values = _p_values(wave, peaks, noise, sign, window)
    # Leaving samples out can only lower a p-value, and that slightly.
    if noise.in_full and ((alpha / 2 < p_values) & (p_values <= alpha)).any():
        return _p_values(wave, peaks, noise.in_full(), sign, window)
    return p_values


def _p_values(wave: Array, peaks: Array, noise: Noise, sign: int, window: slice) -> Array:
    around = _around(window)
    wave, peaks = wave[around], peaks - around.start
    drawn = sign * noise.draws_uv[slice(*noise.samples.searchsorted([around.start, around.stop]))]
    is_peak = (drawn[1:-1] > drawn[:-2]) & (drawn[1:-1] >= drawn[2:])
    tops = DRAWS + np.flatnonzero(is_peak)
    draws, heights = tops % DRAWS, drawn.ravel()[tops]
    p_values = []
    for seen, sizes in (
        (wave, heights),
        (wave - bases(wave), heights - bases(drawn).ravel()[tops]),
    ):
        largest = np.full(DRAWS, -np.inf, sizes.dtype)
        np.maximum.at(largest, draws, sizes)
        p_values.append((1 + np.sum(seen[peaks, None] <= largest, axis=1)) / (1 + DRAWS))
    return np.asarray(np.minimum(1, 2 * np.min(p_values, axis=0)))
