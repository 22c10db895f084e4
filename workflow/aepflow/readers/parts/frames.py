"""Plain binary samples, with nothing between them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aepflow.model.recording import Samples
from aepflow.readers.parts.damage import shrunk

_CACHED_BYTES = 1 << 19


class Frames(NamedTuple):
    path: Path
    sample_type: str
    gains: Sequence[float]
    """One for each channel in the file."""
    first_byte: int = 0

    @property
    def frame_bytes(self) -> int:
        return len(self.gains) * np.dtype(self.sample_type).itemsize

    def held(self, trailer_bytes: int = 0) -> tuple[int, int]:
        """How many samples the file holds, and how many bytes are left over."""
        size = self.path.stat().st_size - self.first_byte - trailer_bytes
        return divmod(max(0, size), self.frame_bytes)

    def read(self, start: int, stop: int, picks: Sequence[int]) -> Samples:
        """From a file that holds all channels of one sample, then of the next."""
        samples = np.empty((len(picks), stop - start), np.float32)
        step = min(stop - start, max(256, _CACHED_BYTES // self.frame_bytes))
        space = np.empty((step, len(self.gains)), self.sample_type)
        with self.path.open("rb") as file:
            file.seek(self.first_byte + start * self.frame_bytes)
            for first in range(0, stop - start, step):
                frames = space[: stop - start - first]
                if file.readinto(frames.data) < frames.nbytes:
                    raise shrunk(self.path)
                for row, pick in zip(samples, picks, strict=True):
                    row[first : first + step] = frames[:, pick]
        return self._scaled(samples, picks)

    def read_by_channel(self, length: int, start: int, stop: int, picks: Sequence[int]) -> Samples:
        """From a file that holds all ``length`` samples of one channel, then of the next."""
        samples = np.empty((len(picks), stop - start), self.sample_type)
        with self.path.open("rb") as file:
            for row, pick in zip(samples, picks, strict=True):
                file.seek(self.first_byte + (pick * length + start) * samples.itemsize)
                if file.readinto(row.data) < row.nbytes:
                    raise shrunk(self.path)
        return self._scaled(samples.astype(np.float32, copy=False), picks)

    def _scaled(self, samples: Samples, picks: Sequence[int]) -> Samples:
        for row, pick in zip(samples, picks, strict=True):
            if self.gains[pick] != 1:
                row *= np.float32(self.gains[pick])
        return samples
