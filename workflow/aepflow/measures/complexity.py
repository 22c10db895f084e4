"""The envelope and the entropies of the average, in each of several windows.

With EMD, the curves are ``times_ms`` and, for each condition, ``denoised/<condition>``:
(channels, times) in µV, NaN where a channel has no average.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from aepflow.measures.waves import emd
from aepflow.measures.waves.entropy import entropies
from aepflow.model.measure import Context, Design, Measure, Result
from aepflow.model.options import Count, Options, Positive, Window
from aepflow.model.rows import Row
from aepflow.model.trials import Array, Trials

VALUES = {
    "hilbert_rms": "RMS of the average's Hilbert envelope in the window (label).",
    "approximate_entropy": "Approximate entropy of the average in the window (label).",
    "sample_entropy": "Sample entropy of the average in the window (label).",
    "kolmogorov_entropy": "The K2 estimate of Kolmogorov entropy in the window (label).",
}
MATCHED = "_matched"
UNITS = dict.fromkeys(VALUES, "nat/sample") | {"hilbert_rms": "µV"}
_ROUNDING = 1e-9
"""A window whose SD is less than this share of its size varies only by rounding error."""


@dataclass(frozen=True)
class Complexity(Options):
    """Hilbert RMS, and approximate, sample and Kolmogorov entropy of the average."""

    windows_ms: dict[str, Window] = field(default_factory=dict)
    """Each window by its label: `{N1: [60, 160]}`. Default: the whole epoch."""
    denoise: emd.Emd | None = None
    """`{}` denoises each average by EMD first. Other measures still see it as it was."""
    dimension: Count = 2
    """m: how many consecutive samples are compared."""
    tolerance_sd: Positive = 0.2
    """r: samples match when they differ by at most this many SDs of the window."""
    k2_steps: Count = 2
    """K2 is the mean fall of the log correlation sum from dimension m to m + `k2_steps`. More
    steps come nearer its limit, and need longer windows."""
    matched: bool = False
    """Also measures averages of equally many epochs, as `sample_entropy_matched` and so on.
    Compare conditions of unequal size by these: a smaller one has more noise left in it."""


def envelope(wave: Array) -> Array:
    """The size of the analytic signal: the wave without its negative frequencies."""
    from scipy import fft  # It keeps its plans, which for a prime length are most of the work.

    spectrum = fft.rfft(wave)
    spectrum[1 : (len(wave) + 1) // 2] *= 2
    return np.asarray(np.abs(fft.ifft(spectrum, len(wave))))


def is_flat(wave: Array, sd: float) -> bool:
    return bool(sd <= _ROUNDING * np.abs(wave).max())


def measure_window(
    wave_uv: Array, envelope_uv: Array, window: slice, settings: Complexity
) -> Iterator[tuple[str, float | None, str]]:
    """Each measure's name, its value, and why there is none if so."""
    # The envelope is that of the whole epoch, since cutting first would distort its ends.
    yield "hilbert_rms", math.sqrt(np.mean(envelope_uv[window] ** 2)), ""
    series, m, steps = wave_uv[window], settings.dimension, settings.k2_steps
    sd = series.std()
    found, flat = entropies(series, m, steps, settings.tolerance_sd * sd), is_flat(series, sd)
    for name, value, longest_run in (
        ("approximate_entropy", found.approximate, m + 1),
        ("sample_entropy", found.sample, m + 1),
        ("kolmogorov_entropy", found.k2, m + steps),
    ):
        if len(series) <= longest_run:
            why = f"the window has {len(series)} samples, and {longest_run + 1} are needed"
        elif flat:
            why = "the average is flat in this window"
        elif math.isnan(value):
            why = f"no two runs of {longest_run} samples match among the window's {len(series)}"
        else:
            why = ""
        yield name, None if why else value, why


