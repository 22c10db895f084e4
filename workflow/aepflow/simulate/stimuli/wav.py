"""Plain PCM WAV files, written a chunk at a time."""

import wave
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from aepflow.model.trials import Array
from aepflow.storage.files import atomic

MAX_DATA_BYTES = (1 << 32) - 64
"""The header counts bytes in 32 bits."""


def full_scale(bits: int) -> int:
    return (1 << (bits - 1)) - 1


def write_wav(path: Path, chunks: Iterable[Array], channels: int, rate: int, bits: int) -> None:
    """``chunks`` are (channels, samples), from -1 to 1."""
    with atomic(path) as partial, partial.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setnchannels(channels)
        sound.setsampwidth(bits // 8)
        sound.setframerate(rate)
        for chunk in chunks:
            steps = np.rint(chunk.T * full_scale(bits)).astype("<i4", order="C")
            low_bytes = steps.view(np.uint8).reshape(-1, 4)[:, :3]
            sound.writeframesraw((steps.astype(np.int16) if bits == 16 else low_bytes).tobytes())
