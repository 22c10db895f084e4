"""Turns a run into samples, a chunk at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from aepflow.model.errors import SettingsError
from aepflow.model.options import Options
from aepflow.model.trials import Array, to_sample
from aepflow.simulate.stimuli.recipe import Stimulus
from aepflow.simulate.stimuli.schedule import LEAD_S, Run
from aepflow.simulate.stimuli.sounds import Burst, Continuous, ramps
from aepflow.simulate.stimuli.wav import full_scale

_TRIGGER_HEIGHT = 0.5
_TRIGGER_MS = 15
"""Crosstalk from the pulse's end then falls after the brainstem waves, and before later ones."""
_FADE_S = 0.05
_CHUNK_SAMPLES = 1 << 16
_FEWEST_STEPS = 50
"""From here up, rounding to whole steps changes a peak by less than 0.1 dB."""
_EARS = {"left": [[1], [0]], "right": [[0], [1]], "both": [[1], [1]]}


@dataclass(frozen=True)
class Playback(Options):
    """What depends on the lab's equipment, and not on the paradigm."""

    rate: Annotated[int, Ge(1000), Le(768_000)] = 48_000
    peak_db: Annotated[float, Le(0)] = -6
    """Of the loudest condition, against full scale."""
    trigger: bool = False
    seed: Annotated[int, Ge(0)] = 0


class Renderer:
    """All conditions share one gain, so that one calibration holds for all of their files."""

    def __init__(self, stimulus: Stimulus, playback: Playback, own: Mapping[str, Burst]) -> None:
        """``own`` replaces the sounds of some conditions."""
        self._stimulus, self._playback = stimulus, playback
        self._sounds = {name: each.sound for name, each in stimulus.conditions.items()} | dict(own)
        self._check_rate()
        top_db = max(each.level_db for each in stimulus.conditions.values())
        self._gains = {
            name: 10 ** ((each.level_db - top_db) / 20) * np.array(_EARS[each.ear])
            for name, each in stimulus.conditions.items()
        }
        self._bursts = {
            name: sound.wave(playback.rate, np.random.default_rng(playback.seed))
            for name, sound in self._sounds.items()
            if isinstance(sound, Burst)
        }
        self._check_bursts()
        factor = 10 ** (playback.peak_db / 20) / max(map(self.peak, self._gains))
        self._gains = {name: factor * gain for name, gain in self._gains.items()}
        self._check_resolution()

    def peak(self, condition: str) -> float:
        return float(np.abs(self._gains[condition] * self._bursts.get(condition, 1)).max())

    def duration_s(self, condition: str) -> float:
        """Of a burst as it is played, or of one trial of a continuous sound."""
        if condition in self._bursts:
            return int(self._bursts[condition].shape[1]) / self._playback.rate
        return self._stimulus.interval_ms[0] / 1000

    def chunks(self, run: Run) -> Iterator[Array]:
        """(channels, samples), where full scale is 1: left, right, and the trigger if asked."""
        rate = self._playback.rate
        waves = {name: self._gains[name] * wave for name, wave in self._bursts.items()}
        pulse_ms = min(_TRIGGER_MS, self._stimulus.interval_ms[0] / 2)
        pulse = np.full((1, to_sample(pulse_ms, rate)), _TRIGGER_HEIGHT)
        longest = max(wave.shape[1] for wave in (pulse, *waves.values()))
        for start in range(0, run.n_samples, _CHUNK_SAMPLES):
            stop = min(start + _CHUNK_SAMPLES, run.n_samples)
            chunk = np.zeros((3, stop - start))
            if isinstance(sound := self._sounds[run.conditions[0]], Continuous):
                chunk[:2] = self._continuous(sound, run, np.arange(start, stop))
            for trial in range(*np.searchsorted(run.onsets, [start - longest, stop])):
                offset = run.onsets[trial] - start
                if run.conditions[trial] in waves:
                    _place(run.polarity[trial] * waves[run.conditions[trial]], chunk[:2], offset)
                _place(pulse, chunk[2:], offset)
            yield chunk if self._playback.trigger else chunk[:2]

    def _continuous(self, sound: Continuous, run: Run, samples: Array) -> Array:
        rate, condition = self._playback.rate, run.conditions[0]
        wave = sound.wave(samples / rate - LEAD_S, self.duration_s(condition), len(run.onsets))
        fade = ramps(samples, run.n_samples, _FADE_S * rate)
        return np.asarray(self._gains[condition] * fade * wave)

    def _check_rate(self) -> None:
        needed = max(sound.lowest_rate_hz for sound in self._sounds.values())
        if self._playback.rate <= needed:
            raise SettingsError(
                None,
                f"a rate of {self._playback.rate} Hz is too low for this sound",
                f"Choose a --rate above {math.floor(needed)}.",
            )

    def _check_bursts(self) -> None:
        shortest_ms = self._stimulus.interval_ms[0]
        for name, wave in self._bursts.items():
            if not (self._gains[name] * wave).any():
                raise SettingsError(None, f"the sound of {name} is silent", "Check its settings.")
            if wave.shape[1] > math.floor(shortest_ms * self._playback.rate / 1000):
                raise SettingsError(
                    None,
                    f"the sound of {name} lasts {1000 * self.duration_s(name):g} ms, but the next "
                    f"may start after {shortest_ms:g} ms",
                    "Shorten the sound, or lengthen --interval-ms.",
                )

    def _check_resolution(self) -> None:
        softest, bits = min(self._gains, key=self.peak), self._stimulus.bits
        if not self.peak(softest) * full_scale(bits) >= _FEWEST_STEPS:
            raise SettingsError(
                None,
                f"{softest} is too soft for {bits} bits to hold its level",
                "Raise --peak-db, or use --bits 24." if bits < 24 else "Raise --peak-db.",
            )


def _place(wave: Array, chunk: Array, offset: int) -> None:
    """Copies the part of ``wave`` that falls inside ``chunk``."""
    first, stop = max(offset, 0), min(offset + wave.shape[1], chunk.shape[1])
    if first < stop:
        chunk[:, first:stop] = wave[:, first - offset : stop - offset]
