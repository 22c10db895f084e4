"""A sound of the lab's own, such as a spoken syllable."""

import struct
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from aepflow.model.errors import SettingsError
from aepflow.model.trials import Array
from aepflow.simulate.stimuli.sounds import Burst

_REMEDY = "Save it as a mono or stereo WAV file, PCM or float."


@dataclass(frozen=True)
class Recorded(Burst):
    samples: Array
    """(2, samples), where full scale is 1."""
    sampling_hz: int

    @property
    def lowest_rate_hz(self) -> float:
        return 0

    def wave(self, rate: int, random: np.random.Generator) -> Array:
        if rate == self.sampling_hz:
            return self.samples
        return np.asarray(soxr.resample(self.samples.T, self.sampling_hz, rate).T)


def read_sound(path: Path) -> Recorded:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)
            warnings.filterwarnings("error", "Reached EOF", wavfile.WavFileWarning)
            rate, stored = wavfile.read(path)
    except OSError as error:
        raise SettingsError(path, f"cannot be read ({error.strerror})", "Check the path.") from None
    except (ValueError, ArithmeticError, NameError, struct.error, wavfile.WavFileWarning):
        raise SettingsError(path, "it is not a whole WAV file", _REMEDY) from None
    samples = np.atleast_2d(stored.T).astype(float)
    if stored.dtype.kind == "u":
        samples = samples / 128 - 1
    elif stored.dtype.kind == "i":
        samples /= 2 ** (8 * stored.itemsize - 1)
    if len(samples) > 2:
        raise SettingsError(path, f"it has {len(samples)} channels", _REMEDY)
    if rate <= 0 or not samples.any() or not np.isfinite(samples).all():
        raise SettingsError(path, "it holds no sound", _REMEDY)
    return Recorded(np.broadcast_to(samples, (2, samples.shape[1])), rate)
