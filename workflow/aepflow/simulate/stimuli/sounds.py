"""The sounds. Each ``wave`` is (2, samples), the left ear first, before any level is set."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from aepflow.model.options import Count, NotNegative, Options, Positive, Window, require_ordered
from aepflow.model.trials import Array, to_sample

TURN = 2 * np.pi


class Burst(ABC):
    """A short sound, which is the same in every trial."""

    @property
    @abstractmethod
    def lowest_rate_hz(self) -> float:
        """The sampling rate must be above this."""

    @abstractmethod
    def wave(self, rate: int, random: np.random.Generator) -> Array: ...


class Continuous(ABC):
    """A sound that goes on from before the first trial until after the last. Its peak is 1."""

    @property
    @abstractmethod
    def lowest_rate_hz(self) -> float:
        """The sampling rate must be above this."""

    @abstractmethod
    def wave(self, times_s: Array, interval_s: float, n_trials: int) -> Array:
        """Time 0 is the first trial's onset."""


def ramps(samples: Array, n_samples: int, ramp_samples: float) -> Array:
    """The gain at ``samples`` of a sound that rises and falls as a raised cosine."""
    from_edge = np.minimum(samples, n_samples - 1 - samples)
    if not ramp_samples:
        return np.ones(len(samples))
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / ramp_samples, 1)) ** 2)


@dataclass(frozen=True)
class Tone(Options, Burst):
    frequency_hz: Positive
    duration_ms: Positive
    window: Literal["ramps", "blackman"] = "ramps"
    ramp_ms: NotNegative = 10
    """Each of the two raised-cosine ramps, which lie inside the duration."""
    interaural_phase_deg: float = 0
    """The right ear's carrier against the left's."""

    @property
    def lowest_rate_hz(self) -> float:
        return 2 * (self.frequency_hz + 1000 / self.duration_ms)

    def wave(self, rate: int, random: np.random.Generator) -> Array:
        n = to_sample(self.duration_ms, rate)
        samples = np.arange(n)
        ramped = ramps(samples, n, self.ramp_ms / 1000 * rate)
        gain = np.blackman(n) if self.window == "blackman" else ramped
        phases = np.radians([[0.0], [self.interaural_phase_deg]])
        return np.asarray(gain * np.sin(TURN * self.frequency_hz * samples / rate + phases))


@dataclass(frozen=True)
class Click(Options, Burst):
    duration_ms: Positive
    """Of the rectangular pulse, to the nearest sample."""
    polarity: Literal["rarefaction", "condensation"] = "rarefaction"
    """Rarefaction is a negative pulse."""

    @property
    def lowest_rate_hz(self) -> float:
        return 1000 / self.duration_ms

    def wave(self, rate: int, random: np.random.Generator) -> Array:
        sign = -1.0 if self.polarity == "rarefaction" else 1.0
        return np.full((2, to_sample(self.duration_ms, rate)), sign)


@dataclass(frozen=True)
class AmNoise(Options, Burst):
    """White noise, cut to a band and then modulated. Every band has the same spectrum level."""

    band_hz: Window
    modulation_hz: Positive
    depth: Annotated[float, Ge(0), Le(1)]
    duration_ms: Positive
    ramp_ms: NotNegative = 5

    def __post_init__(self) -> None:
        require_ordered("band_hz", self.band_hz)

    @property
    def lowest_rate_hz(self) -> float:
        return 2 * (self.band_hz[1] + self.modulation_hz)

    def wave(self, rate: int, random: np.random.Generator) -> Array:
        n = to_sample(self.duration_ms, rate)
        samples, frequencies = np.arange(n), np.fft.rfftfreq(n, 1 / rate)
        inside = (frequencies >= self.band_hz[0]) & (frequencies <= self.band_hz[1])
        noise = np.fft.irfft(np.fft.rfft(random.standard_normal(n)) * inside, n)
        modulator = 1 - self.depth * np.cos(TURN * self.modulation_hz * samples / rate)
        return np.tile(noise * modulator * ramps(samples, n, self.ramp_ms / 1000 * rate), (2, 1))


@dataclass(frozen=True)
class Ipm(Options, Continuous):
    """Interaural phase modulation of a fully amplitude-modulated tone."""

    carrier_hz: Positive
    modulation_hz: Positive
    cycles_per_flip: Count
    depth_deg: float
    """The right ear leads by this much, and then the left. Each ear's phase gives half of it."""
    diotic: bool = False
    """The control: both ears get the right ear's sound."""

    @property
    def lowest_rate_hz(self) -> float:
        return 2 * (self.carrier_hz + self.modulation_hz)

    def wave(self, times_s: Array, interval_s: float, n_trials: int) -> Array:
        cycles = self.modulation_hz * times_s
        envelope = (1 - np.cos(TURN * cycles)) / 2
        side = np.where(cycles // self.cycles_per_flip % 2, -1, 1)
        phases = np.outer([1 if self.diotic else -1, 1], side * np.radians(self.depth_deg / 2))
        return np.asarray(envelope * np.sin(TURN * self.carrier_hz * times_s + phases))


@dataclass(frozen=True)
class Beat(Options, Continuous):
    """A tone in opposite phase in the two ears, whose frequencies part briefly in each trial."""

    carrier_hz: Positive
    shift_hz: Positive
    """Up in the left ear, and down in the right."""
    duration_ms: Positive

    @property
    def lowest_rate_hz(self) -> float:
        return 2 * (self.carrier_hz + self.shift_hz)

    def wave(self, times_s: Array, interval_s: float, n_trials: int) -> Array:
        beat_s = self.duration_ms / 1000
        trial = np.clip(times_s // interval_s, 0, n_trials - 1)
        # Phase is the integral of frequency, so it never jumps.
        shifted_s = trial * beat_s + np.clip(times_s - trial * interval_s, 0, beat_s)
        steady, gained = self.carrier_hz * times_s, self.shift_hz * shifted_s
        return np.array([-np.sin(TURN * (steady + gained)), np.sin(TURN * (steady - gained))])
