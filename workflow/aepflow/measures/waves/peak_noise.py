"""How high and how prominent a peak noise alone makes, anywhere in a window."""

import numpy as np

from aepflow.measures.waves.extremes import prominences
from aepflow.model.trials import Array, Trials

DRAWS = 999
_MOST_BATCHES = 200
_FEW_DF = 20


def residuals(epochs_uv: Array, trials: Trials, condition: str, channel: int) -> Array:
    """(batches, times) whose squares sum to the squared standard error of the average.

    Many trials are pooled into batches of neighbours, which keeps this small.
    """
    parts = []
    for coefficient, members in trials.cells(condition):
        batches = np.array_split(members, min(len(members), _MOST_BATCHES))
        weights = [trials.weights[channel, batch] for batch in batches]
        sums = np.array([w @ epochs_uv[batch] for w, batch in zip(weights, batches, strict=True)])
        shares = np.array([w.sum() for w in weights])[:, None]
        shares /= shares.sum()
        with np.errstate(invalid="ignore", divide="ignore"):
            parts.append(coefficient * (sums - shares * sums.sum(axis=0)) / np.sqrt(1 - shares))
    return np.concatenate(parts)


def noise_averages(residuals_uv: Array, df: float, random: np.random.Generator) -> Array:
    """(draws, times) what the average might be without a response.

    Each is a random mix of the residuals, scaled as in Student's t because the level of the noise
    is only an estimate. A few residuals, such as two half buffers give, cannot be mixed into new
    shapes; then the noise is taken as stationary, and drawn from their spectrum.
    """
    n_batches, n_times = residuals_uv.shape
    draws: Array
    if df >= _FEW_DF:
        df = min(df, n_batches - 1)
        mix = random.standard_normal((DRAWS, n_batches), dtype=np.float32)
        draws = mix @ residuals_uv.astype(np.float32)
    else:
        power = np.sum(np.abs(np.fft.rfft(residuals_uv)) ** 2, axis=0)
        white = np.fft.rfft(random.standard_normal((DRAWS, n_times), dtype=np.float32))
        draws = np.fft.irfft(white * np.sqrt(power / n_times).astype(np.float32), n_times)
        df *= power.sum() ** 2 / np.sum(power**2) if power.any() else 1
    return np.asarray(draws / np.sqrt(random.chisquare(df, (DRAWS, 1)) / df).astype(np.float32))


def peak_p_values(wave: Array, peaks: Array, noise: Array, window: slice) -> Array:
    """For each of ``peaks``, the chance that noise makes one as high or as prominent in the window.

    Height finds a broad peak that fills the window, and prominence one that rides on a wave of
    the other sign. Either will do, so the smaller p-value is doubled.
    """
    around = slice(max(0, window.start - 1), window.stop + 1)
    wave, noise, peaks = wave[around], noise[:, around], peaks - around.start
    is_peak = (noise[:, 1:-1] > noise[:, :-2]) & (noise[:, 1:-1] >= noise[:, 2:])
    p_values = []
    for seen, drawn in ((wave, noise), (prominences(wave), prominences(noise))):
        largest = np.max(drawn[:, 1:-1], axis=1, where=is_peak, initial=-np.inf)
        p_values.append((1 + np.sum(largest[:, None] >= seen[peaks], axis=0)) / (1 + len(noise)))
    return np.asarray(np.minimum(1, 2 * np.min(p_values, axis=0)))
