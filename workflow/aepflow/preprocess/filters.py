"""Zero-phase filters as symmetric kernels, applied by FFT to any stretch of a signal."""

import numpy as np

from aepflow.model.errors import InputError
from aepflow.model.recording import Samples
from aepflow.model.trials import Array
from aepflow.preprocess.settings import Filter

_TAIL = 1e-6
_LONGEST_KERNEL = 1 << 24


def design(settings: Filter | None, sampling_hz: float) -> Array:
    """The impulse response: of odd length, and symmetric about its middle."""
    if settings is None or not (settings.highpass_hz or settings.lowpass_hz):
        return np.ones(1)
    low, high = settings.highpass_hz, settings.lowpass_hz
    if (edge := high or low or 0) >= sampling_hz / 2:
        raise InputError(
            None,
            f"preprocess.filter has {edge:g} Hz, which is not below the Nyquist frequency of "
            f"{sampling_hz / 2:g} Hz",
            "Lower it, or remove that edge.",
        )
    if (low or edge) < 4 * sampling_hz / _LONGEST_KERNEL:
        raise _too_long(sampling_hz)
    if settings.method == "fir":
        return _fir(low, high, sampling_hz)
    return _butterworth(low, high, settings.order, sampling_hz)


def _too_long(sampling_hz: float) -> InputError:
    cause = f"preprocess.filter is too sharp for data at {sampling_hz:g} Hz"
    return InputError(None, cause, "Raise its edge, lower its order, or set resample_hz.")


def _fir(low: float | None, high: float | None, rate: float) -> Array:
    from mne.filter import create_filter

    # Its transition band, which sets its length, narrows towards the Nyquist frequency too.
    if high and rate / 2 - high < 4 * rate / _LONGEST_KERNEL:
        raise _too_long(rate)
    return np.asarray(create_filter(None, rate, low, high, verbose="error"))


def _butterworth(low: float | None, high: float | None, order: int, rate: float) -> Array:
    """Forward and backward, so the gain is squared."""
    from scipy import signal

    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    edges = [low, high] if low and high else low or high
    sections = signal.butter(order, edges, kind, fs=rate, output="sos")
    size = 1 << 10
    while size <= 2 * _LONGEST_KERNEL:
        gain = np.abs(signal.sosfreqz(sections, 2 * np.pi * np.fft.rfftfreq(size))[1]) ** 2
        response = np.fft.irfft(gain, size)[: size // 2]
        beyond = np.cumsum(np.abs(response[::-1]))[::-1]
        resolved = size * min(edge for edge in (low, high) if edge) / rate > 8
        if resolved and beyond[size // 4] < _TAIL:
            half = response[: max(1, int(np.argmax(beyond < _TAIL)))]
            kernel = np.concatenate([half[:0:-1], half])
            # Cutting the tails must not let electrode offsets through.
            return np.asarray(kernel + (gain[0] - kernel.sum()) / len(kernel))
        size *= 2
    raise _too_long(rate)


class Convolver:
    """Overlap-save convolution in single precision."""

    def __init__(self, kernel: Array) -> None:
        self.margin = len(kernel) // 2
        self._offset_gain = np.float32(kernel.sum())
        self._size = 1 << max(12, int(np.ceil(np.log2(4 * len(kernel)))))
        self.step = self._size - 2 * self.margin
        self._spectrum = np.fft.rfft(kernel, self._size).astype(np.complex64)

    def __call__(self, padded: Samples) -> Samples:
        """Filter (channels, samples), losing ``margin`` samples at each end."""
        if not self.margin:
            return padded
        from scipy import fft

        filtered = np.empty((len(padded), padded.shape[1] - 2 * self.margin), dtype=np.float32)
        for start in range(0, filtered.shape[1], self.step):
            piece = padded[:, start : start + self._size]
            # Single precision suffices once an offset of many millivolts is out of the way.
            offset = piece[:, piece.shape[1] // 2, None]
            spectrum = fft.rfft(piece - offset, self._size, overwrite_x=True)
            spectrum *= self._spectrum
            whole = fft.irfft(spectrum, self._size, overwrite_x=True)
            np.add(
                whole[:, 2 * self.margin : piece.shape[1]],
                offset * self._offset_gain,
                out=filtered[:, start : start + self.step],
            )
        return filtered
