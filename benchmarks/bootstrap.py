"""Garrett's bootstrap against the plain loop: ``python benchmarks/bootstrap.py``."""

import argparse
import time
from typing import Literal, NamedTuple

import numpy as np

from aepflow.measures.bootstrap import Bootstrap, compute
from aepflow.model.measure import Context
from aepflow.model.trials import Array
from aepflow.preprocess.average import trials_from_array

RATE_HZ, CHANNELS = 16384, 10
Kind = Literal["efr", "abr"]


class Comparison(NamedTuple):
    aepflow_s: float
    plain_s: float
    """For all channels, scaled up from those that the loop ran on."""
    floor_ratio: float
    """aepflow's noise floor over the loop's: 1, but for the luck of the draws."""


def plain_spectra(epochs_uv: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Draw, average and transform, 1200 times: the response's spectra, and the floor's."""

    def spectrum(inverted: int) -> Array:
        drawn = epochs_uv[random.integers(0, len(epochs_uv), 700)]
        drawn[:inverted] *= -1
        return np.asarray(np.abs(np.fft.rfft(drawn.mean(axis=0))) * 2 / epochs_uv.shape[1])

    return np.array([spectrum(0) for _ in range(200)]), np.array(
        [spectrum(350) for _ in range(1000)]
    )


def plain_waves(epochs_uv: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The same in time, with 1000 draws from each polarity: the odd and the even trials."""

    def wave(inverted: int) -> Array:
        total = np.zeros(epochs_uv.shape[1])
        for same in (epochs_uv[::2], epochs_uv[1::2]):
            drawn = same[random.integers(0, len(same), 1000)]
            drawn[:inverted] *= -1
            total += drawn.mean(axis=0) / 2
        return total

    return np.array([wave(0) for _ in range(200)]), np.array([wave(500) for _ in range(1000)])


def compare(kind: Kind = "efr", plain_channels: int = 1) -> Comparison:
    """CPU times for ten channels of the paper's size. The loop takes as long for each."""
    random = np.random.default_rng(0)
    n_trials, n_times = (1000, 6555) if kind == "efr" else (3000, 329)
    data_uv = random.standard_normal((CHANNELS, n_trials, n_times), np.float32)
    polarity = 0 if kind == "efr" else (-1) ** np.arange(n_trials)
    trials = trials_from_array(data_uv.swapaxes(0, 1), RATE_HZ, polarity=polarity)

    start = time.process_time()
    curves = compute(trials, Bootstrap([120] if kind == "efr" else []), Context()).curves
    middle = time.process_time()
    for epochs_uv in data_uv[:plain_channels]:
        if kind == "efr":
            limit = np.quantile(plain_spectra(epochs_uv[:, :-1], random)[1], 0.95, axis=0)
        else:
            limit = np.quantile(plain_waves(epochs_uv, random)[1], 0.975, axis=0)
    end = time.process_time()
    ours = curves["floor_high_uv"][0, plain_channels - 1]
    ratio = ours[1:].mean() / limit[1 : len(ours)].mean()
    return Comparison(middle - start, (end - middle) * CHANNELS / plain_channels, float(ratio))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain-channels", type=int, choices=range(1, CHANNELS + 1), default=1)
    plain_channels = parser.parse_args().plain_channels
    print("| Ten channels | aepflow | Plain loop | Ratio of the floors |\n|---|---|---|---|")
    kinds: tuple[Kind, ...] = ("efr", "abr")
    for kind in kinds:
        ours_s, plain_s, ratio = compare(kind, plain_channels)
        print(f"| {kind.upper()} | {ours_s:.2f} s | {plain_s:.0f} s | {ratio:.3f} |")


if __name__ == "__main__":
    main()
