"""Background EEG: coloured, correlated across the scalp, with mains, blinks and movements."""

from collections.abc import Iterator

import numpy as np

from aepflow.model.electrodes import position
from aepflow.model.recording import Samples
from aepflow.model.trials import Array
from aepflow.preprocess.filters import Convolver
from aepflow.simulate.recipe import Noise

LINE_HZ = 50
_CORRELATION_M = 0.12
_FOREHEAD = (0, 0.115, 0.01)
_LEVEL_STEP_S = 5


def _places(electrodes: list[str]) -> Array:
    """Electrodes that the template lacks sit on an arc around the right ear."""
    angles = np.linspace(0, 1.5 * np.pi, len(electrodes))
    return np.array(
        [
            position(name) or (0.08, 0.035 * np.cos(angle), 0.035 * np.sin(angle))
            for name, angle in zip(electrodes, angles, strict=True)
        ]
    )


def _colouring(settings: Noise, rate: float, alpha_hz: float) -> Array:
    half = round(rate)
    f = np.fft.rfftfreq(2 * half, 1 / rate)
    density = settings.pink_uv**2 / np.maximum(f, 1) / (1 + (f / 60) ** 2) + settings.floor_uv**2
    density += settings.alpha_uv**2 * np.exp(-(((f - alpha_hz) / 1.5) ** 2))
    response = np.fft.irfft(np.sqrt(density * rate / 2))
    return np.asarray(np.r_[response[half:], response[: half + 1]] * np.hanning(2 * half + 1))


def background(
    settings: Noise,
    electrodes: list[str],
    rate: float,
    n_samples: int,
    scale: float,
    random: np.random.Generator,
) -> Iterator[Samples]:
    """Consecutive chunks (electrodes, samples) in µV."""
    count, places, duration_s = len(electrodes), _places(electrodes), n_samples / rate
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    correlation = 0.9 * np.exp(-distances / _CORRELATION_M) + 0.1 * np.eye(count)
    mixing = (scale * np.linalg.cholesky(correlation)).astype(np.float32)
    convolve = Convolver(_colouring(settings, rate, random.uniform(9, 11)))
    level_times = np.arange(0, duration_s + _LEVEL_STEP_S, _LEVEL_STEP_S)
    levels = np.exp(settings.level_sd * random.standard_normal(len(level_times)))
    mains = (settings.mains_uv * scale * random.uniform(0.5, 1.5, (count, 1))).astype(np.float32)
    mains_hz = LINE_HZ + random.uniform(-0.03, 0.03)
    offsets = (settings.offset_mv * random.uniform(-1000, 1000, (count, 1))).astype(np.float32)
    artefacts = _artefacts(settings, places, duration_s, scale, random)

    white = random.standard_normal((count, 2 * convolve.margin), dtype=np.float32)
    for start in range(0, n_samples, convolve.step):
        length = min(convolve.step, n_samples - start)
        fresh = random.standard_normal((count, length), dtype=np.float32)
        white = np.concatenate([white[:, -2 * convolve.margin :], fresh], axis=1)
        times = (start + np.arange(length)) / rate
        chunk = mixing @ convolve(white)
        chunk *= np.interp(times, level_times, levels).astype(np.float32)
        chunk += mains * np.sin(2 * np.pi * mains_hz * times).astype(np.float32) + offsets
        for centre, width, sizes in artefacts:
            near = slice(*np.searchsorted(times, [centre - 6 * width, centre + 6 * width]))
            chunk[:, near] += np.outer(sizes, np.exp(-0.5 * ((times[near] - centre) / width) ** 2))
        yield chunk


def _artefacts(
    settings: Noise, places: Array, duration_s: float, scale: float, random: np.random.Generator
) -> list[tuple[float, float, Array]]:
    """Gaussian bumps: the time and SD in seconds, and the size at each electrode."""

    def times(per_minute: float) -> Array:
        return random.uniform(0, duration_s, random.poisson(per_minute * duration_s / 60))

    frontal = np.exp(-np.linalg.norm(places - _FOREHEAD, axis=1) / 0.07)
    blinks = [
        (time, 0.06, scale * settings.blink_uv * random.uniform(0.6, 1.2) * frontal)
        for time in times(settings.blinks_per_minute)
    ]
    return blinks + [
        (time, 0.02, random.normal(0, 200 * scale, len(places)))
        for time in times(settings.movements_per_minute)
    ]
