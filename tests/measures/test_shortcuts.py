"""The quick ways of computing, each against the plain one."""

from itertools import product

import numpy as np
import pytest
from PyEMD import EMD
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.distance import cdist

from aepflow.measures.noise.detection import signed_p, variance_p
from aepflow.measures.noise.splits import Split
from aepflow.measures.waves import emd, held_out, peak_noise
from aepflow.measures.waves.entropy import entropies
from aepflow.measures.waves.extremes import local_maxima
from aepflow.measures.waves.peak_noise import DRAWS, Noise, noise_averages, peak_p_values
from aepflow.preprocess.average import trials_from_array
from aepflow.preprocess.settings import Averaging


@pytest.mark.parametrize(("n", "m", "steps"), [(40, 1, 3), (150, 2, 2), (700, 3, 1), (700, 2, 4)])
def test_entropies_count_the_pairs_that_scipy_finds(n, m, steps):
    series = np.random.default_rng(n).normal(size=n).cumsum()
    r = 0.3 * series.std()

    def close(length, n_runs=None):
        runs = np.lib.stride_tricks.sliding_window_view(series, length)[:n_runs]
        return cdist(runs, runs, "chebyshev") <= r

    def fall(more):
        n_runs = n - m - more + 1
        short, long = (close(length, n_runs).sum() - n_runs for length in (m, m + more))
        return np.log(short / long) / more

    first, second = (np.log(close(length).mean(axis=1)).mean() for length in (m, m + 1))
    assert entropies(series, m, steps, r) == pytest.approx((first - second, fall(1), fall(steps)))


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("edge_hz", [4, 8, 30, 200])
def test_denoising_gives_what_the_librarys_whole_decomposition_does(edge_hz, count):
    noise = np.random.default_rng(edge_hz).normal(size=(5, 1500))
    for wave in sosfiltfilt(butter(4, edge_hz, fs=500, output="sos"), noise)[:, 600:900]:
        wave, sifter = wave / wave.std(), EMD()
        sifter.emd(wave)
        expected = wave - sifter.get_imfs_and_residue()[0][:count].sum(axis=0)
        found = emd.denoise(wave, 500, emd.Emd(drop_fastest=count, keep_below_hz=0))
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("n_times", "start", "stop"), [(90, 0, 30), (90, 50, 90), (2000, 500, 1300)]
)
def test_smoothing_a_window_is_smoothing_the_whole(n_times, start, stop):
    waves, width = np.random.default_rng(0).normal(size=(4, n_times)), (stop - start) / 12
    whole = gaussian_filter1d(waves, width, mode="nearest")
    found = held_out._smoothed(waves, width, start, stop)
    np.testing.assert_allclose(found, whole[:, start:stop], atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_peaks_are_tested_against_each_draws_largest(sign):
    random, window = np.random.default_rng(0), slice(10, 30)
    wave, draws = 1.5 * random.normal(size=40), random.normal(size=(40, DRAWS))

    def sizes(own):
        tops = [at for at in range(10, 30) if own[at - 1] < own[at] >= own[at + 1]]
        falls = [own[at] - max(own[9:at].min(), own[at:31].min()) for at in tops]
        return tops, np.array([own[tops], falls])

    tops, seen = sizes(wave)
    largest = np.array([sizes(sign * draw)[1].max(axis=1) for draw in draws.T])
    expected = 2 * (1 + (largest[:, :, None] >= seen).sum(axis=0)).min(axis=0) / (1 + DRAWS)
    found = peak_p_values(wave, np.array(tops), Noise(draws[5:], np.arange(5, 40)), sign, window, 1)
    assert found == pytest.approx(np.minimum(1, expected))


@pytest.mark.parametrize("df", [25, 199])
@pytest.mark.parametrize(("edge_hz", "is_thinned"), [(5, True), (20, True), (200, False)])
def test_slow_noise_tells_as_much_from_fewer_samples(edge_hz, is_thinned, df, monkeypatch):
    noise = np.random.default_rng(edge_hz).normal(size=(400, 2600))
    noise = sosfiltfilt(butter(4, edge_hz, fs=1000, output="sos"), noise)[:, 1000:1600]
    residuals, windows = noise[: df + 1] / np.sqrt(df + 1), [slice(0, 81), slice(260, 600)]
    thinned = noise_averages(residuals, df, 0, windows)
    monkeypatch.setattr(peak_noise, "_HEIGHT_LOST", 0)
    whole = noise_averages(residuals, df, 0, windows)
    assert whole.samples.tolist() == [*range(82), *range(259, 600)]
    assert (len(thinned.samples) < 0.6 * len(whole.samples)) == is_thinned

    def p_values(own):
        found = []
        for wave, window in product(1.5 * noise[200:], windows):
            tops = [top for top in local_maxima(wave) if window.start < top < window.stop - 1]
            found += list(peak_p_values(wave, np.array(tops, int), own, 1, window, 0.05))
        return np.array(found)

    quick, plain = p_values(thinned), p_values(whole)
    assert ((plain > 0.03) & (plain < 0.07)).sum() > 10
    assert np.array_equal(quick <= 0.05, plain <= 0.05)
    assert quick.mean() == pytest.approx(plain.mean(), rel=0.03)


@pytest.mark.parametrize("giant", [1, 1e7])
def test_sign_flips_decide_as_in_double_precision(giant):
    """Beside one giant part, the others' signs are lost in single precision."""
    parts = np.random.default_rng(0).normal(0.1, 1, (14, 30))
    parts[3] *= giant
    split = Split(parts, np.full(14, 1 / 14), parts[:2])
    signs = np.random.default_rng(1).integers(0, 2, (999, 14), np.int8) * 2.0 - 1
    waves = np.vstack([parts.sum(axis=0), signs @ parts])
    for p, sizes in (
        (variance_p(split, slice(None), np.random.default_rng(1), 999), waves.var(axis=1)),
        (
            signed_p(split, slice(None), np.random.default_rng(1), 999, True),
            (np.maximum(waves, 0) ** 2).sum(axis=1),
        ),
    ):
        assert p == np.mean(sizes >= sizes[0] * (1 - 1e-9))


def test_widened_sums_are_sums_of_widened_trials():
    random = np.random.default_rng(0)
    data = 5 + random.normal(size=(200, 1, 24)) * random.lognormal(0, 0.7, (200, 1, 1))
    labels = {"condition": ["a", "a", "b", "b"] * 50, "polarity": [1, -1] * 100}
    trials = trials_from_array(data, 1000, **labels, settings=Averaging(weighting="noise"))
    scatter, widened = trials.scatter(0), trials.read_scatter(0)
    assert np.abs(widened - data[:, 0]).max() > 0.1
    windows = [slice(0, 5), slice(3, 24)]
    np.testing.assert_allclose(scatter.means(windows), [widened[:, w].mean(1) for w in windows])
    for rows in (np.arange(0, 200, 4), np.arange(50)):
        weights, edges = random.normal(size=(2, 50)), np.array([0, 1, 20, 50])
        expected = np.add.reduceat(weights.T[:, :, None] * widened[rows, None], edges[:-1])
        np.testing.assert_allclose(scatter.sums(rows, weights, edges), expected, atol=1e-10)