def matched_averages(trials: Trials, context: Context) -> dict[tuple[str, int], Array]:
    """By condition and channel, from a random choice of as many epochs as the smallest has."""
    counts = {name: trials.averages[name].n_trials for name in trials.conditions}
    cells: dict[str, list[tuple[Array, Array]]] = {name: [] for name in counts if counts[name]}
    for name, own in cells.items():
        share, random = min(filter(None, counts.values())) / counts[name], context.random()
        for rows in trials.groups(name, by_part=False):
            own.append((rows, random.choice(rows, max(1, round(share * len(rows))), replace=False)))
    averages: dict[tuple[str, int], Array] = {}
    for (index, channel), name in product(enumerate(trials.channels), cells):
        if not trials.why_no_single_trials(name, channel):
            epochs, weights = trials.read_channel(index), trials.weights[index]
            parts = [
                weights[rows].sum() * np.average(epochs[chosen], 0, weights[chosen])
                for rows, chosen in cells[name]
            ]
            averages[name, index] = np.sum(parts, axis=0)
    return averages


def compute(trials: Trials, settings: Complexity, context: Context) -> Result:
    windows = {label: trials.window(span) for label, span in settings.windows_ms.items()}
    windows = windows or {"": trials.window(None)}
    rows, curves = [], {"times_ms": trials.times_ms}
    matched = matched_averages(trials, context) if settings.matched else {}
    for condition, average in trials.averages.items():
        denoised = curves[f"denoised/{condition}"] = np.full(average.mean_uv.shape, np.nan)
        suffixes = ["", MATCHED] if settings.matched and condition in trials.conditions else [""]
        for (index, channel), suffix in product(enumerate(trials.channels), suffixes):
            why_not = trials.why_no_single_trials if suffix else trials.why_absent
            wave, absent = average.mean_uv[index], why_not(condition, channel)
            if not absent:
                wave = matched[condition, index] if suffix else wave
                wave, absent = _denoised(wave.astype(float), trials.sampling_hz, settings)
            if not (absent or suffix):
                denoised[index] = wave
            envelope_uv = envelope(wave)
            for label, window in windows.items():
                found = (
                    [(name, None, absent) for name in VALUES]
                    if absent
                    else measure_window(wave, envelope_uv, window, settings)
                )
                rows += [
                    Row(condition, channel, name + suffix, label, value, UNITS[name], why)
                    for name, value, why in found
                ]
    return Result(rows, curves if settings.denoise else {})


def _denoised(wave_uv: Array, sampling_hz: float, settings: Complexity) -> tuple[Array, str]:
    """The wave to measure, and why it cannot be measured if so."""
    if not settings.denoise or is_flat(wave_uv, wave_uv.std()):
        return wave_uv, ""
    kept_uv = emd.denoise(wave_uv, sampling_hz, settings.denoise)
    return kept_uv, "" if kept_uv.any() else "denoising kept no mode of this average"


def check(settings: Complexity, design: Design) -> None:
    for label, window in settings.windows_ms.items():
        design.require_window(f"windows_ms.{label}", window)


def methods(settings: Complexity) -> str:
    windows = ", ".join(f"{name} {a:g} to {b:g} ms" for name, (a, b) in settings.windows_ms.items())
    where = f"In each window ({windows})" if windows else "Over the whole epoch"
    m = settings.dimension
    sentences = [emd.describe(settings.denoise, "complexity measures")] if settings.denoise else []
    sentences.append(
        f"{where}, the average was described by the RMS of its Hilbert envelope, its approximate "
        f"and sample entropy (m = {m}, r = {settings.tolerance_sd:g} SD), and the K2 estimate of "
        f"its Kolmogorov entropy from the correlation sums of dimensions {m} and "
        f"{m + settings.k2_steps}."
    )
    if settings.matched:
        sentences.append(
            "As residual noise can bias these, they were also taken from averages of a random "
            "choice of as many epochs as the smallest condition had."
        )
    return " ".join(sentences)


MEASURE = Measure(
    settings=Complexity,
    compute=compute,
    methods=methods,
    stage="time_features",
    values=VALUES
    | {name + MATCHED: f"As {name}, from equally many epochs per condition." for name in VALUES},
    check=check,
)
