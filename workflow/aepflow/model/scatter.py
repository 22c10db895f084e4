"""The scatter of trials whose weights depend on their own noise."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_CACHED_VALUES = 1 << 16
_ENOUGH_TRIALS = 3000
_SHORT_EPOCH = 600
_KEPT_VALUES = 1 << 20


class Widening(NamedTuple):
    """Scales some trials about their weighted average, to show that average's true error.

    Trials that happen to lie near the average get more weight, and so scatter less than its error
    warrants. This is the sandwich correction of an M-estimate, made for each frequency.
    """

    rows: Array
    mean: Array
    gains: Array
    """For each cosine."""


def widening(epochs: Array, rows: Array, shares: Array, sensitivity: Array) -> Widening:
    """``shares`` and ``sensitivity`` are those of ``rows``."""
    edges = np.r_[0 : len(rows) : max(1, _CACHED_VALUES // epochs.shape[1]), len(rows)]
    mean = _sums(epochs, rows, shares[None], edges).sum(axis=(0, 1))
    some = _some(len(rows))
    residuals = epochs[rows[some]] - mean.astype(epochs.dtype)
    return Widening(rows, mean, _gains(residuals, shares[some], sensitivity[some]))


class Scatter:
    """One channel's (trials, times), for judging an average's noise as if its weights were fixed.

    Widening is linear, so sums of trials are widened, which is far less work than each trial.
    """

    def __init__(self, epochs: Array, widenings: Sequence[Widening] = ()) -> None:
        self.epochs, self.widenings = epochs, widenings
        self._summed: dict[tuple[bytes, ...], Array] = {}
        self._widened_by = np.full(len(epochs), -1)
        for number, each in enumerate(widenings):
            self._widened_by[each.rows] = number

    def trials(self) -> Array:
        epochs = self.epochs.copy() if self.widenings else self.epochs
        for rows, mean, gains in self.widenings:
            centre = mean.astype(epochs.dtype)
            epochs[rows] = _scaled(epochs[rows] - centre, gains) + centre
        return epochs

    def sums(self, rows: Array, weights: Array, edges: Array) -> Array:
        """(runs, sets, times): each of the (sets, rows) ``weights`` times the trials ``rows``,
        summed from each of ``edges`` to the next."""
        # A difference of conditions asks again for their sums, some with the other sign.
        sign = -1 if weights.sum() < 0 else 1
        key = tuple(each.tobytes() for each in (rows, sign * weights, edges))
        if (total := self._summed.get(key)) is None:
            total = self._widened_sums(rows, sign * weights, edges)
            if total.size + sum(each.size for each in self._summed.values()) > _KEPT_VALUES:
                return np.asarray(np.multiply(total, sign, out=total))
            self._summed[key] = total
        return sign * total

    def _widened_sums(self, rows: Array, weights: Array, edges: Array) -> Array:
        total = _sums(self.epochs, rows, weights, edges)
        widened_by = self._widened_by[rows]
        for number in np.flatnonzero(np.bincount(widened_by[widened_by >= 0])).tolist():
            (_, mean, gains), own = self.widenings[number], widened_by == number
            part = total if own.all() else _sums(self.epochs, rows, weights * own, edges)
            response = np.add.reduceat(weights * own, edges[:-1], axis=1).T[:, :, None] * mean
            total += _scaled((part - response).astype(self.epochs.dtype), gains - 1)
        return total

    def means(self, windows: Sequence[slice]) -> Array:
        """(windows, trials)"""
        means = np.array([self.epochs[:, each].mean(axis=1, dtype=float) for each in windows])
        boxes = np.zeros((len(windows), self.epochs.shape[1]))
        for box, window in zip(boxes, windows, strict=True):
            box[window] = 1 / len(box[window])
        for rows, mean, gains in self.widenings:
            added = _scaled(boxes, gains - 1).astype(self.epochs.dtype)
            means[:, rows] += (self.epochs[rows] @ added.T - added @ mean).T
        return means


def _sums(epochs: Array, rows: Array, weights: Array, edges: Array) -> Array:
    """In double precision. Runs are made equally long with trials of no weight."""
    places = edges[:-1, None] + np.arange(np.diff(edges).max())
    inside = places < edges[1:, None]
    places = np.where(inside, places, edges[:-1, None])
    factors = np.ascontiguousarray((weights[:, places] * inside).swapaxes(0, 1))
    sums = np.empty((len(places), len(weights), epochs.shape[1]))
    step = max(1, _CACHED_VALUES // (places.shape[1] * epochs.shape[1]))
    for first in range(0, len(places), step):
        runs = slice(first, first + step)
        np.matmul(factors[runs], epochs[rows[places[runs]]].astype(float), out=sums[runs])
    return sums


def _some(n_trials: int) -> slice:
    return slice(None, None, -(-n_trials // _ENOUGH_TRIALS))


def _gains(residuals: Array, shares: Array, sensitivity: Array) -> Array:
    from scipy.fft import dct

    power = dct(residuals, norm="ortho")[:, 1:] ** 2
    energies = power.sum(axis=1)
    pull = shares * sensitivity / shares.sum() / np.where(energies, energies, 1)
    return np.asarray(np.r_[1, 1 / (1 - np.minimum(0.75, 2 * pull.astype(power.dtype) @ power))])


def _scaled(waves: Array, gains: Array) -> Any:
    """With each cosine of (..., times) multiplied by its gain."""
    from scipy.fft import dct, idct

    n_times, gains = waves.shape[-1], gains.astype(waves.dtype)
    if n_times > _SHORT_EPOCH or waves.size <= _ENOUGH_TRIALS * n_times:
        return idct(dct(waves, norm="ortho") * gains, norm="ortho", overwrite_x=True)
    # For many short trials, one product is quicker than two transforms.
    cosines = dct(np.eye(n_times, dtype=waves.dtype), norm="ortho")
    return waves @ idct(cosines * gains, norm="ortho")


def mean_and_variance(
    epochs: Array, shares: Array, sensitivity: Array | None = None
) -> tuple[Array, Array, float]:
    """Of (trials, times): the weighted mean, its variance as their scatter shows it, and its df."""
    residuals = epochs - epochs[0]
    offset = shares.astype(residuals.dtype) @ residuals
    if np.count_nonzero(shares) < 2:
        return epochs[0] + offset, np.full(len(offset), np.nan), np.nan
    residuals -= offset
    if sensitivity is not None and sensitivity.any():
        some = _some(len(shares))
        residuals = _scaled(residuals, _gains(residuals[some], shares[some], sensitivity[some]))
    variance = (shares**2 / (1 - shares)).astype(residuals.dtype) @ np.square(
        residuals, out=residuals
    )
    return epochs[0] + offset, variance, float(1 / np.sum(shares**2) - 1)
